"""Opening a stream: a real one in the nearest format that the device accepts, or the silent clock."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from rtfilter.audio.devices.portaudio import CLOSE_TIMEOUT, NoPortAudio, PortAudio, Refused
from rtfilter.audio.devices.selection import Device, choose, is_none, query_devices, working_pair
from rtfilter.audio.devices.silent_clock import SilentClock
from rtfilter.audio.devices.stream import Format, Stream
from rtfilter.audio.options import NO_DEVICE, AudioOptions
from rtfilter.audio.realtime.state import CHANNELS, CallbackState
from rtfilter.errors import DeviceError
from rtfilter.spec.units import format_hertz

_COMMON_RATES = (48_000, 44_100, 96_000, 32_000, 16_000, 8_000)
_ANY_BLOCK_SIZE = 0
_LATENCIES = ("low", "high", 0.1)  # the device's two suggestions, then seconds

_never_closed: list[Any] = []  # an abandoned stream may wake up, and then needs its memory


def open_stream(state: CallbackState, options: AudioOptions, microphone: bool, default_rate: float) -> Stream:
    """A stream, not yet started. `default_rate` is for the silent clock, which has none of its own."""
    wanted_input = options.input_device if microphone else NO_DEVICE

    def silent(*notices: str) -> Stream:
        rate = options.sample_rate or default_rate
        return SilentClock(state, Format(None, None, rate, options.block_size, 0, CHANNELS, notices=notices))

    if is_none(options.output_device) and (wanted_input is None or is_none(wanted_input)):
        return silent()
    try:
        portaudio = PortAudio.acquire()
    except NoPortAudio as error:
        return silent(f"No sound, running on the silent clock: {error}")
    try:
        devices = query_devices(portaudio)
        chosen = choose(devices, wanted_input, options.output_device)
        if any(chosen):
            return _open_nearest(portaudio, state, options, devices, *chosen)
    except BaseException:
        portaudio.release()
        raise
    portaudio.release()
    return silent(
        "No sound, running on the silent clock: no audio device was found; connect one or start a sound server"
    )


def _candidates(options: AudioOptions, microphone: Device | None, speaker: Device | None) -> Iterator[Format]:
    own_rates = [device.sample_rate for device in (speaker, microphone) if device]
    rates = [rate for rate in (options.sample_rate, *own_rates, *_COMMON_RATES) if rate]
    if options.other_rate:
        # A sound server takes any rate and hides its own, and PulseAudio can break a duplex stream that it resamples.
        rates.insert(0, next(rate for rate in _COMMON_RATES if rate != rates[0]))
    inputs = (1, min(2, microphone.inputs), microphone.inputs) if microphone else (0,)
    outputs = (min(CHANNELS, speaker.outputs), speaker.outputs, 1) if speaker else (0,)
    choices = (rates, (options.block_size, _ANY_BLOCK_SIZE), inputs, outputs)
    for rate, block_size, input_channels, output_channels in product(*map(dict.fromkeys, choices)):
        format = Format(microphone, speaker, rate, int(block_size), int(input_channels), int(output_channels))
        # A JACK server sets the block size. Asking for one, even the same, makes PortAudio add a block of delay.
        yield replace(format, block_size=_ANY_BLOCK_SIZE) if format.on_jack else format


def _open_nearest(
    portaudio: PortAudio,
    state: CallbackState,
    options: AudioOptions,
    devices: Sequence[Device],
    microphone: Device | None,
    speaker: Device | None,
) -> Stream:
    refusals = []
    for candidate in _candidates(options, microphone, speaker):
        try:
            return DeviceStream(portaudio, state, candidate, options)
        except Refused as error:
            refusals.append(error)
    if candidate.on_jack:  # it takes its own format as long as it lives
        portaudio.abandon()
    if microphone and speaker and microphone != speaker:
        raise DeviceError(
            f"input {microphone.name!r} and output {speaker.name!r} cannot share a stream ({refusals[0]}); "
            + working_pair(devices, microphone, speaker)
        )
    raise DeviceError(
        f"cannot open device {candidate.name!r} ({refusals[0]}); close the program that holds it, or choose another"
    )


def _fallback_notices(options: AudioOptions, got: Format) -> Iterator[str]:
    rate = format_hertz(got.sample_rate)
    if options.sample_rate and options.sample_rate != got.sample_rate:
        asked = format_hertz(options.sample_rate)
        yield f"Device {got.name!r} refuses a sample rate of {asked}: running at {rate}, with the filter redesigned"
    if got.block_size != options.block_size and not got.on_jack:
        yield f"Device {got.name!r} refuses a block size of {options.block_size}: it chooses its own"
    if options.restart_count:
        yield f"Device {got.name!r} broke off the stream: opened again at {rate}, with a longer buffer"
    if got.output_channels == 1:
        yield f"Device {got.name!r} refuses stereo: playing in mono"


class DeviceStream:
    """A PortAudio stream. Once it has opened, releasing `portaudio` is its job and no longer the caller's."""

    def __init__(self, portaudio: PortAudio, state: CallbackState, wanted: Format, options: AudioOptions) -> None:
        microphone, speaker = wanted.microphone, wanted.speaker
        self._portaudio, self._state = portaudio, state
        self._started = False
        indices = [device.index for device in (microphone, speaker) if device]
        channels = [count for count in (wanted.input_channels, wanted.output_channels) if count]
        self._stream = portaudio.open_stream(
            "duplex" if microphone and speaker else "input" if microphone else "output",
            state.callback.address,
            state.address,
            device=tuple(indices) if len(indices) > 1 else indices[0],
            channels=tuple(channels) if len(channels) > 1 else channels[0],
            samplerate=wanted.sample_rate,
            blocksize=wanted.block_size,
            dtype="float32",
            latency=_LATENCIES[min(options.restart_count, len(_LATENCIES) - 1)],
            dither_off=True,
        )
        self.recovers = wanted.on_jack
        got = replace(wanted, sample_rate=round(self._stream.samplerate), latency=float(np.sum(self._stream.latency)))
        self.format = replace(got, notices=tuple(_fallback_notices(options, got)))

    @property
    def load(self) -> float:
        return float(self._ask("cpu_load", 0.0))

    @property
    def gone(self) -> bool:
        return not self._ask("active", False)

    def start(self) -> None:
        self._started = True
        try:
            self._portaudio.call(self._stream.start)
        except Refused as error:
            raise DeviceError(f"cannot start device {self.format.name!r} ({error}); choose another") from None

    def close(self, running: bool) -> None:
        self._state.retire()
        if self.recovers and not (running if self._started else self._portaudio.jack_is_trusted):
            self._portaudio.abandon()  # closing a stream whose JACK server is dead aborts the process
        try:
            self._portaudio.call(self._stream.close, CLOSE_TIMEOUT)
            if self.recovers:
                self._portaudio.jack_is_alive()
        except DeviceError:
            _never_closed.append(self)
        self._portaudio.release()

    def _ask(self, name: str, otherwise: Any) -> Any:
        with contextlib.suppress(DeviceError):
            return self._portaudio.call(lambda: getattr(self._stream, name), CLOSE_TIMEOUT)
        return otherwise
