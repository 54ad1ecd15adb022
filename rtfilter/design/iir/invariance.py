"""Impulse and step invariance: the digital filter whose response is the analog one's, sampled.

Partial fractions give the poles at once, but the zeros come from a sum whose terms cancel by dozens of digits at a
high order or a low cutoff. So the sum is taken in decimal arithmetic with as many digits as that needs. This also
settles repeated poles: they are moved apart by less than float64 can see.
"""

import math
from dataclasses import dataclass
from decimal import Decimal, getcontext, localcontext
from functools import reduce

import numpy as np

from rtfilter.chain import Complexes, Prototype
from rtfilter.design.iir import polynomials
from rtfilter.design.iir.polynomials import Precise
from rtfilter.design.iir.sections import Factored, factor

_SPARE_DIGITS = 30
_SEPARATION = Decimal("1e-20")
_LEFT_BY_SEPARATION = 1e-15  # of a fraction's largest coefficient
_REPEATED = 1e-6
_FASTEST_DECAY = 100  # nepers a sample; what is left after that is nothing, even beside float64's rounding


@dataclass(frozen=True, slots=True)
class _Number:
    """A complex number of Decimals."""

    real: Decimal
    imag: Decimal = Decimal(0)

    def __sub__(self, other: "_Number") -> "_Number":
        return _Number(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "_Number") -> "_Number":
        return _Number(self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real)

    def __truediv__(self, other: "_Number") -> "_Number":
        power = other.power
        return self * _Number(other.real / power, -other.imag / power)

    @property
    def power(self) -> Decimal:
        return self.real * self.real + self.imag * self.imag

    def distance_product(self, others: "list[_Number]") -> "_Number":
        """Π(self - other)."""
        real, imag = Decimal(1), Decimal(0)
        for other in others:
            x, y = self.real - other.real, self.imag - other.imag
            real, imag = real * x - imag * y, real * y + imag * x
        return _Number(real, imag)

    def exp(self) -> "_Number":
        """By Taylor's series of a small fraction of the number, squared back up."""
        digits = getcontext().prec
        small_bits = math.isqrt(3 * digits)
        halvings = max(0, small_bits + math.frexp(math.hypot(self.real, self.imag))[1])
        x, y = self.real / 2**halvings, self.imag / 2**halvings
        real, imag = Decimal(1), Decimal(0)
        for term in range(math.ceil(3.33 * digits / small_bits), 0, -1):
            real, imag = 1 + (real * x - imag * y) / term, (real * y + imag * x) / term
        for _ in range(halvings):
            real, imag = (real + imag) * (real - imag), 2 * real * imag
        return _Number(real, imag)


def invariant_transform(analog: Prototype, sample_rate: float, hold: bool) -> Factored:
    """Step invariance if `hold`, else impulse invariance with h[n] = T h(nT) and h[0] = T h(0+).

    If H(s) keeps a gain at infinity, the impulse that this puts in h(t) becomes a unit sample of that height.
    """
    zeros, poles = analog.zeros / sample_rate, analog.poles / sample_rate
    excess = len(poles) - len(zeros)
    with localcontext(prec=_digits(zeros, poles)), polynomials.blaming("transform"):
        numerator = polynomials.common_numerator(_fractions(zeros, poles, hold))
        if excess > 1 and not hold:
            numerator[0] = Decimal(0)  # h(0) is exactly 0, and the sum has left its rounding there
        factored = factor(numerator, np.exp(poles), _guesses(zeros, sum(map(bool, numerator)) - 1))
    log_gain = factored.log_gain + analog.log_gain - excess * math.log(sample_rate)
    return factored._replace(log_gain=log_gain, sign=factored.sign * analog.sign)


def partial_fractions(analog: Prototype, sample_rate: float, hold: bool) -> list[tuple[list[float], list[float]]]:
    """The same H(z) as a sum of numerators over denominators in 1/z: one for each real pole or conjugate pair.

    Repeated poles share one fraction.
    """
    zeros, poles = analog.zeros / sample_rate, analog.poles / sample_rate
    upper = poles[poles.imag >= 0]
    firsts = is_repeat(upper).argmax(axis=1).tolist() if len(upper) else []
    with localcontext(prec=_digits(zeros, poles)):
        log_gain = analog.log_gain - (len(poles) - len(zeros)) * math.log(sample_rate)
        with localcontext(prec=_SPARE_DIGITS):
            gain = Decimal(analog.sign) * Decimal(log_gain).exp()
        fractions = _fractions(zeros, poles, hold)
        groups: dict[int, list[tuple[Precise, Precise]]] = {}
        for first, fraction in zip([-1] * (len(fractions) - len(upper)) + firsts, fractions, strict=True):
            groups.setdefault(first, []).append(fraction)
        result = []
        for group in groups.values():
            top = [float(gain * value) for value in polynomials.common_numerator(group)]
            bottom = reduce(polynomials.multiply, (denominator for _, denominator in group))
            noise = _LEFT_BY_SEPARATION * max(map(abs, top))
            result.append(([value if abs(value) > noise else 0.0 for value in top], list(map(float, bottom))))
    return result


def is_repeat(poles: Complexes) -> np.ndarray:
    """For each two poles, whether they are so close that they stand for one repeated pole."""
    return np.asarray(np.abs(poles[:, None] - poles) <= _REPEATED * np.abs(poles.real))


def _digits(zeros: Complexes, poles: Complexes) -> int:
    """Enough for the residues to cancel, and then for the numerator to cancel where the denominator is smallest."""
    sizes = np.abs(poles)
    gaps = np.maximum(np.abs(poles[:, None] - poles), float(_SEPARATION) * sizes)
    np.fill_diagonal(gaps, 1.0)
    in_residues = np.log10((1 + sizes) / gaps).sum(axis=1).max(initial=0.0)
    in_numerator = np.log10(2 + 1 / np.abs(np.expm1(poles.real))).sum()
    in_decay = np.minimum(-poles.real, _FASTEST_DECAY).sum() / math.log(10)
    lost: float = in_residues + in_numerator + in_decay + math.lgamma(len(poles) + 1) / math.log(10)
    return _SPARE_DIGITS + math.ceil(lost)


def _fractions(zeros: Complexes, poles: Complexes, hold: bool) -> list[tuple[Precise, Precise]]:
    """H(z) as a sum of real fractions in 1/z, for H(s) = Π(s - zero) / Π(s - pole) and a sample period of 1."""
    one = Decimal(1)
    above = [_Number(Decimal(zero.real), Decimal(zero.imag)) for zero in zeros.tolist()]
    upper = [
        _Number(Decimal(pole.real) * (1 + place * _SEPARATION), +Decimal(pole.imag))
        for place, pole in enumerate(poles[poles.imag >= 0].tolist())
    ]
    below = upper + [_Number(pole.real, -pole.imag) for pole in upper if pole.imag]
    fractions = [([one], [one])] if len(zeros) == len(poles) else []
    for place, pole in enumerate(upper):
        residue = pole.distance_product(above) / pole.distance_product(below[:place] + below[place + 1 :])
        digital = _Number(max(pole.real, -_FASTEST_DECAY * (1 + place * _SEPARATION)), pole.imag).exp()
        if hold:
            residue = residue * (digital - _Number(one)) / pole
        if pole.imag:
            crossed = residue.real * digital.real + residue.imag * digital.imag
            top, bottom = [2 * residue.real, -2 * crossed], [one, -2 * digital.real, digital.power]
        else:
            top, bottom = [residue.real], [one, -digital.real]
        fractions.append(([Decimal(0), *top] if hold else top, bottom))
    return fractions


def _guesses(zeros: Complexes, count: int) -> Complexes | None:
    """An analog zero r lands near exp(r), and the zeros at infinity spread along the negative real axis."""
    extra = count - len(zeros)
    if extra < 0 or np.abs(zeros).max(initial=0.0) > math.pi:
        return None
    spread = np.pi * np.tan(np.pi * ((np.arange(extra) + 1) / (extra + 1) - 0.5))
    guesses = np.concatenate([np.exp(zeros), -np.exp(spread)])
    # Guesses must be distinct and lopsided, or the iteration could not split a repeated or a conjugate pair.
    return np.asarray(guesses * (1 + 1e-3 * np.exp(1j * (0.7 + math.tau * np.arange(count) / max(len(zeros), 1)))))
