"""The output's spectrum over time, as a waterfall: the newest is at the top."""

from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from rtfilter.chain import Floats
from rtfilter.ui.plots.toolkit.axis import Axis, round_steps
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, cells_of
from rtfilter.ui.plots.toolkit.chart import Chart, plot_rows
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded
from rtfilter.ui.plots.toolkit.live_audio import RING_FRAMES, mono, power_of_two
from rtfilter.ui.plots.toolkit.palette import HEAT_LEVELS, Ink, Span
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Request, charted
from rtfilter.ui.plots.views.spectrum import peaks, power

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_QUIETEST, _LOUDEST = -100.0, -15.0  # dBFS at the ends of the colour scale
_LINE_SECONDS = 0.05  # a line is half a row
_WINDOW_SECONDS = 0.085
_MOST_LINES = 256
_SCALE = [
    (Span(f" {_QUIETEST:g} "), Span("")),
    *((Span("█", Ink.HEAT + level), Span("")) for level in range(1, HEAT_LEVELS)),
    (Span(f" {_LOUDEST:g} dBFS "), Span("")),
]


def draw_spectrogram_axes(request: Request) -> Picture:
    row_seconds = 2 * _LINE_SECONDS
    oldest = (plot_rows(request.height) - 0.5) * row_seconds
    time = Axis(-oldest, row_seconds / 2, "s", step=next(round_steps(2.5 * row_seconds)))
    chart = Chart(request.width, request.height, frequency_axis(request), time, grid=False)
    return charted(request, chart, lambda hertz: [], caption=NO_AUDIO)


class Spectrogram:
    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._position = transport.recent(1).position  # where the newest line ends
        self._powers: deque[Floats] = deque(maxlen=_MOST_LINES)  # kept so that a zoom can redraw the past
        self._levels: deque[Floats] = deque(maxlen=_MOST_LINES)  # the same lines in dBFS, a value to a column
        self._borders = np.zeros(0)

    def _listen(self, rate: float) -> list[Floats]:
        """The spectra of the lines that are due, oldest first."""
        length, hop = power_of_two(_WINDOW_SECONDS * rate), max(round(_LINE_SECONDS * rate), 1)
        waiting = self._transport.recent(1).position - self._position
        if 0 <= waiting < hop:
            return []
        frames = min(max(waiting, 0) + length + hop, RING_FRAMES)
        recent = self._transport.recent(frames)
        signal = mono(recent.filtered, frames)
        ends = range(frames - (recent.position - self._position) + hop, frames + 1, hop)
        self._position = recent.position - (recent.position - self._position) % hop
        return [power(signal[end - length : end]) for end in ends[-_MOST_LINES:] if end >= length]

    def paint(self, request: Request, still: Picture) -> Picture:
        assert still.chart is not None
        chart, rate = still.chart.copy(), self._transport.status.sample_rate
        area, borders = chart.area, chart.borders[::DOTS_ACROSS]
        fresh = self._listen(rate)
        self._powers.extendleft(fresh)
        if not np.array_equal(borders, self._borders):
            self._borders, fresh = borders, list(self._powers)[: 2 * area.height][::-1]
            self._levels.clear()
        self._levels.extendleft(peaks(powers, rate, borders) for powers in fresh)
        levels = np.full((2 * area.height, area.width), -np.inf)
        for line, values in zip(levels, self._levels, strict=False):
            line[:] = values
        shares = np.nan_to_num((levels - _QUIETEST) / (_LOUDEST - _QUIETEST), neginf=0.0)
        heat = np.rint(np.clip(shares, 0, 1) * (HEAT_LEVELS - 1)).astype(np.uint8)
        inks = np.where(heat > 0, heat + int(Ink.HEAT), int(Ink.PAPER))
        cells = cells_of(area)
        chart.canvas.glyphs[cells] = np.where(heat[::2] | heat[1::2], ord("▀"), ord(" "))
        chart.canvas.inks[cells], chart.canvas.papers[cells] = inks[::2], inks[1::2]

        def describe(hertz: float) -> list[Span]:
            now = levels[0, chart.cell_column(hertz) - area.x]
            return [frequency_reading(rounded(hertz, chart.x, 2 * area.width)), Span(f"{now:z.1f} dBFS now", Ink.MAIN)]

        caption = Span("The output, newest at the top")
        return charted(request, chart, describe, legend=_SCALE, caption=caption, focus=first_edge(request.scene))
