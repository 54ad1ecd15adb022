"""Choosing how the filtered audio is stored."""

from pathlib import Path
from typing import NamedTuple

import soundfile

from rtfilter.audio.files.packed import WAV_FAMILY
from rtfilter.errors import RtfilterError
from rtfilter.spec.words import quoted

SAMPLE_FORMATS = {
    "8": ("PCM_S8", "PCM_U8"),
    "16": ("PCM_16",),
    "24": ("PCM_24",),
    "32": ("PCM_32",),
    "float": ("FLOAT",),
    "double": ("DOUBLE",),
}

_SUFFIXES = {".aif": "AIFF", ".aifc": "AIFF", ".oga": "OGG", ".opus": "OGG", ".wave": "WAV", ".snd": "AU"}
# libsndfile keeps an SD2 file's header in a second, hidden file, and loses the last frames of an SDS file.
_READ_ONLY = ("SD2", "SDS")
_FLOAT_BITS = {"FLOAT": 32, "DOUBLE": 64}
_LOSSY = ("VORBIS", "OPUS", "MPEG_LAYER_I", "MPEG_LAYER_II", "MPEG_LAYER_III")
_INTEGER_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32, "ALAC_20": 20, "ALAC_24": 24, "ALAC_32": 32}
_LARGEST_FILE = 2**32 - 2**16  # bytes of audio that a 32-bit header can count


class Encoding(NamedTuple):
    """libsndfile's names for the kind of file and for its samples."""

    container: str
    subtype: str

    @property
    def bits(self) -> int | None:
        """The word length that samples are rounded to, if any. Companding and ADPCM codecs take 16 bits."""
        return None if self.subtype in _FLOAT_BITS or self.lossy else _INTEGER_BITS.get(self.subtype, 16)

    @property
    def lossy(self) -> bool:
        return self.subtype in _LOSSY

    @property
    def clips(self) -> bool:
        return self.subtype not in _FLOAT_BITS

    def __str__(self) -> str:
        if self.subtype.startswith("PCM"):
            return f"{self.bits}-bit"
        return f"{_FLOAT_BITS[self.subtype]}-bit float" if self.subtype in _FLOAT_BITS else self.subtype.lower()


def container_of(path: Path) -> str | None:
    suffix = path.suffix.lower()
    container = _SUFFIXES.get(suffix, suffix[1:].upper())
    return container if container in soundfile.available_formats() and container != "RAW" else None


def choose_encoding(source: Path, given: Encoding, path: Path, sample_format: str | None, samples: int) -> Encoding:
    """The kind of file that `path` names, with the source's samples if it can hold them, or else the nearest."""
    container = given.container if path.suffix.lower() in ("", source.suffix.lower()) else container_of(path)
    if container is None:
        raise RtfilterError(f"{path}: {quoted(path.suffix)} is no audio format; use .wav, .flac, .aiff, .ogg or .mp3")
    if container in _READ_ONLY:
        raise RtfilterError(f"{path}: {container} files can be read but not written whole; use .wav")
    if container == "WAV" and given.container in WAV_FAMILY:
        container = given.container
    if sample_format:
        wanted = SAMPLE_FORMATS[sample_format]
    elif path.suffix.lower() == ".opus":
        wanted = ("OPUS",)
    else:
        wanted = (*_nearest_subtypes(given, container), soundfile.default_subtype(container))
    subtype = next((each for each in wanted if soundfile.check_format(container, each)), None)
    if subtype is None:
        raise RtfilterError(f"{path}: {container} has no sample format {sample_format}; choose another, or use .wav")
    encoding = Encoding(container, subtype)
    if samples * (encoding.bits or _FLOAT_BITS.get(subtype, 0)) // 8 > _LARGEST_FILE:
        if container == "AIFF":
            raise RtfilterError(f"{path}: an AIFF file cannot be larger than 4 GB; use .wav or .flac")
        if container in WAV_FAMILY:
            return Encoding("RF64", subtype)
    return encoding


def _nearest_subtypes(given: Encoding, container: str) -> tuple[str, ...]:
    if given.lossy:
        # Of MPEG audio libsndfile writes only the third layer, which is the default for an MP3 file.
        return (given.subtype,) if container == "OGG" else ()
    if given.bits == 8:
        return given.subtype, *SAMPLE_FORMATS["8"]
    return given.subtype, "PCM_16" if given.bits == 16 else "PCM_24"
