"""Trying the devices, measuring the room, and hearing its correction."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from rtfilter.analysis.correction import correction
from rtfilter.analysis.room import SECONDS, Measurement
from rtfilter.audio.options import AudioOptions
from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.workspace import SLOT_COUNT, Slot, Workspace
from rtfilter.spec.preset import Preset
from rtfilter.ui.commands.asking import ask_destination
from rtfilter.ui.dialogs.measurement import MeasurementDialog
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.reading import Reading
from rtfilter.ui.services.opening import KEPT
from rtfilter.ui.state import edits
from rtfilter.ui.workbench import Workbench

Result = TypeVar("Result")

_PLAIN = Preset([{"method": "gain", "gain": 0}], name="Plain")


async def _with_devices(ui: Workbench, title: str, work: Callable[[AudioOptions, threading.Event], Result]) -> Result:
    """Closing the dialog, muting or quitting stops the work, and with it any sound."""
    cancel = threading.Event()
    try:
        return await ui.wait_for(title, lambda: ui.session.sound.lend_devices(work, cancel))
    finally:
        cancel.set()


async def check_devices(ui: Workbench) -> None:
    from rtfilter.audio.checking import try_devices

    checkup = await _with_devices(ui, "Checking the devices: say something", try_devices)
    facts = [f"{name}: {finding}" for name, finding in checkup.facts()]
    await ui.ask(Reading("Device check", {"Result": checkup.verdict(), "Details": [*facts, *checkup.notes]}))


async def measure_room(ui: Workbench) -> None:
    """Once there is a measurement, it is shown first."""
    from rtfilter.formats.measurements import save_curve, save_impulse_response

    measurement, message = ui.session.sound.measurement or await _measure(ui), ""
    while measurement:
        corrected = correction(measurement.points, "Corrected")
        step, message = await ui.ask(MeasurementDialog(measurement, corrected, message)), ""
        if step == "again":
            measurement = await _measure(ui)
        elif step == "curve":
            message = await _save(ui, measurement, save_curve, "Save the curve", "room.csv")
        elif step == "impulse":
            message = await _save(ui, measurement, save_impulse_response, "Save the impulse response", "room.wav")
        else:
            if step == "correct":
                compare_correction(ui, corrected)
            return


async def _measure(ui: Workbench) -> Measurement | None:
    from rtfilter.audio import measuring

    sound = ui.session.sound
    measuring.check_measurable(sound.options)
    text = (
        f"Put the microphone where you listen, and keep quiet for {SECONDS:g} s. Two sweeps play at "
        f"{measuring.sweep_level(sound.options.volume):g} dBFS, which the volume sets. Esc or m stops them."
    )
    if not await ui.ask(Picker("Measure the room", [Choice(True, "Measure"), Choice(False, "Cancel")], text=text)):
        return None
    # Whatever was said about headphones, the microphone is now within earshot of the output.
    ui.session.warned_of_feedback = False
    sound.set(muted=sound.muted or sound.may_howl)
    sound.measurement = await _with_devices(ui, f"Measuring for {SECONDS:g} s: keep quiet", measuring.measure_room)
    return sound.measurement


async def _save(ui: Workbench, measurement: Measurement, save: Callable[..., None], title: str, name: str) -> str:
    """Returns what to tell the user."""
    try:
        if destination := await ask_destination(ui, title, name):
            save(measurement, *destination)
            return f"Saved {destination.path}"
    except RtfilterError as error:
        return str(error)
    return ""


def compare_correction(ui: Workbench, corrected: Preset) -> None:
    """The correction and the plain sound go into free slots, or with too few of those into a new workspace."""
    session, workspace = ui.session, ui.session.workspace
    free = [number for number in range(SLOT_COUNT) if number not in workspace.filled]
    places = [*[number for number, slot in workspace.filled.items() if slot.preset == _PLAIN][:1], *free]
    afresh = len(places) < 2 or workspace == edits.first_workspace(session.sample_rate)
    if afresh:
        workspace, places = Workspace.of(Slot(_PLAIN)), [0, 1]
    workspace = edits.with_slot(edits.with_slot(workspace, places[0], Slot(_PLAIN)), places[1], Slot(corrected))
    workspace = replace(workspace, active=places[1], listen="output", match_loudness=True, align_delay=True)
    session.sound.set(bypassed=False)
    kept = False
    if afresh:
        kept = session.replace_all(workspace)
    else:
        session.edit(workspace)
    slots = f"{places[1] + 1} is corrected and {places[0] + 1} is plain, equally loud"
    ui.say(f"Slot {slots}; t tests them blind. {KEPT if kept else ''}")
