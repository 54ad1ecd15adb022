"""The tolerance mask: where the gain must not go."""

import math

import numpy as np

from rtfilter.analysis.response import decibels
from rtfilter.chain import Floats
from rtfilter.spec.target import Target
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, DOTS_DOWN, cells_of
from rtfilter.ui.plots.toolkit.chart import Chart
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.pens import Pen

MASK_KEY = Span("╱╱", Ink.MASK, Ink.WASH), Span("mask")


def has_mask(target: Target) -> bool:
    return any(region.ceiling is not None for region in target.regions)


def ideal_gain(target: Target, frequencies: Floats) -> Floats:
    """In dB, what passband limits are relative to: ω for a differentiator, and otherwise 1."""
    if target.band == "differentiator":
        return decibels(math.tau * frequencies / target.sample_rate)
    return np.zeros(len(frequencies))


def draw_mask(chart: Chart, target: Target, gain: float, relative: bool = False) -> None:
    """Hatch what the tolerances forbid, raised by `gain` dB. If `relative`, the chart shows gain over the ideal."""
    middles = chart.x.value((np.arange(chart.columns) + 0.5) / chart.columns)
    ideal = ideal_gain(target, middles)
    columns = np.arange(chart.columns)
    floor, ceiling = np.full((2, chart.columns), np.nan)
    for region in target.regions:
        inside = (columns >= chart.across(region.start)) & (columns <= chart.across(region.end))
        shift = (gain + ideal * (bool(region.level) - relative))[inside]
        if region.ceiling:
            ceiling[inside] = 20 * math.log10(abs(region.ceiling)) + shift
        if region.floor:
            floor[inside] = 20 * math.log10(abs(region.floor)) + shift
    rows = np.arange(chart.rows)[:, None]
    forbidden = (rows < chart.down(ceiling)) | (rows > chart.down(floor))
    # Only cells with nothing allowed in them, so that a corridor narrower than a row still shows as a gap.
    hatched = forbidden.reshape(chart.area.height, DOTS_DOWN, chart.area.width, DOTS_ACROSS).all(axis=(1, 3))
    chart.canvas.papers[cells_of(chart.area)][hatched] = Ink.WASH
    chart.canvas.fill(chart.area, "╱", Ink.HATCH, hatched)
    for limit in (floor, ceiling):
        chart.stroke(limit, limit, Pen(Ink.MASK))
