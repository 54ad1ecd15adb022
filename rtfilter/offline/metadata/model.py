"""What a file holds besides its sound, in a form that does not depend on its format."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from rtfilter.audio.files.reader import Chunk

# A tag's name here, which is that of a Vorbis comment, and then in ID3, MP4 and a WAV file's INFO list
_TABLE = """
    TITLE TIT2 ©nam INAM         ARTIST TPE1 ©ART IART       ALBUM TALB ©alb IPRD        ALBUMARTIST TPE2 aART -
    COMPOSER TCOM ©wrt -         GENRE TCON ©gen IGNR        DATE TDRC ©day ICRD         COMMENT COMM ©cmt ICMT
    COPYRIGHT TCOP cprt ICOP     TRACKNUMBER TRCK trkn ITRK  DISCNUMBER TPOS disk -      LYRICS USLT ©lyr -
    ENCODER TSSE ©too ISFT       ENCODED_BY TENC - ITCH      LANGUAGE TLAN - ILNG        BPM TBPM tmpo -
    COMPILATION TCMP cpil -      GROUPING TIT1 ©grp -        SUBTITLE TIT3 - -           CONDUCTOR TPE3 - -
    REMIXER TPE4 - -             PUBLISHER TPUB - -          ISRC TSRC - -               LYRICIST TEXT - -
    ORIGINALDATE TDOR - -        INITIALKEY TKEY - -         MOOD TMOO - -               MEDIA TMED - IMED
    TITLESORT TSOT sonm -        ARTISTSORT TSOP soar -      ALBUMSORT TSOA soal -       ALBUMARTISTSORT TSO2 soaa -
    COMPOSERSORT TSOC soco -     DESCRIPTION - desc -        ENGINEER - - IENG           SUBJECT - - ISBJ
    KEYWORDS - - IKEY            SOURCE - - ISRC             TIMECODE - - ISMP           SYNOPSIS - ldes -
"""
_NAMES = _TABLE.split()
ID3_NAMES, MP4_NAMES, INFO_NAMES = (
    {name: own for name, own in zip(_NAMES[::4], _NAMES[column::4], strict=True) if own != "-"} for column in (1, 2, 3)
)
# What FFmpeg, libsndfile, APE tags and some taggers call them
_ALIASES = {
    "ALBUM_ARTIST": "ALBUMARTIST", "ALBUM ARTIST": "ALBUMARTIST", "TRACK": "TRACKNUMBER", "IPRT": "TRACKNUMBER",
    "DISC": "DISCNUMBER", "YEAR": "DATE", "SOFTWARE": "ENCODER", "UNSYNCEDLYRICS": "LYRICS", "COMMENTS": "COMMENT",
}  # fmt: skip
# Levels, checksums and lengths of the sound as it was
_MADE_FALSE = (
    r"(?i)replay_?gain|r128_|mp3gain|itunnorm|itunsmpb|loudness|true_?peak|peak_?(level|value|amplitude)|^peak$"
    r"|dynamic range|^(rva[2d]|rgad|tlen|tsiz|mllt|aspi|seek)(:|$)|peakvalue|averagelevel|serato (overview|autotags)"
    r"|accuraterip|acoustid.fingerprint|^(md5|bps|number_of_(frames|bytes)|_statistics_\w+)(-\w+)?$"
)
_IN_SAMPLES = r"(?i)loop_?(start|end|length)|time_reference"
FRONT_COVER = 3


class Picture(NamedTuple):
    data: bytes
    mime: str
    kind: int = FRONT_COVER  # as ID3 and FLAC number them
    description: str = ""


class Chapter(NamedTuple):
    start: int  # ms
    end: int
    title: str


@dataclass
class Metadata:
    """`native` holds mutagen's own objects by the name of their system, for an output that has the same system.

    `only_native` names what is in them and has no counterpart elsewhere.
    """

    rate_ratio: Fraction  # the output's sample rate over the input's
    tags: dict[str, list[str]] = field(default_factory=dict)
    pictures: list[Picture] = field(default_factory=list)
    chapters: list[Chapter] = field(default_factory=list)
    chunks: list[Chunk] = field(default_factory=list)
    native: dict[str, Any] = field(default_factory=dict)
    only_native: dict[str, list[str]] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)
    id3_is_true: bool = False  # whether the input's ID3 tag can be copied as it is

    def is_made_false(self, name: str) -> bool:
        """Whether filtering makes the tag false. If so, it is noted as dropped."""
        if found := bool(re.search(_MADE_FALSE, name)):
            self.dropped.append(name)
        return found

    def moved(self, name: str, value: str) -> str:
        """The value at the output's sample rate, if it is a position."""
        is_position = re.fullmatch(_IN_SAMPLES, name) and re.fullmatch(r"[0-9]{1,20}", value)
        return str(round(int(value) * self.rate_ratio)) if is_position else value

    def add(self, name: str, value: str) -> None:
        """Takes in a tag as the file has it, unless it is empty or known already."""
        if value and not self.is_made_false(name):
            values, value = self.tags.setdefault(common_name(name), []), self.moved(name, value)
            if value not in values:
                values.append(value)


def common_name(name: str) -> str:
    return _ALIASES.get(name.upper(), name.upper())


def decoded(text: bytes) -> str:
    """Text in a chunk has no stated encoding. What is not UTF-8 is nearly always from Windows."""
    text = text.partition(b"\0")[0]
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
