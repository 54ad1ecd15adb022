"""Polynomials in more precision than float64 has. Coefficients are listed as in b and a: c0 + c1/z + c2/z² + ...

The roots of a filter's polynomials lie in tight clusters, which an eigenvalue routine scatters from about order 8.
Here the polynomial is evaluated exactly, in whole numbers, so each root comes out right to float64's last digits.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import accumulate, pairwise, zip_longest

import numpy as np

from rtfilter.chain import Complexes
from rtfilter.errors import SpecError

Precise = list[Decimal]  # sums and products of these are as precise as the current decimal context

_SETTLED = 1e-13  # a correction this small, relative to its root, ends the search
_MOST_RESTARTS = 160  # a root takes about one for each time it is repeated
_MOST_STEPS = 40
_TRAPPED = 1e-3
_LARGEST_LOG = 300.0  # roots further out, or in, than e to this power are refused


def precise(values: Iterable[float]) -> Precise:
    return [Decimal(float(value)) for value in values]


def multiply(first: Precise, second: Precise) -> Precise:
    product: Precise = np.convolve(np.array(first, dtype=object), np.array(second, dtype=object)).tolist()
    return product


def divide(numerator: Precise, denominator: Precise) -> tuple[Precise, Precise]:
    """The quotient, and the remainder, which has one coefficient fewer than the denominator."""
    span = len(denominator) - 1
    rest = numerator + [Decimal(0)] * (span - len(numerator))
    quotient = []
    while len(rest) > span:
        quotient.append(rest.pop() / denominator[-1])
        for place in range(span):
            rest[place - span] -= quotient[-1] * denominator[place]
    return quotient[::-1], rest


def common_numerator(fractions: Iterable[tuple[Precise, Precise]]) -> Precise:
    """The numerator of a sum of (numerator, denominator) fractions, over the product of their denominators."""
    top, bottom = [Decimal(0)], [Decimal(1)]
    for numerator, denominator in fractions:
        terms = zip_longest(multiply(top, denominator), multiply(bottom, numerator), fillvalue=Decimal(0))
        top, bottom = [left + right for left, right in terms], multiply(bottom, denominator)
    return top


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Names the key that a polynomial came from, should its roots be out of reach."""
    try:
        yield
    except SpecError as error:
        raise SpecError(error.reason, error.key or key) from None


def roots(coefficients: Sequence[Decimal | float], guesses: Complexes | None = None) -> Complexes:
    """The roots other than 0 and infinity, in exact conjugate pairs. Good `guesses`, one a root, save time."""
    ratios = [value.as_integer_ratio() for value in coefficients]
    scale = math.lcm(*(bottom for _, bottom in ratios))
    whole = [top * (scale // bottom) for top, bottom in ratios]
    present = [place for place, value in enumerate(whole) if value] or [0]
    whole = whole[present[0] : present[-1] + 1]
    exact: list[complex] = []
    for unit in (1, -1):  # the usual repeated roots, and the slowest to find by iteration
        while len(whole) > 1 and not (deflated := _deflate(whole, unit))[-1]:
            whole = deflated[:-1]
            exact.append(unit)
    if len(whole) == 1:
        return np.array(exact, dtype=np.complex128)
    if guesses is None or len(guesses) != len(whole) - 1:
        guesses = _circles(whole)
    return np.concatenate([exact, _paired(_solve(whole, guesses))])


def _deflate(whole: list[int], root: int) -> list[int]:
    """Synthetic division: the quotient, and then the remainder."""
    return list(accumulate(whole, lambda total, value: total * root + value))


def _circles(whole: list[int]) -> Complexes:
    """First guesses, on circles whose radii are the slopes of the convex hull of log |coefficient|."""
    hull: list[tuple[int, float]] = []
    for point in ((place, math.log(abs(value))) for place, value in enumerate(whole) if value):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    guesses = []
    for left, right in pairwise(hull):
        if abs(_slope(left, right)) > _LARGEST_LOG:
            raise SpecError("the coefficients differ too much in size to be factored")
        count = right[0] - left[0]
        # The spacing is a little uneven, since a symmetric start can circle for ever around symmetric roots.
        angles = math.tau * (np.arange(count) / (count + 0.2) + left[0] / len(whole)) + 0.7
        guesses.append(np.exp(_slope(left, right) + 1j * angles))
    return np.concatenate(guesses)


def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _log_value(whole: list[int], point: complex) -> complex:
    """log(p(point) / p's first coefficient), from Horner's rule in whole numbers."""
    shift = max(0, 53 - math.frexp(abs(point))[1])
    x, y = int(math.ldexp(point.real, shift)), int(math.ldexp(point.imag, shift))
    real = imaginary = 0
    for power, value in enumerate(whole):
        real, imaginary = real * x - imaginary * y + (value << shift * power), real * y + imaginary * x
    if not (real or imaginary):
        return complex(-math.inf)
    size, lead_size = max(real.bit_length(), imaginary.bit_length()), whole[0].bit_length()
    value_part = complex(real / (1 << size), imaginary / (1 << size)) / (whole[0] / (1 << lead_size))
    return cmath.log(value_part) + (size - lead_size - shift * (len(whole) - 1)) * math.log(2)


def _on_grid(points: Complexes) -> Complexes:
    """The points with both parts cut to the same 53 bits, as `_log_value` reads them."""
    step = np.ldexp(1.0, np.frexp(np.abs(points))[1] - 52)
    return np.asarray((np.round(points.real / step) + 1j * np.round(points.imag / step)) * step)


def _solve(whole: list[int], nodes: Complexes) -> Complexes:
    """With w = p(node) / Π(node - other nodes), p's roots are those of 1 + Σ w / (x - node) = 0.

    That equation is solved in float64 and then set up afresh around its solution. It is better conditioned each time.
    """
    values = np.empty(len(nodes), dtype=np.complex128)
    stale = np.ones(len(nodes), dtype=bool)
    nodes = _on_grid(nodes)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_RESTARTS):
            values[stale] = [_log_value(whole, node) for node in nodes[stale].tolist()]
            gaps = nodes[:, None] - nodes
            np.fill_diagonal(gaps, 1)
            weights = np.exp(values - np.log(gaps).sum(axis=1))
            if not np.isfinite(weights).all():
                break
            stale = np.abs(weights) > _SETTLED * np.abs(nodes)
            if not stale.any():
                return np.asarray(nodes - weights)
            np.fill_diagonal(gaps, 1e300)  # leaves a node out of its own sums
            moves = _aberth(gaps[stale], weights, stale, np.abs(nodes[stale]))
            # A repeated root can trap more nodes than it needs. They barely move though their weights stay large.
            trapped = np.flatnonzero(np.abs(moves) < _TRAPPED * np.abs(weights[stale]))[:1]
            moves[trapped] = -weights[stale][trapped]
            nodes[stale] = _on_grid(nodes[stale] + moves)
    raise SpecError("the roots of the polynomial could not be found; lower the order")


def _aberth(gaps: Complexes, weights: Complexes, moving: np.ndarray, sizes: np.ndarray) -> Complexes:
    """How far the `moving` nodes are from the roots of the equation in `_solve`, by Aberth's iteration (1973)."""
    offsets = np.zeros(len(weights), dtype=np.complex128)
    own, magnitudes = weights[moving], np.abs(weights)
    offset = offsets[moving]
    active = np.ones(len(own), dtype=bool)
    for _ in range(_MOST_STEPS):
        distances = gaps + offset[:, None]
        inverse = 1 / distances
        others = 1 + inverse @ weights
        value = offset * others + own
        slope = others - offset * ((inverse * inverse) @ weights)
        step = value / (slope + value * (inverse - 1 / (distances - offsets)).sum(axis=1))
        noise = _SETTLED * np.abs(offset) * (1 + np.abs(inverse) @ magnitudes)
        offset = np.where(active & np.isfinite(step) & (np.abs(value) > noise), offset - step, offset)
        offsets[moving] = offset
        active &= np.abs(step) > 0.1 * _SETTLED * sizes
        if not (active & (np.abs(value) > noise)).any():
            break
    return np.asarray(offset)


def _paired(found: Complexes) -> Complexes:
    """The roots as exact conjugate pairs, followed by the real ones."""
    lean = found.imag / np.abs(found)
    found = found[np.argsort(lean)]
    pairs = min(np.sum(lean > 100 * _SETTLED), np.sum(lean < -100 * _SETTLED))
    upper = found[len(found) - pairs :]
    return np.concatenate([upper, upper.conj(), found[pairs : len(found) - pairs].real])
