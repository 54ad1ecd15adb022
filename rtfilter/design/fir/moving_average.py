"""The moving average: N equal taps, with the gain sin(Nω/2) / (N sin(ω/2))."""

import math
from threading import Event

import numpy as np

from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design, Floats, Step
from rtfilter.design.fir.bands import hertz_text, radians
from rtfilter.design.fir.desired_response import Solution
from rtfilter.design.fir.procedure import finish
from rtfilter.errors import SpecError, check_cancelled
from rtfilter.spec.target import Target

_HALF_POWER_SPAN = 2.783  # N times the -3 dB frequency, for a long average


def design(target: Target, cancel: Event | None = None) -> Design:
    if target.by_tolerance:
        return _by_tolerance(target, cancel)
    if target.spec.taps:
        return _average(target, target.spec.taps, "as given")
    return _average(target, _length_for_cutoff(target), "which puts the -3 dB point nearest the cutoff")


def _gain(length: Floats | int, omega: Floats | float) -> Floats:
    return np.abs(np.sin(length * omega / 2) / (length * np.sin(omega / 2)))


def _average(target: Target, length: int, why: str) -> Design:
    lines = [f"N = {length}, {why}", f"h[n] = 1/N = {1 / length:.6g}", "|H| = |sin(Nω/2) / (N sin(ω/2))|"]
    if length > 1:
        lines.append(f"The gain is 0 at every multiple of {hertz_text(target, math.tau / length)}")
    return finish(target, Solution(np.full(length, 1 / length), (Step("Moving average", tuple(lines)),)))


def _length_for_cutoff(target: Target) -> int:
    cutoff = radians(target, target.cutoff[0])
    if cutoff * target.method.max_taps < _HALF_POWER_SPAN:
        raise SpecError(
            f"so low a cutoff needs more taps than the limit of {target.method.max_taps}; raise it", "cutoff"
        )
    near = int(_HALF_POWER_SPAN / cutoff)
    lengths = range(max(near - 1, 2), min(near + 2, target.method.max_taps) + 1)
    return min(lengths, key=lambda length: abs(float(_gain(length, cutoff)) - math.sqrt(0.5)))


def _by_tolerance(target: Target, cancel: Event | None) -> Design:
    """The shortest average that meets the tolerances. The passband droops more with every tap, which bounds N."""
    assert target.pass_deviation and target.stop_deviation
    passband, stopband = (max(radians(target, edges[0]), 1e-12) for edges in (target.passband, target.stopband))
    lengths = np.arange(2.0, min(math.tau / passband, target.method.max_taps) + 1)
    lengths = lengths[_gain(lengths, passband) >= 1 - target.pass_deviation]
    # The highest point of the stopband is its edge or the top of the next sidelobe, where tan(Nω/2) = N tan(ω/2).
    peak = _gain(lengths, stopband)
    for later in (0, 1):
        lobe = np.floor(lengths * stopband / math.tau) + later
        top = np.minimum((2 * lobe + 1) * math.pi / lengths, math.pi)
        top = 2 * (lobe * math.pi + np.arctan(lengths * np.tan(top / 2))) / lengths
        peak = np.maximum(peak, _gain(lengths, np.clip(top, stopband, math.pi)))
    for length in lengths[peak <= target.stop_deviation * (1 + 1e-9)]:
        check_cancelled(cancel)
        found = _average(target, int(length), "the shortest that is measured to meet the tolerances")
        if judge(found, target).meets:
            return found
    reach = f"reaches only {-20 * math.log10(peak.min()):.3g} dB" if len(peak) else "has too few taps to stop anything"
    raise SpecError(
        f"no number of taps meets these tolerances: a moving average that keeps within the ripple {reach}; "
        'ask for less, or use method = "window"',
        "attenuation",
    )
