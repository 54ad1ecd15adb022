"""One second-order section from a frequency, a Q and a gain, as in Bristow-Johnson's Audio EQ Cookbook."""

import math
import threading

import numpy as np

from rtfilter.analysis.roots import quadratic_roots
from rtfilter.chain import Design, Note, Prototype, Step
from rtfilter.design.equations import analog_lines, polynomial_text
from rtfilter.design.iir.sections import precision_notes
from rtfilter.design.iir.steps import sections_step
from rtfilter.spec.methods import BandName
from rtfilter.spec.rules import shaping_keys
from rtfilter.spec.target import Target, quality
from rtfilter.spec.units import format_hertz

Quadratic = tuple[float, float, float]  # the coefficients of s², s and 1


def design(target: Target, cancel: threading.Event | None = None) -> Design:
    spec = target.spec
    if not target.cutoff:
        half = format_hertz(target.nyquist)
        note = Note("skipped", f"This {target.band} is not below half the sample rate ({half}), so it is skipped.")
        return Design(sos=np.array([[1.0, 0, 0, 1, 0, 0]]), order=0, notes=(note,))
    tangents = [math.tan(math.pi * edge / target.sample_rate) for edge in target.cutoff]
    tangent, q = math.sqrt(tangents[0] * tangents[-1]), spec.q
    notes = []
    if len(tangents) == 2:
        q = tangent / max(tangents[1] - tangents[0], math.ulp(tangent))
        for key in {"q", "bandwidth"} & set(spec.given):
            notes.append(Note("ignored", f"The two cutoffs set Q to {q:.4g}, so {key} is ignored."))
    elif spec.order == 1:
        for key in {"q", "bandwidth"} & set(spec.given):
            notes.append(Note("ignored", f"A first-order filter has no resonance, so {key} is ignored."))
    elif spec.bandwidth:
        q = quality(target)
    if spec.gain and "gain" not in shaping_keys(spec.given):
        text = f"A {target.band} biquad has no gain, so it is ignored; the preset's own gain sets the level."
        notes.append(Note("ignored", text))

    assert target.band is not None
    root_gain, order = 10 ** (spec.gain / 40), spec.order or 2
    numerator, denominator = _analog(target.band, q, root_gain) if order == 2 else _first_order(target.band, root_gain)
    row = np.array([*_bilinear(numerator, tangent, order), *_bilinear(denominator, tangent, order)])
    sos = row[None, :] / row[3]
    notes += precision_notes(sos, "cutoff")

    centre = math.atan(tangent) / math.pi * target.sample_rate
    prototype = _prototype(numerator, denominator, 2 * target.sample_rate * tangent)
    lines = (
        f"f0 = {format_hertz(centre)}" + (f", Q = {q:.6g}" if order == 2 else ""),
        f"H(s) = ({polynomial_text(numerator)}) / ({polynomial_text(denominator)}), with f0 at s = j",
        f"K = tan(π f0 / fs) = {tangent:.6g}",
        "s = (1 - z⁻¹) / (K (1 + z⁻¹))",
        "In rad/s, with f0 prewarped to 2 fs K:",
        *analog_lines(prototype),
    )
    return Design(
        sos=sos,
        order=order,
        prototype=prototype,
        steps=(Step("Analog section and bilinear transform", lines), sections_step(sos)),
        notes=tuple(notes),
    )


def _analog(band: BandName, q: float, root_gain: float) -> tuple[Quadratic, Quadratic]:
    """The numerator and denominator of H(s), with the centre or corner at 1 rad/s."""
    resonance = (1.0, 1 / q, 1.0)
    slope = math.sqrt(root_gain) / q
    return {
        "lowpass": ((0.0, 0.0, 1.0), resonance),
        "highpass": ((1.0, 0.0, 0.0), resonance),
        "bandpass": ((0.0, 1 / q, 0.0), resonance),
        "bandstop": ((1.0, 0.0, 1.0), resonance),
        "notch": ((1.0, 0.0, 1.0), resonance),
        "allpass": ((1.0, -1 / q, 1.0), resonance),
        "peak": ((1.0, root_gain / q, 1.0), (1.0, 1 / (root_gain * q), 1.0)),
        "lowshelf": ((root_gain, root_gain * slope, root_gain**2), (root_gain, slope, 1.0)),
        "highshelf": ((root_gain**2, root_gain * slope, root_gain), (1.0, slope, root_gain)),
    }[band]


def _first_order(band: BandName, root_gain: float) -> tuple[Quadratic, Quadratic]:
    """Likewise with one pole. A shelf has half its gain in dB at the corner."""
    return {
        "lowpass": ((0.0, 0.0, 1.0), (0.0, 1.0, 1.0)),
        "highpass": ((0.0, 1.0, 0.0), (0.0, 1.0, 1.0)),
        "allpass": ((0.0, -1.0, 1.0), (0.0, 1.0, 1.0)),
        "lowshelf": ((0.0, root_gain, root_gain**2), (0.0, root_gain, 1.0)),
        "highshelf": ((0.0, root_gain**2, root_gain), (0.0, 1.0, root_gain)),
    }[band]


def _bilinear(quadratic: Quadratic, tangent: float, order: int) -> Quadratic:
    if order == 1:
        return quadratic[2] * tangent + quadratic[1], quadratic[2] * tangent - quadratic[1], 0.0
    second, first, constant = quadratic[0], quadratic[1] * tangent, quadratic[2] * tangent**2
    return second + constant + first, 2 * (constant - second), second + constant - first


def _prototype(numerator: Quadratic, denominator: Quadratic, centre: float) -> Prototype:
    present = [power for power, value in zip((2, 1, 0), numerator, strict=True) if value]
    zeros = np.array(quadratic_roots(*numerator) + [0j] * present[-1], dtype=np.complex128)
    poles = np.array(quadratic_roots(*denominator))
    gain = numerator[2 - present[0]] / denominator[2 - len(poles)]
    log_gain = math.log(abs(gain)) + (len(poles) - len(zeros)) * math.log(centre)
    return Prototype(zeros * centre, poles * centre, log_gain, math.copysign(1, gain))
