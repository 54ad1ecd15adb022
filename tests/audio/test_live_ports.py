"""A real PortAudio stream on a JACK server, with another process as the microphone and the ear."""

import numpy as np
import pytest
from scipy import signal

from rtfilter import Player, Processor, RtfilterError, build, load_preset
from tests.support.live import RATE, chain_of, level_of, lowpass, noise, taps, tone
from tests.support.waiting import wait_for

TONES = (110, 700, 1000, 1500, 3000)


def gains(jack):
    heard = jack.exchange(sum(tone(hertz, RATE // 2, level=0.1) for hertz in TONES)[:, 0])[RATE // 4 :]
    return np.array([[20 * np.log10(level_of(side, hertz) / 0.1) for hertz in TONES] for side in heard.T])


def test_tones_at_the_input_port_leave_both_output_ports_with_the_designed_gains(jack):
    ratios = np.tan(np.pi * np.array(TONES) / RATE) / np.tan(np.pi * 1000 / RATE)
    h = signal.firwin(4095, 1000, fs=RATE, pass_zero=False) + 0.1 * signal.unit_impulse(4095, "mid")
    with Player(chain_of(lowpass(1000, order=4)), source="mic", output_device="system", block_size=128) as player:
        np.testing.assert_allclose(gains(jack), [-10 * np.log10(1 + ratios**8)] * 2, atol=0.1)
        player.swap(chain_of(taps(h)))
        np.testing.assert_allclose(
            gains(jack), [20 * np.log10(abs(signal.freqz(h, 1, TONES, fs=RATE)[1]))] * 2, atol=0.1
        )
        assert player.stats.frames > RATE


@pytest.mark.parametrize("block_size", [64, 128, 1000])
def test_the_engine_adds_no_frame_and_changes_no_bit(jack, block_size):
    x = (0.1 * noise(8000, 1)[:, 0]).astype(np.float32)
    with Player(chain_of(taps([1])), source="mic", output_device="system", block_size=block_size):
        assert np.array_equal(jack.exchange(x), np.transpose([x, x]))


def test_fixed_point_is_the_same_live_as_offline(jack):
    chain = chain_of(lowpass(2000), quantization={"coefficient_bits": 12, "arithmetic_bits": 12})
    x = (0.1 * noise(8000, 1)).astype(np.float32)
    with Player(chain, source="mic", output_device="system"):
        assert np.array_equal(jack.exchange(x[:, 0])[:, :1], Processor(chain, 1).process(x))


@pytest.mark.parametrize(("source", "channel", "sides"), [("line", 1, [0, 1]), ("mic", 2, [1, 1])])
def test_each_input_port_reaches_its_side_unchanged(jack, source, channel, sides):
    x = np.clip(noise(8000, 2), -1, 1).astype(np.float32)
    with Player(chain_of(taps([1])), source=source, input_channel=channel, output_device="system"):
        assert np.array_equal(jack.exchange(x), x[:, sides])


def test_the_input_is_opened_only_for_the_microphone(jack):
    with Player(build(load_preset("telephone")), source="pink", output_device="sys"):
        ports = [port for port in jack.ports() if port.startswith("PortAudio")]
    assert ports == ["PortAudio:out_0", "PortAudio:out_1"]
    assert not any(port.startswith("PortAudio") for port in jack.ports())


def test_a_refused_rate_falls_back_and_the_filter_is_redesigned(jack, caplog):
    with Player(chain_of(lowpass(1000), rate=22050), source="mic", output_device="system") as player:
        assert player.sample_rate == RATE
        assert gains(jack)[0][2] == pytest.approx(-3.01, abs=0.1)
    assert "refuses a sample rate of 22.05 kHz" in caplog.text


def test_an_edge_above_the_real_nyquist_is_explained(jack):
    with pytest.raises(RtfilterError, match=r"30 kHz is above half the sample rate \(24 kHz\)"):
        Player(chain_of(lowpass(30000), rate=96000), output_device="system").start()


def test_a_mono_device_gets_mono(jack, caplog):
    jack.stop()
    jack.start(outputs=1)
    with Player(chain_of(taps([1])), source="sine", output_device="system"):
        assert level_of(jack.exchange(np.zeros(9600))[:, 0], 1000) == pytest.approx(0.25, rel=0.01)
    assert "mono" in caplog.text


def test_a_microphone_that_gives_exact_zeros_prompts_a_hint(jack, caplog):
    with Player(chain_of(taps([1])), source="mic", output_device="system"):
        wait_for(lambda: caplog.text)
    assert "exact zeros" in caplog.text
    assert "permission" in caplog.text
