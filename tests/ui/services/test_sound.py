import threading
from types import SimpleNamespace

import numpy as np
import pytest

from rtfilter import RtfilterError
from rtfilter.audio.devices.pactl import pactl
from rtfilter.audio.options import AudioOptions
from rtfilter.ui.services.levels import Levels
from rtfilter.ui.services.sound import Sound
from tests.support.plots import chain_of, raw, tone, until
from tests.support.waiting import wait_for


async def test_nothing_is_heard_before_the_first_design():
    sound = Sound(AudioOptions(source="sine", output_device="none"), 48000)
    sound.start(pytest.fail)
    try:
        end = sound.transport.stats.frames + 9600
        await until(lambda: sound.transport.stats.frames >= end)
        heard = sound.transport.recent(4800)
    finally:
        sound.close()
    assert np.abs(heard.input).max() > 0.01 and np.abs(heard.output).max() < 1e-10


@pytest.mark.parametrize(("asked", "kept"), [(100, 60), (-100, -60)])
def test_the_volume_stays_in_its_range(asked, kept):
    sound = Sound(AudioOptions(output_device="none"), 48000)
    sound.set(volume=asked)
    assert sound.options.volume == kept


def test_a_microphone_that_is_muted_because_the_output_moved_stays_so_until_the_user_unmutes(pulse):
    for name in ("voice", "headphones", "loudspeakers"):
        pactl("load-module", "module-null-sink", f"sink_name={name}", "norewinds=1")
    pactl("set-default-source", "voice.monitor")
    pactl("set-default-sink", "headphones")
    sound = Sound(AudioOptions(source="mic", output_device="pulse"), 48000)
    sound.start(pytest.fail)
    try:
        assert not sound.muted
        pactl("set-default-sink", "loudspeakers")
        wait_for(lambda: sound.muted)
        sound.lend_devices(lambda options, cancel: None, threading.Event())
        sound.set(volume=-6)
        sound.internal_mute(True)
        sound.internal_mute(False)
        assert sound.muted and sound.transport.muted
        sound.set(muted=False)
        assert not sound.muted and not sound.transport.muted
    finally:
        sound.close()


def test_an_input_channel_that_the_device_lacks_is_refused_and_not_kept(jack):
    sound = Sound(AudioOptions(source="mic", output_device="system"), 48000)
    sound.start(pytest.fail)
    try:
        sound.set_input_channel("2")
        with pytest.raises(RtfilterError, match="no input channel 3"):
            sound.set_input_channel("3")
        assert sound.options.input_channel == 2 and sound.transport.status.state == "playing"
    finally:
        sound.close()


def make_up_gain(chain, signal):
    transport = SimpleNamespace(recent=lambda frames: SimpleNamespace(input=signal[-frames:, None].repeat(2, 1)))
    return Levels(SimpleNamespace(transport=transport)).make_up_gain(chain)


def test_the_make_up_gain_stops_at_80_db():
    # The error of 24 bits is at -149 dBFS.
    assert make_up_gain(chain_of(raw([1]), quantization={"signal_bits": 24}), tone(997, 0.5)) == 80


def test_the_error_is_made_up_to_24_db_below_full_scale_even_while_the_input_is_silent():
    noise = 10 * np.log10(2.0**-18 / 12)
    gain = make_up_gain(chain_of(raw([1]), quantization={"signal_bits": 10}), np.zeros(20000))
    assert -25.1 < noise + gain < -23.9


def test_a_click_in_the_error_is_made_up_to_no_more_than_6_db_below_full_scale():
    click = np.r_[np.zeros(20000), 1.1, 0]  # saturates, which is an error of 0.1
    assert make_up_gain(chain_of(raw([1]), quantization={"signal_bits": 16}), click) == 13
