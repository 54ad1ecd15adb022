import threading

import numpy as np
import pytest
from textual.events import MouseMove

from rtfilter.errors import Cancelled
from rtfilter.formats.presets.files import save_preset
from rtfilter.spec.keys import Band
from rtfilter.spec.methods import METHODS
from rtfilter.spec.preset import Preset
from rtfilter.ui.services import designer
from tests.support.plots import until
from tests.support.workbench import butterworth_gain, level, workbench


def lowpass_at(cutoff, order=4):
    return pytest.approx(butterworth_gain(2000, cutoff, order), abs=0.05)


async def test_it_opens_on_the_demo_and_the_first_arrow_key_changes_the_samples():
    async with workbench() as user:
        await user.sees("♪ demo")
        assert level((await user.hears(0.5)).output) > -60
        await user.press("right")
        heard = await user.hears(0.3)
        await user.sees("1.12 kHz")
    spectra = [np.fft.rfft(track * np.hanning(len(track))) for track in (heard.input, heard.filtered)]
    hertz = np.fft.rfftfreq(len(heard.input), 1 / 48000)
    band = (hertz > 2000) & (hertz < 6000)
    expected = np.abs(spectra[0][band]) * 10 ** (butterworth_gain(hertz[band], 1120, 4) / 20)
    assert level(np.abs(spectra[1][band])) == pytest.approx(level(expected), abs=1)


async def test_a_typed_value_is_heard_and_its_keys_fire_no_action():
    async with workbench(source="sine:2000") as user:
        await user.press("enter", *"0.5 rad", "escape", "enter", *"3 kHz", "enter", "2")
        assert await user.gain() == lowpass_at(3000)
        workspace = user.session.workspace
        assert list(workspace.filled) == [0, 1] and workspace.listen == "output" and not user.session.sound.bypassed


async def test_a_bad_value_is_explained_beside_its_field_while_the_last_good_filter_plays():
    async with workbench(source="sine:2000") as user:
        await user.set("Cutoff", "loud")
        await user.sees("✗ expected a frequency")
        await user.enter("30k")
        assert (await user.place_of("✗ Cutoff 30 kHz is above"))[1] == (await user.place_of("30 kHz ▸"))[1] + 1
        await user.sees("NOT APPLIED")
        assert await user.gain() == lowpass_at(1000)
        await user.press("left")
        assert await user.gain() == lowpass_at(22400)
        await until(lambda: "✗" not in user.screen)


async def test_a_run_of_nudges_is_undone_and_redone_as_one():
    async with workbench(source="sine:2000") as user:
        await user.press(*["right"] * 6, "up", "right")
        assert await user.gain() == lowpass_at(2000, order=5)
        await user.press("u", "u")
        assert await user.gain() == lowpass_at(1000)
        await user.press("U")
        assert await user.gain() == lowpass_at(2000)


async def test_going_round_the_methods_keeps_a_lowpass_playing_and_loses_nothing():
    async with workbench(source="sine:12000") as user:
        before = user.spec
        await user.go_to("Method")
        for _ in METHODS:
            await user.press("right")
            await user.settled()
            assert user.session.outcome.error is None
            assert await user.gain() < -20 or user.spec.method in ("gain", "delay"), user.spec
        assert user.spec == before


async def test_a_method_that_cannot_meet_the_tolerances_plays_by_size_and_says_so():
    async with workbench("telephone", source="sine") as user:
        await user.sees("✓ MET")
        await user.go_to("Method")
        await user.press("enter")
        await user.choose("Bessel")
        await user.sees("✗ MISSED")
        await user.sees("Simplified, because")
        assert abs(await user.gain()) < 1
        await user.press("u")
        assert user.spec.method == "elliptic"


async def test_filters_are_added_bypassed_reordered_and_removed():
    async with workbench(source="sine") as user:
        await user.press("n")
        assert await user.gain() == pytest.approx(6 - 3.01, abs=0.05)
        await user.press("{", "]", "B")
        await user.sees("Filter 2 of 2")
        assert user.spec.method == "butterworth" and await user.gain() == pytest.approx(6, abs=0.05)
        await user.press("[", "d")
        await user.sees("No filter is on")
        assert await user.gain() == pytest.approx(0, abs=0.01)


async def test_a_slow_design_shows_progress_and_is_abandoned_for_a_newer_one(monkeypatch):
    build, abandoned = designer.build, threading.Event()

    def slow_at_1120_hz(preset, rate, cancel):
        if preset.filters[0].cutoff == 1120 and cancel.wait(60):
            abandoned.set()
            raise Cancelled
        return build(preset, rate, cancel=cancel)

    monkeypatch.setattr(designer, "build", slow_at_1120_hz)
    async with workbench(source="sine:2000") as user:
        await user.press("right")
        await user.sees("Designing…")
        await user.press("right")
        assert await user.gain() == lowpass_at(1250) and abandoned.is_set()


async def test_the_mouse_alone_changes_a_value_chooses_a_word_and_adds_a_filter():
    async with workbench(source="sine:2000") as user:
        await user.click("◂")
        assert await user.gain() == lowpass_at(900)
        await user.click("lowpass  ", below=1)
        await user.click("lowpass ▸")
        await user.click("highpass")
        await until(lambda: user.spec.band == "highpass")
        assert await user.gain() == pytest.approx(0, abs=0.05)
        await user.click("+")
        await user.click("on  ", below=1)
        await user.click("Mute")
        assert [spec.enabled for spec in user.session.workspace.slot.preset.filters] == [False, True]
        assert not (await user.hears()).output.any()


async def drag_right(user, letter):
    await until(lambda: letter in user.rows[2][40:])
    column = user.rows[2].index(letter, 40)
    await user.pilot.mouse_down(offset=(column, 8))
    for x in (column + 3, column + 6):
        await user.pilot._post_mouse_events([MouseMove], offset=(x, 8), button=1)
    await user.pilot.mouse_up(offset=(column + 6, 8))
    await until(lambda: user.app.mouse_captured is None and user.session.history.run is None)
    await user.settled()


async def test_dragging_an_edge_on_the_plot_is_heard_keeps_its_unit_and_is_one_step():
    async with workbench(source="sine:2000") as user:
        await user.set("Cutoff", "0.04pi")
        await drag_right(user, "C")
        cutoff = 24000 * float(user.spec.cutoff.removesuffix("pi"))
        assert cutoff > 1500 and await user.gain() == lowpass_at(cutoff)
        await user.press("u")
        assert user.spec.cutoff == "0.04pi"


async def test_an_edge_of_a_multiband_filter_is_dragged_as_far_as_the_next_band(tmp_path):
    bands = [Band(0, 1000, 1, 1), Band(2500, 24000, 0, 1)]
    save_preset(Preset([{"method": "least-squares", "taps": 201, "bands": bands}]), tmp_path / "bands.toml")
    async with workbench(tmp_path / "bands.toml", source="sine:1900") as user:
        assert await user.gain() < -6
        await drag_right(user, "T")
        assert 2000 < user.spec.bands[0].end < 2500 and user.spec.bands[1] == bands[1]
        assert await user.gain() == pytest.approx(0, abs=1)


async def test_a_long_note_about_the_design_runs_on_into_the_free_row():
    async with workbench(lab="aliasing", size=(80, 36)) as user:
        await user.settled()
        (note,) = user.session.edited_filter.notes
        assert len(note) > 80
        await user.sees(note)


async def test_a_delay_is_typed_with_its_unit_and_given_to_one_side(tmp_path):
    save_preset(Preset([{"method": "delay", "delay": "9 samples"}]), tmp_path / "late.toml")
    async with workbench(tmp_path / "late.toml", source="white") as user:
        await user.set("Delay", "2 ms")
        await user.go_to("Channel")
        await user.press("right", "right")
        await user.hears()
        recent = user.transport.recent(1000)
        assert not user.session.sound.muted
    assert recent.filtered[:, 0] == pytest.approx(recent.input[:, 0], abs=1e-6)
    assert recent.filtered[96:, 1] == pytest.approx(recent.input[:-96, 1], abs=1e-6)
