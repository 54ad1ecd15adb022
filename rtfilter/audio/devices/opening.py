"""Opening the chosen devices: one stream or two, each in the nearest format that it accepts, or the silent clock."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from rtfilter.audio.devices.alsa_plug_in import underruns_unreported
from rtfilter.audio.devices.device_stream import DeviceStream
from rtfilter.audio.devices.pactl import listed, sample_rate, server_info
from rtfilter.audio.devices.portaudio import JACK, NoPortAudio, PortAudio, Refused
from rtfilter.audio.devices.selection import Device, check_input_channel, choose, is_none, query_devices
from rtfilter.audio.devices.silent_clock import SilentClock
from rtfilter.audio.devices.sound_server import is_served, server_device
from rtfilter.audio.devices.stream import Format, Stream
from rtfilter.audio.options import NO_DEVICE, AudioOptions
from rtfilter.audio.realtime.input_ring import InputRing
from rtfilter.audio.realtime.state import CHANNELS, CallbackState
from rtfilter.audio.sources.catalogue import Source
from rtfilter.errors import DeviceError
from rtfilter.spec.units import format_hertz

_COMMON_RATES = (48_000, 44_100, 96_000, 32_000, 16_000, 8_000)
_ANY_BLOCK_SIZE = 0
_LATENCIES: tuple[str | float, ...] = ("low", "high", 0.1)  # the device's two suggestions, then seconds
_SILENT = "No sound, running on the silent clock"


def open_streams(
    state: CallbackState, options: AudioOptions, source: Source, default_rate: float
) -> tuple[Format, list[Stream]]:
    """The streams, not yet started; of two, the input's is first. `default_rate` is for the silent clock."""
    wanted_input = options.input_device if source.inputs else NO_DEVICE
    from_server = takes_system_sound(options, source)

    def silent(*notices: str) -> tuple[Format, list[Stream]]:
        rate = options.sample_rate or default_rate
        format = Format(None, None, rate, options.block_size, 0, CHANNELS, notices=notices)
        return format, [SilentClock(state, format)]

    if is_none(options.output_device) and ((wanted_input is None and not from_server) or is_none(wanted_input)):
        return silent()
    try:
        portaudio = PortAudio.acquire()
    except NoPortAudio as error:
        return silent(f"{_SILENT}: {error}")
    try:
        devices = query_devices(portaudio)
        if from_server:
            server = server_device(devices)
            wanted_output = server.index if options.output_device is None else options.output_device
            microphone, speaker = choose(devices, server.index, wanted_output)
        else:
            microphone, speaker = choose(devices, wanted_input, options.output_device)
        if not (microphone or speaker):
            return silent(f"{_SILENT}: no audio device was found; connect one or start a sound server")
        check_input_channel(microphone, taken_channels(options, source)[0] + 1)
        if speaker and is_served(speaker):
            speaker = _at_server_rate(speaker)
            microphone = speaker if microphone and microphone.index == speaker.index else microphone
        format, streams = _Opener(portaudio, state, options, source).open(microphone, speaker)
        return replace(format, notices=tuple(_fallback_notices(options, source, format))), streams
    finally:
        portaudio.release()


def takes_system_sound(options: AudioOptions, source: Source) -> bool:
    """Whether other programs' sound is diverted. It is not while the input device is "none"."""
    return source.is_system and not is_none(options.input_device)


def taken_channels(options: AudioOptions, source: Source, channels: int | None = None) -> tuple[int, int]:
    """The input channels that become left and right, counted from 0, in a stream that has so many."""
    left = 0 if source.is_system else options.input_channel - 1
    return left, left + 1 if source.inputs > 1 and channels != left + 1 else left


def _at_server_rate(speaker: Device) -> Device:
    """The device with the rate of the server's output. ALSA's plug-in lists 44.1 kHz whatever that is."""
    with contextlib.suppress(DeviceError):
        name = os.environ.get("PULSE_SINK") or server_info().get("Default Sink")
        for sink in listed("sinks"):
            if sink.get("Name") == name:
                return replace(speaker, sample_rate=sample_rate(sink) or speaker.sample_rate)
    return speaker


class _Opener:
    def __init__(self, portaudio: PortAudio, state: CallbackState, options: AudioOptions, source: Source) -> None:
        self._portaudio, self._state, self._options, self._source = portaudio, state, options, source

    def open(self, microphone: Device | None, speaker: Device | None) -> tuple[Format, list[Stream]]:
        if microphone and speaker and not self._can_share(microphone, speaker):
            return self._open_two(microphone, speaker)
        try:
            stream = self._open_nearest(self._state, microphone, speaker, self._rates(speaker or microphone))
        except Refused:
            if not (microphone and speaker) or speaker.host == JACK:
                raise
            return self._open_two(microphone, speaker)  # the two directions of one device may have no rate in common
        return stream.format, [stream]

    def _can_share(self, microphone: Device, speaker: Device) -> bool:
        """Whether one duplex stream can serve."""
        # The virtual output that other programs play to runs on the system's timer, and not on the sound card's.
        one_device = microphone == speaker and not self._options.two_streams and not self._source.is_system
        return one_device or microphone.host == speaker.host == JACK

    def _open_two(self, microphone: Device, speaker: Device) -> tuple[Format, list[Stream]]:
        playing = self._open_nearest(self._state, None, speaker, self._rates(speaker))
        # The rate that is listed for a sound server means nothing, and it converts to any.
        rates = [playing.format.sample_rate] if is_served(microphone) else []
        rates += [microphone.sample_rate, playing.format.sample_rate, *_COMMON_RATES]
        try:
            capturing = self._open_nearest(self._state.input, microphone, None, rates)
        except BaseException:
            playing.close(running=False)
            raise
        got = capturing.format
        format = replace(
            playing.format,
            microphone=microphone,
            input_channels=got.input_channels,
            input_rate=got.input_rate,
            input_latency=got.input_latency,
            two_streams=True,
        )
        return format, [capturing, playing]

    def _rates(self, device: Device | None) -> list[float]:
        rates = [rate for rate in (self._options.sample_rate, device and device.sample_rate, *_COMMON_RATES) if rate]
        if self._options.other_rate:
            # A sound server takes any rate, and may hide its own.
            rates.insert(0, next(rate for rate in _COMMON_RATES if rate != rates[0]))
        return rates

    def _input_counts(self, microphone: Device) -> tuple[int, ...]:
        needed = min(taken_channels(self._options, self._source)[1] + 1, microphone.inputs)
        # Asked for one channel, ALSA's plug-ins and WASAPI mix two down, so channels are opened in pairs.
        paired = needed if microphone.host == JACK else min(needed + needed % 2, microphone.inputs)
        return paired, needed, microphone.inputs

    def _candidates(
        self, microphone: Device | None, speaker: Device | None, rates: Iterable[float]
    ) -> Iterator[Format]:
        inputs = self._input_counts(microphone) if microphone else (0,)
        outputs = (min(CHANNELS, speaker.outputs), speaker.outputs, 1) if speaker else (0,)
        choices = (rates, (self._options.block_size, _ANY_BLOCK_SIZE), inputs, outputs)
        for rate, block_size, input_channels, output_channels in product(*map(dict.fromkeys, choices)):
            format = Format(microphone, speaker, rate, int(block_size), int(input_channels), int(output_channels))
            # A JACK server sets the block size. Asking for one, even the same, makes PortAudio add a block of delay.
            yield replace(format, block_size=_ANY_BLOCK_SIZE) if format.on_jack else format

    def _open_nearest(
        self,
        state: CallbackState | InputRing,
        microphone: Device | None,
        speaker: Device | None,
        rates: Iterable[float],
    ) -> DeviceStream:
        latency, refusals = _LATENCIES[min(self._options.restart_count, len(_LATENCIES) - 1)], []
        served = next((device.name for device in (speaker, microphone) if device and is_served(device)), None)
        for candidate in self._candidates(microphone, speaker, rates):
            try:
                with underruns_unreported(served) if served else contextlib.nullcontext():
                    return DeviceStream(self._portaudio, state, candidate, latency)
            except Refused as error:
                refusals.append(error)
        if candidate.on_jack:  # it takes its own format as long as it lives
            self._portaudio.distrust_jack()
        raise Refused(
            f"cannot open device {candidate.name!r} ({refusals[0]}); close the program that holds it, or choose another"
        )


def _fallback_notices(options: AudioOptions, source: Source, got: Format) -> Iterator[str]:
    device = got.speaker or got.microphone
    assert device
    name, rate = device.name if got.two_streams else got.name, format_hertz(got.sample_rate)
    if options.sample_rate and options.sample_rate != got.sample_rate:
        asked = format_hertz(options.sample_rate)
        yield f"Device {name!r} refuses a sample rate of {asked}: running at {rate}, with the filter redesigned"
    if got.block_size != options.block_size and device.host != JACK:
        yield f"Device {name!r} refuses a block size of {options.block_size}: it chooses its own"
    if options.restart_count:
        yield f"Device {got.name!r} broke off the stream: opened again at {rate}, with a longer buffer"
    if got.output_channels == 1:
        yield f"Device {name!r} refuses stereo: playing in mono"
    left, right = taken_channels(options, source, got.input_channels)
    if got.microphone and source.inputs > 1 and left == right:
        yield f"Device {got.microphone.name!r} has no input {left + 2}: input {left + 1} plays on both sides"
