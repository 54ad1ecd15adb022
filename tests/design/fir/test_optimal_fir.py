"""Equiripple and least squares, against other solvers and against the conditions for an optimum."""

import numpy as np
import pm_remez
import pytest
from scipy import signal

from tests.support.fir import NYQUIST, RATE, amplitude, designed, gains, peak


@pytest.mark.parametrize("taps", [31, 32, 601])
def test_an_equiripple_lowpass_is_the_parks_mcclellan_filter(taps):
    stopband = 6000 + 120_000 / taps
    filter = designed("equiripple", "lowpass", taps=taps, passband=6000, stopband=stopband, ripple="1%", attenuation=60)
    expected = pm_remez.remez(taps, [0, 6000, stopband, NYQUIST], [1, 0], weight=[1, 10], fs=RATE)
    np.testing.assert_allclose(filter.taps, expected.impulse_response, atol=1e-6)


@pytest.mark.parametrize("taps", [31, 32])
@pytest.mark.parametrize(("band", "start", "scale"), [("hilbert", 2000, -1), ("differentiator", 0, 2 * np.pi)])
def test_antisymmetric_equiripple_filters_are_scipys_but_for_its_conventions(taps, band, start, scale):
    end = 22000 if taps % 2 else NYQUIST
    expected = scale * signal.remez(taps, [start / RATE, end / RATE], [1], type=band, grid_density=512)
    np.testing.assert_allclose(designed("equiripple", band, taps=taps, passband=[start, end]).taps, expected, atol=1e-5)


@pytest.mark.parametrize("method", ["equiripple", "least-squares"])
def test_weights_and_mildly_unequal_transitions_give_the_plain_optimum(method):
    spans = [(0, 4000, 0, 2), (6000, 12000, 1, 1), (15200, NYQUIST, 0, 3)]
    bands = [dict(zip(("from", "to", "level", "weight"), span, strict=True)) for span in spans]
    edges, weights = [0, 4000, 6000, 12000, 15200, NYQUIST], [2, 1, 3]
    if method == "equiripple":
        expected = pm_remez.remez(41, edges, [0, 1, 0], weight=weights, fs=RATE).impulse_response
    else:
        expected = signal.firls(41, edges, [0, 0, 1, 1, 0, 0], weight=weights, fs=RATE)
    filter = designed(method, bands=bands, taps=41)
    np.testing.assert_allclose(filter.taps, expected, atol=1e-5)
    assert filter.notes == ()


@pytest.mark.parametrize(("taps", "passband", "stopband"), [(4001, 1000, 1040), (801, 5, 400), (301, 1000, 3000)])
def test_long_narrow_and_deep_designs_alternate_as_an_optimum_must(taps, passband, stopband):
    filter = designed("equiripple", "lowpass", taps=taps, passband=passband, stopband=stopband)
    passing, stopping = np.linspace(0, passband, 4000), gains(filter, stopband)[0][::2]
    error = np.r_[amplitude(filter, passing).real - 1, amplitude(filter, stopping).real]
    signs = np.sign(error[abs(error) > 0.9 * abs(error).max()])
    assert 1 + np.count_nonzero(np.diff(signs)) >= (taps + 1) // 2 + 1


def test_bands_so_narrow_that_a_shorter_filter_reaches_rounding_say_so():
    filter = designed("equiripple", "lowpass", passband=10, stopband=23900, taps=21)
    assert len(filter.taps) == 21
    assert peak(filter, 23900) < -230
    assert "cannot converge at 21 taps" in filter.notes[0]


@pytest.mark.parametrize(
    ("keys", "spans"),
    [
        ({"band": "lowpass", "taps": 24, "passband": 5000, "stopband": 9000}, [(0, 5000, 1), (9000, NYQUIST, 0)]),
        ({"band": "hilbert", "taps": 23, "passband": 2000}, [(2000, 22000, -1j)]),
        ({"band": "hilbert", "taps": 24, "passband": [2000, NYQUIST]}, [(2000, NYQUIST, -1j)]),
    ],
)
def test_least_squares_matches_a_fit_on_a_fine_grid(keys, spans):
    grids = [np.arange(start + 0.5, end) for start, end, _ in spans]
    wanted = np.concatenate([np.full(len(grid), span[2], complex) for grid, span in zip(grids, spans, strict=True)])
    waves = np.exp(
        -2j * np.pi / RATE * np.outer(np.concatenate(grids), np.arange(keys["taps"]) - (keys["taps"] - 1) / 2)
    )
    expected = np.linalg.lstsq(np.r_[waves.real, waves.imag], np.r_[wanted.real, wanted.imag])[0]
    np.testing.assert_allclose(designed("least-squares", **keys).taps, expected, atol=1e-6)
