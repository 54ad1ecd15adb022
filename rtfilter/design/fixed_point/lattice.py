"""Whole numbers near a point, where nearness is measured by a quadratic form.

Rounding each number alone is best only when their errors do not interact. A filter's coefficients interact strongly,
so the choice is a closest-vector problem in a lattice (Brisebarre, Filip and Hanrot, IEEE Trans. SP 66(10), 2018).
"""

import math

import numpy as np

from rtfilter.chain import Floats

_LOVASZ = 0.85
_LARGEST_ENTRY = 2.0**40  # of a basis, which must stay exact in float64


def triangular(form: Floats) -> Floats:
    """The upper triangular form that gives every vector the same length."""
    return np.asarray(np.linalg.qr(form, mode="r"))


def reduce_basis(form: Floats, basis: Floats, most_swaps: int) -> tuple[Floats, int]:
    """Short, nearly orthogonal columns that span the same whole numbers, and how many swaps that took.

    The length of a column v is |form @ v|. The algorithm is Lenstra, Lenstra and Lovász's (1982), with the lengths
    kept as a triangular factor. A basis that was reduced for a similar form needs few swaps.
    """
    size = len(basis)
    basis = basis[:, np.argsort(np.square(form @ basis).sum(axis=0), kind="stable")]
    rows = np.hstack([triangular(form @ basis).T, basis.T])  # each is a column of both
    place, swaps = 1, 0
    while place < size and swaps < most_swaps:
        before, row = rows[place - 1], rows[place]
        pivot = before.item(place - 1)
        if multiple := round(row.item(place - 1) / pivot):
            row -= multiple * before
        along, across = row.item(place - 1), row.item(place)
        length = math.hypot(along, across)
        if length**2 >= _LOVASZ * pivot**2:
            place += 1
            continue
        if abs(multiple) > 1:  # or the entries grow until their rounding decides the swaps
            _shorten(row, rows[: place - 1])
        rows[place - 1], rows[place] = row.copy(), before.copy()
        pair = rows[place - 1 :, place - 1 : place + 1]
        pair[:] = pair @ np.array([[along / length, -across / length], [across / length, along / length]])
        place, swaps = max(place - 1, 1), swaps + 1
    for place in range(size - 1, 0, -1):
        rows[place:] -= np.round(rows[place:, place - 1, None] / rows[place - 1, place - 1]) * rows[place - 1]
    reduced = rows[:, size:].T
    return (reduced if np.abs(reduced).max() < _LARGEST_ENTRY else np.eye(size)), swaps


def _shorten(row: Floats, rows: Floats) -> None:
    for place in range(len(rows) - 1, -1, -1):
        if multiple := round(row.item(place) / rows.item(place, place)):
            row -= multiple * rows[place]


def nearest_points(form: Floats, basis: Floats, point: Floats, count: int) -> Floats:
    """About the `count` nearest rows of whole numbers to `point`.

    One coordinate in the basis is fixed at a time, with the rest left free to make up for it (Babai, 1986), and the
    best `count` partial choices go on to the next.
    """
    origin = np.round(point)
    factor = triangular(np.column_stack([form @ basis, form @ (point - origin)]))
    size = len(basis)
    chosen, distances = np.zeros((1, size)), np.zeros(1)
    for place in range(size - 1, -1, -1):
        pivot = factor[place, place]
        ideal = (factor[place, size] - chosen[:, place + 1 :] @ factor[place, place + 1 : size]) / pivot
        options = np.round(ideal)[:, None] + (0.0, -1.0, 1.0)
        totals = (distances[:, None] + np.square(pivot * (options - ideal[:, None]))).ravel()
        kept = np.argsort(totals, kind="stable")[:count]
        chosen, distances = chosen[kept // 3], totals[kept]
        chosen[:, place] = options.ravel()[kept]
    return np.asarray(origin + chosen @ basis.T)
