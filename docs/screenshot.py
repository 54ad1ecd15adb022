"""Makes the README's picture from the real app, playing on the silent clock: python docs/screenshot.py

Textual's own SVG leaves the plots to a font's braille, which in most fonts is wider than a cell. Here they are dots.
"""

import asyncio
import os
import re
import tempfile
from collections.abc import Iterator
from html import escape
from pathlib import Path

from rich.style import Style
from textual.strip import Strip

from rtfilter.audio.options import AudioOptions
from rtfilter.ui.app import RtfilterApp
from rtfilter.ui.plots.toolkit.canvas import BRAILLE
from rtfilter.ui.services.opening import check_request, prepare

PICTURE = Path(__file__).with_name("screenshot.svg")
COLUMNS, ROWS = 132, 40
LISTENING = 3  # seconds, for the live spectrum to fill
WIDTH, HEIGHT = 12, 24  # of a cell
FONT = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="19.93"'
DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))  # in the order of braille's bits


async def screen() -> list[Strip]:
    audio = AudioOptions(output_device="none", volume=-12)
    app = RtfilterApp(prepare(check_request(audio, ["telephone", "subwoofer"])))
    async with app.run_test(size=(COLUMNS, ROWS)) as pilot:
        while app.workbench.session.sound.transport is None:
            await pilot.pause(0.1)
        await pilot.pause(LISTENING)
        return app.screen._compositor.render_strips()


def _box(x: int, y: int, cells: int, color: str) -> str:
    return f'<path d="M{x} {y}h{cells * WIDTH}v{HEIGHT}H{x}" fill="{color}" shape-rendering="crispEdges"/>'


def _shapes(text: str, style: Style, left: int, y: int) -> Iterator[str]:
    assert style.color and style.bgcolor
    ink, paper = (color.get_truecolor().hex for color in (style.color, style.bgcolor))
    yield _box(left, y, len(text), paper)
    for run in re.finditer(r"(?P<dots>[⠀-⣿]+)|(?P<bar>█+)|[^ █⠀-⣿]+", text):
        x = left + run.start() * WIDTH
        if run["dots"]:
            dots = "".join(
                f"M{x + cell * WIDTH + 1 + 6 * across} {y + 3 + 6 * down}h4"
                for cell, letter in enumerate(run[0])
                for bit, (across, down) in enumerate(DOTS)
                if ord(letter) - BRAILLE >> bit & 1
            )
            yield f'<path d="{dots}" stroke="{ink}" stroke-width="4"/>'
        elif run["bar"]:
            yield _box(x, y, len(run[0]), ink)
        else:
            look = f'textLength="{len(run[0]) * WIDTH}" fill="{ink}"' + (' font-weight="bold"' if style.bold else "")
            yield f'<text x="{x}" y="{y + 19}" {look}>{escape(run[0])}</text>'


def svg(strips: list[Strip]) -> str:
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {COLUMNS * WIDTH} {ROWS * HEIGHT}" {FONT}>']
    for row, strip in enumerate(strips):
        left, shapes = 0, list[str]()
        for text, style, _ in strip.simplify():
            shapes += _shapes(text, Style(color="white") + style, left, row * HEIGHT)
            left += len(text) * WIDTH
        lines.append("".join(shapes))
    return "\n".join([*lines, "</svg>\n"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["RTFILTER_HOME"] = home
        PICTURE.write_text(svg(asyncio.run(screen())), encoding="utf-8")
    print(PICTURE)
