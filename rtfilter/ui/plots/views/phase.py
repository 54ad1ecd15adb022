"""The unwrapped phase and the group delay."""

import numpy as np

from rtfilter.analysis.phase import chain_group_delay, chain_phase
from rtfilter.chain import Floats
from rtfilter.ui.plots.toolkit.chart import Chart, Curve
from rtfilter.ui.plots.toolkit.frequencies import (
    first_edge,
    frequency_axis,
    frequency_reading,
    rounded,
    sample_frequencies,
)
from rtfilter.ui.plots.toolkit.gain import gain_at
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Picture, Request, charted
from rtfilter.ui.plots.toolkit.traces import legend, traces, values_at

_AUDIBLE = 40.0  # dB below the peak; further down, the delay can spike without limit and means little


def _extremes(values: list[Floats], least_span: float) -> tuple[float, float]:
    finite = np.concatenate(values)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    margin = max(least_span - (high - low), 0) / 2
    return low - margin, high + margin


def draw_phase(request: Request) -> Picture:
    scene, axis = request.scene, frequency_axis(request)
    curves = []
    for trace in traces(scene):
        frequencies = sample_frequencies(trace.chain, axis, request.width)
        degrees = chain_phase(trace.chain, frequencies)
        curves.append(Curve(frequencies, degrees, trace.pen, trace.label))
    chart = Chart.fitted(request.width, request.height, axis, *_extremes([each.y for each in curves], 2.0), "deg")
    chart.draw(curves)

    def describe(hertz: float) -> list[Span]:
        hertz = min(max(rounded(hertz, axis, 2 * chart.area.width), axis.low), axis.high)
        spans = [frequency_reading(hertz), *values_at(curves, hertz, "{:z.1f}°")]
        if hertz > 0 and np.isfinite(degrees := np.interp(hertz, curves[0].x, curves[0].y)):
            spans.append(Span(f"phase delay {-degrees / 360 / hertz * 1000:z.4g} ms"))
        return spans

    caption = Span("Unwrapped; a zero on the unit circle is a step of 180°")
    return charted(request, chart, describe, legend=legend(curves), caption=caption, focus=first_edge(scene))


def draw_delay(request: Request) -> Picture:
    scene, axis = request.scene, frequency_axis(request)
    curves, audible = [], [np.zeros(1)]
    for trace in traces(scene):
        frequencies = sample_frequencies(trace.chain, axis, request.width)
        delays = chain_group_delay(trace.chain, frequencies)
        gains = gain_at(trace, frequencies)
        curves.append(Curve(frequencies, delays, trace.pen, trace.label))
        audible.append(delays[gains >= np.fmax.reduce(gains) - _AUDIBLE])
    low, high = _extremes(audible, 1000 / scene.chain.sample_rate)
    chart = Chart.fitted(request.width, request.height, axis, low, high, "ms")
    chart.draw(curves)

    def describe(hertz: float) -> list[Span]:
        hertz = min(max(rounded(hertz, axis, 2 * chart.area.width), axis.low), axis.high)
        own, *others = values_at(curves, hertz, "{:z.4g} ms")
        samples = np.interp(hertz, curves[0].x, curves[0].y) * scene.chain.sample_rate / 1000
        in_samples = [Span(f"{samples:z.2f} samples", Ink.MAIN)] if np.isfinite(samples) else []
        return [frequency_reading(hertz), own, *in_samples, *others]

    caption = Span("How late each frequency comes out; a level line is linear phase")
    return charted(request, chart, describe, legend=legend(curves), caption=caption, focus=first_edge(scene))
