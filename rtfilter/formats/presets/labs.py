"""Guided labs: files that fill the slots, pick the source and the view, and lead through steps."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from rtfilter.audio.options import SOURCES
from rtfilter.errors import RtfilterError, SpecError
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.files import load_preset, toml_files
from rtfilter.formats.presets.steps import LabStep, paragraphs, parse_additions, parse_steps
from rtfilter.formats.presets.toml_file import read_toml
from rtfilter.formats.presets.workspace import LISTENING_KEYS, SLOT_COUNT, Slot, Workspace
from rtfilter.formats.text import one_line
from rtfilter.spec.preset import Preset, check_format, checked_text, preset_from_table
from rtfilter.spec.words import find_word, known_keys, suggestion

FORMAT_VERSION = 2  # the newest

_TEXT_KEYS = ("name", "description", "notes", "source", "view", "lower_view")
_STARTS = ("source", "add", "view", "lower_view")
_KEYS = ("format", *_TEXT_KEYS, *LISTENING_KEYS, "add", "slot", "step")


@dataclass(frozen=True)
class Lab:
    """A lab file's content, as it starts. `source`, `view` and `lower_view` are empty where the UI is to choose."""

    path: Path
    description: str
    workspace: Workspace
    source: str
    view: str
    lower_view: str
    add: tuple[str, ...] = ()


class LabEntry(NamedTuple):
    """A listed lab, opened by the name `key`. For a file that cannot be read, `description` gives the reason."""

    key: str
    path: Path
    description: str


def _named_labs() -> dict[str, Path]:
    """The user's labs, then the built-in ones that they do not hide."""
    own, builtin = toml_files(folders.user_labs()), toml_files(folders.builtin_presets() / "labs")
    return own | {key: path for key, path in builtin.items() if not find_word(key, own)}


def _find_lab(path_or_name: str | Path) -> Path:
    path, named = Path(os.path.expanduser(path_or_name)), _named_labs()
    if os.path.isfile(path):
        return path
    if key := find_word(str(path_or_name).removesuffix(".toml"), named):
        return named[key]
    cure = suggestion(path.stem, named)
    cure = cure if cure.endswith("?") else "`rtfilter lab` lists the names"
    raise RtfilterError(f"{one_line(str(path_or_name))}: no such lab or file; {cure}")


def _beside(lab: Path, name: str) -> str:
    """The path of `name` if that file is in the lab's folder, which a teacher can hand out whole; else `name`."""
    return str((lab.parent / name).absolute()) if os.path.isfile(lab.parent / name) else name


def _preset(table: object, lab: Path) -> Preset:
    if not isinstance(table, Mapping):
        raise SpecError("must be a table of keys under a [[slot]] line")
    borrowed = next((key for key in table if find_word(key, ["preset"])), None)
    if borrowed is None:
        if not any(find_word(key, ["filter"]) for key in table):
            raise SpecError('it needs a [[slot.filter]] table, or preset = "name"')
        return preset_from_table(table)
    changes = known_keys(table, ("preset", "name", "gain", "quantization"), "a slot that names a preset")
    name = changes.pop("preset")
    return load_preset(_beside(lab, name) if isinstance(name, str) else name).replace(**changes)


def _slots(tables: object, lab: Path) -> list[Slot]:
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list) or not 1 <= len(tables) <= SLOT_COUNT:
        raise SpecError(f"a lab has from 1 to {SLOT_COUNT} [[slot]] tables", "slot")
    slots = []
    for number, table in enumerate(tables, 1):
        try:
            slots.append(Slot(_preset(table, lab)))
        except RtfilterError as error:
            raise SpecError(f"slot {number}: {error}") from None
    return slots


def _lab(table: Mapping[str, Any], path: Path) -> Lab:
    check_format(table, FORMAT_VERSION)
    if "filter" in table and "slot" in table:
        raise SpecError("in a lab, a filter starts with a [[slot.filter]] line", "filter")
    if "filter" in table:
        raise SpecError("this is a preset, not a lab; open it without the word `lab`")
    values = known_keys(table, _KEYS, "a lab")
    text = {key: checked_text(key, values.get(key, "")) for key in _TEXT_KEYS}
    workspace = Workspace.of(
        *_slots(values.get("slot"), path),
        title=one_line(text["name"] or path.stem),
        notes=paragraphs(text["notes"]),
        **{name: key.parse(values[name]) for name, key in LISTENING_KEYS.items() if name in values},
    )
    source = find_word(text["source"], SOURCES) or _beside(path, text["source"])
    add = parse_additions(values.get("add", []))
    lab = Lab(path, one_line(text["description"]), workspace, source, text["view"], text["lower_view"], add)
    steps = parse_steps(values.get("step", []), lambda name: _beside(path, name))
    return _with_steps(lab, steps) if steps else lab


def _with_steps(lab: Lab, steps: tuple[LabStep, ...]) -> Lab:
    """The lab as its first step sets it. That step is given every value, so that going back to it restores them all."""
    count = len(lab.workspace.filled)
    for number, step in enumerate(steps, 1):
        if step.slot and step.slot > count:
            raise SpecError(f"step {number}: slot: there is no slot {step.slot}; the lab has {count}")
    usual = replace(
        steps[0],
        slot=1,
        source=lab.source or None,
        add=lab.add,
        view=lab.view or "magnitude",
        lower_view=lab.lower_view or "spectrum",
        listen=lab.workspace.listen,
        resample=0,
    )
    first = replace(usual, **steps[0].settings)
    workspace = replace(lab.workspace, steps=(first, *steps[1:])).showing(first)
    return replace(lab, workspace=workspace, **{key: first.settings[key] for key in _STARTS if key in first.settings})


def load_lab(path_or_name: str | Path) -> Lab:
    """Read a lab from a file, or by the name of one of the user's or a built-in one."""
    path = _find_lab(path_or_name)
    try:
        return _lab(read_toml(path), path)
    except SpecError as error:
        raise RtfilterError(f"{path}: {error}") from None


def list_labs() -> list[LabEntry]:
    entries = []
    for key, path in _named_labs().items():
        try:
            lab = load_lab(path)
            description = lab.description or lab.workspace.title
        except RtfilterError as error:
            description = f"Cannot be read: {one_line(str(error).removeprefix(f'{path}: '))}"
        entries.append(LabEntry(key, path, description))
    return entries
