"""Files of each released format open whole. Those in stored/ are never edited: a new format adds its own."""

import shutil
import tomllib
from pathlib import Path

from rtfilter import build, load_preset
from rtfilter.formats.presets.labs import load_lab
from rtfilter.formats.presets.workspace import Settings, load_workspace, workspace_path
from rtfilter.spec.preset import preset_table

STORED = Path(__file__).parent / "stored"
PRESET = tomllib.loads((STORED / "preset-1.toml").read_text())
NOTCH = tomllib.loads((STORED / "lab-1.toml").read_text())["slot"][1]


def holds(preset, written):
    table = preset_table(preset)
    return all(table[key] == value for key, value in written.items() if key != "format")


def test_a_preset_of_format_1_keeps_every_key_and_builds():
    preset = load_preset(STORED / "preset-1.toml")
    assert holds(preset, PRESET)
    assert len(build(preset).filters) == sum(each.get("enabled", True) for each in PRESET["filter"])


def test_a_lab_of_format_1_keeps_every_key():
    lab = load_lab(STORED / "lab-1.toml")
    space = lab.workspace
    assert (lab.description, lab.source, lab.view, lab.lower_view) == (
        "Each key of format 1.",
        "pink",
        "poles",
        "scope",
    )
    assert (space.title, space.notes) == ("Every key", "First line.\nSecond line.")
    assert (space.listen, space.match_loudness, space.align_delay) == ("removed", True, True)
    borrowed, own = space.filled.values()
    assert holds(borrowed.preset, {**PRESET, "name": "Borrowed", "gain": -9}) and holds(own.preset, NOTCH)


def test_a_workspace_of_format_1_keeps_every_key():
    workspace_path().parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(STORED / "workspace-1.json", workspace_path())
    saved = load_workspace()
    space = saved.workspace
    assert saved.settings == Settings("pink", -18, "poles", "scope", "textual-light")
    assert (list(space.filled), space.active, space.title, space.notes) == ([0, 2], 2, "Title", "Two\nlines")
    assert (space.listen, space.match_loudness, space.align_delay, space.edited) == ("error", True, True, True)
    assert (space.slot.selected, space.slot.origin, space.slot.changed) == (4, "presets/mine.toml", True)
    assert holds(space.slot.preset, PRESET) and holds(space.slots[0].preset, NOTCH)
