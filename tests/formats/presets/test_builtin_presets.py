"""Every built-in preset builds, and does what its description says."""

import re

import numpy as np
import pytest
from scipy import signal

from rtfilter import build, load_preset
from rtfilter.formats.presets.folders import builtin_presets

# Hz: the least and the most gain in dB, relative to the preset's own gain.
FLAT, GONE = (-1.1, 0.1), (-400, -40)
CLAIMS = {
    "am-radio": {1000: FLAT, 30: (-400, -20), 7000: GONE},
    "anti-alias": {7000: FLAT, 8000: (-400, -80)},
    "bass-boost": {20: (5.9, 6), 2000: FLAT},
    "brickwall": {4000: FLAT, 4200: (-400, -90)},
    "dc-block": {0.01: GONE, 20: FLAT},
    "de-ess": {6500: (-8.1, -7.9), 1000: FLAT},
    "eight-bit": {5000: FLAT, 6500: GONE},
    "fm-radio": {15000: FLAT, 19000: (-400, -70)},
    "hiss": {7000: FLAT, 10000: GONE},
    "hum-50": {50: GONE, 250: GONE, 75: FLAT, 1000: FLAT},
    "hum-60": {60: GONE, 300: GONE, 90: FLAT, 1000: FLAT},
    "loudness": {20: (7.8, 8), 1000: FLAT, 18000: (3.8, 4)},
    "morse": {700: FLAT, 450: GONE, 1100: GONE},
    "next-door": {60: FLAT, 2000: GONE},
    "rumble": {40: FLAT, 15: GONE},
    "satellite": {80: (-6.03, -6.01), 1000: FLAT},
    "speech": {20: GONE, 250: (-3.1, -2.8), 3000: (3.8, 4)},
    "subwoofer": {80: (-6.03, -6.01), 1000: GONE},
    "telephone": {300: FLAT, 3400: FLAT, 200: (-400, -60), 4000: (-400, -60)},
    "treble-boost": {18000: (5.9, 6), 500: FLAT},
    "walkie-talkie": {1700: (4.5, 5), 100: GONE, 10000: GONE},
    "wideband-voice": {50: FLAT, 7000: FLAT, 25: GONE, 8000: GONE},
}


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("name", [path.stem for path in sorted(builtin_presets().glob("*.toml"))])
def test_it_meets_its_tolerances_and_its_description(name, rate):
    chain = build(load_preset(name), rate)
    assert re.fullmatch("[a-z0-9-]+", name) and chain.preset.name and chain.preset.description
    assert not chain.notes and all(each.verdict.meets is not False and not each.notes for each in chain.filters)

    hertz = np.concatenate([list(CLAIMS[name]), np.geomspace(1, rate / 2, 2000)])
    gain = np.ones(len(hertz))
    for each in chain.filters:
        h = (
            signal.freqz(each.taps, 1, hertz, fs=rate)
            if each.sos is None
            else signal.freqz_sos(each.sos, hertz, fs=rate)
        )
        gain *= abs(h[1])
    decibels = 20 * np.log10(np.maximum(gain, 1e-19))
    for (claimed, (least, most)), measured in zip(CLAIMS[name].items(), decibels, strict=False):
        assert least <= measured <= most + 1e-6, claimed
    assert decibels.max() + chain.preset.gain < 0.1, "a built-in preset must not boost past full scale"
