"""The figures that sum a filter up: its size, cost, delay and half-power points."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.achieved import has_response
from rtfilter.analysis.extremes import bracket_maxima
from rtfilter.analysis.fir_curves import weighted_error
from rtfilter.analysis.phase import group_delay, linear_phase
from rtfilter.analysis.response import dense_response, response
from rtfilter.analysis.roots import degree
from rtfilter.chain import Chain, Complexes, Filter, Floats
from rtfilter.spec.limits import MAX_FILTERS

MOST_HALF_POWER_POINTS = 16  # a comb filter has thousands

_MOST_DELAY_POINTS = 4096
_MOST_DELAY_WORK = 1 << 28  # taps times frequencies
_DELAY_PEAKS = 4


class LargestDelay(NamedTuple):
    """The largest group delay in the passband, and where it is. With linear phase it is the same everywhere."""

    samples: float
    ms: float
    frequency: float | None  # Hz


@dataclass(frozen=True)
class Figures:
    """An unstable or a silent filter has a delay of 0, and none of the figures that may be absent."""

    order: int
    taps: int | None
    multiplies: int  # for each sample of each channel, with no credit for symmetry or for coefficients of 0 and 1
    folded_multiplies: int | None  # when the two samples that share a tap of a linear-phase filter are added first
    delay_samples: float  # the group delay, averaged over frequency with the power that passes as its weight
    delay_ms: float
    largest_delay: LargestDelay | None  # None if the filter has no passband
    half_power_points: tuple[float, ...]  # Hz, where the gain crosses 3.01 dB below the passband
    linear_phase_type: int | None  # 1 to 4
    alternations: int | None  # of a linear-phase equiripple design


@lru_cache(maxsize=2 * MAX_FILTERS)
def figures(filter: Filter) -> Figures:
    length, multiplies = None if filter.taps is None else len(filter.taps), _multiplies(filter)
    if not has_response(filter):
        return Figures(filter.order, length, multiplies, None, 0.0, 0.0, None, (), None, None)
    frequencies, h = dense_response(filter, filter.sample_rate)
    linear = None if filter.taps is None else linear_phase(filter.taps)
    delay = linear[1] if linear else _mean_delay(filter, frequencies, h)
    delay_ms, points = 1000 * delay / filter.sample_rate, _half_power_points(filter, frequencies, h)
    error = weighted_error(filter)
    return Figures(
        order=filter.order,
        taps=length,
        multiplies=multiplies,
        folded_multiplies=_folded_multiplies(filter, *linear) if linear and multiplies > 1 else None,
        delay_samples=delay,
        delay_ms=delay_ms,
        largest_delay=LargestDelay(delay, delay_ms, None) if linear else _largest_delay(filter, frequencies, h, points),
        half_power_points=points,
        linear_phase_type=linear[0] if linear else None,
        alternations=len(error.alternations) if error else None,
    )


def chain_delay(chain: Chain) -> float:
    """The sum of the delays of one channel's filters, in samples."""
    return float(sum(figures(each).delay_samples for each in chain.filters))


def _multiplies(filter: Filter) -> int:
    if filter.target.method.given_by == "time":
        return 0
    if filter.sos is None:
        return filter.order + 1
    realization = filter.realization
    if realization is not None and realization.parallel:
        return sum(len(b) + len(a) - 1 for b, a in realization.stages)
    stages = realization.stages if realization else [(row[:3], row[3:]) for row in filter.sos]
    return sum(2 * max(degree(b), degree(a)) + 1 for b, a in stages)


def _folded_multiplies(filter: Filter, kind: int, delay: float) -> int:
    """One for each pair of taps, and one for the middle tap of type I; that of type III is 0."""
    return math.ceil(min(delay, filter.order - delay)) + (kind == 1)


def _largest_delay(filter: Filter, grid: Floats, h: Complexes, corners: tuple[float, ...]) -> LargestDelay | None:
    """Over the spec's passbands or, for a band given by its cutoff, wherever the gain is above the -3 dB points."""
    spans = [(region.start, region.end) for region in filter.target.regions if region.level]
    if not spans and filter.target.band is not None and len(corners) < MOST_HALF_POWER_POINTS:
        stretches = list(pairwise((0.0, *corners, filter.target.nyquist)))
        spans = stretches[int(abs(h[0]) <= _half_power(filter)) :: 2]
    if not spans:
        return None
    rate, most = filter.sample_rate, _MOST_DELAY_POINTS
    if filter.taps is not None:
        most = min(most, _MOST_DELAY_WORK // len(filter.taps))
    found = []
    for start, end in spans:
        inside = grid[(grid > start) & (grid < end)]
        # Thinned in the middle only, since the delay ripples most beside the edges.
        places = np.sin(np.linspace(0, math.pi / 2, most)) ** 2 * (len(inside) - 1)
        points = np.concatenate(
            [[start], inside[np.unique(places.astype(int))] if len(inside) > most else inside, [end]]
        )
        low, high = bracket_maxima(points, group_delay(filter, points, rate), _DELAY_PEAKS).T
        closer = np.linspace(low, high, 33).ravel()
        delays = group_delay(filter, closer, rate)
        found.append((float(delays.max()), float(closer[delays.argmax()])))
    samples, frequency = max(found)
    return LargestDelay(samples, 1000 * samples / rate, frequency)


def _mean_delay(filter: Filter, frequencies: Floats, h: Complexes) -> float:
    """The group delay averaged with |H|² as its weight. For FIR taps, that is the centroid of their energy."""
    sizes = np.abs(h if filter.taps is None else filter.taps)
    if not 0 < sizes.max() < math.inf:
        return 0.0
    power = (sizes / sizes.max()) ** 2
    if filter.taps is not None:
        return float(np.arange(len(power)) @ power / power.sum())
    delays = group_delay(filter, frequencies, filter.sample_rate)
    return float(np.trapezoid(delays * power, frequencies) / np.trapezoid(power, frequencies))


def _half_power(filter: Filter) -> float:
    """The gain 3.01 dB below the passband: below 0 dB if the method puts it there, else below the peak."""
    target = filter.target
    at_unity = target.method.needs_band and target.band in ("lowpass", "highpass", "bandpass", "bandstop", "hilbert")
    return float(1.0 if at_unity else 10 ** (filter.verdict.peak / 20)) / math.sqrt(2)


def _half_power_points(filter: Filter, frequencies: Floats, h: Complexes) -> tuple[float, ...]:
    level = _half_power(filter)
    above = np.abs(h) > level
    crossings = np.flatnonzero(above[:-1] != above[1:])[:MOST_HALF_POWER_POINTS]
    low, high, rows = frequencies[crossings], frequencies[crossings + 1], np.arange(len(crossings))
    for _ in range(4):
        points = np.linspace(low, high, 33, axis=1)
        crossed = (np.abs(response(filter, points[:, 1:], filter.sample_rate)) > level) != above[crossings, None]
        crossed[:, -1] = True
        first = crossed.argmax(axis=1)
        low, high = points[rows, first], points[rows, first + 1]
    return tuple(((low + high) / 2).tolist())
