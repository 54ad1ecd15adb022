import numpy as np
import pytest

from rtfilter.errors import SpecError
from tests.support.fir import designed, response

SHORT = [
    {"method": "window", "band": "lowpass", "window": "hann", "taps": 21, "cutoff": 9000},
    {"method": "window", "band": "highpass", "window": "bartlett", "taps": 41, "cutoff": 9000},
    {"method": "equiripple", "band": "bandpass", "taps": 60, "passband": [6000, 9000], "stopband": [4000, 11000]},
    {"method": "least-squares", "band": "differentiator", "taps": 20, "passband": 8000, "stopband": 14000},
    {"method": "frequency-sampling", "band": "lowpass", "taps": 33, "cutoff": 6000, "transition_samples": 2},
    {"method": "moving-average", "taps": 12},
]
LONG = [
    {"method": "equiripple", "band": "lowpass", "taps": 401, "passband": 1000, "stopband": 4000},
    {"method": "window", "band": "lowpass", "window": "blackman", "taps": 8001, "cutoff": 2400},
    {"method": "window", "band": "lowpass", "taps": 131072, "cutoff": 1000},
]


@pytest.mark.parametrize("keys", SHORT + LONG)
def test_the_magnitude_stays_and_the_energy_comes_sooner(keys):
    linear, minimum = designed(**keys).taps, designed(**keys, phase="minimum").taps
    assert len(minimum) == len(linear)
    size = 6 * len(linear)
    np.testing.assert_allclose(abs(np.fft.rfft(minimum, size)), abs(np.fft.rfft(linear, size)), rtol=0, atol=1e-9)
    lead = np.cumsum(minimum**2) - np.cumsum(linear**2)
    assert lead.min() > -1e-9
    assert keys["method"] == "moving-average" or lead.max() > 0.3 * np.sum(linear**2)


@pytest.mark.parametrize("keys", SHORT)
def test_no_zero_is_left_outside_the_circle(keys):
    assert abs(np.roots(designed(**keys, phase="minimum").taps)).max() < 1.001


def test_a_lowpass_keeps_its_sign():
    assert response(designed(**SHORT[0], phase="minimum"), 0) == pytest.approx(1, abs=0.01)


def test_a_hilbert_transformer_has_no_minimum_phase():
    with pytest.raises(SpecError, match="phase: a Hilbert transformer"):
        designed("window", "hilbert", taps=31, phase="minimum")
