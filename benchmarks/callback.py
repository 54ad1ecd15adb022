"""Frames delivered on JACK at block 64 while a Python thread spins and swaps filters."""

import itertools
import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.common import RATE, bare_pass_through, butterworth, jack_server, print_table, pulse_server
from rtfilter import Player

PERIOD_FRAMES = 64
SECONDS = 8
ROUNDS = 5
SWAP_INTERVAL = 0.05
CHAINS = [butterworth(8, cutoff) for cutoff in (500, 2000, 8000)]


def delivered(frames: Callable[[], int], swap: Callable[[Any], object]) -> float:
    """The frames counted, against those that the wall clock calls for."""
    done = threading.Event()

    def spin() -> None:
        for chain in itertools.cycle(CHAINS):
            until = time.perf_counter() + SWAP_INTERVAL
            while time.perf_counter() < until:
                pass
            if done.is_set():
                return
            swap(chain)

    spinner = threading.Thread(target=spin)
    spinner.start()
    time.sleep(1)
    start, first = time.perf_counter(), frames()
    time.sleep(SECONDS)
    share = (frames() - first) / RATE / (time.perf_counter() - start)
    done.set()
    spinner.join()
    return share


def with_rtfilter() -> float:
    with Player(CHAINS[0], source="mic", output_device="system", block_size=PERIOD_FRAMES) as player:
        return delivered(lambda: player.stats.frames, player.swap)


def with_two_clocks() -> float:
    """The same output, with its input from a PulseAudio server."""
    with Player(
        CHAINS[0], source="mic", input_device="pulse", output_device="system", block_size=PERIOD_FRAMES
    ) as player:
        return delivered(lambda: player.stats.frames, player.swap)


def with_nothing() -> float:
    with bare_pass_through() as counters:
        return delivered(lambda: int(counters[0]), lambda chain: None)


def with_sosfilt() -> float:
    import sounddevice

    if not sounddevice._initialized:
        sounddevice._initialize()
    now: dict[str, Any] = {"sos": CHAINS[0].filters[0].sos, "state": np.zeros((4, 2, 2)), "frames": 0}

    def callback(microphone: np.ndarray, speaker: np.ndarray, frames: int, *status: object) -> None:
        speaker[:], now["state"] = signal.sosfilt(now["sos"], microphone, axis=0, zi=now["state"])
        now["frames"] += frames

    with sounddevice.Stream(RATE, PERIOD_FRAMES, "system", channels=2, latency="low", callback=callback):
        share = delivered(lambda: now["frames"], lambda chain: now.update(sos=chain.filters[0].sos))
    sounddevice._terminate()  # at exit the server will be gone, and PortAudio would abort
    return share


if __name__ == "__main__":
    ways = {
        "rtfilter": with_rtfilter,
        "rtfilter, two streams and the resampler": with_two_clocks,
        "bare compiled pass-through": with_nothing,
        "Python with `sosfilt`": with_sosfilt,
    }
    logging.disable()  # the dummy device's microphone gives zeros, and Player would say so
    with jack_server(PERIOD_FRAMES), pulse_server():
        shares = np.array([[way() for way in ways.values()] for _ in range(ROUNDS)]).T
    rows = [
        (name, f"{np.median(each):.2%}", f"{each.min():.2%} to {each.max():.2%}")
        for name, each in zip(ways, shares, strict=True)
    ]
    print_table(("callback", "frames delivered, median", "range"), rows)
