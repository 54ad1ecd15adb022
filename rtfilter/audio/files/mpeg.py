"""Reading MP3 files whole: with no Xing frame, joined end to end, or damaged.

The frames are found here and decoded by FFmpeg. Its own demuxer trims the encoder's delay and padding from only the
first of several joined files, and passes over damage without a word.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import av

from rtfilter.audio.files.decoded import DecodedReader, Piece, lost, piece_of, trimmed
from rtfilter.audio.files.kinds import ID3_HEADER, id3_size
from rtfilter.audio.files.reader import Unreadable

# kbit/s by bit-rate index from 1, for (whether MPEG-1, layer): ISO/IEC 11172-3 and 13818-3
_LOW_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
BIT_RATES = {
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_RATES,
    (False, 3): _LOW_RATES,
}
_DECODER_DELAY = 529  # frames
_FRAMES_IN_A_ROW = 3  # that must follow one another for bytes to count as sound again
_HARMLESS_JUNK = 4096  # bytes before or after the sound: part of a frame, lyrics or padding
_SYNC = re.compile(rb"\xff(?=[\xe0-\xff])|ID3|APETAGEX")


class _Header(NamedTuple):
    size: int  # bytes
    sample_rate: int
    channels: int
    layer: int
    frames: int
    bit_rate: int
    smallest: bool  # whether it has the lowest bit rate, as silence does in a file whose rate varies


@lru_cache(maxsize=1024)
def _header(head: bytes) -> _Header | None:
    word = int.from_bytes(head, "big")
    version, layer, index, rate_index = word >> 19 & 3, 4 - (word >> 17 & 3), word >> 12 & 15, word >> 10 & 3
    if word >> 21 != 0x7FF or version == 1 or layer == 4 or index in (0, 15) or rate_index == 3:
        return None
    rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    bit_rate = 1000 * BIT_RATES[version == 3, layer][index - 1]
    frames = 384 if layer == 1 else 1152 if layer == 2 or version == 3 else 576
    slot = 4 if layer == 1 else 1
    size = (frames * bit_rate // (8 * slot * rate) + (word >> 9 & 1)) * slot
    return _Header(size, rate, 1 if word >> 6 & 3 == 3 else 2, layer, frames, bit_rate, index == 1)


def _read(file: BinaryIO, place: int, count: int) -> bytes:
    file.seek(place)
    return file.read(count)


def _tag_size(file: BinaryIO, place: int) -> int:
    head = _read(file, place, 32)
    if head.startswith(b"APETAGEX") and len(head) == 32:
        return 32 + (int.from_bytes(head[12:16], "little") if head[23] & 0x20 else 0)  # a header, or else a footer
    return 128 if head.startswith(b"TAG") else id3_size(head[:ID3_HEADER])


def _id3_tag(file: BinaryIO, place: int) -> bytes:
    """The ID3v2 tag at `place`, or after other tags there."""
    while size := _tag_size(file, place):
        if _read(file, place, 3) == b"ID3":
            return _read(file, place, size)
        place += size
    return b""


def _starts_a_run(file: BinaryIO, place: int, end: int) -> bool:
    first = _header(_read(file, place, 4))
    for count in range(_FRAMES_IN_A_ROW):
        header = _header(_read(file, place, 4))
        if not (first and header and header[1:4] == first[1:4]):
            return count > 0 and (place == end or _tag_size(file, place) > 0)
        place += header.size
    return True


def _next_sound(file: BinaryIO, place: int, end: int) -> int:
    """Where frames or a tag start again."""
    for start in range(place, end, 2**16):
        for found in _SYNC.finditer(_read(file, start, 2**16 + 8)):
            if _starts_a_run(file, start + found.start(), end) or _tag_size(file, start + found.start()):
                return start + found.start()
    return end


def _frames(file: BinaryIO, place: int, end: int) -> Iterator[tuple[int, _Header | None, int]]:
    """Each frame's place and header, and the count of stray bytes before it. Then the end, with no header."""
    last, junk = None, 0
    while place < end:
        header = _header(_read(file, place, 4))
        if header and ((last and header[1:4] == last[1:4]) or _starts_a_run(file, place, end)):
            if place + header.size > end:
                break
            yield place, header, junk
            place, last, junk = place + header.size, header, 0
        elif size := _tag_size(file, place):
            place += size
        else:
            following = _next_sound(file, place + 1, end)
            place, junk = following, junk + following - place
    yield end, None, junk


@dataclass
class _Part:
    """One encoder's output. Counts are of MPEG frames, and `delay` and `padding` are in samples."""

    header: _Header
    start: int
    end: int = 0
    stated: int | None = None
    delay: int = 0
    padding: int = 0
    count: int = 0
    size: int = 0
    gaps: dict[int, int] = field(default_factory=dict)  # by the place where sound resumes, the bytes lost before it

    def lost_frames(self) -> dict[int, int]:
        """For each gap, from the count in the Xing frame where that agrees with the bytes lost."""
        guesses = {place: size * self.count / self.size for place, size in self.gaps.items()}
        total, missing = sum(guesses.values()), -1 if self.stated is None else self.stated - self.count
        scale = missing / total if total and 0 <= missing <= 4 * total + 40 else 1
        return {place: round(guess * scale) for place, guess in guesses.items()}

    @property
    def total(self) -> int:
        return self.count + sum(self.lost_frames().values())

    @property
    def last_sample(self) -> int:
        return max(self.delay, self.total * self.header.frames - (self.padding if self.total == self.stated else 0))


def _described_part(header: _Header, frame: bytes, place: int) -> _Part | None:
    """The part that follows, if this is the soundless Xing, Info or VBRI frame that starts one."""
    side_information = ((9, 17), (17, 32))[header.frames == 1152][header.channels - 1]
    tag, part = frame[4 + side_information :], _Part(header, place + header.size)
    if frame[36:40] == b"VBRI":
        return part
    if header.layer != 3 or tag[:4] not in (b"Xing", b"Info") or len(tag) < 12:
        return None
    part.stated = int.from_bytes(tag[8:12], "big") or None if tag[7] & 1 else None
    lame = tag[8 + sum(size for bit, size in enumerate((4, 4, 100, 4)) if tag[7] >> bit & 1) :]
    if lame[:4] in (b"LAME", b"Lavf", b"Lavc") and len(lame) >= 24:
        delay, padding = divmod(int.from_bytes(lame[21:24], "big"), 2**12)
        part.delay, part.padding = delay + _DECODER_DELAY, max(padding - _DECODER_DELAY, 0)
    return part


class MpegReader(DecodedReader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            self._parts = [part for part in self._scan(file) if part.count]
            tags = [_id3_tag(file, 0), *(_id3_tag(file, part.end) for part in self._parts[:-1])]
        if any(tag and tag != tags[0] for tag in tags):
            self.unread.append("the tags of the parts after the first")
        if not self._parts:
            raise Unreadable("it has no MPEG frames")
        self.container, self.subtype = "MP3", "MPEG_LAYER_" + "I" * self._parts[0].header.layer
        self.sample_rate = max(part.header.sample_rate for part in self._parts)
        self.channels = max(part.header.channels for part in self._parts)
        seconds = sum((part.last_sample - part.delay) / part.header.sample_rate for part in self._parts)
        self.estimated_frames = round(seconds * self.sample_rate)
        last = self._parts[-1]
        if last.stated and last.total < last.stated - 1:  # some encoders count the Xing frame too
            held, stated = (count * last.header.frames / last.header.sample_rate for count in (last.total, last.stated))
            self.cut = f"it ends after {held:.1f} s of {stated:.1f} s"

    def _scan(self, file: BinaryIO) -> list[_Part]:
        parts: list[_Part] = []
        bit_rates: dict[_Header, int] = {}
        for place, header, junk in _frames(file, 0, os.fstat(file.fileno()).st_size):
            if header is None:
                self._end_part(parts, junk)
                break
            described = _described_part(header, _read(file, place, header.size), place)
            if described or not parts or header[1:4] != parts[-1].header[1:4]:
                self._end_part(parts, junk)
                parts.append(described or _Part(header, place))
                if len(parts) == 1 and junk > _HARMLESS_JUNK and not described:
                    parts[0].gaps[place] = 0  # nothing tells whether sound was there, so none is put in its place
            elif junk:
                parts[-1].gaps[place] = junk
            if not described:
                part = parts[-1]
                part.count, part.size, part.end = part.count + 1, part.size + header.size, place + header.size
                bit_rates[header] = bit_rates.get(header, 0) + 1
        # Silence would pull down the mean of a varying rate, and with it the quality of the rest.
        sounding = {header: count for header, count in bit_rates.items() if not header.smallest} or bit_rates
        if sounding:
            self.bit_rate = sum(header.bit_rate * count for header, count in sounding.items()) / sum(sounding.values())
        self.variable_bit_rate = len({header.bit_rate for header in bit_rates}) > 1
        return parts

    @staticmethod
    def _end_part(parts: list[_Part], junk: int) -> None:
        if parts and parts[-1].count and junk > _HARMLESS_JUNK and parts[-1].count != parts[-1].stated:
            parts[-1].gaps[parts[-1].end] = junk

    def _pieces(self) -> Iterator[Piece]:
        with self.path.open("rb") as file:
            for part in self._parts:
                yield from trimmed(_decoded(file, part), part.delay, part.last_sample)
                if part.stated and part.total < part.stated - 1:
                    yield from lost(0, part.header.sample_rate, part.header.channels)


def _decoded(file: BinaryIO, part: _Part) -> Iterator[Piece]:
    _, rate, channels, layer, frames, *_ = part.header
    decoder: Any = av.CodecContext.create(f"mp{layer}float", "r")
    gaps = part.lost_frames()
    for place, header, _ in _frames(file, part.start, part.end):
        if place in gaps:
            yield from lost(gaps[place] * frames, rate, channels)
        if header:
            try:
                yield from map(piece_of, decoder.decode(av.Packet(_read(file, place, header.size))))
            except av.FFmpegError:
                yield from lost(frames, rate, channels)
