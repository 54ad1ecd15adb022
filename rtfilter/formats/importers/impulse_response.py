"""An impulse response in an audio file, and its resampling."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.preset import Preset
from rtfilter.spec.units import format_hertz

_RINGING = 256  # samples at the lower rate, on each side: more than the resampler's own impulse response
_NEGLIGIBLE = 1e-6  # of the peak
_WIDEST_RATIO = 128


def read_impulse_response(path: Path, sample_rate: float | None) -> Imported:
    from rtfilter.audio.files.reading import open_whole, read_blocks

    with open_whole(path) as file:
        made_for, rate = file.samplerate, sample_rate or file.samplerate
        _check_length(file.frames, made_for, rate)
        taps, alike = [], True
        for block in read_blocks(file, path):
            taps.append(block[:, 0].copy())
            alike = alike and bool((block == block[:, :1]).all())
        notes = [] if alike or file.channels == 1 else [f"only the first of the {file.channels} channels is used"]
    response = np.concatenate(taps)
    if not np.isfinite(response).all():
        raise RtfilterError("the impulse response holds NaN or infinity")
    if not response.any():
        raise RtfilterError("the impulse response is silent")
    if rate != made_for:
        response, note = resampled(response, made_for, rate)
        notes.append(note)
    return Imported(Preset([FilterSpec(method="coefficients", b=response)], sample_rate=rate), tuple(notes))


def _check_length(frames: int, made_for: float, rate: float) -> None:
    if not 1 / _WIDEST_RATIO <= rate / made_for <= _WIDEST_RATIO:
        raise RtfilterError(f"{format_hertz(made_for)} is too far from {format_hertz(rate)} to resample")
    if frames * rate / made_for > limits.MAX_TAPS:
        raise RtfilterError(
            f"an impulse response of {frames * rate / made_for:.0f} taps is above the limit of {limits.MAX_TAPS}; "
            f"shorten it to {math.floor(limits.MAX_TAPS / rate * 100) / 100:g} s"
        )


def resampled(taps: Floats, made_for: float, rate: float) -> tuple[Floats, str]:
    """The taps with the same frequency response at another rate, and a note that says so.

    A response that starts abruptly rings before its start once it is resampled. Cutting that off would change its
    gain, so it is kept, as a delay.
    """
    import soxr

    _check_length(len(taps), made_for, rate)
    ratio = Fraction(rate / made_for).limit_denominator(10_000)
    # Whole periods of the ratio, so that the first tap lands on a sample of the new rate.
    periods = math.ceil(_RINGING / min(ratio.numerator, ratio.denominator))
    padded = np.pad(taps, periods * ratio.denominator)
    result = soxr.resample(padded, made_for, rate, quality="VHQ") * (made_for / rate)
    start = periods * ratio.numerator
    audible = np.flatnonzero(abs(result) >= _NEGLIGIBLE * abs(result).max())
    first = min(start, audible.min(initial=start))
    end = max(start + math.ceil(len(taps) * ratio), audible.max(initial=0) + 1)
    delay = f", which adds {(start - first) / rate * 1000:.2g} ms of delay" if first < start else ""
    note = f"the impulse response was resampled from {format_hertz(made_for)} to {format_hertz(rate)}{delay}"
    return result[first:end][: limits.MAX_TAPS], note
