"""Presets, imports, exports and earlier workspaces."""

import os
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from rtfilter.chain import Chain
from rtfilter.errors import RtfilterError
from rtfilter.formats.atomic import write_bytes
from rtfilter.formats.exporters.table import EXPORTS, export
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.files import list_presets, save_preset, user_preset_path
from rtfilter.formats.presets.workspace import Slot, earlier_workspaces
from rtfilter.ui.commands.asking import ask_destination, confirm_destination
from rtfilter.ui.commands.labs import open_workspace
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompts import PathPrompt, Prompt
from rtfilter.ui.dialogs.reading import Reading
from rtfilter.ui.services.jobs import attempt
from rtfilter.ui.services.opening import open_slot
from rtfilter.ui.state import edits
from rtfilter.ui.state.edits import slot_name
from rtfilter.ui.workbench import Workbench

_ANY_FILE = "\0file"  # no path can be this


async def _report_with_notes(ui: Workbench, done: str, notes: Sequence[str]) -> None:
    """Notes say what a file lost or changed on its way, so they wait to be read."""
    ui.say(done)
    if notes:
        await ui.ask(Reading("Please note", {done: notes}))


async def _load(ui: Workbench, path: str) -> None:
    slot, notes = await ui.wait_for("Opening", lambda: open_slot(path))
    workspace = ui.session.workspace
    ui.session.edit(edits.with_slot(workspace, workspace.active, slot))
    ui.update()
    ui.form.move_to_start()
    await _report_with_notes(
        ui, f"Opened {slot_name(slot)} in slot {workspace.active + 1}. {slot.preset.description}", notes
    )


async def open_file(ui: Workbench) -> None:
    kinds = "A preset, Equalizer APO or REW text, coefficients, an impulse response"
    if path := await ui.ask(PathPrompt("Open a file", kinds)):
        await _load(ui, path)


async def open_preset(ui: Workbench) -> None:
    session, entries = ui.session, await ui.wait_for("Reading the presets", list_presets)
    rows: list[Choice[str] | str] = [
        Choice(_ANY_FILE, "A file…", "A preset, EQ text, coefficients or an impulse response")
    ]
    for heading, builtin in (("Yours", False), ("Built in", True)):
        group = [
            Choice(str(entry.path), entry.name, entry.description) for entry in entries if entry.builtin == builtin
        ]
        rows += [heading, *group] if group else []

    wanted: Future[Slot] | None = None

    def play(opened: Future[Slot]) -> None:
        if opened is wanted:  # the row of one that fails says what is wrong with it
            slot, workspace = None if opened.exception() else opened.result(), session.workspace
            session.try_out(edits.with_slot(workspace, workspace.active, slot) if slot else None)

    def preview(path: str) -> None:
        """A preset with a long impulse response takes seconds to read, and no key waits for that."""
        nonlocal wanted
        wanted = None if path == _ANY_FILE else attempt(lambda: open_slot(path)[0])
        if wanted:
            wanted.add_done_callback(lambda opened: ui.call_later(play, opened))
        else:
            session.try_out(None)

    path = await ui.ask(Picker("Presets", rows, text="Each one plays as you move to it.", on_highlight=preview))
    wanted = None
    try:
        if path and path != _ANY_FILE:
            await _load(ui, path)
    finally:
        session.try_out(None)
    if path == _ANY_FILE:
        await open_file(ui)


def _good_chain(ui: Workbench, doing: str) -> Chain:
    outcome = ui.session.outcome
    if outcome is None or outcome.error:
        reason = f"mend it first: {outcome.error}" if outcome else "it is still being designed"
        raise RtfilterError(f"This slot cannot be {doing}; {reason}")
    return outcome.chain


async def save(ui: Workbench) -> None:
    """Under its own name, a preset goes back to the file that it came from."""
    _good_chain(ui, "saved")
    slot = ui.session.workspace.slot
    name = slot.preset.name or slot_name(slot)
    text = f"Its name. It goes to {folders.user_presets()}, unless you give a path that ends in .toml."
    destination = None
    while destination is None:
        if not (typed := await ui.ask(Prompt("Save the preset", text, name))):
            return
        if typed.lower().endswith(".toml"):
            path = Path(os.path.abspath(os.path.expanduser(typed)))
            typed = slot.preset.name or path.stem
        else:
            path = Path(slot.origin) if slot.origin and typed == slot.preset.name else user_preset_path(typed)
        destination = await confirm_destination(ui, path)
    preset = slot.preset.replace(name=typed)
    await ui.wait_for("Saving", lambda: save_preset(preset, *destination))
    workspace = ui.session.workspace
    saved = replace(slot, preset=preset, origin=str(path), changed=False)
    ui.session.navigate(edits.with_slot(workspace, workspace.active, saved))
    ui.say(f"Saved {path}")


async def export_chain(ui: Workbench) -> None:
    chain = _good_chain(ui, "exported")
    sides_differ = len(chain.signal_paths()) > 1
    rows = [Choice(row.name, row.name, row.description) for row in EXPORTS.values() if row.channels or not sides_differ]
    text = "Only these formats can give each channel its own filters." if sides_differ else ""
    name = await ui.ask(Picker("Export", rows, text=text))
    if name is None:
        return
    exported = await ui.wait_for("Exporting", lambda: export(chain, name))
    suggestion = user_preset_path(slot_name(ui.session.workspace.slot)).stem + EXPORTS[name].suffix
    if destination := await ask_destination(ui, f"Export as {name}", suggestion):
        await ui.wait_for("Writing", lambda: write_bytes(destination.path, exported.data, destination.force))
        await _report_with_notes(ui, f"Wrote {destination.path}", exported.notes)


async def open_earlier(ui: Workbench) -> None:
    earlier = await ui.wait_for("Reading", earlier_workspaces)
    if not earlier:
        raise RtfilterError("No workspace has been put aside yet; a lab or named presets do that to one with edits")
    rows = [
        Choice(workspace, f"{when:%Y-%m-%d %H:%M}", ", ".join(map(slot_name, workspace.filled.values())))
        for when, workspace in earlier
    ]
    if workspace := await ui.ask(Picker("Earlier workspaces", rows)):
        open_workspace(ui, replace(workspace, edited=False))


def start_afresh(ui: Workbench) -> None:
    open_workspace(ui, edits.first_workspace(ui.session.sample_rate))
