import numpy as np
import pytest
from scipy.signal import sosfilt, sosfreqz

from rtfilter import FilterSpec, build
from rtfilter.analysis.loudness import k_weighting, matching_gains, power_spectrum

RATE = 48_000
# ITU-R BS.1770, Annex 1, Tables 1 and 2: the shelf and the highpass of the K-weighting filter at 48 kHz.
BS_1770 = [
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]


def weighted_level(signal):
    return 10 * np.log10(np.mean(sosfilt(BS_1770, signal)[RATE // 2 :] ** 2))


def test_the_weighting_follows_the_published_filter():
    hertz = np.geomspace(20, 20_000, 200)
    published = 20 * np.log10(np.abs(sosfreqz(BS_1770, hertz, fs=RATE)[1]))
    assert 10 * np.log10(k_weighting(hertz)) == pytest.approx(published, abs=0.3)


@pytest.mark.parametrize("band", ["lowpass", "highpass"])
def test_matching_restores_the_k_weighted_level_and_not_the_plain_power(band):
    """Either filter takes away half the power, but the treble tone is 8 dB louder than the bass one."""
    signal = 0.2 * np.sin(2 * np.pi * np.outer(np.arange(RATE) / RATE, [50, 6000])).sum(axis=1)
    chain = build(FilterSpec(method="butterworth", band=band, order=4, cutoff=600), RATE)
    lost = weighted_level(signal) - weighted_level(sosfilt(chain.filters[0].sos, signal))
    assert matching_gains({0: chain}, power_spectrum(signal[:, None]))[0] == pytest.approx(lost, abs=0.15)


@pytest.mark.parametrize("sample", [0.0, np.nan, np.inf])
def test_silent_or_broken_input_still_gives_the_gain_that_undoes_a_boost(sample):
    doubler = build(FilterSpec(method="coefficients", b=[2]), RATE)
    spectrum = power_spectrum(np.full((RATE, 1), sample, dtype=np.float32))
    assert matching_gains({0: doubler}, spectrum)[0] == pytest.approx(-20 * np.log10(2))
