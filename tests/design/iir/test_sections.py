import numpy as np
import pytest
from scipy import signal

from tests.support.iir import RATE, crowded_grid, filter_of

HARD = [
    ("butterworth", "lowpass", 128, [3000]),
    ("butterworth", "bandstop", 64, [100, 10_000]),
    ("butterworth", "bandpass", 62, [200, 22_000]),
    ("chebyshev1", "highpass", 49, [8000]),
    ("chebyshev1", "bandstop", 40, [500, 20_000]),
    ("chebyshev2", "bandpass", 48, [2000, 3000]),
    ("elliptic", "bandpass", 16, [300, 3400]),
    ("bessel", "highpass", 60, [500]),
]


def sections_of(method, band, order, cutoff):
    return filter_of(method=method, band=band, order=order, cutoff=cutoff, ripple=1, attenuation=70).sos


@pytest.mark.parametrize("case", HARD, ids=str)
def test_filtering_noise_equals_filtering_by_the_exact_response(case):
    sos, size = sections_of(*case), 1 << 16
    noise = np.random.default_rng(0).standard_normal(4096)
    # The FFT is taken outside the unit circle, so that what is still ringing at its end does not wrap around.
    damping = np.exp(-25 * np.arange(len(noise)) / size)
    damped = sos * np.tile(damping[:3], 2)
    h = signal.freqz_sos(damped, np.fft.rfftfreq(size), fs=1)[1]
    expected = np.fft.irfft(np.fft.rfft(noise * damping, size) * h)[: len(noise)] / damping
    np.testing.assert_allclose(signal.sosfilt(sos, noise), expected, atol=1e-8)


@pytest.mark.parametrize("case", HARD, ids=str)
def test_each_section_peaks_as_high_as_the_filter_and_no_higher(case):
    sos, edges = sections_of(*case), [0, *case[3], RATE / 2]
    frequencies = np.concatenate([crowded_grid(*edges[place : place + 2], 4000) for place in range(len(edges) - 1)])
    gains = np.abs([signal.freqz(row[:3], row[3:], frequencies, fs=RATE)[1] for row in sos])
    peaks = np.cumprod(gains, axis=0).max(axis=1)
    assert peaks.max() <= 1 + 1e-6
    assert peaks.min() >= 0.99


def test_an_ordinary_filter_runs_from_its_least_resonant_section_to_its_most():
    assert np.all(np.diff(sections_of("elliptic", "lowpass", 8, 3000)[:, 5]) > 0)


def test_the_most_resonant_poles_get_the_nearest_zeros():
    sos = sections_of("elliptic", "lowpass", 8, 3000)
    zero_angles = np.arccos(-sos[:, 1] / (2 * sos[:, 0]))
    assert zero_angles.argmin() == sos[:, 5].argmax()
    assert sos[:, 0].tolist() == sos[:, 2].tolist()


def test_every_section_of_a_narrow_bandpass_is_a_bandpass():
    sos = sections_of("butterworth", "bandpass", 8, [900, 1100])
    assert (sos[:, :3] / sos[:, :1]).tolist() == [[1, 0, -1]] * 4
