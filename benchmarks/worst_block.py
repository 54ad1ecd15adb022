"""The slowest calls of the whole audio callback, with the longest FIR filter, steady and while it is swapped."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.common import BLOCK, PERIOD, RATE, fir_chain, print_table
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.sources.catalogue import find_source

BLOCKS = 40_000
FADE_BLOCKS = 8


def rows() -> Iterator[tuple[str, ...]]:
    chain, output = fir_chain(131_072), np.empty((BLOCK, 2), np.float32)
    for name, swaps in (("steady", False), ("always in a swap", True)):
        callback_state = CallbackState()
        callback_state.load(chain, find_source("white").feed(RATE), 0, 2)
        callback_state.set_controls(1, bypassed=False)
        call, address = callback_state.callback.call, output.ctypes.data
        times = np.empty(BLOCKS // 5 if swaps else BLOCKS)
        for block in range(len(times)):
            if swaps and block % FADE_BLOCKS == 0:
                callback_state.crossfader.swap(chain)
            start = time.perf_counter()
            call(None, address, BLOCK, None, 0, callback_state.address)
            times[block] = (time.perf_counter() - start) * 1e6
        tail = np.percentile(times, 99.9)
        yield name, f"{times.mean():.0f} µs", f"{tail:.0f} µs", f"{times.max():.0f} µs", f"{tail / PERIOD:.0%}"


if __name__ == "__main__":
    print_table(("131,072 taps", "mean", "99.9th percentile", "worst", "99.9th, of the period"), rows())
