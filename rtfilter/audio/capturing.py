"""Playing a signal once while the input is captured, for checking and measuring a set-up."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from rtfilter.audio.devices.connection import CHECK_INTERVAL, Connection
from rtfilter.audio.devices.selection import is_none
from rtfilter.audio.devices.stream import Format
from rtfilter.audio.devices.waiting import uninterrupted
from rtfilter.audio.options import AudioOptions
from rtfilter.audio.realtime.state import load_kernels
from rtfilter.audio.sources.catalogue import Source
from rtfilter.audio.sources.feeds import Feed, Loop, Once, Samples
from rtfilter.chain import Chain
from rtfilter.engine.crossfader import FADE_TIME
from rtfilter.errors import DeviceError, check_cancelled
from rtfilter.spec.limits import DEFAULT_SAMPLE_RATE
from rtfilter.spec.preset import Preset

_NO_FILTER = Preset([{"method": "coefficients", "b": [1], "enabled": False}])
_LEAD_IN = 0.2  # seconds that both streams run before the signal, since a device's first blocks are the least steady
_MAX_TRIALS = 4


@dataclass(frozen=True)
class Capture:
    """`samples` are the input's own, at its own rate. They begin a little before `played`, and are no shorter."""

    samples: NDArray[np.float32]
    sample_rate: float
    played: Samples  # at `format.sample_rate`
    format: Format
    dropouts: int
    load: float
    block_size: int
    latency: float  # seconds for the round trip, as the host tells it


class _BrokenOff(DeviceError):
    """The driver ended a stream, though its device may still be there."""


def play_and_capture(options: AudioOptions, signal: Callable[[float], Samples], cancel: Event | None = None) -> Capture:
    """Play `signal(output_rate)` once, unfiltered and at the options' volume, and capture their input channel.

    The input is never played. With the input device "none", nothing is captured.
    """
    load_kernels()
    interrupted = Event()

    def check_wanted() -> None:
        check_cancelled(cancel)
        check_cancelled(interrupted)

    def attempts() -> Capture:
        tried = replace(options, add=())
        for count in range(_MAX_TRIALS - 1):
            try:
                return _attempt(tried, signal, check_wanted)
            except _BrokenOff:  # as PortAudio 19.6 can on ALSA; the cures are those of `Transport`
                tried = replace(tried, two_streams=True, restart_count=max(count, options.restart_count))
        return _attempt(tried, signal, check_wanted)

    try:
        return uninterrupted(attempts)
    finally:
        interrupted.set()


def _attempt(options: AudioOptions, signal: Callable[[float], Samples], check_wanted: Callable[[], None]) -> Capture:
    source = Source("signal", lambda rate: Loop(np.zeros((1, 1))), inputs=1)
    connection = Connection(options, source, DEFAULT_SAMPLE_RATE, lambda rate: Chain(_NO_FILTER, rate, ()))
    format, state, ring = connection.format, connection.callback_state, connection.callback_state.input

    def run_until(finished: Callable[[], bool]) -> None:
        while not finished():
            time.sleep(CHECK_INTERVAL)
            check_wanted()
            connection.check()
            if connection.gone and not format.on_jack:
                raise _BrokenOff(f"device {format.name!r} broke off the stream; reconnect it, or choose another")
            if connection.dead:
                raise DeviceError(f"device {format.name!r} is lost or stalled; reconnect it, or choose another")

    def collect(feed: Feed, length: int) -> NDArray[np.float32]:
        blocks, position, end = [np.zeros(0, np.float32)], ring.frames, 0

        def finished() -> bool:
            nonlocal position, end
            played, start, position = feed.frames_read >= length, position, ring.frames
            if position - start > ring.kept_frames:
                raise DeviceError("the program was held up while it listened; try again")
            blocks.append(ring.read(start, position)[:, 0])
            if played and not end:  # its last frame is still on its way round
                end = position + round(connection.latency * format.input_rate) + 1
            enough = position >= end and sum(map(len, blocks)) >= length * format.input_rate / format.sample_rate
            return played and (enough or not format.microphone)

        state.set_feed(feed)
        run_until(finished)
        return np.concatenate(blocks)

    try:
        if not format.microphone and not is_none(options.input_device):
            raise DeviceError(next(iter(format.notices), "there is no microphone; connect one, or name one"))
        played = np.asarray(signal(format.sample_rate))
        silence = np.zeros((round(FADE_TIME * format.sample_rate) + 1, *played.shape[1:]))  # covers the feed's fade-in
        feed = Once(np.concatenate([silence, played]))
        state.set_controls(10 ** (options.volume / 20), bypassed=False)
        connection.start()
        run_until(lambda: state.frames >= _LEAD_IN * format.sample_rate and ring.frames >= _LEAD_IN * format.input_rate)
        before = connection.stats.dropouts
        samples = collect(feed, len(silence) + len(played))
        stats = connection.stats
        figures = stats.dropouts - before, stats.load, connection.block_size, connection.latency
        return Capture(samples, ring.sample_rate, played, format, *figures)
    finally:
        connection.close()
