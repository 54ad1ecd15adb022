"""Telling, from the response that it reaches, that an FIR filter is too short for its cutoff or its edges."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rtfilter.analysis.response import gain_text
from rtfilter.chain import Floats, Note
from rtfilter.design.fir.amplitude import Amplitude
from rtfilter.design.fir.bands import has_all_edges, has_all_tolerances, hertz_text
from rtfilter.design.fir.desired_response import Band, DesiredResponse
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz

_POOR = 0.1  # of the passband's gain: a stopband under 20 dB deep, or a passband about 1 dB out
_SETTLED = 0.8  # of the way from a cutoff to the middle of the narrower band beside it
_ESTIMATE_MARGIN = 1.2
_AMPLE_SPAN = 8 * math.pi  # a transition's width times the length, at which even a rectangular window is not poor


def shortfall_note(target: Target, desired: DesiredResponse, taps: Floats, span: float) -> Note | None:
    """A note if linear-phase taps are far from what was asked. `span` is the method's transition times its length."""
    if not (target.cutoff or target.regions):
        return None  # the filter was to cover as much as its length allows
    aim = _judged(target, desired)
    if len(taps) * aim.narrowest(len(taps)) > _ESTIMATE_MARGIN * max(span, _AMPLE_SPAN):
        return None  # whatever such a filter lacks, it is not length
    amplitude = Amplitude(taps, desired.antisymmetric)
    top = aim.top.level * (aim.top.end if aim.sloped else 1)
    worst: dict[bool, tuple[float, str]] = {}
    for band in aim.bands:
        relative = aim.sloped and band.level > 0
        omegas, gains = amplitude.extrema(band.start, band.end, relative)
        errors = np.abs(gains - band.level)
        excess = float((errors * (omegas if relative else 1)).max()) / (_POOR * top)
        if given := band.level * (target.pass_deviation or 0) if band.level else target.stop_deviation:
            excess = min(excess, float(errors.max()) / given)
        if excess > worst.get(band.level > 0, (1 + 1e-6, ""))[0]:
            worst[band.level > 0] = excess, _reached(target, band, gains, relative)
    if not worst:
        return None
    reached = "; ".join(text for _, text in worst.values())
    count = f"{len(taps)} taps are" if len(taps) > 1 else "1 tap is"
    cure = enough_taps(target, desired, span, len(taps))
    return Note("poor", f"{count} too few for {_asked(target)}: {reached}. {cure[0].upper()}{cure[1:]}.")


def enough_taps(target: Target, desired: DesiredResponse, span: float, length: int) -> str:
    """About how many taps would do, in words."""
    exact = has_all_tolerances(target) and not _by_cutoff(target)
    width = _judged(target, desired).narrowest(length)
    span = _ESTIMATE_MARGIN * span if exact else max(span, _AMPLE_SPAN)
    count = taps_advice(target, max(span / width, _ESTIMATE_MARGIN * length + 1), desired)
    return count + (
        "; leave out taps to get the fewest that meet the tolerances" if exact and not target.cutoff else ""
    )


def taps_advice(target: Target, needed: float, desired: DesiredResponse | None = None) -> str:
    step = 10 ** max(math.floor(math.log10(needed)) - 1, 0)
    count = step * math.ceil(needed / step)
    if count >= target.method.max_taps:
        return f"it would take about {count} taps, past the limit of {target.method.max_taps}, so use an IIR method"
    return f"about {count + (desired is not None and not desired.allows(count))} taps would do"


def _by_cutoff(target: Target) -> bool:
    """Whether the cutoff places the filter, and not the band edges."""
    return bool(target.cutoff) and not (has_all_edges(target) and target.method.given_by == "edges")


def _judged(target: Target, desired: DesiredResponse) -> DesiredResponse:
    """Where the response should have settled: in the spec's bands or, given only a cutoff, well away from it."""
    if not _by_cutoff(target):
        return desired

    def half_width(band: Band) -> float:
        """A band that reaches 0 or π goes on into its mirror image."""
        return (band.end - band.start) / (1 if band.start == 0 or band.end == math.pi else 2)

    margins = [0.0, *(_SETTLED * min(map(half_width, pair)) for pair in pairwise(desired.ideal)), 0.0]
    if desired.antisymmetric:  # its response at π depends on the length's parity alone
        margins[-1] = _SETTLED * half_width(desired.ideal[-1]) / 2 * (desired.ideal[-1].level > 0)
    bands = zip(desired.ideal, pairwise(margins), strict=True)
    return replace(desired, bands=tuple(Band(b.start + low, b.end - high, b.level) for b, (low, high) in bands))


def _asked(target: Target) -> str:
    if not _by_cutoff(target):
        return "these band edges"
    return ("cutoffs of " if len(target.cutoff) > 1 else "a cutoff of ") + " and ".join(
        map(format_hertz, target.cutoff)
    )


def _reached(target: Target, band: Band, gains: Floats, relative: bool) -> str:
    where = f"from {hertz_text(target, band.start)} to {hertz_text(target, band.end)}"
    high = gain_text(np.abs(gains).max())
    if not band.level:
        return f"{where}, which should be stopped, the gain reaches {high}"
    low = gain_text(np.abs(gains).min() if gains.min() * gains.max() > 0 else 0.0)
    level = f"is {high}" if low == high else f"runs from {low} to {high}"
    return f"{where}, which should pass, the gain {level}" + (" against the ideal slope" if relative else "")
