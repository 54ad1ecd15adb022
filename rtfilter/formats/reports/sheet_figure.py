"""The panels of the plot sheet. Curves are those of the whole chain, with the preset's gain."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Circle
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from rtfilter.analysis.naming import filter_name
from rtfilter.analysis.phase import chain_group_delay, chain_phase
from rtfilter.analysis.response import chain_response, decibels, dense_response
from rtfilter.analysis.roots import MAX_ROOT_TAPS, poles_and_zeros
from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.chain import Chain, Complexes, Filter, Floats
from rtfilter.formats.exporters.linear import title
from rtfilter.spec.methods import RAW
from rtfilter.spec.target import Region, Target
from rtfilter.spec.units import format_hertz

_A4_INCHES = (8.27, 11.69)
_POINTS = 2000
_MOST_LOBE_POINTS = 8000
_MOST_STEMS = 100
_MOST_CAPTIONS = 6
_FARTHEST_ROOT = 3.0
_PASSING = 20  # dB under the peak, within which the delay is worth reading
_Style = dict[str, Any]
_CURVE: _Style = {"color": "#1f5fa8", "linewidth": 1.3}
_IDEAL: _Style = {"color": "#555555", "linewidth": 1.0, "linestyle": "--", "label": "Before quantizing"}
_MASK: _Style = {"facecolor": "#fbeeec", "edgecolor": "#d98c83", "hatch": "//", "linewidth": 0.6}


def draw_sheet(chain: Chain) -> Figure:
    figure = Figure(figsize=_A4_INCHES, layout=ConstrainedLayoutEngine(rect=(0.03, 0.02, 0.93, 0.96)))
    panels = figure.subplot_mosaic("TT;MM;PH;DZ;II", height_ratios=[0.01, 1.3, 1, 1, 0.8])
    figure.suptitle(textwrap.shorten(title(chain)[:200], 70) or "Filter", size=14, weight="bold", parse_math=False)
    panels["T"].set_axis_off()
    panels["T"].set_title("\n".join(_captions(chain)), loc="left", size=9, linespacing=1.5, parse_math=False)
    axis = _FrequencyAxis(chain)
    _magnitude(panels["M"], chain, axis)
    _passband(panels["P"], chain, axis)
    _phase(panels["H"], chain, axis)
    _group_delay(panels["D"], chain, axis)
    _pole_zero_plot(panels["Z"], chain)
    _impulse(panels["I"], chain)
    for panel in panels.values():
        panel.grid(linewidth=0.4, alpha=0.5)
    return figure


def _caption(each: Filter) -> str:
    size = f"order {each.order}" if each.taps is None else f"{len(each.taps)} taps"
    parts = [filter_name(each.spec), size]
    parts += [" and ".join(map(format_hertz, each.target.cutoff))] if each.target.cutoff else []
    verdict = each.verdict
    parts += [] if verdict.ripple is None else [f"ripple {verdict.ripple:.3g} dB"]
    parts += [] if verdict.attenuation is None else [f"attenuation {verdict.attenuation:.1f} dB"]
    outcome = {True: ": meets its tolerances", False: ": MISSES its tolerances", None: ""}[verdict.meets]
    return ", ".join(parts) + (outcome if verdict.stable else ": UNSTABLE")


def _captions(chain: Chain) -> list[str]:
    facts = [f"Sample rate {format_hertz(chain.sample_rate)}", f"gain {chain.preset.gain:g} dB"]
    for word in ("coefficient", "signal", "arithmetic"):
        bits = getattr(chain.quantization, f"{word}_bits")
        facts += [f"{bits} {word} bits"] if bits else []
    lines = [f"{number}. {_caption(each)}" for number, each in enumerate(chain.filters, 1)]
    if len(lines) > _MOST_CAPTIONS:
        lines[_MOST_CAPTIONS - 1 :] = [f"and {len(lines) - _MOST_CAPTIONS + 1} more filters"]
    return [", ".join(facts), *lines]


class _FrequencyAxis:
    """The frequencies that every panel draws: on a linear scale, unless that squeezes a band edge against 0 Hz."""

    def __init__(self, chain: Chain) -> None:
        top = chain.sample_rate / 2
        targets = [each.target for each in chain.filters]
        edges = [edge for target in targets for edge in (*target.cutoff, *target.passband, *target.stopband) if edge]
        raw = any(each.target.method.given_by in RAW and not 0 < each.order < 256 for each in chain.filters)
        self._logarithmic = min(edges, default=top) < top / 20 or (raw and not edges)
        self._span = (min(min(edges, default=top) / 5, top / 1000) if self._logarithmic else 0.0), top
        grids = [(np.geomspace if self._logarithmic else np.linspace)(*self._span, _POINTS), np.array(edges)]
        for each in chain.filters:
            lobes = dense_response(each, chain.sample_rate)[0]
            grids.append(lobes[:: math.ceil(len(lobes) * len(chain.filters) / _MOST_LOBE_POINTS)])
        self.frequencies: Floats = np.unique(np.concatenate(grids).clip(*self._span))
        self.gain = decibels(chain_response(chain, self.frequencies))

    def label(self, panel: Axes, name: str, unit: str, span: tuple[float, float] | None = None) -> None:
        low, high = span or self._span
        if self._logarithmic and high > 10 * max(low, self._span[0]):
            panel.set_xscale("log")
            panel.xaxis.set_minor_formatter(NullFormatter())
            low = max(low, self._span[0])
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        panel.xaxis.set_major_formatter(EngFormatter(sep=""))
        panel.set(title=name, xlabel="Frequency (Hz)", ylabel=unit, xlim=(low, high))


def _plot(panel: Axes, chain: Chain, frequencies: Floats, curve: Callable[[Chain], Floats]) -> Floats:
    """Draws the curve of the chain, over that of the ideal one if its coefficients are rounded."""
    values = curve(chain)
    rounded = bool(chain.quantization.coefficient_bits and chain.filters)
    if rounded:
        panel.plot(frequencies, curve(chain.ideal), **_IDEAL)
    panel.plot(frequencies, values, label="Quantized" if rounded else None, **_CURVE)
    return values


def _mask_regions(chain: Chain) -> list[tuple[Target, Region]]:
    return [(each.target, region) for each in chain.filters for region in each.target.regions if region.ceiling]


def _gain_panel(panel: Axes, chain: Chain, axis: _FrequencyAxis, bottom: float, top: float) -> None:
    """Draws the magnitude and each filter's tolerance mask, which follows the gain of the rest of the chain."""
    _plot(panel, chain, axis.frequencies, lambda each: decibels(chain_response(each, axis.frequencies)))
    label = "Outside the tolerances"
    for target, region in _mask_regions(chain):
        inside = axis.frequencies[(axis.frequencies > region.start) & (axis.frequencies < region.end)]
        band = np.concatenate([[region.start], inside, [region.end]])
        others = replace(chain, filters=tuple(each for each in chain.filters if each.target is not target))
        scale = abs(chain_response(others, band))
        if target.band == "differentiator" and region.level:
            scale *= math.tau * band / chain.sample_rate
        for limit, border in ((region.ceiling, top), (region.floor, bottom)):
            if limit:
                panel.fill_between(band, decibels(limit * scale).clip(bottom, top), border, label=label, **_MASK)
                label = ""
    panel.set_ylim(bottom, top)


def _magnitude(panel: Axes, chain: Chain, axis: _FrequencyAxis) -> None:
    peak = axis.gain.max()
    depth = max((each.target.attenuation or 0 for each in chain.filters), default=0)
    bottom = peak - depth - 30 if depth else max(axis.gain.min() - 3, peak - 120)
    _gain_panel(panel, chain, axis, bottom, peak + max(3, (peak - bottom) / 12))
    axis.label(panel, "Magnitude", "dB")
    if any(panel.get_legend_handles_labels()):
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0, fontsize=8)
        panel.set_title("")
        panel.set_title("Magnitude", loc="right")


def _passband(panel: Axes, chain: Chain, axis: _FrequencyAxis) -> None:
    frequencies = axis.frequencies
    inside = np.zeros(len(frequencies), dtype=bool)
    for region in (region for each in chain.filters for region in each.target.regions if region.level):
        inside |= (frequencies >= region.start) & (frequencies <= region.end)
    inside &= axis.gain > axis.gain.max() - 2 * _PASSING
    if inside.sum() < 2:
        inside = axis.gain >= axis.gain.max() - 3.02
    low, high = axis.gain[inside].min(), axis.gain[inside].max()
    margin = max(high - low, *(each.target.ripple or 0 for each in chain.filters), 1e-3) / 2
    _gain_panel(panel, chain, axis, low - margin, high + margin)
    first, last = frequencies[inside][[0, -1]]
    axis.label(panel, "Passband", "dB", (first * 0.9, min(last * 1.1, frequencies[-1])) if last > first else None)


def _phase(panel: Axes, chain: Chain, axis: _FrequencyAxis) -> None:
    _plot(panel, chain, axis.frequencies, lambda each: chain_phase(each, axis.frequencies))
    axis.label(panel, "Phase", "Degrees")


def _group_delay(panel: Axes, chain: Chain, axis: _FrequencyAxis) -> None:
    period = 1000 / chain.sample_rate
    delay = _plot(panel, chain, axis.frequencies, lambda each: chain_group_delay(each, axis.frequencies))
    passing = delay[(axis.gain >= axis.gain.max() - _PASSING) & np.isfinite(delay)]
    low, high = passing.min(initial=0), passing.max(initial=period)
    panel.set_ylim(low - (high - low) / 20, high + (high - low) / 5)
    axis.label(panel, "Group delay", "ms")
    samples = panel.secondary_yaxis(
        "right", functions=(lambda ms: np.divide(ms, period), lambda n: np.multiply(n, period))
    )
    samples.set_ylabel("Samples")


def _impulse(panel: Axes, chain: Chain) -> None:
    response = chain_impulse_response(chain)
    if any(each.sos is not None for each in chain.filters):
        visible = np.flatnonzero(abs(response) > abs(response).max() / 500)
        response = response[: max(visible.max(initial=0) + 1, 32)]
    if len(response) <= _MOST_STEMS:
        panel.vlines(np.arange(len(response)), 0, response, **_CURVE)
        panel.plot(response, "o", markersize=3, **_CURVE)
    else:
        panel.plot(response, **_CURVE)
    panel.locator_params("x", integer=True, min_n_ticks=1)
    panel.set(title="Impulse response", xlabel="Sample", ylabel="Amplitude")


def _pole_zero_plot(panel: Axes, chain: Chain) -> None:
    found = [poles_and_zeros(each) for each in chain.filters]
    poles, zeros = (np.concatenate([np.zeros(0, complex), *(each[side] for each in found)]) for side in (0, 1))
    sizes = abs(np.concatenate([poles, zeros]))
    extent = 1.15 * sizes[sizes <= _FARTHEST_ROOT].max(initial=1)
    panel.add_patch(Circle((0, 0), 1, fill=False, color="#888888", linewidth=0.8))
    _mark(panel, zeros, "o", "#1f5fa8")
    _mark(panel, poles, "x", "#b3261e")
    remark = ""
    if any(each.taps is not None and len(each.taps) > MAX_ROOT_TAPS for each in chain.filters):
        remark = f"\nno zeros are shown for over {MAX_ROOT_TAPS} taps"
    elif hidden := np.count_nonzero(sizes > extent):
        remark = f"\n{hidden} beyond the frame"
    panel.set(title="Poles (×) and zeros (○)", xlabel=f"Real part{remark}", ylabel="Imaginary part", aspect="equal")
    panel.set(xlim=(-extent, extent), ylim=(-extent, extent))


def _mark(panel: Axes, roots: Complexes, marker: str, colour: str) -> None:
    """Marks roots in the z-plane. A repeated root is drawn once, with its multiplicity."""
    places, counts = np.unique(roots.round(7), return_counts=True)
    panel.plot(places.real, places.imag, marker, color=colour, fillstyle="none", markersize=5)
    for place, count in zip(places[counts > 1], counts[counts > 1], strict=True):
        panel.annotate(str(count), (place.real, place.imag), (4, 4), textcoords="offset points", color=colour, size=7)
