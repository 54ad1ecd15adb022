"""Choosing which peaks and shelves fit a curve: add the most useful one at a time, then trade the least useful."""

import math

import numpy as np

from rtfilter.chain import Floats
from rtfilter.design.iir.band_fitting import GAIN, HIGH_SHELF, KIND, LOW_SHELF, PEAK, Fit, Problem, band_levels

_TRIAL_QS = (0.35, 0.7, 1.4, 2.8, 5.6, 12.0)
_TRIAL_SHELF_Q = 0.7
_WORK = 60_000  # bands evaluated, which is most of a second
_CLOSE_ENOUGH = 0.004**2  # dB², where rounding the bands for the user to read would undo any further gain
_ALIKE = 0.7  # the correlation at which two trial bands would end in the same place
_PROGRESS = 0.99


class _Candidates:
    """Bands of every place and width, from which the next one starts."""

    def __init__(self, problem: Problem, middle: float) -> None:
        self._problem = problem
        start, end = problem.span
        rows = [
            (place, math.log(q), 1.0, PEAK)
            for q in _TRIAL_QS
            for place in np.linspace(start, end, 2 + int((end - start) * max(2.0, 1.5 * q)))
        ]
        rows += [
            (place, math.log(_TRIAL_SHELF_Q), 1.0, LOW_SHELF if place < middle else HIGH_SHELF)
            for place in np.linspace(start, end, 2 + int((end - start) * 2))
        ]
        self._bands = np.array(rows)
        self._shapes = problem.centred(band_levels(self._bands, problem.places)[0])
        self._sizes = (self._shapes**2).sum(axis=1)

    def best(self, bands: Floats, count: int) -> list[Floats]:
        """The bands with one more, in the `count` unlike ways that promise most once the others have adjusted."""
        problem = self._problem
        problem.work += 60 + 6 * len(bands)
        levels, slopes = band_levels(bands, problem.places)
        wanted, shapes = problem.centred(problem.levels - levels.sum(axis=0)), self._shapes
        if len(bands):
            moves = problem.centred(slopes).reshape(3 * len(bands), -1)
            normal = moves @ moves.T
            normal.flat[:: len(normal) + 1] += 0.01 * normal.diagonal() + 1e-9
            shapes = shapes - (shapes @ moves.T) @ np.linalg.solve(normal, moves)
        sizes = np.einsum("ij,ij->i", shapes, shapes) + 1e-3 * self._sizes + 1e-30
        promise = (shapes @ wanted) ** 2 / sizes
        starts = []
        for _ in range(count):
            index = int(promise.argmax())
            band = self._bands[index].copy()
            band[GAIN] = self._shapes[index] @ wanted / math.sqrt(sizes[index] * self._sizes[index])
            starts.append(np.vstack([bands, band]))
            alike = (shapes @ shapes[index]) ** 2 > _ALIKE**2 * sizes * sizes[index]
            promise[alike & (np.abs(self._bands[:, KIND]) == abs(band[KIND]))] = -1
            promise[index] = -1
        return starts


def search(problem: Problem, count: int, middle: float) -> Floats:
    """The `count` bands that fit best. A new shelf is a low one below the place `middle`, and a high one above."""
    candidates = _Candidates(problem, middle)

    def grown(bands: Floats, tries: int) -> Fit:
        fits = [problem.refine(start, 6) for start in candidates.best(bands, tries)]
        return problem.refine(min(fits, key=lambda fit: fit.cost).bands, 12)

    best = Fit(np.empty((0, 4)), math.inf)
    for _ in range(count):
        best = grown(best.bands, 3 if count <= 16 else 2)
    failures = 0
    while problem.work < _WORK and failures < 2 * count and best.cost > _CLOSE_ENOUGH:
        # One band is traded at first, and then a band with its neighbour, which may be sharing one job badly.
        dropped = _least_useful(problem, best.bands)[failures % count]
        nearest = np.argsort(np.abs(best.bands[:, 0] - best.bands[dropped, 0]), kind="stable")
        trial = Fit(np.delete(best.bands, nearest[: 1 + failures // count], axis=0), math.inf)
        if len(trial.bands):
            trial = problem.refine(trial.bands, 6)
        while len(trial.bands) < count:
            trial = grown(trial.bands, 3)
        failures = 0 if trial.cost < _PROGRESS * best.cost else failures + 1
        best = min(best, trial, key=lambda fit: fit.cost)
    return problem.refine(best.bands, 60, 1e-4).bands


def _least_useful(problem: Problem, bands: Floats) -> list[int]:
    """The bands' numbers, by how much the cost would rise without each once the others had adjusted."""
    _, rows = problem.residuals(bands)
    normal = rows @ rows.T
    normal.flat[:: len(normal) + 1] += 0.01 * normal.diagonal() + 1e-9
    rises = bands[:, GAIN] ** 2 / np.linalg.inv(normal).diagonal()[GAIN::3]
    return [int(index) for index in np.argsort(rises, kind="stable")]
