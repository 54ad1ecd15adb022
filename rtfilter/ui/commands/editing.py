"""The form, the chain of filters, and undo."""

from collections.abc import Awaitable, Callable
from typing import Any

from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.presets.workspace import Workspace
from rtfilter.spec.methods import METHODS
from rtfilter.ui.commands import listening
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.plots.panel import PlotPanel
from rtfilter.ui.state import edits
from rtfilter.ui.state.assign import CONVERTED_KEYS, assigned, converted
from rtfilter.ui.state.fields import Field, value_text
from rtfilter.ui.state.nudging import in_unit_of
from rtfilter.ui.state.values import nudged, typed
from rtfilter.ui.widgets.value_editor import settled_text
from rtfilter.ui.workbench import Workbench

Edit = Callable[[Workspace], Workspace]

_FAMILIES = {"iir": "IIR", "fir": "FIR", "other": ""}


def _set(bench: Workbench, field: Field, value: Any, nudge: bool = False) -> bool:
    """Whether the value was taken. If not, the form says why."""
    session = bench.session
    run = (field.name, session.workspace.active) if nudge else None
    try:
        if field.key.name in CONVERTED_KEYS:
            # From where the run began, so that passing through a plainer method on the way loses nothing.
            start = session.history.before(run)
            designed = session.edited_filter if start is session.workspace else session.run_design
            best, *fallbacks = converted(start, field.key.name, value or field.value, session.sample_rate, designed)
            session.edit(best, run, fallbacks)
        else:
            session.edit(assigned(session.workspace, field, value, session.sample_rate, push=nudge), run)
    except SpecError as error:
        bench.form.refuse(error)
        return False
    if field.key.name == "listen":
        listening.explain_listening(bench)
    return True


def nudge(bench: Workbench, step: int, fine: bool = False) -> None:
    session, field = bench.session, bench.form.field
    try:
        value = nudged(field, step, fine, session.workspace.slot.spec, session.sample_rate)
    except SpecError as error:
        bench.form.refuse(error)
    else:
        _set(bench, field, value, nudge=True)


def go_to_field(bench: Workbench, index: int) -> None:
    bench.form.move_to(index)
    bench.session.look(bench.session.workspace)


def step_field(bench: Workbench, step: int) -> Awaitable[None] | None:
    """Leaving a value that is being typed sets it."""
    if bench.form.typing:
        return _finish_typing(bench, step)
    go_to_field(bench, bench.form.cursor + step)
    return None


def click_field(bench: Workbench, index: int, on_value: bool) -> Awaitable[None] | None:
    again = index == bench.form.cursor
    go_to_field(bench, index)
    return enter(bench) if on_value and again else None


def enter(bench: Workbench) -> Awaitable[None] | None:
    field = bench.form.field
    if bench.form.typing:
        return _finish_typing(bench, 0)
    if field.key.kind == "word":
        return _choose_word(bench, field)
    if field.key.kind == "switch":
        _set(bench, field, not field.value)
    else:
        bench.side.display = True
        bench.form.editor.open(field.editable_text)
    return None


async def _finish_typing(bench: Workbench, step: int) -> None:
    form, field = bench.form, bench.form.field
    text = await settled_text(form.editor)
    try:
        taken = text == field.editable_text or _set(bench, field, typed(field, text))
    except SpecError as error:
        form.refuse(error)
        taken = False
    if taken:
        bench.stop_typing()
        bench.update()
        go_to_field(bench, form.cursor + step)
    else:
        form.editor.select_all()


async def _choose_word(bench: Workbench, field: Field) -> None:
    def family(word: str) -> str:
        return _FAMILIES[METHODS[word].family] if field.key.name == "method" else ""

    choices = [Choice(word, value_text(field.key, word), family(word)) for word in field.key.choices]
    word = await bench.ask(Picker(field.label, choices, field.value, text=f"{field.key.help}."))
    if word is not None:
        _set(bench, field, word)


def clear_field(bench: Workbench) -> None:
    field = bench.form.field
    if field.scope == "listening":
        _set(bench, field, "output" if field.key.kind == "word" else False)
    else:
        _set(bench, field, None)


async def cancel(bench: Workbench) -> None:
    """Close whatever is open: the value being typed, else the comparison table, else a lab's notes."""
    if bench.form.typing:
        await settled_text(bench.form.editor)  # or keys still on their way would turn up in the next value
        bench.stop_typing()
    elif bench.plots.comparison:
        bench.plots.comparison = None
    elif bench.session.workspace.notes and bench.shows_notes:
        bench.shows_notes = False
        bench.say("N shows the notes again.")


def drag_edge(bench: Workbench, drag: PlotPanel.EdgeDragged) -> None:
    """As if the edge's field had been nudged there, in the unit that it has."""
    session = bench.session
    for index, field in enumerate(bench.form.fields):
        if (field.key.name, field.position or 0) == (drag.key, drag.position) and field.value is not None:
            bench.form.move_to(index)
            edge = in_unit_of(field.value, drag.hertz, session.sample_rate)
            session.edit(assigned(session.workspace, field, edge, session.sample_rate), ("drag", field.name))
    if drag.final:
        session.look(session.workspace)


def change(bench: Workbench, edit: Edit) -> None:
    bench.session.edit(edit(bench.session.workspace))


def add_filter(bench: Workbench) -> None:
    change(bench, lambda workspace: edits.add_filter(workspace, bench.session.sample_rate))


def select_filter(bench: Workbench, index: int, toggled: bool = False) -> None:
    bench.session.look(edits.select_filter(bench.session.workspace, index))
    if toggled:
        change(bench, edits.toggle_filter)


def step_filter(bench: Workbench, step: int) -> None:
    select_filter(bench, bench.session.workspace.slot.selected + step)


def undo(bench: Workbench) -> None:
    if not bench.session.history.past:
        raise RtfilterError("There is nothing to undo")
    bench.session.undo()


def redo(bench: Workbench) -> None:
    if not bench.session.history.future:
        raise RtfilterError("There is nothing to redo")
    bench.session.redo()
