"""Impulse responses: in stereo, long, and played at another rate."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from rtfilter import FilterSpec, Preset, Processor, RtfilterError, build, load_preset
from rtfilter.formats.importers.table import import_file, open_any
from rtfilter.formats.presets.files import save_preset
from tests.support.formats import levels


def test_each_side_filters_its_own_channel(tmp_path):
    frames = np.array([[0.5, 0.25], [0.25, -0.25], [0, 0.125]])
    soundfile.write(tmp_path / "room.wav", frames, 48000, "FLOAT")
    output = Processor(build(import_file(tmp_path / "room.wav").preset), 2).process(np.eye(3, 1).repeat(2, 1))
    np.testing.assert_array_equal(output, frames)


@pytest.mark.parametrize(("made_for", "rate"), [(44100, 48000), (48000, 96000), (96000, 44100), (48000, 8000)])
@pytest.mark.parametrize("taps", [[0, 1], [1, 0.5, -0.3], signal.firwin(63, 0.08)], ids=["impulse", "abrupt", "smooth"])
def test_played_at_another_rate_it_keeps_its_gain(taps, made_for, rate):
    preset = Preset([FilterSpec(method="coefficients", b=taps, response_rate=made_for)], sample_rate=made_for)
    hertz = np.linspace(0, 0.45 * min(made_for, rate), 40)
    played = 10 ** (levels(preset, hertz, sample_rate=rate) / 20)
    np.testing.assert_allclose(played, abs(signal.freqz(taps, worN=hertz, fs=made_for)[1]), atol=5e-5)
    assert "resampled" in build(preset, rate).filters[0].notes[0] and not build(preset, rate).notes


@pytest.mark.parametrize("import_rate", [None, 96000])
def test_resampling_keeps_the_time_between_the_channels(tmp_path, import_rate):
    soundfile.write(
        tmp_path / "room.wav", signal.unit_impulse((500, 2), (0, 0)) + signal.unit_impulse((500, 2), (400, 1)), 48000
    )
    left, right = build(import_file(tmp_path / "room.wav", import_rate).preset, 96000).filters
    assert right.taps.argmax() - left.taps.argmax() == 800


def test_a_response_that_would_grow_past_the_limit_is_refused():
    with pytest.raises(RtfilterError, match=r"shorten it to 6\.1 s"):
        build(FilterSpec(method="coefficients", b=[0.5] * 50_000, response_rate=8000), 768_000)


def test_the_longest_stereo_response_is_saved_and_loaded_again(tmp_path):
    frames = np.random.default_rng(1).normal(0, 1e-5, (1_048_576, 2))
    frames[:, 1] = frames[:, 1] > 0  # one side with every digit is enough to pass 16 MB
    frames[-1] = 1
    soundfile.write(tmp_path / "hall.wav", frames, 48000, "DOUBLE")
    save_preset(open_any(tmp_path / "hall.wav").preset, tmp_path / "hall.toml")
    np.testing.assert_array_equal([spec.b for spec in load_preset(tmp_path / "hall.toml").filters], frames.T)
