"""Telling kinds of audio file apart by their first bytes."""

import re
from pathlib import Path
from typing import BinaryIO, Literal

Kind = Literal["wav", "mpeg", "ogg", "media", "other"]  # "media" is for FFmpeg, and "other" for libsndfile

_SIGNATURES: dict[Kind, bytes] = {
    "wav": rb"(RIFF|RF64|BW64)....WAVE",
    "ogg": rb"OggS\0",
    "mpeg": rb"\xff[\xe2-\xe5\xf2-\xf5\xfa-\xfd]",  # not layer I, whose header can be a UTF-16 byte-order mark
    "media": rb"\xff[\xf0\xf1\xf8\xf9]|\0...(ftyp|moov|mdat|wide|free)|\x1aE\xdf\xa3|RIFF....AVI |#!AMR|wvpk|MAC [^ -~]"
    rb"|FLV\x01|0&\xb2u|\x0bw|\0\0\x01\xba",
    "other": rb"fLaC|FORM....(AIF[FC]|8SVX|16SV)|RIFX....WAVE|riff\.\x91|caff\0|\.snd\0|NIST_1A|Creative Voice",
}
_SUFFIXES = (
    "wav wave bwf amb rf64 w64 flac aif aiff aifc caf au snd ogg oga opus mp1 mp2 mp3 m4a m4b aac "
    "mp4 m4v mov 3gp webm mka mkv avi mts m2ts wma wv ape ac3 amr"
)
ID3_HEADER = 10  # bytes


def id3_size(head: bytes) -> int:
    """The whole length of the ID3v2 tag that `head` starts with, or 0."""
    if not re.match(rb"ID3[\2-\4]..[\0-\x7f]{4}", head, re.DOTALL):
        return 0
    footer = ID3_HEADER if head[5] & 0x10 else 0
    return ID3_HEADER + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1])) + footer


def kind_of(file: BinaryIO) -> Kind | None:
    start = 0
    file.seek(0)
    while size := id3_size(head := file.read(16)):
        file.seek(start := start + size)
    found = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL))
    return next(found, "mpeg" if start else None)


def is_audio(path: Path) -> bool:
    """Whether the file is meant to be audio or video, going by its first bytes or else by its suffix."""
    try:
        with path.open("rb") as file:
            if kind_of(file):
                return True
    except OSError:
        pass
    return path.suffix[1:].lower() in _SUFFIXES.split()
