"""Impulse responses in audio files and raw files, and their resampling as they are imported."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

from rtfilter.chain import Floats
from rtfilter.design.fir.resampling import check_ratio
from rtfilter.errors import RtfilterError
from rtfilter.formats.importers import Imported, Source
from rtfilter.formats.importers.parts import MOST_TAPS, Channels, Parts
from rtfilter.formats.importers.referred import is_empty
from rtfilter.spec import limits
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.units import format_hertz

_RINGING = 256  # samples at the lower rate, on each side: more than the resampler's own impulse response
_NEGLIGIBLE = 1e-6  # of the peak
_LARGEST_RAW_TAP = 1e4  # bytes read as the wrong type of float are nearly always larger


def read_audio(source: Source) -> Imported:
    notes: list[str] = []
    frames, made_for = audio_frames(source.path, notes)
    if frames.shape[1] > 2:
        notes.append(f"each of the {frames.shape[1]} channels filters its own; none feeds another, as in true stereo")
    return as_preset(frames, made_for, source.sample_rate, notes)


def read_raw(source: Source) -> Imported:
    return as_preset(raw_taps(source.data, source.kind)[:, None], source.sample_rate, None, [])


def as_preset(frames: Floats, made_for: float | None, rate: float | None, notes: list[str]) -> Imported:
    """A preset of frames x channels. It is resampled now if `rate` is given, or else wherever it is played."""
    check_response(frames)
    parts = Parts()
    if made_for and rate and rate != made_for and fits_at(len(frames), made_for, rate):
        frames, note = resampled(frames, made_for, rate)
        made_for, notes = rate, [*notes, note]
    parts.notes += notes
    add_response(parts, frames, made_for, None)
    return parts.finish(sample_rate=rate or made_for)


def add_response(parts: Parts, frames: Floats, made_for: float | None, channels: Channels) -> None:
    """Adds a filter for each channel. The columns of `frames` are dealt out in turn to the `channels`."""
    if (frames == frames[:, :1]).all():
        parts.add(FilterSpec(method="coefficients", b=frames[:, 0], response_rate=made_for), channels)
        return
    dealt: dict[bytes, list[int]] = {}
    for at, channel in enumerate(sorted(channels or range(frames.shape[1]))):
        column = frames[:, at % frames.shape[1]]
        dealt.setdefault(column[: np.flatnonzero(column).max(initial=0) + 1].tobytes(), []).append(channel)
    for taps, group in dealt.items():
        parts.add(FilterSpec(method="coefficients", b=np.frombuffer(taps), response_rate=made_for), frozenset(group))


def audio_frames(path: Path, notes: list[str]) -> tuple[Floats, float]:
    """The frames x channels of an audio file that is within the limits, and its sample rate."""
    from rtfilter.audio.files.opening import open_whole

    if path.is_file() and is_empty(path):
        raise RtfilterError(f"{path} is empty (0 bytes); it holds no audio")
    with open_whole(path) as audio:
        most = min(limits.MAX_RESPONSE_TAPS, 4 * MOST_TAPS // audio.channels)
        blocks, count = [], 0
        for block in audio.blocks():
            blocks.append(block)
            count += len(block)
            if max(count, audio.frames or 0) > most:
                raise RtfilterError(
                    f"the impulse response is above the limit of {most} frames; "
                    f"shorten it to {math.floor(most / audio.sample_rate * 100) / 100:g} s"
                )
        notes += audio.notes
        return check_response(np.concatenate(blocks or [np.zeros((1, 1))])), audio.sample_rate


def raw_taps(data: bytes, kind: str) -> Floats:
    """The taps in a file with no header, of little-endian numbers such as "float32" or "int24"."""
    size = int(kind[-2:]) // 8
    if not data or len(data) % size:
        raise RtfilterError(f"{len(data)} bytes are not a whole number of {kind} taps; is it another type?")
    if len(data) > size * limits.MAX_RESPONSE_TAPS:
        raise RtfilterError(f"{len(data) // size} taps are above the limit of {limits.MAX_RESPONSE_TAPS}")
    if kind.startswith("int"):
        words = np.pad(np.frombuffer(data, np.uint8).reshape(-1, size), ((0, 0), (4 - size, 0)))
        return np.asarray(words.ravel().view("<i4") / 2.0**31)
    taps = np.frombuffer(data, f"<f{size}")
    with np.errstate(invalid="ignore"):
        if not (abs(taps) < _LARGEST_RAW_TAP).all():
            raise RtfilterError(f"read as {kind}, the taps are huge or not numbers; is it another type?")
    return taps.astype(np.float64)


def check_response(frames: Floats) -> Floats:
    if not np.isfinite(frames).all():
        raise RtfilterError("the impulse response holds NaN or infinity")
    if not frames.any():
        raise RtfilterError("the impulse response is silent")
    return frames


def fits_at(frames: int, made_for: float, rate: float) -> bool:
    check_ratio(made_for, rate)
    return frames * rate / made_for <= limits.MAX_RESPONSE_TAPS


def resampled(frames: Floats, made_for: float, rate: float) -> tuple[Floats, str]:
    """Frames x channels with the same gain and phase at another rate, and a note that says so.

    A response that starts abruptly rings before its start once it is resampled. Cutting that off would change its
    gain, so it is kept, as a delay of all the channels.
    """
    import soxr

    ratio = Fraction(rate / made_for).limit_denominator(10_000)
    # Whole periods of the ratio, so that the first tap lands on a sample of the new rate.
    periods = math.ceil(_RINGING / min(ratio.numerator, ratio.denominator))
    padded = np.pad(frames, ((periods * ratio.denominator,) * 2, (0, 0)))
    result = soxr.resample(padded, made_for, rate, quality="VHQ") * (made_for / rate)
    start = periods * ratio.numerator
    audible = np.flatnonzero(abs(result).max(axis=1) >= _NEGLIGIBLE * abs(result).max())
    first = min(start, audible.min(initial=start))
    end = max(start + math.ceil(len(frames) * ratio), audible.max(initial=0) + 1)
    delay = f", which adds {(start - first) / rate * 1000:.2g} ms of delay" if first < start else ""
    note = f"the impulse response was resampled from {format_hertz(made_for)} to {format_hertz(rate)}{delay}"
    return result[first:end][: limits.MAX_RESPONSE_TAPS], note
