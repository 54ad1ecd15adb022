"""The frequency axis, and where along it a filter must be sampled for nothing narrow to be missed."""

import math

import numpy as np

from rtfilter.analysis.response import section_grid
from rtfilter.chain import Chain, Filter, Floats
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Request, Scene

_SAMPLES_PER_CELL = 8


def edges_of(design: Filter) -> list[float]:
    """Every frequency between the ends of the axis that the filter's spec names, cutoffs first."""
    target = design.target
    bands = [edge for region in target.regions for edge in (region.start, region.end)]
    return [edge for edge in (*target.cutoff, *target.passband, *bands) if 0 < edge < target.nyquist]


def first_edge(scene: Scene) -> float | None:
    return next(iter(edges_of(scene.edited)), None) if scene.edited else None


def whole_axis(request: Request) -> Axis:
    """Up to half the sample rate. A log axis starts at 20 Hz, or as many decades lower as the lowest edge needs."""
    scene = request.scene
    if not request.log_axis:
        return Axis(0.0, scene.nyquist, "Hz")
    lowest = min([scene.nyquist / 50, *(edge for each in scene.chain.filters for edge in edges_of(each))])
    low = 20.0 if lowest >= 40 else 10.0 ** math.floor(math.log10(max(lowest / 2, 1e-6)))
    return Axis(low, scene.nyquist, "Hz", log=True)


def frequency_axis(request: Request) -> Axis:
    return request.held[0] if request.held else request.visible(whole_axis(request))


def sample_frequencies(chain: Chain, axis: Axis, cells: int) -> Floats:
    """An even spread along the axis, with the band edges and a cluster at each pole and zero of the IIR filters."""
    parts = [axis.value(np.linspace(0, 1, cells * _SAMPLES_PER_CELL + 1))]
    for design in chain.filters:
        parts.append(edges_of(design))
        if design.sos is not None:
            parts.append(section_grid(design.sos) * chain.sample_rate)
    frequencies = np.clip(np.concatenate(parts), axis.low, axis.high)
    return np.unique(np.minimum(frequencies, chain.sample_rate / 2))


def rounded(hertz: float, axis: Axis, cells: int) -> float:
    """The roundest frequency that is still in the same column."""
    column = abs(float(axis.value(axis.fraction(hertz) + 1 / cells)) - hertz)
    return round(hertz, -math.floor(math.log10(column)))


def frequency_reading(hertz: float) -> Span:
    return Span(format_hertz(hertz, 8), Ink.TEXT)
