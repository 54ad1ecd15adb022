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
_LONGEST_TRANSFORM = 2**22
_MOST_EXACT = 8000  # frequencies at which taps are evaluated one by one; more are read off a transform
_MOST_PRODUCTS = 10**9  # likewise, of frequencies and taps
_MOST_RUNS = 16_384  # a transform with more bins in view is thinned to the extremes of this many runs of them
_STOPBAND = 20.0  # dB below the peak, from which a maximum is a lobe of the stopband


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
    longest = max(filter(_has_lobes, chain.filters), key=lambda each: each.order, default=None)
    if longest and np.diff(frequencies).max(initial=0) * _SAMPLES_PER_LOBE * longest.order > chain.sample_rate:
        frequencies = np.union1d(frequencies, _lobe_frequencies(longest, axis))
    gains = np.full(len(frequencies), chain.preset.gain)
    for design in chain.filters:
        if design.taps is None:
            part = decibels(response(design, frequencies, chain.sample_rate))
        else:
            part = decibels(_fir_sizes(design, frequencies) if _has_lobes(design) else design.taps.sum())
        gains += np.where(part > FLOOR, part, -np.inf)
    return Curve(frequencies, np.maximum(gains, FLOOR), trace.pen, trace.label)


def lobes_joined(curve: Curve) -> Curve:
    """The curve straight from the top of each stopband lobe to the next, without the nulls between them."""
    y = np.concatenate([[FLOOR], curve.y, [FLOOR]])
    tops = np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
    low = curve.y[tops] < curve.y.max() - _STOPBAND
    between = low[:-1] & low[1:]
    hidden = np.zeros(len(curve.y) + 1, dtype=int)
    hidden[tops[:-1][between] + 1] += 1
    hidden[tops[1:][between]] -= 1
    kept = hidden.cumsum()[:-1] == 0
    return curve._replace(x=curve.x[kept], y=curve.y[kept])


def _has_lobes(design: Filter) -> bool:
    """A plain gain or delay has none, however long it is."""
    return design.taps is not None and bool(np.count_nonzero(design.taps) > 1)


def _sizes(design: Filter, frequencies: Floats, h: Complexes) -> Floats:
    """|h|, with the nulls that lie between its samples.

    Without the delay of its middle tap, the response turns sharply only where it passes close to zero. The samples on
    either side may both be far from that null, so the nearer is moved down to the chord between them.
    """
    h = h * np.exp(1j * math.pi * design.order / design.sample_rate * frequencies)
    sizes: Floats = np.abs(h)
    products = h[1:] * h[:-1].conj()
    turns = np.flatnonzero(products.real < 0)
    nearer = turns + (sizes[turns + 1] < sizes[turns])
    sizes[nearer] = np.abs(products.imag[turns]) / np.abs(h[turns + 1] - h[turns])
    return sizes


@lru_cache(maxsize=10)
def _dense(design: Filter) -> tuple[float, Floats]:
    """The spacing in Hz of a transform's bins, and the gain at each."""
    assert design.taps is not None
    size = max(2**13, 2 ** math.ceil(math.log2(_SAMPLES_PER_LOBE * len(design.taps))))
    size = max(min(size, _LONGEST_TRANSFORM), size // 2)
    spacing = design.sample_rate / size
    return spacing, _sizes(design, np.arange(size // 2 + 1) * spacing, np.fft.rfft(design.taps, size))


def _lobe_frequencies(design: Filter, axis: Axis) -> Floats:
    spacing, sizes = _dense(design)
    first, end = math.ceil(axis.low / spacing), min(math.ceil(axis.high / spacing), len(sizes))
    run = (end - first) // _MOST_RUNS
    if run <= 2:
        return np.arange(first, end, dtype=np.float64) * spacing
    starts = np.arange(first, end - run + 1, run)
    runs = sizes[first : first + len(starts) * run].reshape(-1, run)
    return np.asarray(np.concatenate([starts + runs.argmin(axis=1), starts + runs.argmax(axis=1)]) * spacing)


def _fir_sizes(design: Filter, frequencies: Floats) -> Floats:
    if len(frequencies) <= min(_MOST_EXACT, _MOST_PRODUCTS / design.order):
        return _sizes(design, frequencies, response(design, frequencies, design.sample_rate))
    spacing, sizes = _dense(design)
    bins = frequencies / spacing
    below = np.minimum(bins.astype(int), len(sizes) - 2)
    return np.asarray(sizes[below] + (bins - below) * (sizes[below + 1] - sizes[below]))
