"""Trying the devices for a few seconds, in silence, and saying what is wrong with them."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from threading import Event
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.naming import counted
from rtfilter.audio.capturing import Capture, play_and_capture
from rtfilter.audio.devices.selection import is_none, list_devices
from rtfilter.audio.devices.sound_server import hears_own_output
from rtfilter.audio.options import NO_DEVICE, AudioOptions
from rtfilter.audio.status import PERMISSION
from rtfilter.errors import DeviceError
from rtfilter.spec.units import format_hertz

SECONDS = 3
_SILENT = -80.0  # dBFS of peak; the hiss of a working microphone in a quiet room is above it
_FULL_SCALE = 0.99
_ECHO = 0.1  # seconds of latency from which a speaker is put off by their own voice
_LOWEST_FULL_RATE = 32_000


class Fault(NamedTuple):
    kind: str  # a word for programs
    problem: str
    cure: str


@dataclass(frozen=True)
class Checkup:
    """What the devices did. A figure is None if it could not be had, and a level also for exact zeros."""

    output_device: str | None = None
    input_device: str | None = None
    host: str | None = None  # the output's
    input_host: str | None = None
    sample_rate: float | None = None
    input_rate: float | None = None
    input_channel: int | None = None
    block_size: int | None = None
    latency: float | None = None  # seconds
    input_level: float | None = None  # dBFS, RMS
    input_peak: float | None = None  # dBFS
    silent: bool = False
    clipping: bool = False
    dropouts: int | None = None
    load: float | None = None
    faults: tuple[Fault, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def opened(self) -> bool:
        return self.sample_rate is not None

    def facts(self) -> Iterator[tuple[str, str]]:
        """Each finding in words, after its name."""
        if self.sample_rate is None:
            return
        output = f"{self.output_device} (host {self.host})" if self.output_device else "none"
        yield "Output", f"{output}, at a sample rate of {format_hertz(self.sample_rate)}"
        if self.input_rate:
            place = f"{self.input_device} (host {self.input_host}), channel {self.input_channel}"
            yield "Input", f"{place}, at {format_hertz(self.input_rate)}"
            if self.input_level is None:
                yield "Input level", "exact zeros"
            else:
                yield "Input level", f"{self.input_level:z.0f} dBFS, with peaks of {self.input_peak:z.0f} dBFS"
        if self.latency:
            way = "from input to output" if self.input_rate and self.output_device else "one way"
            yield "Latency", f"{1000 * self.latency:.1f} ms {way}"
        yield "Dropouts", f"{self.dropouts} in {SECONDS} s"

    def verdict(self) -> list[str]:
        """Each fault with its cure, or that there is none."""
        return [f"{fault.problem}. {fault.cure}." for fault in self.faults] or ["No fault was found."]


def try_devices(options: AudioOptions, cancel: Event | None = None) -> Checkup:
    """Open the devices, play zeros and listen. A device that fails is a fault in the result, not an error."""
    faults = []
    try:
        if not (is_none(options.input_device) and is_none(options.output_device)):
            devices = list_devices()
            if not devices:
                raise DeviceError("no audio device was found; connect one or start a sound server")
            if options.output_device is None and not any(device.outputs for device in devices):
                faults.append(Fault("no-output", "There is no output device", "Connect loudspeakers or headphones"))
            if options.input_device is None and not any(device.inputs for device in devices):
                faults.append(Fault("no-input", "There is no microphone", "Connect one, or use --source voice"))
                options = replace(options, input_device=NO_DEVICE)
        checkup = examine(play_and_capture(options, lambda rate: np.zeros(round(SECONDS * rate)), cancel), options)
    except DeviceError as error:
        problem, _, cure = str(error).partition("; ")
        checkup = Checkup(faults=(Fault("device", _capitalized(problem), _capitalized(cure or "choose another")),))
    return replace(checkup, faults=(*faults, *checkup.faults))


def examine(capture: Capture, options: AudioOptions) -> Checkup:
    microphone, speaker = capture.format.microphone, capture.format.speaker
    checkup = Checkup(
        output_device=speaker.name if speaker else None,
        host=speaker.host if speaker else None,
        sample_rate=capture.format.sample_rate,
        block_size=capture.block_size,
        latency=capture.latency,
        dropouts=capture.dropouts,
        load=capture.load,
        notes=capture.format.notices,
    )
    if microphone:
        samples = np.nan_to_num(capture.samples.astype(float), posinf=1, neginf=-1)
        varying = samples - samples.mean()  # a dead input may rest at an offset
        peak = _decibels(float(np.abs(varying).max()))
        checkup = replace(
            checkup,
            input_device=microphone.name,
            input_host=microphone.host,
            input_rate=capture.sample_rate,
            input_channel=options.input_channel,
            input_level=_decibels(float(varying.std())),
            input_peak=peak,
            silent=peak is None or peak < _SILENT,
            clipping=bool(np.count_nonzero(np.abs(samples) >= _FULL_SCALE) > 2),
        )
    return replace(checkup, faults=tuple(_faults(checkup, hears_own_output(microphone, speaker))))


def _faults(checkup: Checkup, monitor: bool) -> Iterator[Fault]:
    if monitor:
        problem = "The input is the output's own monitor, not a microphone"
        yield Fault("monitor", problem, "Connect a microphone, and make it the default in the sound settings")
    elif checkup.silent:
        allow = PERMISSION.get(sys.platform, "see that this program may use it")
        cure = f"Unmute it and turn its gain up, try another --input-device or --input-channel, and {allow}"
        yield Fault("silent", "The microphone is silent", cure)
    if checkup.clipping:
        yield Fault("clipping", "The microphone is clipping", "Turn its gain down, or move it further away")
    if checkup.dropouts:
        cure = "Close busy programs, or raise --block-size (on JACK, the server's period)"
        yield Fault("dropouts", f"The sound broke up, with {counted(checkup.dropouts, 'dropout')}", cure)
    if checkup.input_rate and checkup.output_device and (checkup.latency or 0) > _ECHO:
        cure = "Lower --block-size, use wired devices, or choose those of another host (see `rtfilter devices`)"
        yield Fault("latency", "The latency is so long that a voice comes back as an echo", cure)
    if checkup.input_rate and checkup.input_rate < _LOWEST_FULL_RATE:
        problem = f"The microphone hears nothing above {format_hertz(checkup.input_rate / 2)}"
        yield Fault("rate", problem, "That will do for speech; for more, use a wired one or a higher --sample-rate")


def _decibels(amplitude: float) -> float | None:
    return round(20 * math.log10(amplitude), 1) if amplitude > 1e-12 else None


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
