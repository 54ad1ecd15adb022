"""Opening any audio file, with errors that say what is wrong with it.

Each reader is imported when its kind of file is met, so a plain WAV file loads no codec.
"""

import contextlib
import io
import os
import re
import stat
import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from rtfilter.audio.files.kinds import ID3_HEADER, Kind, id3_size, kind_of
from rtfilter.audio.files.reader import AudioReader, Unreadable
from rtfilter.audio.files.wav import ByteStream, WavReader
from rtfilter.errors import RtfilterError
from rtfilter.spec import limits

STANDARD_STREAM = Path("-")
_HEADER_ROOM = 2**16  # bytes of a pipe that are looked at, to see whether it can be read as it comes


def open_audio(path: str | os.PathLike[str]) -> AudioReader:
    """The file, which is not empty and is within the limits. If it was cut short, what there is can be read."""
    path = Path(path)
    try:
        if path.is_dir():
            raise RtfilterError(f"{path} is a folder; name an audio file")
        return _checked(_open_file(path, str(path)))
    except OSError as error:
        raise RtfilterError(f"cannot read {path}: {error.strerror or error}") from None


def open_whole(path: Path) -> AudioReader:
    """Like `open_audio`, but a file that holds less than its header promises is refused."""
    return _whole(open_audio(path))


def is_pipe(path: Path) -> bool:
    """Whether `path` is `-` or something else that can be read only once."""
    with contextlib.suppress(OSError, ValueError):
        return path == STANDARD_STREAM or stat.S_ISFIFO(path.stat().st_mode)
    return False


def open_pipe(path: Path) -> AudioReader:
    """Plain WAV is read as it comes. Anything else needs seeking, and goes to a temporary file first."""
    name = "standard input" if path == STANDARD_STREAM else str(path)
    if path == STANDARD_STREAM and (sys.stdin is None or sys.stdin.isatty()):
        raise RtfilterError("`-` reads WAV from a pipe, and nothing is piped in; name a file instead")
    try:
        with contextlib.ExitStack() as resources:
            file = sys.stdin.buffer if path == STANDARD_STREAM else resources.enter_context(path.open("rb"))
            stream = ByteStream(file, None)
            reader = WavReader(path, stream) if _is_plain_wav(stream) else _spooled(stream, name, resources)
            reader.resources.enter_context(resources.pop_all())
    except Unreadable as error:
        raise _not_audio(name, error) from None
    except OSError as error:
        raise RtfilterError(f"cannot read {name}: {error.strerror or error}") from None
    reader.name = name
    return _whole(_checked(reader))


def _is_plain_wav(stream: ByteStream) -> bool:
    head = stream.peek(_HEADER_ROOM)
    if kind_of(io.BytesIO(head)) != "wav" or head.startswith(b"ID3"):
        return False
    try:
        WavReader(STANDARD_STREAM, ByteStream(io.BytesIO(head), None))
    except Unreadable:
        return False
    return True


def _spooled(stream: ByteStream, name: str, resources: contextlib.ExitStack) -> AudioReader:
    import tempfile

    path = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="rtfilter-")), "input")
    with path.open("wb") as file:
        while data := stream.read(_HEADER_ROOM):
            file.write(data)
    reader = _open_file(path, name)
    resources.enter_context(reader.resources.pop_all())  # Windows removes the file only once it is closed
    return reader


def _open_file(path: Path, name: str) -> AudioReader:
    with path.open("rb") as file:
        if not file.read(1):
            raise RtfilterError(f"{name} is empty (0 bytes); it holds no audio")
        kind = kind_of(file)
    if kind is None and path.suffix.lower() in (".mp1", ".mp2", ".mp3"):
        kind = "mpeg"
    failures = []
    for attempt in _READERS[kind]:
        try:
            return attempt(path)
        except Unreadable as error:
            failures.append(error)
    raise _not_audio(name, failures[0])


def _not_audio(name: str, reason: Unreadable) -> RtfilterError:
    return RtfilterError(
        f"{name} is not an audio file, or is truncated or damaged ({reason}); use WAV, FLAC, AIFF, Ogg, MP3 or M4A"
    )


def _checked(audio: AudioReader) -> AudioReader:
    if audio.frames == 0:
        problem = "is empty or truncated: it has a header but no audio"
    elif audio.channels > limits.MAX_CHANNELS:
        problem = f"has {audio.channels} channels, above the limit of {limits.MAX_CHANNELS}"
    elif audio.sample_rate > limits.MAX_SAMPLE_RATE:
        problem = f"has a sample rate of {audio.sample_rate} Hz, above the limit of {limits.MAX_SAMPLE_RATE} Hz"
    else:
        return audio
    audio.close()
    raise RtfilterError(f"{audio.name} {problem}")


def _whole(audio: AudioReader) -> AudioReader:
    if audio.cut:
        audio.close()
        raise audio.cut_short(audio.cut)
    return audio


def _wav(path: Path) -> AudioReader:
    with contextlib.ExitStack() as resources:
        file: BinaryIO = resources.enter_context(path.open("rb", buffering=0))
        reader = WavReader(path, ByteStream(file, os.fstat(file.fileno()).st_size))
        reader.resources.enter_context(resources.pop_all())
    return reader


def _sndfile(path: Path) -> AudioReader:
    from rtfilter.audio.files.sndfile import SndfileReader

    return SndfileReader(path)


def _mpeg(path: Path) -> AudioReader:
    from rtfilter.audio.files.mpeg import MpegReader

    return MpegReader(path)


def _free_format_mpeg(path: Path) -> AudioReader:
    """Frames with no stated bit rate, which FFmpeg cannot read. libsndfile is not shown others, as it would print."""
    with path.open("rb") as file:
        file.seek(id3_size(file.read(ID3_HEADER)))
        if not re.match(rb"\xff[\xe2-\xfd][\0-\x0b]", file.read(3)):
            raise Unreadable("it is not in the free format")
    return _sndfile(path)


def _ogg(path: Path) -> AudioReader:
    from rtfilter.audio.files.ogg import OggReader

    return OggReader(path)


def _media(path: Path) -> AudioReader:
    from rtfilter.audio.files.media import MediaReader

    return MediaReader(path)


_READERS: dict[Kind | None, tuple[Callable[[Path], AudioReader], ...]] = {
    "wav": (_wav, _sndfile, _media),
    "mpeg": (_mpeg, _free_format_mpeg, _media),
    "ogg": (_ogg,),
    "media": (_media,),
    "other": (_sndfile, _media),
    None: (_sndfile, _media),
}
