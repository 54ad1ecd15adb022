"""The transport as the UI needs it: usable from the first moment, though it takes a while to load."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from rtfilter.audio.options import INPUT_CHANNEL, LINE, MICROPHONE, NO_DEVICE, VOLUME, AudioOptions, checked_additions
from rtfilter.chain import Chain, Monitor
from rtfilter.engine.native.cache import is_compiled
from rtfilter.errors import RtfilterError, check_cancelled
from rtfilter.spec.preset import Preset

if TYPE_CHECKING:
    from rtfilter.analysis.room import Measurement
    from rtfilter.audio.transport import Transport

Result = TypeVar("Result")

LEAST_VOLUME = -60.0  # dB

_RETURN_TIMEOUT = 2.0  # seconds that quitting waits for devices that are lent
_SILENCE = Monitor(gain=-400)
_ANY_PRESET = Preset([{"method": "coefficients", "b": [1], "enabled": False}])


def passthrough(sample_rate: float) -> Chain:
    """A chain that changes nothing."""
    return Chain(_ANY_PRESET, sample_rate, ())


def _silence(sample_rate: float) -> Chain:
    return replace(passthrough(sample_rate), monitor=_SILENCE)


class Sound:
    """Until `start` has run, `transport` is None, and what is set is kept for it."""

    def __init__(self, options: AudioOptions, sample_rate: float) -> None:
        self.options = options
        self.transport: Transport | None = None
        self.compiling = not is_compiled()
        self.device_trouble = ""  # why the silent clock plays in place of the device that was asked for
        self._muted = self.bypassed = self._internally_muted = False
        self.measurement: Measurement | None = None  # the last one of the room
        self.source_since = 0  # the frame at which the present source began
        self._chain = _silence(sample_rate)
        self._closed = False
        self._source_lock = threading.Lock()
        self._lending = threading.Lock()
        self._stop_borrower = threading.Event()
        self._started = threading.Event()
        self._lock = threading.Lock()

    @property
    def source(self) -> str:
        return str(self.options.source)

    @property
    def muted(self) -> bool:
        """By the user, or by the transport because the output moved under an open microphone."""
        return self._muted or (self.transport is not None and self.transport.status.safety_muted)

    @property
    def lent(self) -> bool:
        """Whether a check or a measurement has the devices."""
        return self._lending.locked()

    @property
    def may_howl(self) -> bool:
        """Whether the source is an input that could hear the output."""
        return self.source in (MICROPHONE, LINE)

    @property
    def sample_rate(self) -> float:
        return self.transport.chain.sample_rate if self.transport else self._chain.sample_rate

    @property
    def overflows(self) -> int:
        return self.transport.stats.overflows if self.transport else 0

    def start(self, on_trouble: Callable[[RtfilterError], None]) -> None:
        """Blocks while the engine loads. For a source that cannot be had, it says why and plays the demo."""
        try:
            transport = self._opened()
            with self._source_lock:
                try:
                    transport.set_source(self.source)
                except RtfilterError as error:
                    on_trouble(error)
                    transport.set_source("demo")
                    self._update_options(source="demo")
                try:
                    transport.set_additions(self.options.add)
                except RtfilterError as error:
                    on_trouble(error)
                    self._update_options(add=())
                with self._lock:
                    if self._chain.sample_rate == transport.chain.sample_rate:
                        transport.swap(self._chain)
                    self.transport = transport
                    self._apply()
            if self._closed:
                transport.stop()
        finally:
            self._started.set()

    def _opened(self) -> "Transport":
        """A started transport. It plays silence, since the source may be changed while the engine loads."""
        from rtfilter.audio.transport import Transport

        def started() -> Transport:
            transport = Transport(_silence(self._chain.sample_rate), replace(self.options, source="silence", add=()))
            transport.start()
            return transport

        try:
            return started()
        except RtfilterError as error:
            self.device_trouble = f"No sound (S chooses a device): {error}"
            self._update_options(input_device=None, output_device=NO_DEVICE)
            return started()

    def close(self) -> None:
        self._closed = True
        self._stop_borrower.set()
        if self._lending.acquire(timeout=_RETURN_TIMEOUT):
            self._lending.release()
        if self.transport:
            self.transport.stop()

    def play(self, chain: Chain) -> None:
        if self.transport is None:
            with self._lock:
                self._chain = chain
        if self.transport and chain.sample_rate == self.sample_rate and not self._closed:
            self.transport.swap(chain)

    def set(self, *, volume: float | None = None, muted: bool | None = None, bypassed: bool | None = None) -> None:
        with self._lock:
            if volume is not None:
                self.options = replace(self.options, volume=min(max(volume, LEAST_VOLUME), VOLUME.high))
            self.bypassed = self.bypassed if bypassed is None else bypassed
            if muted is not None:
                self._stop_borrower.set()  # whoever reaches for the mute key wants the sweep to end
            self._apply(muted)

    def internal_mute(self, muted: bool) -> None:
        """A mute of the program's own, which leaves the user's as it is."""
        with self._lock:
            if muted != self._internally_muted:
                self._internally_muted = muted
                self._apply()

    def _apply(self, muted: bool | None = None) -> None:
        """The transport's own mute becomes the user's, so that only `muted=False` lifts it."""
        self._muted = self.muted if muted is None else muted
        if self.transport:
            self.transport.muted = self._muted or self._internally_muted
            if muted is False:
                self.transport.release_safety_mute()
            self.transport.volume = self.options.volume
            self.transport.bypassed = self.bypassed

    def set_source(self, source: str) -> None:
        """This blocks while a device opens, as do the methods below, which also wait for `start`."""
        with self._source_lock:
            if self.transport:
                self.transport.set_source(source)
            self._remember_source(source)

    def set_additions(self, additions: Iterable[object]) -> None:
        """Mix in exactly these: `Addition`s, or texts such as "hum:60". It takes some milliseconds."""
        texts = checked_additions(map(str, additions))
        with self._source_lock:
            if texts != self.options.add:
                if self.transport:
                    self.transport.set_additions(texts)
                self._remember_source(self.source)  # as it now has another spectrum
                self._update_options(add=texts)

    def loop_microphone(self) -> None:
        self._ready().loop_microphone()
        self._remember_source("loop")

    def set_devices(self, input_device: int | str | None, output_device: int | str | None) -> None:
        self._move_to(input_device, output_device)
        self._update_options(input_device=input_device, output_device=output_device)
        if output_device != NO_DEVICE:
            self.device_trouble = ""

    def set_input_channel(self, channel: int | str) -> None:
        number = INPUT_CHANNEL.parse(channel)
        self._ready().set_input_channel(number)
        self._update_options(input_channel=number)

    def lend_devices(self, work: Callable[[AudioOptions, threading.Event], Result], cancel: threading.Event) -> Result:
        """Play on the silent clock while `work` opens the devices for itself. Muting or closing sets `cancel`."""
        self._stop_borrower = cancel
        with self._lending:
            check_cancelled(cancel)
            self._move_to(NO_DEVICE, NO_DEVICE)
            try:
                return work(self.options, cancel)
            finally:
                self._take_devices_back()

    def _take_devices_back(self) -> None:
        try:
            if not self._closed:
                self._move_to(self.options.input_device, self.options.output_device)
        except RtfilterError as error:
            self.device_trouble = f"No sound (S chooses a device): {error}"

    def _move_to(self, input_device: int | str | None, output_device: int | str | None) -> None:
        transport = self._ready()
        with self._lock:
            self._apply()  # the transport drops its own mute when it is given devices
        transport.set_devices(input_device, output_device)

    def _ready(self) -> "Transport":
        self._started.wait()
        if self.transport is None:
            raise RtfilterError("The sound could not be started")
        return self.transport

    def _remember_source(self, source: str) -> None:
        self.source_since = self.transport.stats.frames if self.transport else 0
        self._update_options(source=source)

    def _update_options(self, **changes: Any) -> None:
        with self._lock:
            self.options = replace(self.options, **changes)
