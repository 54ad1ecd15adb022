"""The places in a structure where a value is rounded and stored: the signal gain and the noise gain of each."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.response import dense_response, response, section_grid, taps_response
from rtfilter.chain import Complexes, Design, Filter, Floats, Form, Stage

_MOST_EVEN_POINTS = 1 << 14


class RoundingNode(NamedTuple):
    """Magnitude responses: from the filter's input to the stored value, and from its rounding error to the output."""

    signal_gain: Floats
    noise_gain: Floats
    exact: bool  # it only ever adds whole multiples of stored values, so there is nothing to round


def integration_grid(designs: Iterable[Design]) -> Floats:
    """Cycles per sample, close enough together for the trapezoid rule to integrate these responses."""
    grids = [np.linspace(0, 0.5, 129)]
    for design in designs:
        if design.sos is None:
            grids.append(np.linspace(0, 0.5, min(8 * design.order + 2, _MOST_EVEN_POINTS)))
        else:
            grid = section_grid(design.sos)
            grids += [grid, (grid[1:] + grid[:-1]) / 2]
    return np.unique(np.concatenate(grids))


def magnitude(design: Design, cycles: Floats) -> Floats:
    """|H| on an integration grid, which for a long FIR filter is quicker by FFT."""
    if design.sos is not None:
        return np.abs(response(design, cycles, 1.0))
    grid, h = dense_response(design, 1.0)
    return np.interp(cycles, grid, np.abs(h))


def rounding_nodes(filter: Filter, cycles: Floats) -> list[RoundingNode]:
    """Every rounding node of a stable filter that has a realization."""
    realization = filter.realization
    assert realization is not None
    ones = np.ones(len(cycles))
    if realization.form == "fir":
        return [RoundingNode(magnitude(filter, cycles), ones, _all_whole(realization.stages[0].b))]
    recursions = [1 / _nonzero(taps_response(stage.a, cycles)) for stage in realization.stages]
    gains = [taps_response(stage.b, cycles) * each for stage, each in zip(realization.stages, recursions, strict=True)]
    sizes = np.abs(gains)
    before = np.cumprod([ones, *sizes[:-1]], axis=0)
    after = np.cumprod([ones, *sizes[:0:-1]], axis=0)[::-1]
    found = []
    for place, stage in enumerate(realization.stages):
        into, onward = (ones, ones) if realization.parallel else (before[place], after[place])
        for node in _stage_nodes(realization.form, stage, gains[place], np.abs(recursions[place]), cycles):
            found.append(RoundingNode(node.signal_gain * into, node.noise_gain * onward, node.exact))
    return found


def _nonzero(values: Complexes) -> Complexes:
    return np.where(values == 0, 1e-30, values)


def _all_whole(*coefficients: Floats) -> bool:
    return all(np.all(each == np.round(each)) for each in coefficients)


def _stage_nodes(form: Form, stage: Stage, gain: Complexes, recursion: Floats, cycles: Floats) -> list[RoundingNode]:
    b, a = stage
    size = np.abs(gain)
    if form == "df1":
        return [RoundingNode(size, recursion, _all_whole(b, a))]
    if form == "df2":
        return [RoundingNode(recursion, size, _all_whole(a)), RoundingNode(size, np.ones(len(cycles)), _all_whole(b))]
    found, state = [RoundingNode(size, recursion, _all_whole(b[:1]))], np.zeros(len(cycles), dtype=np.complex128)
    for k in range(len(a) - 1, 0, -1):
        state = b[k] - a[k] * gain + state * np.exp(-2j * np.pi * cycles)
        if b[k:].any() or a[k:].any():
            found.append(RoundingNode(np.abs(state), recursion, _all_whole(b[k], a[k])))
    return found
