"""The form, the chain of filters, and undo."""

from collections.abc import Awaitable, Callable
from typing import Any

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec.methods import METHODS
from rtfilter.ui.commands import listening
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.state import edits, roots
from rtfilter.ui.state.assign import CONVERTED_KEYS, assigned, converted
from rtfilter.ui.state.fields import Field, channel_field, value_text
from rtfilter.ui.state.values import nudged, typed
from rtfilter.ui.widgets.value_editor import settled_text
from rtfilter.ui.workbench import Workbench

Edit = Callable[[Workspace], Workspace]

_FAMILIES = {"iir": "IIR", "fir": "FIR", "other": ""}
_LEVEL_KEYS = (*roots.ROOT_KEYS, "gain", "normalize")


def guarded(ui: Workbench, workspace: Workspace) -> Workspace:
    """The edited workspace, turned down if a change to its poles or zeros would have made it loud."""
    session, new = ui.session, workspace.slot.spec
    old, playing = session.workspace.slot.spec, session.designer.playing
    if METHODS[new.method].given_by != "roots" or all(getattr(old, key) == getattr(new, key) for key in _LEVEL_KEYS):
        return workspace
    loudest = roots.loudest_peak(workspace.slot, playing and playing.design)
    held = roots.held_down(old, new, loudest, session.sample_rate)
    if held != new:
        ui.say(f"Gain is now {held.gain:g} dB{', with Normalize on' * held.normalize}, so that it does not get loud.")
    return edits.with_spec(workspace, held)


def _set(ui: Workbench, field: Field, value: Any, nudge: bool = False) -> bool:
    """Give the field a value. Returns False if it was refused, and the form then says why."""
    session = ui.session
    run = (field.name, session.workspace.active) if nudge else None
    try:
        if field.key.name in CONVERTED_KEYS:
            # From where the run began, so that passing through a plainer method on the way loses nothing.
            start = session.history.before(run)
            designed = session.edited_filter if start is session.workspace else session.run_design
            best, *fallbacks = converted(start, field.key.name, value or field.value, session.sample_rate, designed)
            session.edit(best, run, fallbacks)
        else:
            workspace = assigned(session.workspace, field, value, session.sample_rate, push=nudge)
            asks_for_level = field.key.name == "gain" and value is not None
            session.edit(workspace if asks_for_level else guarded(ui, workspace), run)
    except SpecError as error:
        ui.form.refuse(error)
        return False
    if field.key.name == "listen":
        listening.explain_listening(ui)
    return True


def nudge(ui: Workbench, step: int, fine: bool = False) -> None:
    session, field = ui.session, ui.form.field
    try:
        value = nudged(field, step, fine, session.workspace.slot.spec, session.sample_rate)
    except SpecError as error:
        ui.form.refuse(error)
    else:
        _set(ui, field, value, nudge=True)


def go_to_field(ui: Workbench, index: int) -> None:
    ui.form.move_to(index)
    ui.session.navigate(ui.session.workspace)


def step_field(ui: Workbench, step: int) -> Awaitable[None] | None:
    """Leaving a value that is being typed sets it."""
    if ui.form.typing:
        return _finish_typing(ui, step)
    go_to_field(ui, ui.form.cursor + step)
    return None


def click_field(ui: Workbench, index: int, on_value: bool) -> Awaitable[None] | None:
    again = index == ui.form.cursor
    go_to_field(ui, index)
    return enter(ui) if on_value and again else None


def enter(ui: Workbench) -> Awaitable[None] | None:
    field = ui.form.field
    if ui.form.typing:
        return _finish_typing(ui, 0)
    if field.key.kind == "word":
        return _choose_word(ui, field)
    if field.key.kind == "switch":
        _set(ui, field, not field.value)
    else:
        ui.side.display = True
        ui.form.editor.open(field.editable_text, takes_m=field.key.kind == "duration")
    return None


async def _finish_typing(ui: Workbench, step: int) -> None:
    form, field = ui.form, ui.form.field
    text = await settled_text(form.editor)
    try:
        taken = text == field.editable_text or _set(ui, field, typed(field, text))
    except SpecError as error:
        form.refuse(error)
        taken = False
    if taken:
        ui.stop_typing()
        ui.update()
        go_to_field(ui, form.cursor + step)
    else:
        form.editor.select_all()


async def _choose_word(ui: Workbench, field: Field) -> None:
    def family(word: str) -> str:
        return _FAMILIES[METHODS[word].family] if field.key.name == "method" else ""

    choices = [Choice(word, value_text(field.key, word), family(word)) for word in field.key.choices]
    word = await ui.ask(Picker(field.label, choices, field.value, text=f"{field.key.help}."))
    if word is not None:
        _set(ui, field, word)


async def choose_channel(ui: Workbench) -> None:
    await _choose_word(ui, channel_field(ui.session.workspace.slot.spec))


def clear_field(ui: Workbench) -> None:
    field = ui.form.field
    if field.scope == "listening":
        _set(ui, field, "output" if field.key.kind == "word" else False)
    else:
        _set(ui, field, None)


async def cancel(ui: Workbench) -> None:
    """Close whatever is open: the value being typed, else the comparison table, else a lab's notes."""
    if ui.form.typing:
        await settled_text(ui.form.editor)  # or keys still on their way would turn up in the next value
        ui.stop_typing()
    elif ui.plots.comparison:
        ui.plots.comparison = None
    elif (ui.session.workspace.notes or ui.session.workspace.steps) and ui.shows_notes:
        ui.shows_notes = False
        ui.say("N shows the notes again.")


def change(ui: Workbench, edit: Edit) -> None:
    ui.session.edit(edit(ui.session.workspace))


def add_filter(ui: Workbench) -> None:
    change(ui, lambda workspace: edits.add_filter(workspace, ui.session.sample_rate))


def select_filter(ui: Workbench, index: int, toggled: bool = False) -> None:
    ui.session.navigate(edits.select_filter(ui.session.workspace, index))
    if toggled:
        change(ui, edits.toggle_filter)


def step_filter(ui: Workbench, step: int) -> None:
    select_filter(ui, ui.session.workspace.slot.selected + step)


def undo(ui: Workbench) -> None:
    if not ui.session.history.past:
        raise RtfilterError("There is nothing to undo")
    ui.session.set_history(ui.session.history.undo())


def redo(ui: Workbench) -> None:
    if not ui.session.history.future:
        raise RtfilterError("There is nothing to redo")
    ui.session.set_history(ui.session.history.redo())
