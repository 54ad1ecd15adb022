"""Helpers for the tests of files in and out."""

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, build
from rtfilter.cli.main import main

LOWPASS = {"method": "butterworth", "band": "lowpass", "order": 5, "cutoff": 3000}
BANDPASS = {
    "method": "elliptic",
    "band": "bandpass",
    "order": 6,
    "cutoff": [2000, 6000],
    "ripple": 1,
    "attenuation": 40,
}
PEAK = {"method": "biquad", "band": "peak", "cutoff": 1000.125, "q": 2, "gain": 5}
FIR = {"method": "window", "band": "lowpass", "taps": 31, "cutoff": 9000}
LOPSIDED = {"method": "coefficients", "b": [0.5, -0.25, 0.125, 0.3, -1e-05]}

CHAINS = {
    "iir": Preset([LOWPASS]),
    "fir": Preset([LOPSIDED], gain=-2),
    "several iir": Preset([PEAK, {**LOWPASS, "enabled": False}, BANDPASS], gain=-6),
    "mixed": Preset([FIR, LOWPASS, LOPSIDED, PEAK], gain=-4.5),
    "all off": Preset([{**LOWPASS, "enabled": False}], gain=-3),
}
UNSTABLE = Preset(
    [{**LOWPASS, "order": 8, "cutoff": 500}], quantization={"coefficient_bits": 12, "structure": "direct-df1"}
)


def noise(frames=2000, channels=None, level=0.25, seed=1):
    return np.random.default_rng(seed).uniform(-level, level, (frames, channels) if channels else frames)


def scipy_filtered(chain, samples):
    samples = samples * 10 ** (chain.preset.gain / 20)
    for each in chain.filters:
        if each.sos is None:
            samples = signal.lfilter(each.taps, 1, samples, axis=0)
        else:
            samples = signal.sosfilt(each.sos, samples, axis=0)
    return samples


def impulse_response_of(preset, length=256, sample_rate=None):
    return scipy_filtered(build(preset, sample_rate), signal.unit_impulse(length))


def run_command(*arguments):
    """The exit status of the command line, run in this process."""
    with pytest.raises(SystemExit) as stopped:
        main([str(each) for each in arguments])
    return stopped.value.code
