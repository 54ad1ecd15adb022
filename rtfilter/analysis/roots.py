"""Poles, zeros and stability."""

import math
from decimal import Decimal, localcontext

import numpy as np

from rtfilter.chain import Complexes, Design, Floats

MAX_ROOT_TAPS = 1025  # finding the zeros of a longer FIR filter takes many seconds

ON_THE_CIRCLE = 1e-11  # a computed root whose radius is this close to 1 lies on the unit circle
_NEGLIGIBLE_TAP = 1e-14  # of the largest
_SCHUR_DIGITS = 320


def quadratic_roots(c0: float, c1: float, c2: float) -> list[complex]:
    """The roots in z of c0 + c1/z + c2/z², other than 0 and infinity."""
    if c0 == 0 or c2 == 0:
        first, second = (c1, c2) if c0 == 0 else (c0, c1)
        return [complex(-second / first)] if first and second else []
    # The discriminant is taken in whole numbers: for roots that lie close together it is all cancellation.
    (n0, d0), (n1, d1), (n2, d2) = c0.as_integer_ratio(), c1.as_integer_ratio(), c2.as_integer_ratio()
    scale = max(abs(c1), math.sqrt(abs(c0)) * math.sqrt(abs(c2)))
    top, bottom = scale.as_integer_ratio()
    discriminant = (n1 * n1 * d0 * d2 - 4 * n0 * n2 * d1 * d1) * bottom**2 / (d0 * d1 * d1 * d2 * top**2)
    spread = math.sqrt(abs(discriminant)) * scale
    if discriminant < 0:
        root = complex(-c1 / (2 * c0), abs(spread / (2 * c0)))
        return [root, root.conjugate()]
    larger = -(c1 + math.copysign(spread, c1)) / 2
    return [complex(larger / c0), complex(c2 / larger)]


def section_roots(rows: Floats) -> Complexes:
    """The roots, other than 0 and infinity, of rows of three coefficients."""
    roots = np.array([root for row in rows.tolist() for root in quadratic_roots(*row)], dtype=np.complex128)
    return roots[np.isfinite(roots)]


def degree(coefficients: np.ndarray) -> int:
    """The highest power of 1/z that is present."""
    return int(np.flatnonzero(coefficients).max(initial=0))


def leading_delay(coefficients: np.ndarray) -> int:
    """The lowest power of 1/z that is present."""
    return int(np.argmax(coefficients != 0))


def poles_and_zeros(design: Design) -> tuple[Complexes, Complexes]:
    """The finite poles and zeros of H(z), those at the origin included.

    For an FIR filter of more than MAX_ROOT_TAPS taps the zeros are not looked for, and come back empty.
    """
    if design.sos is not None:
        excess = sum(degree(row[:3]) - degree(row[3:]) for row in design.sos)
        poles, zeros = section_roots(design.sos[:, 3:]), section_roots(design.sos[:, :3])
        return np.append(poles, np.zeros(max(excess, 0))), np.append(zeros, np.zeros(max(-excess, 0)))
    assert design.taps is not None
    # An end tap that is zero but for rounding would put a zero near infinity and spoil all the others.
    size = np.abs(design.taps)
    kept = size > _NEGLIGIBLE_TAP * size.max()
    taps = design.taps[leading_delay(kept) : degree(kept) + 1]
    found = _taps_roots(taps) if len(design.taps) <= MAX_ROOT_TAPS and len(taps) > 1 else np.empty(0)
    return np.zeros(degree(kept), dtype=np.complex128), found.astype(np.complex128)


def _taps_roots(taps: Floats) -> np.ndarray:
    """The eigenvalues of the companion matrix, as `np.roots` finds them, but without stalling other threads.

    NumPy keeps the GIL unless there are over 500 of them, so a middling matrix is padded with zeros, which cost little.
    """
    count = len(taps) - 1
    size = count if count < 100 else max(count, 512)
    companion = np.zeros((size, size))
    companion[:count, :count] = np.eye(count, k=-1)
    companion[0, :count] = -taps[1:] / taps[0]
    values = np.linalg.eigvals(companion)
    return np.asarray(values[values != 0])


def sections_are_stable(sos: Floats) -> bool:
    return all(is_stable(row[3:]) for row in sos)


def is_stable(denominator: Floats) -> bool:
    """Whether every pole of a0 + a1/z + a2/z² + ... is strictly inside the unit circle.

    No root is computed, because in float64 a root may come out on the wrong side. A section is tested exactly, and a
    longer polynomial by the Schur-Cohn recursion (Schur 1917, Cohn 1922), with hundreds of digits in hand.
    """
    if len(denominator) <= 3:
        a0, a1, a2 = [*(denominator * np.sign(denominator[0])).tolist(), 0.0, 0.0][:3]
        return abs(a2) < a0 and math.fsum((a0, -abs(a1), a2)) > 0
    with localcontext(prec=_SCHUR_DIGITS):
        on_the_circle = 1 - Decimal(10) ** (-_SCHUR_DIGITS // 2)
        row = [Decimal(value) for value in denominator.tolist()]
        while len(row) > 1:
            reflection = row[-1] / row[0]
            if abs(reflection) >= on_the_circle:
                return False
            row = [value - reflection * mirror for value, mirror in zip(row[:-1], row[:0:-1], strict=True)]
    return True
