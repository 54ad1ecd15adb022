"""An output file from start to finish: the right writer, the input's metadata, and a file that is whole or absent."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from rtfilter.audio.files.opening import STANDARD_STREAM
from rtfilter.audio.files.reader import AudioReader, Chunk
from rtfilter.errors import RtfilterError
from rtfilter.formats.atomic import atomic_path
from rtfilter.offline.encoding import Encoding
from rtfilter.offline.metadata import writing
from rtfilter.offline.metadata.chunks import Change, described
from rtfilter.offline.metadata.model import Metadata
from rtfilter.offline.metadata.reading import read_metadata
from rtfilter.offline.writers.wav import WavWriter, append_chunks
from rtfilter.offline.writers.writer import Output, Writer
from rtfilter.spec.units import format_hertz

_TAGGED_AFTERWARDS = ("MP3", "AAC", "FLAC", "OGG", "MP4")
_AAC_DELAY = 1024  # frames


@contextlib.contextmanager
def open_output(audio: AudioReader, output: Output, force: bool, notes: list[str]) -> Iterator[Writer]:
    """Yields a writer. Afterwards it closes `audio`, and adds to `notes` what the output could not take from it."""
    with contextlib.ExitStack() as stack:
        if output.path == STANDARD_STREAM:
            file = sys.stdout.buffer
            if isinstance(file, io.RawIOBase):  # as under `python -u`; such a file may take only part of a write
                file = stack.enter_context(open(file.fileno(), "wb", closefd=False))
            storing = _as_wav(audio, output, file, _can_rewrite(file), notes)
        else:
            path = stack.enter_context(atomic_path(output.path, force))
            if output.encoding.is_plain_wav:
                storing = _as_wav(audio, output, stack.enter_context(path.open("wb")), True, notes)
            else:
                storing = _encoded(audio, output, path, notes)
        with storing as writer:
            yield writer
            if not writer.frames:
                raise RtfilterError(
                    f"{audio.name} is too short to give one frame at {format_hertz(output.sample_rate)}"
                )
        audio.close()  # Windows cannot replace an open file, and the output may be the input


def _can_rewrite(file: BinaryIO) -> bool:
    """Whether standard output is a file, as after `>`, and not a pipe or a file that is appended to."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        return stat.S_ISREG(os.fstat(file.fileno()).st_mode) and not fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND
    except OSError:
        return False


def _chunks(audio: AudioReader, output: Output, metadata: Metadata, measures_peak: bool) -> list[Chunk]:
    given, encoding = Encoding(audio.container, audio.subtype), output.encoding
    bits = encoding.bits or (64 if encoding.subtype == "DOUBLE" else 32)
    change = Change(
        Fraction(output.sample_rate, audio.sample_rate),
        None if given.subtype == encoding.subtype else bits,
        output.channels != audio.channels,
    )
    chunks = writing.chunks_for(metadata, audio.container, encoding.container, change)
    if measures_peak and encoding.is_float:
        return [each._replace(after_sound=False) if each.name == b"PEAK" else each for each in chunks]
    if not (encoding.is_float and encoding.container == "AIFF"):  # libsndfile writes a new one there
        metadata.dropped += [described(each) for each in chunks if each.name == b"PEAK"]
    return [each for each in chunks if each.name != b"PEAK"]


@contextlib.contextmanager
def _as_wav(audio: AudioReader, output: Output, file: BinaryIO, seekable: bool, notes: list[str]) -> Iterator[Writer]:
    metadata, known = read_metadata(audio, output.sample_rate), len(audio.chunks) + len(audio.unread)
    chunks = _chunks(audio, output, metadata, seekable)
    first = [each for each in chunks if not (seekable and each.after_sound)]  # in a pipe they would pass for sound
    writer = WavWriter(file, output, first, seekable)
    yield writer
    if len(audio.chunks) + len(audio.unread) > known:  # they came through a pipe, after the sound
        metadata = read_metadata(audio, output.sample_rate)
        chunks = _chunks(audio, output, metadata, any(each.name == b"PEAK" for each in first))
    last = [each for each in chunks if each.after_sound and each not in first]
    if seekable:
        writer.last_chunks = last
    else:
        metadata.dropped += map(described, last)
    writer.finish()
    notes += writing.dropped_note(metadata, output.encoding.container)


@contextlib.contextmanager
def _encoded(audio: AudioReader, output: Output, path: Path, notes: list[str]) -> Iterator[Writer]:
    container = output.encoding.container
    metadata, known = read_metadata(audio, output.sample_rate), len(audio.chunks) + len(audio.unread)
    early_tags = dict(metadata.tags)
    with contextlib.closing(_encoder(audio, output, path, metadata, notes)) as writer:
        yield writer
        writer.finish()
    if len(audio.chunks) + len(audio.unread) > known:  # they came through a pipe, after the sound
        dropped, metadata = metadata.dropped, read_metadata(audio, output.sample_rate)
        metadata.dropped += dropped
    if writing.has_chunks(container):
        append_chunks(path, _chunks(audio, output, metadata, False), ">" if container == "AIFF" else "<")
    elif container in _TAGGED_AFTERWARDS:
        writing.drop_chunks(metadata)
        writing.write_tags(path, metadata, output)
    else:
        writing.drop_chunks(metadata)
        metadata.dropped += [name for name in metadata.tags if name not in early_tags]
        if metadata.pictures:
            metadata.dropped.append("the cover")
    notes += writing.dropped_note(metadata, container)


def _encoder(audio: AudioReader, output: Output, path: Path, metadata: Metadata, notes: list[str]) -> Writer:
    container, subtype = output.encoding
    if container in ("MP3", "AAC", "MP4", "MATROSKA") or (container == "OGG" and subtype != "VORBIS"):
        from rtfilter.offline.writers.media import MediaWriter

        # Raw AAC starts with its own encoder's delay, which can stand for the new one.
        skip_priming = container == audio.container == "AAC"
        if container == "AAC" and not skip_priming:
            late = 1000 * _AAC_DELAY / output.sample_rate
            notes.append(f"raw AAC cannot state its encoder's delay, so the sound is {late:.0f} ms late; .m4a can")
        chapters = metadata.chapters if container in ("MP4", "MATROSKA") else []
        return MediaWriter(path, output, writing.muxer_tags(metadata, container), chapters, skip_priming)
    from rtfilter.offline.writers.sndfile import SndfileWriter

    writer = SndfileWriter(path, output)
    if container not in _TAGGED_AFTERWARDS and not writing.has_chunks(container):
        writing.set_strings(metadata, writer.set_string)
    return writer
