"""Writing float blocks into an audio file: rounded to its word, with the clipping counted."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from rtfilter.audio.files.packed import is_packed, write_packed
from rtfilter.audio.files.reading import open_whole
from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.formats.atomic import atomic_path
from rtfilter.offline.encoding import Encoding

_SYSTEM_ERROR = 2  # libsndfile's SF_ERR_SYSTEM
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


class Writer:
    """Rounds and clips blocks into a file. `peak` is the largest sample before clipping, with full scale at 1."""

    def __init__(self, file: soundfile.SoundFile, encoding: Encoding) -> None:
        self.frames = 0
        self.clipped = 0
        self.peak = 0.0
        self._file = file
        self._encoding = encoding

    def write(self, block: Floats) -> None:
        """Appends `block` to the file, and overwrites the array in doing so."""
        if not len(block):
            return
        bits = self._encoding.bits
        if bits:
            scale = 2.0 ** (bits - 1)
            block *= scale
            np.rint(block, out=block)
            self._clip(block, -scale, scale - 1)
            words = block.astype(np.int32)
            if is_packed(self._file):
                write_packed(self._file, words)
            else:
                self._file.write(words << (32 - bits))  # libsndfile keeps the top bits
        else:
            self._clip(block, -1.0, 1.0)
            if self._encoding.subtype == "FLOAT":
                np.clip(block, -_LARGEST_FLOAT, _LARGEST_FLOAT, out=block)
            self._file.write(block)
        self.frames += len(block)

    def _clip(self, block: Floats, low: float, high: float) -> None:
        peak = max(block.min() / low, block.max() / high)
        self.peak = max(self.peak, float(peak))
        if peak > 1 and self._encoding.clips:
            self.clipped += int(np.count_nonzero(block < low) + np.count_nonzero(block > high))
            np.clip(block, low, high, out=block)


@contextlib.contextmanager
def open_writer(
    path: Path, encoding: Encoding, sample_rate: int, channels: int, tags: dict[str, str], force: bool
) -> Iterator[Writer]:
    """Yields a writer whose file appears at `path` only once it is whole."""
    unfit = f"{path}: {encoding.container} ({encoding}) cannot hold {channels} channels at {sample_rate} Hz; use .wav"
    with atomic_path(path, force) as temporary:
        name = str(temporary) if os.name == "nt" else os.fsencode(temporary)
        try:
            file = soundfile.SoundFile(name, "w", sample_rate, channels, encoding.subtype, format=encoding.container)
        except soundfile.LibsndfileError as error:
            if error.code == _SYSTEM_ERROR:
                raise _disk_fault(temporary) from None
            raise RtfilterError(unfit) from None
        writer = Writer(file, encoding)
        try:
            with file:
                for tag, value in tags.items():
                    with contextlib.suppress(soundfile.SoundFileError):  # not every format has tags
                        setattr(file, tag, value)
                yield writer
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts that a write was not short
            raise _disk_fault(temporary) from None
        stored_rate = _verify(temporary, writer.frames)
        if stored_rate != sample_rate:  # some old formats take a rate of their own, unannounced
            raise RtfilterError(unfit)


def _verify(temporary: Path, frames: int) -> int:
    """Checks that the file is whole, and returns the sample rate that it states.

    The encoders of FLAC, Ogg and MP3 do not report every failed write, so the disk is tried once more.
    """
    size = temporary.stat().st_size
    _try_to_grow(temporary)
    os.truncate(temporary, size)
    try:
        with open_whole(temporary) as file:
            whole = file.frames >= frames or file.format == "MP3"
    except RtfilterError:
        whole = False
    if not whole:
        raise OSError(errno.EIO, "the disk lost part of the file")
    return int(file.samplerate)


def _try_to_grow(temporary: Path) -> None:
    with temporary.open("ab") as file:
        file.write(b"\0")


def _disk_fault(temporary: Path) -> OSError:
    """Why a write failed. libsndfile says only "System error", so the system is asked again."""
    try:
        _try_to_grow(temporary)
    except OSError as error:
        return error
    return OSError(errno.EIO, os.strerror(errno.EIO))
