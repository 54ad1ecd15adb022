import re

import pytest
from rich.text import Text
from textual.screen import ModalScreen

from rtfilter.ui.plots.panel import PlotPanel
from rtfilter.ui.plots.toolkit.surface import Frame
from tests.support.plots import BUTTERWORTH, Host, Tape, drawn, noise, scene_of, until
from tests.support.workbench import workbench


def looks(text, console):
    """Each character with its colours and weight."""
    styles = (text.get_style_at_offset(console, place) for place in range(len(text)))
    return [
        (letter, each.color, each.bgcolor, bool(each.bold)) for letter, each in zip(text.plain, styles, strict=True)
    ]


@pytest.mark.parametrize("view", ["spectrum", "spectrogram"])
async def test_a_frame_written_past_the_compositor_is_what_it_would_draw_and_never_covers_a_dialog(view, monkeypatch):
    monkeypatch.setenv("COLORTERM", "truecolor")
    scene, panel, frames = scene_of(BUTTERWORTH), PlotPanel(view), []
    tape = Tape().load(noise(2), scene.chain)
    panel.show(scene)
    panel.set_audio(tape)
    panel.styles.margin = (2, 3)
    async with (app := Host(panel)).run_test(size=(60, 16)) as pilot:
        await drawn(pilot, panel)
        app._display = lambda screen, update: isinstance(update, Frame) and frames.append(update)
        tape.advance(20000)
        await until(lambda: frames)
        strips = app.screen._compositor.render_strips()
        rows = re.findall(r"\x1b\[(\d+);(\d+)H(.*?)(?=\x1b\[\d+;\d+H|$)", frames[0].render_segments(app.console))
        assert len(rows) > 2
        for y, x, sent in rows:
            usual = strips[int(y) - 1].crop(3, 57).render(app.console)
            assert x == "4" and looks(Text.from_ansi(sent), app.console) == looks(Text.from_ansi(usual), app.console)

        await app.push_screen(ModalScreen())
        before, picture = len(frames), panel._picture
        tape.advance(20000)
        await until(lambda: panel._picture is not picture)
        assert len(frames) == before


async def test_with_nothing_to_hear_and_nothing_done_nothing_is_drawn():
    async with workbench(source="silence", size=(120, 40)) as user:
        await user.sees("-∞ dB")
        plots, updates = user.workbench.plots, []
        await until(lambda: "bins are" in user.screen or "input" in user.screen)
        await drawn(user.pilot, plots.upper)
        for widget in (plots.upper, plots.lower, user.workbench._meters, *user.workbench.side.query("Text")):
            widget.refresh = lambda *regions, **options: updates.append(regions)
        user.app._display = lambda screen, update: isinstance(update, Frame) and updates.append(update)
        user.workbench.update()
        await user.hears(0.4)
        assert not updates
