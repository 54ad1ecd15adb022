"""Rounding the taps of a long FIR filter with error feedback, which moves the error to where there is most room for it.

The taps are requantized like a signal in a noise-shaping converter (Nielsen, IEEE Trans. ASSP, 1989).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rtfilter.chain import Floats
from rtfilter.design.fixed_point.lattice import nearest_points
from rtfilter.design.fixed_point.mask import Mask
from rtfilter.design.fixed_point.search import Work
from rtfilter.design.fixed_point.words import has_zero_at, symmetry

_ORDER = 64
_POINTS = 4096
_REWEIGHTINGS = 6
_DEPTHS = (3.0, 10.0, 30.0, 100.0)  # how much more error the roomiest frequency may get than the tightest
_DITHER = 0.05  # steps: just enough to send each trial its own way
_TAPS_IN_ALL = 1 << 17  # over the trials
_MOST_TRIALS = 32
_LAST = 64  # taps that are chosen together
_BEAM = 16


def shaped_roundings(taps: Floats, mask: Mask, work: Work, random: np.random.Generator) -> Iterator[Floats]:
    """Several ways to round taps that are given in steps. Symmetry, taps that are zero and a null at 0 Hz are kept."""
    trials = min(max(_TAPS_IN_ALL // len(taps), 2), _MOST_TRIALS)
    shapes = [_shape(mask, depth) for depth in _DEPTHS]
    shapes = [shapes[(trial + 1) % len(shapes)] for trial in range(trials)]
    feedback = np.array([_feedback(correlation)[::-1] for correlation in shapes])
    sign, length = symmetry(taps), len(taps)
    count = (length + 1) // 2 if sign else length
    places = np.flatnonzero(np.abs(taps[:count]) > 1e-11 * np.abs(taps).max())
    errors, whole = np.zeros((trials, _ORDER + count)), np.zeros((trials, length))
    dither = random.uniform(-_DITHER, _DITHER, (count, trials))
    for place in places.tolist():
        work.spend(8)
        wanted = taps[place] + np.einsum("ij,ij->i", feedback, errors[:, place : place + _ORDER])
        whole[:, place] = np.rint(wanted + dither[place])
        errors[:, place + _ORDER] = whole[:, place] - wanted
    whole[:, count:] = sign * whole[:, : length - count][:, ::-1]
    null = has_zero_at(taps, 1)
    for row, correlation in zip(whole, shapes, strict=True):
        _choose_last(row, taps, places[places >= count - _LAST], sign, correlation)
        if null and row.sum():
            _restore_null(row, taps, bool(sign))
        yield row


def _shape(mask: Mask, depth: float) -> Floats:
    """The autocorrelation of a weight on the error's spectrum, raised wherever too much error would get through."""
    room = np.interp(np.fft.rfftfreq(_POINTS), mask.cycles, np.where(np.isinf(mask.low), mask.high, mask.unit))
    weight = wanted = np.minimum(room / room.min(), depth) ** -2.0
    for _ in range(_REWEIGHTINGS):
        passed = np.abs(np.fft.rfft(np.append(1.0, _feedback(np.fft.irfft(weight))), _POINTS)) ** 2 * wanted
        weight = weight * np.maximum(passed / np.median(passed), 1.0) ** 0.5
    return np.fft.irfft(weight)[: _POINTS // 2]


def _feedback(correlation: Floats) -> Floats:
    """The filter whose error has the least weighted power, which is the weight's linear predictor."""
    lags = np.arange(_ORDER)
    return -np.linalg.solve(correlation[np.abs(lags[:, None] - lags)], correlation[1 : _ORDER + 1])


def _choose_last(whole: Floats, taps: Floats, places: NDArray[np.intp], sign: int, correlation: Floats) -> None:
    """Round the last taps again, together: feedback leaves them with an error that no later tap can make up for."""
    if not len(places):
        return
    mirrors = len(taps) - 1 - places
    near = np.arange(max(places[0] - 4 * _LAST, 0), min(places[-1] + 5 * _LAST, len(taps)))
    moves = np.sign((near == places[:, None]) + sign * (near == mirrors[:, None])).astype(np.float64)
    weighted = moves @ correlation[np.abs(near[:, None] - near)]
    normal = weighted @ moves.T
    aim = -np.linalg.solve(normal, weighted @ (whole - taps)[near])
    whole[near] += nearest_points(np.linalg.cholesky(normal).T, np.eye(len(places)), aim, _BEAM)[0] @ moves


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
