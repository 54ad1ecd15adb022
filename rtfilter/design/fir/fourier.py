"""The Fourier series of a brick-wall response, and Kaiser's window on it."""

import math

import numpy as np

from rtfilter.chain import Floats
from rtfilter.design.fir.amplitude import offsets
from rtfilter.design.fir.desired_response import Band, DesiredResponse

_LARGEST_USEFUL_BETA = 36.0  # the sidelobes are then below the rounding of float64


def band_integral(band: Band, harmonics: Floats, antisymmetric: bool = False, sloped: bool = False) -> Floats:
    """For each m, the integral over the band of cos(mω), or of sin(mω), or if `sloped` of ω sin(mω)."""
    middle, half = (band.end + band.start) / 2, (band.end - band.start) / 2
    if sloped:
        m = np.where(harmonics == 0, 1.0, harmonics)
        low, high = (np.sin(m * edge) / m**2 - edge * np.cos(m * edge) / m for edge in (band.start, band.end))
        return np.where(harmonics == 0, 0.0, high - low)
    wave = np.sin if antisymmetric else np.cos
    return 2 * half * np.sinc(harmonics * half / math.pi) * wave(harmonics * middle)


def fourier_series(desired: DesiredResponse, length: int) -> Floats:
    """The middle `length` samples of the ideal impulse response."""
    m = offsets(length)
    taps = np.zeros(length)
    for band in desired.ideal:
        if band.level:
            taps += band.level / math.pi * band_integral(band, m, desired.antisymmetric, desired.sloped)
    return taps


def widest_beta(width: float, length: int) -> float:
    """The β at which the main lobe of Kaiser's window just fills a transition."""
    return min(math.sqrt(max((width * (length - 1) / 4) ** 2 - math.pi**2, 0.0)), _LARGEST_USEFUL_BETA)


def deepest_kaiser(desired: DesiredResponse, length: int) -> Floats:
    """The Kaiser design with the lowest ripples that fits the transition bands. It is never ill-conditioned."""
    return fourier_series(desired, length) * np.kaiser(length, widest_beta(desired.narrowest(length), length))
