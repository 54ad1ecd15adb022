"""Taps of one length whose level follows a curve, by reweighted least squares (after Lawson, 1961).

The weight is the inverse of the curve's own power, so an error counts as it does in dB. The normal equations are
Toeplitz, and are solved by conjugate gradients with FFTs, which takes seconds even at the longest length.
"""

import math
from threading import Event

import numpy as np

from rtfilter.analysis.response import decibels
from rtfilter.analysis.target_curve import curve_level, curve_range
from rtfilter.chain import Complexes, Floats
from rtfilter.design.fir.minimum_phase import minimum_phase
from rtfilter.errors import check_cancelled
from rtfilter.spec.target import Target

_OVERSAMPLING = 8
_MOST_FOR_THE_BASS = 1 << 16  # FFT points that a short filter gets, so that the lowest octave has some too
_OUTSIDE_WEIGHT, _OUTSIDE_ERROR = 0.02, 1.0  # the latter in dB
_PLAIN_ROUNDS, _ROUNDS = 2, 10
_HOPELESS = 5.0  # times the allowed error: reweighting does not recover from this
_AIM = 0.75  # of the allowed error
_SAFE = 0.99  # likewise, since the grid misses a little of each peak
_ITERATIONS = 16
_DEPTHS = (math.inf, 40.0, 20.0, 0.0)  # dB below the curve's top
_NEARLY_LINEAR = 3.0  # dB, up to which a relative error is as good as one in dB


def taps_within(target: Target, length: int, allowed: float, cancel: Event | None) -> Floats | None:
    """Taps that are within `allowed` dB of the curve as far as the grid shows, or None if none were found."""
    grid = _Grid(target, length)
    taps, weights = grid.truncated(), grid.weights()
    limits = np.where(grid.inside, _AIM * allowed, allowed + _OUTSIDE_ERROR)
    hopeless = _HOPELESS if length < target.method.max_taps - 1 else _HOPELESS**2  # the longest is the last hope
    for done in range(1, _ROUNDS + 1):
        taps, errors = grid.improved(taps, weights, cancel)
        worst = errors[grid.inside].max() / allowed
        if worst <= _SAFE:
            return grid.with_its_phase(taps)
        if done >= _PLAIN_ROUNDS:
            if worst > hopeless ** ((_ROUNDS - done) / (_ROUNDS - _PLAIN_ROUNDS)):
                break
            weights = weights * np.clip(errors / limits, 1.0, 3.0) ** 2
    return None


def nearest_taps(target: Target, length: int, cancel: Event | None) -> Floats:
    """The taps with about the least squared error in dB, with every octave counted alike."""
    grid = _Grid(target, length)
    fits = []
    # Taps that are too few for a deep cut would follow it at the cost of all the rest, unless its weight is limited.
    for depth in _DEPTHS:
        taps, weights = grid.truncated(), grid.weights(depth)
        for _ in range(_PLAIN_ROUNDS):
            taps, errors = grid.improved(taps, weights, cancel)
        fits.append((float(errors**2 @ grid.weights(0.0)), taps))
        if errors[grid.inside].max() < _NEARLY_LINEAR:
            break
    return grid.with_its_phase(min(fits, key=lambda fit: fit[0])[1])


class _Grid:
    """The curve at the frequencies of an FFT."""

    def __init__(self, target: Target, length: int) -> None:
        points, rate = target.spec.points, target.sample_rate
        assert points
        start, end = curve_range(rate)
        self.length, self.linear = length, target.spec.phase == "linear"
        self.size = 1 << math.ceil(math.log2(max(_OVERSAMPLING * length, min(6 * rate / start, _MOST_FOR_THE_BASS))))
        self._hertz = hertz = np.fft.rfftfreq(self.size, 1 / rate)
        self.inside = (hertz > start - hertz[1]) & (hertz < end + hertz[1])
        self._corners = np.clip([start, *(frequency for frequency, _ in points), end], start, end)
        self._corner_levels = curve_level(points, self._corners)
        self._levels = curve_level(points, hertz)
        self._counted = ~self.inside | ((hertz >= start) & (hertz <= end))  # the corners stand in at each end
        gains = 10 ** (self._levels / 20)
        self._octaves = np.where(self.inside, 1.0, _OUTSIDE_WEIGHT) / np.maximum(hertz, start)
        if self.linear and length % 2 == 0:  # such taps are silent at half the rate, so the curve falls away to it
            gains *= np.sin(math.pi / 2 * np.minimum((target.nyquist - hertz) / (target.nyquist - end), 1.0))
            self._counted &= hertz <= end
        if self.linear:
            phase = -math.pi * (length - 1) * hertz / rate
        else:
            phase = 2 * np.fft.rfft(np.fft.irfft(np.log(gains))[: self.size // 2], self.size).imag
        self.wanted: Complexes = gains * np.exp(1j * phase)

    def truncated(self) -> Floats:
        """The start of the ideal impulse response, faded out."""
        places = np.arange(self.length) + 0.5
        distances = np.abs(2 * places / self.length - 1) if self.linear else (places - 0.5) / self.length
        fade: Floats = np.cos(math.pi * np.maximum(distances - 0.5, 0.0)) ** 2
        return np.fft.irfft(self.wanted)[: self.length] * fade

    def weights(self, depth: float = math.inf) -> Floats:
        """Those that make an error relative, down to `depth` dB below the curve's top."""
        return np.asarray(self._octaves * 10 ** (np.minimum(self._levels.max() - self._levels, depth) / 10))

    def improved(self, taps: Floats, weights: Floats, cancel: Event | None) -> tuple[Floats, Floats]:
        """Better taps, and their errors. A minimum phase is free to follow the taps, since only the level is asked."""
        spectrum = np.fft.rfft(taps, self.size)
        wanted = self.wanted if self.linear else np.abs(self.wanted) * np.exp(1j * np.angle(spectrum))
        taps = taps + _correction(wanted - spectrum, weights, self.length, cancel)
        if self.linear:
            taps = (taps + taps[::-1]) / 2
        return taps, self._errors(np.fft.rfft(taps, self.size))

    def _errors(self, spectrum: Complexes) -> Floats:
        """In dB, with no sign. Each corner of the curve is counted at the nearest frequency."""
        levels = decibels(spectrum)
        errors = np.abs(levels - self._levels) * self._counted
        at_corners = np.abs(np.interp(self._corners, self._hertz, levels) - self._corner_levels)
        np.maximum.at(errors, np.rint(self._corners / self._hertz[1]).astype(np.intp), at_corners)
        return np.asarray(errors)

    def with_its_phase(self, taps: Floats) -> Floats:
        """A poor fit may have zeros outside the unit circle, each of which winds the phase by half a turn."""
        if self.linear:
            return taps
        spectrum = np.fft.rfft(taps, self.size)
        wound = abs(np.angle(spectrum[1:] * spectrum[:-1].conj()).sum()) > 1
        return minimum_phase(taps) if wound else taps


def _correction(error: Complexes, weights: Floats, length: int, cancel: Event | None) -> Floats:
    """The taps whose spectrum is nearest to `error`. The inverse weights precondition the iteration."""
    size = 1 << (2 * length - 1).bit_length()

    def toeplitz(power: Floats) -> Floats:
        lags = np.fft.irfft(power)[:length]
        return np.fft.rfft(np.concatenate([lags, np.zeros(size - 2 * length + 1), lags[:0:-1]])).real

    def times(matrix: Floats, vector: Floats) -> Floats:
        return np.fft.irfft(matrix * np.fft.rfft(vector, size), size)[:length]

    normal, inverse = toeplitz(weights), toeplitz(1 / weights)
    residual = np.fft.irfft(weights * error)[:length]
    taps, direction, before, gained = np.zeros(length), np.zeros(length), math.inf, 0.0
    for _ in range(_ITERATIONS):
        check_cancelled(cancel)
        smoothed = times(inverse, residual)
        now = float(residual @ smoothed)
        direction = smoothed + now / before * direction
        pushed = times(normal, direction)
        curvature = float(direction @ pushed)
        if now <= 0 or curvature <= 0 or now * now / curvature < 1e-4 * gained:
            break
        taps, residual = taps + now / curvature * direction, residual - now / curvature * pushed
        before, gained = now, gained + now * now / curvature
    return taps
