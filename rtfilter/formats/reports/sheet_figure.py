"""The panels of the plot sheet. Each signal path has its curves: all its filters, with the preset's gain."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Circle
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from rtfilter.analysis.achieved import achieved_phrases, is_silent
from rtfilter.analysis.naming import channels_name, filter_name, size_name
from rtfilter.analysis.phase import chain_group_delay, chain_phase
from rtfilter.analysis.response import chain_response, decibels, dense_response
from rtfilter.analysis.roots import MAX_ROOT_TAPS, poles_and_zeros
from rtfilter.analysis.target_curve import curve_level
from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.chain import Chain, Complexes, Filter, Floats
from rtfilter.formats.exporters.linear import title
from rtfilter.spec.limits import MAX_TAPS
from rtfilter.spec.methods import RAW
from rtfilter.spec.units import format_hertz

_A4_INCHES = (8.27, 11.69)
_POINTS = 2000
_MOST_LOBE_POINTS = 8000
_MOST_STEMS = 100
_MOST_CAPTIONS = 6
_FARTHEST_ROOT = 3.0
_HIGHEST_RISE = 40  # dB shown above the ideal peak, when rounding has put a pole on the circle
_PASSING = 20  # dB under the peak, within which the delay is worth reading
_Style = dict[str, Any]
_COLOURS = ("#1f5fa8", "#d9730d", "#2b8a3e", "#8a3ab9", "#0c8599", "#8c564b", "#d6336c", "#7a7a00")
_WANTED: _Style = {"color": "#000000", "linewidth": 1.0, "linestyle": ":", "label": "Curve asked for"}
_IDEAL: _Style = {"color": "#555555", "linewidth": 1.0, "linestyle": "--", "label": "Before quantizing"}
_MASK: _Style = {
    "facecolor": "#fbeeec",
    "edgecolor": "#d98c83",
    "hatch": "//",
    "linewidth": 0.6,
    "label": "Outside the tolerances",
}


class _Path(NamedTuple):
    """The filters that some channels run. `name` is empty if all channels run the same."""

    chain: Chain
    name: str
    style: _Style


def _paths(chain: Chain) -> list[_Path]:
    found, paths = chain.signal_paths(), []
    for place, (channels, path) in enumerate(found):
        # The last line is the thinnest, so that it does not hide one that it coincides with.
        style = {"color": _COLOURS[place % len(_COLOURS)], "linewidth": 1.3 + 0.7 * min(len(found) - 1 - place, 1)}
        paths.append(_Path(path, channels_name(channels).capitalize() if len(found) > 1 else "", style))
    return paths


def draw_sheet(chain: Chain) -> Figure:
    figure = Figure(figsize=_A4_INCHES, layout=ConstrainedLayoutEngine(rect=(0.03, 0.02, 0.93, 0.96)))
    panels = figure.subplot_mosaic("TT;MM;PH;DZ;II", height_ratios=[0.01, 1.3, 1, 1, 0.8])
    figure.suptitle(textwrap.shorten(title(chain)[:200], 70) or "Filter", size=14, weight="bold", parse_math=False)
    panels["T"].set_axis_off()
    panels["T"].set_title("\n".join(_captions(chain)), loc="left", size=9, linespacing=1.5, parse_math=False)
    paths = _paths(chain)
    passing = [path for path in paths if not any(map(is_silent, path.chain.filters))]
    if passing:
        axis = _FrequencyAxis(chain, passing)
        _magnitude(panels["M"], chain, axis)
        _passband(panels["P"], axis)
        _phase(panels["H"], axis)
        _group_delay(panels["D"], chain, axis)
    else:
        for name in "MPHD":
            panels[name].set_axis_off()
        panels["M"].text(0.5, 0.5, "Nothing passes.", ha="center", size=12)
    _pole_zero_plot(panels["Z"], paths)
    _impulse(panels["I"], paths)
    for panel in panels.values():
        panel.grid(linewidth=0.4, alpha=0.5)
    return figure


def _caption(each: Filter) -> str:
    parts = [filter_name(each.spec), size_name(each), " and ".join(map(format_hertz, each.target.cutoff))]
    verdict = each.verdict
    outcome = {True: ": meets its tolerances", False: ": MISSES its tolerances", None: ""}[verdict.meets]
    return ", ".join(filter(None, [*parts, *achieved_phrases(each)])) + (outcome if verdict.stable else ": UNSTABLE")


def _captions(chain: Chain) -> list[str]:
    facts = [f"Sample rate {format_hertz(chain.sample_rate)}", f"gain {chain.preset.gain:g} dB"]
    for word in ("coefficient", "signal", "arithmetic"):
        bits = getattr(chain.quantization, f"{word}_bits")
        facts += [f"{bits} {word} bits"] if bits else []
    lines = [f"{number}. {_caption(each)}" for number, each in chain.numbered()]
    if len(lines) > _MOST_CAPTIONS:
        lines[_MOST_CAPTIONS - 1 :] = [f"and {len(lines) - _MOST_CAPTIONS + 1} more filters"]
    return [", ".join(facts), *lines]


class _FrequencyAxis:
    """The frequencies that every panel draws: on a linear scale, unless that squeezes a band edge against 0 Hz."""

    def __init__(self, chain: Chain, paths: list[_Path]) -> None:
        top = chain.sample_rate / 2
        targets = [each.target for each in chain.filters]
        edges = [edge for target in targets for edge in (*target.cutoff, *target.passband, *target.stopband) if edge]
        raw = any(each.target.method.given_by in RAW and not 0 < each.order < 256 for each in chain.filters)
        curved = any(target.spec.points for target in targets)
        self._logarithmic = min(edges, default=top) < top / 20 or (raw and not edges) or curved
        self._span = (min(min(edges, default=top) / 5, top / 1000) if self._logarithmic else 0.0), top
        grids = [(np.geomspace if self._logarithmic else np.linspace)(*self._span, _POINTS), np.array(edges)]
        for each in chain.filters:
            lobes = dense_response(each, chain.sample_rate)[0]
            grids.append(lobes[:: math.ceil(len(lobes) * len(chain.filters) / _MOST_LOBE_POINTS)])
        self.frequencies: Floats = np.unique(np.concatenate(grids).clip(*self._span))
        self.paths = paths
        self.gains = np.array([decibels(chain_response(path.chain, self.frequencies)) for path in paths])
        if not chain.stable:
            ideal = max(decibels(chain_response(path.chain.ideal, self.frequencies)).max() for path in paths)
            self.gains = np.minimum(self.gains, ideal + _HIGHEST_RISE)
        self.below_peak: Floats = self.gains.max(axis=1, keepdims=True) - self.gains  # dB, for each path

    def label(self, panel: Axes, name: str, unit: str, span: tuple[float, float] | None = None) -> None:
        low, high = span or self._span
        if self._logarithmic and high > 10 * max(low, self._span[0]):
            panel.set_xscale("log")
            panel.xaxis.set_minor_formatter(NullFormatter())
            low = max(low, self._span[0])
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        panel.xaxis.set_major_formatter(EngFormatter(sep=""))
        panel.set(title=name, xlabel="Frequency (Hz)", ylabel=unit, xlim=(low, high))


def _plot(panel: Axes, axis: _FrequencyAxis, curve: Callable[[Chain], Floats]) -> Floats:
    """Draws each path's curve, over that of the ideal one if its coefficients are rounded, and returns them as rows."""
    rows = []
    for chain, name, style in axis.paths:
        rows.append(curve(chain))
        rounded = bool(chain.quantization.coefficient_bits and chain.filters)
        if rounded:
            panel.plot(axis.frequencies, curve(chain.ideal), **_IDEAL)
        panel.plot(axis.frequencies, rows[-1], label=name or ("Quantized" if rounded else None), **style)
    return np.array(rows)


def _gain_panel(panel: Axes, axis: _FrequencyAxis, bottom: float, top: float) -> None:
    _plot(panel, axis, lambda each: decibels(chain_response(each, axis.frequencies)))
    for path in axis.paths:
        own = {"facecolor": "none", "edgecolor": path.style["color"], "alpha": 0.4}
        mask = _MASK | own | {"label": f"{path.name}: outside the tolerances"} if path.name else _MASK
        for each in path.chain.filters:
            others = replace(path.chain, filters=tuple(other for other in path.chain.filters if other is not each))
            _draw_spec(panel, each, others, axis.frequencies, (bottom, top), mask)
    panel.set_ylim(bottom, top)


def _draw_spec(
    panel: Axes, each: Filter, others: Chain, frequencies: Floats, span: tuple[float, float], mask: _Style
) -> None:
    """Draws a filter's tolerance mask or its curve. Both follow the gain of the other filters on its channel."""
    if each.spec.points:
        wanted = curve_level(each.spec.points, frequencies) + decibels(chain_response(others, frequencies))
        panel.plot(frequencies, wanted, **_WANTED)
    for region in (region for region in each.target.regions if region.ceiling):
        inside = frequencies[(frequencies > region.start) & (frequencies < region.end)]
        band = np.concatenate([[region.start], inside, [region.end]])
        scale = abs(chain_response(others, band))
        if each.target.band == "differentiator" and region.level:
            scale *= math.tau * band / each.sample_rate
        for limit, border in zip((region.floor, region.ceiling), span, strict=True):
            if limit:
                panel.fill_between(band, decibels(limit * scale).clip(*span), border, **mask)


def _magnitude(panel: Axes, chain: Chain, axis: _FrequencyAxis) -> None:
    peak = axis.gains.max()
    depth = max((each.target.attenuation or 0 for each in chain.filters), default=0)
    bottom = axis.gains.max(axis=1).min() - depth - 30 if depth else max(axis.gains.min() - 3, peak - 120)
    _gain_panel(panel, axis, bottom, peak + max(3, (peak - bottom) / 12))
    axis.label(panel, "Magnitude", "dB")
    handles, labels = panel.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        place: _Style = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        panel.legend(entries.values(), entries, ncols=4, frameon=False, fontsize=8, **place)
        panel.set_title("")
        panel.set_title("Magnitude", loc="right")


def _passband(panel: Axes, axis: _FrequencyAxis) -> None:
    frequencies, inside = axis.frequencies, np.zeros(axis.gains.shape, dtype=bool)
    for row, path, below_peak in zip(inside, axis.paths, axis.below_peak, strict=True):
        for region in (region for each in path.chain.filters for region in each.target.regions if region.level):
            row |= (frequencies >= region.start) & (frequencies <= region.end)
        row &= below_peak < 2 * _PASSING
        if row.sum() < 2:
            row[:] = below_peak <= 3.02
    low, high = axis.gains[inside].min(), axis.gains[inside].max()
    ripples = (each.target.ripple or 0 for path in axis.paths for each in path.chain.filters)
    margin = max(high - low, *ripples, 1e-3) / 2
    _gain_panel(panel, axis, low - margin, high + margin)
    first, last = frequencies[inside.any(axis=0)][[0, -1]]
    axis.label(panel, "Passband", "dB", (first * 0.9, min(last * 1.1, frequencies[-1])) if last > first else None)


def _phase(panel: Axes, axis: _FrequencyAxis) -> None:
    _plot(panel, axis, lambda each: chain_phase(each, axis.frequencies))
    axis.label(panel, "Phase", "Degrees")


def _group_delay(panel: Axes, chain: Chain, axis: _FrequencyAxis) -> None:
    period = 1000 / chain.sample_rate
    delay = _plot(panel, axis, lambda each: chain_group_delay(each, axis.frequencies))
    passing = delay[(axis.below_peak <= _PASSING) & np.isfinite(delay)]
    low, high = passing.min(initial=0), passing.max(initial=period)
    panel.set_ylim(low - (high - low) / 20, high + (high - low) / 5)
    axis.label(panel, "Group delay", "ms")
    samples = panel.secondary_yaxis(
        "right", functions=(lambda ms: np.divide(ms, period), lambda n: np.multiply(n, period))
    )
    samples.set_ylabel("Samples")


def _impulse(panel: Axes, paths: list[_Path]) -> None:
    responses = [_visible_response(path.chain) for path in paths]
    for response, path in zip(responses, paths, strict=True):
        if max(map(len, responses)) <= _MOST_STEMS:
            panel.vlines(np.arange(len(response)), 0, response, **path.style)
            panel.plot(response, "o", markersize=3, **path.style)
        else:
            shown = _outline(response)
            panel.plot(shown, response[shown], **path.style)
    panel.locator_params("x", integer=True, min_n_ticks=1)
    panel.set(title="Impulse response", xlabel="Sample", ylabel="Amplitude")


def _visible_response(chain: Chain) -> Floats:
    taps = sum(each.order for each in chain.filters if each.taps is not None)
    response = chain_impulse_response(chain, None if taps < MAX_TAPS else taps + MAX_TAPS // 8)
    if all(each.sos is None for each in chain.filters):
        return response[: taps + 1]
    visible = np.flatnonzero(abs(response) > abs(response).max() / 500)
    return response[: max(visible.max(initial=0) + 1, 32)]


def _outline(values: Floats) -> np.ndarray:
    """The places of the lowest and the highest value in each column of the page."""
    step = math.ceil(len(values) / _POINTS)
    columns = np.pad(values, (0, -len(values) % step), "edge").reshape(-1, step)
    return np.unique(np.arange(0, len(values), step) + np.array([columns.argmin(axis=1), columns.argmax(axis=1)]))


def _pole_zero_plot(panel: Axes, paths: list[_Path]) -> None:
    filters = dict.fromkeys(each for path in paths for each in path.chain.filters)
    found = {each: poles_and_zeros(each) for each in filters}
    sizes = np.abs(np.concatenate([np.zeros(0), *(side for each in found.values() for side in each)]))
    extent = 1.15 * sizes[sizes <= _FARTHEST_ROOT].max(initial=1)
    panel.add_patch(Circle((0, 0), 1, fill=False, color="#888888", linewidth=0.8))
    for row, (chain, name, style) in enumerate(paths):
        poles, zeros = (np.concatenate([[], *(found[each][side] for each in chain.filters)]) for side in (0, 1))
        _mark(panel, zeros, "o", style["color"], row)
        _mark(panel, poles, "x", style["color"] if name else "#b3261e", row)
    remark = ""
    if any(each.taps is not None and len(each.taps) > MAX_ROOT_TAPS and not each.is_pure_delay for each in filters):
        remark = f"\nno zeros are shown for over {MAX_ROOT_TAPS} taps"
    elif hidden := np.count_nonzero(sizes > extent):
        remark = f"\n{hidden} beyond the frame"
    panel.set(title="Poles (×) and zeros (○)", xlabel=f"Real part{remark}", ylabel="Imaginary part", aspect="equal")
    panel.set(xlim=(-extent, extent), ylim=(-extent, extent))


def _mark(panel: Axes, roots: Complexes, marker: str, colour: str, row: int) -> None:
    """Marks roots in the z-plane. A repeated root is drawn once, with its multiplicity in the path's own `row`."""
    places, counts = np.unique(roots.round(7), return_counts=True)
    panel.plot(places.real, places.imag, marker, color=colour, fillstyle="none", markersize=5)
    for place, count in zip(places[counts > 1], counts[counts > 1], strict=True):
        panel.annotate(
            str(count), (place.real, place.imag), (4, 4 + 7 * row), textcoords="offset points", color=colour, size=7
        )
