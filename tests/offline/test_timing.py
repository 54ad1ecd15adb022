"""--zero-phase, and --tail and --remove-delay with filters that differ between channels."""

import tracemalloc

import numpy as np
import pytest
import soundfile
from scipy import signal

from rtfilter import Preset, build
from rtfilter.formats.presets.files import save_preset
from tests.support.formats import BANDPASS, FIR, LOWPASS, PEAK, noise, run_command

DELAY = {"method": "delay", "delay": "40 samples"}
LONG_FIR = {**FIR, "taps": 301}


def applied(filters, samples, *options, **preset):
    save_preset(Preset(filters, **preset), "preset.toml", force=True)
    soundfile.write("in.wav", samples, 48000, "DOUBLE")
    assert run_command("apply", "preset.toml", "in.wav", "out.wav", "--force", *options) == 0
    return soundfile.read("out.wav")[0]


def sections(*filters):
    return np.vstack([each.sos for each in build(Preset(filters)).filters])


def taps(spec):
    return build(Preset([spec])).filters[0].taps


@pytest.mark.parametrize("filters", [[LOWPASS], [PEAK, BANDPASS], [{**LOWPASS, "band": "highpass", "cutoff": 30}]])
def test_zero_phase_is_sosfiltfilt_to_the_ends(filters, capsys):
    samples = noise(70_001, 2) + np.array([0.2, -0.1])
    expected = signal.sosfiltfilt(sections(*filters), samples, axis=0)
    np.testing.assert_allclose(applied(filters, samples, "--zero-phase"), expected, atol=1e-9)
    assert "gain in dB doubles" in capsys.readouterr().err


@pytest.mark.parametrize("frames", [1, 2, 100, 2000])
def test_zero_phase_of_an_fir_filter_is_filtfilt(frames):
    samples = noise(frames) + 0.2
    expected = signal.filtfilt(taps(LONG_FIR), 1, samples, padlen=min(903, frames - 1))
    np.testing.assert_allclose(applied([LONG_FIR], samples, "--zero-phase"), expected, atol=1e-12)


def test_zero_phase_filters_each_channel_with_its_own_and_delays_once():
    filters = [{**LOWPASS, "channel": 1}, {**PEAK, "channel": 2}, {**DELAY, "channel": [2, 3]}]
    samples = noise(30_000, 3)
    left, right, third = applied(filters, samples, "--zero-phase", "--remove-delay").T
    np.testing.assert_allclose(left, signal.sosfiltfilt(sections(LOWPASS), samples[:, 0]), atol=1e-12)
    np.testing.assert_allclose(right[40:], signal.sosfiltfilt(sections(PEAK), samples[:, 1])[:-40], atol=1e-12)
    np.testing.assert_allclose(third, np.pad(samples[:-40, 2], (40, 0)), atol=1e-12)


def test_zero_phase_doubles_the_presets_gain_but_not_the_options():
    output = applied([{"method": "gain", "gain": -4}], noise(), "--zero-phase", "--gain", "-20", gain=-6)
    np.testing.assert_allclose(output, noise() / 100, atol=1e-12)


def test_zero_phase_takes_bounded_memory():
    applied([LOWPASS], noise(), "--zero-phase")  # so that imports are not counted
    soundfile.write("long.wav", np.zeros((2_000_000, 2), np.int16), 48000)
    tracemalloc.start()
    try:
        assert run_command("apply", "preset.toml", "long.wav", "long-out.wav", "--zero-phase") == 0
        assert tracemalloc.get_traced_memory()[1] < 10e6  # the samples are 32 MB as floats
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("frames", "tail"), [(5, 0), (40_000, 0), (40_000, 150)])
def test_each_channel_loses_its_own_delay_and_keeps_a_wanted_one(frames, tail, capsys):
    filters = [{**LONG_FIR, "channel": "left"}, {**FIR, "channel": "right"}, {**DELAY, "channel": "right"}]
    samples = noise(frames, 2)
    left, right = applied(filters, samples, "--remove-delay", *["--tail"] * (tail > 0)).T
    late = np.pad(np.convolve(samples[:, 1], taps(FIR)), (40, 200))
    np.testing.assert_allclose(left, np.convolve(samples[:, 0], taps(LONG_FIR))[150:][: frames + tail], atol=1e-12)
    np.testing.assert_allclose(right, late[15:][: frames + tail], atol=1e-12)
    assert capsys.readouterr().err == ""


def test_a_filter_for_a_missing_channel_is_skipped_and_adds_no_tail(capsys):
    output = applied([{**LONG_FIR, "channel": "right"}, DELAY], noise(), "--tail")
    np.testing.assert_array_equal(output, np.pad(noise(), (40, 0)))
    assert "Filter 1 is skipped" in capsys.readouterr().err
