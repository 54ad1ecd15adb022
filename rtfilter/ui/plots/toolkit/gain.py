"""A trace's gain in dB along an axis, with every lobe and null that it has there."""

import math
from functools import lru_cache

import numpy as np

from rtfilter.analysis.response import DECIBEL_RANGE, chain_response, decibels, prototype_response, response
from rtfilter.chain import Complexes, Filter, Floats
from rtfilter.ui.plots.toolkit.axis import Axis
from rtfilter.ui.plots.toolkit.chart import Curve
from rtfilter.ui.plots.toolkit.frequencies import sample_frequencies
from rtfilter.ui.plots.toolkit.traces import Trace

FLOOR = -DECIBEL_RANGE  # stands for a gain of zero
_SAMPLES_PER_LOBE = 8
_MOST_EXACT = 8000  # frequencies at which taps are evaluated one by one; more are read off a transform


def gain_at(trace: Trace, frequencies: Floats) -> Floats:
    if trace.prototype:
        return decibels(trace.chain.gain * prototype_response(trace.prototype, frequencies))
    gains = decibels(chain_response(trace.chain, frequencies))
    return np.where(frequencies <= trace.chain.sample_rate / 2, gains, np.nan)


def gain_curve(trace: Trace, axis: Axis, cells: int) -> Curve:
    chain = trace.chain
    frequencies = sample_frequencies(chain, axis, cells)
    if trace.prototype:
        notches = np.abs(trace.prototype.zeros.imag) / math.tau
        frequencies = np.union1d(frequencies, np.clip(notches, axis.low, axis.high))
        return Curve(frequencies, gain_at(trace, frequencies), trace.pen, trace.label)
    longest = max((each for each in chain.filters if each.taps is not None), key=lambda each: each.order, default=None)
    if longest and np.diff(frequencies).max(initial=0) * _SAMPLES_PER_LOBE * longest.order > chain.sample_rate:
        grid = _dense(longest)[0]
        frequencies = np.union1d(frequencies, grid[slice(*np.searchsorted(grid, (axis.low, axis.high)))])
    gains = np.full(len(frequencies), chain.preset.gain)
    for design in chain.filters:
        if design.sos is None:
            part = _fir_gain(design, frequencies)
        else:
            part = decibels(response(design, frequencies, chain.sample_rate))
        gains += np.where(part > FLOOR, part, -np.inf)
    return Curve(frequencies, np.maximum(gains, FLOOR), trace.pen, trace.label)


def _centred(design: Filter, frequencies: Floats, h: Complexes) -> Complexes:
    """An FIR filter's response without the delay of its middle tap, which leaves it smooth."""
    advance: Complexes = np.exp(1j * math.pi * design.order / design.sample_rate * frequencies)
    return h * advance


@lru_cache(maxsize=10)
def _dense(design: Filter) -> tuple[Floats, Complexes]:
    assert design.taps is not None
    size = max(2**13, 2 ** math.ceil(math.log2(_SAMPLES_PER_LOBE * len(design.taps))))
    frequencies = np.linspace(0, design.sample_rate / 2, size // 2 + 1)
    return frequencies, _centred(design, frequencies, np.fft.rfft(design.taps, size))


def _fir_gain(design: Filter, frequencies: Floats) -> Floats:
    if len(frequencies) > _MOST_EXACT:
        h = np.interp(frequencies, *_dense(design))
    else:
        h = _centred(design, frequencies, response(design, frequencies, design.sample_rate))
    # The response turns sharply only where it passes close to zero. The samples on either side may both be far from
    # that null, so the nearer is moved down to the chord between them.
    sizes = np.abs(h)
    products = h[1:] * h[:-1].conj()
    turns = np.flatnonzero(products.real < 0)
    nearer = turns + (sizes[turns + 1] < sizes[turns])
    sizes[nearer] = np.abs(products.imag[turns]) / np.abs(h[turns + 1] - h[turns])
    return decibels(sizes)
