"""What is heard: the source, the devices, the volume, and the ways of listening to a filter."""

from collections.abc import Awaitable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Literal, NamedTuple

from rtfilter.audio.devices.selection import Device, Wanted, list_devices
from rtfilter.audio.options import LINE, NO_DEVICE, SOURCES
from rtfilter.audio.sources.interference import KINDS, parse_addition
from rtfilter.errors import DeviceError, RtfilterError
from rtfilter.ui.commands.asking import ask_destination
from rtfilter.ui.commands.measuring import check_devices
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompts import PathPrompt, Prompt
from rtfilter.ui.workbench import Workbench

_VOLUME_STEP = 3.0  # dB
FEEDBACK = (
    "Wear headphones. Through loudspeakers the microphone hears its own sound and can howl, loudly. "
    "If it does, press m to mute."
)
_LINE_FEEDBACK = (
    "The line input is for a cable or a loopback device. If it is a microphone, loudspeakers can howl, and only m "
    "stops that."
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


async def _accepts_feedback(ui: Workbench, source: str) -> bool:
    """Warn of feedback, and mute if that is the answer; False if the source is not wanted after all."""
    if source == LINE:
        choices = [
            Choice("line", "Use the line input", "It cannot hear the output"),
            Choice("muted", "Use it muted", "Watch the input meter first"),
            Choice("", "Cancel", "Leave the input off"),
        ]
    else:
        choices = [
            Choice("live", "Use the microphone", "I wear headphones"),
            Choice("muted", "Use it muted", "Speak, then p loops the phrase: no feedback"),
            Choice("", "Cancel", "Leave the microphone off"),
        ]
    answer = await ui.ask(Picker("Beware of feedback", choices, text=_LINE_FEEDBACK if source == LINE else FEEDBACK))
    ui.session.warned_of_feedback = answer == "live"
    if answer == "muted":
        ui.session.sound.set(muted=True)
    return bool(answer)


async def use_source(ui: Workbench, source: str) -> None:
    """Every way to the microphone leads through here, and so past the warning."""
    session = ui.session
    if source in ("mic", LINE) and not session.warned_of_feedback and not await _accepts_feedback(ui, source):
        return
    await ui.wait_for("Changing the source", lambda: session.sound.set_source(source))
    if source == "mic":
        ui.say("Say something, then press p to hear those seconds in a loop.")


async def start_on_microphone(ui: Workbench, source: str = "mic") -> None:
    sound = ui.session.sound
    try:
        await use_source(ui, source)
    finally:
        if sound.source != source and ui.app.is_running:
            await use_source(ui, "demo")


class _SourceChoice(NamedTuple):
    action: Literal["play", "tone", "file", "add", "remove"]
    name: str = ""


def _source_rows(added: Sequence[str]) -> Iterator[Choice[_SourceChoice] | str]:
    """What has been added comes first, so that it is seen without scrolling."""
    kinds = [parse_addition(text).kind for text in added]
    for text, kind in zip(added, kinds, strict=True):
        # Its frequency may be what a lab asks the student to find.
        yield Choice(
            _SourceChoice("remove", text), f"remove {kind}", text if kinds.count(kind) > 1 else "It is mixed in"
        )
    for name, description in SOURCES.items():
        yield Choice(_SourceChoice("play", name), name, description.partition(";")[0])
    yield Choice(_SourceChoice("tone"), "sine at…", "A tone of your choice")
    yield Choice(_SourceChoice("file"), "file…", "An audio file, in a loop")
    yield "Something to filter out"
    for name, each in KINDS.items():
        yield Choice(_SourceChoice("add", name), f"add {name}…", each.summary.capitalize())


async def choose_source(ui: Workbench) -> None:
    sound = ui.session.sound
    added = list(sound.options.add)
    match await ui.ask(Picker("Source", list(_source_rows(added)), _SourceChoice("play", sound.source))):
        case ("play", name):
            await use_source(ui, name)
        case ("tone", _):
            if frequency := await ui.ask(Prompt("Sine", "Its frequency, as 440 or 3.4k", "440")):
                await use_source(ui, f"sine:{frequency}")
        case ("file", _):
            if path := await ui.ask(PathPrompt("Play a file", "WAV, FLAC, MP3 or another audio file")):
                await use_source(ui, path)
        case ("add", name):
            usual = f"{KINDS[name].frequency:g} @ {KINDS[name].level:g}"
            if answer := await ui.ask(Prompt(f"Add {name}", "Its frequency, and after @ its level in dBFS", usual)):
                text = name + ("" if answer.startswith("@") else ":") + answer
                await ui.wait_for(f"Adding {name}", lambda: sound.set_additions([*added, parse_addition(text)]))
                ui.say(f"The {name} is mixed in before the filter; s removes it.")
        case ("remove", text):
            added.remove(text)
            await ui.wait_for("Removing it", lambda: sound.set_additions(added))


def loop_microphone(ui: Workbench) -> Awaitable[None]:
    """From anything but the microphone, it goes to the microphone first."""
    return _loop(ui) if ui.session.sound.source == "mic" else use_source(ui, "mic")


async def _loop(ui: Workbench) -> None:
    await ui.wait_for("Looping the microphone", ui.session.sound.loop_microphone)
    ui.say("The last seconds play in a loop, and the microphone is off." + _unmute_hint(ui))


class _DeviceChoice(NamedTuple):
    kind: str
    device: Wanted = None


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
    options = ui.session.sound.options
    rows: list[Choice[_DeviceChoice] | str] = [
        "Output",
        *_device_rows(devices, "output"),
        "Microphone",
        *_device_rows(devices, "input"),
        Choice(_DeviceChoice("channel"), f"Channel {options.input_channel}…", "Which of its inputs is taken"),
        "Trouble?",
        Choice(_DeviceChoice("rescan"), "Look again", "For a device that was just plugged in"),
        Choice(_DeviceChoice("check"), "Check", "Try the devices in silence, and find what is wrong"),
    ]
    return await ui.ask(Picker("Devices", rows, _DeviceChoice("output", options.output_device), trouble))


async def choose_device(ui: Workbench) -> None:
    sound = ui.session.sound
    while (answer := await _ask_device(ui)) and answer.kind == "rescan":
        await _use_devices(ui, sound.options.input_device, sound.options.output_device)
    if answer is None:
        return
    if answer.kind == "check":
        await check_devices(ui)
    elif answer.kind == "channel":
        question = Prompt("Input channel", "From 1. For line, the left of the two", str(sound.options.input_channel))
        if channel := await ui.ask(question):
            await ui.wait_for("Opening the device", lambda: sound.set_input_channel(channel))
            ui.say(f"Input: channel {sound.options.input_channel}.")
    else:
        microphone = answer.device if answer.kind == "input" else sound.options.input_device
        await _use_devices(ui, microphone, answer.device if answer.kind == "output" else sound.options.output_device)
        ui.say(f"{answer.kind.capitalize()}: {answer.device or 'default'}." + _unmute_hint(ui))


async def _use_devices(ui: Workbench, microphone: Wanted, speaker: Wanted) -> None:
    sound = ui.session.sound
    if speaker != sound.options.output_device:
        # The warning was answered for another output, and this one may be loudspeakers.
        ui.session.warned_of_feedback = False
        sound.set(muted=sound.muted or sound.may_howl)
    await ui.wait_for("Opening the device", partial(sound.set_devices, microphone, speaker))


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
