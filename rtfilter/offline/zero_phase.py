"""Filtering forward and then backward, as SciPy's `sosfiltfilt` does, with the sound in a temporary file.

Each end is extended by its own reflection through the last sample, and each pass starts in the steady state of its
first sample. See Gustafsson, "Determining the initial states in forward-backward filtering" (1996), for the problem.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import IO

import numpy as np

from rtfilter.chain import Chain, Floats
from rtfilter.engine.files import FileProcessor

_SAMPLE_BYTES = 8


class _Spool:
    """Frames in a file."""

    def __init__(self, file: IO[bytes], channels: int) -> None:
        self._file, self._channels = file, channels

    def read(self, start: int, stop: int) -> Floats:
        block = np.empty((stop - start, self._channels))
        self._file.seek(start * self._channels * _SAMPLE_BYTES)
        self._file.readinto(block.reshape(-1).data)  # type: ignore[attr-defined]  # every binary file has it
        return block

    def write(self, start: int, block: Floats) -> None:
        self._file.seek(start * self._channels * _SAMPLE_BYTES)
        self._file.write(np.ascontiguousarray(block).reshape(-1).data)


class ZeroPhase:
    """`progress` is given the share of the passes that is done, and may raise to stop them."""

    def __init__(self, chain: Chain, channels: int, file: IO[bytes], progress: Callable[[float], None]) -> None:
        self.overflows = 0
        self._chain, self._channels, self._progress = chain, channels, progress
        self._spool = _Spool(file, channels)
        self._frames = self._done = 0
        self._groups: dict[int, list[int]] = {}  # the channels whose ends are extended by so many frames
        self._constant_gains = np.zeros(channels)
        self._settles = np.zeros(channels, bool)
        for group, path in chain.signal_paths(channels):
            self._groups.setdefault(_extension(path), []).extend(group)
            if (gain := _constant_gain(path)) is not None:
                self._constant_gains[list(group)], self._settles[list(group)] = gain, True

    def filtered(self, blocks: Iterable[Floats], step: int) -> Iterator[Floats]:
        for block in blocks:
            self._spool.write(self._frames, np.nan_to_num(block, copy=False, posinf=0, neginf=0))
            self._frames += len(block)
        spans = [(start, min(start + step, self._frames)) for start in range(0, self._frames, step)]
        for extension, channels in self._groups.items():
            self._both_ways(spans, min(extension, self._frames - 1), channels)
        for span in spans:
            self._advance(span)
            yield self._spool.read(*span)

    def _both_ways(self, spans: list[tuple[int, int]], extension: int, channels: list[int]) -> None:
        start = self._spool.read(0, extension + 1)
        end = self._spool.read(self._frames - extension - 1, self._frames)
        edge = (2 * start[0] - start)[::-1]  # it ends with the sound's first frame
        after = (2 * end[-1] - end)[::-1]  # it starts with the sound's last frame
        for direction in (1, -1):
            processor = FileProcessor(self._chain, self._channels)
            run = self._from_steady_state(processor, edge[0] * self._settles)
            run(edge[:-1])
            for span in spans[::direction]:
                self._advance(span)
                block = self._spool.read(*span)
                result = run(block[::direction])[::direction]
                if len(channels) < self._channels:
                    block[:, channels] = result[:, channels]
                self._spool.write(span[0], block if len(channels) < self._channels else result)
            if direction == 1:
                edge = np.concatenate((result[-1:], run(after[1:])))[::-1]
            self.overflows += processor.overflows

    def _from_steady_state(self, processor: FileProcessor, level: Floats) -> Callable[[Floats], Floats]:
        """A linear filter that has always been given `level` acts on the difference as one at rest does."""

        def run(block: Floats) -> Floats:
            result = np.subtract(block, level, order="C")
            processor.process(result)
            result += level * self._constant_gains
            return result

        return run

    def _advance(self, span: tuple[int, int]) -> None:
        self._done += span[1] - span[0]
        self._progress(self._done / self._frames / (2 * len(self._groups) + 1))


def _extension(path: Chain) -> int:
    """SciPy's three times the length of the filter. Beyond its order, an FIR filter does not see the extension."""
    sections = [each.sos for each in path.filters if each.sos is not None]
    taps = sum(each.order for each in path.filters if each.sos is None)
    if not sections:
        return taps
    sos = np.vstack(sections)
    return taps + 3 * (2 * len(sos) + 1 - int(min((sos[:, 2] == 0).sum(), (sos[:, 5] == 0).sum())))


def _constant_gain(path: Chain) -> float | None:
    """The gain at 0 Hz; None if the chain has no steady state, or rounds its samples and so is not linear."""
    if path.input_words or not path.stable:
        return None
    gain = path.gain
    for each in path.filters:
        if each.sos is not None:
            with np.errstate(all="ignore"):
                gain *= float(np.prod(each.sos[:, :3].sum(axis=1) / each.sos[:, 3:].sum(axis=1)))
        elif each.taps is not None:
            gain *= float(each.taps.sum())
    return gain if math.isfinite(gain) else None
