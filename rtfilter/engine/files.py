"""Filtering a file: large blocks, in place, with no swap to prepare for and no latency to keep short."""

from dataclasses import replace

import numpy as np

from rtfilter.chain import Chain, Filter, Floats, Monitor
from rtfilter.engine.assembler import DIRECT_TAPS
from rtfilter.engine.crossfader import Crossfader
from rtfilter.engine.kernels import CHUNK
from rtfilter.engine.kernels.arrays import array_function
from rtfilter.engine.kernels.overlap_save import MAX_TAPS, OverlapSave

_BLOCK_VALUES = 2**16  # half a megabyte, so that a block stays in the processor's cache


class FileProcessor:
    """Gives what `Processor` does, to within float64 rounding, and exactly where anything is quantized.

    `block_frames` is the length of block that it filters fastest.
    """

    def __init__(self, chain: Chain, channels: int) -> None:
        # Linear filters may run in any order, so the long ones are taken out of the chain and run first.
        linear = not chain.quantization.active and chain.monitor == Monitor()
        long = [each for each in chain.filters if linear and _suits_one_fft(each)]
        self._convolvers = [
            OverlapSave(each.taps, [channel for channel in range(channels) if each.runs_on(channel)], channels)
            for each in long
            if each.taps is not None
        ]
        rest = replace(chain, filters=tuple(each for each in chain.filters if each not in long))
        self._crossfader = Crossfader(rest, channels, live=False, history=CHUNK)
        self._process = array_function(self._crossfader.address)
        hop = max((each.hop for each in self._convolvers), default=CHUNK)
        self.block_frames = hop * max(1, _BLOCK_VALUES // (hop * channels))

    @property
    def overflows(self) -> int:
        return self._crossfader.overflows

    def process(self, block: Floats) -> None:
        """Filter contiguous float64 frames x channels in place. A NaN or an infinity counts as 0."""
        fits = block.dtype == np.float64 and block.flags.c_contiguous and block.flags.writeable
        if not fits or block.shape[1:] != (self._crossfader.channels,):
            raise ValueError(f"expected writable float64 frames x channels, not {block.dtype} of shape {block.shape}")
        for convolver in self._convolvers:
            convolver.process(block)
        if not self._process(block, block):
            raise ValueError("the block is not aligned, or two threads are filtering at once")


def _suits_one_fft(filter: Filter) -> bool:
    taps = filter.taps
    return taps is not None and DIRECT_TAPS < len(taps) <= MAX_TAPS and int(np.count_nonzero(taps)) > 1
