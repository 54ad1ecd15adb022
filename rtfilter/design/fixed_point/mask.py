"""The limits between which an optimized filter's gain should lie, on a grid of frequencies."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.analysis.response import response, section_grid
from rtfilter.analysis.rounding_nodes import magnitude
from rtfilter.analysis.target_curve import allowed_ripple, curve_level, curve_range
from rtfilter.chain import Design, Filter, Floats
from rtfilter.spec.target import Target

OVERSAMPLING = 8  # a mask has this many points for each that a search needs to start with
MOST_FREE_TAPS = 300  # a longer filter's search would take many seconds, so it is rounded with error feedback

# In dB below the peak. Rounded taps leave the same error at every depth, and rounded sections less where it is deep.
_IIR_ZONES, _FIR_ZONES = (3.0, 10.0, 20.0, 40.0, 60.0, 80.0), (3.0, 30.0)
_LOOSE, _LOOSE_FLOOR = 0.1, 0.003  # of the gain itself, and of the peak gain
_MOST_POINTS = 1 << 20


class Mask(NamedTuple):
    """Linear gains. A stopband's `low` is negative, and a miss is counted in `unit`, which is half a band's width."""

    cycles: Floats
    low: Floats
    high: Floats
    unit: Floats
    zone: NDArray[np.intp]  # which band each point is in

    @property
    def stopping(self) -> NDArray[np.bool_]:
        """Where the gain is to be about 0."""
        return (self.low < 0) & np.isfinite(self.low)

    def part(self, chosen: NDArray[np.intp]) -> "Mask":
        return Mask(self.cycles[chosen], self.low[chosen], self.high[chosen], self.unit[chosen], self.zone[chosen])

    def excess(self, gains: Floats) -> Floats:
        """How far outside the limits each gain is; -1 in the very middle."""
        return np.asarray(np.maximum(gains - self.high, self.low - gains) / self.unit)

    def raised(self, decibels: float) -> "Mask":
        """With all but the stopbands higher."""
        factor = np.where(self.stopping, 1.0, 10 ** (decibels / 20))
        return self._replace(low=self.low * factor, high=self.high * factor)

    def scaled_to(self, gains: Floats) -> "Mask":
        """With each band's miss counted against that of these gains, so that none is given up to help another."""
        misses = np.zeros(self.zone.max() + 1)
        np.maximum.at(misses, self.zone, self.excess(gains))
        return self._replace(unit=self.unit * np.maximum(misses, 0.02 * misses.max() + 1e-9)[self.zone])


def gains_at(design: Design, cycles: Floats) -> Floats:
    """|H|: exact where a search compares it with its own figures, and from an FFT for a long FIR filter."""
    return np.abs(response(design, cycles, 1.0)) if design.order < 2 * MOST_FREE_TAPS else magnitude(design, cycles)


def grid(ideal: Filter) -> Floats:
    """Frequencies in cycles per sample, with every band edge, and closest together beside the edges and the poles."""
    target = ideal.target
    edges = [edge for region in target.regions for edge in region[:2]]
    edges += curve_range(target.sample_rate) if target.spec.points else ()
    marks = np.unique([0.0, 0.5, *(edge / target.sample_rate for edge in edges)])
    if ideal.sos is None:
        count = min(OVERSAMPLING * 4 * (ideal.order + 8), _MOST_POINTS)
        zone = np.linspace(0, 1, 4 * OVERSAMPLING) ** 2 / (ideal.order + 8)
        parts = [np.linspace(0, 0.5, count), (marks[1:-1, None] + np.concatenate([-zone, zone])).ravel()]
    else:
        # Bands are spread as the bilinear transform spreads them, or a wide stopband's lobes would fall between points.
        across = np.sin(np.linspace(0, math.pi / 2, OVERSAMPLING * (6 + 2 * ideal.order))) ** 2
        parts = [section_grid(ideal.sos)]
        if target.regions:
            parts += [_warped(start, end, across) for start, end in pairwise(marks)]
        else:
            parts.append((parts[0][1:] + parts[0][:-1]) / 2)
    return np.unique(np.clip(np.concatenate([marks, *parts]), 0, 0.5))


def _warped(start: float, end: float, across: Floats) -> Floats:
    low, high = math.tan(math.pi * start), math.tan(math.pi * end)
    if end == 0.5 and start:
        return np.asarray(np.arctan2(low, np.sqrt(across)) / math.pi)
    if start:
        return np.asarray(np.arctan(low * (high / low) ** across) / math.pi)
    return np.asarray(np.arctan(high * np.sqrt(across)) / math.pi) if end < 0.5 else across / 2


def tolerance_mask(ideal: Filter) -> Mask:
    """The filter's tolerances. Where a filter given by size has none, it is to stay near its own response."""
    target, cycles = ideal.target, grid(ideal)
    gains = gains_at(ideal, cycles)
    unit = _LOOSE * gains + _LOOSE_FLOOR * gains.max()
    low, high, zone = gains - unit, gains + unit, np.zeros(len(cycles), dtype=np.intp)
    limits = _limits(target, cycles)
    if _is_complete(target):
        passing = [(ceiling.max(), (ceiling - floor).max()) for _, floor, ceiling in limits if floor.max() > 0]
        low[:], high[:], unit[:] = -np.inf, max(passing)[0], max(passing)[1] / 2
        if target.band == "differentiator":
            high[:] = np.maximum(high, gains)
    for number, (inside, floor, ceiling) in enumerate(limits, 1):
        low[inside], high[inside], unit[inside], zone[inside] = floor, ceiling, (ceiling - floor) / 2, number
    return Mask(cycles, low, high, unit, zone).part(np.flatnonzero(unit > 0))


def _is_complete(target: Target) -> bool:
    """Whether the tolerances alone say what the filter is for."""
    levels = {bool(region.level) for region in target.regions if region.ceiling is not None}
    return True in levels and (target.by_tolerance or False in levels)


def _limits(target: Target, cycles: Floats) -> list[tuple[NDArray[np.bool_], Floats, Floats]]:
    """For each band that has tolerances: its points, and the floor and the ceiling at them."""
    rate = target.sample_rate
    if target.spec.points and (ripple := allowed_ripple(target)):
        start, end = curve_range(rate)
        inside = (cycles >= start / rate) & (cycles <= end / rate)
        levels = curve_level(target.spec.points, cycles[inside] * rate)
        return [(inside, 10 ** ((levels - ripple / 2) / 20), 10 ** ((levels + ripple / 2) / 20))]
    limits = []
    for region in target.regions:
        if region.floor is not None and region.ceiling is not None:
            inside = (cycles >= region.start / rate) & (cycles <= region.end / rate)
            sloped = target.band == "differentiator" and region.level
            scale = math.tau * cycles[inside] if sloped else np.ones(inside.sum())
            limits.append((inside, scale * (region.floor if region.level else -region.ceiling), scale * region.ceiling))
    return limits


def likeness_mask(ideal: Filter, plain: Filter | None) -> Mask:
    """The ideal response, give or take what plain rounding misses it by at each depth, if that is any guide.

    A filter that is inside this mask is closer than plain rounding in the passband, on the slopes and in the stopband.
    """
    cycles = grid(ideal)
    gains = gains_at(ideal, cycles)
    peak = gains.max()
    tops = peak * 10 ** (-np.append(0.0, _FIR_ZONES if ideal.sos is None else _IIR_ZONES) / 20)
    zone = np.searchsorted(-tops[1:], -gains)
    if plain is None:
        unit = _LOOSE * (gains + 0.3 * peak)
    else:
        errors = np.zeros(len(tops))
        np.maximum.at(errors, zone, np.abs(gains_at(plain, cycles) - gains))
        unit = np.maximum(errors[zone], errors[0] / peak * gains) + 1e-13 * peak
    return Mask(cycles, gains - unit, gains + unit, unit, zone)
