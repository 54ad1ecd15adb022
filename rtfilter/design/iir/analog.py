"""A user's own H(s), given as polynomials in s with the highest power first."""

import math
import threading

import numpy as np

from rtfilter.analysis.response import prototype_response
from rtfilter.analysis.roots import degree
from rtfilter.chain import Complexes, Design, Floats, Note, Prototype, Step
from rtfilter.design.equations import analog_lines, polynomial_text
from rtfilter.design.iir import polynomials
from rtfilter.design.iir.steps import root_lines
from rtfilter.design.iir.transforms import Transform, aliasing_notes, digitize, shape_notes, transform_steps
from rtfilter.errors import SpecError
from rtfilter.spec import limits
from rtfilter.spec.target import Target

_ON_THE_AXIS = 1e-13  # a pole's real part, relative to its size


def design(target: Target, cancel: threading.Event | None = None) -> Design:
    spec = target.spec
    b, a = _polynomial(spec.b, "b"), _polynomial(spec.a, "a")
    analog = _prototype(b, a)
    if spec.transform == "impulse" and len(b) == len(a):
        raise SpecError(
            "impulse invariance needs a gain that dies away at high frequencies, or all of it aliases, and this H(s) "
            'has as many zeros as poles; use "bilinear"',
            "transform",
        )
    anchored = spec.transform == "matched" or (spec.transform == "bilinear" and spec.prewarp)
    if anchored and target.cutoff:
        anchor = target.cutoff[0]
    else:
        anchor = _passing_frequency(analog, target.nyquist) if spec.transform == "matched" else 0.0
    transform = Transform(spec.transform, target.sample_rate, anchor)
    digital = digitize(analog, transform, "a")

    notes = digital.notes + (
        aliasing_notes(analog, digital.sos, transform) or shape_notes(analog, digital.sos, transform)
    )
    if target.cutoff and not anchored:
        text = "cutoff is ignored: it only sets where prewarping, or the matched z-transform's gain, is exact."
        notes += (Note("ignored", text),)
    if 0 < np.abs(analog.poles).max(initial=0.0) < 1e-4 * target.sample_rate:
        text = "Every pole is far below the sample rate. s is in rad/s, so a pole at 1 kHz is s + 6283, not s + 1."
        notes += (Note("poor", text),)
    given = f"H(s) = ({polynomial_text(b.tolist())}) / ({polynomial_text(a.tolist())})"
    roots = root_lines("pole", analog.poles) + root_lines("zero", analog.zeros)
    first = Step("Analog filter, in rad/s", (given, *roots, *analog_lines(analog)))
    steps = (first, *transform_steps(analog, digital, transform))
    return Design(sos=digital.sos, order=len(analog.poles), prototype=analog, steps=steps, notes=notes)


def _polynomial(given: tuple[float, ...] | None, key: str) -> Floats:
    coefficients = np.trim_zeros(np.array(given), "f")
    if not len(coefficients):
        raise SpecError("every coefficient is 0; list them from the highest power of s down", key)
    if len(coefficients) - 1 > limits.MAX_ORDER:
        raise SpecError(f"order {len(coefficients) - 1} is above the limit of {limits.MAX_ORDER}", key)
    return coefficients


def _roots(coefficients: Floats, key: str) -> Complexes:
    with polynomials.blaming(key):
        return np.append(polynomials.roots(coefficients.tolist()), np.zeros(_power_of_s(coefficients)))


def _power_of_s(coefficients: Floats) -> int:
    """How many times s itself is a factor."""
    return len(coefficients) - 1 - degree(coefficients)


def _prototype(b: Floats, a: Floats) -> Prototype:
    if len(b) > len(a):
        raise SpecError(
            "H(s) has more zeros than poles, so its gain grows without end; give a at least as high a power of s", "b"
        )
    shared = min(_power_of_s(b), _power_of_s(a))
    zeros, poles = _roots(b[: len(b) - shared], "b"), _roots(a[: len(a) - shared], "a")
    unstable = poles[poles.real >= -_ON_THE_AXIS * np.abs(poles)]
    if len(unstable):
        raise SpecError(
            f"H(s) is unstable: its {root_lines('pole at', unstable)[0]} is not in the left half-plane; "
            "check the signs, and that the highest power of s comes first",
            "a",
        )
    return Prototype(zeros, poles, math.log(abs(b[0])) - math.log(abs(a[0])), float(np.sign(b[0]) * np.sign(a[0])))


def _passing_frequency(analog: Prototype, nyquist: float) -> float:
    """0 Hz if the filter passes it, and otherwise where the gain is highest."""
    resonances = np.minimum(np.abs(analog.poles) / math.tau, nyquist)
    frequencies = np.concatenate([[0.0], resonances, np.geomspace(nyquist * 1e-6, nyquist, 256)])
    gains = np.abs(prototype_response(analog, frequencies))
    return 0.0 if gains[0] >= 0.01 * gains.max() else float(frequencies[gains.argmax()])
