"""The audio devices, and which of them a name or an index means."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rtfilter.audio.devices.portaudio import JACK, MME, WASAPI, NoPortAudio, PortAudio
from rtfilter.audio.devices.waiting import uninterrupted
from rtfilter.audio.options import LINE, MICROPHONE, NO_DEVICE, AudioOptions, parse_source
from rtfilter.errors import DeviceError, RtfilterError

Direction = Literal["input", "output"]
Wanted = int | str | None  # a device as the user gives it: an index, part of a name, or None for the default

_MME_NAME_LENGTH = 31  # it cuts longer names short


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    host: str
    inputs: int
    outputs: int
    sample_rate: float
    default_input: bool = False  # of its host API
    default_output: bool = False
    default_host: bool = False

    @property
    def label(self) -> str:
        """What finds this device again after the list has changed."""
        return f"{self.name}, {self.host}"

    def channels(self, direction: Direction) -> int:
        return self.inputs if direction == "input" else self.outputs


class NoSuchDevice(RtfilterError):
    """A name or an index that matches no device."""


def query_devices(portaudio: PortAudio) -> tuple[Device, ...]:
    devices, hosts, default_host = portaudio.query()
    usual = hosts[default_host]["default_output_device"] if hosts else -1
    if usual >= 0 and devices[usual]["name"] == "jack":  # ALSA's bridge to a server that is better reached directly
        default_host = next((index for index, host in enumerate(hosts) if host["name"] == JACK), default_host)
    if hosts and hosts[default_host]["name"] == MME:  # which takes about 180 ms for the round trip
        playing = (index for index, host in enumerate(hosts) if host["default_output_device"] >= 0)
        default_host = next((index for index in playing if hosts[index]["name"] == WASAPI), default_host)
    return tuple(
        Device(
            index=index,
            name=device["name"],
            host=hosts[device["hostapi"]]["name"],
            inputs=device["max_input_channels"],
            outputs=device["max_output_channels"],
            sample_rate=device["default_samplerate"],
            default_input=index == hosts[device["hostapi"]]["default_input_device"],
            default_output=index == hosts[device["hostapi"]]["default_output_device"],
            default_host=device["hostapi"] == default_host,
        )
        for index, device in enumerate(devices)
    )


def list_devices() -> tuple[Device, ...]:
    """Every audio device. While a stream is open, the list stays as it was when the stream was opened."""

    def query() -> tuple[Device, ...]:
        portaudio = PortAudio.acquire()
        try:
            return query_devices(portaudio)
        finally:
            portaudio.release()

    return uninterrupted(query)


def check_devices(options: AudioOptions) -> None:
    """Refuse a device that is not there, or an input channel that it lacks, without opening anything."""
    wanted_input = options.input_device
    if wanted_input is None and parse_source(options.source)[0] not in (MICROPHONE, LINE):
        wanted_input = NO_DEVICE
    if not all(wanted is None or is_none(wanted) for wanted in (wanted_input, options.output_device)):
        with contextlib.suppress(NoPortAudio):  # then the silent clock plays, and says why
            check_input_channel(choose(list_devices(), wanted_input, options.output_device)[0], options.input_channel)


def check_input_channel(microphone: Device | None, channel: int) -> None:
    if microphone and channel > microphone.inputs:
        inputs = "only one input" if microphone.inputs == 1 else f"inputs 1 to {microphone.inputs}"
        raise RtfilterError(f"there is no input channel {channel}: device {microphone.name!r} has {inputs}")


def is_none(wanted: Wanted) -> bool:
    return isinstance(wanted, str) and wanted.strip().lower() == NO_DEVICE


def is_index(wanted: Wanted) -> bool:
    return isinstance(wanted, int) or (isinstance(wanted, str) and wanted.strip().isdecimal())


def matching(devices: Sequence[Device], wanted: Wanted, direction: Direction) -> list[Device]:
    """The devices that `wanted` may mean, the likeliest first. Hardware is listed once for each host API."""
    able = [device for device in devices if device.channels(direction)]
    able.sort(key=lambda device: (not device.default_host, not getattr(device, f"default_{direction}")))
    if wanted is None:
        return able
    text = str(wanted).strip().casefold()
    if is_index(wanted):
        found = [device for device in able if str(device.index) == text]
    else:
        found = [device for device in able if _is_named(device, text)]
        found = found or [device for device in able if text in device.name.casefold()]
        found = found or [device for device in able if _without_card(text) in _without_card(device.label.casefold())]
    if not found:
        cure = f"choose from {_names(able)}" if able else "there is none; connect one, or use 'none'"
        raise NoSuchDevice(f"no {direction} device matches {wanted!r}; {cure} (see `rtfilter devices`)")
    if sum(device.host == found[0].host for device in found) > 1 and len({device.name for device in found}) > 1:
        cure = "give its index or more of its name"
        raise RtfilterError(f"{direction} device {wanted!r} could be {_names(found)}; {cure}")
    return found


def choose(
    devices: Sequence[Device], wanted_input: Wanted, wanted_output: Wanted
) -> tuple[Device | None, Device | None]:
    """An input and an output on one host API if possible. Either is None if it is 'none', or if there is no device."""
    outputs = [] if is_none(wanted_output) else matching(devices, wanted_output, "output")
    inputs = [] if is_none(wanted_input) else matching(devices, wanted_input, "input")
    if not outputs:
        return (inputs[0] if inputs and wanted_input is not None else None), None
    if is_none(wanted_input):
        return None, outputs[0]
    if not inputs:
        raise DeviceError("there is no microphone; connect one, or choose another source")
    if wanted_input is None and wanted_output is not None and outputs[0].inputs:
        return outputs[0], outputs[0]
    pairs = [(microphone, speaker) for speaker in outputs for microphone in inputs if microphone.host == speaker.host]
    return pairs[0] if pairs else (inputs[0], outputs[0])


def _is_named(device: Device, text: str) -> bool:
    """Whether `text` is its label or its name, though MME may have cut either name short."""
    name = device.name.casefold()
    was_cut = device.host == MME and len(name) == _MME_NAME_LENGTH
    if was_cut and text.startswith(name) and ", windows " not in text:  # the other hosts' labels end so
        return True
    return text in (name, name[:_MME_NAME_LENGTH].strip(), device.label.casefold())


def _without_card(name: str) -> str:
    """ALSA puts the card's number into a name, and it can change when the card is plugged in again."""
    return re.sub(r"\(hw:\d+,", "(hw:", name)


def _names(devices: Sequence[Device]) -> str:
    shown = ", ".join(f"{device.index} ({device.name})" for device in devices[:6])
    return shown + (", …" if len(devices) > 6 else "")
