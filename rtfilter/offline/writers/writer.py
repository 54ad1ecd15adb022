"""What all writers share: rounding and clipping the samples, and counting what clips."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.files.speakers import Layout
from rtfilter.chain import Floats
from rtfilter.errors import RtfilterError
from rtfilter.offline.encoding import Encoding
from rtfilter.offline.pcm.words import rounded

_LARGEST_FLOAT = float(np.finfo(np.float32).max)


class Output(NamedTuple):
    """The file to be written. `frames` is None unless its length is certain."""

    path: Path
    encoding: Encoding
    sample_rate: int
    channels: int
    layout: Layout
    frames: int | None
    bit_rate: int = 0
    variable_bit_rate: bool = False

    def unfit(self) -> RtfilterError:
        return RtfilterError(
            f"{self.path}: {self.encoding.name} ({self.encoding}) cannot hold {self.channels} channels "
            f"at {self.sample_rate} Hz; use .wav"
        )


class Writer(ABC):
    """`peak` is the largest sample before clipping, with full scale at 1. Up to full scale it may be left at 0."""

    def __init__(self, output: Output) -> None:
        self.output = output
        self.frames = 0
        self.clipped = 0
        self.peak = 0.0

    def write(self, block: Floats) -> None:
        """Appends frames x channels in WAV order, and may overwrite the array in doing so."""
        if len(block):
            bits = self.output.encoding.bits
            self._store(self._words(block, bits) if bits else self._floats(block))
            self.frames += len(block)

    def _words(self, block: Floats, bits: int) -> NDArray[Any]:
        words, clipped = rounded(block, bits)
        if clipped:
            scale = 2.0 ** (bits - 1)
            low, high = np.rint(block.min() * scale), np.rint(block.max() * scale)
            self.peak = max(self.peak, -low / scale, high / (scale - 1))
            self.clipped += clipped
        return words

    def _floats(self, block: Floats) -> NDArray[Any]:
        encoding = self.output.encoding
        peak = float(max(-block.min(), block.max()))
        self.peak = max(self.peak, peak)
        if encoding.subtype == "DOUBLE":
            return np.ascontiguousarray(block)
        if peak > 1:
            bound = 1 if encoding.lossy else _LARGEST_FLOAT
            self.clipped += int(np.count_nonzero(abs(block) > 1)) if encoding.lossy else 0
            np.clip(block, -bound, bound, out=block)
        return block.astype(np.float32, order="C")

    @abstractmethod
    def _store(self, samples: NDArray[Any]) -> None:
        """Takes floats, int16, or int32 with the word in its top bits."""

    @abstractmethod
    def finish(self) -> None:
        """Makes the file whole."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of the file, whole or not."""
