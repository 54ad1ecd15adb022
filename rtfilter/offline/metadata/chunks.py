"""The chunks of WAV and AIFF files: their tags, and the positions and levels in them that filtering changes."""

import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from rtfilter.audio.files.reader import Chunk
from rtfilter.offline.metadata.model import INFO_NAMES, Metadata, decoded
from rtfilter.offline.writers.wav import chunk_bytes

ID3_CHUNKS = (b"id3 ", b"ID3 ")
AIFF_NAMES = {"TITLE": b"NAME", "ARTIST": b"AUTH", "COMMENT": b"ANNO", "COPYRIGHT": b"(c) "}

_MADE_FALSE = (b"levl", b"MD5 ", b"ovwf", b"rgad", b"qlty", b"mext", b"C2PA")  # levels, checksums and coding
_UNMOVABLE = (b"r64m", b"regn", b"strc", b"ResU")  # their positions are in layouts that are not public, or are rare
_BEXT_TIME, _BEXT_VERSION, _BEXT_LOUDNESS = 338, 346, slice(412, 422)  # EBU Tech 3285
_NOT_MEASURED = b"\xff\x7f" * 5
_CART_TIMERS = 684  # AES46
_IXML_PAIRS = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI"),
    (b"BWF_TIME_REFERENCE_LOW", b"BWF_TIME_REFERENCE_HIGH"),
)
_IXML_LOUDNESS = (
    rb"<(LOUDNESS|(?:BWF_)?(?:LOUDNESS_(?:VALUE|RANGE)|MAX_(?:TRUE_PEAK_LEVEL|MOMENTARY_LOUDNESS|SHORT_TERM_LOUDNESS)))>"
    rb"(?s:.{0,4096}?)</\1>"
)


class Change(NamedTuple):
    """How the output differs from the input. `bits` is None unless its samples have another length."""

    rate_ratio: Fraction
    bits: int | None
    remixed: bool


def is_tags(chunk: Chunk) -> bool:
    return chunk.name in (*ID3_CHUNKS, *AIFF_NAMES.values()) or (chunk.name, chunk.data[:4]) == (b"LIST", b"INFO")


def described(chunk: Chunk) -> str:
    names = {b"cue ": "the cues", b"smpl": "the loops", b"MARK": "the markers"}
    if chunk.name == b"LIST" and chunk.data.startswith(b"adtl"):
        return "the cue labels"
    return names.get(chunk.name, f"the {chunk.name.decode().strip()} chunk")


def _listed(data: bytes | bytearray) -> Iterator[tuple[bytes, int, int]]:
    """The name, place and size of each item in a LIST chunk."""
    place = 4
    while place + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, place)
        yield name, place + 8, size
        place += 8 + size
        place += size % 2 and not data[place : place + 1].isalpha()  # not every writer pads


def read_text_chunks(metadata: Metadata) -> None:
    """Adds the tags of an INFO list or of AIFF's text chunks, where ID3 has not given them in full."""
    info, aiff = {own.encode(): name for name, own in INFO_NAMES.items()}, {v: k for k, v in AIFF_NAMES.items()}
    known = set(metadata.tags)
    for name, data, _ in metadata.chunks:
        found = [(aiff[name], data)] if name in aiff else []
        if name == b"LIST" and data.startswith(b"INFO"):
            found = [(info.get(own, decoded(own)), data[place : place + size]) for own, place, size in _listed(data)]
        for tag, text in found:
            if tag not in known:
                metadata.add(tag, decoded(text))


def info_chunk(tags: dict[str, list[str]]) -> Chunk:
    items = (Chunk(INFO_NAMES[name].encode(), "; ".join(values).encode() + b"\0") for name, values in tags.items())
    return Chunk(b"LIST", b"INFO" + chunk_bytes(items))


def updated(chunk: Chunk, change: Change, dropped: list[str]) -> Chunk | None:
    """The chunk as it is true of the output, or None. What is left out is added to `dropped`."""
    name, data, ratio = chunk.name, bytearray(chunk.data), change.rate_ratio
    if name in _MADE_FALSE or (name in _UNMOVABLE and ratio != 1) or (name == b"chna" and change.remixed):
        dropped.append(described(chunk))
        return None
    if name == b"bext" and len(data) >= _BEXT_LOUDNESS.stop:
        if data[_BEXT_VERSION] >= 2 and data[_BEXT_LOUDNESS] != _NOT_MEASURED:
            dropped += ["the loudness values in bext"] * any(data[_BEXT_LOUDNESS])
            data[_BEXT_LOUDNESS] = _NOT_MEASURED if any(data[_BEXT_LOUDNESS]) else data[_BEXT_LOUDNESS]
    elif name == b"iXML":
        return chunk._replace(data=_updated_ixml(chunk.data, change, dropped))
    if ratio != 1:
        _move_positions(name, data, ratio)
    return chunk._replace(data=bytes(data))


def _move_positions(name: bytes, data: bytearray, ratio: Fraction) -> None:
    def scale(place: int, kind: str = "<I", factor: Fraction = ratio, offset: int = 0) -> None:
        size = struct.calcsize(kind)
        if place + size <= len(data):
            value = round((struct.unpack_from(kind, data, place)[0] + offset) * factor) - offset
            struct.pack_into(kind, data, place, min(max(value, 0), 256**size - 1))

    if name == b"bext":
        scale(_BEXT_TIME, "<Q")
    elif name == b"cue ":
        for point in range(4, len(data), 24):
            scale(point + 4)
            scale(point + 20)
    elif name == b"plst":
        for segment in range(4, len(data), 12):
            scale(segment + 4)
    elif name == b"smpl":
        scale(8, factor=1 / ratio)  # the length of a sample, in ns
        for loop in range(36, len(data), 24)[: int.from_bytes(data[28:32], "little")]:
            scale(loop + 8)
            scale(loop + 12, offset=1)  # it names the loop's last sample
    elif name == b"cart":
        for timer in range(_CART_TIMERS, _CART_TIMERS + 64, 8):
            if any(data[timer : timer + 4]):
                scale(timer + 4)
    elif name == b"LIST" and data.startswith(b"adtl"):
        for item, place, _ in _listed(data):
            if item == b"ltxt":
                scale(place + 4)
    elif name == b"MARK":
        marker = 2
        while marker + 6 < len(data):
            scale(marker + 2, ">I")
            marker += 8 + data[marker + 6] // 2 * 2  # its name is padded to an even length


def _updated_ixml(text: bytes, change: Change, dropped: list[str]) -> bytes:
    """Edited as text, so that all else stays as the recorder wrote it."""
    text, count = re.subn(_IXML_LOUDNESS, b"", text)
    dropped += ["the loudness values in iXML"] * (count > 0)
    if change.remixed:
        text, count = re.subn(rb"(?s)<TRACK_LIST>.*</TRACK_LIST>", b"", text, count=1)
        dropped += ["the track names in iXML"] * count
    if change.bits:
        text = _number(b"AUDIO_BIT_DEPTH").sub(b"%d" % change.bits, text)
    ratio = change.rate_ratio
    if ratio == 1:
        return text
    for name in (b"FILE_SAMPLE_RATE", b"TIMESTAMP_SAMPLE_RATE", b"SYNC_POINT_EVENT_DURATION"):
        text = _number(name).sub(lambda found: b"%d" % round(int(found[0]) * ratio), text)
    for low, high in _IXML_PAIRS:
        text = _moved_pair(text, low, high, ratio)
    points = text.split(b"<SYNC_POINT>")
    return b"<SYNC_POINT>".join(_moved_pair(each, b"SYNC_POINT_LOW", b"SYNC_POINT_HIGH", ratio) for each in points)


def _number(element: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"(?<=<%s>)\s*\d{1,20}\s*(?=<)" % element)


def _moved_pair(text: bytes, low: bytes, high: bytes, ratio: Fraction) -> bytes:
    """Scales a count of samples that is written as two 32-bit halves."""
    halves = [int(found[0]) if (found := _number(name).search(text)) else 0 for name in (low, high)]
    upper, lower = divmod(round((halves[0] + (halves[1] << 32)) * ratio), 2**32)
    return _number(high).sub(b"%d" % upper, _number(low).sub(b"%d" % lower, text))
