"""Rounding the taps of a long FIR filter with error feedback, which moves the error to where there is most room for it.

The taps are treated as a signal and requantized as in a noise-shaping converter (Nielsen, IEEE Trans. ASSP 37(4), 1989).
"""

import math
from collections.abc import Iterator

import numpy as np

from rtfilter.chain import Floats
from rtfilter.design.fixed_point.mask import Mask
from rtfilter.design.fixed_point.search import Work
from rtfilter.design.fixed_point.words import has_zero_at, symmetry

_ORDER = 24
_POINTS = 2048
_DEPTHS = (3.0, 10.0, 30.0, 300.0)  # how much more error the roomiest frequency may get than the tightest
_DITHER = 0.05  # steps: just enough to send each trial its own way
_TAPS_IN_ALL = 1 << 17  # over the trials
_MOST_TRIALS = 48


def shaped_roundings(taps: Floats, mask: Mask, work: Work, random: np.random.Generator) -> Iterator[Floats]:
    """Several ways to round taps that are given in steps. Symmetry, taps that are zero and a null at 0 Hz are kept."""
    trials = min(max(_TAPS_IN_ALL // len(taps), 2), _MOST_TRIALS)
    feedback = np.array([_feedback(mask, depth) for depth in _DEPTHS])[np.arange(1, trials + 1) % len(_DEPTHS)]
    sign, length = symmetry(taps), len(taps)
    count = (length + 1) // 2 if sign else length
    present = np.abs(taps) > 1e-11 * np.abs(taps).max()
    errors, whole = np.zeros((trials, _ORDER + count)), np.zeros((trials, length))
    dither = random.uniform(-_DITHER, _DITHER, (count, trials))
    for place in np.flatnonzero(present[:count]).tolist():
        work.spend(8)
        wanted = taps[place] + np.einsum("ij,ij->i", feedback, errors[:, place : place + _ORDER])
        whole[:, place] = np.rint(wanted + dither[place])
        errors[:, place + _ORDER] = whole[:, place] - wanted
    whole[:, count:] = sign * whole[:, : length - count][:, ::-1]
    null = has_zero_at(taps, 1)
    for row in whole:
        if null and row.sum():
            _restore_null(row, taps, bool(sign))
        yield row


def _feedback(mask: Mask, depth: float) -> Floats:
    """The filter, oldest first, whose error has the least weighted power: the linear predictor of the weight."""
    cycles = (np.arange(_POINTS) + 0.5) / (2 * _POINTS)
    room = np.interp(cycles, mask.cycles, np.where(np.isinf(mask.low), mask.high, mask.unit))
    weight = np.minimum(room / room.min(), depth) ** -2.0
    lags = np.arange(_ORDER + 1)
    correlation = np.cos(math.tau * np.outer(lags, cycles)) @ weight
    return -np.linalg.solve(correlation[np.abs(lags[1:, None] - lags[1:])], correlation[1:])[::-1]


def _restore_null(whole: Floats, taps: Floats, mirrored: bool) -> None:
    """Make the taps sum to zero again, by rounding the other way those that were nearest to it."""
    length = len(whole)
    if mirrored and whole.sum() % 2:  # only the middle tap has no twin
        whole[length // 2] -= np.sign(whole.sum())
    surplus = int(whole.sum()) // (1 + mirrored)
    excesses = ((whole - taps) * np.sign(surplus))[: length // 2 if mirrored else length]
    chosen = np.argsort(-excesses, kind="stable")[: abs(surplus)]
    whole[chosen] -= np.sign(surplus)
    if mirrored:
        whole[length - 1 - chosen] = whole[chosen]
