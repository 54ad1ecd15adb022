"""Changes to the slots of a workspace and to the chain in its active slot. Each returns a new workspace."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rtfilter.analysis.naming import filter_name
from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.workspace import Slot, Workspace
from rtfilter.formats.text import one_line
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.preset import Preset

_USUAL_CUTOFF = 1000.0
_LONGEST_NAME = 60
DEPTH = 500


def _usual_cutoff(sample_rate: float) -> float:
    return min(_USUAL_CUTOFF, sample_rate / 8)


def first_workspace(sample_rate: float) -> Workspace:
    lowpass = FilterSpec(method="butterworth", band="lowpass", order=4, cutoff=_usual_cutoff(sample_rate))
    return Workspace.of(Slot(Preset([lowpass])))


def with_slot(workspace: Workspace, number: int, slot: Slot | None) -> Workspace:
    slots = (*workspace.slots[:number], slot, *workspace.slots[number + 1 :])
    return replace(workspace, slots=slots, edited=True)


def copy_slot(workspace: Workspace, number: int) -> Workspace:
    """The active slot is copied to `number`, which becomes active."""
    return replace(with_slot(workspace, number, workspace.slot), active=number)


def empty_slot(workspace: Workspace) -> Workspace:
    others = [number for number in workspace.filled if number != workspace.active]
    if not others:
        raise RtfilterError("This is the only slot in use, so it stays")
    nearest = min(others, key=lambda number: abs(number - workspace.active))
    return replace(with_slot(workspace, workspace.active, None), active=nearest)


def select_filter(workspace: Workspace, index: int) -> Workspace:
    slot = replace(workspace.slot, selected=index % len(workspace.slot.preset.filters))
    return replace(with_slot(workspace, workspace.active, slot), edited=workspace.edited)


def with_preset(workspace: Workspace, **changes: Any) -> Workspace:
    preset = workspace.slot.preset.replace(**changes)
    if preset == workspace.slot.preset:
        return workspace
    return with_slot(workspace, workspace.active, replace(workspace.slot, preset=preset, changed=True))


def with_quantization(workspace: Workspace, **changes: Any) -> Workspace:
    return with_preset(workspace, quantization=replace(workspace.slot.preset.quantization, **changes))


def _with_filters(workspace: Workspace, filters: Sequence[FilterSpec], selected: int) -> Workspace:
    return select_filter(with_preset(workspace, filters=filters), selected)


def with_spec(workspace: Workspace, spec: FilterSpec) -> Workspace:
    filters = list(workspace.slot.preset.filters)
    filters[workspace.slot.selected] = spec
    return with_preset(workspace, filters=filters)


def add_filter(workspace: Workspace, sample_rate: float, hertz: float | None = None, gain: float = 6.0) -> Workspace:
    """A peak goes in after the selected filter, on its channels. The usual one is easy to hear, and gentle."""
    cutoff, channel = hertz or _usual_cutoff(sample_rate), workspace.slot.spec.channel
    spec = FilterSpec(method="biquad", band="peak", cutoff=cutoff, q=1, gain=gain, channel=channel)
    filters, place = list(workspace.slot.preset.filters), workspace.slot.selected + 1
    filters.insert(place, spec)
    return _with_filters(workspace, filters, place)


def remove_filter(workspace: Workspace) -> Workspace:
    filters, place = list(workspace.slot.preset.filters), workspace.slot.selected
    if len(filters) == 1:
        raise RtfilterError("A slot needs one filter; bypass this one instead")
    del filters[place]
    return _with_filters(workspace, filters, min(place, len(filters) - 1))


def move_filter(workspace: Workspace, step: int) -> Workspace:
    filters, place = list(workspace.slot.preset.filters), workspace.slot.selected
    new_place = min(max(place + step, 0), len(filters) - 1)
    filters.insert(new_place, filters.pop(place))
    return _with_filters(workspace, filters, new_place)


def toggle_filter(workspace: Workspace) -> Workspace:
    spec = workspace.slot.spec
    return with_spec(workspace, spec.replace(enabled=False if spec.enabled else None))


def slot_name(slot: Slot) -> str:
    """A named preset that has changed since it was loaded or saved is marked with a star."""
    preset = slot.preset
    if name := one_line(preset.name)[:_LONGEST_NAME]:
        return f"{name}*" if slot.changed else name
    more = len(preset.filters) - 1
    return filter_name(preset.filters[0], "short") + (f" +{more}" if more else "")


@dataclass(frozen=True)
class History:
    """A run of edits with the same name, such as the nudges of one field, is a single step."""

    present: Workspace
    past: tuple[Workspace, ...] = ()
    future: tuple[Workspace, ...] = ()
    run: Hashable = None

    def before(self, run: Hashable) -> Workspace:
        """The workspace from which an edit of that run is counted."""
        return self.past[-1] if run is not None and run == self.run else self.present

    def record(self, workspace: Workspace, run: Hashable = None) -> "History":
        if workspace == self.present:
            return self
        if run is not None and run == self.run:
            return replace(self, present=workspace)
        return History(workspace, (*self.past, self.present)[-DEPTH:], run=run)

    def navigate(self, workspace: Workspace) -> "History":
        """A change that is no step of its own, such as going to another slot. It ends the run."""
        return replace(self, present=workspace, run=None)

    def undo(self) -> "History":
        return History(self.past[-1], self.past[:-1], (self.present, *self.future)) if self.past else self

    def redo(self) -> "History":
        return History(self.future[0], (*self.past, self.present), self.future[1:]) if self.future else self
