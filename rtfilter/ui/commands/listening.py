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
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompts import PathPrompt, Prompt
from rtfilter.ui.workbench import Workbench

_VOLUME_STEP = 3.0  # dB
_FILE = "file"
_FEEDBACK = (
    "Wear headphones. Through loudspeakers the microphone hears its own sound and can howl, loudly. "
    "If it does, press m to mute."
)


def _unmute_hint(ui: Workbench) -> str:
    return " m unmutes." if ui.session.sound.muted else ""


def toggle_mute(ui: Workbench) -> None:
    ui.session.sound.set(muted=not ui.session.sound.muted)


def toggle_bypass(ui: Workbench) -> None:
    ui.session.sound.set(bypassed=not ui.session.sound.bypassed)


def step_volume(ui: Workbench, step: int) -> None:
    ui.session.sound.set(volume=ui.session.sound.options.volume + step * _VOLUME_STEP)


def toggle_listening(ui: Workbench, to: Literal["removed", "error"]) -> None:
    workspace = ui.session.workspace
    ui.session.edit(replace(workspace, listen="output" if workspace.listen == to else to))
    explain_listening(ui)


def explain_listening(ui: Workbench) -> None:
    workspace = ui.session.workspace
    if workspace.listen == "removed":
        ui.say("You hear what the filter removes: the input minus the output.")
    elif workspace.listen == "error" and workspace.slot.preset.quantization.active:
        ui.say("You hear the error alone, turned up: the quantized output minus the ideal one.")
    elif workspace.listen == "error":
        ui.say("The error is silent while nothing is quantized: press c, g or a.")


async def use_source(ui: Workbench, source: str) -> None:
    """Every way to the microphone leads through here, and so past the warning."""
    session = ui.session
    if source == "mic" and not session.warned_of_feedback:
        choices = [
            Choice("live", "Use the microphone", "I wear headphones"),
            Choice("muted", "Use it muted", "Speak, then p loops the phrase: no feedback"),
            Choice("", "Cancel", "Leave the microphone off"),
        ]
        answer = await ui.ask(Picker("Beware of feedback", choices, text=_FEEDBACK))
        if not answer:
            return
        session.warned_of_feedback = answer == "live"
        if answer == "muted":
            session.sound.set(muted=True)
    await ui.wait_for("Changing the source", lambda: session.sound.set_source(source))
    if source == "mic":
        ui.say("Say something, then press p to hear those seconds in a loop.")


async def start_on_microphone(ui: Workbench) -> None:
    sound = ui.session.sound
    try:
        await use_source(ui, "mic")
    finally:
        if sound.source != "mic" and ui.app.is_running:
            await use_source(ui, "demo")


async def choose_source(ui: Workbench) -> None:
    choices = [Choice(name, name, text.partition(";")[0]) for name, text in SOURCES.items()]
    choices += [Choice("tone", "sine at…", "A tone of your choice"), Choice(_FILE, "file…", "An audio file, in a loop")]
    source = await ui.ask(Picker("Source", choices, ui.session.sound.source))
    if source == _FILE:
        source = await ui.ask(PathPrompt("Play a file", "WAV, FLAC, AIFF, Ogg or MP3"))
    elif source == "tone":
        frequency = await ui.ask(Prompt("Sine", "Its frequency, as 440 or 3.4k", "440"))
        source = frequency and f"sine:{frequency}"
    if source:
        await use_source(ui, source)


def loop_microphone(ui: Workbench) -> Awaitable[None]:
    """From anything but the microphone, it goes to the microphone first."""
    return _loop(ui) if ui.session.sound.source == "mic" else use_source(ui, "mic")


async def _loop(ui: Workbench) -> None:
    await ui.wait_for("Looping the microphone", ui.session.sound.loop_microphone)
    ui.say("The last seconds play in a loop, and the microphone is off." + _unmute_hint(ui))


class _DeviceChoice(NamedTuple):
    kind: str
    device: Wanted


def _device_rows(devices: Sequence[Device], kind: Literal["input", "output"]) -> Iterator[Choice[_DeviceChoice]]:
    yield Choice(_DeviceChoice(kind, None), "Default", "The system's choice")
    for device in devices:
        if device.channels(kind):
            yield Choice(_DeviceChoice(kind, device.label), device.name, device.host)
    yield Choice(_DeviceChoice(kind, NO_DEVICE), "None")


async def _ask_device(ui: Workbench) -> _DeviceChoice | None:
    try:
        devices, trouble = await ui.wait_for("Looking for devices", list_devices), ""
    except DeviceError as error:
        devices, trouble = (), str(error)
    again = Choice(_DeviceChoice("rescan", None), "Look again", "For a device that was just plugged in")
    rows: list[Choice[_DeviceChoice] | str] = ["Output", *_device_rows(devices, "output")]
    rows += ["Microphone", *_device_rows(devices, "input"), "Not listed?", again]
    current = _DeviceChoice("output", ui.session.sound.options.output_device)
    return await ui.ask(Picker("Devices", rows, current, trouble))


async def choose_device(ui: Workbench) -> None:
    sound = ui.session.sound
    while answer := await _ask_device(ui):
        microphone = answer.device if answer.kind == "input" else sound.options.input_device
        speaker = answer.device if answer.kind == "output" else sound.options.output_device
        if speaker != sound.options.output_device:
            # The warning was answered for another output, and this one may be loudspeakers.
            ui.session.warned_of_feedback = False
            sound.set(muted=sound.muted or sound.source == "mic")
        await ui.wait_for("Opening the device", partial(sound.set_devices, microphone, speaker))
        if answer.kind != "rescan":
            ui.say(f"{answer.kind.capitalize()}: {answer.device or 'default'}." + _unmute_hint(ui))
            return


async def toggle_recording(ui: Workbench) -> None:
    transport = ui.session.sound.transport
    if transport is None:
        raise RtfilterError("There is no sound to record yet")
    if path := transport.status.recording:
        await ui.wait_for("Finishing the recording", transport.stop_recording)
        ui.say(f"Recorded {path}")
        return
    name = f"rtfilter-{datetime.now():%Y%m%d-%H%M%S}.wav"
    if destination := await ask_destination(ui, "Record the output", name):
        await ui.wait_for("Starting to record", lambda: transport.start_recording(*destination))
        ui.say(f"Recording; R stops. {destination.path}")
