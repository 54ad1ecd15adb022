"""The slowest calls of the whole audio callback, with the longest response on each side, steady and in a swap."""

import threading
import time

import numpy as np

from benchmarks.common import BLOCK, PERIOD, RATE, print_table, random_taps
from rtfilter import Preset, build
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.sources.catalogue import find_source
from rtfilter.spec.limits import MAX_RESPONSE_TAPS

BLOCKS = 20_000
FADES, FADE_BLOCKS = 150, 8
PACED_BLOCKS = 10_000
SIDES = {"left": random_taps(MAX_RESPONSE_TAPS), "right": random_taps(MAX_RESPONSE_TAPS)[::-1]}
CHAIN = build(Preset([{"method": "coefficients", "b": b / 8, "channel": side} for side, b in SIDES.items()]), RATE)
OUTPUT = np.empty((BLOCK, 2), np.float32)


def playing() -> CallbackState:
    state = CallbackState()
    state.load(CHAIN, find_source("white").feed(RATE), 0, 2)
    state.set_controls(1, bypassed=False)
    return state


def timed_block(state: CallbackState) -> float:
    """In µs. It keeps the GIL, so that waiting to get it back is not counted."""
    address, start = OUTPUT.ctypes.data, time.perf_counter()
    state.callback.call_briefly(0, address, BLOCK, 0, 0, state.address)
    return (time.perf_counter() - start) * 1e6


def steady() -> list[float]:
    state = playing()
    return [timed_block(state) for _ in range(BLOCKS)]


def always_fading() -> list[float]:
    state, times = playing(), []
    for _ in range(FADES):
        state.crossfader.swap(CHAIN)
        times += [timed_block(state) for _ in range(FADE_BLOCKS)]
    return times


def swapped_meanwhile() -> list[float]:
    """In real time, while another thread builds and primes one program after another."""
    state, times, done = playing(), [], threading.Event()

    def swap() -> None:
        while not done.is_set():
            state.crossfader.swap(CHAIN)

    swapper = threading.Thread(target=swap)
    swapper.start()
    for _ in range(PACED_BLOCKS):
        times.append(timed_block(state))
        time.sleep(max(PERIOD - times[-1], 0) / 1e6)
    done.set()
    swapper.join()
    return times


def row(name: str, times: list[float]) -> tuple[str, ...]:
    tail = np.percentile(times, 99.9)
    return name, f"{np.mean(times):.0f} µs", f"{tail:.0f} µs", f"{max(times):.0f} µs", f"{tail / PERIOD:.0%}"


if __name__ == "__main__":
    cases = {"steady": steady, "always in a fade": always_fading, "another thread swaps": swapped_meanwhile}
    header = ("1,048,576 taps a side", "mean", "99.9th percentile", "worst", "99.9th, of the period")
    print_table(header, (row(name, case()) for name, case in cases.items()))
