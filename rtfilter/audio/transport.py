"""Live playback on devices that may change, stall, vanish and return."""

import atexit
import contextlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace

from rtfilter.audio.connecting import Connector
from rtfilter.audio.devices.connection import CHECK_INTERVAL, Connection
from rtfilter.audio.devices.opening import takes_system_sound
from rtfilter.audio.devices.selection import Wanted
from rtfilter.audio.devices.sound_server import OWN_MONITOR
from rtfilter.audio.devices.waiting import uninterrupted, wait_patiently
from rtfilter.audio.howl import WINDOW, HowlGuard
from rtfilter.audio.options import AudioOptions, checked_additions
from rtfilter.audio.realtime.state import load_kernels
from rtfilter.audio.sources.catalogue import Source, additions_feed, captured_loop, find_source
from rtfilter.audio.status import PlaybackState, Status, stream_notices
from rtfilter.chain import Chain
from rtfilter.errors import DeviceError, RtfilterError

_RETRY_INTERVAL = 0.4  # seconds
_STOP_TIMEOUT = 2.0
_HOWL = "Feedback (howl): the volume is ducked. Use headphones, or move the microphone"
_MOVED = "The devices changed, so the microphone is muted against feedback: unmute, or start again, to hear it"


class Transport(Connector):
    """Without `reconnect`, a lost device ends the sound and sets `failure`. `on_notice` is told each new notice.

    Ctrl-C may come at any moment: a change of device then finishes on another thread, and so does `stop`.
    """

    def __init__(
        self,
        chain: Chain,
        options: AudioOptions,
        reconnect: bool = True,
        on_notice: Callable[[str], object] = lambda notice: None,
    ) -> None:
        super().__init__(chain, options)
        self.failure: DeviceError | None = None
        self._reconnects, self._on_notice = reconnect, on_notice
        self._howl = HowlGuard() if options.feedback_guard else None
        self._announced: tuple[str, ...] = ()

    def start(self, strict: bool = False) -> None:
        """Open the device and play. If this is interrupted, nothing is left playing.

        If the filter cannot be designed at the device's rate, `strict` makes that an error. Otherwise the sound is
        unfiltered, and a notice says why.
        """
        load_kernels()
        stopped = threading.Event()
        try:
            uninterrupted(lambda: self._start(stopped, strict))
        except BaseException:
            stopped.set()
            raise

    def _start(self, stopped: threading.Event, strict: bool) -> None:
        with self._connecting:
            if not self._stopped.is_set() or stopped.is_set():
                return
            self._finish()  # what an interrupted `stop` has left
            atexit.register(self.stop)
            self.failure, self._chosen_route, self._stopped = None, None, stopped
            try:
                self._connect(self._options, self._source, strict)
            except BaseException:
                self._finish()
                raise
            self._announce_notices()
            threading.Thread(target=self._supervise, args=[stopped], name="transport", daemon=True).start()

    def stop(self) -> None:
        """Fade out and close. It returns within a few seconds whatever state the device is in."""
        self._stopped.set()
        uninterrupted(self._stop)

    def _stop(self) -> None:
        # If the lock cannot be had, the supervising thread closes on its way out.
        if wait_patiently(lambda seconds: self._connecting.acquire(timeout=seconds), _STOP_TIMEOUT):
            try:
                self._finish()
            finally:
                self._connecting.release()
        self.stop_recording()

    def _finish(self) -> None:
        self._stopped.set()
        self._disconnect()
        self._system.close()
        self.stop_recording()
        atexit.unregister(self.stop)

    def _change(self, change: Callable[[], None]) -> None:
        def locked() -> None:
            with self._connecting:
                change()

        uninterrupted(locked)

    def set_source(self, name: str) -> None:
        source = find_source(name)
        self._change(lambda: self._use_source(source))

    def set_devices(self, input_device: Wanted, output_device: Wanted) -> None:
        """Move to other devices. The device list is read afresh, so a device that was just plugged in is found."""

        def change() -> None:
            options = replace(self._options, input_device=input_device, output_device=output_device)
            options = replace(options, restart_count=0, other_rate=False, two_streams=False)
            self._reopen(options, self._source, new_route=True)

        self._change(change)

    def set_input_channel(self, channel: int) -> None:
        """Take another of the device's inputs, counted from 1."""

        def change() -> None:
            options = replace(self._options, input_channel=channel)
            if self._source.inputs:
                self._reopen(options, self._source)
            else:
                self._options = options

        self._change(change)

    def set_additions(self, texts: str | Iterable[str]) -> None:
        """Fade to other interference, or to none."""

        def change() -> None:
            options = replace(self._options, add=checked_additions(texts))
            if self._connection and options != self._options:
                feed = additions_feed(options.add, self._connection.format.sample_rate)
                self._connection.callback_state.set_additions(feed)
            self._options = options

        self._change(change)

    def loop_microphone(self, seconds: float = 4) -> None:
        """Play the last `seconds` of the microphone again and again, and close the input device."""
        connection = self._connection
        if connection is None or not self._source.is_microphone or not connection.callback_state.frames:
            raise RtfilterError("only the microphone can be looped; choose it as the source and speak first")
        state, ring = connection.callback_state, connection.callback_state.input
        seconds = min(seconds, state.frames / connection.format.sample_rate)
        frames, end = max(1, min(round(seconds * ring.sample_rate), ring.kept_frames)), ring.frames
        source = captured_loop(ring.read(end - frames, end), ring.sample_rate)
        self._change(lambda: self._use_source(source))

    @property
    def status(self) -> Status:
        connection, working, recording = self._connection, self._working, self._recording
        if connection is None:
            return Status("stopped", "", self._source.name, self._chain.sample_rate, self._options.block_size)
        format = connection.format
        name = working.name if working and self._input_lost else format.name
        state: PlaybackState = "playing" if format.speaker else "silent"
        if self._stopped.is_set():
            state = "stopped"
        elif self._lost or self._input_lost or connection.stalled:
            state = "lost"
        hints = state != "lost" and not self._input_lost
        notices = [
            state == "lost" and self._reconnects and f"Device {name!r} is lost or stalled: waiting for it",
            state == "lost" and self._retry_problem,
            self._safety_muted and _MOVED,
            self._duck > 0 and _HOWL,
            hints and self._loop_blocked and OWN_MONITOR,
            self._design_problem,
            recording and recording.failure and str(recording.failure),
            *(stream_notices(connection, self._source, self._loop_blocked) if hints else ()),
        ]
        return Status(
            state=state,
            device=name,
            source=self._source.name,
            sample_rate=format.sample_rate,
            block_size=connection.block_size,
            latency=connection.latency,
            recording=recording.path if recording and recording.active else None,
            ducked=self._duck > 0,
            safety_muted=self._safety_muted,
            notices=tuple(notice for notice in notices if isinstance(notice, str)),
        )

    def _use_source(self, source: Source) -> None:
        connection = self._connection
        if connection is None or (source.inputs and source.name == self._source.name):
            self._source = source
            return
        feed = source.feed(connection.format.sample_rate)  # a bad source is refused before anything is touched
        if not (source.inputs or self._source.inputs) or self._lost:
            self._source = source
            connection.callback_state.set_feed(feed)
        elif connection.stalled:
            self._source, self._lost = source, True
            self._disconnect()
        else:
            self._reopen(self._options, source)

    def _supervise(self, stopped: threading.Event) -> None:
        try:
            while not stopped.wait(_RETRY_INTERVAL if self._lost else CHECK_INTERVAL):
                with self._connecting:
                    if not stopped.is_set():
                        self._check()
                self._announce_notices()
        finally:
            with self._connecting:
                if stopped is self._stopped:
                    self._finish()

    def _check(self) -> None:
        connection = self._connection
        assert connection
        if self._lost:
            self._reconnect()
            return
        connection.callback_state.refill()
        connection.check()
        # Without the virtual output, the server would hand us the microphone in its place.
        unrouted = takes_system_sound(self._options, self._source) and not self._input_lost and not self._system.active
        if not (connection.dead or unrouted):
            self._guard_input(connection, self._source)
            self._listen_for_howl(connection)
            if connection.needs_two_streams:
                self._split(connection)
            else:
                self._follow_devices(connection)
        elif connection.gone and self._restart(connection):
            return
        elif not self._reconnects:
            self.failure = DeviceError(
                f"device {connection.format.name!r} is lost or stalled; reconnect it, or use --wait to wait for it"
            )
            self._finish()
        elif unrouted or not connection.worth_waiting_for:
            self._lost = True
            self._disconnect()

    def _listen_for_howl(self, connection: Connection) -> None:
        if self._howl is None or connection.stalled:
            return
        if self._source.is_microphone:
            recent = connection.callback_state.recent(WINDOW)
            self._howl.analyse(recent.input[:, 0], recent.output)
        elif self._howl.duck:
            self._howl = HowlGuard()
        if self._duck != self._howl.duck:
            with self._setting_controls():
                self._duck = self._howl.duck

    def _announce_notices(self) -> None:
        announced, self._announced = self._announced, self.status.notices
        for notice in self._announced:
            if notice not in announced:
                with contextlib.suppress(OSError):  # a closed stderr must not end the supervision
                    self._on_notice(notice)
