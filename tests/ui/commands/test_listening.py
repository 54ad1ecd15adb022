import asyncio
import threading

import numpy as np
import pytest
import soundfile

from rtfilter.audio.transport import Transport
from rtfilter.errors import DeviceError
from rtfilter.ui.services import sound
from tests.support.plots import tone, until
from tests.support.workbench import butterworth_gain, level, workbench


async def test_bypass_and_volume():
    async with workbench(source="sine:2000") as user:
        await user.press("b")
        await user.sees("BYPASS")
        assert await user.gain("output") == pytest.approx(-12, abs=0.01)
        await user.press("pagedown", "pagedown", "pageup")
        await user.sees("-15 dB")
        assert await user.gain("output") == pytest.approx(-15, abs=0.01)
        await user.press(*["pageup"] * 6)
        await user.sees("◂ +3 dB ▸")


async def test_mute_is_one_key_everywhere():
    async with workbench(source="sine") as user:
        await user.press("2")
        for opening, key in [
            ("", "m"),
            ("enter", "m"),
            ("?", "m"),
            ("i", "m"),
            ("t enter", "m"),
            ("w", "f2"),
            ("I", "f2"),
            ("ctrl+p", "f2"),
        ]:
            for each in opening.split():
                await user.press(each)
            await user.press(key)
            assert not (await user.hears(0.02)).output.any(), opening
            await user.sees("MUTED")
            await user.press(key)
            assert (await user.hears(0.02)).output.any(), opening
            await user.press("escape")
            await until(lambda: user.app.screen is user.workbench)


async def test_a_file_can_be_the_source_and_a_bad_one_leaves_the_sound_alone(tmp_path):
    soundfile.write(tmp_path / "[b]tone.wav", tone(3000, 1), 48000)
    (tmp_path / "empty.wav").touch()
    async with workbench() as user:
        for name, shown in (("[b]tone.wav", "♪ [b]tone.wav"), ("empty.wav", "is empty")):
            await user.press("s")
            await user.choose("file…")
            await user.sees("Play a file")
            await user.enter(str(tmp_path / name))
            await user.sees(shown)
            assert await user.gain() == pytest.approx(butterworth_gain(3000, 1000, 4), abs=0.1)


async def test_the_output_is_recorded_and_no_file_is_replaced_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.wav").write_text("precious")
    async with workbench(source="sine") as user:
        await user.press("R", *"old", "enter")
        await user.sees("already exists")
        await user.press("enter")
        await user.sees("The file to write")
        await user.enter("new")
        await user.sees("● REC")
        heard = await user.hears(0.3)
        await user.press("R")
        await user.sees("Recorded")
    recorded, rate = soundfile.read(tmp_path / "new.wav")
    assert rate == 48000 and level(recorded) == pytest.approx(level(heard.output), abs=0.1)
    assert (tmp_path / "old.wav").read_text() == "precious"


@pytest.mark.parametrize("restored", [False, True])
async def test_the_microphone_is_never_opened_before_the_warning(restored):
    if restored:
        async with workbench(source="mic") as user:
            await user.choose("Use the microphone")
            await user.sees("♪ mic")
    async with workbench(**({} if restored else {"source": "MIC"})) as user:
        await user.sees("Beware of feedback")
        assert user.transport.status.source == "silence"
        await user.press("escape")
        await user.sees("♪ demo")


@pytest.fixture
def compiled(monkeypatch):
    """The engine goes on compiling until this event is set."""
    done, opened = threading.Event(), sound.Sound._opened
    monkeypatch.setattr(sound, "is_compiled", lambda: False)
    monkeypatch.setattr(sound.Sound, "_opened", lambda self: done.wait() and opened(self))
    return done


async def test_the_first_run_says_that_it_is_compiling_and_can_be_used_meanwhile(compiled):
    async with workbench(sounding=False, source="mic") as user:
        await user.choose("Use the microphone")
        await user.sees("♪ mic")
        await user.press("right", "s")
        await user.choose("A 1 kHz tone")
        await user.sees("First run: compiling")
        await user.sees("-3 dB at 1.12 kHz")
        compiled.set()
        await until(lambda: user.transport)
        assert await user.gain() == pytest.approx(butterworth_gain(1000, 1120, 4), abs=0.1)


async def test_a_source_that_fails_once_the_engine_is_ready_gives_way_to_the_demo(compiled, tmp_path):
    soundfile.write(tmp_path / "gone.wav", tone(3000, 1), 48000)
    async with workbench(sounding=False, source=str(tmp_path / "gone.wav")) as user:
        (tmp_path / "gone.wav").unlink()
        compiled.set()
        await user.sees("♪ demo")
        await until(lambda: "gone.wav" in user.workbench.messages.last and user.transport)
        assert (await user.hears()).output.any()


async def test_a_device_that_would_not_open_is_explained_for_as_long_as_it_is_silent(monkeypatch):
    def busy_once(transport):
        monkeypatch.setattr(Transport, "start", start)
        raise DeviceError("the device is busy")

    start = Transport.start
    monkeypatch.setattr(Transport, "start", busy_once)
    async with workbench() as user:
        await user.press("right", "b")
        await user.sees("BYPASS")
        assert "No sound (S chooses a device): the device is busy" in user.screen


async def test_a_phrase_from_the_microphone_is_looped(jack):
    async with workbench(output_device="system") as user:
        await user.press("p")
        await user.choose("Use it muted")
        await user.sees("♪ mic")
        await user.sees("MUTED")
        speaking = asyncio.create_task(asyncio.to_thread(jack.exchange, tone(2000, 2.5, amplitude=0.25)))
        await until(lambda: np.abs(user.transport.recent(24000).input).max(axis=1).mean() > 0.15)
        await user.press("p")
        await user.sees("♪ loop")
        await until(lambda: np.abs(user.transport.recent(4800).input).max(axis=1).mean() > 0.15)
        assert not any("in_" in port for port in jack.ports() if "PortAudio" in port)
        await speaking


async def test_a_lost_device_is_said_and_edits_outlast_its_return_at_a_lower_rate(jack):
    async with workbench(source="sine:2000") as user:
        await user.press("S")
        await user.choose("JACK")
        await user.sees("Output: system")
        await user.sees("system · 48 kHz")
        await user.press("2", "enter", *"10k", "enter")
        jack.kill()
        await user.sees("DEVICE LOST")
        await user.press("1", "right")
        await asyncio.to_thread(jack.start, rate=16000)
        await user.sees("system · 16 kHz")
        await until(lambda: user.session.sample_rate == 16000)
        assert await user.gain() == pytest.approx(butterworth_gain(2000, 1120, 4, rate=16000), abs=0.1)
        await user.press("2")
        await user.sees("✗ Cutoff 10 kHz is above")
        await user.sees("the sound is unfiltered")
        jack.freeze()
        await user.sees("DEVICE LOST")


async def test_the_warning_returns_after_the_microphone_was_only_used_muted():
    async with workbench(source="mic") as user:
        await user.choose("Use it muted")
        await user.sees("♪ mic")
        assert user.transport.muted and not user.session.warned_of_feedback


async def test_another_output_mutes_the_microphone_and_brings_the_warning_back(monkeypatch):
    muted_when_opened = []
    monkeypatch.setattr("rtfilter.ui.commands.listening.list_devices", tuple)
    monkeypatch.setattr(Transport, "set_devices", lambda transport, *_: muted_when_opened.append(transport.muted))
    async with workbench(source="mic") as user:
        await user.choose("Use the microphone")
        await user.sees("♪ mic")
        await user.press("S")
        await user.choose("Default")
        await user.sees("Output: default")
        assert muted_when_opened == [True] and not user.session.warned_of_feedback


async def test_a_whistle_is_added_and_removed_in_the_source_list():
    async with workbench(source="silence") as user:
        await user.press("s")
        await user.choose("add whistle")
        await user.enter("2k @ -20")
        await user.sees("♪ silence +whistle")
        assert np.abs((await user.hears()).input).max() == pytest.approx(0.1, abs=0.002)
        assert await user.gain() == pytest.approx(butterworth_gain(2000, 1000, 4), abs=0.1)
        await user.press("s")
        await user.choose("add hum")
        await user.enter("50@0")
        await user.sees("the level of hum goes")
        await user.press("s")
        await user.choose("remove whistle")
        await until(lambda: "+whistle" not in user.screen)
        assert not (await user.hears()).input.any()


async def test_the_line_input_is_warned_of_as_it_may_be_a_microphone():
    async with workbench() as user:
        await user.press("s")
        await user.choose("first two channels")
        await user.sees("The line input is for a cable")
        assert user.transport.status.source == "demo"
        await user.choose("Use the line input")
        await user.sees("♪ line")
        assert not user.session.warned_of_feedback
