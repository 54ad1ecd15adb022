import numpy as np
import pm_remez
import pytest
from scipy import signal

from rtfilter.analysis.fir_curves import weighted_error, window_spectrum
from tests.support.fir import RATE, designed


@pytest.mark.parametrize(
    ("name", "bins", "side_lobe"), [("rectangular", 1, -13.3), ("hann", 2, -31.5), ("blackman", 3, -58.1)]
)
def test_a_windows_lobes_are_the_published_ones(name, bins, side_lobe):
    window = designed("window", "lowpass", window=name, taps=201, cutoff=5000).window
    np.testing.assert_allclose(window, signal.get_window(name.replace("angular", ""), 201, fftbins=False), atol=1e-15)
    spectrum = window_spectrum(window, RATE)
    assert spectrum.main_lobe == pytest.approx(bins * RATE / 200, rel=0.03)
    assert spectrum.side_lobe[1] == pytest.approx(side_lobe, abs=0.1)


def test_the_weighted_error_alternates_where_another_solver_has_its_extrema():
    keys = {"taps": 31, "passband": 8000, "stopband": 11_000, "ripple": "1%", "attenuation": "0.2%"}
    error = weighted_error(designed("equiripple", "lowpass", **keys))
    expected = pm_remez.remez(31, [0, 8000, 11_000, 24_000], [1, 0], weight=[1, 5], fs=RATE)
    assert error.ripple == pytest.approx(expected.weighted_error, rel=1e-3)
    assert error.needed == 17
    np.testing.assert_allclose([hertz for hertz, _ in error.alternations], expected.extremal_freqs, atol=25)


@pytest.mark.parametrize("keys", [{"method": "window"}, {"method": "equiripple", "phase": "minimum"}])
def test_other_filters_have_no_weighted_error(keys):
    assert weighted_error(designed(band="lowpass", taps=31, cutoff=5000, **keys)) is None
