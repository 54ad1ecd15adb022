"""Writing FLAC, AIFF, Vorbis and the older formats through libsndfile."""

import contextlib
import errno
import io
import os
import struct
from functools import lru_cache
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from rtfilter.audio.files.reader import Chunk, Unreadable
from rtfilter.audio.files.sndfile import SndfileReader, system_name
from rtfilter.audio.files.speakers import VORBIS_ORDERS
from rtfilter.offline.placing import is_usual
from rtfilter.offline.writers.wav import append_chunks
from rtfilter.offline.writers.writer import Output, Writer

_SYSTEM_ERROR = 2  # libsndfile's SF_ERR_SYSTEM
_USE_BITMAP = 0x10000  # Core Audio's layout tag for a mask like WAV's
_VORBIS_STEPS = 40
# libvorbis's bit rate for a channel of 44.1 kHz stereo at each whole quality from 0 to 10
_VORBIS_BIT_RATES = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 250)
_LONGEST_WRITE = 2**14  # frames; libvorbis copies what it is first given to the stack


def _nominal_bit_rate(step: int, sample_rate: int, channels: int) -> int:
    """What libvorbis puts in its header. At high sample rates it puts nothing, and the usual figure stands in."""
    header, level = io.BytesIO(), 1 - step / _VORBIS_STEPS
    with soundfile.SoundFile(
        header, "w", sample_rate, channels, "VORBIS", format="OGG", compression_level=level
    ) as file:
        file.write([[0.0] * channels])
    (nominal,) = struct.unpack_from("<i", header.getvalue(), header.getvalue().index(b"\1vorbis") + 20)
    return int(nominal) if nominal > 0 else 1000 * channels * _VORBIS_BIT_RATES[step * 10 // _VORBIS_STEPS]


@lru_cache
def vorbis_setting(bit_rate: int, sample_rate: int, channels: int) -> tuple[float, int]:
    """libsndfile's compression level for about this bit rate, and the rate that it stands for."""
    low, high = 0, _VORBIS_STEPS
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if _nominal_bit_rate(middle, sample_rate, channels) < bit_rate else (low, middle)
    return 1 - low / _VORBIS_STEPS, _nominal_bit_rate(low, sample_rate, channels)


class SndfileWriter(Writer):
    def __init__(self, path: Path, output: Output) -> None:
        super().__init__(output)
        self._path, self._order = path, None
        (container, subtype), rate, channels = output.encoding, output.sample_rate, output.channels
        level = vorbis_setting(output.bit_rate, rate, channels)[0] if subtype == "VORBIS" else None
        if subtype == "VORBIS" and channels in VORBIS_ORDERS:
            self._order = [output.layout.speakers.index(each) for each in VORBIS_ORDERS[channels]]
        if subtype.startswith("ALAC") and channels > 2:  # libsndfile would misplace them
            raise output.unfit()
        try:
            self._file = soundfile.SoundFile(
                system_name(path), "w", rate, channels, subtype, format=container, compression_level=level
            )
        except soundfile.LibsndfileError as error:
            raise (self._disk_fault() if error.code == _SYSTEM_ERROR else output.unfit()) from None

    def set_string(self, name: str, value: str) -> bool:
        """Sets one of the few tags that libsndfile knows; returns False if this format has no place for it."""
        with contextlib.suppress(soundfile.SoundFileError):
            setattr(self._file, name, value)
            return True
        return False

    def _store(self, samples: NDArray[Any]) -> None:
        samples = samples if self._order is None else samples.take(self._order, axis=1)
        step = _LONGEST_WRITE if self.output.encoding.lossy else len(samples)
        try:
            for start in range(0, len(samples), step):
                self._file.write(samples[start : start + step])
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts that a write was not short
            raise self._disk_fault() from None

    def finish(self) -> None:
        try:
            self._file.close()
        except soundfile.SoundFileError:
            raise self._disk_fault() from None
        self._verify()
        layout, container = self.output.layout, self.output.encoding.container
        if container in ("AIFF", "CAF") and not is_usual(layout, self.output.channels):
            description = struct.pack(">III", _USE_BITMAP, layout.mask, 0)
            if container == "AIFF":
                append_chunks(self._path, [Chunk(b"CHAN", description)], ">")
            else:
                _add_to_caf(self._path, description)

    def close(self) -> None:
        with contextlib.suppress(soundfile.SoundFileError):
            self._file.close()

    def _verify(self) -> None:
        """The encoders of FLAC and Vorbis do not report every failed write, so the disk is tried once more."""
        size = self._path.stat().st_size
        self._try_to_grow()
        os.truncate(self._path, size)
        with contextlib.suppress(Unreadable), SndfileReader(self._path) as stored:
            if stored.sample_rate != self.output.sample_rate:  # some old formats take a rate of their own, unannounced
                raise self.output.unfit()
            if not stored.cut and (stored.frames or 0) >= self.frames:
                return
        raise OSError(errno.EIO, "the disk lost part of the file")

    def _try_to_grow(self) -> None:
        with self._path.open("ab") as file:
            file.write(b"\0")

    def _disk_fault(self) -> OSError:
        """Why a write failed. libsndfile says only "System error", so the system is asked again."""
        try:
            self._try_to_grow()
        except OSError as error:
            return error
        return OSError(errno.EIO, os.strerror(errno.EIO))


def _add_to_caf(path: Path, description: bytes) -> None:
    """Puts a channel layout after the last chunk, over the byte of padding that libsndfile may have added."""
    with path.open("rb+") as file:
        place = 8
        while file.seek(place) and len(head := file.read(12)) == 12:
            place += 12 + int.from_bytes(head[4:], "big")
        file.seek(place)
        file.write(b"chan" + struct.pack(">Q", len(description)) + description)
