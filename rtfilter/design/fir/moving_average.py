"""The moving average: N equal taps, with the gain sin(Nω/2) / (N sin(ω/2))."""

import math
from dataclasses import replace
from threading import Event

import numpy as np

from rtfilter.analysis.response import gain_text
from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design.fir.bands import hertz_text, radians
from rtfilter.design.fir.desired_response import Solution
from rtfilter.design.fir.procedure import finish
from rtfilter.design.fir.too_few_taps import taps_advice
from rtfilter.errors import SpecError, check_cancelled
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz

_HALF_POWER_SPAN = 2.783  # N times the -3 dB frequency, for a long average
_NEAR_HALF_POWER = 0.8
_FIRST_SIDELOBE = 1 / 3  # at its highest, with three taps


def design(target: Target, cancel: Event | None = None) -> Design:
    if target.by_tolerance:
        return _by_tolerance(target, cancel)
    if target.spec.taps:
        return replace(_average(target, target.spec.taps, "as given"), notes=_length_notes(target, target.spec.taps))
    return _average(target, _length_for_cutoff(target), "which puts the -3 dB point nearest the cutoff")


def _gain(length: Floats | int, omega: Floats | float) -> Floats:
    return np.abs(np.sin(length * omega / 2) / (length * np.sin(omega / 2)))


def _average(target: Target, length: int, why: str) -> Design:
    lines = [f"N = {length}, {why}", f"h[n] = 1/N = {1 / length:.6g}", "|H| = |sin(Nω/2) / (N sin(ω/2))|"]
    if length > 1:
        lines.append(f"The gain is 0 at every multiple of {hertz_text(target, math.tau / length)}")
    return finish(target, Solution(np.full(length, 1 / length), (Step("Moving average", tuple(lines)),)))


def _length_notes(target: Target, length: int) -> tuple[Note, ...]:
    """The taps alone shape an average, so they may be at odds with a cutoff or a stopband given beside them."""
    for edges, name, span, highest in (
        (target.cutoff, "cutoff", _HALF_POWER_SPAN, _NEAR_HALF_POWER),
        (target.stopband, "stopband edge", math.tau, max(_FIRST_SIDELOBE, target.stop_deviation or 0)),
    ):
        omega = max(radians(target, edges[0]), 1e-12) if edges else math.pi
        if edges and length * omega < span and (gain := float(_gain(length, omega))) > highest:
            asked, cure = f"a {name} of {format_hertz(edges[0])}", taps_advice(target, span / omega)
            text = f"{length} taps are too few for {asked}: the gain there is {gain_text(gain)}; {cure}."
            return (Note("poor", text),)
    if target.cutoff and abs(length - _HALF_POWER_SPAN / radians(target, target.cutoff[0])) > 1 + length / 10:
        return (Note("ignored", "The taps alone set where an average turns, so cutoff is ignored."),)
    return ()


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
