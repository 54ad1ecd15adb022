"""The best coefficients that can be found for one design, in one structure, at one word length."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.rounding_nodes import magnitude
from rtfilter.chain import Design, Filter, Floats, Realization, Stage
from rtfilter.design.fixed_point import scaling
from rtfilter.design.fixed_point.mask import MOST_FREE_TAPS, Mask, gains_at, grid, likeness_mask, tolerance_mask
from rtfilter.design.fixed_point.quantize import realize, realized_filter, round_coefficients
from rtfilter.design.fixed_point.search import Search, Work
from rtfilter.design.fixed_point.shaping import shaped_roundings
from rtfilter.design.fixed_point.words import Words, symmetry
from rtfilter.spec.keys import Rounding, Structure
from rtfilter.spec.limits import MAX_TAPS

FULL_EFFORT = 800_000  # units of `Work`
_INSIDE = 1e-9  # an excess that is only float64's rounding: whole numbers often give a gain of exactly 1

_BROKEN = 0.5  # of the peak gain
_LIKENESS_EFFORT = 200_000
_FRUITLESS_ROUNDS = 15
_PROGRESS = 0.98


class Attempt(NamedTuple):
    filter: Filter
    excess: float  # over the tolerances at the worst frequency, in halves of that band's width


@dataclass(frozen=True)
class WordLength:
    ideal: Filter
    structure: Structure
    bits: int
    rounding: Rounding
    cancel: Event | None

    @cached_property
    def exact(self) -> Realization:
        return realize(self.ideal, self.structure)

    @cached_property
    def plain(self) -> Filter:
        """The filter as plain rounding leaves it."""
        return realized_filter(self.ideal, round_coefficients(self.exact, self.bits, self.rounding))

    @cached_property
    def _tolerances(self) -> Mask:
        return tolerance_mask(self.ideal)

    @cached_property
    def _ideal_gains(self) -> tuple[Floats, Floats]:
        cycles = grid(self.ideal)
        return cycles, magnitude(self.ideal, cycles)

    @property
    def is_long(self) -> bool:
        taps = self.ideal.taps
        return taps is not None and len(taps) > MOST_FREE_TAPS * (1 + abs(symmetry(taps)))

    @property
    def needs_search(self) -> bool:
        """False if the coefficients fit as they are, or if there are more of them than can be searched."""
        assert self.plain.realization
        pairs = zip(self.exact.stages, self.plain.realization.stages, strict=True)
        return self.ideal.order < MAX_TAPS and not all(all(map(np.array_equal, *pair)) for pair in pairs)

    def largest_error(self, filter: Filter) -> float:
        """How far a filter's gain is from the ideal one, at the worst frequency."""
        cycles, gains = self._ideal_gains
        return float(np.abs(magnitude(filter, cycles) - gains).max())

    def is_broken(self, filter: Filter) -> bool:
        """Whether rounding has left a filter unstable, or nothing like itself."""
        return not filter.verdict.stable or self.largest_error(filter) > _BROKEN * 10 ** (self.ideal.verdict.peak / 20)

    def within_tolerances(self, effort: float = FULL_EFFORT) -> Attempt:
        """The first filter found that meets the tolerances, or else the nearest. Less effort only stops sooner."""
        mask, target = self._tolerances, self.ideal.target
        starts = self._starts()
        plans = [(starts[0], mask, 0.4), (starts[-1], mask, 0.25)]
        if self.ideal.sos is not None and isinstance(target.spec.ripple, float):
            # Such a ripple is peak to peak, so as a last resort the passband may lie across 0 dB.
            plans += [(starts[0], mask.raised(target.spec.ripple / 2), 0.15)]
            plans += [(starts[-1], mask.raised(target.spec.ripple), 0.2)]
        best = Attempt(self.plain, math.inf)
        for seed, (start, limits, share) in enumerate(plans[: 1 if self.is_long else None]):
            units, effort = min(share * FULL_EFFORT, effort), effort - share * FULL_EFFORT
            nearest, lowest = None, math.inf
            for excess, realization in self._candidates(start, limits, units, seed) if units > 0 else ():
                if excess < lowest:
                    nearest, lowest = realization, excess
                    if excess <= _INSIDE and (found := self._finished(realization)).verdict.meets:
                        return Attempt(found, excess)
            if nearest and lowest < best.excess and not (best.filter.verdict.meets and best.excess < math.inf):
                best = Attempt(self._finished(nearest), lowest)
        return Attempt(self.plain, 0.0) if self.plain.verdict.meets and not best.filter.verdict.meets else best

    def nearest_to_tolerances(self, attempt: Attempt) -> Filter:
        """For tolerances that are out of reach: a filter that misses each band by less than plain rounding does."""
        if self.is_broken(self.plain):
            return self.nearest_to_ideal() if attempt.excess > 3 else attempt.filter
        mask = self._tolerances
        return self._best(mask.scaled_to(gains_at(self.plain, mask.cycles)), attempt.filter)

    def nearest_to_ideal(self) -> Filter:
        plain = self.plain
        found = self._best(likeness_mask(self.ideal, None if self.is_broken(plain) else plain), plain)
        # Where the zeros' pattern is smaller than a step, only plain rounding leaves any sound at all.
        lost = plain.verdict.stable and self.is_broken(found) and self.largest_error(plain) < self.largest_error(found)
        return plain if lost else found

    def _best(self, mask: Mask, known: Filter) -> Filter:
        """The filter that is furthest inside the mask. The usual scaling is left only for a great gain."""
        nearest, lowest = None, math.inf
        for seed, start in enumerate(self._starts()):
            fruitless, needed = 0, lowest if seed == 0 else (lowest + 1) / 2 - 1
            for excess, realization in self._candidates(start, mask, _LIKENESS_EFFORT / (1 + seed), seed, known):
                fruitless = 0 if excess + 1 < _PROGRESS * (needed + 1) else fruitless + 1
                if excess < needed:
                    nearest, lowest, needed = realization, excess, excess
                if fruitless > _FRUITLESS_ROUNDS and not self.is_long:
                    break
        return self._finished(nearest) if nearest else self.plain

    def _starts(self) -> list[Realization]:
        return [self.exact, scaling.evenly_scaled(self.exact)] if scaling.is_cascade(self.exact) else [self.exact]

    def _candidates(
        self, start: Realization, mask: Mask, units: float, seed: int, known: Filter | None = None
    ) -> Iterator[tuple[float, Realization]]:
        """Stable realizations at this word length, each with its excess over the mask."""
        work, random = Work(units, self.cancel), np.random.default_rng(seed)
        rounded = round_coefficients(start, self.bits, "nearest")
        assert rounded.fraction_bits is not None
        if self.is_long:
            one = 2.0**rounded.fraction_bits
            shaped = (row / one + 0.0 for row in shaped_roundings(start.stages[0].b * one, mask, work, random))
            for taps in (rounded.stages[0].b, *shaped):
                work.spend(len(taps))
                if np.abs(taps).max() * one <= 2 ** (self.bits - 1) - 1:
                    excess = mask.excess(gains_at(Design(taps=taps, order=len(taps) - 1), mask.cycles)).max()
                    yield float(excess), replace(rounded, stages=(Stage(taps, np.ones(1)),))
            return
        # A direct form of high order is beyond float64 itself. The search then ends with what it has.
        with suppress(np.linalg.LinAlgError):
            words = Words(start, self.bits, rounded.fraction_bits)
            hints = [rounded, *([known.realization] if known and known.realization else [])]
            for found in Search(words, mask, work, random).rounds(start, hints) if words.size else ():
                if math.isfinite(found.excess):
                    yield found.excess, words.realization(found.numbers)

    def _finished(self, realization: Realization) -> Filter:
        if scaling.is_cascade(realization) and scaling.overload(realization) > scaling.HARMLESS_OVERLOAD:
            realization = scaling.rearranged(realization)
        return realized_filter(self.ideal, realization)
