"""From an analog filter to a digital one."""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import Sections, decibels, prototype_response, section_grid
from rtfilter.chain import Complexes, Floats, Note, Prototype, Step
from rtfilter.design.iir.invariance import invariant_transform
from rtfilter.design.iir.sections import Factored, precision_notes, to_sections, too_sharp
from rtfilter.design.iir.steps import root_lines, sections_step
from rtfilter.spec.keys import TransformName
from rtfilter.spec.units import format_hertz

TITLES = {
    "bilinear": "Bilinear transform",
    "impulse": "Impulse invariance",
    "step": "Step invariance",
    "matched": "Matched z-transform",
}

_NOTABLE_ALIASING = 0.1  # of the peak gain
_LARGEST_EXPONENT = 200.0


class Transform(NamedTuple):
    """A mapping from s to z. `anchor` is the frequency, in Hz, at which the digital gain equals the analog one.

    Only the bilinear and matched transforms have that freedom; the plain bilinear transform has its anchor at 0 Hz.
    """

    name: TransformName
    sample_rate: float
    anchor: float = 0.0

    @property
    def bilinear_constant(self) -> float:
        angle = math.pi * self.anchor / self.sample_rate
        return 2 * self.sample_rate * (angle / math.tan(angle) if angle else 1.0)

    @property
    def rule(self) -> str:
        period = f"T = 1/fs = {1 / self.sample_rate:.6g} s"
        return {
            "bilinear": f"s = {self.bilinear_constant:.8g} (1 - z⁻¹) / (1 + z⁻¹)",
            "impulse": f"h[n] = T h(nT), so each pole p goes to exp(pT); {period}",
            "step": f"H(z) = (1 - z⁻¹) Z{{H(s) / s}}, so each pole p goes to exp(pT); {period}",
            "matched": f"Each root r goes to exp(rT), and the gain is matched at {format_hertz(self.anchor)}; {period}",
        }[self.name]


class Digital(NamedTuple):
    sos: Floats
    factored: Factored
    notes: tuple[Note, ...]


def digitize(analog: Prototype, transform: Transform, key: str) -> Digital:
    """The sections for a stable analog filter. One that float64 cannot hold is refused, blaming `key`."""
    with np.errstate(all="ignore"):
        roots = np.concatenate([analog.zeros, analog.poles])
        damping = -analog.poles.real / transform.sample_rate
        if not (np.all(np.abs(roots) < 1e100) and np.all(damping > 1e-17)):
            raise too_sharp(key)
    if transform.name == "bilinear":
        factored = _bilinear(analog, transform.bilinear_constant)
    elif transform.name == "matched":
        factored = _matched(analog, transform.sample_rate, transform.anchor)
    else:
        factored = invariant_transform(analog, transform.sample_rate, hold=transform.name == "step")
    sos = to_sections(factored)
    return Digital(sos, factored, precision_notes(sos, key))


def transform_steps(digital: Digital, transform: Transform) -> tuple[Step, ...]:
    roots = root_lines("pole", digital.factored.poles) + root_lines("zero", digital.factored.zeros)
    return Step(TITLES[transform.name], (transform.rule, *roots)), sections_step(digital.sos)


def aliasing_notes(analog: Prototype, sos: Floats, transform: Transform) -> tuple[Note, ...]:
    """A note if sampling has left the digital filter far from the analog one."""
    if transform.name == "bilinear":
        return ()
    cycles = section_grid(sos)
    got = np.abs(Sections(sos).response(cycles))
    wanted = np.abs(prototype_response(analog, cycles * transform.sample_rate))
    worst = int(np.abs(got - wanted).argmax())
    if abs(got[worst] - wanted[worst]) <= _NOTABLE_ALIASING * wanted.max():
        return ()
    return (
        Note(
            "inexact",
            f"Aliasing has changed the response: at {format_hertz(cycles[worst] * transform.sample_rate, 4)} the gain "
            f"is {decibels(got[worst]):z.1f} dB, where the analog filter has {decibels(wanted[worst]):z.1f} dB.",
        ),
    )


def _bilinear(analog: Prototype, constant: float) -> Factored:
    """Each factor s - r becomes ((c - r) - (c + r) / z) / (1 + 1/z), which for r = c is a plain delay."""
    delays = analog.zeros == constant
    zeros, poles = analog.zeros[~delays], analog.poles
    leading = np.append(constant - zeros, np.full(delays.sum(), -2 * constant))
    log_gain = analog.log_gain + np.log(np.abs(leading)).sum() - np.log(np.abs(constant - poles)).sum()
    flips = np.sum((leading.imag == 0) & (leading.real < 0))
    return Factored(
        np.append((constant + zeros) / (constant - zeros), np.full(len(poles) - len(analog.zeros), -1.0)),
        (constant + poles) / (constant - poles),
        float(log_gain),
        analog.sign * (-1) ** int(flips),
        int(delays.sum()),
    )


def _matched(analog: Prototype, sample_rate: float, anchor: float) -> Factored:
    """Each factor s - r becomes 1 - exp(rT) / z. Zeros at infinity have no factor, and get none."""
    turn = 2j * math.pi * anchor / sample_rate

    def mapped(roots: Complexes) -> tuple[Complexes, float]:
        """The digital roots, and the log of the analog factors over the digital ones at the anchor."""
        exact = roots / sample_rate
        held = np.clip(exact.real, -_LARGEST_EXPONENT, _LARGEST_EXPONENT) + 1j * exact.imag
        apart = exact != turn  # a zero on the anchor itself makes 0 / 0, with a limit of 1
        ratios = (exact[apart] - turn) / np.expm1(held[apart] - turn)
        return np.exp(held), float(np.log(np.abs(ratios)).sum()) + len(roots) * math.log(sample_rate)

    (zeros, above), (poles, below) = mapped(analog.zeros), mapped(analog.poles)
    return Factored(zeros, poles, analog.log_gain + above - below, analog.sign)
