"""From a decoder's small frames, which may change rate or be missing, to even blocks of one sound."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.files.reader import BLOCK_SAMPLES, AudioReader
from rtfilter.audio.files.speakers import wav_order, with_channels
from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.spec.units import format_hertz

_ONE_STRETCH = 0.5  # seconds; faults closer than this are reported together
_MOST_LISTED = 5


class Piece(NamedTuple):
    """Frames x channels. A `damaged` piece is the silence that stands for lost sound, and may be empty."""

    samples: NDArray[Any]
    sample_rate: int
    damaged: bool = False


def piece_of(frame: Any) -> Piece:
    """A frame of PyAV's, in WAV order and with full scale at 1."""
    samples, channels = frame.to_ndarray(), frame.layout.nb_channels
    samples = samples.T if frame.format.is_planar else samples.reshape(-1, channels)
    if samples.dtype.kind != "f":
        samples = samples / 2.0 ** (8 * samples.itemsize - 1) - (samples.dtype.kind == "u")
    if channels > 2 and (order := wav_order([each.name for each in frame.layout.channels])[1]):
        samples = samples[:, order]
    return Piece(samples, frame.sample_rate)


def lost(frames: int, sample_rate: int, channels: int) -> Iterator[Piece]:
    step = BLOCK_SAMPLES // channels
    for done in range(0, max(frames, 1), step):
        yield Piece(np.zeros((min(step, frames - done), channels)), sample_rate, damaged=True)


def trimmed(pieces: Iterable[Piece], start: int, end: int | None) -> Iterator[Piece]:
    """The frames from `start` to `end`, which leaves out an encoder's delay and padding."""
    done = 0
    for piece in pieces:
        count = len(piece.samples)
        if done < start or (end is not None and done + count > end):
            piece = piece._replace(samples=piece.samples[max(start - done, 0) : end and max(end - done, 0)])
        done += count
        yield piece


class DecodedReader(AudioReader):
    """Compressed sound. Parts at another rate, or in mono, are converted to the reader's rate and channels."""

    @abstractmethod
    def _pieces(self) -> Iterator[Piece]: ...

    def _blocks(self, frames: int) -> Iterator[Floats]:
        waiting: list[NDArray[Any]] = []
        count = 0
        for samples in self._converted():
            waiting.append(samples)
            count += len(samples)
            while count >= frames:
                joined = np.concatenate(waiting, dtype=np.float64)
                waiting, count = [joined[frames:]], count - frames
                yield np.ascontiguousarray(joined[:frames])
        if count:
            yield np.ascontiguousarray(np.concatenate(waiting, dtype=np.float64))

    def _converted(self) -> Iterator[NDArray[Any]]:
        time = 0.0
        damage: list[list[float]] = []
        changes: list[str] = []
        for (rate, channels), part in groupby(self._pieces(), lambda each: (each.sample_rate, each.samples.shape[1])):
            if (rate, channels) != (self.sample_rate, self.channels):
                changes.append(f"{time:.2f} s ({_described(rate, channels)})")
            if channels != self.channels and 1 not in (channels, self.channels):
                raise RtfilterError(
                    f"{self.name} has a part of {channels} channels at {time:.2f} s, and one of {self.channels}; "
                    "split the file there"
                )
            resampler = _resampler(rate, self.sample_rate, self.channels)
            for samples, _, damaged in part:
                start, time = time, time + len(samples) / rate
                if damaged and damage and start - damage[-1][1] < _ONE_STRETCH:
                    damage[-1][1] = time
                elif damaged:
                    damage.append([start, time])
                samples = with_channels(samples, self.channels)
                yield resampler.resample_chunk(np.ascontiguousarray(samples, np.float64)) if resampler else samples
            if resampler:
                yield resampler.resample_chunk(np.zeros((0, self.channels)), last=True)
        if changes:
            whole = _described(self.sample_rate, self.channels)
            self._note(f"the input's parts differ; what starts at {_listed(changes)} is converted to {whole}")
        if damage:
            times = [f"{start:.2f} s" if end - start < 0.01 else f"{start:.2f} to {end:.2f} s" for start, end in damage]
            self._note(f"the input is damaged at {_listed(times)}; what cannot be decoded is silent")

    def _note(self, text: str) -> None:
        if text not in self.notes:  # a source is read again and again
            self.notes.append(text)


def _resampler(old_rate: int, new_rate: int, channels: int) -> Any:
    if old_rate == new_rate:
        return None
    import soxr

    return soxr.ResampleStream(old_rate, new_rate, channels, dtype="float64", quality="VHQ")


def _described(rate: int, channels: int) -> str:
    return f"{format_hertz(rate)}, " + {1: "mono", 2: "stereo"}.get(channels, f"{channels} channels")


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
