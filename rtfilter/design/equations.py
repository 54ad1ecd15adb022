"""Transfer functions and difference equations, written as the books write them: monic factors, and one gain."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from rtfilter.analysis.roots import degree, leading_delay, section_roots
from rtfilter.chain import Complexes, Design, Floats, Prototype, Step

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LINE_WIDTH = 120
_FLOAT_DECADES = 250
_CANCELLED = 1e-14  # a sum this small beside its terms is 0 but for rounding
_MOST_TAPS_WRITTEN = 64
_FEWEST_DIGITS, _MOST_DIGITS, _SPARE_DIGITS = 10, 15, 4  # of b and a


def number_text(value: float, log_scale: float = 0.0, digits: int = 7) -> str:
    """value × exp(log_scale), also where that is beyond the range of a float."""
    if not value:
        return "0"
    decades = math.log10(abs(value)) + log_scale / math.log(10)
    if not log_scale or abs(log_scale) < _FLOAT_DECADES:
        return f"{value * math.exp(log_scale):.{digits}g}"
    return f"{math.copysign(10 ** (decades % 1), value):.{digits}g}e{math.floor(decades):+03d}"


def _power(base: str, exponent: int) -> str:
    return {0: "", 1: base}.get(exponent, base + str(exponent).translate(_SUPERSCRIPTS))


def _terms(values: Iterable[float], symbols: Iterable[str], log_scale: float = 0.0, digits: int = 7) -> list[str]:
    """The terms of a sum that are not 0, each with its sign."""
    terms = []
    for value, symbol in zip(values, symbols, strict=True):
        if value:
            number = number_text(abs(value), log_scale, digits)
            size = symbol if symbol and number == "1" else f"{number} {symbol}".rstrip()
            terms.append(f"{'-' if value < 0 else '+'} {size}")
    return terms


def opened(terms: list[str]) -> list[str]:
    """Signed terms as a sum starts: with no plus before the first."""
    first = terms[0] if terms else "+ 0"
    return [first[2:] if first[0] == "+" else "-" + first[2:], *terms[1:]]


def wrapped(words: Sequence[str]) -> tuple[str, ...]:
    """The words on as few lines as hold them. Only the first line is not indented."""
    lines = [words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < _LINE_WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(f"    {word}")
    return tuple(lines)


def polynomial_text(coefficients: Sequence[float]) -> str:
    """A polynomial in s, from its coefficients with the highest power first."""
    powers = range(len(coefficients) - 1, -1, -1)
    return " ".join(opened(_terms(coefficients, (_power("s", power) for power in powers))))


def delay_terms(coefficients: Sequence[float], log_scale: float = 0.0) -> list[str]:
    """The terms of a polynomial in 1/z."""
    return opened(_terms(coefficients, (_power("z", -power) for power in range(len(coefficients))), log_scale))


def _ratio(name: str, gain: str, above: list[str], below: list[str]) -> tuple[str, ...]:
    """A gain times some factors, over others. Equal factors become a power."""
    top, bottom = ([_power(*each) for each in Counter(side).items()] for side in (above, below))
    if len(bottom) > 1:
        bottom[0], bottom[-1] = f"({bottom[0]}", f"{bottom[-1]})"
    if bottom:
        bottom[0] = f"/ {bottom[0]}"
    return wrapped([f"{name} =", *([] if gain == "1" and top else [gain]), *top, *bottom])


def analog_lines(analog: Prototype, name: str = "H(s)") -> tuple[str, ...]:
    """H(s) as a constant and a real factor for each real root and each conjugate pair."""

    def factors(roots: Complexes) -> list[str]:
        return [
            f"({polynomial_text((1, -2 * root.real, abs(root) ** 2) if root.imag else (1, -root.real))})"
            if root
            else "s"
            for root in roots[roots.imag >= 0].tolist()
        ]

    return _ratio(name, number_text(analog.sign, analog.log_gain), factors(analog.zeros), factors(analog.poles))


def equation_steps(design: Design) -> tuple[Step, ...]:
    """H(z) and the difference equation, whatever the method. A plain gain or delay needs none."""
    if design.sos is not None:
        return _recursive_steps(design.sos) if design.sos[:, :3].any(axis=1).all() else ()
    assert design.taps is not None
    if np.count_nonzero(design.taps) < 2:
        return ()
    if len(design.taps) > _MOST_TAPS_WRITTEN:
        lines: tuple[str, ...] = (f"H(z) = Σ h[k] z^-k and y[n] = Σ h[k] x[n-k], for k = 0 to {design.order}",)
    else:
        taps = np.where(np.abs(design.taps) > _CANCELLED * np.abs(design.taps).max(), design.taps, 0.0).tolist()
        lines = wrapped(["H(z) =", *delay_terms(taps)]) + wrapped(["y[n] =", *opened(_samples("x", taps))])
    return (Step("H(z) and the difference equation", lines),)


def _samples(signal: str, values: Sequence[float], log_scale: float = 0.0, digits: int = 7) -> list[str]:
    names = (f"{signal}[n-{lag}]" if lag else f"{signal}[n]" for lag in range(len(values)))
    return _terms(values, names, log_scale, digits)


def _recursive_steps(sos: Floats) -> tuple[Step, ...]:
    delays = [leading_delay(row) for row in sos[:, :3]]
    leads = np.array([row[delay] for row, delay in zip(sos, delays, strict=True)])
    gain = number_text(float(np.sign(leads).prod()), float(np.log(np.abs(leads)).sum()))
    above = [text for row, delay in zip(sos, delays, strict=True) for text in _factors(row[delay:3])]
    below = [text for row in sos for text in _factors(row[3:])]
    factored = _ratio("H(z)", gain, [_power("z", -sum(delays))] * any(delays) + above, below)

    sizes = np.abs(sos[:, :3]).max(axis=1, keepdims=True)  # taken out, since their product may underflow
    b, a, log_scale = _product(sos[:, :3] / sizes), _product(sos[:, 3:]), float(np.log(sizes).sum())
    needed = _lost_digits(sos, a) + _SPARE_DIGITS
    digits = min(max(needed, _FEWEST_DIGITS), _MOST_DIGITS)
    lines = ["H(z) = (b0 + b1 z⁻¹ + ...) / (a0 + a1 z⁻¹ + ...)"]
    for name, values, scale in (("b", b, log_scale), ("a", a, 0.0)):
        texts = [number_text(value, scale, digits) for value in values]
        lines += wrapped([f"{name} =", *(f"{text}," for text in texts[:-1]), texts[-1]])
    if needed > digits:
        lines.append("The poles lie so close together that rounding b and a changes the filter; run the sections")
    terms = _samples("x", b, log_scale, digits) + _samples("y", [0.0, *(-value for value in a[1:])], 0.0, digits)
    return (
        Step("H(z) in factors, with its overall gain", factored),
        Step("H(z) multiplied out", tuple(lines)),
        Step("Difference equation", wrapped(["y[n] =", *opened(terms)])),
    )


def _lost_digits(sos: Floats, a: list[float]) -> int:
    """How many digits of `a` cancel where the denominator is at its smallest, beside a pole."""
    poles = section_roots(sos[:, 3:])
    distances = np.abs(np.exp(1j * np.angle(poles))[:, None] - poles)
    smallest = np.log10(np.maximum(distances, 1e-17)).sum(axis=1).min(initial=0.0)
    return math.ceil(math.log10(sum(map(abs, a))) - float(smallest))


def _factors(side: Floats) -> list[str]:
    """One side of a section as a monic factor; as two for a double root at z = ±1, and as none for a constant."""
    monic = [value / side.item(0) for value in side[: degree(side) + 1].tolist()]
    if monic in ([1, 2, 1], [1, -2, 1]):
        return _factors(np.array([1, monic[1] / 2])) * 2
    return [f"({' '.join(delay_terms(monic))})"] if len(monic) > 1 else []


def _product(rows: Floats) -> list[float]:
    product, terms = (reduce(np.convolve, each) for each in (rows, np.abs(rows)))
    product = np.where(np.abs(product) > _CANCELLED * terms, product, 0.0)
    return list(product[: degree(product) + 1].tolist())
