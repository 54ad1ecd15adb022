"""The spectrum of the audio before and after the filter."""

from typing import TYPE_CHECKING

import numpy as np

from rtfilter.analysis.measured_response import spectrum_window
from rtfilter.chain import Floats
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.chart import Chart, Curve, envelope
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded
from rtfilter.ui.plots.toolkit.live_audio import mono, power_of_two
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Request, charted
from rtfilter.ui.plots.toolkit.traces import legend, values_at

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_FLOOR = -120.0  # dBFS
_SECONDS = 0.17  # of audio in each transform
_SMOOTHING = 0.3  # the newest frame's share in the running mean


def power(signal: Floats) -> Floats:
    bins = np.fft.rfft(signal * spectrum_window(len(signal)))
    return bins.real**2 + bins.imag**2


def peaks(powers: Floats, sample_rate: float, borders: Floats) -> Floats:
    """The highest level between each pair of borders, in dBFS."""
    frequencies = np.linspace(0, sample_rate / 2, len(powers))
    return envelope(frequencies, 10 * np.log10(powers + 1e-30), borders).high


def draw_spectrum_axes(request: Request) -> Picture:
    chart = Chart.fitted(request.width, request.height, frequency_axis(request), _FLOOR, 0.0, "dBFS")
    return charted(request, chart, lambda hertz: [], caption=NO_AUDIO)


class Spectrum:
    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._position = -1
        self._powers = np.zeros((2, 0))

    def paint(self, request: Request, still: Picture) -> Picture:
        assert still.chart is not None
        chart, rate = still.chart.copy(), self._transport.status.sample_rate
        length = power_of_two(_SECONDS * rate)
        recent = self._transport.recent(length)
        if recent.position != self._position:
            newest = np.array([power(mono(frames, length)) for frames in (recent.filtered, recent.input)])
            earlier = self._powers if self._powers.shape == newest.shape else newest
            self._powers, self._position = earlier + _SMOOTHING * (newest - earlier), recent.position
        middles = chart.x.value((np.arange(chart.columns) + 0.5) / chart.columns)
        curves = [
            Curve(middles, peaks(powers, rate, chart.borders), pen, label)
            for powers, pen, label in zip(self._powers, (pens.MAIN, pens.INPUT), ("output", "input"), strict=True)
        ]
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
