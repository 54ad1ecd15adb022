"""The workspace: what the terminal UI holds, and the file in which it outlives a quit or a crash."""

import base64
import json
import os
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from rtfilter.errors import DiskError, RtfilterError, SpecError
from rtfilter.formats.atomic import make_folder, write_text
from rtfilter.formats.presets import folders
from rtfilter.formats.presets.steps import (
    LISTEN,
    LabStep,
    Listen,
    parse_additions,
    parse_steps,
    step_in_full,
    step_table,
)
from rtfilter.formats.presets.steps import SLOT_COUNT as SLOT_COUNT
from rtfilter.formats.text import system_reason
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.keys import Key
from rtfilter.spec.limits import MAX_TAPS
from rtfilter.spec.preset import Preset, check_format, lowest_format, preset_from_table, preset_table
from rtfilter.spec.words import quoted

FORMAT_VERSION = 2  # the newest
_MOST_LISTED = 50

LISTENING_KEYS = {
    key.name: key
    for key in (
        LISTEN,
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
    """The nine slots and how they are heard. The `active` slot is never empty.

    `title`, `notes` and `steps` are a lab's, and `step` is the index of the one that the student is at.
    """

    slots: tuple[Slot | None, ...]
    active: int = 0
    listen: Listen = "output"
    match_loudness: bool = False
    align_delay: bool = False
    title: str = ""
    notes: str = ""
    edited: bool = False  # whether it holds work that is in no lab or preset
    steps: tuple[LabStep, ...] = ()
    step: int = 0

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

    @property
    def lab_step(self) -> LabStep:
        """The present step with all that it inherits; an empty one where there are no steps."""
        return step_in_full(self.steps, self.step)

    @property
    def goal_slot(self) -> int:
        """The slot that the step's goal is about: the step's own, so that listening to another does not meet it."""
        return self.showing(self.lab_step).active

    def at_step(self, index: int) -> "Workspace":
        return replace(self, step=index)

    def showing(self, step: LabStep) -> "Workspace":
        """With the slot and the way of listening that `step` sets. A slot that was emptied since is passed over."""
        active = step.slot - 1 if step.slot and step.slot - 1 in self.filled else self.active
        return replace(self, active=active, listen=step.listen or self.listen)

    def without_lab(self) -> "Workspace":
        return replace(self, title="", notes="", steps=(), step=0)


@dataclass(frozen=True)
class Settings:
    """Choices that are saved with the workspace but are outside undo. Empty text leaves the choice to the UI."""

    source: str = ""
    volume: float = 0.0
    view: str = ""
    lower_view: str = ""
    theme: str = ""
    add: tuple[str, ...] = ()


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


class _Responses:
    """The long impulse responses of one file. As decimals, a million taps would take seconds to write.

    The first use of each is packed as little-endian doubles in base 64, and a copy in another slot refers to that.
    """

    def __init__(self) -> None:
        self._known: list[tuple[float, ...]] = []

    def preset_table(self, preset: Preset) -> dict[str, Any]:
        long = {index: spec.b for index, spec in enumerate(preset.filters) if spec.b and len(spec.b) > MAX_TAPS}
        stand_ins = [spec.replace(b=[1]) if index in long else spec for index, spec in enumerate(preset.filters)]
        table = preset_table(preset.replace(filters=stand_ins))
        table["format"] = lowest_format(preset)
        for index, taps in long.items():
            table["filter"][index]["b"] = self._packed(taps)
        return table

    def _packed(self, taps: tuple[float, ...]) -> dict[str, object]:
        if taps in self._known:
            return {"same_as": self._known.index(taps)}
        self._known.append(taps)
        return {"float64": base64.b64encode(struct.pack(f"<{len(taps)}d", *taps)).decode()}

    def unpacked(self, table: dict[str, Any]) -> object:
        """The taps that a JSON object stands for, if it is one of those; else the object."""
        if isinstance(table.get("float64"), str):
            data = base64.b64decode(table["float64"], validate=True)
            self._known.append(struct.unpack(f"<{len(data) // 8}d", data))
            return self._known[-1]
        number = table.get("same_as")
        return self._known[number] if isinstance(number, int) and number in range(len(self._known)) else table


def _table(saved: Saved) -> dict[str, Any]:
    """In the lowest format that holds it, so that as many releases as possible can open it."""
    workspace, responses = saved.workspace, _Responses()
    slots: list[Any] = [
        slot and {**vars(slot), "preset": responses.preset_table(slot.preset)} for slot in workspace.slots
    ]
    table = {**vars(workspace), "slots": slots, "steps": [*map(step_table, workspace.steps)], **vars(saved.settings)}
    new_keys = ("steps", "step", "add")
    formats = [slot["preset"]["format"] for slot in slots if slot] + [2 for key in new_keys if table[key]]
    return {"format": max(formats), **{key: value for key, value in table.items() if value or key not in new_keys}}


def _write(saved: Saved, path: Path) -> None:
    make_folder(path.parent)
    # In pieces, since `json.dumps` would keep the screen's thread out of the interpreter until it had finished.
    write_text(path, "".join(json.JSONEncoder().iterencode(_table(saved))), force=True)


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
        table = json.loads(path.read_bytes(), object_hook=_Responses().unpacked)
    except OSError as error:
        raise RtfilterError(system_reason(error)) from None
    except (ValueError, RecursionError, struct.error):
        table = None
    if not isinstance(table, dict):
        raise RtfilterError("it is damaged")
    check_format(table, FORMAT_VERSION)
    if not isinstance(table.get("slots"), list) or len(table["slots"]) != SLOT_COUNT:
        raise SpecError(f"expected {SLOT_COUNT} of them", "slots")
    workspace = Workspace(
        tuple(_slot(slot) for slot in table["slots"]),
        **_typed_values(table, active=0, title="", notes="", edited=False, step=0),
        steps=parse_steps(table.get("steps", [])),
        **{name: key.parse(table[name]) for name, key in LISTENING_KEYS.items() if name in table},
    )
    if workspace.active not in workspace.filled:
        raise SpecError("that slot is empty", "active")
    if workspace.step not in range(len(workspace.steps) or 1):
        raise SpecError("the lab has no such step", "step")
    choices = _typed_values(table, source="", volume=0.0, view="", lower_view="", theme="")
    return Saved(workspace, Settings(**choices, add=parse_additions(table.get("add", []))))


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
