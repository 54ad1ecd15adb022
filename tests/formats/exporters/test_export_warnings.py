"""An export is measured as it will run, with tolerances or without."""

import re

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, build
from rtfilter.formats.exporters.table import export
from tests.support.formats import BANDPASS, FIR, LOWPASS, PEAK

NOTCH = {"method": "biquad", "band": "notch", "cutoff": 60, "q": 30}


@pytest.mark.parametrize("gain", [0, -3.3])
def test_a_notch_that_float32_loses_is_reported_with_the_depth_of_the_printed_table(gain):
    source, notes = export(build(Preset([NOTCH], gain=gain), 192000), "cmsis-f32")
    b0, b1, b2, a1, a2 = np.float32(re.findall(r"(\S+)f,", source.decode())).astype(float)
    [h] = signal.freqz([b0, b1, b2], [1, -a1, -a2], [60], fs=192000)[1]
    assert f"at 60 Hz: the gain there is {20 * np.log10(abs(h)) - gain:.1f} dB" in notes[0] and "float32" in notes[0]


@pytest.mark.parametrize(
    ("keys", "rate", "name"),
    [
        ({**PEAK, "cutoff": 15, "q": 10, "gain": -12}, 192000, "cmsis-f32"),
        ({**LOWPASS, "order": 4, "cutoff": 10}, 192000, "cmsis-f32"),
        ({**NOTCH, "cutoff": 300}, 48000, "cmsis-q15"),
        ({**LOWPASS, "band": "highpass", "order": 2, "cutoff": 80}, 48000, "cmsis-q15"),
        ({**FIR, "taps": 301, "window": "kaiser", "beta": 12}, 48000, "cmsis-q15"),
        ({"method": "gain", "gain": -100}, 48000, "cmsis-q15"),
        ({**NOTCH, "cutoff": 2}, 192000, "cmsis-q31"),
    ],
)
def test_a_filter_that_the_type_spoils_is_reported(keys, rate, name):
    notes = export(build(Preset([{**PEAK, "enabled": False}, keys]), rate), name).notes
    assert any(re.match(f"filter 2 in {name[-3:]} (is changed|loses its depth)", note) for note in notes), notes


@pytest.mark.parametrize("name", ["cmsis-f32", "cmsis-q15", "cmsis-q31", "wav"])
@pytest.mark.parametrize("keys", [LOWPASS, BANDPASS, PEAK, FIR, {**NOTCH, "cutoff": 5000, "q": 2}])
def test_a_filter_that_survives_gets_no_warning(keys, name):
    assert not [note for note in export(build(Preset([keys])), name).notes if not note.startswith("to hear")]


@pytest.mark.parametrize("name", ["c", "csv", "camilladsp"])
def test_what_the_presets_own_word_length_loses_is_reported(name):
    chain = build(Preset([{**NOTCH, "cutoff": 300}], quantization={"coefficient_bits": 14}))
    assert "with 14-bit coefficients, filter 1 loses its depth at 300 Hz" in export(chain, name).notes[-1]


def test_a_stopband_below_the_floor_of_a_wav_file_is_reported():
    keys = {"method": "window", "band": "lowpass", "passband": 4000, "stopband": 9000, "ripple": 1}
    assert "stopband is only" in export(build(Preset([{**keys, "attenuation": 180}])), "wav").notes[0]
    assert not export(build(Preset([{**keys, "attenuation": 90}])), "wav").notes
