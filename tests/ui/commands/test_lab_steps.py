import threading

import numpy as np
import pytest

from rtfilter.errors import DeviceError
from rtfilter.ui.commands import labs
from rtfilter.ui.services import goals
from rtfilter.ui.services.sound import Sound
from tests.support.plots import until
from tests.support.workbench import level, workbench

LAB = """name = "Mine"
[[slot]]
preset = "telephone"
[[slot]]
[[slot.filter]]
method = "biquad"
band = "notch"
cutoff = 1000
q = 2

[[step]]
text = "Listen [bold]first[/bold]."

[[step]]
text = "Notch it."
slot = 2
source = "sine:300"
add = "whistle:3000"
view = "Spectrum"
goal = [{ name = "whistle", measure = "added", at_most = -40 }, { name = "tone", measure = "loudness", within = 1 }]

[[step]]
text = "Hear what went."
listen = "removed"
"""


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab.toml").write_text(LAB)
    return tmp_path / "lab.toml"


async def test_steps_set_the_screen_both_ways_and_the_students_edits_survive(lab):
    async with workbench(lab=lab, source="pink") as user:
        sound, plots = user.session.sound, user.workbench.plots
        await user.sees("Mine, step 1 of 3: Listen [bold]first[/bold].")
        await user.press(")")
        await user.sees("✓ tone -0.1 dB (within 1)")
        await user.sees("○ whistle -0.1 dB (at most -40)")
        assert (sound.source, sound.options.add, plots.upper.view) == ("sine:300", ("whistle:3000",), "spectrum")
        await user.press("enter", *"3k", "enter")
        await user.sees("✓ Goal met")
        await user.press("1")
        await user.sees("Goal met in slot 2")
        await user.press("2")
        await user.click(") Next")
        await user.sees("REMOVED")
        assert level((await user.hears()).filtered) == pytest.approx(-26 - 3, abs=0.5)
        await user.press("(", "(", "(")
        await user.sees("This is the first step")
        await until(lambda: not sound.options.add)
        workspace = user.session.workspace
        assert (workspace.active, workspace.listen, sound.source, plots.upper.view) == (
            0,
            "output",
            "pink",
            "magnitude",
        )
        await user.press(")")
        await user.sees("Goal met")
    async with workbench() as user:
        await user.sees("step 2 of 3")
        await user.sees("Goal met")
        assert (user.session.sound.source, user.spec.cutoff) == ("sine:300", 3000)


async def test_undo_keeps_the_step_and_what_a_lab_adds_leaves_with_it(lab):
    async with workbench(lab=lab) as user:
        sound = user.session.sound
        await user.press("right", ")", "u")
        await until(lambda: sound.options.add)
        assert (user.session.workspace.step, user.session.workspace.edited) == (1, False)
        await user.press("ctrl+n", ")")
        await user.sees("Only a lab has steps")
        await until(lambda: not sound.options.add)
        await user.press("u")
        await user.sees("step 2 of 3")
        await until(lambda: sound.options.add == ("whistle:3000",))


async def test_a_slow_goal_holds_no_key_up(lab, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(goals, "read_goal", lambda *_: release.wait(20) and ())
    async with workbench(lab=lab) as user:
        await user.press(")")
        await user.sees("whistle (at most -40 dB): …")
        await user.press("b")
        await user.sees("BYPASS")
        release.set()


async def test_the_sampling_lab_folds_a_tone_unless_it_is_filtered_first():
    async with workbench(lab="sampling", source="silence") as user:
        await user.press(")", ")")
        await user.sees("SAMPLED AT 4 kHz")
        await until(lambda: user.session.sound.options.add)
        heard = (await user.hears(0.2)).filtered
        power = np.abs(np.fft.rfft(heard)) ** 2  # in bins of 5 Hz
        assert power[(4000 - 3100) // 5] > 0.9999 * power.sum() and level(heard) == pytest.approx(-26 - 3, abs=0.1)
        await user.press(")", "enter", *"1k", "enter")
        assert await user.gain() < -39


async def test_with_no_microphone_a_lab_plays_the_voice_and_stays_with_it():
    async with workbench(lab="whistle") as user:
        await user.sees("There is no microphone. A synthesised voice")
        await user.press(")", ")", ")")
        await user.sees("○ voice -")
        assert user.session.sound.source == "voice" and user.app.screen is user.workbench


@pytest.fixture
def opened(monkeypatch):
    """There seems to be a microphone. The list tells whether the sound was muted each time that it was opened."""
    mutes, set_source = [], Sound.set_source

    def watched(sound, source):
        mutes.extend([sound.muted] * (source == "mic"))
        set_source(sound, source)

    monkeypatch.setattr(labs, "_has_microphone", lambda _: True)
    monkeypatch.setattr(labs, "_RECORDING_SECONDS", 0.2)
    monkeypatch.setattr(Sound, "set_source", watched)
    return mutes


@pytest.mark.parametrize(
    ("choice", "source", "mutes"),
    [("Use the microphone", "mic", [False]), ("Record and loop", "loop", [True]), ("synthesised", "voice", [])],
)
async def test_the_microphone_is_live_only_for_one_who_wears_headphones(opened, choice, source, mutes):
    async with workbench(lab="hum") as user:
        sound = user.session.sound
        await user.sees("Wear headphones")
        assert not opened
        await user.choose(choice)
        await until(lambda: sound.source == source and not sound.muted and user.app.screen is user.workbench)
        await user.press(")", "(")
        assert (opened, sound.source, user.app.screen) == (mutes, source, user.workbench)


async def test_a_later_step_warns_too_however_it_spells_the_microphone(opened, tmp_path):
    (tmp_path / "lab.toml").write_text(LAB.replace("sine:300", "MIC:"))
    async with workbench(lab=tmp_path / "lab.toml") as user:
        await user.press(")")
        await user.sees("Wear headphones")
        await user.press("escape")
        await until(lambda: user.session.sound.source == "voice")
        assert not opened


async def test_a_microphone_that_fails_to_open_gives_way_to_the_voice(opened, monkeypatch):
    def refuse(_):
        raise DeviceError("it is unplugged")

    monkeypatch.setattr(Sound, "loop_microphone", refuse)
    async with workbench(lab="bits") as user:
        await user.choose("Record and loop")
        await user.sees("cannot be used: it is unplugged")
        assert user.session.sound.source == "voice" and (await user.hears(0.5)).output.any()
