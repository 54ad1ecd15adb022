"""A filter given by its own coefficients: taps, b and a, or second-order sections."""

import threading

import numpy as np

from rtfilter.analysis.roots import degree, is_stable
from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design.fir.resampling import resample
from rtfilter.design.iir import polynomials
from rtfilter.design.iir.sections import factor, precision_notes, to_sections
from rtfilter.design.iir.steps import root_lines, sections_step
from rtfilter.errors import SpecError
from rtfilter.spec import limits
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz

_SIGNS = "check the signs: the equation is a0 y[n] + a1 y[n-1] + ... = b0 x[n] + b1 x[n-1] + ..."
_SILENT = (Note("poor", "The numerator is all zeros, so the filter is silent."),)


def design(target: Target, cancel: threading.Event | None = None) -> Design:
    spec = target.spec
    if spec.sos is not None:
        return _from_sections(np.array(spec.sos))
    b, a = np.array(spec.b), np.array(spec.a or (1.0,))
    if a[0] == 0:
        raise SpecError("its first coefficient, a0, divides all the others, so it cannot be 0", "a")
    notes = () if b.any() else _SILENT
    if degree(a) == 0:
        return _from_taps(_divided(b, a[0], "b"), target, notes)
    for key, side in (("a", a), ("b", b)):
        if degree(side) > limits.MAX_ORDER:
            raise SpecError(f"order {degree(side)} is above the limit of {limits.MAX_ORDER} for an IIR filter", key)
    return _from_ratio(b[: degree(b) + 1], a[: degree(a) + 1], notes)


def _divided(values: Floats, divisor: Floats | float, key: str) -> Floats:
    with np.errstate(over="ignore"):
        result = values / divisor
    if not np.all(np.abs(result) < 1e100):
        raise SpecError("the coefficients are too large to compute with, once divided by a0", key)
    return result


def _from_taps(taps: Floats, target: Target, notes: tuple[Note, ...]) -> Design:
    lines = [f"With no feedback, the {len(taps)} coefficients b / a0 are the impulse response."]
    made_for, rate = target.spec.response_rate, target.sample_rate
    if made_for and made_for != rate:
        taps = resample(taps, made_for, rate)
        lines.append(f"The impulse response is resampled from {format_hertz(made_for)} to {format_hertz(rate)}.")
        notes += (Note("adjusted", lines[-1]),)
    return Design(taps=taps, order=len(taps) - 1, steps=(Step("Taps", tuple(lines)),), notes=notes)


def _from_sections(given: Floats) -> Design:
    """The given sections, only divided by a0, so that coefficients taken from hardware run here bit for bit."""
    for number, row in enumerate(given, 1):
        if row[3] == 0:
            raise SpecError(f"section {number} has a0 = 0; each row is b0 b1 b2 a0 a1 a2, and a0 is usually 1", "sos")
    sos = _divided(given, given[:, 3:4], "sos")
    for number, row in enumerate(sos, 1):
        if not is_stable(row[3:]):
            raise SpecError(f"section {number} is unstable, with a pole on or outside the unit circle; {_SIGNS}", "sos")
    order = max(sum(degree(row[:3]) for row in sos), sum(degree(row[3:]) for row in sos))
    notes = () if sos[:, :3].any(axis=1).all() else _SILENT
    return Design(sos=sos, order=order, steps=(sections_step(sos),), notes=notes)


def _from_ratio(b: Floats, a: Floats, notes: tuple[Note, ...]) -> Design:
    order = max(len(b), len(a)) - 1
    numerator, denominator = _divided(b, a[0], "b"), _divided(a, a[0], "a")
    if not is_stable(denominator if order <= 2 else a):
        cure = _SIGNS if order < 6 else "at this order rounding alone can do that, so give the filter as sos"
        raise SpecError(f"the filter is unstable, with a pole on or outside the unit circle; {cure}", "a")
    if order <= 2:
        sos = np.concatenate([np.pad(side, (0, 3 - len(side))) for side in (numerator, denominator)])[None, :]
        return Design(sos=sos, order=order, steps=(sections_step(sos),), notes=notes)
    with polynomials.blaming("a"):
        poles = polynomials.roots(a.tolist())
    with polynomials.blaming("b"):
        factored = factor(b.tolist(), poles)
    factored = factored._replace(log_gain=factored.log_gain - np.log(abs(a[0])), sign=factored.sign * np.sign(a[0]))
    sos = to_sections(factored)
    roots = Step("Roots of a and b", root_lines("pole", poles) + root_lines("zero", factored.zeros))
    return Design(sos=sos, order=order, steps=(roots, sections_step(sos)), notes=notes + precision_notes(sos, "a"))
