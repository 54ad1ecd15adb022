"""From poles and zeros to second-order sections that are quiet in float64 and scaled for fixed point."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.extremes import bracket_maxima, refine_maxima
from rtfilter.analysis.response import Sections, section_grid
from rtfilter.analysis.roots import quadratic_roots, sections_are_stable
from rtfilter.chain import Complexes, Floats, Note
from rtfilter.design.iir import polynomials
from rtfilter.errors import SpecError

_FAR = 1e30  # stands for a zero at infinity, which is a delay
_ON_THE_CIRCLE = 1e-14
_NARROW = 4.0  # a ratio of frequencies: two octaves
_HARMLESS_EXPOSURE = math.log(32)  # any stricter, and the numerators of ordinary filters grow and cost bits
_LOG_RANGE = 600.0

Group = tuple[complex, ...]  # the one or two roots of a section
_WORTH_A_NOTE = 0.01  # dB
_UNUSABLE = 0.5


class Factored(NamedTuple):
    """H(z) = sign × exp(log_gain) × z^-delay × Π(1 - zero / z) / Π(1 - pole / z). A sign of 0 is silence."""

    zeros: Complexes
    poles: Complexes
    log_gain: float
    sign: float = 1.0
    delay: int = 0


def factor(numerator: Sequence[Decimal | float], poles: Complexes, guesses: Complexes | None = None) -> Factored:
    """The filter with these poles and this numerator in powers of 1/z. `guesses` are at its zeros."""
    delay = next((place for place, value in enumerate(numerator) if value), None)
    if delay is None:
        return Factored(np.empty(0, dtype=np.complex128), poles, 0.0, 0.0)
    top, bottom = numerator[delay].as_integer_ratio()
    log_gain = math.log(abs(top)) - math.log(bottom)
    return Factored(polynomials.roots(numerator, guesses), poles, log_gain, 1.0 if top > 0 else -1.0, delay)


def to_sections(factored: Factored) -> Floats:
    """Rows of b0 b1 b2 1 a1 a2, scaled so that each section's output peaks exactly as high as the whole filter's."""
    order = max(len(factored.poles), len(factored.zeros) + factored.delay, 1)
    zeros = [*factored.zeros.tolist(), *[complex(_FAR)] * factored.delay]
    zeros = [complex(_FAR, 0) if zero.real > _FAR and not zero.imag else zero for zero in zeros]
    poles = factored.poles.tolist()
    pairs = _pair(zeros + [0j] * (order - len(zeros)), poles + [0j] * (order - len(poles)))
    pairs.sort(key=lambda pair: max(map(abs, pair[1])))
    sos = np.array([_numerator(above) + _expand(below) for above, below in pairs])

    # `_numerator` divides each factor whose zero is outside the circle by -zero, so that nothing overflows.
    outside = factored.zeros[np.abs(factored.zeros) > 1 + _ON_THE_CIRCLE]
    log_gain = factored.log_gain + float(np.log(np.abs(outside)).sum())
    sign = factored.sign * (-1) ** int(np.sum((outside.imag == 0) & (outside.real > 0)))

    log_peaks = np.zeros(1)
    if len(sos) > 1:
        grid = section_grid(sos)
        levels = _log_gains(Sections(sos), grid)
        sequence = _sequence(levels)
        sos = sos[sequence]
        log_peaks = _running_peaks(sos, grid, levels[sequence].cumsum(axis=0))
    log_scales = np.diff(log_gain + log_peaks[-1] - log_peaks, prepend=0.0)
    sos[:, :3] *= np.exp(np.clip(log_scales, -_LOG_RANGE, _LOG_RANGE))[:, None]
    sos[0, :3] *= sign
    return np.asarray(sos + 0.0)  # which turns -0.0 into 0.0


def _expand(group: Group) -> list[float]:
    first, second = (*group, 0j)[:2]
    return [1.0, -(first + second).real, (first * second).real]


def _numerator(group: Group) -> list[float]:
    if group[0].imag:
        if abs(abs(group[0]) - 1) <= _ON_THE_CIRCLE:  # b0 = b2 keeps the zeros on the circle at any word length
            return [1.0, -2 * group[0].real, 1.0]
        return _expand(group) if abs(group[0]) < 1 else _expand(tuple(1 / zero for zero in group))[::-1]
    (a, b), (c, d) = (_real_factor(zero.real) for zero in (*group, 0j)[:2])
    return [a * c, a * d + b * c, b * d]


def _real_factor(zero: float) -> tuple[float, float]:
    if abs(zero) <= 1 + _ON_THE_CIRCLE:
        return 1.0, -zero
    return 0.0 if zero == _FAR else -1 / zero, 1.0


def _pair(zeros: list[complex], poles: list[complex]) -> list[tuple[Group, Group]]:
    """Give each pair of poles the nearest pair of zeros, the closest matches first, so that each tames the other."""
    real_zeros = sorted((zero for zero in zeros if not zero.imag), key=lambda zero: zero.real)
    real_poles = sorted((pole for pole in poles if not pole.imag), key=abs)
    pairs: list[tuple[Group, Group]] = []
    if len(real_poles) % 2:
        lone = real_poles.pop(0)
        partner = min(real_zeros, key=lambda zero: abs(zero - lone))
        real_zeros.remove(partner)
        pairs.append(((partner,), (lone,)))
    above = _conjugates(zeros) + (_outermost(real_zeros) if _is_narrow(poles) else _adjacent(real_zeros))
    below = _conjugates(poles) + _outermost(real_poles)
    if above:
        zero_pairs, pole_pairs = np.array(above)[:, None], np.array(below)[None, :]
        distances = np.minimum(
            np.abs(zero_pairs - pole_pairs).sum(axis=2), np.abs(zero_pairs - pole_pairs[..., ::-1]).sum(axis=2)
        )
        for _ in above:
            row, column = divmod(int(distances.argmin()), len(below))
            pairs.append((above[row], below[column]))
            distances[row, :] = distances[:, column] = np.inf
    return pairs


def _conjugates(roots: list[complex]) -> list[Group]:
    return [(root, root.conjugate()) for root in roots if root.imag > 0]


def _adjacent(roots: list[complex]) -> list[Group]:
    return list(zip(roots[::2], roots[1::2], strict=True))


def _outermost(roots: list[complex]) -> list[Group]:
    return [(roots[place], roots[-1 - place]) for place in range(len(roots) // 2)]


def _is_narrow(poles: list[complex]) -> bool:
    """In a narrow bandpass every section should be a bandpass; a wide one is better as highpasses and lowpasses."""
    frequencies = [abs(1 - pole) / (abs(1 + pole) + 1e-30) for pole in poles]
    return max(frequencies) <= _NARROW * min(frequencies)


def _log_gains(sections: Sections, cycles: Floats) -> Floats:
    return np.log(np.maximum(np.abs(sections.responses(cycles)), 1e-40))


def _sequence(levels: Floats) -> list[int]:
    """The order to run the sections in, given their log gains with the least resonant first.

    Rounding between two sections is in proportion to the peak gain before that point, and is then amplified by the
    peak gain after it. The least resonant section goes next as long as that product stays small; otherwise, whichever
    keeps it smallest.
    """
    waiting, sequence = list(range(len(levels))), []
    before, after = np.zeros(levels.shape[1]), levels.sum(axis=0)
    peak = after.max()
    while waiting:
        options = levels[waiting]
        exposure = (before + options).max(axis=1) + (after - options).max(axis=1) - peak
        chosen = waiting.pop(int(np.argmax(exposure <= max(exposure.min(), _HARMLESS_EXPOSURE))))
        sequence.append(chosen)
        before, after = before + levels[chosen], after - levels[chosen]
    return sequence


def _running_peaks(sos: Floats, grid: Floats, running: Floats) -> Floats:
    """The log of the peak gain from the input to each section's output, given those log gains on a grid."""
    sections = Sections(sos)
    brackets = [bracket_maxima(grid, np.exp(np.maximum(row - row.max(), -1.0)), 3) for row in running]
    counts = [len(each) for each in brackets]
    owners = np.repeat(np.arange(len(sos)), counts)

    def height(cycles: Floats) -> Floats:
        totals = _log_gains(sections, cycles.ravel()).cumsum(axis=0).reshape(len(sos), *cycles.shape)
        return totals[owners, np.arange(len(owners))]

    return np.maximum.reduceat(refine_maxima(height, np.concatenate(brackets)), np.cumsum([0, *counts[:-1]]))


def too_sharp(key: str) -> SpecError:
    return SpecError(
        "the poles come too close to the unit circle for 64-bit arithmetic; "
        "make the filter less sharp, or keep it further from 0 Hz and half the sample rate",
        key,
    )


def precision_notes(sos: Floats, key: str) -> tuple[Note, ...]:
    """Warn when rounding the coefficients may visibly move the response. Refuse, blaming `key`, if it ruins it."""
    if not sections_are_stable(sos):
        raise too_sharp(key)
    error = 20 / math.log(10) * np.finfo(np.float64).eps * math.hypot(*(1 / _dip(row[3:]) for row in sos))
    if error > _UNUSABLE:
        raise too_sharp(key)
    if error < _WORTH_A_NOTE:
        return ()
    text = f"The poles are so close to the unit circle that 64-bit rounding may move the gain by {error:.2f} dB."
    return (Note("inexact", text),)


def _dip(denominator: Floats) -> float:
    """About the least that a stable denominator's magnitude gets on the unit circle."""
    poles = quadratic_roots(*denominator.tolist())
    nearest = [pole / abs(pole) for pole in poles if pole]
    return max(min((math.prod(abs(point - pole) for pole in poles) for point in nearest), default=1.0), 1e-30)
