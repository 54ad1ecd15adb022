"""The workspace: what the terminal UI holds, and the file in which it outlives a quit or a crash."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rtfilter.errors import DiskError, RtfilterError, SpecError
from rtfilter.formats.atomic import make_folder, write_text
from rtfilter.formats.presets import folders
from rtfilter.formats.text import system_reason
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import Key
from rtfilter.spec.preset import Preset, check_format, preset_from_table, preset_table
from rtfilter.spec.words import quoted

FORMAT_VERSION = 1
SLOT_COUNT = 9
_MOST_LISTED = 50

LISTENING_KEYS = {
    key.name: key
    for key in (
        Key("listen", "word", "Output, what is removed, or the rounding error", ("output", "removed", "error")),
        Key("match_loudness", "switch", "Make every slot equally loud"),
        Key("align_delay", "switch", "Hold every slot back to the slowest"),
    )
}


@dataclass(frozen=True)
class Slot:
    preset: Preset
    selected: int = 0  # the filter being edited
    origin: str | None = None  # the preset file that it came from
    changed: bool = False  # since it was loaded or saved

    @property
    def spec(self) -> FilterSpec:
        return self.preset.filters[self.selected]


@dataclass(frozen=True)
class Workspace:
    """The nine slots and how they are heard. The `active` slot is never empty. `title` and `notes` are a lab's."""

    slots: tuple[Slot | None, ...]
    active: int = 0
    listen: Literal["output", "removed", "error"] = "output"
    match_loudness: bool = False
    align_delay: bool = False
    title: str = ""
    notes: str = ""
    edited: bool = False  # whether it holds work that is in no lab or preset

    @classmethod
    def of(cls, *slots: Slot, **rest: Any) -> "Workspace":
        return cls((*slots, *[None] * (SLOT_COUNT - len(slots))), **rest)

    @property
    def slot(self) -> Slot:
        slot = self.slots[self.active]
        assert slot is not None
        return slot

    @property
    def filled(self) -> dict[int, Slot]:
        return {number: slot for number, slot in enumerate(self.slots) if slot is not None}


@dataclass(frozen=True)
class Settings:
    """Choices that are saved with the workspace but are outside undo. Empty text leaves the choice to the UI."""

    source: str = ""
    volume: float = 0.0
    view: str = ""
    lower_view: str = ""
    theme: str = ""


@dataclass(frozen=True)
class Saved:
    workspace: Workspace
    settings: Settings = field(default_factory=Settings)


class Earlier(NamedTuple):
    when: datetime
    workspace: Workspace


def workspace_path() -> Path:
    return folders.state_folder() / "workspace.json"


def _earlier_folder() -> Path:
    return folders.state_folder() / "earlier"


def _timestamp() -> str:
    return f"{datetime.now():%Y%m%d-%H%M%S-%f}-{os.urandom(2).hex()}"


def _write(saved: Saved, path: Path) -> None:
    slots = [slot and {**vars(slot), "preset": preset_table(slot.preset)} for slot in saved.workspace.slots]
    table = {"format": FORMAT_VERSION, **vars(saved.workspace), "slots": slots, **vars(saved.settings)}
    make_folder(path.parent)
    write_text(path, json.dumps(table), force=True)


def _typed_values(table: Mapping[str, Any], **defaults: Any) -> dict[str, Any]:
    """The values under those keys, each of its default's type."""
    values = {key: table.get(key, default) for key, default in defaults.items()}
    for key, value in values.items():
        if type(value) is not type(defaults[key]) and (type(value), type(defaults[key])) != (int, float):
            raise SpecError(f"{quoted(value)} is of the wrong type", key)
    return values


def _slot(table: Any) -> Slot | None:
    if table is None:
        return None
    if not isinstance(table, dict) or not isinstance(table.get("preset"), dict):
        raise SpecError("a slot holds no preset")
    origin = table.get("origin") if isinstance(table.get("origin"), str) else None
    slot = Slot(preset_from_table(table["preset"]), origin=origin, **_typed_values(table, selected=0, changed=False))
    if slot.selected not in range(len(slot.preset.filters)):
        raise SpecError("there is no such filter", "selected")
    return slot


def _read(path: Path) -> Saved:
    try:
        table = json.loads(path.read_bytes())
    except OSError as error:
        raise RtfilterError(system_reason(error)) from None
    except (ValueError, RecursionError):
        table = None
    if not isinstance(table, dict):
        raise RtfilterError("it is damaged")
    check_format(table, FORMAT_VERSION)
    if not isinstance(table.get("slots"), list) or len(table["slots"]) != SLOT_COUNT:
        raise SpecError(f"expected {SLOT_COUNT} of them", "slots")
    workspace = Workspace(
        tuple(_slot(slot) for slot in table["slots"]),
        **_typed_values(table, active=0, title="", notes="", edited=False),
        **{name: key.parse(table[name]) for name, key in LISTENING_KEYS.items() if name in table},
    )
    if workspace.active not in workspace.filled:
        raise SpecError("that slot is empty", "active")
    return Saved(workspace, Settings(**_typed_values(table, **vars(Settings()))))


def save_workspace(saved: Saved) -> None:
    _write(saved, workspace_path())


def load_workspace() -> Saved | None:
    """The last saved workspace, if any. One that cannot be read is renamed, and the error raised says to what."""
    path = workspace_path()
    if not os.path.lexists(path):
        return None
    try:
        return _read(path)
    except RtfilterError as error:
        aside = path.with_name(f"unreadable-{_timestamp()}.json")
        try:
            os.replace(path, aside)
        except OSError as failure:
            raise DiskError(f"{path} can be neither read nor moved: {system_reason(failure)}") from None
        raise RtfilterError(f"The saved workspace cannot be read ({error}). It is kept as {aside}") from None


def shelve_workspace(workspace: Workspace) -> None:
    """Keep a workspace that another is about to replace. Nothing on the shelf is ever deleted."""
    _write(Saved(workspace), _earlier_folder() / f"{_timestamp()}.json")


def earlier_workspaces() -> list[Earlier]:
    """The newest of the shelved workspaces that can be read, newest first."""
    found = []
    for path in sorted(_earlier_folder().glob("*.json"), reverse=True)[:_MOST_LISTED]:
        try:
            found.append(Earlier(datetime.fromtimestamp(path.stat().st_mtime), _read(path).workspace))
        except (OSError, RtfilterError):
            continue
    return found
