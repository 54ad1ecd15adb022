"""An audio file as a source: looped, in stereo, at the stream's rate, and read a block at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

from rtfilter.audio.files.opening import open_audio
from rtfilter.audio.sources.feeds import Samples
from rtfilter.errors import RtfilterError

_BLOCK_SECONDS = 0.5


def looped_blocks(path: Path, sample_rate: float) -> Iterator[Samples]:
    """Raises at the first block if the file cannot be played, and ends if it later becomes unreadable."""
    with open_audio(path) as audio:
        blocks = _looped(audio)
        first = next(blocks, None)
        if first is None:
            raise RtfilterError(f"{path} is truncated or damaged: no audio can be read from it")
        resampler = soxr.ResampleStream(audio.samplerate, sample_rate, 2) if audio.samplerate != sample_rate else None
        block: Samples | None = first
        while block is not None:
            stereo = _stereo(np.nan_to_num(block, posinf=0, neginf=0))
            yield resampler.resample_chunk(stereo) if resampler else stereo
            block = next(blocks, None)


def _looped(audio: soundfile.SoundFile) -> Iterator[Samples]:
    size = max(1, int(_BLOCK_SECONDS * audio.samplerate))
    at_start = True
    while True:
        try:
            block = audio.read(size, dtype="float32", always_2d=True)
        except soundfile.SoundFileError:  # what comes before the damage still loops
            block = np.empty((0, audio.channels), np.float32)
        if len(block):
            whole_file = at_start and len(block) < size
            yield np.tile(block, (size // len(block), 1)) if whole_file else block
            at_start = False
        elif at_start:
            return
        else:
            try:
                audio.seek(0)
            except soundfile.SoundFileError:
                return
            at_start = True


def _stereo(block: Samples) -> Samples:
    """Mono goes to both sides, and so does every channel after the second."""
    channels = block.shape[1]
    if channels <= 2:
        return np.repeat(block, 2 // channels, axis=1)
    return np.asarray((block[:, :2] + block[:, 2:].sum(axis=1, keepdims=True)) / (channels - 1))
