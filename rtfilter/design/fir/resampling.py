"""An impulse response at another sample rate, with the same frequency response.

A response that starts abruptly has no room for the ringing that a linear-phase resampler puts before it. Making room
only where it is needed would shift one channel against another, so the band limit has minimum phase instead: it delays
every response alike, by about three samples of the lower rate.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from rtfilter.chain import Floats
from rtfilter.errors import SpecError
from rtfilter.spec import limits
from rtfilter.spec.units import format_hertz

_PASSBAND = 0.91  # of half the lower rate, which keeps 20 kHz at 44.1 kHz
_DEPTH = math.log(1e6)  # nepers, at half the lower rate
_RINGING = 512  # samples of the lower rate, by which the band limit has died away
_NEGLIGIBLE = 1e-6  # of the peak
_WIDEST_RATIO = 128
_MOST_TAPS = 4.5 * limits.MAX_RESPONSE_TAPS  # the longest response, from 44.1 kHz to 192 kHz
_GRID, _OVERSAMPLING = 2**16, 4


def check_ratio(made_for: float, rate: float) -> None:
    if not 1 / _WIDEST_RATIO <= rate / made_for <= _WIDEST_RATIO:
        raise SpecError(f"{format_hertz(made_for)} is too far from {format_hertz(rate)} to resample", "response_rate")


def resample(taps: Floats, made_for: float, rate: float) -> Floats:
    check_ratio(made_for, rate)
    if len(taps) * rate / made_for > _MOST_TAPS:
        raise SpecError(
            f"at {format_hertz(rate)} the impulse response is above the limit of {_MOST_TAPS:.0f} taps; "
            f"shorten it to {math.floor(_MOST_TAPS / rate * 10) / 10:g} s, or use a lower sample rate",
            "b",
        )
    ratio = Fraction(rate / made_for).limit_denominator(100_000)
    # Both transforms span the same time, so their bins are at the same frequencies.
    periods = _with_small_factors(math.ceil((len(taps) + _RINGING * max(made_for / rate, 1)) / ratio.denominator))
    old, new = periods * ratio.denominator, periods * ratio.numerator
    spectrum = np.fft.rfft(taps, old)[: new // 2 + 1]
    place = np.arange(len(spectrum)) / (min(old, new) / 2)
    spectrum *= np.exp(_log_gain(place) + 1j * np.interp(place, *_minimum_phase()))
    result = np.fft.irfft(spectrum, new)[: math.ceil(len(taps) * ratio + _RINGING * max(rate / made_for, 1))]
    last = np.flatnonzero(abs(result) > _NEGLIGIBLE * abs(result).max()).max(initial=0)
    return result[: max(last + 1, math.ceil(len(taps) * ratio))]


def _with_small_factors(count: int) -> int:
    """A number a little above `count` whose FFT is quick."""
    step = 1 << max(count.bit_length() - 4, 0)
    return -(-count // step) * step


def _log_gain(place: Floats) -> Floats:
    """The band limit in nepers, at frequencies in units of half the lower rate."""
    return -_DEPTH * np.clip((place - _PASSBAND) / (1 - _PASSBAND), 0, 1) ** 3


@cache
def _minimum_phase() -> tuple[Floats, Floats]:
    """Frequencies, and the band limit's phase at them: the transform of the causal half of its cepstrum."""
    place = np.linspace(0, _OVERSAMPLING, _GRID // 2 + 1)
    cepstrum = np.fft.irfft(_log_gain(place))
    return place, 2 * np.fft.rfft(cepstrum[: _GRID // 2], _GRID).imag
