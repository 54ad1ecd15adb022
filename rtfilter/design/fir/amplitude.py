"""The real, signed amplitude A(ω) of a linear-phase filter, and its extrema.

With m counted from the middle of the taps, A(ω) = Σ h[m] cos(mω) if they are symmetric, and Σ h[m] sin(mω) if they are
antisymmetric. Leaving out the delay, the response is A(ω) or -jA(ω).
"""

import math

import numpy as np

from rtfilter.chain import Floats

TYPE_NAMES = ("I", "II", "III", "IV")  # symmetric of odd and of even length, then antisymmetric

_OVERSAMPLING = 16
_NODES = np.arange(-3, 5)
_LAGRANGE = np.linalg.inv(np.vander(_NODES - 0.5, increasing=True))
_MARGIN = len(_NODES)
_NEAR_EDGE = np.linspace(0, 1, 24, endpoint=False) ** 2  # ripples crowd together towards a band's edge
_ACROSS = np.sin(np.linspace(0, math.pi / 2, 72)) ** 2
_EDGE_ZONE = 16  # grid steps


def offsets(length: int) -> Floats:
    """Each tap's distance from the middle."""
    return np.arange((1 - length) / 2, length / 2, dtype=np.float64)


def harmonics(length: int, antisymmetric: bool) -> Floats:
    """The m of each term of A(ω) = Σ c cos(mω), or of Σ c sin(mω)."""
    return offsets(length)[(length + antisymmetric) // 2 :]


def basis(omegas: Floats, length: int, antisymmetric: bool) -> Floats:
    """The matrix that takes the coefficients c of A(ω) = Σ c cos(mω), or of Σ c sin(mω), to A at `omegas`."""
    angles = np.outer(omegas, harmonics(length, antisymmetric))
    return np.sin(angles, out=angles) if antisymmetric else np.cos(angles, out=angles)


def taps_from(coefficients: Floats, length: int, antisymmetric: bool) -> Floats:
    half = np.concatenate([np.zeros(length - len(coefficients)), coefficients / 2])
    return half - half[::-1] if antisymmetric else half + half[::-1]


def coefficients_of(taps: Floats, antisymmetric: bool) -> Floats:
    terms = harmonics(len(taps), antisymmetric)
    return taps[len(taps) - len(terms) :] * np.where(terms == 0, 1, 2)


def symmetry_factor(omegas: Floats, length: int, antisymmetric: bool) -> Floats:
    """The first term of A(ω). It divides all the others, which leaves a polynomial in cos ω."""
    return np.asarray((np.sin if antisymmetric else np.cos)(harmonics(length, antisymmetric)[0] * omegas))


def sample_frequencies(length: int, offset: float = 0.0) -> Floats:
    """The frequencies ωk = 2π(k + offset)/N that lie from 0 to π."""
    return math.pi * (2 * np.arange(offset, length / 2 + 0.25) / length)


def taps_through(samples: Floats, length: int, antisymmetric: bool, offset: float = 0.0) -> Floats:
    """The taps with these amplitudes at `sample_frequencies`: (1/N) Σ A(ωk) cos(ωk m) round the circle, or sin."""
    bins = offset + np.arange(len(samples))
    mirrored = np.where((bins == 0) | (2 * bins == length), 1, 2)
    turns = (bins * (length - 1) / 2) % length / length
    waves = np.fft.ifft(samples * mirrored * np.exp(-2j * math.pi * turns), length)
    waves *= np.exp(2j * math.pi * offset * np.arange(length) / length)
    return (waves.imag - waves.imag[::-1] if antisymmetric else waves.real + waves.real[::-1]) / 2


class Amplitude:
    """A(ω) at any frequency from 0 to π, interpolated from one oversampled FFT."""

    def __init__(self, taps: Floats, antisymmetric: bool) -> None:
        length = len(taps)
        size = 1 << math.ceil(math.log2(max(_OVERSAMPLING * length, 1024)))
        self._step = math.tau / size
        centred = np.concatenate([taps[length // 2 :], np.zeros(size - length), taps[: length // 2]])
        spectrum = np.fft.rfft(centred)
        if length % 2 == 0:
            spectrum *= np.exp(-0.5j * self._step * np.arange(len(spectrum)))
        values = -spectrum.imag if antisymmetric else spectrum.real
        below = -1 if antisymmetric else 1
        above = below if length % 2 else -below
        self._values = np.concatenate([below * values[_MARGIN:0:-1], values, above * values[-2 : -_MARGIN - 2 : -1]])

    def __call__(self, omegas: Floats) -> Floats:
        places = omegas / self._step
        whole = places.astype(np.intp)
        weights = np.vander(places - whole - 0.5, len(_NODES), increasing=True) @ _LAGRANGE
        nearby = self._values[whole[:, None] + (_NODES + _MARGIN)]
        nearest = self._values[whole + _MARGIN]  # taken out first, so that rounding in the weights hardly counts
        return np.asarray(nearest + np.einsum("ij,ij->i", weights, nearby - nearest[:, None]))

    def extrema(self, start: float, end: float, relative: bool = False) -> tuple[Floats, Floats]:
        """Both ends of a band and every maximum and minimum between, with A there, or A/ω if `relative`."""
        if relative:
            start, end = max(start, self._step / 100), max(end, self._step / 100)  # A/ω is flat this near to 0
        omegas, values = self._sampled(start, end)
        if relative:
            values = values / omegas
        rising = np.diff(values) > 0
        inner = np.flatnonzero(rising[1:] != rising[:-1]) + 1
        tops = _vertices(omegas, values, inner)
        heights = self(tops) / tops if relative else self(tops)
        return np.concatenate([[start], tops, [end]]), np.concatenate([values[:1], heights, values[-1:]])

    def _sampled(self, start: float, end: float) -> tuple[Floats, Floats]:
        first, last = math.ceil(start / self._step) + _EDGE_ZONE, math.floor(end / self._step) - _EDGE_ZONE
        if first >= last:
            omegas = start + (end - start) * _ACROSS
            return omegas, self(omegas)
        middle = np.arange(first, last + 1) * self._step
        low, high = start + (middle[0] - start) * _NEAR_EDGE, end - (end - middle[-1]) * _NEAR_EDGE[::-1]
        on_grid = self._values[first + _MARGIN : last + _MARGIN + 1]
        at_low, at_high = self(np.concatenate([low, high])).reshape(2, -1)
        return np.concatenate([low, middle, high]), np.concatenate([at_low, on_grid, at_high])


def _vertices(x: Floats, y: Floats, at: np.ndarray) -> Floats:
    """The vertex of the parabola through each extremum and its two neighbours."""
    left, right = x[at] - x[at - 1], x[at + 1] - x[at]
    up, down = (y[at] - y[at - 1]) * right, (y[at] - y[at + 1]) * left
    shift: Floats = np.divide(up * right - down * left, 2 * (up + down), out=np.zeros(len(at)), where=up + down != 0)
    return np.asarray(x[at] + shift)
