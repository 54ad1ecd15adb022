"""The spectrum of the audio before and after the filter."""

from typing import TYPE_CHECKING

import numpy as np

from rtfilter.analysis.measured_response import spectrum_window
from rtfilter.chain import Floats
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.chart import Chart, Curve
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded
from rtfilter.ui.plots.toolkit.live_audio import Side, mono, power_of_two, sides_of
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Request, charted
from rtfilter.ui.plots.toolkit.traces import legend, values_at

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_FLOOR = -120.0  # dBFS
_SECONDS = 0.17  # of audio in each transform
_SMOOTHING = 0.3  # the newest frame's share in the running mean


def power(signals: Floats) -> Floats:
    """The power spectrum of each row."""
    return np.asarray(np.abs(np.fft.rfft(signals * spectrum_window(signals.shape[-1]))) ** 2)


class ColumnPeaks:
    """Finds a spectrum's highest level between each pair of borders, so that no tone is lost between two columns."""

    def __init__(self, length: int, sample_rate: float, borders: Floats) -> None:
        self.layout = length, sample_rate, borders.tobytes()
        places = np.clip(borders * length / sample_rate, 0, length // 2)  # in bins
        below = np.minimum(places.astype(int), length // 2 - 1)
        self._around, self._share = np.array([below, below + 1]), places - below
        self._starts = np.ceil(places).astype(int)
        self._has_bins = np.diff(self._starts) > 0

    def levels(self, powers: Floats) -> Floats:
        """In dBFS, for each row of powers and each column."""
        before, after = np.log10(powers.take(self._around, axis=1) + 1e-30).swapaxes(0, 1)
        crossings = before + self._share * (after - before)
        within = np.log10(np.maximum.reduceat(powers, self._starts, axis=1)[:, :-1] * self._has_bins + 1e-30)
        return np.asarray(10 * np.maximum(np.maximum(crossings[:, :-1], crossings[:, 1:]), within))


def draw_spectrum_axes(request: Request) -> Picture:
    chart = Chart.fitted(request.width, request.height, frequency_axis(request), _FLOOR, 0.0, "dBFS")
    return charted(request, chart, lambda hertz: [], caption=NO_AUDIO)


class Spectrum:
    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._position = -1
        self._powers = np.zeros((2, 0))
        self._peaks: ColumnPeaks | None = None

    def paint(self, request: Request, still: Picture) -> Picture:
        assert still.chart is not None
        chart, rate, sides = still.chart.copy(), self._transport.status.sample_rate, sides_of(request.scene)
        length = power_of_two(_SECONDS * rate)
        recent = self._transport.recent(length)
        if recent.position != self._position or len(self._powers) != len(sides) + 1:
            signals = [*(mono(recent.filtered, length, side.channel) for side in sides), mono(recent.input, length)]
            newest = power(np.array(signals))
            earlier = self._powers if self._powers.shape == newest.shape else newest
            self._powers, self._position = earlier + _SMOOTHING * (newest - earlier), recent.position
        if self._peaks is None or self._peaks.layout != (length, rate, chart.borders.tobytes()):
            self._peaks = ColumnPeaks(length, rate, chart.borders)
        middles = (chart.borders[:-1] + chart.borders[1:]) / 2
        shown = zip(self._peaks.levels(self._powers), [*sides, Side(None, "input", pens.INPUT)], strict=True)
        curves = [Curve(middles, levels, side.pen, side.label) for levels, side in shown]
        if len(sides) == 1:
            chart.stamp(chart.between(chart.down(curves[0].y), np.full(chart.columns, chart.rows)), Ink.FILL)
        for curve in curves[::-1]:
            chart.outline(curve.y, curve.pen)

        def describe(hertz: float) -> list[Span]:
            shown = frequency_reading(rounded(hertz, chart.x, 2 * chart.area.width))
            return [shown, *values_at(curves, min(max(hertz, middles[0]), middles[-1]), "{:z.1f} dBFS")]

        caption = Span(f"Before the volume control; bins are {rate / length:.3g} Hz apart")
        return charted(
            request, chart, describe, legend=legend(curves), caption=caption, focus=first_edge(request.scene)
        )
