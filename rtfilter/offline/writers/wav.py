"""Writing plain WAV, with its channel mask and any chunks, to a file or a pipe."""

import os
import struct
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.files.reader import Chunk
from rtfilter.audio.files.wav import AMBISONIC_GUID, EXTENSIBLE, FLOAT, PLAIN_GUID, PLAIN_SUBTYPES, UNKNOWN_SIZE
from rtfilter.offline.encoding import LARGEST_FILE
from rtfilter.offline.pcm.words import packed
from rtfilter.offline.writers.writer import Output, Writer

_DS64 = struct.Struct("<QQQI")  # RF64's sizes: of the file, of the sound, in frames, and of a table


def chunk_bytes(chunks: Iterable[Chunk], order: str = "<") -> bytes:
    return b"".join(
        name + struct.pack(f"{order}I", len(data)) + data + bytes(len(data) % 2) for name, data, _ in chunks
    )


def append_chunks(path: Path, chunks: Sequence[Chunk], order: str) -> None:
    """To a finished WAV or AIFF file."""
    if chunks:
        with path.open("rb+") as file:
            file.write(bytes(file.seek(0, os.SEEK_END) % 2) + chunk_bytes(chunks, order))
            size = file.tell() - 8
            file.seek(4)
            file.write(struct.pack(f"{order}I", min(size, UNKNOWN_SIZE)))


class WavWriter(Writer):
    """`first_chunks` go before the sound, and `last_chunks`, which may be set until `finish`, after it.

    Unless the file is `seekable` its header stays as first written. A PEAK chunk is filled in with the new peaks.
    """

    def __init__(self, file: BinaryIO, output: Output, first_chunks: Sequence[Chunk], seekable: bool) -> None:
        super().__init__(output)
        self.last_chunks: Sequence[Chunk] = ()
        self._file, self._first_chunks = file, first_chunks
        self._start = file.tell() if seekable else None
        self._tag, self._width = PLAIN_SUBTYPES[output.encoding.subtype]
        self._frame_bytes = self._width * output.channels
        measured = any(chunk.name == b"PEAK" for chunk in first_chunks)
        self._peaks = [(0.0, 0)] * output.channels * measured
        size = len(chunk_bytes(first_chunks)) + (output.frames or 0) * self._frame_bytes
        self._may_be_rf64 = seekable and (
            output.encoding.container == "RF64" or output.frames is None or size > LARGEST_FILE // 2
        )
        file.write(self._header(output.frames))

    def _format(self) -> Chunk:
        output, bits = self.output, 8 * self._width
        extensible = output.encoding.container == "WAVEX" or output.layout.mask is not None
        tag, rate = EXTENSIBLE if extensible else self._tag, output.sample_rate
        data = struct.pack("<HHIIHH", tag, output.channels, rate, rate * self._frame_bytes, self._frame_bytes, bits)
        if extensible:
            guid = AMBISONIC_GUID if output.layout.ambisonic else PLAIN_GUID
            mask = {1: 0x4, 2: 0x3}.get(output.channels, 0) if output.layout.mask is None else output.layout.mask
            data += struct.pack("<HHIH", 22, bits, mask, self._tag) + guid
        elif self._tag == FLOAT:
            data += bytes(2)
        return Chunk(b"fmt ", data)

    def _header(self, frames: int | None) -> bytes:
        chunks = [self._format()]
        if self._tag == FLOAT:
            chunks.append(Chunk(b"fact", struct.pack("<I", min(frames or UNKNOWN_SIZE, UNKNOWN_SIZE))))
        peaks = struct.pack("<II", 1, 0) + b"".join(struct.pack("<fI", *each) for each in self._peaks)
        chunks += [Chunk(b"PEAK", peaks) if each.name == b"PEAK" else each for each in self._first_chunks]
        body, sound = chunk_bytes(chunks), (frames or 0) * self._frame_bytes
        room = (8 + _DS64.size) * self._may_be_rf64
        whole = 4 + room + len(body) + 8 + sound + sound % 2 + len(chunk_bytes(self.last_chunks))
        is_rf64 = self._may_be_rf64 and (self.output.encoding.container == "RF64" or whole > LARGEST_FILE)
        if self._may_be_rf64:
            sizes = Chunk(b"ds64", _DS64.pack(whole, sound, frames or 0, 0))
            body = chunk_bytes([sizes if is_rf64 else Chunk(b"JUNK", bytes(_DS64.size))]) + body
        if frames is None or is_rf64 or whole > LARGEST_FILE:
            whole = sound = UNKNOWN_SIZE
        start = struct.pack("<4sI4s", b"RF64" if is_rf64 else b"RIFF", whole, b"WAVE")
        return start + body + struct.pack("<4sI", b"data", sound)

    def _store(self, samples: NDArray[Any]) -> None:
        for channel, (peak, _) in enumerate(self._peaks):
            levels = abs(samples[:, channel])
            if levels[place := int(levels.argmax())] > peak:
                level = min(float(levels[place]), float(np.finfo(np.float32).max))
                self._peaks[channel] = level, min(self.frames + place, UNKNOWN_SIZE)
        if self._width == 3:
            samples = packed(samples)
        elif self._width == 1:
            samples = ((samples >> 24) + 128).astype(np.uint8)
        self._file.write(samples.reshape(-1).view(np.uint8).data)

    def finish(self) -> None:
        if self._start is not None or self.output.frames is not None:  # otherwise padding would be taken for sound
            self._file.write(bytes(self.frames * self._frame_bytes % 2) + chunk_bytes(self.last_chunks))
        if self._start is not None:
            end = self._file.tell()
            self._file.seek(self._start)
            self._file.write(self._header(self.frames))
            self._file.seek(end)
        self._file.flush()

    def close(self) -> None:
        """The file is its opener's to close."""
