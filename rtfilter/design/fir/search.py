"""Finding the shortest length that meets the tolerances, in few trials."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate, pairwise
from threading import Event

from rtfilter.design.fir.desired_response import DesiredResponse, Solution
from rtfilter.errors import check_cancelled

Solver = Callable[[DesiredResponse, int], Solution]

_HOPELESS = 3.0  # times the tolerance: no shorter filter recovers from a miss like this
_CLEAR_MISS = 1.2
_LONG = 4000  # taps
_LOOK_BACK_TAPS = 60_000
_MODEL_LENGTH = 300


class Search:
    """Trials of one solver at different lengths. Odd and even lengths are searched apart, being different filters.

    Where the error does not fall steadily with length, `max_fruitless_trials` misses in a row end the search below
    the best length so far, and every length up to `exhaustive` is tried, since a lucky one can lie far below the rest.
    """

    def __init__(
        self,
        desired: DesiredResponse,
        solve: Solver,
        cancel: Event | None,
        max_fruitless_trials: int = 1,
        exhaustive: int = 0,
    ) -> None:
        self.desired = desired
        self.errors: dict[int, float] = {}
        self.solutions: dict[int, Solution] = {}  # those that meet the tolerances
        self._solve = solve
        self._cancel = cancel
        self._max_fruitless_trials = max_fruitless_trials
        self._exhaustive = exhaustive

    def shortest(self, estimate: float, limit: int, allowed: float = 1.0) -> int | None:
        """The shortest length up to `limit` whose error is at most `allowed` tolerances."""
        best = None
        for smallest in (2, 3) if self.desired.antisymmetric else (1, 2):
            lengths = range(smallest, best or limit + 1, 2)
            if lengths and self.desired.allows(smallest):
                index = self._bracket(lengths, best or estimate, allowed)
                best = self._look_back(lengths, index, allowed) or best
                if best is None and lengths[-1] > _LONG and self._error(lengths[-1]) > _CLEAR_MISS:
                    break  # at such a length one tap more or less changes little
        shorter = range(1 + self.desired.antisymmetric, min(best or limit + 1, self._exhaustive + 1))
        return next((length for length in shorter if self._meets(length, allowed)), best)

    def model_estimate(self, estimate: float) -> float:
        """A better estimate for a long filter, from a search on a short one with its narrow features magnified."""
        factor = estimate / _MODEL_LENGTH
        model = Search(_magnified(self.desired, factor), self._solve, self._cancel)
        limit = 4 * _MODEL_LENGTH
        return factor * ((model.shortest(_MODEL_LENGTH, limit) or limit) - 1)

    def _trial(self, length: int) -> Solution:
        check_cancelled(self._cancel)
        return self._solve(self.desired, length)

    def _error(self, length: int) -> float:
        if length not in self.errors:
            solution = self._trial(length)
            self.errors[length] = min(max(solution.proven_error or self.desired.error(solution.taps), 1e-30), 1e30)
            if self.errors[length] <= 1:
                self.solutions[length] = solution
        return self.errors[length]

    def _meets(self, length: int, allowed: float) -> bool:
        """Whether this length meets the tolerances. Most are ruled out by a quick look at the band edges."""
        if length not in self.errors and not (
            self.desired.allows(length) and self.desired.holds_edges(self._trial(length).taps)
        ):
            return False
        return self._error(length) <= allowed

    def _bracket(self, lengths: range, estimate: float, allowed: float) -> int:
        """The index of a length that meets, next above one that misses; len(lengths) if the longest misses."""

        def excess(index: int) -> float:
            return math.log(self._error(lengths[index]) / allowed)

        depth = max(-math.log(self.desired.tightest), 2.0)  # the error falls by about this many nepers over the length
        missed, met = -1, len(lengths)
        guess, stride, span = (estimate - lengths.start) / 2, 1, math.inf
        while met - missed > 1:
            index = min(max(math.ceil(guess), missed + 1), met - 1)
            missed, met = (index, met) if excess(index) > 0 else (missed, index)
            if missed < 0 or met == len(lengths):
                move = min(max(abs(excess(index)) / depth * lengths[index] / 2, stride), index + 2)
                guess = index + move if missed == index else max(index - move, index // 2)
                stride += stride * (1 + stride // 8)  # a small miss that persists is a plateau, to be crossed quickly
            else:
                # Interpolate, but bisect whenever that has failed to halve the bracket.
                share = excess(missed) / (excess(missed) - excess(met)) if met - missed <= span / 2 else 0.5
                span = met - missed
                guess = missed + share * span
        return met

    def _look_back(self, lengths: range, index: int, allowed: float) -> int | None:
        best = lengths[index] if index < len(lengths) else None
        max_fruitless_trials = min(self._max_fruitless_trials, 1 + _LOOK_BACK_TAPS // lengths[max(index - 1, 0)])
        misses = 0
        for length in reversed(lengths[max(index - 8 * max_fruitless_trials, 0) : index]):
            error = self._error(length)
            best, misses = (length, 0) if error <= allowed else (best, misses + 1)
            if misses >= max_fruitless_trials or (error > _HOPELESS and misses > 2):
                break
        return best


def _magnified(desired: DesiredResponse, factor: float) -> DesiredResponse:
    """The desired response with each band and gap `factor` times as wide, but the widest shrunk to make room."""
    edges = sorted({0.0, math.pi, *(edge for band in (*desired.bands, *desired.ideal) for edge in band[:2])})
    widths = [factor * (high - low) for low, high in pairwise(edges)]
    ordered = sorted(widths)
    cap = max((math.pi - sum(ordered[:count])) / (len(ordered) - count) for count in range(len(ordered)))
    moved = dict(zip(edges, accumulate((min(width, cap) for width in widths), initial=0.0), strict=True))
    moved[math.pi] = math.pi

    bands, ideal = (
        [band._replace(start=moved[band.start], end=moved[band.end]) for band in each]
        for each in (desired.bands, desired.ideal)
    )
    if desired.sloped:  # the step down to a stopband grows with its frequency, and the corner at π with the factor
        growth = factor if desired.ends_in_corner else bands[0].end / desired.bands[0].end
        bands[-1] = bands[-1]._replace(tolerance=bands[-1].tolerance * growth)
    return replace(desired, bands=tuple(bands), ideal=tuple(ideal))
