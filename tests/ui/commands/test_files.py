import numpy as np
import pytest
from scipy import signal

from rtfilter import load_preset
from rtfilter.formats.presets.workspace import earlier_workspaces, load_workspace, workspace_path
from tests.support.plots import until
from tests.support.workbench import butterworth_gain, workbench

MINE = """# my own words
name = "[b]Mine[/]"
[[filter]]
method = "butterworth"
band = "lowpass"
order = 4
cutoff = 2000  # kept
"""


def lowpass_at(cutoff):
    return pytest.approx(butterworth_gain(6000, cutoff, 4), abs=0.1)


async def test_a_preset_plays_while_it_is_browsed_and_stays_only_if_chosen():
    async with workbench(source="sine:100") as user:
        await user.press("o")
        await user.highlight("Telephone")
        await until(lambda: user.session.shown.slot.preset.name == "Telephone")
        assert await user.gain() < -59
        await user.press("escape")
        await until(lambda: user.session.shown is user.session.workspace)
        assert await user.gain() == pytest.approx(0, abs=0.01) and not user.session.history.past
        await user.press("o")
        await user.choose("Telephone")
        await user.sees("Opened Telephone")
        assert await user.gain() < -59


async def test_saving_back_asks_first_and_keeps_the_comments(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(MINE)
    async with workbench(path) as user:
        await user.press("right")
        await user.sees("[b]Mine[/]*")
        await user.press("w", "enter")
        await user.sees("already exists")
        assert path.read_text() == MINE
        await user.choose("Replace it")
        await user.sees("Saved")
        await user.press("w", *"my hum/2", "enter")
        await user.sees("▸1 my hum/2 ")
    assert path.read_text().startswith("# my own words") and "cutoff = 2240  # kept" in path.read_text()
    assert load_preset("my-hum-2").filters[0].cutoff == 2240


async def test_an_imported_file_is_found_by_browsing_and_its_notes_are_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rooms").mkdir()
    (tmp_path / "rooms" / "eq.txt").write_text(
        "Preamp: -6 dB\nFilter 1: ON PK Fc 1000 Hz Gain 3 dB Q 0.7\nVSTPlugin: Library x.dll\n"
    )
    async with workbench(source="sine") as user:
        await user.press("I", "r", "tab", "down", "down", "enter")
        await user.sees("Please note")
        await user.sees("VSTPlugin")
        await user.press("enter")
        assert await user.gain() == pytest.approx(-3, abs=0.02)
        await user.press("I", *"absent.csv", "enter")
        await user.sees("no such file")
        assert await user.gain() == pytest.approx(-3, abs=0.02)


async def test_what_is_exported_is_what_is_heard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with workbench(source="white") as user:
        await user.press("right", "E")
        await user.choose("npz")
        await user.sees("Export as npz")
        await user.press("enter")
        await user.sees("Wrote")
        heard = await user.hears()
        await user.press("enter", *"99k", "enter", "E")
        await user.sees("cannot be exported")
    filtered = signal.sosfilt(np.load(tmp_path / "butterworth-lowpass.npz")["sos"], heard.input)
    assert filtered[1000:] == pytest.approx(heard.filtered[1000:], abs=1e-5)


async def test_the_workspace_is_on_disk_soon_after_a_change_and_returns():
    async with workbench(source="sine:6000") as user:
        await user.press("3", "enter", *"4k", "enter", "v", "T", "pagedown")
        await until(lambda: workspace_path().exists() and load_workspace().workspace.slot.spec.cutoff == 4000)
    async with workbench() as user:
        assert await user.gain() == lowpass_at(4000) and user.transport.volume == -15
        assert (user.session.workspace.active, user.workbench.plots.upper.view, user.app.theme) == (
            2,
            "passband",
            "textual-light",
        )


async def test_a_lab_sets_everything_up_and_the_edits_it_replaces_are_not_lost():
    async with workbench(source="sine:6000") as user:
        await user.press("right", "l")
        await user.choose("windows")
        await user.sees("Windows and Gibbs: Cutting")
        await user.sees("♪ white")
        assert len(user.session.workspace.filled) == 5 and await user.gain() == pytest.approx(-10.8, abs=1)
        await user.press("escape")
        await until(lambda: "Cutting" not in user.screen)
    async with workbench("telephone", source="sine:6000") as user:
        await user.press("W")
        await user.choose("Butterworth lowpass")
        await user.sees("1.12 kHz")
        assert await user.gain() == lowpass_at(1120)
    assert len(earlier_workspaces()) == 1


async def test_after_opening_a_preset_or_a_lab_the_first_arrow_key_moves_a_frequency():
    async with workbench(lab="dither") as user:
        await user.press("o")
        await user.choose("Telephone")
        await user.sees("Opened Telephone")
        assert user.workbench.form.field.label == "Passband low"
        await user.go_to("Input gain")
        await user.press("l")
        await user.choose("windows")
        await user.sees("♪ white")
        assert user.workbench.form.field.label == "Cutoff"


async def test_an_export_replaces_no_file_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.npz").write_text("precious")
    async with workbench() as user:
        await user.press("E")
        await user.choose("npz")
        await user.sees("Export as npz")
        await user.enter("old")
        await user.sees("already exists")
        await user.press("enter")
        await user.sees("The file to write")
    assert (tmp_path / "old.npz").read_text() == "precious"


async def test_saved_edits_are_not_overwritten_when_they_cannot_be_shelved():
    async with workbench() as user:
        await user.press("right")
        await until(lambda: workspace_path().exists() and load_workspace().workspace.edited)
        (workspace_path().parent / "earlier").touch()
        await user.press("ctrl+n")
        await until(lambda: not user.session.workspace.edited)
    assert load_workspace().workspace.slot.spec.cutoff == 1120


async def test_a_preset_whose_sides_differ_is_offered_the_formats_that_can_hold_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sides.toml").write_text('[[filter]]\nmethod = "delay"\ndelay = "2 ms"\nchannel = "right"')
    async with workbench("sides.toml") as user:
        await user.press("E")
        await user.sees("Only these formats")
        assert "cmsis" not in user.screen
        await user.choose("apo")
        await user.sees("The file to write")
        await user.enter("out")
        await user.sees("Wrote")
    assert "Channel: R" in (tmp_path / "out.txt").read_text()
