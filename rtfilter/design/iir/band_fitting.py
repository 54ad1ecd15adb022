"""Least squares for a set of peaks and shelves against a curve in dB.

A band is a row of four numbers: the log of its prewarped frequency, the log of its Q, its gain in dB, and its kind.
The solver is Levenberg and Marquardt's, with bounds. It is written here because a search runs it hundreds of times
on a few dozen unknowns, where SciPy's `least_squares` spends most of its time on its own bookkeeping.
"""

import math
from dataclasses import dataclass
from threading import Event
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Floats
from rtfilter.errors import check_cancelled

PLACE, LOG_Q, GAIN, KIND = range(4)
PEAK, LOW_SHELF, HIGH_SHELF = 0.0, 1.0, -1.0
PEAK_Q, SHELF_Q = (0.18, 20.0), (0.3, 1.4)

_DECIBELS = 10 / math.log(10)  # for each neper of power
_FREE_OVERLAP = 2.5  # dB by which the boosts and the cuts may undo each other at no cost
# Each of these is the RMS error in dB that is as bad as 1 dB of the thing named.
_OVERLAP_COST = 0.15  # beyond that, squared
_GAIN_COST = 0.001  # of a band's gain, so that of two equal fits the gentler wins
_OFFSET_COST = 0.004  # of the bands' mean level, which the overall gain has to undo


class Fit(NamedTuple):
    bands: Floats
    cost: float  # the weighted mean square of the error in dB, with the penalties


def band_levels(bands: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Each band's level in dB at the places, and its derivatives by the band's place, log Q and gain.

    With u the square of the frequency over the band's own, and A the root of its gain, the Cookbook's bands have
    |H|² = ((c - u)² + u r / Q²) / ((1/c - u)² + u / (r Q²)). A peak has c = 1 and r = A², and a low shelf c = r = A.
    A high shelf is a low shelf with u inverted.
    """
    place, log_q, gain, kind = bands.T[:, :, None]
    shelf, direction = np.abs(kind), np.where(kind == HIGH_SHELF, -2.0, 2.0)
    log_root = gain / (4 * _DECIBELS)
    u = np.exp(direction * (places - place))
    corner, ratio, damping = np.exp(shelf * log_root), np.exp((2 - shelf) * log_root), u * np.exp(-2 * log_q)
    zero, pole, zero_damping, pole_damping = corner - u, 1 / corner - u, damping * ratio, damping / ratio
    over, under = 1 / (zero * zero + zero_damping), 1 / (pole * pole + pole_damping)
    zero, pole, zero_damping, pole_damping = zero * over, pole * under, zero_damping * over, pole_damping * under
    slopes = np.empty((len(bands), 3, len(places)))
    slopes[:, PLACE] = _DECIBELS * direction * (2 * u * (zero - pole) - zero_damping + pole_damping)
    slopes[:, LOG_Q] = 2 * _DECIBELS * (pole_damping - zero_damping)
    slopes[:, GAIN] = shelf / 2 * (zero * corner + pole / corner) + (2 - shelf) / 4 * (zero_damping + pole_damping)
    return _DECIBELS * np.log(under / over), slopes


@dataclass
class Problem:
    """A curve to be matched but for a constant, which is the overall gain."""

    places: Floats  # log tan(π f / fs), rising
    levels: Floats  # dB
    weights: Floats  # their squares sum to 1
    span: tuple[float, float]  # the places that a band may have
    most_gain: float
    cancel: Event | None
    work: int = 0  # bands evaluated so far; a search counts this, since time would differ from run to run

    def centred(self, rows: Floats) -> Floats:
        """Weighted levels, less the constant that fits them best."""
        return (rows - (rows @ self.weights**2)[..., None]) * self.weights

    def bounds(self, bands: Floats) -> tuple[Floats, Floats]:
        low, high = np.empty((2, len(bands), 3))
        low[:, PLACE], high[:, PLACE] = self.span
        low[:, LOG_Q], high[:, LOG_Q] = np.log(np.where(bands[:, KIND, None] == PEAK, PEAK_Q, SHELF_Q)).T
        low[:, GAIN], high[:, GAIN] = -self.most_gain, self.most_gain
        return low.ravel(), high.ravel()

    def residuals(self, bands: Floats) -> tuple[Floats, Floats]:
        """The errors and the penalties, and a row of their derivatives for each unknown."""
        count, size = len(bands), len(self.places)
        self.work += count + 10
        levels, slopes = band_levels(bands, self.places)
        boost, cut = np.maximum(levels, 0).sum(axis=0), np.maximum(-levels, 0).sum(axis=0)
        excess = np.minimum(boost, cut) - _FREE_OVERLAP
        (overlaps,) = np.nonzero(excess > 0)
        excess, lesser = excess[overlaps], np.where(boost < cut, 1.0, -1.0)[overlaps]
        scale, total = _OVERLAP_COST / math.sqrt(size), levels.sum(axis=0)
        errors = [
            self.centred(total - self.levels),
            _GAIN_COST * bands[:, GAIN],
            np.array([_OFFSET_COST * (total @ self.weights**2)]),
            scale * excess**2,
        ]
        rows = np.zeros((count, 3, size + count + 1 + len(overlaps)))
        rows[:, :, :size] = self.centred(slopes)
        rows[np.arange(count), GAIN, size + np.arange(count)] = _GAIN_COST
        rows[:, :, size + count] = _OFFSET_COST * (slopes @ self.weights**2)
        shares = (levels[:, overlaps] * lesser > 0) * (2 * scale * excess * lesser)
        rows[:, :, size + count + 1 :] = shares[:, None] * slopes[:, :, overlaps]
        return np.concatenate(errors), rows.reshape(3 * count, -1)

    def refine(self, bands: Floats, steps: int, settled: float = 2e-3) -> Fit:
        """Move every band downhill, until a step gains less than the share `settled` of the cost."""
        check_cancelled(self.cancel)
        low, high = self.bounds(bands)
        bands = bands.copy()
        bands[:, :KIND] = np.clip(bands[:, :KIND].ravel(), low, high).reshape(-1, 3)
        errors, rows = self.residuals(bands)
        cost, damping = float(errors @ errors), 0.01
        scale = np.tile([1.0, 0.5, 0.03], len(bands))  # how bold a unit step in each unknown is, squared
        for _ in range(steps):
            values, gradient = bands[:, :KIND].ravel(), rows @ errors
            free = ~(((values <= low) & (gradient > 0)) | ((values >= high) & (gradient < 0)))
            normal = rows @ rows.T * np.outer(free, free)
            normal.flat[:: len(normal) + 1] += (damping * 10 * cost + 1e-12) * scale
            trial = bands.copy()
            trial[:, :KIND] = np.clip(values - np.linalg.solve(normal, gradient * free), low, high).reshape(-1, 3)
            trial_errors, trial_rows = self.residuals(trial)
            gained = 1 - float(trial_errors @ trial_errors) / (cost + 1e-300)
            if gained <= 0:
                damping *= 5
                continue
            bands, errors, rows, cost, damping = trial, trial_errors, trial_rows, cost * (1 - gained), damping / 3
            if gained < settled:
                break
        return Fit(bands, cost)
