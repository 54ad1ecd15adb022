"""Reading FLAC, AIFF and the older formats through libsndfile."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import soundfile

from rtfilter.audio.files.reader import AudioReader, Unreadable
from rtfilter.audio.files.speakers import FLAC_MASK_TAG, FLAC_MASKS, Layout, wav_order
from rtfilter.audio.files.wav import WAV_FAMILY, is_placeholder, layout_in, read_all_chunks
from rtfilter.chain import Floats

# libsndfile reads what there is of a short file, and tells of the rest only in its log.
_WRONG_SIZE = re.compile(r"^\s*(?:data|SSND|riff|Riff size|Data Size)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_PADDING = 1  # a chunk of odd length ends with a byte that some writers count and leave out
_UNKNOWN_FRAMES = 2**62


class ReadInOrder(soundfile.SoundFile):  # type: ignore[misc]  # soundfile is untyped
    """soundfile seeks after each read of a seekable file, which fails in a FLAC file of unknown length."""

    def seekable(self) -> bool:
        return False


def system_name(path: Path) -> str | bytes:
    """As bytes where the system allows, since a file's name need not be valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


class SndfileReader(AudioReader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            self._file = file = ReadInOrder(system_name(path))
        except (soundfile.SoundFileError, TypeError) as error:  # TypeError: a .raw file, which has no header
            raise Unreadable(getattr(error, "error_string", "it has no header").rstrip(".")) from None
        self._started, self._strings = False, dict(file.copy_metadata())
        self.resources.callback(lambda: self._file.close())
        self.sample_rate, self.channels = file.samplerate, file.channels
        self.container, self.subtype = file.format, file.subtype
        in_coded_order = self.subtype.startswith("ALAC") and self.channels > 2
        if in_coded_order or (self.subtype.startswith("MPEG") and self.container != "MP3"):  # it may stop early
            self.close()
            raise Unreadable("its sound cannot be decoded")
        if file.frames < _UNKNOWN_FRAMES and self.container != "MP3":
            self.frames = file.frames
        for promised, held in _WRONG_SIZE.findall(file.extra_info):
            if int(promised) > int(held) + _PADDING and not is_placeholder(int(promised)):
                self.cut = f"it holds {held} of {promised} bytes"
        self._order: list[int] | None = None
        if self.container == "AIFF":
            read_all_chunks(self, ">")
            self.chunks = [each for each in self.chunks if each.name != b"CHAN"]  # it becomes `layout`
        elif self.container in WAV_FAMILY:
            self._read_wav_chunks()
        if self.container == "FLAC":
            self.layout = _flac_layout(path, self.channels)
        elif self.channels > 2 and self.container in ("AIFF", "CAF", "W64"):
            from rtfilter.audio.files.media import speakers_in

            self.layout, self._order = wav_order(speakers_in(path))

    def _read_wav_chunks(self) -> None:
        with self.path.open("rb") as file:
            big_endian = file.read(4) == b"RIFX"
        self.layout = layout_in(read_all_chunks(self, ">" if big_endian else "<"))
        if big_endian:  # the numbers in them would be misread in the WAV files that are written
            self.unread += [f"the {each.name.decode().strip()} chunk" for each in self.chunks if each.name != b"LIST"]
            self.chunks = []

    def strings(self) -> dict[str, str]:
        return self._strings

    def _blocks(self, frames: int) -> Iterator[Floats]:
        done = 0
        try:
            if self._started:  # not every format can seek, least of all after damage
                self._file.close()
                self._file = ReadInOrder(system_name(self.path))
            self._started = True
            while len(block := self._file.read(frames, always_2d=True)):
                done += len(block)
                yield block if self._order is None else block.take(self._order, axis=1)
        except soundfile.SoundFileError:
            if self.container != "FLAC":
                raise self.cut_short(f"it cannot be decoded after {done / self.sample_rate:.1f} s") from None
            for block in self._past_damage(done, frames):
                done += len(block)
                yield block
        if self.frames and done != self.frames:
            raise self.cut_short(
                f"it ends after {done / self.sample_rate:.1f} s of {self.frames / self.sample_rate:.1f} s"
            )

    def _past_damage(self, start: int, frames: int) -> Iterator[Floats]:
        """The sound from `start` on, by FFmpeg, which goes on where libsndfile gives up."""
        from rtfilter.audio.files.media import MediaReader

        with MediaReader(self.path) as other:
            other.name = self.name
            if (other.sample_rate, other.channels) != (self.sample_rate, self.channels):
                raise self.cut_short("its header does not match its sound")
            for block in other.blocks(frames):
                if len(block) > start:
                    yield block[start:]
                start = max(start - len(block), 0)
            self.notes += [note for note in other.notes if note not in self.notes]


def _flac_layout(path: Path, channels: int) -> Layout:
    from mutagen import MutagenError
    from mutagen.flac import FLAC

    with contextlib.suppress(MutagenError, KeyError, ValueError):
        return Layout(int(FLAC(path)[FLAC_MASK_TAG][0], 16) & 0xFFFFFFFF)
    return Layout(FLAC_MASKS[channels] if channels > 2 else None)
