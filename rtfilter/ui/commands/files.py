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
from rtfilter.ui.dialogs.path_prompt import PathPrompt
from rtfilter.ui.dialogs.picker import Choice, Picker
from rtfilter.ui.dialogs.prompt import Prompt
from rtfilter.ui.dialogs.reading import Reading
from rtfilter.ui.services.opening import KEPT, lab_settings, open_slot
from rtfilter.ui.state import edits
from rtfilter.ui.state.edits import slot_name
from rtfilter.ui.workbench import Workbench

_ANY_FILE = "\0file"  # no path can be this


async def _tell(bench: Workbench, done: str, notes: Sequence[str]) -> None:
    """Notes say what a file lost or changed on its way, so they wait to be read."""
    bench.say(done)
    if notes:
        await bench.ask(Reading("Please note", {done: notes}))


async def _load(bench: Workbench, path: str) -> None:
    slot, notes = await bench.wait_for("Opening", lambda: open_slot(path))
    workspace = bench.session.workspace
    bench.session.edit(edits.with_slot(workspace, workspace.active, slot))
    bench.update()
    bench.form.move_to_start()
    await _tell(bench, f"Opened {slot_name(slot)} in slot {workspace.active + 1}. {slot.preset.description}", notes)


async def open_file(bench: Workbench) -> None:
    kinds = "A preset, Equalizer APO or REW text, coefficients, an impulse response"
    if path := await bench.ask(PathPrompt("Open a file", kinds)):
        await _load(bench, path)


async def open_preset(bench: Workbench) -> None:
    session, entries = bench.session, await bench.wait_for("Reading the presets", list_presets)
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

    path = await bench.ask(Picker("Presets", rows, text="Each one plays as you move to it.", on_highlight=preview))
    try:
        if path and path != _ANY_FILE:
            await _load(bench, path)
    finally:
        session.try_out(None)
    if path == _ANY_FILE:
        await open_file(bench)


def _good_chain(bench: Workbench, doing: str) -> Chain:
    outcome = bench.session.outcome
    if outcome is None or outcome.error:
        reason = f"mend it first: {outcome.error}" if outcome else "it is still being designed"
        raise RtfilterError(f"This slot cannot be {doing}; {reason}")
    return outcome.chain


async def save(bench: Workbench) -> None:
    """Under its own name, a preset goes back to the file that it came from."""
    _good_chain(bench, "saved")
    slot = bench.session.workspace.slot
    name = slot.preset.name or slot_name(slot)
    text = f"Its name. It goes to {folders.user_presets()}, unless you give a path that ends in .toml."
    destination = None
    while destination is None:
        if not (typed := await bench.ask(Prompt("Save the preset", text, name))):
            return
        if typed.lower().endswith(".toml"):
            path = Path(os.path.abspath(os.path.expanduser(typed)))
            typed = slot.preset.name or path.stem
        else:
            path = Path(slot.origin) if slot.origin and typed == slot.preset.name else user_preset_path(typed)
        destination = await confirm_destination(bench, path)
    preset = slot.preset.replace(name=typed)
    await bench.wait_for("Saving", lambda: save_preset(preset, *destination))
    workspace = bench.session.workspace
    saved = replace(slot, preset=preset, origin=str(path), changed=False)
    bench.session.look(edits.with_slot(workspace, workspace.active, saved))
    bench.say(f"Saved {path}")


async def export_chain(bench: Workbench) -> None:
    chain = _good_chain(bench, "exported")
    name = await bench.ask(Picker("Export", [Choice(row.name, row.name, row.description) for row in EXPORTS.values()]))
    if name is None:
        return
    exported = await bench.wait_for("Exporting", lambda: export(chain, name))
    suggestion = user_preset_path(slot_name(bench.session.workspace.slot)).stem + EXPORTS[name].suffix
    if destination := await ask_destination(bench, f"Export as {name}", suggestion):
        await bench.wait_for("Writing", lambda: write_bytes(destination.path, exported.data, destination.force))
        await _tell(bench, f"Wrote {destination.path}", exported.notes)


def _open_workspace(bench: Workbench, workspace: Workspace) -> None:
    bench.say(KEPT * bench.session.replace_all(workspace))
    bench.form.move_to_start()
    bench.shows_notes = True
    bench.session.sound.set(bypassed=False)


async def open_lab(bench: Workbench) -> None:
    rows = [Choice(str(entry.path), entry.key, entry.description) for entry in list_labs()]
    path = await bench.ask(Picker("Labs", [*rows, Choice(_ANY_FILE, "A file…", "A lab of your own")]))
    if path == _ANY_FILE:
        path = await bench.ask(PathPrompt("Open a lab", "A lab's TOML file"))
    if path:
        lab = load_lab(path)
        settings = lab_settings(lab)
        _open_workspace(bench, lab.workspace)
        bench.plots.set_views(settings)
        if settings.source:
            await use_source(bench, settings.source)


async def open_earlier(bench: Workbench) -> None:
    earlier = await bench.wait_for("Reading", earlier_workspaces)
    if not earlier:
        raise RtfilterError("No workspace has been put aside yet; a lab or named presets do that to one with edits")
    rows = [
        Choice(workspace, f"{when:%Y-%m-%d %H:%M}", ", ".join(map(slot_name, workspace.filled.values())))
        for when, workspace in earlier
    ]
    if workspace := await bench.ask(Picker("Earlier workspaces", rows)):
        _open_workspace(bench, replace(workspace, edited=False))


def start_afresh(bench: Workbench) -> None:
    _open_workspace(bench, edits.first_workspace(bench.session.sample_rate))
