"""What each kind of file is recognised by. Only the start of a text is searched."""

import os
import re
from collections.abc import Callable

from rtfilter.formats.importers import Source

_AUDIO_SUFFIXES = (".wav", ".flac", ".aif", ".aiff", ".ogg", ".mp3", ".irs")
_START = r"^[^\w\n]*+"  # of a line, with whatever a spreadsheet or a comment put there


def _any_of(*patterns: str, suffixes: tuple[str, ...] = ()) -> Callable[[Source], bool]:
    def recognises(source: Source) -> bool:
        found = (re.search(pattern, source.head, re.IGNORECASE | re.MULTILINE) for pattern in patterns)
        return source.path.suffix.lower() in suffixes or any(found)

    return recognises


def audio(source: Source) -> bool:
    from rtfilter.audio.files.kinds import is_audio

    # A pipe can be read only once, so it is not looked into.
    return source.path.suffix.lower() in _AUDIO_SUFFIXES or (os.path.isfile(source.path) and is_audio(source.path))


def arrays(source: Source) -> bool:
    data, suffix = source.data, source.path.suffix.lower()
    return (
        data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06", b"MATLAB 7.3"))
        or (data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"))
        or suffix in (".npy", ".npz")
        or (suffix == ".mat" and b"\0" in data[:20])
    )


def any_text(source: Source) -> bool:
    return True


preset = _any_of(r"^[ \t]*+\[\[ *+filter *+\]\]", suffixes=(".toml",))
easyeffects = _any_of(r'"plugins_order"|"equalizer(?:#\d+)?"\s*+:')
camilladsp = _any_of(
    r'^ {0,4}"?filters"?:\s*+(?:#.*+\s*+)*+\{?\s*+[^\n:]{1,100}+:[\s{]*+'
    r'(?:#.*+\s*+)*+"?(?:type|parameters|description)"?:',
    r'^ {0,4}"?pipeline"?:\s*+[-[]',
    suffixes=(".yml", ".yaml"),
)
pipewire = _any_of(r'libpipewire-module|filter\.graph"? *+[=:{]|label *+= *+bq_')
json = _any_of(r'\A\s*+\{\s*+"')
peace = _any_of(r"\[frequencies\][^\n[]*+\s*+\W?frequency1\b", suffixes=(".peace",))
rew_impulse = _any_of(r"impulse response data saved by|// *+sample interval")
rew_table = _any_of(rf"{_START}number\W++enabled\W")
apo = _any_of(
    rf"{_START}filter[^\S\n]*+\d*+[^\S\n]*+:?[^\S\n]*+(?:on|off)\b",
    r'^[ \t",;]*+(?:(?:preamp|graphiceq|convolution|include)[^\S\n]*+:|preamp ++[-+−\d])',
    r"\A(?![\s\S]*?^[ \t]*+[-+.\d[])[\s\S]*?^ *+(?:delay|copy) *+:",  # unless it is the title of some numbers
)
coe = _any_of(rf"{_START}(?:(?:memory_initialization_)?radix|coefdata) *+=", suffixes=(".coe",))
fcf = _any_of(r"coefficient format *+: *+(?:hex|bin)", suffixes=(".fcf",))
c = _any_of(
    r"\b(?:const|static|float|double|u?int|short|long|fract[a-z]*+|\w{1,20}_t)\d*+\b[^=;\n]{0,120}[\]>]"
    r"[^=;\n{]{0,80}+=?\s*+(?:new \w++\[\]\s*+)?\{",
    r"\d\.\d++(?:e[-+]?\d++)?f\s*+,",
    r"\A\s*+/\*|^#(?:include|ifndef|pragma)\b",
)
named_sections = _any_of(
    r'^[ \t",;]*+(?:#?\w++ ){0,3}b[01]"?(?:[^\S\n]*+[=:,;]|[^\S\n])(?:[^\S\n]|")*+[-+−]?\.?\d',
)
