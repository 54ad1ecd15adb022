"""A triggered oscilloscope of the audio before and after the filter."""

from collections import deque
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from rtfilter.analysis.ringing import lag_of
from rtfilter.chain import Floats
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.axis import Axis, round_steps
from rtfilter.ui.plots.toolkit.chart import Chart, Curve, extremes
from rtfilter.ui.plots.toolkit.live_audio import RING_FRAMES, Side, mono, sides_of
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import NO_AUDIO, Picture, Request, charted
from rtfilter.ui.plots.toolkit.traces import legend, values_at

if TYPE_CHECKING:
    from rtfilter.audio.transport import Transport

_TIME = Axis(-3.0, 27.0, "ms")  # the trigger is at 0
_SEARCH = 0.07  # seconds in which to look for a trigger: more than passes between two frames
_LONG_DELAY = 0.015  # seconds from which the output is moved back, to stay on the screen
_CLICK_HOLD = 2.0  # seconds for which a click stays up, waiting for the next
_SCALE_FRAMES = 30  # the scale shrinks only after this many quieter frames
_SILENCE = 1e-7


def trigger(signal: Floats, first: int, last: int) -> float | None:
    """Where, between those samples, the signal rises through half height on the way to its highest peak."""
    part = signal[first:last]
    half = part.max(initial=0.0) / 2
    rises = np.flatnonzero((part[:-1] < half) & (part[1:] >= half))
    if half < _SILENCE or not len(rises):
        return None
    peak = rises[0] + part[rises[0] :].argmax()
    rise = rises[rises < peak][-1]
    return float(first + rise + (half - part[rise]) / (part[rise + 1] - part[rise]))


def draw_scope_axes(request: Request) -> Picture:
    chart = _chart(request.width, request.height, request.visible(_TIME), 1.0)
    return charted(request, chart, lambda milliseconds: [], caption=NO_AUDIO)


@lru_cache(maxsize=4)
def _chart(width: int, height: int, time: Axis, scale: float) -> Chart:
    """It is shared, so draw on a copy."""
    return Chart.fitted(width, height, time, -scale, scale, "FS")


class Scope:
    def __init__(self, transport: "Transport") -> None:
        self._transport = transport
        self._curves: list[Curve] = []
        self._caption = ""
        self._click: int | None = None  # the position at which the click on screen was caught
        self._peaks: deque[float] = deque(maxlen=_SCALE_FRAMES)

    def _capture(self, sides: list[Side]) -> None:
        rate = self._transport.status.sample_rate
        before, after, search = (int(seconds * rate) + 2 for seconds in (-_TIME.low / 1000, _TIME.high / 1000, _SEARCH))
        length = before + search + after
        # Both sides are moved alike, so that a delay between them shows.
        lags = (lag_of(self._transport.chain.on_channel(side.channel or 0)).delay for side in sides)
        delay = 0 if self._transport.bypassed else min(*lags, RING_FRAMES - length)
        # A click's response is moved to mid-screen and not to the trigger, so that its pre-ringing shows.
        shift = delay - round(_LONG_DELAY * rate) if delay > _LONG_DELAY * rate else 0
        recent = self._transport.recent(length + shift)
        heard = mono(recent.input, length + shift)[:length]
        outputs = [mono(recent.filtered, length + shift, side.channel)[shift:] for side in sides]
        place = trigger(heard, before, before + search)
        if place is None and self._click is not None and 0 <= recent.position - self._click < _CLICK_HOLD * rate:
            return
        self._caption = "Triggered on the input"
        loud = np.count_nonzero(np.abs(heard) > _SILENCE)
        self._click = recent.position if place is not None and loud < length / 50 else None
        if place is None:
            place, self._caption = trigger(outputs[0], before, before + search), "Triggered on the output"
        if place is None:
            place, self._caption = float(before + search), "Nothing to trigger on"
        if shift:
            self._caption += f"; the output is drawn {shift * 1000 / rate:.4g} ms early"
        shown = slice(int(place) - before, int(place) + after)
        times = (np.arange(length)[shown] - place) * 1000 / rate
        self._curves = [
            *(Curve(times, output[shown], side.pen, side.label) for output, side in zip(outputs, sides, strict=True)),
            Curve(times, heard[shown], pens.INPUT, "input"),
        ]

    def paint(self, request: Request, still: Picture) -> Picture:
        self._capture(sides_of(request.scene))
        curves = self._curves
        self._peaks.append(max(float(np.abs(curve.y).max()) for curve in curves))
        peak = max(self._peaks)
        scale = min(next(round_steps(peak)), next(round_steps(peak / 1.5)) * 1.5) if peak > _SILENCE else 1.0
        chart = _chart(request.width, request.height, request.visible(_TIME), scale).copy()
        for curve in curves[::-1]:
            chart.stroke(*extremes(curve.x, curve.y, chart.borders), curve.pen)

        def describe(milliseconds: float) -> list[Span]:
            return [Span(f"{milliseconds:z.4g} ms", Ink.TEXT), *values_at(curves, milliseconds, "{:z.4g}")]

        return charted(request, chart, describe, legend=legend(curves), caption=Span(self._caption), focus=0.0)
