"""Choosing the kind of file and of sample that the filtered audio is stored in."""

from pathlib import Path
from typing import NamedTuple

from rtfilter.audio.files.opening import STANDARD_STREAM
from rtfilter.audio.files.wav import PLAIN_SUBTYPES, WAV_FAMILY
from rtfilter.errors import RtfilterError
from rtfilter.spec.words import quoted

SAMPLE_FORMATS = {
    "8": ("PCM_S8", "PCM_U8"),
    "16": ("PCM_16", "ALAC_16"),
    "24": ("PCM_24", "ALAC_24"),
    "32": ("PCM_32",),
    "float": ("FLOAT",),
    "double": ("DOUBLE",),
}
LARGEST_FILE = 2**32 - 2**16  # bytes that a 32-bit header can count

_SUFFIXES = {
    "WAV": ".wav .wave .bwf .amb", "AIFF": ".aif .aifc", "AU": ".snd", "OGG": ".ogg .oga .opus", "MP3": ".mp3",
    "MP4": ".m4a .m4b .mp4 .m4v .mov .3gp", "AAC": ".aac", "MATROSKA": ".webm .mka .mkv",
}  # fmt: skip
# What the containers that libsndfile does not write can hold, with the default first.
_SUBTYPES = {
    "MP3": ("MPEG_LAYER_III",),
    "MP4": ("AAC", "ALAC_16", "ALAC_24"),
    "AAC": ("AAC",),
    "OGG": ("VORBIS", "OPUS", "PCM_16", "PCM_24"),  # PCM is stored as FLAC, here and in Matroska
    "MATROSKA": ("OPUS", "PCM_16", "PCM_24"),
}
# libsndfile keeps an SD2 file's header in a second, hidden file, and loses the last frames of an SDS file.
_READ_ONLY = ("SD2", "SDS")
_FLOAT_BITS = {"FLOAT": 32, "DOUBLE": 64}
_WORD_LENGTHS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32, "ALAC_20": 20, "ALAC_24": 24, "ALAC_32": 32}
# The starts of the names of libsndfile's codecs for integers. Whatever else is not a float is a perceptual codec.
_INTEGER_CODECS = ("PCM_", "ALAC_", "ULAW", "ALAW", "IMA_", "MS_", "GSM610", "G72", "DWVW_", "DPCM_", "VOX_", "NMS_")


class Encoding(NamedTuple):
    """The names of the kind of file and of its samples, as `AudioReader` has them."""

    container: str
    subtype: str

    @property
    def bits(self) -> int | None:
        """The word length that samples are rounded to, if any. Companding and ADPCM codecs take 16 bits."""
        return _WORD_LENGTHS.get(self.subtype, 16) if self.subtype.startswith(_INTEGER_CODECS) else None

    @property
    def is_float(self) -> bool:
        return self.subtype in _FLOAT_BITS

    @property
    def lossy(self) -> bool:
        return not (self.bits or self.is_float)

    @property
    def is_plain_wav(self) -> bool:
        return self.container in WAV_FAMILY and self.subtype in PLAIN_SUBTYPES

    @property
    def name(self) -> str:
        """What a user calls such a file."""
        if self.container in WAV_FAMILY:
            return "WAV"
        codecs = {"VORBIS": "Vorbis", "OPUS": "Opus", "AAC": "AAC", "ALAC_16": "ALAC", "ALAC_24": "ALAC"}
        return "Matroska" if self.container == "MATROSKA" and self.bits else codecs.get(self.subtype, self.container)

    def __str__(self) -> str:
        if self.subtype.startswith(("PCM", "ALAC")):
            return f"{self.bits}-bit"
        return f"{_FLOAT_BITS[self.subtype]}-bit float" if self.is_float else self.subtype.lower()


def container_of(path: Path) -> str | None:
    suffix = path.suffix.lower()
    for container, suffixes in _SUFFIXES.items():
        if suffix in suffixes.split():
            return container
    return suffix[1:].upper() if suffix and _is_libsndfiles(suffix[1:].upper()) else None


def _is_libsndfiles(container: str) -> bool:
    import soundfile

    return container in soundfile.available_formats() and container != "RAW"


def choose_encoding(source: Path, given: Encoding, path: Path, sample_format: str | None, samples: int) -> Encoding:
    """The kind of file that `path` names, with the source's samples if it can hold them, or else the nearest."""
    container = "WAV" if path == STANDARD_STREAM else _container(source, given, path)
    if container == "WAV" and given.container in WAV_FAMILY:
        container = given.container
    wanted = SAMPLE_FORMATS[sample_format] if sample_format else _nearest_subtypes(given, container)
    subtype = next((each for each in wanted if _holds(container, each, path)), None)
    if subtype is None and sample_format:
        raise RtfilterError(f"{path}: {container} has no sample format {sample_format}; choose another, or use .wav")
    encoding = Encoding(container, subtype or _default_subtype(container, path))
    if samples * (encoding.bits or _FLOAT_BITS.get(encoding.subtype, 0)) // 8 > LARGEST_FILE:
        if container == "AIFF":
            raise RtfilterError(f"{path}: an AIFF file cannot be larger than 4 GB; use .wav or .flac")
        if container in WAV_FAMILY:
            return Encoding("RF64", encoding.subtype)
    return encoding


def _container(source: Path, given: Encoding, path: Path) -> str:
    container = container_of(path)
    if container is None and path.suffix.lower() in ("", source.suffix.lower()):
        container = given.container
        if container not in _SUBTYPES and not _is_libsndfiles(container):
            raise RtfilterError(f"{path}: {container} files can be read but not written; name a .wav or .m4a file")
    if container is None:
        raise RtfilterError(
            f"{path}: {quoted(path.suffix)} is no audio format that can be written; "
            "use .wav, .flac, .aiff, .ogg, .opus, .mp3 or .m4a"
        )
    if container in _READ_ONLY:
        raise RtfilterError(f"{path}: {container} files can be read but not written whole; use .wav")
    return container


def _holds(container: str, subtype: str, path: Path) -> bool:
    if path.suffix.lower() in (".opus", ".webm"):
        return subtype == "OPUS"
    if container in _SUBTYPES:
        return subtype in _SUBTYPES[container]
    if Encoding(container, subtype).is_plain_wav:
        return True
    import soundfile

    return path != STANDARD_STREAM and bool(soundfile.check_format(container, subtype))


def _default_subtype(container: str, path: Path) -> str:
    if container in _SUBTYPES:
        return next(each for each in _SUBTYPES[container] if _holds(container, each, path))
    if container in WAV_FAMILY:
        return "PCM_16"
    import soundfile

    return str(soundfile.default_subtype(container))


def _nearest_subtypes(given: Encoding, container: str) -> tuple[str, ...]:
    if given.container != container and container in ("OGG", "MP4"):  # these suffixes ask for a lossy file
        return ()
    if given.lossy:
        return (given.subtype,) if container in _SUBTYPES else ()
    own = () if given.subtype.startswith("ALAC") and given.container != container else (given.subtype,)
    if given.bits == 8:
        return *own, *SAMPLE_FORMATS["8"], *SAMPLE_FORMATS["16"]
    return *own, *SAMPLE_FORMATS["32"] * (given.bits == 32), *SAMPLE_FORMATS["16" if given.bits == 16 else "24"]
