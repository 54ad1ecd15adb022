"""Live playback on a device that may change, stall, vanish and return."""

import atexit
import contextlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace

from rtfilter.audio.devices.connection import CHECK_INTERVAL, Connection
from rtfilter.audio.devices.selection import NoSuchDevice, Wanted, is_index
from rtfilter.audio.devices.stream import Format
from rtfilter.audio.howl import WINDOW, HowlGuard
from rtfilter.audio.options import AudioOptions, checked_additions
from rtfilter.audio.playback import Playback, at_rate
from rtfilter.audio.realtime.state import Stats
from rtfilter.audio.sources.catalogue import Source, additions_feed, captured_loop, find_source
from rtfilter.audio.status import PlaybackState, Status, stream_notices
from rtfilter.chain import Chain
from rtfilter.errors import DeviceError, RtfilterError

_RETRY_INTERVAL = 0.4  # seconds
_STOP_TIMEOUT = 2.0
_MAX_FAILED_STARTS = 5


class Transport(Playback):
    """Without `reconnect`, a lost device ends the sound and sets `failure`. `on_notice` is told each new notice."""

    def __init__(
        self,
        chain: Chain,
        options: AudioOptions,
        reconnect: bool = True,
        on_notice: Callable[[str], object] = lambda notice: None,
    ) -> None:
        super().__init__(chain, options.volume)
        self.failure: DeviceError | None = None
        self._options, self._source = options, find_source(options.source)
        self._reconnects, self._on_notice = reconnect, on_notice
        self._howl = HowlGuard() if options.feedback_guard else None
        self._lost = False  # whether the connection is closed and another is being tried for
        self._retry_problem: str | None = None
        self._failed_starts = 0
        self._announced: tuple[str, ...] = ()
        self._stopped = threading.Event()
        self._stopped.set()
        self._connecting = threading.RLock()  # held while streams open and close, which can take seconds

    def start(self, strict: bool = False) -> None:
        """Open the device and play.

        If the filter cannot be designed at the device's rate, `strict` makes that an error. Otherwise the sound is
        unfiltered, and a notice says why.
        """
        with self._connecting:
            if self._stopped.is_set():
                self._connect(self._options, self._source, strict)
                self.failure, self._stopped = None, threading.Event()
                atexit.register(self.stop)
                self._announce_notices()
                threading.Thread(target=self._supervise, args=[self._stopped], name="transport", daemon=True).start()

    def stop(self) -> None:
        """Fade out and close. It returns within a few seconds whatever state the device is in."""
        self._stopped.set()
        atexit.unregister(self.stop)
        if self._connecting.acquire(timeout=_STOP_TIMEOUT):  # else the thread that holds it closes on its way out
            try:
                self._stopped.set()
                self._disconnect()
            finally:
                self._connecting.release()
        self.stop_recording()

    def set_source(self, name: str) -> None:
        self._use_source(find_source(name))

    def set_devices(self, input_device: Wanted, output_device: Wanted) -> None:
        """Move to other devices. The device list is read afresh, so a device that was just plugged in is found."""
        options = replace(self._options, input_device=input_device, output_device=output_device)
        self._reopen(replace(options, restart_count=0, other_rate=False), self._source)

    def set_input_channel(self, channel: int) -> None:
        """Take another of the device's inputs, counted from 1."""
        self._reopen(replace(self._options, input_channel=channel), self._source)

    def set_additions(self, texts: str | Iterable[str]) -> None:
        """Fade to other interference, or to none."""
        with self._connecting:
            options = replace(self._options, add=checked_additions(texts))
            if self._connection:
                feed = additions_feed(options.add, self._connection.format.sample_rate)
                self._connection.callback_state.set_additions(feed)
            self._options = options

    def loop_microphone(self, seconds: float = 4) -> None:
        """Play the last `seconds` of the microphone again and again, and close the input device."""
        connection = self._connection
        if connection is None or not self._source.is_microphone or not connection.callback_state.frames:
            raise RtfilterError("only the microphone can be looped; choose it as the source and speak first")
        state, rate = connection.callback_state, connection.format.sample_rate
        frames = max(1, min(round(seconds * rate), state.frames, state.kept_frames))
        self._use_source(captured_loop(state.recent(frames).input, rate))

    @property
    def status(self) -> Status:
        connection, recording = self._connection, self._recording
        if connection is None:
            return Status("stopped", "", self._source.name, self._chain.sample_rate, self._options.block_size)
        format = connection.format
        state: PlaybackState = "playing" if format.speaker else "silent"
        if self._stopped.is_set():
            state = "stopped"
        elif self._lost or connection.stalled:
            state = "lost"
        block_size = format.block_size or connection.callback_state.block_size or self._options.block_size
        notices = [
            state == "lost" and self._reconnects and f"Device {format.name!r} is lost or stalled: waiting for it",
            state == "lost" and self._retry_problem,
            self._duck > 0 and "Feedback (howl): the volume is ducked. Use headphones, or move the microphone",
            self._design_problem,
            recording and recording.failure and str(recording.failure),
            *(stream_notices(connection, self._source.is_microphone) if state != "lost" else ()),
        ]
        return Status(
            state=state,
            device=format.name,
            source=self._source.name,
            sample_rate=format.sample_rate,
            block_size=block_size,
            latency=max(format.latency, block_size / format.sample_rate),  # some drivers report none
            recording=recording.path if recording and recording.active else None,
            ducked=self._duck > 0,
            notices=tuple(notice for notice in notices if isinstance(notice, str)),
        )

    def _use_source(self, source: Source) -> None:
        with self._connecting:
            connection = self._connection
            if connection is None:
                self._source = source
                return
            feed = source.feed(connection.format.sample_rate)  # a bad source is refused before anything is touched
            if source.inputs == self._source.inputs or self._lost:
                self._source = source
                connection.callback_state.set_feed(feed)
            elif connection.stalled:
                self._source, self._lost = source, True
                connection.close()
            else:
                self._reopen(self._options, source)

    def _reopen(self, options: AudioOptions, source: Source) -> None:
        with self._connecting:
            if self._stopped.is_set():
                self._options, self._source = options, source
                return
            self._disconnect()
            try:
                self._connect(options, source)
            except RtfilterError:
                self._reconnect()
                raise
            finally:
                if self._stopped.is_set():
                    self._disconnect()

    def _connect(self, options: AudioOptions, source: Source, strict: bool = False) -> None:
        chain = self._chain
        design = (lambda rate: at_rate(self._chain, rate)) if strict else self._design_or_go_unfiltered
        connection = Connection(options, source, chain.sample_rate, design)
        self._adopt(connection, chain)
        connection.start()
        self._options, self._source = _by_name(options, connection.format, is_index), source
        self._lost, self._retry_problem = False, None

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()

    def _reconnect(self) -> None:
        """Try the same devices again, by name: another default might be a loudspeaker beside an open microphone."""
        assert self._connection
        options, format = self._options, self._connection.format
        self._lost = True
        try:
            self._connect(_by_name(options, format, lambda wanted: True), self._source)
            self._options = options
        except RtfilterError as error:
            self._retry_problem = None if isinstance(error, NoSuchDevice) else str(error)

    def _supervise(self, stopped: threading.Event) -> None:
        while not stopped.wait(_RETRY_INTERVAL if self._lost else CHECK_INTERVAL):
            with self._connecting:
                if not stopped.is_set():
                    self._check()
                if stopped.is_set() and stopped is self._stopped:
                    self._disconnect()
            self._announce_notices()

    def _check(self) -> None:
        connection = self._connection
        assert connection
        if self._lost:
            self._reconnect()
            return
        connection.check()
        connection.callback_state.refill()
        if not connection.dead:
            self._listen_for_howl(connection)
        elif connection.gone and self._restart(connection):
            return
        elif not self._reconnects:
            name = connection.format.name
            self.failure = DeviceError(
                f"device {name!r} is lost or stalled; reconnect it, or use --wait to wait for it"
            )
            self.stop()
        elif not connection.worth_waiting_for:
            self._lost = True
            connection.close()

    def _restart(self, connection: Connection) -> bool:
        """Reopen an ended stream; False if that fails. PortAudio 19.6 on ALSA can end a duplex one at an underrun."""
        self._failed_starts = 0 if connection.has_started else self._failed_starts + 1
        if connection.format.on_jack or self._failed_starts > _MAX_FAILED_STARTS:
            return False
        connection.close()
        options = self._options
        if connection.format.microphone:
            other_rate = options.other_rate == connection.has_started  # changed after each failed start
            self._options = replace(options, restart_count=options.restart_count + 1, other_rate=other_rate)
        self._reconnect()
        if self._lost:
            self._options = options
        else:
            with self._changing:
                self._past = Stats(dropouts=1).after(self._past)
        return not self._lost

    def _listen_for_howl(self, connection: Connection) -> None:
        if self._howl is None or connection.stalled:
            return
        if self._source.is_microphone:
            recent = connection.callback_state.recent(WINDOW)
            self._howl.analyse(recent.input[:, 0], recent.output[:, 0])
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


def _by_name(options: AudioOptions, format: Format, applies: Callable[[Wanted], bool]) -> AudioOptions:
    """`options`, with each device choice for which `applies` is true replaced by the name of the device in use."""
    if format.microphone and applies(options.input_device):
        options = replace(options, input_device=format.microphone.label)
    if format.speaker and applies(options.output_device):
        options = replace(options, output_device=format.speaker.label)
    return options
