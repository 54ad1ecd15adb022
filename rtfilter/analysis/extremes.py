"""The true highest and lowest gain over stretches of the frequency axis, also between the points of a grid."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import Sections, dense_response, taps_response
from rtfilter.chain import Design, Floats
from rtfilter.spec.target import Target

_ZOOM = np.linspace(0, 1, 9)
_ROUNDS = 5  # each narrows a bracket fourfold
_FLAT = 1e-13  # a bump lower than this share of its height is rounding noise
_FIR_LOBES = 5  # an even grid ranks lobes well, so only the best few need a closer look
_IIR_LOBES = 130


class Extremes(NamedTuple):
    """Linear gains. `lowest` and `highest` follow the target's regions; a stopband's lowest is given as 0."""

    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    peak: float  # over the whole axis


def bracket_maxima(grid: Floats, heights: Floats, most: int) -> Floats:
    """Rows of (from, to) that bracket the `most` highest local maxima, and the two outermost."""
    last = len(grid) - 1
    rise = np.diff(heights)
    tops = np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0)) + 1
    tops = tops[rise[tops - 1] - rise[tops] > _FLAT * np.abs(heights[tops])]
    if len(tops) > most:
        before, after = rise[tops - 1], rise[tops]
        vertex = heights[tops] + (before + after) * ((before + after) / (8 * (before - after)))
        # Lobes are narrowest beside a band edge, where the parabola is least to be trusted.
        tops = np.append(tops[np.argpartition(vertex, -most)[-most:]], tops[[0, -1]])
    ends = [end for end, inner in ((0, 1), (last, last - 1)) if heights[end] >= heights[inner]]
    chosen = np.array(sorted({*tops.tolist(), *ends, int(heights.argmax())}))
    return np.stack([grid[np.maximum(chosen - 1, 0)], grid[np.minimum(chosen + 1, last)]], axis=1)


def refine_maxima(height: Callable[[Floats], Floats], brackets: Floats) -> Floats:
    """The greatest height within each bracket. `height` gets, and returns, a row of points for each bracket."""
    rows = np.arange(len(brackets))
    low, high = brackets.T
    greatest = np.full(len(brackets), -np.inf)
    for _ in range(_ROUNDS):
        points = low[:, None] + (high - low)[:, None] * _ZOOM
        heights = height(points)
        best = heights.argmax(axis=1)
        greatest = np.maximum(greatest, heights[rows, best])
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
    return greatest


class _Search(NamedTuple):
    start: float  # cycles per sample
    end: float
    sign: float  # 1 looks for the highest gain, -1 for the lowest
    sloped: bool  # whether the gain is taken relative to ω


def _searches(target: Target) -> list[_Search]:
    searches = [_Search(0.0, 0.5, 1.0, False)]
    for region in target.regions:
        start, end = region.start / target.sample_rate, region.end / target.sample_rate
        sloped = target.band == "differentiator" and region.level > 0
        if sloped:
            start = max(start, end * 1e-4)  # gain / ω is 0 / 0 at 0 Hz
        searches += [_Search(start, end, sign, sloped) for sign in ((1.0, -1.0) if region.level else (1.0,))]
    return searches


def _finite(magnitudes: Floats) -> Floats:
    return np.fmin(magnitudes, 1e150)


def extremes(design: Design, target: Target) -> Extremes:
    if design.sos is not None:
        evaluate, most = Sections(design.sos).response, _IIR_LOBES
    else:
        assert design.taps is not None
        evaluate, most = partial(taps_response, design.taps), _FIR_LOBES

    def gain(cycles: Floats) -> Floats:
        return _finite(np.abs(evaluate(cycles.ravel()))).reshape(cycles.shape)

    grid, dense = dense_response(design, 1.0)
    gains = _finite(np.abs(dense))
    searches = _searches(target)
    at_edges = gain(np.array([(search.start, search.end) for search in searches]))
    brackets, on_grid = [], []
    for search, (first, last) in zip(searches, at_edges, strict=True):
        inside = slice(grid.searchsorted(search.start, "right"), grid.searchsorted(search.end))
        points = np.concatenate([[search.start], grid[inside], [search.end]])
        heights = search.sign * np.concatenate([[first], gains[inside], [last]])
        if search.sloped:
            heights /= math.tau * points
        brackets.append(bracket_maxima(points, heights, most))
        on_grid.append(heights.max())

    counts = [len(each) for each in brackets]
    signs = np.repeat([search.sign for search in searches], counts)[:, None]
    sloped = np.repeat([search.sloped for search in searches], counts)[:, None]
    refined = refine_maxima(
        lambda at: signs * gain(at) / np.where(sloped, math.tau * at, 1.0), np.concatenate(brackets)
    )
    found = iter(np.abs(np.maximum(on_grid, np.maximum.reduceat(refined, np.cumsum([0, *counts[:-1]])))).tolist())

    peak = next(found)
    pairs = [(next(found), next(found) if region.level else 0.0) for region in target.regions]
    return Extremes(tuple(low for _, low in pairs), tuple(high for high, _ in pairs), peak)
