"""The output's spectrum over time, as a waterfall: the newest is at the top."""

from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from rtfilter.chain import Floats
from rtfilter.spec.filter import channel_name
from rtfilter.ui.plots.toolkit.axis import Axis, round_steps
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS
from rtfilter.ui.plots.toolkit.chart import Chart, plot_rows
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded
from rtfilter.ui.plots.toolkit.live_audio import RING_FRAMES, mono, power_of_two, sides_of
from rtfilter.ui.plots.toolkit.palette import HEAT_LEVELS, Ink, Span
from rtfilter.ui.plots.toolkit.pens import channel_pen
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Request, charted
from rtfilter.ui.plots.views.spectrum import ColumnPeaks, power

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_QUIETEST, _LOUDEST = -100.0, -15.0  # dBFS at the ends of the colour scale
_LINE_SECONDS = 0.05  # a line is half a row
_WINDOW_SECONDS = 0.085
_MOST_LINES = 256
_INKS = np.array([Ink.PAPER, *range(Ink.HEAT + 1, Ink.HEAT + HEAT_LEVELS)], dtype=np.uint8)
_SCALE = [
    (Span(f" {_QUIETEST:g} "), Span("")),
    *((Span("█", Ink.HEAT + level), Span("")) for level in range(1, HEAT_LEVELS)),
    (Span(f" {_LOUDEST:g} dBFS "), Span("")),
]


def _rows_of_sides(request: Request) -> list[range]:
    """Where left and right differ, each has half of the rows."""
    rows = plot_rows(request.height)
    return [range(rows)] if len(sides_of(request.scene)) == 1 else [range(rows // 2), range(rows // 2, rows)]


def draw_spectrogram_axes(request: Request) -> Picture:
    row_seconds, parts = 2 * _LINE_SECONDS, _rows_of_sides(request)
    oldest = (plot_rows(request.height) - 0.5) * row_seconds
    time = Axis(-oldest, row_seconds / 2, "s", step=next(round_steps(2.5 * row_seconds)))
    chart = Chart(request.width, request.height, frequency_axis(request), time, grid=False)
    if len(parts) > 1:
        canvas, gutter, lower = chart.canvas, chart.area.x, parts[1]
        for grid in (canvas.glyphs, canvas.inks):
            grid[lower.start : lower.stop, :gutter] = grid[: len(lower), :gutter].copy()
        for channel, rows in enumerate(parts):
            canvas.write(0, rows.start, channel_name(channel).rjust(gutter - 1), channel_pen(channel).ink)
    return charted(request, chart, lambda hertz: [], caption=NO_AUDIO)


class Spectrogram:
    """Each line holds a row for each side that is shown, left first."""

    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._position = transport.recent(1).position  # where the newest line ends
        self._powers: deque[Floats] = deque(maxlen=_MOST_LINES)  # kept so that a zoom can redraw the past
        self._levels = np.zeros((0, 0, 0))  # the lines in view, newest first, in dBFS with a value to a column
        self._peaks: ColumnPeaks | None = None

    def _listen(self, length: int, rate: float, channels: list[int | None]) -> list[Floats]:
        """The spectra of the lines that are due, oldest first."""
        hop = max(round(_LINE_SECONDS * rate), 1)
        waiting = self._transport.recent(1).position - self._position
        if 0 <= waiting < hop:
            return []
        frames = min(max(waiting, 0) + length + hop, RING_FRAMES)
        recent = self._transport.recent(frames)
        signals = np.array([mono(recent.filtered, frames, channel) for channel in channels])
        ends = range(frames - (recent.position - self._position) + hop, frames + 1, hop)
        self._position = recent.position - (recent.position - self._position) % hop
        return [power(signals[:, end - length : end]) for end in ends[-_MOST_LINES:] if end >= length]

    def paint(self, request: Request, still: Picture) -> Picture:
        assert still.chart is not None
        chart, rate, parts = still.chart.copy(), self._transport.status.sample_rate, _rows_of_sides(request)
        area, borders, length = chart.area, chart.borders[::DOTS_ACROSS], power_of_two(_WINDOW_SECONDS * rate)
        shape = 2 * len(parts[-1]), len(parts), area.width
        if self._powers and self._powers[0].shape != (len(parts), length // 2 + 1):
            self._powers.clear()
        fresh = self._listen(length, rate, [0, 1] if len(parts) > 1 else [None])
        self._powers.extendleft(fresh)
        if not self._peaks or self._peaks.layout != (length, rate, borders.tobytes()) or self._levels.shape != shape:
            self._peaks, self._levels = ColumnPeaks(length, rate, borders), np.full(shape, -np.inf)
            fresh = list(self._powers)[::-1]
        if fresh:
            newest = [self._peaks.levels(line) for line in fresh[::-1][: shape[0]]]
            self._levels = np.concatenate([newest, self._levels])[: shape[0]]
        levels = np.concatenate([self._levels[: 2 * len(rows), side] for side, rows in enumerate(parts)])
        heat = np.rint((levels - _QUIETEST) * ((HEAT_LEVELS - 1) / (_LOUDEST - _QUIETEST))).clip(0, HEAT_LEVELS - 1)
        inks = _INKS[heat.astype(np.uint8)]
        cells = slice(area.height), slice(area.x, area.right)
        chart.canvas.glyphs[cells] = np.where(inks[::2] | inks[1::2], ord("▀"), ord(" "))
        chart.canvas.inks[cells], chart.canvas.papers[cells] = inks[::2], inks[1::2]

        def describe(hertz: float) -> list[Span]:
            now = zip(self._levels[0, :, chart.cell_column(hertz) - area.x], (Ink.MAIN, Ink.RIGHT), strict=False)
            shown = frequency_reading(rounded(hertz, chart.x, 2 * area.width))
            return [shown, *(Span(f"{level:z.1f} dBFS now", ink) for level, ink in now)]

        caption = Span("The output, newest at the top")
        return charted(request, chart, describe, legend=_SCALE, caption=caption, focus=first_edge(request.scene))
