"""What is heard: the source, the devices, the volume, and the ways of listening to a filter."""

from collections.abc import Awaitable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Literal, NamedTuple

from rtfilter.audio.devices.selection import Device, Wanted, list_devices
from rtfilter.audio.options import NO_DEVICE, SOURCES
from rtfilter.errors import DeviceError, RtfilterError
from rtfilter.ui.commands.asking import ask_destination
from rtfilter.ui.dialogs.path_prompt import PathPrompt
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompt import Prompt
from rtfilter.ui.workbench import Workbench

_VOLUME_STEP = 3.0  # dB
_FILE = "file"
_FEEDBACK = (
    "Wear headphones. Through loudspeakers the microphone hears its own sound and can howl, loudly. "
    "If it does, press m to mute."
)


def toggle_mute(bench: Workbench) -> None:
    bench.session.sound.set(muted=not bench.session.sound.muted)


def toggle_bypass(bench: Workbench) -> None:
    bench.session.sound.set(bypassed=not bench.session.sound.bypassed)


def step_volume(bench: Workbench, step: int) -> None:
    bench.session.sound.set(volume=bench.session.sound.options.volume + step * _VOLUME_STEP)


def toggle_listening(bench: Workbench, to: Literal["removed", "error"]) -> None:
    workspace = bench.session.workspace
    bench.session.edit(replace(workspace, listen="output" if workspace.listen == to else to))
    explain_listening(bench)


def explain_listening(bench: Workbench) -> None:
    workspace = bench.session.workspace
    if workspace.listen == "removed":
        bench.say("You hear what the filter removes: the input minus the output.")
    elif workspace.listen == "error" and workspace.slot.preset.quantization.active:
        bench.say("You hear the error alone, turned up: the quantized output minus the ideal one.")
    elif workspace.listen == "error":
        bench.say("The error is silent while nothing is quantized: press c, g or a.")


async def use_source(bench: Workbench, source: str) -> None:
    """Every way to the microphone leads through here, and so past the warning."""
    session = bench.session
    if source == "mic" and not session.warned_of_feedback:
        choices = [
            Choice("live", "Use the microphone", "I wear headphones"),
            Choice("muted", "Use it muted", "Speak, then p loops the phrase: no feedback"),
            Choice("", "Cancel", "Leave the microphone off"),
        ]
        answer = await bench.ask(Picker("Beware of feedback", choices, text=_FEEDBACK))
        if not answer:
            return
        session.warned_of_feedback = answer == "live"
        if answer == "muted":
            session.sound.set(muted=True)
    await bench.wait_for("Changing the source", lambda: session.sound.set_source(source))
    if source == "mic":
        bench.say("Say something, then press p to hear those seconds in a loop.")


async def start_on_microphone(bench: Workbench) -> None:
    sound = bench.session.sound
    try:
        await use_source(bench, "mic")
    finally:
        if sound.source != "mic" and bench.app.is_running:
            await use_source(bench, "demo")


async def choose_source(bench: Workbench) -> None:
    choices = [Choice(name, name, text.partition(";")[0]) for name, text in SOURCES.items()]
    choices += [Choice("tone", "sine at…", "A tone of your choice"), Choice(_FILE, "file…", "An audio file, in a loop")]
    source = await bench.ask(Picker("Source", choices, bench.session.sound.source))
    if source == _FILE:
        source = await bench.ask(PathPrompt("Play a file", "WAV, FLAC, AIFF, Ogg or MP3"))
    elif source == "tone":
        frequency = await bench.ask(Prompt("Sine", "Its frequency, as 440 or 3.4k", "440"))
        source = frequency and f"sine:{frequency}"
    if source:
        await use_source(bench, source)


def loop_microphone(bench: Workbench) -> Awaitable[None]:
    """From anything but the microphone, it goes to the microphone first."""
    return _loop(bench) if bench.session.sound.source == "mic" else use_source(bench, "mic")


async def _loop(bench: Workbench) -> None:
    sound = bench.session.sound
    await bench.wait_for("Looping the microphone", sound.loop_microphone)
    bench.say("The last seconds play in a loop, and the microphone is off." + " m unmutes." * sound.muted)


class _DeviceChoice(NamedTuple):
    kind: str
    device: Wanted


def _device_rows(devices: Sequence[Device], kind: str) -> Iterator[Choice[_DeviceChoice]]:
    yield Choice(_DeviceChoice(kind, None), "Default", "The system's choice")
    for device in devices:
        if device.channels(kind):
            yield Choice(_DeviceChoice(kind, device.label), device.name, device.host)
    yield Choice(_DeviceChoice(kind, NO_DEVICE), "None")


async def _ask_device(bench: Workbench) -> _DeviceChoice | None:
    try:
        devices, trouble = await bench.wait_for("Looking for devices", list_devices), ""
    except DeviceError as error:
        devices, trouble = (), str(error)
    again = Choice(_DeviceChoice("rescan", None), "Look again", "For a device that was just plugged in")
    rows: list[Choice[_DeviceChoice] | str] = ["Output", *_device_rows(devices, "output")]
    rows += ["Microphone", *_device_rows(devices, "input"), "Not listed?", again]
    current = _DeviceChoice("output", bench.session.sound.options.output_device)
    return await bench.ask(Picker("Devices", rows, current, trouble))


async def choose_device(bench: Workbench) -> None:
    sound = bench.session.sound
    while answer := await _ask_device(bench):
        microphone = answer.device if answer.kind == "input" else sound.options.input_device
        speaker = answer.device if answer.kind == "output" else sound.options.output_device
        if speaker != sound.options.output_device:
            # The warning was answered for another output, and this one may be loudspeakers.
            bench.session.warned_of_feedback = False
            sound.set(muted=sound.muted or sound.source == "mic")
        await bench.wait_for("Opening the device", partial(sound.set_devices, microphone, speaker))
        if answer.kind != "rescan":
            bench.say(f"{answer.kind.capitalize()}: {answer.device or 'default'}." + " m unmutes." * sound.muted)
            return


async def toggle_recording(bench: Workbench) -> None:
    transport = bench.session.sound.transport
    if transport is None:
        raise RtfilterError("There is no sound to record yet")
    if path := transport.status.recording:
        await bench.wait_for("Finishing the recording", transport.stop_recording)
        bench.say(f"Recorded {path}")
        return
    name = f"rtfilter-{datetime.now():%Y%m%d-%H%M%S}.wav"
    if destination := await ask_destination(bench, "Record the output", name):
        await bench.wait_for("Starting to record", lambda: transport.start_recording(*destination))
        bench.say(f"Recording; R stops. {destination.path}")
