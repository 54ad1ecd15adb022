"""Test signals, each one period of a seamless loop."""

import numpy as np

from rtfilter.chain import Floats

_TONE_PEAK = 0.25  # -12 dBFS leaves room for a boost
_NOISE_RMS = 0.1
_NOISE_SECONDS = 8
_LOWEST = 20.0  # Hz


def _times(seconds: float, sample_rate: float) -> Floats:
    return np.arange(max(2, round(seconds * sample_rate))) / sample_rate


def _noise(sample_rate: float, slope: float) -> Floats:
    """Gaussian noise whose amplitude falls as 1 / f**slope. Shaping the whole loop's spectrum leaves no seam."""
    white = np.random.default_rng(0).standard_normal(len(_times(_NOISE_SECONDS, sample_rate)))
    frequencies = np.fft.rfftfreq(len(white), 1 / sample_rate)
    shaped = np.fft.irfft(np.fft.rfft(white) * np.maximum(frequencies, _LOWEST / 2) ** -slope, len(white))
    return np.asarray((shaped - shaped.mean()) * (_NOISE_RMS / shaped.std()))


def white(sample_rate: float) -> Floats:
    return _noise(sample_rate, 0)


def pink(sample_rate: float) -> Floats:
    return _noise(sample_rate, 0.5)


def _harmonics(sample_rate: float, frequency: float, highest: float) -> Floats:
    """Odd harmonics, the nth at 1/n, up to `highest` Hz: a whole number of cycles in about two seconds."""
    cycles = max(1, round(2 * frequency))
    length = max(2 * cycles + 1, round(cycles * sample_rate / frequency))
    numbers = np.arange(1, min(int(highest / frequency), (length - 1) // (2 * cycles)) + 1, 2)
    spectrum = np.zeros(length // 2 + 1, complex)
    spectrum[numbers * cycles] = -0.5j * _TONE_PEAK * length / numbers
    return np.fft.irfft(spectrum, length)


def sine(sample_rate: float, frequency: float) -> Floats:
    return _harmonics(sample_rate, frequency, highest=frequency)


def square(sample_rate: float, frequency: float) -> Floats:
    return 4 / np.pi * _harmonics(sample_rate, frequency, highest=sample_rate / 2)


def _taper(times: Floats, duration: float, edge: float) -> Floats:
    """1 from 0 to `duration`, with raised-cosine edges."""
    return np.sin(np.pi / 2 * np.clip(np.minimum(times, duration - times) / edge, 0, 1)) ** 2


def sweep(sample_rate: float) -> Floats:
    """An exponential sine sweep of eight seconds, with the same time in every octave."""
    times = _times(8, sample_rate)
    highest = 0.48 * sample_rate
    lowest = min(_LOWEST, highest / 16)
    growth = float(np.log(highest / lowest)) / 8
    return _TONE_PEAK * _taper(times, 8, 0.05) * np.sin(2 * np.pi * lowest / growth * np.expm1(growth * times))


def clicks(sample_rate: float) -> Floats:
    loop = np.zeros_like(_times(0.5, sample_rate))
    loop[len(loop) // 5] = 0.8
    return loop


def bursts(sample_rate: float) -> Floats:
    """A plucked note that dies away through every level, and then a second of exact zeros."""
    times = _times(2.5, sample_rate)
    tone = np.sin(2 * np.pi * min(440, sample_rate / 8) * times)
    return 2 * _TONE_PEAK * _taper(times, 1.5, 0.005) * np.exp(-4 * times) * tone


def silence(sample_rate: float) -> Floats:
    return np.zeros(1)
