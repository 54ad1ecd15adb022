"""The curve that a filter's `points` describe, and how far the filter is from it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtfilter.analysis.response import decibels, dense_response, response
from rtfilter.chain import Design, Floats
from rtfilter.spec.target import Target
from rtfilter.spec.units import format_hertz

Points = tuple[tuple[float, float], ...]  # Hz and dB, in rising order

DEFAULT_RIPPLE = 0.5  # dB, for a curve that gives neither its taps nor its ripple

_LOWEST, _HIGHEST = 20.0, 20_000.0
_LOG_POINTS = 1000


class CurveError(NamedTuple):
    """A filter's level less its curve's, in dB, from `start` to `end` Hz."""

    worst: float  # the largest, with no sign
    frequency: float  # where that is
    rms: float  # with every octave counted alike
    start: float
    end: float

    def __str__(self) -> str:
        return (
            f"within ±{self.worst:.3g} dB of the curve from {format_hertz(self.start)} to {format_hertz(self.end)} "
            f"({self.rms:.2g} dB RMS; furthest at {format_hertz(self.frequency, 3)})"
        )


def curve_level(points: Points, frequencies: ArrayLike) -> Floats:
    """The curve in dB at frequencies in Hz: straight between the points in log frequency, and flat outside them."""
    hertz, levels = _columns(points)
    return np.asarray(np.interp(np.log(np.maximum(frequencies, hertz[0])), np.log(hertz), levels))


def curve_range(sample_rate: float) -> tuple[float, float]:
    """Where a curve is to be followed: the audible range, or two decades at a sample rate too low for sound."""
    return min(_LOWEST, sample_rate / 200), min(_HIGHEST, sample_rate / 2)


def allowed_ripple(target: Target) -> float | None:
    """The width in dB of the band around the curve that the filter must stay in; None if it was given by size."""
    if target.ripple is None and "ripple" in target.method.keys and target.spec.taps is None:
        return DEFAULT_RIPPLE
    return target.ripple


def curve_error(design: Design, target: Target) -> CurveError:
    """Measure a filter at each of the curve's corners, and on a grid that resolves each of its own lobes."""
    points, rate = target.spec.points, target.sample_rate
    assert points
    start, end = curve_range(rate)
    frequencies = np.concatenate([np.geomspace(start, end, _LOG_POINTS), np.clip(_columns(points)[0], start, end)])
    grid, dense = dense_response(design, rate)
    inside = (grid > start) & (grid < end)
    levels = decibels(np.concatenate([response(design, frequencies, rate), dense[inside]]))
    frequencies = np.concatenate([frequencies, grid[inside]])
    errors = np.abs(levels - curve_level(points, frequencies))
    rms = math.sqrt(np.mean(errors[:_LOG_POINTS] ** 2))
    return CurveError(float(errors.max()), float(frequencies[errors.argmax()]), rms, start, end)


@lru_cache(maxsize=8)
def _columns(points: Points) -> Floats:
    return np.array(points, dtype=np.float64).T.copy()
