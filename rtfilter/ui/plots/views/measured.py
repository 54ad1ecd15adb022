"""The response measured from the audio that is flowing, over the designed one."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rtfilter.analysis.measured_response import MeasuredResponse
from rtfilter.analysis.response import decibels
from rtfilter.analysis.ringing import lag_of
from rtfilter.chain import Floats
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded
from rtfilter.ui.plots.toolkit.gain import gain_at, gain_curve
from rtfilter.ui.plots.toolkit.live_audio import MonitorReader, mono, power_of_two
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Point, Request, charted
from rtfilter.ui.plots.toolkit.traces import Trace, legend
from rtfilter.ui.plots.views.magnitude import gain_range

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_SHORTEST_SEGMENT = 0.17  # seconds
_SPREADS = 24  # a segment is this many times longer than the response is spread, or its detail would be smoothed away
_SETTLE = 0.15  # seconds left for the crossfade to a new filter
_BEAD_DOTS = 4  # between one measured point and the next, so that the design shows in between
_KEY = Span("⠶ ⠶", Ink.HANDLE), Span("measured")
_LISTENING = {"removed": "what the filter removes", "error": "the quantization error"}


def draw_designed(request: Request) -> Picture:
    scene, axis = request.scene, frequency_axis(request)
    trace = Trace("designed", pens.MAIN, scene.chain)
    curves = [gain_curve(trace, axis, request.width)]
    chart = Chart.fitted(request.width, request.height, axis, *gain_range(scene, curves), "dB")
    chart.draw(curves)

    def describe(hertz: float) -> list[Span]:
        at = np.array([min(rounded(hertz, axis, 2 * chart.area.width), scene.nyquist)])
        return [frequency_reading(at[0]), Span(f"{gain_at(trace, at)[0]:z.2f} dB", Ink.MAIN)]

    return charted(request, chart, describe, legend=legend(curves), caption=NO_AUDIO, focus=first_edge(scene))


class Measured:
    """Estimates the response from the audio, afresh whenever the filter, the source or the bypass changes."""

    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._reader = MonitorReader(transport)
        self._measured_path: tuple[object, ...] = ()
        self._estimators: list[MeasuredResponse] = []
        self._painted: tuple[Picture, int, Picture] | None = None

    def _listen(self) -> None:
        chain, status, bypassed = self._transport.chain, self._transport.status, self._transport.bypassed
        frames, unbroken = self._reader.fresh()
        path = chain, status.source, status.sample_rate, bypassed
        if path != self._measured_path:
            delay, spread = (0, 0.0) if bypassed else lag_of(chain)
            # A response with fine detail needs long segments, which take seconds to fill. Short ones serve meanwhile.
            shortest = _SHORTEST_SEGMENT * status.sample_rate
            lengths = sorted({power_of_two(shortest), power_of_two(max(shortest, _SPREADS * spread))})
            self._estimators = [
                MeasuredResponse(length, delay, round(_SETTLE * status.sample_rate)) for length in lengths
            ]
            self._measured_path, self._painted = path, None
            return
        if self._estimators[-1].ready and len(self._estimators) > 1:
            self._estimators, self._painted = self._estimators[1:], None
        heard, filtered = mono(frames.input), mono(frames.filtered)
        for estimator in self._estimators:
            if not unbroken:
                estimator.interrupt()
            estimator.feed(heard, filtered)

    @property
    def _estimator(self) -> MeasuredResponse:
        return self._estimators[0]

    def paint(self, request: Request, still: Picture) -> Picture:
        self._listen()
        if not (self._painted and self._painted[0] is still and self._painted[1] == self._estimator.segments):
            self._painted = still, self._estimator.segments, self._draw(request, still)
        return self._painted[2]

    def _beads(self, chart: Chart) -> tuple[Floats, Floats]:
        """For each few columns, the frequency where the input is strongest, and the gain there in dB."""
        cycles, gains, strengths = self._estimator.estimate()
        frequencies = cycles * self._transport.status.sample_rate
        columns = chart.across(frequencies)
        seen = np.flatnonzero((columns >= 0) & (columns < chart.columns))
        # A point in the first cell of its pair is preferred, which keeps the beads evenly spaced on a broad input.
        preference = strengths[seen] * np.where(columns[seen] % _BEAD_DOTS < _BEAD_DOTS / 2, 4, 1)
        best = seen[np.argsort(-preference)]
        best = best[np.unique(columns[best] // _BEAD_DOTS, return_index=True)[1]]
        return frequencies[best], decibels(gains[best])

    def _draw(self, request: Request, still: Picture) -> Picture:
        assert still.chart is not None
        chart, monitor, bypassed = still.chart.copy(), self._transport.chain.monitor, self._transport.bypassed
        frequencies, gains = self._beads(chart)
        gains -= 0.0 if bypassed else monitor.gain
        chart.stamp(chart.points(frequencies, gains), Ink.HANDLE)

        def read(cursor: Point, canvas: Canvas) -> list[Span]:
            assert still.read is not None
            spans = list(still.read(cursor, canvas))
            pointed = (cursor.x - request.viewport.left) / request.viewport.span * chart.columns
            distances = np.abs(chart.across(frequencies) - pointed)
            if distances.min(initial=np.inf) <= _BEAD_DOTS:
                nearest = distances.argmin()
                spans.append(Span(f"measured {gains[nearest]:z.2f} dB", Ink.HANDLE))
                spans.append(Span(f"at {format_hertz(frequencies[nearest])}"))
            return spans

        if bypassed:
            caption = Span("Bypassed: the filter is out of the path", Ink.ALERT)
        elif monitor.listen in _LISTENING:
            caption = Span(f"Measuring {_LISTENING[monitor.listen]}", Ink.ALERT)
        elif not self._estimator.ready:
            caption = Span("Listening…")
        elif not len(frequencies):
            caption = Span("Nothing to measure: try pink noise", Ink.ALERT)
        else:
            caption = Span("Only where the source has energy; noise shows the whole curve")
        return replace(
            still, canvas=chart.canvas, chart=chart, legend=[*still.legend, _KEY], caption=caption, read=read
        )
