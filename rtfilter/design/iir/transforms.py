"""From an analog filter to a digital one."""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import Sections, decibels, gain_text, is_null, prototype_response, section_grid
from rtfilter.chain import Complexes, Floats, Note, Prototype, Step
from rtfilter.design.equations import delay_terms, number_text
from rtfilter.design.iir.invariance import invariant_transform, is_repeat, partial_fractions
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

_NOTABLE_CHANGE = 0.1  # of the peak gain
_NOTABLE_ERROR = 3.0  # dB
_LOWEST_COMPARED = 0.01  # of the peak gain
_HIGHEST_COMPARED = 5 / 12  # cycles per sample: 20 kHz at 48 kHz
_VISIBLE_TRIM = 1e-6  # dB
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


def transform_steps(analog: Prototype, digital: Digital, transform: Transform, trim: float = 0.0) -> tuple[Step, ...]:
    """`trim` is what was added to the digital filter's gain afterwards, in dB."""
    roots = root_lines("pole", digital.factored.poles) + root_lines("zero", digital.factored.zeros)
    steps = [Step(TITLES[transform.name], (transform.rule, *roots))]
    if transform.name in ("impulse", "step"):
        steps.append(_fractions_step(analog, transform))
    if abs(trim) >= _VISIBLE_TRIM:
        line = f"H(z) is multiplied by {10 ** (trim / 20):.7g} ({trim:+.4g} dB), so that its passband peaks at 0 dB"
        steps.append(Step("Gain", (line,)))
    return (*steps, sections_step(digital.sos))


def _fractions_step(analog: Prototype, transform: Transform) -> Step:
    hold = transform.name == "step"
    lines = []
    if np.count_nonzero(is_repeat(analog.poles)) == len(analog.poles):
        constant = f"{number_text(analog.sign, analog.log_gain)} + " if len(analog.zeros) == len(analog.poles) else ""
        term = "(A / p) (exp(pT) - 1) z⁻¹" if hold else "T A"
        lines.append(f"H(s) = {constant}Σ A / (s - p), and each term becomes {term} / (1 - exp(pT) z⁻¹)")
        lines += [_residue_line(analog, place) for place in np.flatnonzero(analog.poles.imag >= 0).tolist()]
    terms = [
        f"+ ({' '.join(delay_terms(top))}) / ({' '.join(delay_terms(bottom))})"
        if len(bottom) > 1
        else f"+ {top[0]:.7g}"
        for top, bottom in partial_fractions(analog, transform.sample_rate, hold)
    ]
    lines += [f"H(z) = {terms[0][2:]}", *(f"    {term}" for term in terms[1:])]
    if not hold and transform.sample_rate != 1:
        lines.append("A book that takes h[n] = h(nT), without the factor T, has numerators fs times as large")
    return Step("Partial fractions", tuple(lines))


def _residue_line(analog: Prototype, place: int) -> str:
    pole = analog.poles[place]
    with np.errstate(all="ignore"):
        logarithm = np.log(pole - analog.zeros).sum() - np.log(pole - np.delete(analog.poles, place)).sum()
        residue = complex(analog.sign * np.exp(logarithm + analog.log_gain))
    if not pole.imag:
        return f"p = {pole.real:.6g}: A = {residue.real:z.6g}"
    real, imaginary = (part if abs(part) > 1e-12 * abs(residue) else 0.0 for part in (residue.real, residue.imag))
    return (
        f"p = {pole.real:.6g} ± {pole.imag:.6g}j: A = {real:.6g} {'∓' if imaginary < 0 else '±'} {abs(imaginary):.6g}j"
    )


def aliasing_notes(analog: Prototype, sos: Floats, transform: Transform) -> tuple[Note, ...]:
    """A note if sampling has left the digital filter far from the analog one."""
    if transform.name == "bilinear":
        return ()
    cycles = section_grid(sos)
    got, wanted = _gains(analog, sos, cycles, transform.sample_rate)
    worst = int(np.abs(got - wanted).argmax())
    if abs(got[worst] - wanted[worst]) <= _NOTABLE_CHANGE * wanted.max():
        return ()
    return (_mismatch(transform, cycles[worst], got[worst], wanted[worst]),)


def shape_notes(analog: Prototype, sos: Floats, transform: Transform) -> tuple[Note, ...]:
    """A note if the digital filter has lost the shape of a curve, whose slopes count as much as its top.

    The last sixth of the axis is left out: the bilinear transform always ends at the gain that H(s) has at infinity.
    """
    grid = section_grid(sos)
    cycles = np.append(grid[grid < _HIGHEST_COMPARED], np.linspace(0, _HIGHEST_COMPARED, 101))
    got, wanted = _gains(analog, sos, cycles, transform.sample_rate)
    peak, errors = wanted.max(), np.abs(decibels(got) - decibels(wanted))
    on_a_slope = (np.maximum(got, wanted) >= _LOWEST_COMPARED * peak) & (errors >= _NOTABLE_ERROR)
    notable = on_a_slope | (np.abs(got - wanted) > _NOTABLE_CHANGE * peak)
    if not notable.any():
        return ()
    beside_a_null = np.minimum(got, wanted) < _LOWEST_COMPARED / 10 * peak  # where dB are any number at all
    worst = int(np.where(beside_a_null, 0.0, 1 + errors)[notable].argmax())
    return (_mismatch(transform, cycles[notable][worst], got[notable][worst], wanted[notable][worst]),)


def _gains(analog: Prototype, sos: Floats, cycles: Floats, sample_rate: float) -> tuple[Floats, Floats]:
    return np.abs(Sections(sos).response(cycles)), np.abs(prototype_response(analog, cycles * sample_rate))


def _mismatch(transform: Transform, cycles: float, got: float, wanted: float) -> Note:
    cause, cure = "Aliasing", ""
    if transform.name == "bilinear":
        cause = "The warping of the bilinear transform"
        cure = " A higher sample rate lessens that, and cutoff sets one frequency at which the two agree."
    error = "" if is_null(min(got, wanted)) else f" by {abs(decibels(got) - decibels(wanted)):.1f} dB"
    where = format_hertz(cycles * transform.sample_rate, 4)
    return Note(
        "inexact",
        f"{cause} has changed the response{error if cure else ''}: at {where} "
        f"the gain is {gain_text(got)}, where the analog filter has {gain_text(wanted)}.{cure}",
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
