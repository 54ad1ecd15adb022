"""The search for whole coefficients whose response lies inside a mask.

Each round moves the unrounded coefficients further from the limits, which spends whatever margin the design has. It
then takes the whole numbers that disturb the response least where there is least room, and tries their neighbours.
"""

import math
from collections.abc import Iterator
from itertools import chain, cycle
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.chain import Floats, Realization
from rtfilter.design.fixed_point.lattice import nearest_points, reduce_basis, triangular
from rtfilter.design.fixed_point.mask import OVERSAMPLING, Mask
from rtfilter.design.fixed_point.words import Response, Values, Words
from rtfilter.errors import check_cancelled

Chosen = NDArray[np.bool_]

_MOST_REDUCED = 96  # free numbers; with more, reducing the basis takes longer than it is worth
_MOST_SWAPS = 4000
_FIRST_STEPS, _LATER_STEPS = (2, 4, 8), (16, 9)  # few at first, so that a filter changes no more than it must
_BEAM = 96
_PAIRED_MOVES = 24
_EXACT_TRIALS = 24
_OVERDRAFT = 50_000  # units of work, for finishing a descent


class Found(NamedTuple):
    excess: float  # over the mask at the worst point; 0 or less is inside it
    numbers: Floats


class Work:
    """What a search has left to spend, in units of about a microsecond. Time itself would differ from run to run."""

    def __init__(self, units: float, cancel: Event | None) -> None:
        self.left = units
        self._cancel = cancel

    def spend(self, units: float) -> None:
        check_cancelled(self._cancel)
        self.left -= units


class Search:
    """One search, for one realization at one word length. `best` is the best that it has found."""

    def __init__(self, words: Words, mask: Mask, work: Work, random: np.random.Generator) -> None:
        self._words, self._whole_mask, self._work, self._random = words, mask, work, random
        self._whole_response = Response(words, mask.cycles)
        # The search works on a few of the mask's points, and takes in any other at which a result turns out worst.
        edges = np.flatnonzero(np.diff(mask.zone)) if np.isinf(mask.low).any() else np.empty(0, dtype=np.intp)
        sparse = np.arange(0, len(mask.cycles), OVERSAMPLING)
        self._watch(np.concatenate([sparse, edges, edges + 1, [len(mask.cycles) - 1]]))
        self._basis = np.eye(words.size)
        self._linear = words.shape.form == "fir"
        self._damping = 1.0
        self.best = Found(math.inf, np.zeros(words.size))

    def _watch(self, points: NDArray[np.intp]) -> None:
        self._points = np.unique(points)
        self._mask = self._whole_mask.part(self._points)
        self._response = self._whole_response.part(self._points)

    def rounds(self, start: Realization, hints: list[Realization]) -> Iterator[Found]:
        """The best so far after each round, until the work is spent. `hints` are rounded already, and may do."""
        words, random = self._words, self._random
        everything = np.ones(words.size, dtype=np.bool_)
        centre = words.numbers(start)
        for numbers in (centre, *map(words.numbers, hints)):
            self._offer(words.stable_rounding(numbers))
        yield self.best
        peaks = self._whole_response.running_peaks(centre)
        for number, steps in enumerate(chain(_FIRST_STEPS, cycle(_LATER_STEPS))):
            if self._work.left <= 0:
                break
            early = number < len(_FIRST_STEPS)
            level = float(self._excess(centre[None])[0])
            # How much worse than the unrounded numbers the whole ones are expected to be, varied to vary the result.
            room = min(max(max(self.best.excess, 0.0) - level, 0.01), 1.0 if number else 0.1)
            room *= math.exp(random.uniform(-1.2, 0.3))
            centre = self._centred(centre, everything, room, steps)
            if early and not words.shape.parallel:  # later the scaling may drift, which can save a bit
                centre = self._rescaled(centre, peaks)
            self._measure(centre)
            found = self._rounded(centre, everything, room, scatter=float(not early))
            self._offer(found)
            yield self.best
            for _ in range(0 if self._linear or number < 2 else 2):
                # Some polynomials are kept and the rest designed again, which allows for what is not linear in them.
                free = np.repeat(random.random(len(words.slices)) < 0.6, [s.stop - s.start for s in words.slices])
                if free.any() and self._work.left > 0:
                    origin = found if random.random() < 0.5 and words.feasible(found[None])[0] else self.best.numbers
                    found = self._rounded(self._centred(origin, free, room, 4), free, room, scatter=0.0)
                    self._offer(found)
                    yield self.best
        self._offer(self._descend(self.best.numbers, np.eye(words.size)))
        yield self.best

    def _offer(self, numbers: Floats) -> None:
        """Keep whole numbers if they are the best yet."""
        if self._excess(numbers[None])[0] >= self.best.excess:
            return
        if (excess := self._measure(numbers)) < self.best.excess and self._words.is_sound(numbers):
            self.best = Found(excess, numbers)

    def _rescaled(self, numbers: Floats, peaks: Floats) -> Floats:
        """The same filter with these peaks after its stages, if its numerators still fit."""
        ratios = peaks / self._whole_response.running_peaks(numbers)
        scaled = numbers.copy()
        for place, factor in zip(self._words.slices[::2], ratios / np.append(1.0, ratios[:-1]), strict=True):
            scaled[place] *= factor
        return scaled if self._words.feasible(scaled[None])[0] else numbers

    def _measure(self, numbers: Floats) -> float:
        """The excess over the whole mask."""
        self._work.spend(200 + 0.003 * len(self._whole_mask.cycles) * len(numbers))
        excess = self._whole_mask.excess(self._whole_response.gains(numbers[None])[0])
        inner = excess[1:-1]
        tops = 1 + np.flatnonzero((inner > excess[:-2]) & (inner >= excess[2:]) & (inner > excess[self._points].max()))
        if len(tops):
            self._watch(np.concatenate([self._points, tops[np.argsort(-excess[tops], kind="stable")[:8]]]))
        return float(excess.max())

    def _excess(self, rows: Floats) -> Floats:
        count = len(self._words.polynomials)
        each = 0.006 + 0.0001 * rows.shape[1] if self._linear else 0.012 + 0.004 * count
        self._work.spend(30 + 15 * count + len(rows) * len(self._points) * each)
        excess = self._mask.excess(self._response.gains(rows)).max(axis=1)
        return np.where(self._words.feasible(rows) & np.isfinite(excess), excess, np.inf)

    def _linearized(self, numbers: Floats) -> tuple[Floats, Values, list[Values]]:
        gains, slopes, poles = self._response.slopes(numbers)
        self._work.spend(40 + 15 * len(self._words.polynomials) + slopes.size * (0.005 if self._linear else 0.02))
        return gains, slopes, poles

    def _boldness(self, numbers: Floats, slopes: Values, poles: list[Values]) -> Floats:
        """A triangular form whose length, for a step, is about the share by which it changes any one polynomial.

        Slopes hold only for short steps. The form is kept as a factor, since a direct form's square is beyond float64.
        """
        size = len(numbers)
        if self._linear:
            return np.eye(size) / math.sqrt(numbers @ numbers + 1)
        form = np.zeros((size, size))
        for index, place in enumerate(self._words.slices):
            rows = (poles[index // 2] if index % 2 else slopes[place] / self._mask.high.max()).view(np.float64)
            least = np.eye(len(rows)) * 0.1 / self._words.largest
            form[place, place] = triangular(np.vstack([rows.T / math.sqrt(slopes.shape[1]), least]))
        self._work.spend(40 * len(self._words.slices) + 0.01 * slopes.size)
        if not np.isfinite(form).all():
            raise np.linalg.LinAlgError("a pole is on the unit circle")
        return form

    def _soft_excess(self, gains: Floats, softness: float) -> tuple[float, Floats, Floats]:
        """A smooth stand-in for the worst excess, and the share that each ceiling and each floor has in it."""
        mask = self._mask
        sides = np.array([gains - mask.high, mask.low - gains]) / (mask.unit * softness)
        worst = sides.max()
        shares = np.exp(np.maximum(sides - worst, -60.0))
        total = shares.sum()
        return softness * (worst + math.log(total)), shares[0] / total, shares[1] / total

    def _centred(self, numbers: Floats, free: Chosen, room: float, steps: int) -> Floats:
        """Unrounded numbers further inside the mask, by damped Newton steps on the free ones."""
        softness, size = room / 5, int(free.sum())
        for _ in range(steps):
            gains, slopes, poles = self._linearized(numbers)
            unit_steps = np.linalg.inv(self._boldness(numbers, slopes, poles)[np.ix_(free, free)]).T
            along = unit_steps @ (slopes.real[free] / self._mask.unit)
            cost, above, below = self._soft_excess(gains, softness)
            gradient = along @ (above - below)
            curvature = (along * ((above + below + 1e-3 / len(gains)) / softness)) @ along.T
            trials = np.tile(numbers, (4, 1))
            dampings = self._damping * np.array([0.1, 1.0, 10.0, 300.0])
            for trial, damping in zip(trials, dampings, strict=True):
                trial[free] -= np.linalg.solve(curvature + damping * np.eye(size), gradient) @ unit_steps
            self._work.spend(300 + 20 * len(self._words.polynomials) + 0.0002 * size**2 * (size + len(gains)))
            costs = np.array([self._soft_excess(row, softness)[0] for row in self._response.gains(trials)])
            costs[~(self._words.feasible(trials) & np.isfinite(costs))] = np.inf
            best = int(costs.argmin())
            if costs[best] >= cost:
                self._damping = min(dampings[-1] * 10, 1e12)
                continue
            numbers, self._damping = trials[best], max(dampings[best], 1e-2)
            if cost - costs[best] < 0.003 * room and best > 0:
                break
        return numbers

    def _rounded(self, centre: Floats, free: Chosen, room: float, scatter: float) -> Floats:
        """The best whole numbers found near an unrounded centre."""
        gains, slopes, poles = self._linearized(centre)
        mask, size = self._mask, int(free.sum())
        along, across = slopes.real / mask.unit, slopes.imag / mask.unit
        excess = mask.excess(gains)
        slack = excess.max() - excess + room
        # A step across the response adds to the gain only as its square, which matters in a stopband alone.
        rows = np.hstack([along[free] / slack, (across[free] / np.sqrt(2 * slack))[:, mask.stopping]])
        reach = room * np.min(mask.unit / mask.high) * 10 ** self._random.uniform(0.0, 1.5) * (1 + 30 * self._linear)
        bounds = self._boldness(centre, slopes, poles)[np.ix_(free, free)].T / math.sqrt(reach)
        form = triangular(np.hstack([rows * math.sqrt(4 / len(gains)), bounds]).T)
        basis, swaps = self._basis if free.all() else np.eye(size), 0
        if size <= _MOST_REDUCED:
            basis, swaps = reduce_basis(form, basis, _MOST_SWAPS)
        if free.all():
            self._basis = basis
        aim = centre[free] + scatter * np.linalg.solve(form, self._random.normal(size=size)) * 0.5 / math.sqrt(size)
        self._work.spend(200 + 15 * swaps + size * (70 + 0.2 * size) + 0.0004 * rows.size * size)
        points = np.tile(centre, (_BEAM, 1))
        nearest = nearest_points(form, basis, aim, _BEAM)
        points = points[: len(nearest)]
        points[:, free] = nearest
        moves = np.zeros((size, len(centre)))
        moves[:, free] = basis.T[np.argsort(np.square(form @ basis).sum(axis=0), kind="stable")]
        return self._descend(points[self._excess(points).argmin()], moves)

    def _descend(self, numbers: Floats, moves: Floats) -> Floats:
        """Take the best of the moves, or of the pairs of them, for as long as one helps."""
        moves = np.stack([moves, -moves], axis=1).reshape(-1, len(numbers))
        first, second = np.triu_indices(min(len(moves), 2 * _PAIRED_MOVES), 1)
        first, second = first[first ^ 1 != second], second[first ^ 1 != second]
        excess = self._excess(numbers[None])[0]
        while self._work.left > -_OVERDRAFT and math.isfinite(excess):
            gains, slopes, _ = self._linearized(numbers)
            now = self._mask.excess(gains)
            near = np.argsort(-now, kind="stable")[: 24 + 2 * len(numbers)]
            changes = moves @ slopes.real[:, near]
            changes = np.vstack([changes, changes[first] + changes[second]])
            self._work.spend(100 + 0.008 * changes.size)
            promise = self._mask.part(near).excess(np.abs(gains[near] + changes)).max(axis=1)
            best = np.argsort(promise, kind="stable")[:_EXACT_TRIALS]
            pairs = best[best >= len(moves)] - len(moves)
            trials = numbers + np.vstack([moves[best[best < len(moves)]], moves[first[pairs]] + moves[second[pairs]]])
            reached = self._excess(trials)
            if reached.min() >= excess - 1e-9:
                break
            numbers, excess = trials[reached.argmin()], reached.min()
        return numbers
