import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfilter import Preset, RtfilterError, load_preset
from rtfilter.errors import DiskError
from rtfilter.formats.presets.labs import load_lab
from rtfilter.formats.presets.workspace import (
    Saved,
    Settings,
    Slot,
    Workspace,
    earlier_workspaces,
    load_workspace,
    save_workspace,
    shelve_workspace,
    workspace_path,
)

SLOTS = (Slot(load_preset("telephone")), None, Slot(load_preset("hum-50"), 2, "/a/ünï.toml", True), *[None] * 6)
SAVED = Saved(
    Workspace(SLOTS, 2, "removed", True, True, "Title", "Two\nlines", True),
    Settings("pink", -18.0, "poles", "scope", "textual-light"),
)


def test_everything_returns_as_it_was_saved():
    assert load_workspace() is None
    save_workspace(SAVED)
    assert load_workspace() == SAVED
    assert json.loads(workspace_path().read_text())["format"] == 1


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace('"format": 1', '"format": 3', 1), "newer rtfilter"),
        (lambda text: text.replace('"active": 2', '"active": 1'), "slot is empty"),
        (lambda text: text.replace("elliptic", "elastic"), "elastic"),
    ],
)
def test_a_file_that_cannot_be_read_is_set_aside_whole(spoil, reason):
    save_workspace(SAVED)
    spoiled = spoil(workspace_path().read_text())
    workspace_path().write_text(spoiled)
    with pytest.raises(RtfilterError, match=reason) as refusal:
        load_workspace()
    (kept,) = workspace_path().parent.iterdir()
    assert kept.read_text() == spoiled and str(kept) in str(refusal.value) and load_workspace() is None


@given(st.data())
def test_any_value_in_any_place_gives_a_usable_workspace_or_a_clear_error(data):
    save_workspace(SAVED)
    table = json.loads(workspace_path().read_text())
    place = data.draw(st.sampled_from([table, table["slots"][2], table["slots"][2]["preset"]]))
    place[data.draw(st.sampled_from(sorted(place)))] = data.draw(
        st.sampled_from([None, -1, 99, 0.5, "x", [], {}, True])
    )
    workspace_path().write_text(json.dumps(table))
    with contextlib.suppress(RtfilterError):
        assert load_workspace().workspace.slot.spec.method


def test_the_shelf_lists_what_it_can_read_newest_first():
    other = Workspace.of(SLOTS[0])
    shelve_workspace(SAVED.workspace)
    shelve_workspace(other)
    (workspace_path().parent / "earlier" / "z.json").write_text("{")
    assert [each.workspace for each in earlier_workspaces()] == [other, SAVED.workspace]


def test_a_second_damaged_file_does_not_replace_the_first():
    save_workspace(SAVED)
    for text in ("first", "second"):
        workspace_path().write_text(text)
        with pytest.raises(RtfilterError, match="damaged"):
            load_workspace()
    assert sorted(path.read_text() for path in workspace_path().parent.iterdir()) == ["first", "second"]


def test_a_damaged_file_that_cannot_be_set_aside_is_a_disk_error(monkeypatch):
    """A DiskError is what tells the UI not to save over it."""

    def refuse(*_):
        raise PermissionError("in use")

    save_workspace(SAVED)
    workspace_path().write_text("precious")
    monkeypatch.setattr("os.replace", refuse)
    with pytest.raises(DiskError, match="neither read nor moved"):
        load_workspace()
    assert workspace_path().read_text() == "precious"


def test_a_workspace_with_nothing_new_has_only_the_keys_of_format_1():
    save_workspace(SAVED)
    released = json.loads((Path(__file__).parents[1] / "stored" / "workspace-1.json").read_text())
    assert set(json.loads(workspace_path().read_text())) == set(released)


@pytest.mark.parametrize(
    "saved",
    [
        Saved(Workspace.of(SLOTS[0], Slot(Preset([{"method": "gain"}])))),
        Saved(Workspace.of(SLOTS[0]), Settings(add=("hum",))),
        Saved(load_lab("windows").workspace.at_step(2)),
    ],
)
def test_anything_new_makes_it_format_2(saved):
    save_workspace(saved)
    assert json.loads(workspace_path().read_text())["format"] == 2 and load_workspace() == saved


def test_the_longest_impulse_responses_return_exactly_and_each_is_packed_once():
    taps = np.random.default_rng(0).normal(0, 1e-3, 2**20)
    sides = [{"method": "coefficients", "b": b, "channel": n} for n, b in ((1, taps), (2, taps[:140_000]))]
    saved = Saved(Workspace.of(Slot(Preset(sides)), Slot(Preset(sides[1:], gain=-3))))
    save_workspace(saved)
    assert workspace_path().stat().st_size < 11 * (2**20 + 140_000) and load_workspace() == saved


@pytest.mark.parametrize(("good", "bad"), [('"step": 1', '"step": 4'), ('"float64": "', '"float64": "AAAA')])
def test_a_step_or_a_response_that_is_damaged_is_a_clear_error(good, bad):
    workspace_path().parent.mkdir(parents=True, exist_ok=True)
    workspace_path().write_text(
        (Path(__file__).parents[1] / "stored" / "workspace-2.json").read_text().replace(good, bad)
    )
    with pytest.raises(RtfilterError, match="cannot be read"):
        load_workspace()
