"""An audio file as a source: looped, in stereo, at the stream's rate, and read a block at a time."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from rtfilter.audio.files.opening import open_audio
from rtfilter.audio.files.reader import AudioReader
from rtfilter.audio.sources.feeds import Samples
from rtfilter.errors import RtfilterError

_BLOCK_SECONDS = 0.5
_LARGEST = 1e30  # a sample that is larger, or is not a number, is silent


def looped_blocks(path: Path, sample_rate: float) -> Iterator[Samples]:
    """Raises at the first block if the file cannot be played, and ends if it later becomes unreadable."""
    with open_audio(path) as audio:
        resampler = soxr.ResampleStream(audio.sample_rate, sample_rate, 2) if audio.sample_rate != sample_rate else None
        for block in _looped(audio):
            yield resampler.resample_chunk(block) if resampler else block


def _looped(audio: AudioReader) -> Iterator[Samples]:
    size = max(1, int(_BLOCK_SECONDS * audio.sample_rate))
    blocks = _once(audio, size)
    first = next(blocks, None)
    if first is None:
        raise RtfilterError(f"{audio.name} is truncated or damaged: no audio can be read from it")
    while len(first) < size:  # the whole file
        yield np.tile(first, (size // len(first), 1))
    while first is not None:
        yield first
        yield from blocks
        blocks = _once(audio, size)
        first = next(blocks, None)


def _once(audio: AudioReader, size: int) -> Iterator[Samples]:
    with contextlib.suppress(RtfilterError):  # what comes before the damage still loops
        for block in audio.blocks(size):
            yield _stereo(np.where(abs(block) <= _LARGEST, block, 0).astype(np.float32))


def _stereo(block: Samples) -> Samples:
    """Mono goes to both sides, and so does every channel after the second."""
    channels = block.shape[1]
    if channels <= 2:
        return np.repeat(block, 2 // channels, axis=1)
    return np.asarray((block[:, :2] + block[:, 2:].sum(axis=1, keepdims=True)) / (channels - 1))
