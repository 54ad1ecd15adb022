"""What outlasts any one stream: the filter, the controls, the counters and the recording."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rtfilter.audio.devices.connection import Connection
from rtfilter.audio.options import VOLUME
from rtfilter.audio.realtime.state import Recent, Stats
from rtfilter.audio.recorder import Recording
from rtfilter.chain import Chain, checked_chain
from rtfilter.design.build import build
from rtfilter.errors import RtfilterError, SpecError
from rtfilter.spec.units import format_hertz


class Playback:
    """The half of `Transport` that never waits for a device. It is safe to use from any thread."""

    def __init__(self, chain: Chain, volume: float) -> None:
        self._chain = checked_chain(chain)
        self._volume, self._duck, self._muted, self._bypassed = volume, 0.0, False, False
        self._safety_muted = False  # a mute that the user did not ask for
        self._route: tuple[str, str] | None = None  # where the microphone is, and where it is heard
        self._chosen_route: tuple[str, str] | None = None  # the last that the user knew of
        self._connection: Connection | None = None  # the newest; once closed, it still has the last format and audio
        self._past = Stats()
        self._recording: Recording | None = None
        self._design_problem: str | None = None
        self._changing = threading.RLock()
        # Priming a long impulse response takes seconds, and neither mute nor the counters may wait for that.
        self._swapping = threading.Lock()

    @property
    def chain(self) -> Chain:
        """The chain that plays, at the device's rate."""
        return self._connection.callback_state.crossfader.chain if self._connection else self._chain

    def swap(self, chain: Chain) -> None:
        """Fade to `chain`, redesigned if it is for another rate than the device's."""
        checked_chain(chain)
        while True:
            connection = self._connection
            fitted = at_rate(chain, connection.format.sample_rate) if connection else chain
            with self._swapping:
                if connection is self._connection:  # else the device changed meanwhile, and perhaps its rate
                    if connection:
                        connection.callback_state.crossfader.swap(fitted)
                    self._chain, self._design_problem = chain, None
                    return

    @property
    def volume(self) -> float:
        return self._volume

    @volume.setter
    def volume(self, decibels: float) -> None:
        with self._setting_controls():
            self._volume = VOLUME.parse(decibels)

    @property
    def muted(self) -> bool:
        return self._muted or self._safety_muted

    @muted.setter
    def muted(self, muted: bool) -> None:
        with self._setting_controls():
            if self._muted and not muted:
                self.release_safety_mute()
            self._muted = bool(muted)

    def release_safety_mute(self) -> None:
        """Let the microphone be heard on the output that it was moved to."""
        with self._setting_controls():
            self._chosen_route, self._safety_muted = self._route, False

    @property
    def bypassed(self) -> bool:
        return self._bypassed

    @bypassed.setter
    def bypassed(self, bypassed: bool) -> None:
        with self._setting_controls():
            self._bypassed = bool(bypassed)

    @property
    def stats(self) -> Stats:
        with self._changing:
            return self._connection.stats.after(self._past) if self._connection else self._past

    def recent(self, frames: int) -> Recent:
        connection, past = self._connection, self._past
        if connection is None:
            return Recent.silence(frames)
        recent = connection.callback_state.recent(frames)
        return recent._replace(position=past.frames + recent.position)

    def start_recording(self, path: Path | str, force: bool = False, from_start: bool = False) -> None:
        """Record the output from now on, or with `from_start` from the stream's start a moment ago."""
        with self._changing:
            if self._connection is None:
                raise RtfilterError("nothing is playing, so there is nothing to record")
            state = self._connection.callback_state
            recording = Recording(Path(path), force, state, 0 if from_start else state.frames)
            self.stop_recording()
            self._recording = recording

    def stop_recording(self) -> None:
        if self._recording:
            self._recording.stop()

    @property
    def recording_failure(self) -> RtfilterError | None:
        return self._recording.failure if self._recording else None

    @contextlib.contextmanager
    def _setting_controls(self) -> Iterator[None]:
        with self._changing:
            yield
            if self._connection:
                self._send_controls(self._connection)

    def _send_controls(self, connection: Connection) -> None:
        level = 0.0 if self.muted else 10 ** ((self._volume - self._duck) / 20)
        connection.callback_state.set_controls(level, self._bypassed)

    def _count_dropout(self) -> None:
        with self._changing:
            self._past = Stats(dropouts=1).after(self._past)

    def _design_or_go_unfiltered(self, sample_rate: float) -> Chain:
        chain = self._chain
        try:
            self._design_problem = None
            return at_rate(chain, sample_rate)
        except SpecError as error:
            self._design_problem = f"Playing unfiltered, as the device runs at {format_hertz(sample_rate)}: {error}"
            return Chain(chain.preset.replace(gain=min(chain.preset.gain, 0)), sample_rate, filters=())

    def _adopt(self, connection: Connection, chain_at_opening: Chain) -> None:
        """Carry everything over to a connection that has just started."""
        with self._swapping, self._setting_controls():
            self._past, self._connection = self.stats, connection
            if self._chain is not chain_at_opening:
                connection.callback_state.crossfader.swap(self._design_or_go_unfiltered(connection.format.sample_rate))
            if self._recording:
                self._recording.follow(connection.callback_state)


def at_rate(chain: Chain, sample_rate: float) -> Chain:
    """`chain`, designed again if it is for another sample rate."""
    if chain.sample_rate == sample_rate:
        return chain
    return replace(build(chain.preset, sample_rate), monitor=chain.monitor)
