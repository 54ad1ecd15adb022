"""Frequency sampling (Rabiner, Gold and McGonegal, 1970): the amplitude passes through N equally spaced samples."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from threading import Event

import numpy as np

from rtfilter.chain import Design, Floats, Note, Step
from rtfilter.design.fir import procedure
from rtfilter.design.fir.amplitude import sample_frequencies, symmetry_factor, taps_through
from rtfilter.design.fir.bands import (
    check_has_taps,
    desired_response,
    has_all_edges,
    hertz_text,
    is_antisymmetric,
    optimal_span,
)
from rtfilter.design.fir.desired_response import Band, DesiredResponse, ErrorExtrema, Solution
from rtfilter.design.fir.search import Search
from rtfilter.design.fir.too_few_taps import enough_taps
from rtfilter.design.fir.transition_samples import optimize_samples
from rtfilter.errors import SpecError
from rtfilter.spec.keys import FILTER_KEYS
from rtfilter.spec.methods import FOUR_BANDS
from rtfilter.spec.target import Target

_MOST_FREE = int(FILTER_KEYS["transition_samples"].high)
_ON_THE_EDGE = 1e-9  # relative: a sample this near a cutoff is on it, and passes
_MAX_FRUITLESS_TRIALS = 10
_EXHAUSTIVE = 64  # taps
_OVER_EQUIRIPPLE = 1.5
_AMPLE_BINS = 8  # the ripples between the samples die away slowly


def design(target: Target, cancel: Event | None = None) -> Design:
    spec = target.spec
    if spec.samples is not None:
        return procedure.finish(target, _from_samples(target, spec.samples))
    bins = (spec.transition_samples + 2) * (2 if is_antisymmetric(target) else 1)  # a gap at 0 or π shows by half
    desired = desired_response(target, bins * math.tau / (spec.taps or 1))
    solve = partial(_solve, target, cancel=cancel)
    if not target.by_tolerance:
        return procedure.by_size(target, desired, solve, _span(target))
    search = Search(desired, solve, cancel, _MAX_FRUITLESS_TRIALS, _EXHAUSTIVE)
    return procedure.by_tolerance(target, search, *procedure.optimal_estimate(desired, _OVER_EQUIRIPPLE))


def _span(target: Target) -> float:
    """About the transition times the length that makes a usable filter."""
    return max(_OVER_EQUIRIPPLE * optimal_span(target), (target.spec.transition_samples + _AMPLE_BINS) * math.tau)


class _Grid:
    """The sample frequencies from 0 to π. Grid 2 is offset by half a bin."""

    def __init__(self, target: Target, length: int) -> None:
        self.length = length
        self.antisymmetric = is_antisymmetric(target)
        self._offset = (target.spec.grid - 1) / 2
        self.omegas = sample_frequencies(length, self._offset)
        self.forced_zero = np.abs(symmetry_factor(self.omegas, length, self.antisymmetric)) < _ON_THE_EDGE

    def within(self, start: float, end: float) -> np.ndarray:
        return (self.omegas >= start * (1 - _ON_THE_EDGE)) & (self.omegas <= end * (1 + _ON_THE_EDGE))

    def taps(self, samples: Floats) -> Floats:
        return taps_through(samples, self.length, self.antisymmetric, self._offset)

    def working(self, target: Target) -> tuple[str, ...]:
        k, wave = "(k + ½)" if self._offset else "k", "sin" if self.antisymmetric else "cos"
        sign = "-" if target.band == "differentiator" else ""
        return (
            f"Samples at ωk = 2π{k}/{self.length}, every {hertz_text(target, math.tau / self.length)}",
            f"h[n] = {sign}(1/N) Σ A(ωk) {wave}(ωk (n - (N - 1)/2)), summed round the whole circle",
        )


def _from_samples(target: Target, given: tuple[float, ...]) -> Solution:
    length = target.spec.taps or 2 * len(given) - (target.spec.grid == 1)
    if length > target.method.max_taps:
        raise SpecError(
            f"{len(given)} samples make {length} taps, above the limit of {target.method.max_taps}", "samples"
        )
    check_has_taps(target, length)
    grid = _Grid(target, length)
    count = len(grid.omegas)
    if len(given) > count:
        raise SpecError(
            f"{length} taps have {count} samples from 0 Hz to half the sample rate, not {len(given)}; "
            "leave out the mirrored half, or raise taps",
            "samples",
        )
    if not any(given):
        raise SpecError("every sample is 0, so nothing would pass", "samples")
    samples = np.pad(given, (0, count - len(given)))
    if samples[0] and grid.forced_zero[0]:
        raise SpecError(f"a {target.band} filter has no gain at 0 Hz, so the first sample must be 0", "samples")
    if samples[-1] and grid.forced_zero[-1]:
        raise SpecError(
            f"with {length} taps the symmetry leaves no gain at half the sample rate; "
            f"make the last sample 0, or use {length + 1} taps",
            "taps",
        )
    missing = np.count_nonzero(~grid.forced_zero[len(given) :])
    padded = Note("adjusted", f"{length} taps have {count} samples, so those after the {len(given)} given are 0.")
    notes = (padded,) if missing else ()
    return Solution(grid.taps(samples), (Step("Frequency samples", grid.working(target)),), notes)


def _solve(target: Target, desired: DesiredResponse, length: int, cancel: Event | None) -> Solution:
    grid = _Grid(target, length)
    levels = np.zeros(len(grid.omegas))
    for band in desired.ideal:
        inside = grid.within(band.start, band.end)
        levels[inside] = np.maximum(levels[inside], band.level)
    scale = np.where(grid.forced_zero, 0.0, grid.omegas if desired.sloped else 1.0)
    low, high, start = levels.copy(), levels.copy(), levels.copy()
    for places, before, after in _transitions(target, desired, grid, levels):
        low[places], high[places] = sorted((before, after))
        start[places] = np.linspace(before, after, len(places) + 2)[1:-1]
    free = np.flatnonzero(low < high)
    if target.cutoff:
        desired = replace(desired, bands=_sampled_bands(target, desired, grid, np.where(low < high, np.nan, levels)))
    samples = start * scale
    lines = [f"{np.count_nonzero(low * scale)} of the {len(samples)} samples from 0 to π are in a passband"]
    if len(free):
        masked = not target.cutoff and bool(target.regions) and all(region.ceiling for region in target.regions)
        stopband_only = target.band in FOUR_BANDS and not masked
        samples[free] += optimize_samples(
            grid.taps(samples),
            np.array([grid.taps(1.0 * (np.arange(len(samples)) == place)) for place in free]),
            (((low - start) * scale)[free], ((high - start) * scale)[free]),
            partial(_stopband_errors, desired) if stopband_only else desired.errors,
            desired.antisymmetric,
            cancel,
            useless_above=1.0 if target.by_tolerance else math.inf,
        )
        aim = "the lowest stopband peak" if stopband_only else "the smallest worst error"
        lines.append(f"A linear program finds the transition samples with {aim}:")
        lines += [f"A = {samples[place]:.6f} at {hertz_text(target, grid.omegas[place])}" for place in free]
    first, last = grid.working(target)
    return Solution(grid.taps(samples), (Step("Frequency samples", (first, *lines, last)),), bands=desired.bands)


def _stopband_errors(desired: DesiredResponse, taps: Floats) -> ErrorExtrema:
    errors = desired.errors(taps)
    return ErrorExtrema(*np.array(errors)[:, (errors.level == 0) & (errors.slack == 0)])


def _transitions(
    target: Target, desired: DesiredResponse, grid: _Grid, levels: Floats
) -> Iterator[tuple[np.ndarray, float, float]]:
    """The free samples at each step of the ideal response, and the levels before and after them.

    They follow a cutoff on its stopband side. Given band edges, they are those in the middle of the gap.
    """
    open_count = has_all_edges(target) and not target.cutoff and "transition_samples" not in target.spec.given
    count = _MOST_FREE if open_count else target.spec.transition_samples
    steps = [(low.end, low.level, high.level) for low, high in pairwise(desired.ideal)]
    if desired.antisymmetric and not desired.sloped:
        steps.append((0.0, 0.0, desired.ideal[0].level))
    if desired.zero_at_nyquist(grid.length):
        steps.append((math.pi, desired.ideal[-1].level, 0.0))
    gaps = desired.gaps(grid.length)
    for omega, before, after in steps:
        if target.cutoff:
            usable = (levels == 0) & ((grid.omegas > omega) == (before > after))
        else:
            start, end = next((gap[:2] for gap in gaps if gap.start <= omega <= gap.end), (omega, omega))
            usable = ~grid.within(0, start) & ~grid.within(end, math.pi)
        places = np.flatnonzero(usable & ~grid.forced_zero)
        if before != after:
            yield np.sort(places[np.argsort(np.abs(grid.omegas[places] - omega))[:count]]), before, after


def _sampled_bands(target: Target, desired: DesiredResponse, grid: _Grid, fixed: Floats) -> tuple[Band, ...]:
    """The bands that a cutoff leaves: each runs from its first fixed sample to its last."""
    bands = []
    for band in desired.ideal:
        inside = grid.within(band.start, band.end)
        own = grid.omegas[inside & (fixed == band.level)]
        if not len(own):
            span = f"from {hertz_text(target, band.start)} to {hertz_text(target, band.end)}"
            cure = enough_taps(target, desired, _span(target), grid.length)
            if np.isnan(fixed[inside]).any():
                text = f"they leave no stopband sample {span}, since {grid.length} taps are too few for them; {cure}"
                raise SpecError(text, "transition_samples")
            spacing = hertz_text(target, math.tau / grid.length)
            raise SpecError(
                f"the samples are {spacing} apart, and none falls {span}, so the taps are too few; {cure}", "taps"
            )
        to_nyquist = band.end == math.pi and not (band.level and desired.zero_at_nyquist(grid.length))
        bands.append(Band(own[0] if band.start else 0.0, math.pi if to_nyquist else own[-1], band.level))
    return tuple(bands)
