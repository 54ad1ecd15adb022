"""The curves that the books teach FIR design from: a window's spectrum, and an equiripple filter's weighted error."""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.phase import linear_phase
from rtfilter.analysis.response import decibels, dense_response, response
from rtfilter.chain import Filter, Floats

_BINS_PER_LOBE = 32
_MOST_BINS = 1 << 21
_FULL_RIPPLE = 0.95  # an extremum of the error counts as an alternation from this share of the largest


class WindowSpectrum(NamedTuple):
    """A window's own spectrum. The lobes are None where it is too short to have a side lobe."""

    frequencies: Floats  # Hz, evenly spaced from 0 to half the sample rate
    levels: Floats  # dB, relative to 0 Hz
    main_lobe: float | None  # Hz, the first null: half the width that the books give
    side_lobe: tuple[float, float] | None  # Hz and dB of the highest


class WeightedError(NamedTuple):
    """E = W (A - D), with the smallest weight as 1. A differentiator's passband error is relative to ω."""

    bands: tuple[tuple[Floats, Floats], ...]  # for each band, its frequencies in Hz and the error there
    alternations: tuple[tuple[float, float], ...]  # Hz and the error, wherever it is at its largest with a new sign
    ripple: float  # the largest size of the error, δ
    needed: int  # by the alternation theorem, for a design that the ceiling between the bands has not shaped


def window_spectrum(window: Floats, sample_rate: float) -> WindowSpectrum:
    size = min(max(2048, 1 << (_BINS_PER_LOBE * len(window)).bit_length()), _MOST_BINS)
    gains = np.abs(np.fft.rfft(window, size))
    frequencies, levels = np.linspace(0, sample_rate / 2, len(gains)), decibels(gains / (gains[0] or 1.0))
    rising = np.flatnonzero(np.diff(gains) > 1e-15 * gains[0])
    if not len(rising):
        return WindowSpectrum(frequencies, levels, None, None)
    top = rising[0] + int(gains[rising[0] :].argmax())
    side_lobe = float(frequencies[top]), float(levels[top])
    return WindowSpectrum(frequencies, levels, float(frequencies[rising[0]]), side_lobe)


def weighted_error(filter: Filter) -> WeightedError | None:
    """The error over the bands that the design levelled it on; None unless it is equiripple with linear phase."""
    linear = linear_phase(filter.taps) if filter.bands and filter.taps is not None else None
    if linear is None:
        return None
    (kind, delay), rate = linear, filter.sample_rate
    grid, h = dense_response(filter, rate)
    bands = []
    for band in filter.bands:
        inside = (grid > band.start) & (grid < band.end)
        # The grid is too coarse for a band that is narrower than a few ripples.
        extra = np.linspace(band.start, band.end, 2 if inside.sum() > 64 else 65)
        frequencies, places = np.unique(np.concatenate([extra, grid[inside]]), return_index=True)
        angles = math.tau / rate * frequencies
        aligned = np.concatenate([response(filter, extra, rate), h[inside]])[places] * np.exp(1j * delay * angles)
        amplitude = aligned.imag if kind > 2 else aligned.real
        if filter.target.band == "differentiator" and band.level:
            frequencies, amplitude = frequencies[angles > 0], amplitude[angles > 0] / angles[angles > 0]
        elif filter.target.band == "hilbert":
            amplitude = -amplitude
        bands.append((frequencies, band.weight * (amplitude - band.level)))
    frequencies, errors = (np.concatenate(side) for side in zip(*bands, strict=True))
    ripple = float(np.abs(errors).max())
    full = np.flatnonzero(np.abs(errors) >= _FULL_RIPPLE * ripple)
    runs = np.split(full, np.flatnonzero(np.diff(np.sign(errors[full]))) + 1)
    tops = [run[np.abs(errors[run]).argmax()] for run in runs]
    alternations = tuple(zip(frequencies[tops].tolist(), errors[tops].tolist(), strict=True))
    return WeightedError(tuple(bands), alternations, ripple, (filter.order + 1 + (kind <= 2)) // 2 + 1)
