"""Opening, changing and closing the devices, so that whatever fails, the last that worked play on."""

import contextlib
import re
import threading
from collections.abc import Callable
from dataclasses import replace

from rtfilter.audio.devices.connection import Connection
from rtfilter.audio.devices.opening import takes_system_sound
from rtfilter.audio.devices.portaudio import ALSA, HOSTS_WITH_A_DEFAULT
from rtfilter.audio.devices.selection import Device, NoSuchDevice, Wanted, choose, is_index, matching
from rtfilter.audio.devices.sound_server import SystemCapture, is_served
from rtfilter.audio.devices.stream import Format
from rtfilter.audio.devices.watching import DeviceWatch, ServerWatch
from rtfilter.audio.options import NO_DEVICE, AudioOptions
from rtfilter.audio.playback import Playback, at_rate
from rtfilter.audio.sources.catalogue import Source, find_source
from rtfilter.chain import Chain
from rtfilter.errors import RtfilterError

_MAX_FAILED_STARTS = 5
_HEADPHONES = re.compile(r"head ?(phone|set)|ear ?(phone|bud|pod)|airpods", re.IGNORECASE)


class Connector(Playback):
    """The part of `Transport` that waits for devices. Its methods are called with `_connecting` held."""

    def __init__(self, chain: Chain, options: AudioOptions) -> None:
        super().__init__(chain, options.volume)
        self._options, self._source = options, find_source(options.source)
        self._working: Format | None = None  # the devices that last started, and that are gone back to
        self._lost = False  # whether the connection is closed and another is being tried for
        self._input_lost = False  # whether the output plays alone, until the input is back
        self._retry_problem: str | None = None
        self._failed_starts = 0
        self._followed: Device | None = None  # the last default output that was tried for
        self._system = SystemCapture()
        self._server_watch: ServerWatch | None = None
        self._device_watch: DeviceWatch | None = None
        self._loop_blocked = False  # whether the input is not played, because it is the output's own monitor
        self._stopped = threading.Event()
        self._stopped.set()
        self._connecting = threading.RLock()  # held while streams open and close, which can take seconds

    def _reopen(self, options: AudioOptions, source: Source, new_route: bool = False) -> None:
        """Move to other settings or, if they fail, back. With `new_route`, the user has chosen the devices."""
        if self._stopped.is_set():
            self._options, self._source = options, source
            return
        self._disconnect()
        chosen_route = self._chosen_route
        try:
            self._chosen_route = None if new_route else chosen_route
            self._connect(options, source)
        except BaseException:
            self._chosen_route = chosen_route
            self._reconnect()
            raise

    def _connect(self, options: AudioOptions, source: Source, strict: bool = False) -> None:
        """Replace the connection. One that still runs is closed last, so that a sound server's device stays awake."""
        chain, before = self._chain, self._connection
        design = (lambda rate: at_rate(self._chain, rate)) if strict else self._design_or_go_unfiltered
        diverts = takes_system_sound(options, source)
        if not diverts:
            self._system.close()
        with self._system.opening() if diverts else contextlib.nullcontext():
            connection = Connection(options, source, chain.sample_rate, design)
            try:
                self._start_watches(connection.format, options, source)
                self._guard_input(connection, source)
                self._send_controls(connection)
                connection.start()
            except BaseException:
                connection.close()
                raise
        if before:
            before.close()
        self._adopt(connection, chain)
        self._options, self._source = _by_name(options, connection.format, is_index), source
        self._working, self._lost, self._input_lost, self._retry_problem = connection.format, False, False, None

    def _disconnect(self) -> None:
        self._close_watches()
        if self._connection:
            self._connection.close()

    def _reconnect(self, output_alone: bool = True) -> None:
        """Try the devices that worked again, by name, unless the system's default is being followed."""
        options, working = self._options, self._working
        assert working
        self._lost = True
        same = _by_name(options, working, lambda wanted: True)
        trials = [options, same] if _follows_default(options, working) else [same]
        if output_alone and self._source.inputs and working.speaker and working.microphone != working.speaker:
            trials.append(replace(same, input_device=NO_DEVICE))
        for trial in dict.fromkeys(trials):
            try:
                self._connect(trial, self._source)
            except RtfilterError as error:
                self._close_watches()
                problem = self._retry_problem = None if isinstance(error, NoSuchDevice) else str(error)
                continue
            self._options = options
            if trial.input_device != same.input_device and trial is not options:
                self._working, self._input_lost, self._retry_problem = working, True, problem
                self._device_watch = self._device_watch or DeviceWatch()
            return

    def _split(self, connection: Connection) -> None:
        """Give the input and the output a stream each, which drops what has piled up between them."""
        self._options = replace(self._options, two_streams=True)
        self._count_dropout()
        connection.fade_out()
        try:
            self._connect(self._options, self._source)
        except RtfilterError:  # the device takes one client at a time
            self._disconnect()
            self._reconnect()

    def _follow_devices(self, connection: Connection) -> None:
        """Open again if the lost input is back, or the system has another default output."""
        watch, options, working = self._device_watch, self._options, self._working
        if not (watch and watch.devices and working):
            return
        devices, following, changed = watch.devices, _follows_default(options, working), False
        with contextlib.suppress(RtfilterError):  # a device that is not there
            if following:
                wanted_input = options.input_device if connection.format.microphone else NO_DEVICE
                default = choose(devices, wanted_input, None)[1]
                known = [device.label for device in (connection.format.speaker, self._followed) if device]
                changed, self._followed = bool(default and default.label not in known), default
            if self._input_lost and working.microphone and not changed:
                changed = bool(
                    matching(devices, options.input_device if following else working.microphone.label, "input")
                )
        if changed:
            self._disconnect()
            self._reconnect()

    def _restart(self, connection: Connection) -> bool:
        """Reopen an ended stream; False if that fails.

        PortAudio 19.6 on ALSA can end one at an underrun, and CoreAudio does at an input's error.
        """
        self._failed_starts = 0 if connection.has_started else self._failed_starts + 1
        if any(stream.recovers for stream in connection.troubled) or self._failed_starts > _MAX_FAILED_STARTS:
            return False
        options, format = self._options, connection.format
        if connection.is_duplex and is_served(format.speaker):
            self._options = replace(options, two_streams=True)
        elif format.microphone and format.on_host(ALSA):
            other_rate = options.other_rate == connection.has_started  # changed after each failed start
            self._options = replace(options, restart_count=options.restart_count + 1, other_rate=other_rate)
        self._disconnect()
        self._reconnect(output_alone=False)
        if self._lost:
            self._options = options
        else:
            self._count_dropout()
        return not self._lost

    def _start_watches(self, format: Format, options: AudioOptions, source: Source) -> None:
        self._close_watches()
        self._loop_blocked = False
        if format.microphone and is_served(format.speaker) and not source.is_system:
            self._server_watch = ServerWatch(format.microphone, format.speaker)
        if _follows_default(options, format):
            self._device_watch = DeviceWatch()

    def _close_watches(self) -> None:
        for watch in (self._server_watch, self._device_watch):
            if watch:
                watch.close()
        self._server_watch = self._device_watch = None

    def _guard_input(self, connection: Connection, source: Source) -> None:
        """Play no input that is the output itself, and mute a microphone that has got to new loudspeakers unasked."""
        format, server = connection.format, self._server_watch
        looped = bool(server and server.hears_own_output)
        if looped != self._loop_blocked:
            self._loop_blocked = looped
            connection.callback_state.set_feed((find_source("silence") if looped else source).feed(format.sample_rate))
        with self._setting_controls():
            if not source.is_microphone:
                self._route = self._chosen_route = None
            elif format.microphone and format.speaker:
                self._route = format.microphone.label, (server and server.output) or format.speaker.label
                if self._chosen_route is None or _HEADPHONES.search(self._route[1]):
                    self._chosen_route = self._route
            self._safety_muted = self._chosen_route not in (None, self._route)


def _follows_default(options: AudioOptions, format: Format) -> bool:
    """Whether the output is "the default" on a host that pins a stream to its device. A server moves it itself."""
    return options.output_device is None and format.speaker is not None and format.speaker.host in HOSTS_WITH_A_DEFAULT


def _by_name(options: AudioOptions, format: Format, applies: Callable[[Wanted], bool]) -> AudioOptions:
    """`options`, with each device choice for which `applies` is true replaced by the name of the device in use."""
    if format.microphone and applies(options.input_device):
        options = replace(options, input_device=format.microphone.label)
    if format.speaker and applies(options.output_device):
        options = replace(options, output_device=format.speaker.label)
    return options
