"""The one judge of whether a filter meets its tolerances."""

import math
from collections.abc import Iterator

from rtfilter.analysis.extremes import Extremes, extremes
from rtfilter.analysis.response import decibels, is_null
from rtfilter.analysis.roots import sections_are_stable
from rtfilter.analysis.target_curve import allowed_ripple, curve_error
from rtfilter.chain import Design, Verdict
from rtfilter.spec.target import Region, Target
from rtfilter.spec.units import format_hertz

# How far past a limit, in dB, still counts as on it. A classical IIR design touches its limits exactly, so the least
# rounding of its coefficients crosses them: with no allowance, no word length would ever meet the spec.
_FIR_ALLOWANCE = 1e-7
_IIR_ALLOWANCE = 1e-4
QUANTIZED_IIR_ALLOWANCE = 0.005
_MOST_OF_THE_RIPPLE = 0.01


class LevelMiss(str):
    """The sentence for a gain that is past a limit of its own, with that figure and its limit for a table."""

    label: str
    figure: str


def judge(design: Design, target: Target, *, quantized: bool = False, stable: bool | None = None) -> Verdict:
    """Measure every band at its exact edges and its true peaks, and check that nothing rises above the passband.

    `stable` is for a caller who knows better than the sections do, because they only stand for another structure.
    """
    if stable is None:
        stable = design.sos is None or sections_are_stable(design.sos)
    allowance = _FIR_ALLOWANCE if design.sos is None else QUANTIZED_IIR_ALLOWANCE if quantized else _IIR_ALLOWANCE
    found = extremes(design, target)
    bands = list(zip(target.regions, found.lowest, found.highest, strict=True))
    ripples = [_level(high) - _level(low) for region, low, high in bands if region.level]
    depths = [-_level(high) for region, _, high in bands if not region.level]
    judged = any(region.ceiling is not None for region in target.regions)
    # An IIR passband in percent ends at a gain of 1. In dB it is only peak to peak, and may lie across that gain.
    floating = design.sos is not None and isinstance(target.spec.ripple, float)
    misses = tuple(_misses(target, found, allowance, floating)) if stable else ("The filter is unstable.",)
    if stable and misses and is_null(found.peak):
        misses = ("Nothing passes.",)
    if target.spec.points:
        return _against_curve(design, target, allowance, _level(found.peak), stable)
    return Verdict(
        meets=not misses if judged else None,
        ripple=max(ripples, default=None),
        attenuation=min(depths, default=None),
        peak=_level(found.peak),
        stable=stable,
        misses=misses if judged else (),
    )


def _against_curve(design: Design, target: Target, allowance: float, peak: float, stable: bool) -> Verdict:
    """A curve has no bands. Its ripple is the width, centred on the curve, that holds the response."""
    error, allowed = curve_error(design, target), allowed_ripple(target)
    misses: tuple[str, ...] = ()
    if allowed is not None and not stable:
        misses = ("The filter is unstable.",)
    elif allowed is not None and error.worst > allowed / 2 + allowance:
        distance, limit = _apart(error.worst, allowed / 2)
        where = format_hertz(error.frequency, 3)
        misses = (f"The response is {distance} from the curve at {where}, past its limit of ±{limit}.",)
    return Verdict(None if allowed is None else not misses, 2 * error.worst, None, peak, stable, misses)


def _level(gain: float) -> float:
    return float(decibels(gain))


def decimals_apart(achieved: float, allowed: float) -> int:
    """As many decimals as it takes to tell two levels apart, and at least two."""
    return max(2, math.ceil(-math.log10(abs(achieved - allowed) + 1e-12)))


def _apart(achieved: float, allowed: float) -> tuple[str, str]:
    decimals = decimals_apart(achieved, allowed)
    return "zero" if is_null(10 ** (achieved / 20)) else f"{achieved:z.{decimals}f} dB", f"{allowed:z.{decimals}f} dB"


def _level_miss(label: str, sentence: str, achieved: float, allowed: float) -> LevelMiss:
    levels = _apart(achieved, allowed)
    miss = LevelMiss(sentence.format(*levels))
    miss.label, miss.figure = label, f"{levels[0]} (allowed {'up' if achieved > allowed else 'down'} to {levels[1]})"
    return miss


def _name(region: Region, target: Target) -> str:
    kind = "passband" if region.level else "stopband"
    if sum(bool(other.level) == bool(region.level) for other in target.regions) == 1:
        return f"The {kind}"
    return f"The {kind} from {format_hertz(region.start)} to {format_hertz(region.end)}"


def _misses(target: Target, found: Extremes, allowance: float, floating: bool) -> Iterator[str]:
    pass_allowance = min(allowance, _MOST_OF_THE_RIPPLE * (target.ripple or 0.0))
    for region, low, high in zip(target.regions, found.lowest, found.highest, strict=True):
        if region.floor is None or region.ceiling is None:
            continue
        name, floor, ceiling = _name(region, target), _level(region.floor), _level(region.ceiling)
        if not region.level:
            if _level(high) > ceiling + allowance:
                yield "{} is only {} down, not {}.".format(name, *_apart(-_level(high), -ceiling))
            continue
        lowest, highest, width = _level(low), _level(high), ceiling - floor
        ceiling += width * floating
        if lowest < floor - pass_allowance:
            yield _level_miss("Passband low", name + " falls to {}, below its limit of {}.", lowest, floor)
        elif floating and highest - lowest > width + pass_allowance:
            yield "{} varies by {}, not {}.".format(name, *_apart(highest - lowest, width))
        elif highest > ceiling + pass_allowance:
            yield _level_miss("Passband high", name + " rises to {}, above its limit of {}.", highest, ceiling)
    limit = _highest_allowed(target)
    if limit is not None and _level(found.peak) > _level(max(limit, *found.highest)) + pass_allowance:
        sentence = "Outside the bands the gain rises to {}, above the passband's {}."
        yield _level_miss("Peak gain", sentence, _level(found.peak), _level(limit))


def _highest_allowed(target: Target) -> float | None:
    ceilings = [region.ceiling for region in target.regions if region.level and region.ceiling is not None]
    if not ceilings:
        return None
    if target.band == "differentiator":  # its ideal gain goes on rising until the stopband begins
        return max(ceilings) * math.tau * (target.stopband or (target.nyquist,))[0] / target.sample_rate
    return max(ceilings)
