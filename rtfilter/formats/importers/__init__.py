"""A reader for each kind of file that can become a preset. `table` says which reader a file gets."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from rtfilter.errors import RtfilterError
from rtfilter.spec.preset import Preset

# What ``--as`` may call a file's numbers, where their names and their shape cannot tell.
LAYOUTS = ("taps", "ba", "sos", "biquads", "cmsis")

_HEAD = 256 * 1024


class Imported(NamedTuple):
    """A file as a preset, with `notes` on what was left out of it and what had to be assumed."""

    preset: Preset
    notes: tuple[str, ...] = ()


class NotUnderstood(RtfilterError):
    """The file is of no known kind."""


@dataclass(frozen=True)
class Source:
    """A file to read, and what the user said about it. `text` is empty unless the file is text."""

    path: Path
    data: bytes = b""
    text: str = ""
    sample_rate: float | None = None  # of coefficients that state none; an impulse response is resampled to it
    kind: str = ""  # what ``--as`` named
    correct: bool = False

    @cached_property
    def head(self) -> str:
        """The start of the text, from which its kind is told."""
        return self.text[:_HEAD]
