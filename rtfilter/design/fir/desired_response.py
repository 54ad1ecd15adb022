"""The response that a linear-phase design aims at, and how far a set of taps is from it."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Floats, Note, Step
from rtfilter.design.fir.amplitude import Amplitude, basis, coefficients_of

# Kaiser's estimate (1974) for an equiripple filter: -20 log10 √(δ1 δ2) = 13 + 2.324 Δω (N - 1).
_RULE_OFFSET = 13.0
_RULE_SLOPE = 2.324
_CORNER_RULE = 0.18  # the length times the error, for a full-band differentiator
_ROOMY_RIPPLES = 10
_HAIR = 0.01  # radians times the length: too narrow for a ripple, yet it keeps two edges apart

SPARE_WIDTH = 1.5  # a gap up to this many times as wide as it needs to be still saves taps, and seldom holds a peak


class Solution(NamedTuple):
    taps: Floats
    steps: tuple[Step, ...] = ()
    notes: tuple[Note, ...] = ()
    proven_error: float | None = None  # set when the solver gave up, having shown that its error is at least this
    window: Floats | None = None
    bands: "tuple[Band, ...]" = ()  # those that the solver aimed at, if they are not the desired response's own
    levelled: "tuple[Band, ...]" = ()  # those over which the error is equiripple


class Band(NamedTuple):
    """The amplitude is to be `level` here. ErrorExtrema count in units of `tolerance`, so 1 just meets it."""

    start: float
    end: float
    level: float
    tolerance: float = 1.0


class DontCareBand(NamedTuple):
    """A gap between the bands, where the amplitude is free as long as it stays under the `highest` band nearby.

    At 0 or π it lies between a band and that band's mirror image, so its `width` is twice what shows.
    """

    start: float
    end: float
    width: float
    steepness: float  # dB: the step in level across it, over the mean tolerance on its two sides
    highest: Band

    @property
    def ceiling(self) -> float:
        return self.highest.level + self.highest.tolerance


class ErrorExtrema(NamedTuple):
    """The extrema of the error, in rising order, each with the limit that applies there.

    The gain, which is A or A/ω, strays by `size` tolerances past `level` ± `slack`, on the side given by `sign`.
    """

    omega: Floats
    sign: Floats
    size: Floats
    level: Floats
    slack: Floats  # 0 in a band
    tolerance: Floats
    scale: Floats  # A over the gain: ω or 1


@dataclass(frozen=True)
class DesiredResponse:
    """The `bands` to approximate, and the `ideal` brick wall from 0 to π. If `sloped`, levels are in units of ω."""

    bands: tuple[Band, ...]
    ideal: tuple[Band, ...]
    antisymmetric: bool = False
    sloped: bool = False

    @property
    def top(self) -> Band:
        return max(self.bands, key=lambda band: band.level)

    @property
    def tightest(self) -> float:
        """The smallest tolerance, relative to the highest level."""
        return min(band.tolerance for band in self.bands) / self.top.level

    @property
    def ends_in_corner(self) -> bool:
        """Whether the ideal gain rises all the way to π. An even length then has only a corner to round, not a step."""
        return self.sloped and self.bands[-1].level > 0

    def zero_at_nyquist(self, length: int) -> bool:
        return (length % 2 == 1) == self.antisymmetric

    def allows(self, length: int) -> bool:
        """Whether the symmetry at this length leaves the response free wherever it has to pass."""
        last = self.bands[-1]
        return not (self.zero_at_nyquist(length) and last.level > 0 and last.end >= math.pi)

    def gaps(self, length: int) -> list[DontCareBand]:
        def gap(start: float, end: float, width: float, step: float, low: Band, high: Band) -> DontCareBand:
            steepness = 20 * math.log10(step / math.sqrt(low.tolerance * high.tolerance)) if step else -math.inf
            highest = max(low, high, key=lambda band: band.level)
            return DontCareBand(start, end, width, steepness, highest if highest.level else self.top)

        first, last = self.bands[0], self.bands[-1]
        at_zero = 2 * first.level * (self.antisymmetric and not self.sloped)
        at_nyquist = 2 * last.level * (self.sloped or self.zero_at_nyquist(length))
        gaps = [
            gap(0.0, first.start, 2 * first.start, at_zero, first, first),
            *(gap(a.end, b.start, b.start - a.end, abs(a.level - b.level), a, b) for a, b in pairwise(self.bands)),
            gap(last.end, math.pi, 2 * (math.pi - last.end), at_nyquist, last, last),
        ]
        return [each for each in gaps if each.width > 0]

    def transitions(self, length: int) -> list[DontCareBand]:
        """The gaps across which the level changes."""
        return [gap for gap in self.gaps(length) if gap.steepness > -math.inf]

    def narrowest(self, length: int) -> float:
        return min((gap.width for gap in self.transitions(length)), default=math.pi)

    def optimal_length(self, parity: int) -> float:
        """About how many taps an equiripple filter needs."""
        orders = [(gap.steepness - _RULE_OFFSET) / (_RULE_SLOPE * gap.width) for gap in self.transitions(parity)]
        if self.ends_in_corner and parity % 2 == 0:
            orders = [min([_CORNER_RULE / self.tightest, *orders])]
        return 1 + max([0.0, *orders])

    def optimal_error(self, length: int) -> float:
        """About what error, in dB over the tolerances, an equiripple filter of this length leaves."""
        reach = _RULE_SLOPE * (length - 1)
        return max((gap.steepness - _RULE_OFFSET - reach * gap.width for gap in self.transitions(length)), default=0.0)

    def narrowed(self, length: int, ratio: float) -> "DesiredResponse":
        """The bands grown into each gap that is over `ratio` times as wide as this length needs it to be.

        An optimal filter spends spare width on a peak between the bands.
        """
        error, narrowest = self.optimal_error(length), self.narrowest(length)
        starts, ends = {}, {}
        for gap in self.gaps(length):
            needed = (gap.steepness - _RULE_OFFSET - error) / (_RULE_SLOPE * max(length - 1, 1))
            spare = (gap.width - ratio * max(needed, narrowest)) / 2
            if spare > 1e-6 * gap.width:
                ends[gap.start], starts[gap.end] = gap.start + spare, gap.end - spare
        grown = (b._replace(start=starts.get(b.start, b.start), end=ends.get(b.end, b.end)) for b in self.bands)
        return replace(self, bands=tuple(grown))

    def with_open_gaps(self, length: int) -> "DesiredResponse":
        """Each gap as a stopband whose tolerance is the ceiling there. Taps meet this just when they meet the original.

        The gain may then swing as it likes between the bands, which takes the fewest taps.
        """
        inset = _HAIR / length
        filled = (
            Band(gap.start + inset * (gap.start > 0), gap.end - inset * (gap.end < math.pi), 0.0, gap.ceiling)
            for gap in self.gaps(length)
            if gap.end - gap.start > 3 * inset
        )
        return replace(self, bands=tuple(sorted((*self.bands, *filled))))

    def is_roomy(self, length: int) -> bool:
        """Whether some gap has so much spare width that a peak in it is all but certain."""
        widest = max((gap.width for gap in self.gaps(length)), default=0.0)
        return (widest - self.narrowest(length)) * length / math.pi > _ROOMY_RIPPLES

    def errors(self, taps: Floats) -> ErrorExtrema:
        amplitude = Amplitude(taps, self.antisymmetric)
        stretches = [(*band, 0.0) for band in self.bands]
        stretches += [(g.start, g.end, 0.0, g.highest.tolerance, g.highest.level) for g in self.gaps(len(taps))]
        columns = []
        for start, end, level, tolerance, slack in sorted(stretches):
            relative = self.sloped and level + slack > 0
            omegas, gains = amplitude.extrema(start, end, relative)
            if slack:  # an edge that a gap shares with a band is the band's
                own = slice(0 if start == 0 else 1, None if end == math.pi else -1)
                omegas, gains = omegas[own], gains[own]
            ones = np.ones(len(omegas))
            sign, size = np.where(gains < level, -1.0, 1.0), (np.abs(gains - level) - slack) / tolerance
            scale = omegas if relative else ones
            columns.append(np.array([omegas, sign, size, level * ones, slack * ones, tolerance * ones, scale]))
        return ErrorExtrema(*np.concatenate(columns, axis=1))

    def holds_edges(self, taps: Floats) -> bool:
        """Whether both ends of every band are within its tolerance."""
        start, end, *limits = np.array(self.bands).T
        omegas, (level, tolerance) = np.concatenate([start, end]), np.tile(limits, 2)
        amplitudes = basis(omegas, len(taps), self.antisymmetric) @ coefficients_of(taps, self.antisymmetric)
        scale = np.where(self.sloped & (level > 0), omegas, 1.0)
        return bool(np.all(np.abs(amplitudes - level * scale) <= tolerance * scale))

    def error(self, taps: Floats) -> float:
        """The worst error anywhere, in tolerances. Infinite if the taps are not finite."""
        return float(self.errors(taps).size.max()) if np.isfinite(taps).all() else math.inf

    def deviation(self, taps: Floats) -> float:
        """The worst error anywhere, as a fraction of the highest level."""
        errors = self.errors(taps)
        return float((errors.size * errors.tolerance).max() / self.top.level)


def peak_notes(narrowed: bool, other_remedy: str | None) -> tuple[Note, ...]:
    """Says what was done, if anything, to keep the gain from peaking between the bands."""
    remedies = " and ".join(filter(None, ("the widest gaps were narrowed" if narrowed else None, other_remedy)))
    return (Note("adjusted", f"The plain optimum would peak between the bands, so {remedies}."),) if remedies else ()


def optimal_width(decibels: float, length: int) -> float:
    """About the transition that an equiripple filter needs for ripples `decibels` down."""
    return max(decibels - _RULE_OFFSET, _RULE_OFFSET / 2) / (_RULE_SLOPE * max(length - 1, 1))


def ideal_of(bands: tuple[Band, ...]) -> tuple[Band, ...]:
    """The brick-wall response that turns in the middle of each gap."""
    edges = [0.0, *((low.end + high.start) / 2 for low, high in pairwise(bands)), math.pi]
    return tuple(Band(start, end, band.level) for (start, end), band in zip(pairwise(edges), bands, strict=True))
