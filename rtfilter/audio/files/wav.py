"""Reading WAV from a file or a pipe, with its chunks, whatever lengths its header claims.

libsndfile stops at a wrong length and shows few of the chunks, so plain samples are read here.
"""

import os
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.files.kinds import id3_size
from rtfilter.audio.files.reader import AudioReader, Chunk, Unreadable
from rtfilter.audio.files.speakers import Layout
from rtfilter.chain import Floats

Bytes = NDArray[np.uint8]

INTEGER, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
# The format tag and the bytes in a sample
PLAIN_SUBTYPES = {
    "PCM_U8": (INTEGER, 1), "PCM_16": (INTEGER, 2), "PCM_24": (INTEGER, 3), "PCM_32": (INTEGER, 4),
    "FLOAT": (FLOAT, 4), "DOUBLE": (FLOAT, 8),
}  # fmt: skip
# What follows the format tag in an extensible header's GUID
PLAIN_GUID = bytes.fromhex("000000001000800000aa00389b71")
AMBISONIC_GUID = bytes.fromhex("00002107d3118644c8c1ca000000")
UNKNOWN_SIZE = 0xFFFFFFFF
WAV_FAMILY = ("WAV", "WAVEX", "RF64")

_STRUCTURE = (b"fmt ", b"fact", b"ds64", b"JUNK", b"junk", b"PAD ", b"FLLR", b"COMM", b"FVER")
_USUAL_AFTER_SOUND = (b"LIST", b"id3 ", b"ID3 ", b"iXML", b"axml", b"_PMX", b"RIFF")
_LARGEST_CHUNK = 2**26  # bytes; chunks are held in memory
_LOOKAHEAD = 4096  # bytes after the stated end of the sound that tell what follows it
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_ID3V1_SIZE = 128


class ByteStream:
    """Exact reads with a look ahead, from a file or a pipe."""

    def __init__(self, file: BinaryIO, size: int | None) -> None:
        self.size = size  # None for a pipe
        self.position = 0
        self._file: Any = file
        self._ahead = b""

    def read_into(self, buffer: Any) -> int:
        view = memoryview(buffer)
        done = min(len(view), len(self._ahead))
        view[:done], self._ahead = self._ahead[:done], self._ahead[done:]
        while done < len(view) and (count := self._file.readinto(view[done:])):
            done += count
        self.position += done
        return done

    def read(self, count: int) -> bytes:
        buffer = bytearray(count)
        return bytes(buffer[: self.read_into(buffer)])

    def peek(self, count: int) -> bytes:
        data = self.read(count)
        self._ahead = data + self._ahead
        self.position -= len(data)
        return data

    def move_to(self, position: int) -> None:
        """A pipe can only go forward."""
        if self.size is None:
            while self.position < position and self.read(min(position - self.position, 2**16)):
                pass
        else:
            self.position, self._ahead = self._file.seek(min(position, self.size)), b""


def read_chunks(stream: ByteStream, reader: AudioReader, after_sound: bool, order: str = "<") -> tuple[bytes, int]:
    """Adds to the reader's chunks, up to the sound or the end. Returns the format chunk and the sound's size or -1."""
    fmt, long_size = b"", None
    while len(head := stream.peek(10)) >= 8:
        name, size = struct.unpack(f"{order}4sI", head[:8])
        if tag := id3_size(head):  # some taggers append one with no chunk around it
            name, size = b"id3 ", tag
        elif not re.fullmatch(rb"[ -~]{4}", name) or (name.startswith(b"TAG") and after_sound):
            break
        else:
            stream.read(8)
        if name in (b"data", b"SSND") and not after_sound:
            return fmt, long_size if long_size is not None and size == UNKNOWN_SIZE else size
        end = stream.position + size
        if name in (b"RIFF", b"data"):
            reader.unread.append("a second WAV file that is joined to the first")
            break
        data = stream.read(size) if size <= _LARGEST_CHUNK else b""
        stream.move_to(end)
        if size % 2 and not re.match(rb"[!-~]", stream.peek(1)):  # not every writer pads
            stream.read(1)
        if name == b"fmt ":
            fmt = data
        elif name == b"ds64" and len(data) >= 16:
            long_size = int.from_bytes(data[8:16], "little")
        elif name not in _STRUCTURE and len(data) == size:
            reader.chunks.append(Chunk(name, data, after_sound))
        elif name not in _STRUCTURE:
            reader.unread.append(f"the {name.decode().strip()} chunk, which is cut short or too large")
    return fmt, -1


def read_all_chunks(reader: AudioReader, order: str) -> bytes:
    """For a WAV or AIFF file whose sound something else reads. Returns WAV's format chunk."""
    with reader.path.open("rb") as file:
        stream = ByteStream(file, os.fstat(file.fileno()).st_size)
        stream.move_to(12)
        fmt, size = read_chunks(stream, reader, False, order)
        if size > 0:
            stream.move_to(stream.position + size + size % 2)
            read_chunks(stream, reader, True, order)
    return fmt


def layout_in(fmt: bytes) -> Layout:
    if len(fmt) < 40 or int.from_bytes(fmt[:2], "little") != EXTENSIBLE:
        return Layout()
    return Layout(int.from_bytes(fmt[20:24], "little"), fmt[26:40] == AMBISONIC_GUID)


def is_placeholder(size: int) -> bool:
    """A program that writes to a pipe cannot go back to fill in the size, so it claims about 2 or 4 GB."""
    return 0x7F000000 <= size <= 0x80000000 or 0xFFFFF000 <= size <= 0xFFFFFFFF or size >= 2**62


def decode_samples(data: Bytes, subtype: str) -> Floats:
    tag, width = PLAIN_SUBTYPES[subtype]
    if tag == FLOAT:
        with np.errstate(invalid="ignore"):  # a signalling NaN
            return data.view(f"<f{width}").astype(np.float64)
    if width == 1:
        return (data - 128.0) / 128
    if width == 3:
        words = np.zeros((len(data) // 3, 4), np.uint8)
        words[:, 1:] = data.reshape(-1, 3)
        data, width = words.ravel(), 4
    return np.asarray(data.view(f"<i{width}") * 2.0 ** (1 - 8 * width))


class WavReader(AudioReader):
    """`decode` may be replaced by something faster. From a pipe, chunks after the sound come with the last block."""

    def __init__(self, path: Path, stream: ByteStream) -> None:
        super().__init__(path)
        self.decode: Callable[[Bytes, str], Floats] = decode_samples
        self._stream = stream
        magic, riff_size, _ = struct.unpack("<4sI4s", stream.read(12))
        fmt, self._size = read_chunks(stream, self, after_sound=False)
        if len(fmt) < 16 or self._size < 0:
            raise Unreadable("its header is not whole")
        tag, self.channels, self.sample_rate, _, self._frame_bytes, bits = struct.unpack("<HHIIHH", fmt[:16])
        self.container = "RF64" if magic != b"RIFF" else "WAVEX" if tag == EXTENSIBLE else "WAV"
        self.layout = layout_in(fmt)
        if tag == EXTENSIBLE and fmt[26:40] in (PLAIN_GUID, AMBISONIC_GUID):
            tag = int.from_bytes(fmt[24:26], "little")
        width = -(-bits // 8)
        self.subtype = next((name for name, kind in PLAIN_SUBTYPES.items() if kind == (tag, width)), "")
        if not (self.subtype and self.sample_rate and 0 < self._frame_bytes == width * self.channels):
            raise Unreadable("its samples are not plain integers or floats")
        self._start = stream.position
        self._riff_end = 0 if is_placeholder(riff_size) else 8 + riff_size
        if stream.size is not None:
            self._measure(stream.size)
        elif not is_placeholder(self._size):
            self.estimated_frames = self._size // self._frame_bytes

    def _measure(self, file_size: int) -> None:
        stream, stated = self._stream, self._size
        start, held = self._start, file_size - self._start
        stream.move_to(start + stated)
        if stated > held:
            self._size = held
            if stated > held + 1 and not is_placeholder(stated):  # some writers count a byte of padding and omit it
                self.cut = f"it holds {held} of {stated} bytes"
        elif self._sound_goes_on() and not self._only_zeros_follow():
            self._size = held
            seconds = [size / self._frame_bytes / self.sample_rate for size in (stated, held)]
            self.notes.append("the input's header states {:.2f} s, but it holds {:.2f} s; all is read".format(*seconds))
        else:
            stream.move_to(start + stated)
            self._read_last_chunks()
        self.frames = self._size // self._frame_bytes

    def _sound_goes_on(self) -> bool:
        """At the stated end of the sound: whether more of it follows, rather than chunks, tags or nothing."""
        stream = self._stream
        rest = stream.peek(_LOOKAHEAD)
        for following in (rest, rest[self._size % 2 :]):
            size = int.from_bytes(following[4:8], "little")
            fits = stream.position + size <= (stream.size or self._riff_end) or size + 8 <= len(following)
            known = following[:4] in _USUAL_AFTER_SOUND or id3_size(following)
            tagged = following.startswith(b"APETAGEX") or (
                following.startswith(b"TAG") and len(rest) <= _ID3V1_SIZE + 1
            )
            if known or tagged or (_CHUNK_NAME.match(following) and fits):
                return False
        # A little junk at the end of a file is far more common than a header that is a little short.
        return len(rest) > self._size % 2 if stream.size is None or not self._size else len(rest) == _LOOKAHEAD

    def _only_zeros_follow(self) -> bool:
        while self._size and (data := self._stream.read(2**16)):
            if data.strip(b"\0"):
                return False
        return self._size > 0

    def _read_last_chunks(self) -> None:
        if self._size % 2 and not _CHUNK_NAME.match(self._stream.peek(4)):
            self._stream.read(1)
        read_chunks(self._stream, self, after_sound=True)

    def _blocks(self, frames: int) -> Iterator[Floats]:
        stream, buffer = self._stream, np.empty(frames * self._frame_bytes, np.uint8)
        stream.move_to(self._start)
        held = 0  # bytes in the buffer
        end: int | None = self._start + self._size
        while True:
            wanted = len(buffer) - held if end is None else min(len(buffer) - held, end - stream.position)
            count = stream.read_into(buffer[held : held + wanted])
            held += count
            ended = count < wanted
            if stream.position == end:
                if stream.size is None and self._sound_goes_on():
                    end = None
                    continue
                ended = True
            # An odd number of 8-bit samples is padded with a zero byte, which as a sample would be a click.
            if count < wanted and self._frame_bytes == 1 and held and not buffer[held - 1]:
                held -= (stream.position - self._start) % 2 == 0
            if held >= self._frame_bytes:
                samples = self.decode(buffer[: held - held % self._frame_bytes], self.subtype)
                yield samples.reshape(-1, self.channels)
            if ended:
                break
            held = 0
        if stream.size is None:
            self._read_last_chunks()
        elif stream.position != end:
            raise self.cut_short("it shrank while it was read")
