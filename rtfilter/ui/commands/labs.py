"""Opening a lab, going through its steps, and getting the student's voice into it."""

import time

from rtfilter.audio.devices.selection import choose, list_devices
from rtfilter.audio.options import MICROPHONE, AudioOptions, parse_source
from rtfilter.errors import Cancelled, RtfilterError
from rtfilter.formats.presets.labs import list_labs, load_lab
from rtfilter.formats.presets.steps import LabStep, changes_between
from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec.words import find_word
from rtfilter.ui.commands import listening
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompts import PathPrompt
from rtfilter.ui.plots.panel import VIEWS
from rtfilter.ui.services.opening import KEPT, lab_settings
from rtfilter.ui.workbench import Workbench

_ANY_FILE = "\0file"  # no path can be this
_VOICE, _LOOP = "voice", "loop"
_RECORDING_SECONDS = 4.0


def open_workspace(ui: Workbench, workspace: Workspace) -> None:
    ui.say(KEPT if ui.session.replace_all(workspace) else "")
    ui.form.move_to_start()
    ui.shows_notes = True
    ui.session.sound.set(bypassed=False)
    ui.session.stand_ins.clear()
    _show_views(ui, workspace.lab_step)


async def open_lab(ui: Workbench) -> None:
    entries = await ui.wait_for("Reading the labs", list_labs)
    rows = [Choice(str(entry.path), entry.key, entry.description) for entry in entries]
    path = await ui.ask(Picker("Labs", [*rows, Choice(_ANY_FILE, "A file…", "A lab of your own")]))
    if path == _ANY_FILE:
        path = await ui.ask(PathPrompt("Open a lab", "A lab's TOML file"))
    if not path:
        return
    lab = await ui.wait_for("Opening", lambda: load_lab(path))
    settings = lab_settings(lab)
    open_workspace(ui, lab.workspace)
    ui.plots.set_views(settings)
    if lab.add:
        ui.session.set_additions(lab.add)
    if settings.source:
        await (_use_source if lab.workspace.steps else listening.use_source)(ui, settings.source)


async def go_to_step(ui: Workbench, step: int) -> None:
    """One step forward or back. The slots stay as the student has left them."""
    session, workspace = ui.session, ui.session.workspace
    steps, index = workspace.steps, workspace.step + step
    if not steps:
        raise RtfilterError("Only a lab has steps, and not every one: l opens a lab")
    ui.shows_notes = True
    if index not in range(len(steps)):
        ui.say("This is the first step." if step < 0 else "This is the last step. l opens another lab.")
        return
    changes = changes_between(steps, workspace.step, index)
    session.navigate(workspace.at_step(index).showing(changes))
    session.sound.set(bypassed=False)
    if session.workspace.active != workspace.active:
        ui.update()
        ui.form.move_to_start()
    _show_views(ui, changes)
    if changes.add is not None:
        session.set_additions(changes.add)
    # What plays in place of the microphone or of the lab's first source, by the student's choice, goes on doing so.
    left, wanted = workspace.lab_step.source, session.workspace.lab_step.source
    if left in (MICROPHONE, steps[0].source):
        session.stand_ins[left] = session.sound.source
    source = session.stand_ins.get(wanted, wanted)
    if source and source != session.sound.source and (changes.source or wanted != left):
        await _use_source(ui, MICROPHONE if source == _LOOP else source)


def _show_views(ui: Workbench, step: LabStep) -> None:
    for panel, name in ((ui.plots.upper, step.view), (ui.plots.lower, step.lower_view)):
        if view := find_word(name, VIEWS):
            panel.view, ui.plots.comparison = view, None


async def _use_source(ui: Workbench, source: str) -> None:
    kind, frequency, path = parse_source(source)
    if kind != MICROPHONE:
        await listening.use_source(ui, source if frequency or path else kind)
    elif ui.session.sound.source not in (MICROPHONE, _LOOP):
        await _use_own_voice(ui)


async def start_on_microphone(ui: Workbench, source: str = MICROPHONE) -> None:
    """For a start that waits for the warning about feedback."""
    if ui.session.workspace.steps and source == MICROPHONE:
        await _use_own_voice(ui)
    else:
        await listening.start_on_microphone(ui, source)


def _has_microphone(options: AudioOptions) -> bool:
    try:
        return choose(list_devices(), options.input_device, options.output_device)[0] is not None
    except RtfilterError:
        return False


async def _use_own_voice(ui: Workbench) -> None:
    """The microphone, live or in a loop. The synthesised voice stands in if that is declined or cannot be had."""
    sound, muted, reason = ui.session.sound, ui.session.sound.muted, ""
    try:
        await ui.wait_for("Starting the sound", ui.session.sound_started.wait)
        if await ui.wait_for("Looking for a microphone", lambda: _has_microphone(sound.options)):
            if await _offer_microphone(ui):
                return
        else:
            reason = "There is no microphone. "
    except Cancelled:
        pass
    except RtfilterError as error:
        reason = f"The microphone cannot be used: {error}. "
    await listening.use_source(ui, _VOICE)
    sound.set(muted=muted)
    ui.say(f"{reason}A synthesised voice stands in for yours; s changes the source.")


async def _offer_microphone(ui: Workbench) -> bool:
    """Returns False if the student would rather not."""
    session, sound, muted = ui.session, ui.session.sound, ui.session.sound.muted
    choices = [
        Choice(MICROPHONE, "Use the microphone", "I wear headphones"),
        Choice(_LOOP, "Record and loop", f"No headphones: speak for {_RECORDING_SECONDS:g} s, then listen"),
        Choice(_VOICE, "Use a synthesised voice", "Leave the microphone off"),
    ]
    warning = Picker("Beware of feedback", choices, text=listening.FEEDBACK)
    answer = MICROPHONE if session.warned_of_feedback else await ui.ask(warning)
    if answer == MICROPHONE:
        session.warned_of_feedback = True
        await listening.use_source(ui, MICROPHONE)
    elif answer == _LOOP:
        sound.set(muted=True)
        await ui.wait_for("Opening the microphone", lambda: sound.set_source(MICROPHONE))
        await ui.wait_for("Speak now", lambda: time.sleep(_RECORDING_SECONDS), doing="Recording")
        await ui.wait_for("Looping the microphone", sound.loop_microphone)
        sound.set(muted=muted)
        ui.say("Your voice plays in a loop, and the microphone is off. p records again.")
    return answer in (MICROPHONE, _LOOP)
