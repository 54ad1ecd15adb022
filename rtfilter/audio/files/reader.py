"""What every kind of audio file gives once it is open."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Self

from rtfilter.audio.files.speakers import Layout
from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError

BLOCK_SAMPLES = 2**16  # large enough to hide Python's overhead, small enough to stay in the cache


class Chunk(NamedTuple):
    """A chunk of a WAV or AIFF file, other than its format and its sound."""

    name: bytes
    data: bytes
    after_sound: bool = False


class Unreadable(Exception):
    """This reader cannot open the file, though another may."""


class AudioReader(ABC):
    """An open file. Each call of `blocks` reads it from the start, which a pipe allows once.

    `container` and `subtype` are libsndfile's names for the kind of file and of sample, where it has any.
    """

    sample_rate: int
    channels: int
    container: str
    subtype: str
    frames: int | None = None  # None where only decoding tells
    estimated_frames = 0  # for when `frames` is None; 0 if nothing hints at it
    bit_rate: float | None = None  # of lossy sound, in bit/s
    variable_bit_rate = False
    layout = Layout()
    cut: str | None = None  # how the file falls short of its header, where opening it shows that
    has_video = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path)  # for messages
        self.notes: list[str] = []  # complete after the last block
        self.chunks: list[Chunk] = []
        self.unread: list[str] = []  # what else the file holds, such as "the video"
        self.resources = ExitStack()

    def blocks(self, frames: int | None = None) -> Iterator[Floats]:
        """New arrays of frames x channels, in WAV order and with full scale at 1. `frames` is the size to aim at."""
        empty = True
        try:
            for block in self._blocks(frames or BLOCK_SAMPLES // self.channels):
                empty = False
                yield block
        except Unreadable as error:
            raise self.cut_short(str(error)) from None
        except OSError as error:
            raise RtfilterError(f"cannot read {self.name}: {error.strerror or error}") from None
        if empty:
            raise self.cut_short("no audio can be read from it")

    @abstractmethod
    def _blocks(self, frames: int) -> Iterator[Floats]: ...

    def strings(self) -> dict[str, str]:
        """The few tags that libsndfile knows, if it reads the file."""
        return {}

    def cut_short(self, detail: str) -> RtfilterError:
        return RtfilterError(
            f"{self.name} is truncated or damaged ({detail}); copy it again, or save it anew from an editor"
        )

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
