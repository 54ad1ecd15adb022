"""A designed filter's response as the points of a curve."""

import numpy as np

from rtfilter.analysis.response import decibels, response
from rtfilter.analysis.target_curve import curve_range
from rtfilter.chain import Filter, Floats
from rtfilter.ui.state.nudging import rounded

_SAMPLES = 480  # about 48 to the octave
_DEPTH = 48.0  # dB below the peak, from which the curve is level: following a stopband down takes very many taps
_TOLERANCE = 0.1  # dB


def traced_points(design: Filter) -> list[tuple[float, float]]:
    """Few points, between which the response is straight to within a tenth of a dB."""
    start, end = curve_range(design.sample_rate)
    edges = [edge for edge in design.target.cutoff if start < edge < end]
    hertz = np.unique([rounded(each, 4) for each in (*np.geomspace(start, end, _SAMPLES), *edges)])
    levels = decibels(response(design, hertz, design.sample_rate))
    levels = np.maximum(levels, levels.max() - _DEPTH).clip(-200, 200)
    return [(float(hertz[place]), round(float(levels[place]), 2) + 0.0) for place in _corners(np.log(hertz), levels)]


def _corners(x: Floats, y: Floats) -> list[int]:
    """The samples to keep, by adding the one furthest from the line (Ramer 1972; Douglas and Peucker 1973)."""
    kept = [0, len(x) - 1]
    while (errors := np.abs(y - np.interp(x, x[kept], y[kept]))).max() > _TOLERANCE:
        kept = sorted([*kept, int(errors.argmax())])
    return kept
