"""Edits made with the mouse on a plot. The form's cursor follows, so that the keys carry on from there."""

from rtfilter.spec.methods import METHODS
from rtfilter.ui.commands.editing import change, guarded, select_filter
from rtfilter.ui.plots.panel import PlotPanel
from rtfilter.ui.plots.toolkit.gestures import (
    BandAdded,
    BandMoved,
    BandNarrowed,
    BandRemoved,
    EdgeMoved,
    RootMoved,
    RootRemoved,
)
from rtfilter.ui.state import edits, equalizer, roots
from rtfilter.ui.state.assign import assigned
from rtfilter.ui.state.nudging import in_unit_of
from rtfilter.ui.workbench import Workbench


def apply(ui: Workbench, edit: PlotPanel.Edited) -> None:
    """Everything up to a `final` edit is one step to undo."""
    session, gesture = ui.session, edit.gesture
    playing = session.designer.playing
    if playing is None or playing.number != session.workspace.active:  # the plot is still of another slot
        return
    if isinstance(gesture, EdgeMoved):
        _move_edge(ui, gesture)
    elif isinstance(gesture, RootMoved | RootRemoved):
        _edit_root(ui, gesture)
    elif isinstance(gesture, BandAdded):
        change(ui, lambda workspace: equalizer.add_band(workspace, gesture.hertz, gesture.gain, session.sample_rate))
    else:
        _edit_band(ui, gesture)
    if edit.final:
        session.navigate(session.workspace)


def _point_at(ui: Workbench, *name: object) -> None:
    ui.update()
    ui.form.move_to(next((place for place, field in enumerate(ui.form.fields) if field.name == name), ui.form.cursor))


def _move_edge(ui: Workbench, moved: EdgeMoved) -> None:
    """As if the edge's field had been nudged there, in the unit that it has."""
    session = ui.session
    for index, field in enumerate(ui.form.fields):
        if (field.key.name, field.position or 0) == (moved.key, moved.position) and field.value is not None:
            ui.form.move_to(index)
            edge = in_unit_of(field.value, moved.hertz, session.sample_rate)
            session.edit(assigned(session.workspace, field, edge, session.sample_rate), ("drag", field.name))


def _edit_band(ui: Workbench, gesture: BandMoved | BandNarrowed | BandRemoved) -> None:
    session, index = ui.session, gesture.index
    specs = session.workspace.slot.preset.filters
    if index >= len(specs) or not equalizer.is_band(specs[index]):  # the plot was drawn before the last edit
        return
    if index != session.workspace.slot.selected:
        select_filter(ui, index)
    if isinstance(gesture, BandRemoved):
        change(ui, edits.remove_filter)
        return
    if isinstance(gesture, BandNarrowed):
        spec = equalizer.narrowed_band(specs[index], gesture.step, session.sample_rate)
        key = "q" if spec.bandwidth is None else "bandwidth"
    else:
        spec, key = equalizer.dragged_band(specs[index], gesture.hertz, gesture.gain, session.sample_rate), "cutoff"
    session.edit(edits.with_spec(session.workspace, spec), ("drag", key, index))
    _point_at(ui, "filter", key, None)


def _edit_root(ui: Workbench, gesture: RootMoved | RootRemoved) -> None:
    session, key = ui.session, gesture.key
    spec = session.workspace.slot.spec
    count = len(getattr(spec, key))
    if METHODS[spec.method].given_by != "roots" or (gesture.position is not None and gesture.position >= count):
        return
    position = count if gesture.position is None else gesture.position
    if isinstance(gesture, RootRemoved):
        spec = roots.with_root(spec, key, position, None)
    elif gesture.place is not None:
        root = roots.root_near(key, gesture.place, gesture.precision, session.sample_rate)
        spec = roots.with_root(spec, key, position, root)
    session.edit(guarded(ui, edits.with_spec(session.workspace, spec)), ("drag", key, position))
    _point_at(ui, key, "frequency", position)
