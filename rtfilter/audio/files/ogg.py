"""Reading Ogg files, with every link of a chain.

The pages are checked here, and each link is given to FFmpeg as a file of its own, since FFmpeg stops at a link that
changes the rate or the channels. Undamaged Vorbis goes to libsndfile, as FFmpeg shortens a link of a single page.
"""

import io
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import soundfile

from rtfilter.audio.files.decoded import DecodedReader, Piece, lost
from rtfilter.audio.files.media import (
    audio_stream,
    decode,
    is_cover,
    measured_bit_rate,
    open_container,
    subtype_of,
    tags_of,
    without_padding,
)
from rtfilter.audio.files.reader import BLOCK_SAMPLES, Unreadable
from rtfilter.audio.files.sndfile import ReadInOrder
from rtfilter.audio.files.speakers import VORBIS_ORDERS, wav_order

_HEADER = struct.Struct("<5sBqIIIB")  # RFC 3533, section 6
_CAPTURE = b"OggS\0"
_FIRST, _LAST = 2, 4
_LONGEST_PACKET = 8192  # frames
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    start: int
    end: int
    flags: int
    granule: int
    serial: int
    number: int


def _checksum(page: bytes) -> int:
    """Ogg's CRC is zlib's with the bits in the other order, and no inversions."""
    mirrored = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_REVERSED_BITS), "big")


def _pages(file: BinaryIO) -> Iterator[_Page]:
    """The pages that are whole."""
    place = file.seek(0)
    while len(head := file.read(_HEADER.size)) == _HEADER.size:
        capture, flags, granule, serial, number, checksum, segments = _HEADER.unpack(head)
        if capture == _CAPTURE:
            sizes = file.read(segments)
            if _checksum(head[:22] + bytes(4) + head[26:] + sizes + file.read(sum(sizes))) == checksum:
                yield _Page(place, file.tell(), flags, granule, serial, number)
                place = file.tell()
                continue
        file.seek(place + 1)
        ahead = file.read(2**16)
        found = ahead.find(_CAPTURE)
        place = file.seek(place + 1 + (found if found >= 0 else max(len(ahead) - len(_CAPTURE), 0)))


@dataclass
class _Link:
    start: int
    end: int = 0
    ended: bool = False
    plain_vorbis: bool = False  # with no other stream beside it
    has_sound: bool = False
    frames: int = 0
    faults: list[int] = field(default_factory=list)  # the granule position before each missing page


def _links(file: BinaryIO) -> list[_Link]:
    links: list[_Link] = []
    latest: dict[int, _Page] = {}  # by serial number
    opening = False
    for page in _pages(file):
        headless = page.serial not in latest and not page.flags & _FIRST  # its first page is lost
        if not links or headless or (page.flags & _FIRST and not opening):
            links.append(_Link(page.start))
            latest = {}
        link, before, opening = links[-1], latest.get(page.serial), bool(page.flags & _FIRST)
        # A recording of a broadcast jumps from its headers to wherever the broadcast was.
        if before and page.number != before.number + 1 and (before.granule > 0 or page.start != link.end):
            link.faults.append(max(before.granule, 0))
        latest[page.serial] = page if page.granule >= 0 or not before else page._replace(granule=before.granule)
        link.end, link.ended = page.end, bool(page.flags & _LAST)
        link.has_sound |= page.granule > 0
    return links


class _Slice(io.RawIOBase):
    def __init__(self, file: BinaryIO, link: _Link) -> None:
        self._file, self._start, self._size = file, link.start, link.end - link.start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._start + self._position)
        data = self._file.read(min(len(buffer), max(self._size - self._position, 0)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def _length(stream: Any) -> int:
    """In frames, which are Ogg's unit of time. Opus counts its encoder's delay too."""
    context = stream.codec_context
    delay = int.from_bytes(context.extradata[10:12], "little") if context.codec.canonical_name == "opus" else 0
    return int(max((stream.duration or 0) - delay, 0))


class OggReader(DecodedReader):
    container = "OGG"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.sample_rate = self.channels = 0
        self._tags: list[dict[str, str]] = []  # of each link
        seconds = 0.0
        with path.open("rb") as file:
            self._links = [link for link in _links(file) if link.has_sound]
            if not self._links:
                raise Unreadable("it has no whole page of sound")
            for link in self._links:
                with open_container(_Slice(file, link)) as container:
                    seconds += self._inspect(container, audio_stream(container))
                    link.frames = _length(audio_stream(container))
                    streams = [each for each in container.streams if not is_cover(each)]
                    link.plain_vorbis = len(streams) == 1 and subtype_of(streams[0]) == "VORBIS"
            file.seek(self._links[-1].end)
            if not self._links[-1].ended and file.read(1):
                self.cut = f"its stream has no end, and stops after {seconds:.1f} s"
            elif not self._links[-1].ended:
                self.notes.append(f"the input stops at {seconds:.2f} s with no end mark, so it may have been cut")
        self.estimated_frames = round(seconds * self.sample_rate)
        if self.bit_rate == 0:  # Vorbis states what its encoder aimed at, and Opus does not
            self.bit_rate = measured_bit_rate(path)
        if any(tags and tags != self._tags[0] for tags in self._tags):
            self.unread.append("the tags of the parts after the first")

    def _inspect(self, container: Any, stream: Any) -> float:
        """Takes in a link, and returns its length in seconds."""
        context = stream.codec_context
        if not (context.sample_rate and context.channels):
            raise Unreadable("its header is damaged")
        self._tags.append({name: value for name, value in tags_of(stream).items() if name.upper() != "ENCODER"})
        if not self.channels:
            self.subtype = subtype_of(stream)
            self.has_video = not all(map(is_cover, container.streams.video))
            self.unread += ["the video"] * self.has_video + ["the other sound tracks"] * (
                len(container.streams.audio) > 1
            )
        if not self.subtype.startswith("PCM"):
            self.bit_rate = max(self.bit_rate or 0, stream.codec_context.bit_rate or 0)
        if context.channels > max(self.channels, 2):
            self.layout = wav_order([each.name for each in context.layout.channels])[0]
        self.sample_rate, self.channels = (
            max(self.sample_rate, context.sample_rate),
            max(self.channels, context.channels),
        )
        return float(_length(stream) / context.sample_rate)

    def _pieces(self) -> Iterator[Piece]:
        with self.path.open("rb") as file:
            for link in self._links:
                decoder = _by_libsndfile if link.plain_vorbis and link.ended and not link.faults else _by_ffmpeg
                yield from decoder(file, link)
                if not (link.ended or link is self._links[-1]):
                    yield from lost(0, self.sample_rate, self.channels)


def _by_libsndfile(file: BinaryIO, link: _Link) -> Iterator[Piece]:
    done = 0
    try:
        with ReadInOrder(_Slice(file, link)) as sound:
            order = wav_order(VORBIS_ORDERS.get(sound.channels, ()))[1] or slice(None)
            while len(block := sound.read(BLOCK_SAMPLES // sound.channels, always_2d=True)):
                done += len(block)
                yield Piece(block[:, order], sound.samplerate)
            if done < link.frames - _LONGEST_PACKET:
                yield from lost(0, sound.samplerate, sound.channels)
    except soundfile.SoundFileError:
        raise Unreadable("its Vorbis stream cannot be decoded") from None


def _by_ffmpeg(file: BinaryIO, link: _Link) -> Iterator[Piece]:
    with open_container(_Slice(file, link)) as container:
        stream = audio_stream(container)
        rate, channels = stream.codec_context.sample_rate, stream.codec_context.channels
        position, faults = stream.start_time or 0, list(link.faults)
        for piece in without_padding(decode(container, stream), _length(stream) or 2**62):
            while faults and faults[0] <= position:  # a short loss leaves no gap that `decode` is sure of
                faults.pop(0)
                yield from lost(0, rate, channels)
            position += len(piece.samples)
            yield piece
        if faults:
            yield from lost(0, rate, channels)
