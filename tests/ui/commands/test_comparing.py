import threading

import numpy as np
import pytest

from rtfilter.ui.services import designer
from rtfilter.ui.state.abx import BlindTest
from tests.support.plots import until
from tests.support.workbench import butterworth_gain, level, workbench

CUTOFFS = {"A": 2000, "B": 1000}


def lowpass_at(cutoff):
    return pytest.approx(butterworth_gain(1400, cutoff, 4), abs=0.3)


async def second_slot_at_2_khz(user):
    await user.press("2", "enter", *"2k", "enter")


async def test_slots_switch_on_one_key_without_a_click():
    async with workbench(source="sine:110") as user:
        await second_slot_at_2_khz(user)
        await user.hears()
        start = user.transport.stats.frames
        for key in "1212":
            await user.press(key)
            await user.hears(0.01)
        heard = user.transport.recent(min(user.transport.stats.frames - start, 2**17)).filtered[:, 0]
        assert np.abs(np.diff(heard, 2)).max() < 2 * 0.25 * (2 * np.pi * 110 / 48000) ** 2


async def test_matched_slots_are_as_loud_as_the_input_and_unmatched_ones_are_not():
    async with workbench(source="sine:1400") as user:
        await second_slot_at_2_khz(user)
        assert await user.gain() == lowpass_at(2000)
        await user.press("1")
        assert await user.gain() == lowpass_at(1000)
        await user.press("L")
        for key in "12":
            await user.press(key)
            assert await user.gain() == pytest.approx(0, abs=0.3)
        await user.sees("LEVEL +0.2 dB")


async def test_alignment_holds_a_quick_slot_back_and_removed_is_the_rest_of_the_input(tmp_path):
    for name, taps in (("quick", [0.25]), ("slow", [0] * 40 + [1])):
        (tmp_path / f"{name}.toml").write_text(f'[[filter]]\nmethod = "coefficients"\nb = {taps}\n')
    async with workbench(tmp_path / "quick.toml", tmp_path / "slow.toml", source="white") as user:
        await user.press("A")
        heard = await user.hears()
        assert heard.filtered[40:] == pytest.approx(0.25 * heard.input[:-40], abs=1e-6)
        await user.press("A", "r")
        await user.sees("REMOVED")
        heard = await user.hears()
        assert heard.filtered == pytest.approx(0.75 * heard.input, abs=1e-6)


async def test_one_key_fills_the_slots_with_every_method_beside_the_table(tmp_path):
    (tmp_path / "easy.toml").write_text(
        '[[filter]]\nmethod = "elliptic"\nband = "lowpass"\n'
        "passband = 4000\nstopband = 8000\nripple = 1\nattenuation = 40\n"
    )
    async with workbench(tmp_path / "easy.toml", source="sine:8000") as user:
        await user.press("f")
        await user.sees("Multiplies")
        methods = [slot.spec.method for slot in user.session.workspace.filled.values()]
        assert {"butterworth", "chebyshev1", "chebyshev2", "elliptic", "window", "equiripple"} <= set(methods)
        await user.sees("✗ Bessel")
        for number in range(len(methods)):
            await user.press(str(number + 1))
            assert await user.gain() < -39.9
            await user.sees("✓ MET")
        await user.press("u")
        await user.sees("Magnitude")
        assert len(user.session.workspace.filled) == 1


async def blind_run(monkeypatch, hidden, answers):
    """Every screen of a test up to its result, the result, and what X sounded like in the first trial."""
    monkeypatch.setattr(BlindTest, "drawn", lambda: BlindTest(tuple(hidden)))
    async with workbench(source="sine:1400") as user:
        await second_slot_at_2_khz(user)
        await user.press("b", "t")
        await user.choose("As they are")
        await user.sees("Trial 1 of")
        screens, gains = [], {}
        for key in "abxx":
            start = user.transport.stats.frames
            await user.press(key)
            gains[key] = await user.gain()
            since = user.transport.recent(min(user.transport.stats.frames - start, 2**17)).output[:, 0]
            assert np.count_nonzero(since == 0) > 1000, "every switch passes through silence"
            screens.append(user.app.export_screenshot())
        for answer in answers:
            screens.append(user.app.export_screenshot())
            await user.press({"A": "left", "B": "right"}[answer])
        await user.sees("right, p = ")
        result = user.screen
        await user.press("escape")
        await user.sees("BYPASS")
        assert user.session.workspace.active == 1 and level((await user.hears()).output) > -30
    return screens, result, gains


async def test_a_blind_test_looks_the_same_whichever_slot_x_is_and_ends_with_its_p_value(monkeypatch, tmp_path):
    runs = {}
    for letter in "AB":
        monkeypatch.setenv("RTFILTER_HOME", str(tmp_path / letter))
        runs[letter] = screens, _, gains = await blind_run(monkeypatch, letter * 4, "AAAA")
        assert gains == {"a": lowpass_at(2000), "b": lowpass_at(1000), "x": lowpass_at(CUTOFFS[letter])}
        assert not any(word in screen for screen in screens for word in ("dB", "load", "order"))
    assert runs["A"][0] == runs["B"][0]
    assert "4 of 4 right, p = 0.062" in runs["A"][1] and "0 of 4 right, p = 1" in runs["B"][1]


async def test_a_blind_test_needs_two_slots_and_levels_their_output_unless_told_not_to():
    async with workbench(source="sine:1400") as user:
        await user.press("t")
        await user.sees("needs two slots")
        await second_slot_at_2_khz(user)
        await user.press("r", "t", "enter")
        await user.sees("Loudness is matched")
        await user.press("b")
        assert await user.gain() == pytest.approx(0, abs=0.3)
        await user.press("escape")
        await until(lambda: not user.session.blind)
        assert not user.session.workspace.match_loudness


async def test_filling_the_slots_keeps_the_channel_and_refuses_a_filter_with_no_bands(tmp_path):
    tolerances = "passband = 4000\nstopband = 12000\nripple = 1\nattenuation = 30"
    lowpass = f'[[filter]]\nmethod = "elliptic"\nband = "lowpass"\nchannel = "right"\n{tolerances}'
    (tmp_path / "sides.toml").write_text(f'[[filter]]\nmethod = "gain"\nchannel = "left"\n{lowpass}')
    async with workbench(tmp_path / "sides.toml") as user:
        await user.press("f")
        await user.sees("Gain has none")
        await user.press("]", "f")
        await user.sees("Listen with 1 to")
        slots = user.session.workspace.filled.values()
        assert len(slots) > 5 and {slot.spec.channel for slot in slots} == {"right"}


async def test_a_slow_design_is_shown_holds_no_key_up_and_is_waited_for_by_a_blind_test(monkeypatch):
    release, build = threading.Event(), designer.build
    async with workbench(source="sine") as user:
        await user.press("2")
        await user.settled()
        monkeypatch.setattr(designer, "build", lambda *given, **keys: release.wait(60) and build(*given, **keys))
        await user.press("right", "b")
        await user.sees("Designing…")
        await user.sees("BYPASS")
        await user.press("t")
        await user.sees("Designing the slots")
        release.set()
        await user.sees("Level them")
