"""Scenes to draw, audio to show, and a reader that takes a plot at face value, from its labels."""

import asyncio
import re
from types import SimpleNamespace

import numpy as np
from scipy import signal
from textual.app import App

from rtfilter.audio.realtime.state import Recent
from rtfilter.design.build import build
from rtfilter.spec.preset import Preset
from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.picture import Request, Scene, Viewport
from rtfilter.ui.plots.views.table import TABLE, draw

RATE = 48000
BUTTERWORTH = {"method": "butterworth", "band": "lowpass", "order": 4, "cutoff": 1000}
ELLIPTIC = {"method": "elliptic", "band": "lowpass", "passband": 1000, "stopband": 2000, "ripple": 1, "attenuation": 50}
# Unicode numbers a braille cell's dots down the left, down the right, then along the bottom.
_BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def butterworth(hertz, cutoff=1000, order=4):
    """The gain in dB of a prewarped bilinear Butterworth lowpass."""
    ratio = np.tan(np.pi * np.clip(hertz, 0, RATE / 2) / RATE) / np.tan(np.pi * cutoff / RATE)
    return -10 * np.log10(1 + ratio ** (2 * order))


def raw(b, a=(1,)):
    return {"method": "coefficients", "b": [float(each) for each in b], "a": [float(each) for each in a]}


def chain_of(*filters, rate=RATE, **preset):
    return build(Preset(filters, **preset), rate)


def scene_of(*filters, **preset):
    return Scene(chain_of(*filters, **preset))


def request_for(scene, width=100, height=30, log=True, viewport=None):
    return Request(scene, width, height, viewport or Viewport(), log)


def picture_of(view, scene, **options):
    return draw(view, request_for(scene, **options))


def lines_of(picture):
    return ["".join(map(chr, row)) for row in picture.canvas.glyphs]


class Reading:
    """A chart as a person reads it: positions are turned into values by the ticks and their labels alone."""

    def __init__(self, picture, log=False):
        self.lines, self.inks, self.log = lines_of(picture), picture.canvas.inks, log
        ticks = [(row, float(line.split("┤")[0])) for row, line in enumerate(self.lines) if "┤" in line]
        self._down = np.polyfit(*zip(*ticks, strict=True), 1)
        marks = [column for column, glyph in enumerate(self.lines[-2]) if glyph == "┬"]
        labels = list(re.finditer(r"(-?[\d.]+) ?(k?)", self.lines[-1]))
        columns = [min(marks, key=lambda column: abs(column - label.start(1) - 0.5)) for label in labels]
        values = [float(label[1]) * (1000 if label[2] else 1) for label in labels]
        self._across = np.polyfit(columns, np.log(values) if log else values, 1)
        self.per_row = abs(self._down[0])

    def x(self, column):
        value = np.polyval(self._across, column)
        return np.exp(value) if self.log else value

    def y(self, row):
        return np.polyval(self._down, row)

    def dots(self, *inks):
        """The x and y values of every braille dot in these inks."""
        places = [
            (column + (across - 0.5) / 2, row + (down - 1) / 4)
            for row, line in enumerate(self.lines)
            for column, glyph in enumerate(line)
            if "⠀" <= glyph <= "⣿" and self.inks[row, column] in (inks or (Ink.MAIN,))
            for bit, (across, down) in enumerate(_BRAILLE_DOTS)
            if ord(glyph) >> bit & 1
        ]
        columns, rows = np.array(places).reshape(-1, 2).T
        return self.x(columns), self.y(rows)

    def glyphs(self, wanted):
        """The x and y values of every cell inside the frame that holds this glyph."""
        left = self.lines[0].index("│")
        cells = [(x, y) for y, line in enumerate(self.lines[:-2]) for x in range(left, len(line)) if line[x] == wanted]
        columns, rows = np.array(cells).reshape(-1, 2).T
        return self.x(columns), self.y(rows)

    def assert_follows(self, formula, *inks, rows=0.3):
        """Every dot is within a column's width and `rows` of the formula's curve."""
        x, y = self.dots(*inks)
        assert len(x) > 20
        shifts = np.linspace(-1, 1, 41)[:, None] * self._across[0]
        near = formula(x * np.exp(shifts) if self.log else x + shifts)
        slack = rows * self.per_row
        assert np.all((y >= near.min(axis=0) - slack) & (y <= near.max(axis=0) + slack))


class Tape:
    """Stands where a transport does, playing a signal that SciPy filters, as fast as a test asks."""

    def __init__(self, rate=RATE):
        self.status = SimpleNamespace(sample_rate=rate, source="tape")
        self.stats = SimpleNamespace(clipped=0)
        self.bypassed = False
        self._tracks = np.zeros((2, 0, 2), dtype=np.float32)
        self.position = 0

    def load(self, heard, chain, filtered=None):
        self.chain = chain
        sides = [heard * chain.gain if filtered is None else filtered] * 2
        for side in range(2) if filtered is None else ():
            for each in chain.on_channel(side).filters:
                if each.sos is None:
                    sides[side] = signal.fftconvolve(sides[side], each.taps)[: len(heard)]
                else:
                    sides[side] = signal.sosfilt(each.sos, sides[side])
        stereo = np.array([[heard, heard], sides], dtype=np.float32).transpose(0, 2, 1)
        self._tracks = np.concatenate([self._tracks, stereo], axis=1)
        return self

    def advance(self, frames):
        self.position = min(self.position + frames, self._tracks.shape[1])
        return self.position < self._tracks.shape[1]

    def recent(self, frames):
        assert frames <= 2**17
        heard, filtered = self._tracks[:, max(self.position - frames, 0) : self.position]
        return Recent(heard, filtered, filtered, self.position)


def play(view, scene, tape, live=None, frames=6000, **options):
    """The live view's picture once the tape has run out."""
    request = request_for(scene, **options)
    live, still = live or TABLE[view].live(tape), draw(view, request)
    live.paint(request, still)
    while tape.advance(frames):
        live.paint(request, still)
    return live.paint(request, still)


def noise(seconds, rate=RATE):
    return np.random.default_rng(1).normal(0, 0.1, int(seconds * rate))


def tone(hertz, seconds, amplitude=0.5, rate=RATE):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate)


class Host(App):
    """Mounts some widgets and keeps the panels' messages."""

    def __init__(self, *widgets):
        super().__init__()
        self.widgets, self.drags = widgets, []

    def compose(self):
        yield from self.widgets

    def on_plot_panel_edited(self, message):
        self.drags.append(message)


def rows_of(widget):
    return [strip.text for strip in widget.render_lines(widget.outer_size.region)]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


async def drawn(pilot, panel):
    await pilot.pause()
    await until(lambda: not panel.busy)
    return rows_of(panel)
