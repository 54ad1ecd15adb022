"""Reading an audio file from end to end, and noticing when it was cut short."""

import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import soundfile

from rtfilter.audio.files.packed import is_packed, read_packed
from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.spec import limits

BLOCK_SAMPLES = 2**18  # large enough to hide Python's overhead, small enough to stay in the cache

# libsndfile reads what there is of a short file, and tells of the rest only in its log.
_WRONG_SIZE = re.compile(r"^\s*(?:data|SSND|riff|Riff size|Data Size)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_ENDLESS_OGG = "Last page lacks an end-of-stream bit"
_PADDING = 1  # a chunk of odd length ends with a byte that some writers count and leave out
_UNKNOWN_FRAMES = 2**62


def _cut_short(path: Path, detail: str) -> RtfilterError:
    return RtfilterError(f"{path} is truncated or damaged ({detail}); copy it again, or save it anew from an editor")


def _is_placeholder(size: int) -> bool:
    """A program that writes to a pipe cannot go back to fill in the size, so it claims about 2 or 4 GB."""
    return 0x7F000000 <= size <= 0x80000000 or 0xFFFFF000 <= size <= 0xFFFFFFFF


def open_whole(path: Path) -> soundfile.SoundFile:
    """Like `open_audio`, but a file that holds less than its header promises is refused."""
    file = open_audio(path)
    sizes = [(int(promised), int(held)) for promised, held in _WRONG_SIZE.findall(file.extra_info)]
    for promised, held in sizes:
        if promised > held + _PADDING and not _is_placeholder(promised):
            file.close()
            raise _cut_short(path, f"it holds {held} of {promised} bytes")
    if _ENDLESS_OGG in file.extra_info:
        file.close()
        raise _cut_short(path, "its stream has no end")
    return file


def known_frames(file: soundfile.SoundFile) -> int | None:
    return file.frames if file.frames < _UNKNOWN_FRAMES else None


def read_blocks(file: soundfile.SoundFile, path: Path) -> Iterator[Floats]:
    """Frames x channels with full scale at 1."""
    read = partial(read_packed, file) if is_packed(file) else partial(file.read, always_2d=True)
    done = 0
    try:
        while len(block := read(BLOCK_SAMPLES // file.channels)):
            done += len(block)
            yield block
    except soundfile.SoundFileError:
        raise _cut_short(path, f"it cannot be decoded after {done / file.samplerate:.1f} s") from None
    if not done or (done < (known_frames(file) or 0) and _states_its_length(file, path)):
        raise _cut_short(path, f"it ends after {done / file.samplerate:.1f} s of {file.frames / file.samplerate:.1f} s")


def _states_its_length(file: soundfile.SoundFile, path: Path) -> bool:
    """Whether `file.frames` is exact. For an MP3 file without the optional Xing or Info frame, it is an estimate."""
    if file.format != "MP3":
        return True
    with path.open("rb") as raw:
        tag = raw.read(10)
        raw.seek(10 + sum(byte << 7 * at for at, byte in enumerate(tag[:5:-1])) if tag.startswith(b"ID3") else 0)
        return bool(re.search(b"Xing|Info", raw.read(64)))


class _ReadInOrder(soundfile.SoundFile):  # type: ignore[misc]  # soundfile is untyped
    """soundfile seeks after each read of a seekable file, and a seek makes the MP3 decoder glitch."""

    def seekable(self) -> bool:
        return False


def open_audio(path: str | os.PathLike[str]) -> soundfile.SoundFile:
    """The file, open for ``read(frames)`` and ``seek``. It is not empty, and is within the limits."""
    path = Path(path)
    try:
        if path.is_dir():
            raise RtfilterError(f"{path} is a folder; name an audio file")
        with path.open("rb") as file:
            if not file.read(1):
                raise RtfilterError(f"{path} is empty (0 bytes); it holds no audio")
    except OSError as error:
        raise RtfilterError(f"cannot read {path}: {error.strerror or error}") from None
    try:
        # As bytes where the system allows, since a file's name need not be valid UTF-8.
        audio = _ReadInOrder(str(path) if os.name == "nt" else os.fsencode(path))
    except (soundfile.SoundFileError, TypeError) as error:  # TypeError: a .raw file, which has no header
        detail = getattr(error, "error_string", "it has no header").rstrip(".")
        raise RtfilterError(
            f"{path} is not an audio file, or is damaged ({detail}); use WAV, FLAC, AIFF, Ogg or MP3"
        ) from None
    problem = _problem(audio)
    if problem:
        audio.close()
        raise RtfilterError(f"{path} {problem}")
    return audio


def _problem(audio: soundfile.SoundFile) -> str | None:
    if audio.frames == 0:
        return "is empty or truncated: it has a header but no audio"
    if audio.channels > limits.MAX_CHANNELS:
        return f"has {audio.channels} channels, above the limit of {limits.MAX_CHANNELS}"
    if audio.samplerate > limits.MAX_SAMPLE_RATE:
        return f"has a sample rate of {audio.samplerate} Hz, above the limit of {limits.MAX_SAMPLE_RATE} Hz"
    return None
