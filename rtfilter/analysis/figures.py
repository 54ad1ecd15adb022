"""The figures that sum a filter up: its size, cost, delay and half-power points."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rtfilter.analysis.phase import group_delay, linear_phase
from rtfilter.analysis.response import dense_response, response
from rtfilter.analysis.roots import degree
from rtfilter.chain import Chain, Complexes, Filter, Floats
from rtfilter.spec.limits import MAX_FILTERS
from rtfilter.spec.target import Region

MOST_HALF_POWER_POINTS = 16  # a comb filter has thousands

_FULL_RIPPLE = 0.95  # an extremum of the error counts as an alternation from this share of its band's largest


@dataclass(frozen=True)
class Figures:
    order: int
    taps: int | None
    multiplies: int  # for each sample of each channel, with no credit for symmetry or for coefficients of 0 and 1
    delay_samples: float  # the group delay, averaged over frequency with the power that passes as its weight
    delay_ms: float
    half_power_points: tuple[float, ...]  # Hz, where the gain crosses 3.01 dB below the passband
    linear_phase_type: int | None  # 1 to 4
    alternations: int | None  # of a linear-phase equiripple design


@lru_cache(maxsize=2 * MAX_FILTERS)
def figures(filter: Filter) -> Figures:
    frequencies, h = dense_response(filter, filter.sample_rate)
    linear = None if filter.taps is None else linear_phase(filter.taps)
    delay = linear[1] if linear else _mean_delay(filter, frequencies, h)
    counted = linear is not None and filter.target.method.equiripple and bool(filter.target.regions)
    return Figures(
        order=filter.order,
        taps=None if filter.taps is None else len(filter.taps),
        multiplies=_multiplies(filter),
        delay_samples=delay,
        delay_ms=1000 * delay / filter.sample_rate,
        half_power_points=_half_power_points(filter, frequencies, h),
        linear_phase_type=linear[0] if linear else None,
        alternations=_alternations(filter, frequencies, h, *linear) if linear and counted else None,
    )


def chain_delay(chain: Chain) -> float:
    """The sum of the filters' delays, in samples."""
    return float(sum(figures(each).delay_samples for each in chain.filters))


def _multiplies(filter: Filter) -> int:
    if filter.sos is None:
        return filter.order + 1
    realization = filter.realization
    if realization is not None and realization.parallel:
        return sum(len(b) + len(a) - 1 for b, a in realization.stages)
    stages = realization.stages if realization else [(row[:3], row[3:]) for row in filter.sos]
    return sum(2 * max(degree(b), degree(a)) + 1 for b, a in stages)


def _mean_delay(filter: Filter, frequencies: Floats, h: Complexes) -> float:
    """The group delay averaged with |H|² as its weight. For FIR taps, that is the centroid of their energy."""
    sizes = np.abs(h if filter.taps is None else filter.taps)
    if not (filter.verdict.stable and 0 < sizes.max() < math.inf):
        return 0.0
    power = (sizes / sizes.max()) ** 2
    if filter.taps is not None:
        return float(np.arange(len(power)) @ power / power.sum())
    delays = group_delay(filter, frequencies, filter.sample_rate)
    return float(np.trapezoid(delays * power, frequencies) / np.trapezoid(power, frequencies))


def _half_power_points(filter: Filter, frequencies: Floats, h: Complexes) -> tuple[float, ...]:
    """Where the gain is 3.01 dB below the passband: below 0 dB if the method puts it there, else below the peak."""
    target = filter.target
    at_unity = target.method.needs_band and target.band in ("lowpass", "highpass", "bandpass", "bandstop", "hilbert")
    level = (1.0 if at_unity else 10 ** (filter.verdict.peak / 20)) / math.sqrt(2)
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


def _alternations(filter: Filter, frequencies: Floats, h: Complexes, kind: int, delay: float) -> int:
    """How many times in a row the error reaches its band's largest with the opposite sign to the time before."""
    rate = filter.sample_rate

    def band_error(region: Region) -> Floats:
        inside = (frequencies > region.start) & (frequencies < region.end)
        first, last = response(filter, [region.start, region.end], rate)
        angles = math.tau / rate * np.concatenate([[region.start], frequencies[inside], [region.end]])
        aligned = np.concatenate([[first], h[inside], [last]]) * np.exp(1j * delay * angles)
        amplitude = aligned.imag if kind > 2 else aligned.real
        if filter.target.band == "differentiator" and region.level:
            amplitude = amplitude[angles > 0] / angles[angles > 0]
        return np.asarray((-amplitude if filter.target.band == "hilbert" else amplitude) - region.level)

    errors = [band_error(region) for region in filter.target.regions]
    signs = np.concatenate([np.sign(error[np.abs(error) >= _FULL_RIPPLE * np.abs(error).max()]) for error in errors])
    return 1 + int(np.count_nonzero(np.diff(signs)))
