"""The impulse response and the step response."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.chain import Chain, Floats
from rtfilter.spec.limits import MAX_RESPONSE_TAPS
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.chart import Chart, Curve
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.pens import ZERO_LINE
from rtfilter.ui.plots.toolkit.picture import Picture, Request, Scene, charted
from rtfilter.ui.plots.toolkit.traces import legend, own_traces, path_traces, traces, values_at

_SHORTEST = 16  # samples
_SETTLED = 0.01  # of the peak
_RUNAWAY = 10.0  # how far an unstable response is followed, over the ideal one's peak
_LONGEST = 2 * MAX_RESPONSE_TAPS


def _response(chain: Chain, summed: bool, length: int | None = None) -> Floats:
    h = chain_impulse_response(chain, length)
    return np.cumsum(h) if summed else h


@lru_cache(maxsize=24)
def _duration(chain: Chain, summed: bool) -> int:
    """The samples worth seeing: every tap of an FIR filter, or until an IIR filter has settled."""
    taps = 1 + sum(each.order for each in chain.filters if each.sos is None)
    if not (recursive := tuple(each for each in chain.filters if each.sos is not None)):
        return taps
    values = _response(replace(chain, filters=recursive), summed)
    moving = np.abs(values - values[-1]) > _SETTLED * np.abs(values).max()
    return taps - 1 + round(int(np.flatnonzero(moving).max(initial=0)) * 1.25)


def _curves(scene: Scene, summed: bool) -> tuple[list[Curve], int]:
    """The responses against the scene's own sample numbers, and how many samples the whole axis has."""
    scaled = [(trace, scene.chain.sample_rate / trace.chain.sample_rate) for trace in traces(scene)]
    durations = [round(_duration(trace.chain, summed) * scale) for trace, scale in scaled if trace.chain.stable]
    length = min(max([_SHORTEST, *durations]), _LONGEST)
    curves = []
    for trace, scale in scaled:
        values = _response(trace.chain, summed, min(max(round(length / scale), 2), _LONGEST))
        curves.append(Curve(np.arange(len(values), dtype=np.float64) * scale, values, trace.pen, trace.label))
    return curves, length


def draw_impulse(request: Request) -> Picture:
    return _draw(request, summed=False)


def draw_step(request: Request) -> Picture:
    return _draw(request, summed=True)


def _draw(request: Request, summed: bool) -> Picture:
    scene = request.scene
    curves, length = _curves(scene, summed)
    whole = Axis(-0.5, length - 0.5, "samples")
    axis = request.visible(whole)
    seen = [each.y[(each.x >= axis.low - 1) & (each.x <= axis.high + 1) & np.isfinite(each.y)] for each in curves]
    values = np.concatenate([[0.0], *seen])
    caption = None
    if not scene.chain.stable:
        caption = Span("Unstable: the response never dies away", Ink.ALERT)
        limit = _RUNAWAY * np.abs(seen[len(own_traces(scene)) - 1]).max(initial=0.0)
        values = np.clip(values, -limit, limit)
    if not curves[0].y.any():
        caption = Span("Nothing comes out: the gain is zero", Ink.ALERT)
    chart = Chart.fitted(request.width, request.height, axis, values.min(), values.max(), "s[n]" if summed else "h[n]")
    chart.outline(np.zeros(chart.columns), ZERO_LINE)
    first, last = max(int(np.ceil(axis.low)), 0), min(int(axis.high), length - 1)
    if chart.has_room_for_stems:
        channels = len(path_traces(scene))
        chart.draw(curves[channels:])
        for curve in reversed(curves[:channels]):
            chart.draw_stems(curve.x[first : last + 1], curve.y[first : last + 1], curve.pen.ink)
    else:
        chart.draw(curves, swings=True)

    def describe(place: float) -> list[Span]:
        n = min(max(round(place), 0), length - 1)
        milliseconds = Span(f"{n * 1000 / scene.chain.sample_rate:.4g} ms", Ink.TEXT)
        return [Span(f"n = {n}", Ink.TEXT), milliseconds, *values_at(curves, n, "{:z.5g}")]

    caption = caption or Span(f"{length} samples are {length * 1000 / scene.chain.sample_rate:.4g} ms")
    busiest = np.nan_to_num(np.abs(np.diff(curves[0].y, prepend=0) if summed else curves[0].y)).argmax()
    stops = range(max(first - 1, 0), min(last + 2, length)) if last - first < chart.area.width else ()
    return charted(request, chart, describe, legend=legend(curves), caption=caption, focus=float(busiest), stops=stops)
