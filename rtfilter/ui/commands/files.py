"""Presets, imports, exports, labs and earlier workspaces."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtfilter.chain import Chain
from rtfilter.errors import RtfilterError
from rtfilter.formats.atomic import write_bytes
from rtfilter.formats.exporters.table import EXPORTS, export
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.files import list_presets, save_preset, user_preset_path
from rtfilter.formats.presets.labs import list_labs, load_lab
from rtfilter.formats.presets.workspace import Workspace, earlier_workspaces
from rtfilter.ui.commands.asking import ask_destination, confirm_destination
from rtfilter.ui.commands.listening import use_source
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompts import PathPrompt, Prompt
from rtfilter.ui.dialogs.reading import Reading
from rtfilter.ui.services.opening import KEPT, lab_settings, open_slot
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

    def preview(path: str) -> None:
        trial = None
        if path != _ANY_FILE:
            with contextlib.suppress(RtfilterError):  # its row says what is wrong with it
                trial = edits.with_slot(session.workspace, session.workspace.active, open_slot(path)[0])
        session.try_out(trial)

    path = await ui.ask(Picker("Presets", rows, text="Each one plays as you move to it.", on_highlight=preview))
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
    name = await ui.ask(Picker("Export", [Choice(row.name, row.name, row.description) for row in EXPORTS.values()]))
    if name is None:
        return
    exported = await ui.wait_for("Exporting", lambda: export(chain, name))
    suggestion = user_preset_path(slot_name(ui.session.workspace.slot)).stem + EXPORTS[name].suffix
    if destination := await ask_destination(ui, f"Export as {name}", suggestion):
        await ui.wait_for("Writing", lambda: write_bytes(destination.path, exported.data, destination.force))
        await _report_with_notes(ui, f"Wrote {destination.path}", exported.notes)


def _open_workspace(ui: Workbench, workspace: Workspace) -> None:
    ui.say(KEPT if ui.session.replace_all(workspace) else "")
    ui.form.move_to_start()
    ui.shows_notes = True
    ui.session.sound.set(bypassed=False)


async def open_lab(ui: Workbench) -> None:
    rows = [Choice(str(entry.path), entry.key, entry.description) for entry in list_labs()]
    path = await ui.ask(Picker("Labs", [*rows, Choice(_ANY_FILE, "A file…", "A lab of your own")]))
    if path == _ANY_FILE:
        path = await ui.ask(PathPrompt("Open a lab", "A lab's TOML file"))
    if path:
        lab = load_lab(path)
        settings = lab_settings(lab)
        _open_workspace(ui, lab.workspace)
        ui.plots.set_views(settings)
        if settings.source:
            await use_source(ui, settings.source)


async def open_earlier(ui: Workbench) -> None:
    earlier = await ui.wait_for("Reading", earlier_workspaces)
    if not earlier:
        raise RtfilterError("No workspace has been put aside yet; a lab or named presets do that to one with edits")
    rows = [
        Choice(workspace, f"{when:%Y-%m-%d %H:%M}", ", ".join(map(slot_name, workspace.filled.values())))
        for when, workspace in earlier
    ]
    if workspace := await ui.ask(Picker("Earlier workspaces", rows)):
        _open_workspace(ui, replace(workspace, edited=False))


def start_afresh(ui: Workbench) -> None:
    _open_workspace(ui, edits.first_workspace(ui.session.sample_rate))
