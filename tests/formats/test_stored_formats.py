"""Files of each released format open whole. Those in stored/ are never edited: a new format adds its own."""

import shutil
import tomllib
from pathlib import Path

import pytest

from rtfilter import build, load_preset
from rtfilter.formats.presets.goals import Condition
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


PRESET_2 = tomllib.loads((STORED / "preset-2.toml").read_text())


def holds_the_steps(steps):
    first, second, third, fourth = steps
    assert (first.text, first.add, third.add, third.resample) == ("First.", ("rumble@-30",), (), 0)
    assert second.text == "Second,\nin two lines."
    assert second.settings == {
        "slot": 2,
        "source": "voice",
        "add": ("hum:60", "whistle:2500@-30"),
        "view": "spectrum",
        "lower_view": "scope",
        "listen": "removed",
        "resample": 8000,
    }
    assert second.goal[:4] == (
        Condition("gain", "Low", at_most=-40, at=(60, 120)),
        Condition("ripple", "ripple", at_most=1, band=(300, "0.2pi")),
        Condition("peak", "peak", 900, 1100, number=2),
        Condition("tone", "tone", -1, 1, at=(440,), level=-60),
    )
    assert len({each.measure for step in (second, third, fourth) for each in step.goal}) == 17


def test_a_preset_of_format_2_keeps_every_key_and_builds():
    preset = load_preset(STORED / "preset-2.toml")
    assert holds(preset, PRESET_2) and preset_table(preset)["format"] == 2
    assert len(build(preset).filters) == len(PRESET_2["filter"])


@pytest.mark.parametrize("number", ["format = 2", "format = 1"])
def test_a_lab_of_format_2_keeps_every_key_under_any_known_number(tmp_path, number):
    for name in ("lab-2.toml", "preset-2.toml"):
        (tmp_path / name).write_text((STORED / name).read_text().replace("format = 2", number))
    lab = load_lab(tmp_path / "lab-2.toml")
    assert lab.add == ("rumble@-30",) and holds(lab.workspace.slot.preset, PRESET_2)
    holds_the_steps(lab.workspace.steps)


@pytest.mark.parametrize("number", ['"format": 2', '"format": 1'])
def test_a_workspace_of_format_2_keeps_every_key_under_any_known_number(number):
    workspace_path().parent.mkdir(parents=True, exist_ok=True)
    workspace_path().write_text((STORED / "workspace-2.json").read_text().replace('"format": 2', number))
    saved = load_workspace()
    assert saved.settings.add == ("hum:60",) and saved.workspace.step == 1
    assert holds(saved.workspace.slot.preset, PRESET_2)
    assert saved.workspace.slots[2].spec.b == (0.5, 0.25, 0.125)
    holds_the_steps(saved.workspace.steps)
