"""Helpers for the tests of files in and out."""

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, build
from rtfilter.cli.main import main
from rtfilter.formats.importers.table import import_file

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
POINTS = [[100, -3], [1000, 2], [8000, -4]]
# One of each way in which an exporter may treat a filter differently.
METHODS = {
    "gain": [{"method": "gain", "gain": -4.5, "invert": True}, PEAK, {"method": "gain", "gain": 2}],
    "delay": [{"method": "delay", "delay": "1.5 ms"}, LOPSIDED, {"method": "delay", "delay": "7 samples"}],
    "delay alone": [{"method": "delay", "delay": "120 samples"}, {"method": "delay", "delay": "0 ms"}],
    "biquads": [
        {"method": "biquad", "band": "lowshelf", "order": 1, "cutoff": 3000, "gain": -4},
        {"method": "biquad", "band": "peak", "cutoff": 12000, "bandwidth": 1, "gain": 3},
        {**PEAK, "cutoff": 30000},
    ],
    "linkwitz-riley": [{"method": "linkwitz-riley", "band": "highpass", "order": 4, "cutoff": 2000}],
    "poles-zeros": [{"method": "poles-zeros", "poles": [{"radius": 0.8, "frequency": 7000}], "normalize": True}],
    "curve": [{"method": "curve", "points": POINTS, "taps": 63}],
    "fitted-eq": [{"method": "fitted-eq", "points": [[2000, -3], [5000, 1], [12000, -4]], "sections": 2}],
}
UNSTABLE = Preset(
    [{**LOWPASS, "order": 8, "cutoff": 500}], quantization={"coefficient_bits": 12, "structure": "direct-df1"}
)


def noise(frames=2000, channels=None, level=0.25, seed=1):
    return np.random.default_rng(seed).uniform(-level, level, (frames, channels) if channels else frames)


def levels(preset, hertz, channel=0, sample_rate=48000):
    """One channel's gain in dB, by SciPy."""
    total = np.full(len(hertz), 10 ** (preset.gain / 20), complex)
    for each in build(preset, sample_rate).on_channel(channel).filters:
        if each.sos is None:
            total *= np.exp(-2j * np.pi * np.outer(hertz, np.arange(len(each.taps))) / sample_rate) @ each.taps
        else:
            total *= signal.freqz_sos(each.sos, np.array(hertz, float), fs=sample_rate)[1]
    return 20 * np.log10(abs(total) + 1e-30)


def import_text(folder, content, name="filter.txt", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return import_file(folder / name, **options)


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
