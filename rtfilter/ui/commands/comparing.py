"""Slots, and the ways to compare them fairly."""

import threading
from dataclasses import replace

from rtfilter.errors import RtfilterError
from rtfilter.formats.presets.workspace import SLOT_COUNT, Slot, Workspace
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.methods import METHODS
from rtfilter.ui.dialogs.blind_test import BlindTestDialog
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.services.opening import KEPT
from rtfilter.ui.state import edits
from rtfilter.ui.state.conversion import BY_TOLERANCE, convert_spec, design_mode
from rtfilter.ui.state.edits import slot_name
from rtfilter.ui.widgets.comparison_table import Comparison
from rtfilter.ui.workbench import Workbench


def _numbered(workspace: Workspace, number: int) -> str:
    slot = workspace.slots[number]
    return f"{number + 1} {slot_name(slot) if slot else '(empty)'}"


def go_to_slot(ui: Workbench, number: int) -> None:
    """An empty slot starts as a copy of the one that was playing."""
    workspace = ui.session.workspace
    if number in workspace.filled:
        ui.session.navigate(replace(workspace, active=number))
    else:
        ui.session.edit(edits.copy_slot(workspace, number))
        here, there = number + 1, workspace.active + 1
        ui.say(f"Slot {here} is a copy of slot {there}. Change it, then compare with {there} and {here}.")


async def copy_slot(ui: Workbench) -> None:
    workspace = ui.session.workspace
    choices = [
        Choice(number, _numbered(workspace, number)) for number in range(SLOT_COUNT) if number != workspace.active
    ]
    free = next((number for number, slot in enumerate(workspace.slots) if slot is None), None)
    number = await ui.ask(Picker(f"Copy slot {workspace.active + 1} to", choices, free))
    if number is not None:
        ui.session.edit(edits.copy_slot(workspace, number))


def toggle_loudness(ui: Workbench) -> None:
    workspace = ui.session.workspace
    ui.session.edit(replace(workspace, match_loudness=not workspace.match_loudness))


def toggle_alignment(ui: Workbench) -> None:
    workspace = ui.session.workspace
    ui.session.edit(replace(workspace, align_delay=not workspace.align_delay))


def _with_tolerances(spec: FilterSpec, sample_rate: float) -> FilterSpec:
    if design_mode(spec) == BY_TOLERANCE:
        return spec
    own = METHODS[spec.method]
    method = spec.method if own.searches and own.given_by != "length" else "elliptic"
    return convert_spec(spec, sample_rate, method=method, mode=BY_TOLERANCE)[0]


async def fill_slots(ui: Workbench) -> None:
    """The other filters of the chain, its gain and its quantization go into every slot as they are."""
    from rtfilter.design.compare import compare, comparison_rows

    session, workspace, cancel = ui.session, ui.session.workspace, threading.Event()
    own, method = workspace.slot.spec, METHODS[workspace.slot.spec.method]
    if not method.bands:
        raise RtfilterError(f"Methods are compared on passbands and stopbands, and {method.title} has none")
    spec = _with_tolerances(own, session.sample_rate).replace(enabled=None, channel=None)
    try:
        candidates = await ui.wait_for("Designing by every method", lambda: compare(spec, session.sample_rate, cancel))
    finally:
        cancel.set()
    header, rows = comparison_rows(candidates)
    designed = [(each, row) for each, row in zip(candidates, rows, strict=True) if each.filter][:SLOT_COUNT]
    met = [(each.spec.replace(channel=own.channel), row) for each, row in designed]
    reasons = [f"{row[0]}: {each.reason}" for each, row in zip(candidates, rows, strict=True) if not each.filter]
    if not met:
        raise RtfilterError(f"No method meets these tolerances. {reasons[0]}")
    presets = [edits.with_spec(workspace, each).slot.preset.replace(name=row[0], description="") for each, row in met]
    slots = Workspace.of(*(Slot(preset, workspace.slot.selected) for preset in presets)).slots
    kept = session.replace_all(replace(workspace.without_lab(), slots=slots, active=0, edited=True))
    ui.plots.comparison = Comparison(header, [row for _, row in met], presets, reasons)
    added = "" if own.ripple == spec.ripple else "The filter had no tolerances, so it was given some. "
    ui.say(f"{added}Listen with 1 to {len(met)}. {KEPT if kept else ''}")


async def _ask_slot_b(ui: Workbench) -> int | None:
    workspace = ui.session.workspace
    others = [number for number in workspace.filled if number != workspace.active]
    if not others:
        raise RtfilterError("A blind test needs two slots: press another slot's number and change its filter first")
    if len(others) == 1:
        return others[0]
    choices = [Choice(number, _numbered(workspace, number)) for number in others]
    return await ui.ask(
        Picker("Blind test", choices, text=f"A is slot {_numbered(workspace, workspace.active)}. B is:")
    )


async def _ask_whether_to_match(ui: Workbench, workspace: Workspace) -> Workspace | None:
    if workspace.match_loudness and workspace.align_delay:
        return workspace
    fair = replace(workspace, match_loudness=True, align_delay=True)
    choices = [
        Choice(fair, "Level them", "Match their loudness and align their delay"),
        Choice(workspace, "As they are", "Loudness or delay may give X away"),
    ]
    return await ui.ask(Picker("Blind test", choices))


async def blind_test(ui: Workbench) -> None:
    session = ui.session
    if (other := await _ask_slot_b(ui)) is None:
        return
    numbers = {"A": session.workspace.active, "B": other}
    if not all(map(session.outcome_of, numbers.values())):  # or the test would begin with a long silence
        await ui.wait_for("Designing the slots", session.designer.wait)
    for number in numbers.values():
        if (outcome := session.outcome_of(number)) and outcome.error:
            raise RtfilterError(f"Slot {number + 1} cannot be designed, so it cannot be tested: {outcome.error}")
    if (workspace := await _ask_whether_to_match(ui, replace(session.workspace, listen="output"))) is None:
        return
    loudness = f"Loudness is {'matched' if workspace.match_loudness else 'not matched'}"
    delay = f"delay is {'aligned' if workspace.align_delay else 'not aligned'}"
    names = {letter: _numbered(workspace, number) for letter, number in numbers.items()}
    bypassed = session.sound.bypassed
    session.sound.set(bypassed=False)

    def play(letter: str) -> None:
        session.try_out(replace(workspace, active=numbers[letter]), blind=True)

    try:
        test = await ui.ask(BlindTestDialog(names, f"{loudness}; {delay}.", play))
    finally:
        session.try_out(None)
        session.sound.set(bypassed=bypassed)
    if test:
        ui.say("Blind test: {}. {}".format(*test.conclusion()))
