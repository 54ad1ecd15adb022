"""A realization as a row of whole numbers that are free to change, with the patterns among its coefficients built in.

A numerator k (1, -2, 1) has one such number, and symmetric taps have one for each pair. Whatever a search does to the
numbers, the zeros stay on the unit circle and the taps stay symmetric.
"""

import copy
import math
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.analysis.roots import is_stable
from rtfilter.chain import Floats, Realization, Stage

Values = NDArray[Any]  # complex, or real for a linear-phase filter with its delay left out

_SAME = 1e-11  # of the largest coefficient: what float64 leaves of an exact pattern
_ON_THE_CIRCLE = 1e-5


class Polynomial(NamedTuple):
    """Coefficients in steps: `pattern` times the free numbers, plus `fixed`."""

    pattern: Floats
    fixed: Floats
    on_circle: Floats | None = None  # takes the free numbers to a factor whose zeros must stay on the unit circle


def symmetry(coefficients: Floats) -> int:
    """1 if the coefficients read the same backward, -1 if they do with the sign changed, and otherwise 0."""
    allowed = _SAME * np.abs(coefficients).max()
    return next((sign for sign in (1, -1) if np.abs(coefficients - sign * coefficients[::-1]).max() <= allowed), 0)


def has_zero_at(coefficients: Floats, z: int) -> bool:
    """Whether there is a zero at z = 1 or z = -1."""
    total = math.fsum((coefficients * float(z) ** np.arange(len(coefficients))).tolist())
    return len(coefficients) > 1 and abs(total) <= _SAME * np.abs(coefficients).max()


def _ties(coefficients: Floats) -> Floats:
    """A column for each free number. Zeros stay zero, mirrored pairs stay mirrored, and equal taps stay equal."""
    size, sign, sizes = len(coefficients), symmetry(coefficients), np.abs(coefficients)
    present = sizes > _SAME * sizes.max()
    if present.any() and np.ptp(sizes[present]) <= _SAME * sizes.max():
        return np.asarray(np.sign(coefficients) * present)[:, None]
    if not sign:
        return np.eye(size)[:, present]
    return np.sign(np.eye(size) + sign * np.eye(size)[::-1])[:, np.flatnonzero(present[: (size + 1) // 2])]


def _numerator(b: Floats, recursive: bool) -> Polynomial:
    present = np.flatnonzero(np.abs(b) > _SAME * np.abs(b).max())
    if not len(present):
        return Polynomial(np.zeros((len(b), 0)), np.zeros(len(b)))
    rest, factor = b[present[0] : present[-1] + 1], np.ones(1)
    for z in (1, -1):
        implied = symmetry(rest) * z ** (len(rest) - 1) == -1
        for _ in range(len(b) if recursive else int(not implied)):
            if has_zero_at(rest, z):
                factor = np.convolve(factor, [1, -z])
                rest = _divided(rest, z)
    ties = _ties(rest)
    pattern = np.zeros((len(b), ties.shape[1]))
    pattern[present[0] : present[-1] + 1] = np.array([np.convolve(factor, column) for column in ties.T]).T
    on_circle = recursive and len(rest) > 2 and symmetry(rest) and _all_on_circle(rest)
    return Polynomial(pattern, np.zeros(len(b)), ties if on_circle else None)


def _divided(coefficients: Floats, z: int) -> Floats:
    """The quotient by the factor with its zero at z. Each half is worked from its own end, as rounding builds up."""
    signs = float(z) ** np.arange(len(coefficients))
    terms = coefficients * signs
    forward, backward = np.cumsum(terms)[:-1], -np.cumsum(terms[::-1])[-2::-1]
    half = len(forward) // 2
    return np.asarray(np.concatenate([forward[:half], backward[half:]]) * signs[:-1])


def _all_on_circle(coefficients: Floats) -> bool:
    if len(coefficients) == 3:
        return bool(abs(coefficients[1]) <= 2 * abs(coefficients[0]))
    return bool(np.all(np.abs(np.abs(np.roots(coefficients)) - 1) < _ON_THE_CIRCLE))


def _denominator(a: Floats, one: float) -> Polynomial:
    order = int(np.flatnonzero(np.abs(a) > _SAME).max())
    return Polynomial(np.eye(len(a))[:, 1 : order + 1], one * np.eye(len(a))[0])


class Words:
    """The free numbers of a realization at one word length. Polynomials alternate: numerator, denominator."""

    def __init__(self, realization: Realization, bits: int, fraction_bits: int) -> None:
        self.shape = replace(realization, fraction_bits=fraction_bits)
        self.largest = 2.0 ** (bits - 1) - 1  # the most negative word has no opposite, which CMSIS-DSP would need
        self.one = 2.0**fraction_bits
        self.polynomials: list[Polynomial] = []
        for b, a in realization.stages:
            present = np.eye(len(b))[:, b != 0] if realization.parallel else None
            recursive = realization.form != "fir"
            self.polynomials.append(_numerator(b, recursive) if present is None else Polynomial(present, 0 * b))
            self.polynomials.append(_denominator(a, self.one))
        ends = accumulate((each.pattern.shape[1] for each in self.polynomials), initial=0)
        self.slices = [slice(*pair) for pair in pairwise(ends)]
        self.size = self.slices[-1].stop
        self._stored = np.zeros((self.size, sum(len(each.fixed) for each in self.polynomials)))
        column = 0
        for each, place in zip(self.polynomials, self.slices, strict=True):
            self._stored[place, column : column + len(each.fixed)] = each.pattern.T
            column += len(each.fixed)

    def numbers(self, realization: Realization) -> Floats:
        """The free numbers, not yet whole, that come nearest to a realization of this shape."""
        sides = (side for stage in realization.stages for side in stage)
        parts = [
            np.linalg.solve(each.pattern.T @ each.pattern, each.pattern.T @ (side * self.one))
            for each, side in zip(self.polynomials, sides, strict=True)
        ]
        return np.concatenate(parts)

    def realization(self, numbers: Floats) -> Realization:
        sides = [self._coefficients(index, numbers) / self.one + 0.0 for index in range(len(self.polynomials))]
        return replace(self.shape, stages=tuple(map(Stage, sides[::2], sides[1::2])))

    def _coefficients(self, index: int, numbers: Floats) -> Floats:
        return numbers[..., self.slices[index]] @ self.polynomials[index].pattern.T + self.polynomials[index].fixed

    def feasible(self, rows: Floats) -> NDArray[np.bool_]:
        """For each row of numbers, whether it fits the word, and is stable as far as float64 can tell."""
        good = np.abs(rows @ self._stored).max(axis=1) <= self.largest
        for index in range(1, len(self.polynomials), 2):
            a = self._coefficients(index, rows)
            while a.shape[1] > 3:  # Schur and Cohn's recursion
                reflection = a[:, -1:] / a[:, :1]
                good &= np.abs(reflection[:, 0]) < 1
                a = a[:, :-1] - np.where(good[:, None], reflection, 0.0) * a[:, :0:-1]
            if a.shape[1] > 1:
                last = a[:, 2] if a.shape[1] > 2 else 0.0
                good &= (np.abs(last) < a[:, 0]) & (np.abs(a[:, 1]) < a[:, 0] + last)
        return np.asarray(good)

    def is_sound(self, numbers: Floats) -> bool:
        """The exact and slower tests: stable, and with the zeros that were on the unit circle still there."""
        return all(is_stable(stage.a) for stage in self.realization(numbers).stages) and all(
            each.on_circle is None or _all_on_circle(each.on_circle @ numbers[place])
            for each, place in zip(self.polynomials, self.slices, strict=True)
        )

    def stable_rounding(self, numbers: Floats) -> Floats:
        """The numbers rounded, after drawing any pole that would land outside the circle toward the origin."""
        whole = np.round(numbers)
        for index, (each, place) in enumerate(zip(self.polynomials, self.slices, strict=True)):
            pull, powers = 0.25 / self.one, np.arange(1, place.stop - place.start + 1)
            while index % 2 and not is_stable(self._coefficients(index, whole)):
                whole[place] = np.round(numbers[place] * max(1 - pull, 0.0) ** powers)
                pull *= 1.5
            if (most := np.abs(each.pattern @ whole[place]).max()) > self.largest:
                whole[place] = np.trunc(whole[place] * self.largest / most)
            if each.on_circle is not None and len(powers) == 2:
                whole[place.start + 1] = np.clip(
                    whole[place.start + 1], *2 * abs(whole[place.start]) * np.array([-1, 1])
                )
        return whole


class Response:
    """The frequency response as a function of the free numbers, at some frequencies in cycles per sample."""

    def __init__(self, words: Words, cycles: Floats) -> None:
        self._words = words
        self._tables: list[Values] = []
        sign = symmetry(words.shape.stages[0].b) if words.shape.form == "fir" else 0
        for each in words.polynomials:
            pattern, powers = each.pattern, np.arange(len(each.fixed))
            if sign:  # each tap of the first half stands for its twin too
                offsets = (powers.mean() - powers)[: (len(powers) + 1) // 2]
                pattern = pattern[: len(offsets)] * np.where(offsets, 2, 1)[:, None]
                waves = np.outer(math.tau * offsets, cycles)
                (np.cos if sign > 0 else np.sin)(waves, out=waves)
            else:
                waves = np.vander(np.exp(-1j * math.tau * cycles), len(powers), increasing=True).T
            self._tables.append(np.ascontiguousarray(pattern.T / words.one @ waves))

    def part(self, chosen: NDArray[np.intp]) -> "Response":
        """The same at some of its frequencies."""
        part = copy.copy(self)
        part._tables = [np.ascontiguousarray(table[:, chosen]) for table in self._tables]
        return part

    def _values(self, index: int, rows: Floats) -> Values:
        table = self._tables[index]
        values = (rows[:, self._words.slices[index]] @ table.view(np.float64)).view(table.dtype)
        return values + 1 if index % 2 else values

    def gains(self, rows: Floats) -> Floats:
        """|H| for each row of numbers."""
        top = self._values(0, rows)
        if self._words.shape.form == "fir":
            return np.abs(top)
        bottom = self._values(1, rows)
        for index in range(2, len(self._tables), 2):
            b, a = self._values(index, rows), self._values(index + 1, rows)
            top = top * a + b * bottom if self._words.shape.parallel else top * b
            bottom *= a
        return np.asarray(np.abs(top) / np.abs(bottom))

    def running_peaks(self, numbers: Floats) -> Floats:
        """The peak gain after each stage of a cascade, as a share of the whole filter's."""
        values = np.abs([self._values(index, numbers[None])[0] for index in range(len(self._tables))])
        peaks = np.cumprod(values[::2] / values[1::2], axis=0).max(axis=1)
        return np.asarray(peaks / peaks[-1])

    def slopes(self, numbers: Floats) -> tuple[Floats, Values, list[Values]]:
        """|H|; its slope by each number, with the part across H as imaginary; and that of each denominator's log."""
        values = np.array([self._values(index, numbers[None])[0] for index in range(len(self._tables))])
        stages, ones = values[::2] / values[1::2], np.ones((1, values.shape[1]))
        if self._words.shape.parallel:
            total, others = stages.sum(axis=0), np.ones_like(stages)
        else:
            before = np.cumprod(np.vstack([ones, stages[:-1]]), axis=0)
            total, others = stages.prod(axis=0), before * np.cumprod(np.vstack([ones, stages[:0:-1]]), axis=0)[::-1]
        gain = np.abs(total)
        others = others * np.where(gain > 0, total.conj() / np.maximum(gain, 1e-300), 1.0) / values[1::2]
        rows = [
            table * (-others[index // 2] * stages[index // 2] if index % 2 else others[index // 2])
            for index, table in enumerate(self._tables)
        ]
        return gain, np.vstack(rows), [table / a for table, a in zip(self._tables[1::2], values[1::2], strict=True)]
