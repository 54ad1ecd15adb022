"""What the benchmarks share."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numba import carray, cfunc, types

from rtfilter import FilterSpec, Preset, build
from rtfilter.audio.devices.portaudio import PortAudio
from rtfilter.chain import Chain
from tests.support.jack import JackServer, PulseServer

RATE = 48_000
BLOCK = 128
PERIOD = BLOCK / RATE * 1e6  # µs
COMMAND = (sys.executable, "-m", "rtfilter")
PEAKS = [(60 * 2**octave, 3.0 * (-1) ** octave, 1.0) for octave in range(8)]  # Hz, dB and Q of eight biquads


def eight_biquads() -> Preset:
    return Preset(FilterSpec(method="biquad", band="peak", cutoff=hertz, gain=gain, q=q) for hertz, gain, q in PEAKS)


def random_taps(count: int) -> np.ndarray:
    return np.random.default_rng(count).standard_normal(count) / np.sqrt(count)


def fir_chain(count: int) -> Chain:
    return build(FilterSpec(method="coefficients", b=random_taps(count)), RATE)


def butterworth(order: int, cutoff: float, **quantization: Any) -> Chain:
    spec = FilterSpec(method="butterworth", band="lowpass", order=order, cutoff=cutoff)
    return build(Preset([spec], quantization=quantization), RATE)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


@contextlib.contextmanager
def jack_server(period: int, lockstep: bool = False) -> Iterator[JackServer]:
    """A server of our own, which this process and its children then use."""
    with contextlib.closing(JackServer()) as server:
        os.environ.update(server.environment)
        server.start(RATE, period, lockstep=lockstep)
        yield server


@contextlib.contextmanager
def pulse_server() -> Iterator[PulseServer]:
    with contextlib.closing(PulseServer()) as server:
        os.environ.update(server.environment)
        server.start()
        yield server


@cfunc(types.intc(types.voidptr, types.voidptr, types.ulong, types.voidptr, types.ulong, types.voidptr))
def _copy(microphone: Any, speaker: Any, frames: int, time: Any, flags: int, state: Any) -> int:
    source, destination = carray(microphone, frames, np.float32), carray(speaker, (frames, 2), np.float32)
    for frame in range(frames):
        destination[frame, 0] = destination[frame, 1] = source[frame]
    counters = carray(state, 2, np.int64)
    counters[0] += frames
    counters[1] += flags != 0
    return 0


@contextlib.contextmanager
def bare_pass_through() -> Iterator[np.ndarray]:
    """The least that a compiled callback can do. Yields its live counters: frames and dropouts."""
    counters, portaudio = np.zeros(2, np.int64), PortAudio.acquire()
    settings = {"device": "system", "channels": (1, 2), "dtype": "float32", "blocksize": 0, "latency": "low"}
    stream = portaudio.open_stream("duplex", _copy.address, counters.ctypes.data, **settings)
    portaudio.call(stream.start)
    try:
        yield counters
    finally:
        portaudio.call(stream.close)
        portaudio.jack_is_alive()
        portaudio.release()
