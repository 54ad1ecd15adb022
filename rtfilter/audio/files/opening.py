"""Opening an audio file, with errors that say what is wrong with it."""

import os
from pathlib import Path

import soundfile

from rtfilter.errors import RtfilterError
from rtfilter.spec import limits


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
