"""The response measured from the audio that is flowing, over the designed one."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rtfilter.analysis.measured_response import MeasuredResponse
from rtfilter.analysis.response import decibels
from rtfilter.analysis.ringing import lag_of
from rtfilter.chain import Chain, Floats
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded
from rtfilter.ui.plots.toolkit.gain import gain_at, gain_curve
from rtfilter.ui.plots.toolkit.live_audio import MonitorReader, mono, power_of_two, sides_of
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Point, Request, charted
from rtfilter.ui.plots.toolkit.traces import Trace, legend, named_values
from rtfilter.ui.plots.views.magnitude import gain_range

if TYPE_CHECKING:
    from rtfilter.audio.realtime.state import Recent
    from rtfilter.audio.transport import Transport

_SHORTEST_SEGMENT = 0.17  # seconds
_SPREADS = 24  # a segment is this many times longer than the response is spread, or its detail would be smoothed away
_SETTLE = 0.15  # seconds left for the crossfade to a new filter
_BEAD_DOTS = 4  # between one measured point and the next, so that the design shows in between
_KEY = Span("⠶ ⠶", Ink.HANDLE), Span("measured")
_LISTENING = {"removed": "what the filter removes", "error": "the quantization error"}


def draw_designed(request: Request) -> Picture:
    scene, axis = request.scene, frequency_axis(request)
    traces = [
        Trace("designed" if side.channel is None else side.label, side.pen, scene.chain.on_channel(side.channel or 0))
        for side in sides_of(scene)
    ]
    curves = [gain_curve(trace, axis, request.width) for trace in traces]
    chart = Chart.fitted(request.width, request.height, axis, *gain_range(scene, curves), "dB")
    chart.draw(curves)

    def describe(hertz: float) -> list[Span]:
        at = np.array([min(rounded(hertz, axis, 2 * chart.area.width), scene.nyquist)])
        gains = [gain_at(trace, at)[0] for trace in traces]
        return [frequency_reading(at[0]), *named_values(curves, gains, "{:z.2f} dB")]

    return charted(request, chart, describe, legend=legend(curves), caption=NO_AUDIO, focus=first_edge(scene))


class _Measurement:
    """The estimate for one channel, or with None for the mean of them all. `chain` is None in bypass."""

    def __init__(self, channel: int | None, chain: Chain | None, sample_rate: float) -> None:
        self._channel, self._rate = channel, sample_rate
        delay, spread = lag_of(chain.on_channel(channel or 0)) if chain else (0, 0.0)
        # A response with fine detail needs long segments, which take seconds to fill. Short ones serve meanwhile.
        shortest = _SHORTEST_SEGMENT * sample_rate
        lengths = sorted({power_of_two(shortest), power_of_two(max(shortest, _SPREADS * spread))})
        self._estimators = [MeasuredResponse(length, delay, round(_SETTLE * sample_rate)) for length in lengths]

    @property
    def estimator(self) -> MeasuredResponse:
        return self._estimators[0]

    def feed(self, frames: "Recent", unbroken: bool) -> None:
        if self._estimators[-1].ready:
            self._estimators = self._estimators[-1:]
        heard, filtered = (mono(track, channel=self._channel) for track in (frames.input, frames.filtered))
        for estimator in self._estimators:
            if not unbroken:
                estimator.interrupt()
            estimator.feed(heard, filtered)

    def beads(self, chart: Chart) -> tuple[Floats, Floats]:
        """For each few columns, the frequency where the input is strongest, and the gain there in dB."""
        cycles, gains, strengths = self.estimator.estimate()
        frequencies = cycles * self._rate
        columns = chart.across(frequencies).astype(int)
        seen = slice(*np.searchsorted(columns, (0, chart.columns)))
        groups, within = np.divmod(columns[seen], _BEAD_DOTS)
        if not len(groups):
            return np.zeros(0), np.zeros(0)
        # A point in the first cell of its pair is preferred, which keeps the beads evenly spaced on a broad input.
        preference = strengths[seen] * np.where(within < _BEAD_DOTS / 2, 4, 1)
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        best = np.maximum.reduceat(preference, starts).repeat(np.diff(starts, append=len(groups))) == preference
        return frequencies[seen][best], decibels(gains[seen][best])


class Measured:
    """Estimates the response from the audio, afresh whenever the filter, the source or the bypass changes."""

    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._reader = MonitorReader(transport)
        self._measured_path: tuple[object, ...] = ()
        self._measurements: list[_Measurement] = []
        self._painted: tuple[Picture, object, Picture] | None = None

    def _listen(self, channels: list[int | None]) -> None:
        chain, status, bypassed = self._transport.chain, self._transport.status, self._transport.bypassed
        frames, unbroken = self._reader.fresh()
        path = chain, status.source, status.sample_rate, bypassed, channels
        if path != self._measured_path:
            self._measurements = [
                _Measurement(each, None if bypassed else chain, status.sample_rate) for each in channels
            ]
            self._measured_path = path
            return
        for measurement in self._measurements:
            measurement.feed(frames, unbroken)

    def paint(self, request: Request, still: Picture) -> Picture:
        self._listen([side.channel for side in sides_of(request.scene)])
        progress = [(each.estimator, each.estimator.segments) for each in self._measurements]
        if not (self._painted and self._painted[0] is still and self._painted[1] == progress):
            self._painted = still, progress, self._draw(request, still)
        return self._painted[2]

    def _draw(self, request: Request, still: Picture) -> Picture:
        assert still.chart is not None
        chart, monitor, bypassed = still.chart.copy(), self._transport.chain.monitor, self._transport.bypassed
        beads = [each.beads(chart) for each in self._measurements]
        for frequencies, gains in beads:
            gains -= 0.0 if bypassed else monitor.gain
            chart.stamp(chart.points(frequencies, gains), Ink.HANDLE)

        def read(cursor: Point, canvas: Canvas) -> list[Span]:
            assert still.read is not None
            spans = list(still.read(cursor, canvas))
            pointed = (cursor.x - request.viewport.left) / request.viewport.span * chart.columns
            for side, (frequencies, gains) in zip(sides_of(request.scene), beads, strict=True):
                distances = np.abs(chart.across(frequencies) - pointed)
                if distances.min(initial=np.inf) <= _BEAD_DOTS:
                    nearest = distances.argmin()
                    name = f"measured {side.pen.marker}".strip()
                    spans.append(Span(f"{name} {gains[nearest]:z.2f} dB", Ink.HANDLE))
                    spans.append(Span(f"at {format_hertz(frequencies[nearest])}"))
            return spans

        if bypassed:
            caption = Span("Bypassed: the filter is out of the path", Ink.ALERT)
        elif monitor.listen in _LISTENING:
            caption = Span(f"Measuring {_LISTENING[monitor.listen]}", Ink.ALERT)
        elif not any(each.estimator.ready for each in self._measurements):
            caption = Span("Listening…")
        elif not any(len(frequencies) for frequencies, _ in beads):
            caption = Span("Nothing to measure: try pink noise", Ink.ALERT)
        else:
            caption = Span("Only where the source has energy; noise shows the whole curve")
        return replace(
            still, canvas=chart.canvas, chart=chart, legend=[*still.legend, _KEY], caption=caption, read=read
        )
