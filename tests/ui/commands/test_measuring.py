import threading

import numpy as np
import pytest
from scipy import signal

from rtfilter.audio import checking
from rtfilter.audio.devices.selection import Device
from rtfilter.audio.transport import Transport
from rtfilter.errors import Cancelled
from tests.support.plots import until
from tests.support.room import peak, simulated_capture
from tests.support.workbench import workbench


@pytest.fixture
def devices(monkeypatch):
    """The UI believes that it has a sound card, and plays on the silent clock. Lists the outputs that it opens."""
    opened = []
    monkeypatch.setattr(Transport, "set_devices", lambda transport, microphone, speaker: opened.append(speaker))
    monkeypatch.setattr("rtfilter.audio.measuring.check_measurable", lambda options: None)
    return opened


async def test_a_measurement_is_drawn_saved_and_corrected_beside_the_plain_sound(devices, monkeypatch, tmp_path):
    boomy = simulated_capture(lambda played: signal.sosfilt([peak(200, 10, 2, 16000)], played))
    monkeypatch.setattr("rtfilter.audio.measuring.play_and_capture", boomy)
    monkeypatch.chdir(tmp_path)
    async with workbench("telephone", source="pink") as user:
        user.session.sound.set_devices(None, "card")
        await user.press("M")
        await user.sees("at -24 dBFS")
        await user.press("enter")
        await user.sees("expected with the correction")
        await user.sees("⏎ Correct")
        assert devices == ["card", "none", "card"] and np.abs(boomy.played[0]).max() == pytest.approx(0.063, abs=0.001)
        await user.press("w", "enter")
        await user.sees("Saved")
        assert (tmp_path / "room.csv").read_text().startswith("frequency,level")
        await user.press("enter")
        await user.sees("Slot 3 is corrected and 2 is plain")
        await user.settled()
        assert [slot.preset.name for slot in user.session.workspace.filled.values()][1:] == ["Plain", "Corrected"]
        taps = user.transport.chain.filters[0].taps
        boom, elsewhere = 20 * np.log10(np.abs(signal.freqz(taps, worN=[200, 3000], fs=48000)[1]))
        assert boom - elsewhere == pytest.approx(-10, abs=0.7)
        await user.press("t")
        await user.choose("2 Plain")
        await user.sees("Loudness is matched; delay is aligned")


async def test_the_sweep_mutes_a_microphone_and_is_stopped_by_escape_mute_or_quitting(devices, monkeypatch):
    stopped = []

    def play_until_cancelled(options, sweep, cancel):
        stopped.append(threading.Event())
        if cancel.wait(60):
            stopped[-1].set()
        raise Cancelled

    monkeypatch.setattr("rtfilter.audio.measuring.play_and_capture", play_until_cancelled)
    async with workbench(source="mic") as user:
        await user.choose("Use the microphone")
        await user.sees("♪ mic")
        for number, key in enumerate(("escape", "m", None), 1):
            await user.press("M", "enter")
            await user.sees("keep quiet ─")
            await until(lambda number=number: len(stopped) == number)
            assert user.transport.muted and not user.session.warned_of_feedback
            if key:
                await user.press(key)
                await until(lambda: stopped[-1].is_set() and user.app.screen is user.workbench)
    assert stopped[-1].is_set()


async def test_the_device_list_leads_to_the_check(devices, monkeypatch):
    monkeypatch.setattr("rtfilter.ui.commands.listening.list_devices", tuple)
    monkeypatch.setattr(checking, "list_devices", lambda: [Device(0, "Card", "Core Audio", 2, 2, 48000)])
    monkeypatch.setattr(checking, "play_and_capture", simulated_capture(np.zeros_like, 48000))
    async with workbench() as user:
        await user.press("S")
        await user.choose("Try the devices")
        await user.sees("The microphone is silent. Unmute it")
        assert "Card [bold]" in user.screen
