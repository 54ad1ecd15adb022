"""The magnitude response with its tolerance mask, and the close-up of its passband."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from textual.geometry import Offset

from rtfilter.analysis.response import decibels
from rtfilter.analysis.target_curve import curve_level, curve_range
from rtfilter.chain import Chain, Floats
from rtfilter.spec.target import Target
from rtfilter.ui.plots.toolkit import pens
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, DOTS_DOWN, cells_of
from rtfilter.ui.plots.toolkit.chart import Chart, Curve, extremes
from rtfilter.ui.plots.toolkit.frequencies import first_edge, frequency_axis, frequency_reading, rounded, whole_axis
from rtfilter.ui.plots.toolkit.gain import FLOOR, gain_at, gain_curve, lobes_joined
from rtfilter.ui.plots.toolkit.gestures import BandAdded, Gesture
from rtfilter.ui.plots.toolkit.handles import Band, bands_of, draw_bands, draw_edges
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.pens import Pen
from rtfilter.ui.plots.toolkit.picture import Picture, Request, Scene, charted
from rtfilter.ui.plots.toolkit.traces import (
    Trace,
    edited_alone,
    legend,
    named_values,
    overlay_traces,
    own_traces,
    traces,
)

MASK_KEY = Span("╱╱", Ink.MASK, Ink.WASH), Span("mask")
_TARGET_KEY = Span("⠂⠂⠂", Ink.TARGET, Ink.TARGET_WASH), Span("target")
_BAND_HINTS = ("drag a number", "wheel for Q", "double click adds", "right click deletes")
_BAND_ROOM = 3.0  # dB shown beyond the bands' handles, to drag them into
_DEPTH = 80.0  # dB below the peak that are shown unless the filter has lobes or tolerances lower down
_DEEPEST = 320.0
_BELOW_STOPBAND = 20.0
_OVERSHOOT = 20.0  # how far up to follow a peak made by quantizing, which is infinite for a pole on the circle


def has_mask(target: Target) -> bool:
    return any(region.ceiling is not None for region in target.regions)


def ideal_gain(target: Target, frequencies: Floats) -> Floats:
    """In dB, what passband limits are relative to: a curve's target, ω for a differentiator, and otherwise 1."""
    if target.spec.points:
        return curve_level(target.spec.points, frequencies)
    if target.band == "differentiator":
        return decibels(math.tau * frequencies / target.sample_rate)
    return np.zeros(len(frequencies))


def draw_mask(chart: Chart, target: Target, gain: float, relative: bool = False) -> None:
    """Hatch what the tolerances forbid, raised by `gain` dB. If `relative`, the chart shows gain over the ideal."""
    middles = chart.x.value((np.arange(chart.columns) + 0.5) / chart.columns)
    ideal = ideal_gain(target, middles)
    columns = np.arange(chart.columns)
    floor, ceiling = np.full((2, chart.columns), np.nan)
    for region in target.regions:
        inside = (columns >= chart.across(region.start)) & (columns <= chart.across(region.end))
        shift = (gain + ideal * (bool(region.level) - relative))[inside]
        if region.ceiling:
            ceiling[inside] = 20 * math.log10(abs(region.ceiling)) + shift
        if region.floor:
            floor[inside] = 20 * math.log10(abs(region.floor)) + shift
    rows = np.arange(chart.rows)[:, None]
    forbidden = (rows < chart.down(ceiling)) | (rows > chart.down(floor))
    # Only cells with nothing allowed in them, so that a corridor narrower than a row still shows as a gap.
    hatched = forbidden.reshape(chart.area.height, DOTS_DOWN, chart.area.width, DOTS_ACROSS).all(axis=(1, 3))
    chart.canvas.papers[cells_of(chart.area)][hatched] = Ink.WASH
    chart.canvas.fill(chart.area, "╱", Ink.HATCH, hatched)
    for limit in (floor, ceiling):
        chart.stroke(limit, limit, Pen(Ink.MASK))


def draw_magnitude(request: Request) -> Picture:
    scene, axis = request.scene, frequency_axis(request)
    shown = own_traces(scene)
    if scene.edited and len(scene.path.filters) > 1:
        alone = edited_alone(scene)
        shown.append(Trace(alone.label, pens.ALONE, alone.chain))
    shown += _analog_trace(scene) + overlay_traces(scene)
    curves = [gain_curve(trace, axis, request.width) for trace in shown]
    aims, bands = _target_curve(scene, axis), bands_of(scene)
    chart = Chart.fitted(request.width, request.height, axis, *gain_range(scene, curves + aims, bands), "dB")
    if request.held and bands:
        chart = Chart(request.width, request.height, *request.held)
    for aim in aims:
        # A good fit hides the target's line, so the target is a band of colour too.
        low, high = extremes(aim.x, aim.y, chart.borders)
        chart.tint(chart.between(chart.down(high), chart.down(low)), Ink.TARGET_WASH)
        chart.stroke(low, high, aim.pen)
    picture = _finish(request, chart, shown, curves, relative=False)
    if not bands:
        return picture

    def added(cell: Offset, other_button: bool) -> Gesture | None:
        """The band that takes the curve through that cell."""
        area = chart.area
        hertz = rounded(float(axis.value((cell.x - area.x + 0.5) / area.width)), axis, 2 * area.width)
        gain = chart.y.value(1 - (cell.y + 0.5) / area.height) - gain_at(shown[0], np.array([hertz]))[0]
        return None if other_button or not 0 < hertz < scene.nyquist else BandAdded(hertz, round(float(gain), 1))

    return replace(picture, handles=[*picture.handles, *draw_bands(chart, scene)], added=added, hints=_BAND_HINTS)


def _target_curve(scene: Scene, axis: Axis) -> list[Curve]:
    """What the edited filter aims at, if it is given by points."""
    if not (scene.edited and (points := scene.edited.spec.points)):
        return []
    corners = np.clip([hertz for hertz, _ in points], axis.low, axis.high)
    frequencies = np.union1d(axis.value(np.linspace(0, 1, 512)), corners)
    return [Curve(frequencies, curve_level(points, frequencies) + scene.chain.preset.gain, pens.TARGET)]


def draw_passband(request: Request) -> Picture:
    """The edited filter alone, since the tolerances are its own. It is shown relative to its `ideal_gain`."""
    scene = edited_alone(request.scene)
    shown, whole = traces(scene), whole_axis(request)
    target = scene.edited.target if scene.edited else None

    def curve_of(trace: Trace, axis: Axis) -> Curve:
        curve = gain_curve(trace, axis, request.width)
        return curve._replace(y=curve.y - ideal_gain(target, curve.x)) if target else curve

    bands = [(region.start, region.end) for region in target.regions if region.level] if target else []
    if target and target.spec.points:
        bands = [curve_range(target.sample_rate)]
    spans = bands or [_within_three_decibels(curve_of(shown[0], whole))]
    axis = request.held[0] if request.held else request.visible(_around(whole, spans[0][0], spans[-1][1]))
    curves = [curve_of(trace, axis) for trace in shown]
    levels = [
        20 * math.log10(abs(limit)) + scene.chain.preset.gain
        for region in (target.regions if target else ())
        for limit in (region.floor, region.ceiling)
        if region.level and limit
    ]
    for curve in curves[: len(own_traces(scene))]:
        inside = np.any([(curve.x >= start) & (curve.x <= end) for start, end in spans], axis=0)
        if len(passed := curve.y[inside & (curve.y > FLOOR) & (curve.x > 0)]):
            top = min(passed.max(), _intended_peak(scene.chain) + _OVERSHOOT)
            levels += [top, max(passed.min(), top - (40 if bands else 3))]
    low, high = min(levels, default=-3.0), max(levels, default=0.0)
    margin = max((high - low) * 0.2, 1e-4)
    chart = Chart.fitted(request.width, request.height, axis, low - margin, high + margin, "dB")
    return _finish(request, chart, shown, curves, relative=True)


def gain_range(scene: Scene, curves: Sequence[Curve], bands: Sequence[Band] = ()) -> tuple[float, float]:
    """From the peak down past the stopband's lobes, in coarse steps so that the axis keeps still during most edits."""
    gains = np.concatenate([curve.y for curve in curves])
    gains = gains[gains > FLOOR]
    if not len(gains):
        return -_DEPTH, 0.0
    chains = [scene.chain, *(chain for _, chain in scene.overlays)]
    peak, gain = min(float(gains.max()), max(map(_intended_peak, chains)) + _OVERSHOOT), scene.chain.preset.gain
    target = scene.edited.target if scene.edited else None
    wanted = [gain - target.attenuation - _BELOW_STOPBAND] if target and target.attenuation and target.regions else []
    floors = [peak - _DEPTH]
    for curve in curves:
        lobes = curve.y[1:-1][(curve.y[1:-1] > curve.y[:-2]) & (curve.y[1:-1] > curve.y[2:])]
        if len(lobes := lobes[lobes < peak - 20]):
            floors.append(float(np.quantile(lobes, 1.0 if curve.pen.quiet else 0.75)) - _BELOW_STOPBAND)
    low = max(min([max(float(gains.min()), min(floors)), *wanted]), peak - _DEEPEST)
    high = max(peak, gain) if wanted else peak
    levels = [gain + (band.gain or 0.0) for band in bands]
    if any(band.gain is not None for band in bands):
        levels = [min(gain, *levels) - _BAND_ROOM, max(gain, *levels) + _BAND_ROOM]
    low, high = min([low, *levels]), max([high, *levels])
    step = 3.0 if high - low < 24 else 10.0
    low, high = math.floor(low / step + 0.1) * step, math.ceil(high / step - 0.1) * step
    return (low, high) if high - low > step else (low - step, high + step)


def _intended_peak(chain: Chain) -> float:
    """In dB, the most that the chain would give if it were not quantized."""
    return chain.preset.gain + sum(max((each.ideal or each).verdict.peak, 0.0) for each in chain.filters)


def _analog_trace(scene: Scene) -> list[Trace]:
    """The edited filter's prototype, if the user chose a transform or the usual one has visibly bent the curve."""
    if (design := scene.designed) is None or design.prototype is None:
        return []
    digital = Trace("", pens.MAIN, replace(scene.chain, filters=(design,)))
    analog = Trace("analog", pens.ANALOG, digital.chain, design.prototype)
    spec = design.spec
    if design.target.method.given_by != "H(s)" and spec.transform == "bilinear" and spec.prewarp:
        frequencies = np.linspace(0, scene.nyquist, 200)[1:-1]
        both = np.array([gain_at(trace, frequencies) for trace in (digital, analog)])
        if np.mean(np.ptp(np.maximum(both, both.max() - 30), axis=0) > 6) < 0.05:
            return []
    return [analog]


def _within_three_decibels(curve: Curve) -> tuple[float, float]:
    passed = curve.x[curve.y >= np.fmax.reduce(curve.y) - 3.02]
    return (float(passed[0]), float(passed[-1])) if len(passed) else (float(curve.x[0]), float(curve.x[-1]))


def _around(whole: Axis, start: float, end: float) -> Axis:
    """The part of the axis from a little before `start` to a little after `end`."""
    first, last = np.clip(whole.fraction([start, end]), 0, 1)
    margin = max((last - first) * 0.1, 1e-6)
    first, last = max(first - margin, 0.0), min(last + margin, 1.0)
    return whole.part(first, last - first)


def _finish(request: Request, chart: Chart, shown: list[Trace], curves: list[Curve], relative: bool) -> Picture:
    scene = request.scene
    target: Target | None = scene.edited.target if scene.edited else None
    keys = legend(curves)
    if target and has_mask(target):
        draw_mask(chart, target, scene.chain.preset.gain, relative)
        keys.insert(len(keys) - len(scene.overlays), MASK_KEY)
    elif target and target.spec.points and not relative:
        keys.insert(len(keys) - len(scene.overlays), _TARGET_KEY)
    chart.draw([lobes_joined(curve) if curve.pen.quiet and not relative else curve for curve in curves])
    is_band = not relative and any(band.design is scene.edited for band in bands_of(scene))
    handles = draw_edges(chart, target, with_cutoff=not is_band) if target else []

    def describe(hertz: float) -> list[Span]:
        at = np.array([min(rounded(hertz, chart.x, 2 * chart.area.width), scene.nyquist)])
        gains = np.array([gain_at(trace, at)[0] for trace in shown])
        gains = np.where(gains <= FLOOR, -np.inf, gains - (ideal_gain(target, at) if target and relative else 0))
        digits = max(2, 2 - math.floor(math.log10(chart.y.step)))
        spans = [frequency_reading(at[0]), *named_values(curves, gains.tolist(), f"{{:z.{digits}f}} dB")]
        if target and target.spec.points and not relative:
            spans.append(Span(f"target: {ideal_gain(target, at)[0] + scene.chain.preset.gain:z.2f} dB", Ink.TARGET))
        return spans

    caption = None
    if curves[0].y.max() <= FLOOR:
        caption = Span("The gain is zero at every frequency", Ink.ALERT)
    elif not scene.chain.stable:
        caption = Span("Unstable: it never settles to this curve", Ink.ALERT)
    elif relative and target and target.band == "differentiator":
        caption = Span("Gain relative to an ideal differentiator")
    elif relative and target and target.spec.points:
        caption = Span("Gain relative to the target")
    elif target and "sections" in target.method.keys:
        caption = Span("To edit the bands by hand, set Method to Biquad")
    elif handles:
        names = ", ".join(dict.fromkeys(f"{handle.name[0].upper()} {handle.name}" for handle in handles))
        caption = Span(f"Drag an edge: {names}")
    picture = charted(request, chart, describe, legend=keys, caption=caption, focus=first_edge(scene))
    return replace(picture, handles=handles)
