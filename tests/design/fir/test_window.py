import numpy as np
import pytest
from scipy import signal

from rtfilter.errors import SpecError
from tests.support.fir import RATE, designed, misses, peak, response

LOWPASS = {"band": "lowpass", "passband": 4000, "stopband": 8000, "ripple": 1}


@pytest.mark.parametrize(
    ("keys", "reference"),
    [
        ({"window": "rectangular"}, "boxcar"),
        *(({"window": name}, name) for name in ("bartlett", "hann", "hamming", "blackman")),
        ({}, "hamming"),
        ({"beta": 7.5}, ("kaiser", 7.5)),
        ({"window": "kaiser", "attenuation": 45}, ("kaiser", signal.kaiser_beta(45))),
        ({"window": "kaiser", "attenuation": 90}, ("kaiser", signal.kaiser_beta(90))),
        ({"sidelobe": 70}, ("chebwin", 70)),
    ],
)
@pytest.mark.parametrize("normalize", [False, True])
def test_the_taps_are_scipys(keys, reference, normalize):
    for band, taps, cutoff in [
        ("lowpass", 30, 3000),
        ("highpass", 31, 3000),
        ("bandpass", 40, [3000, 9000]),
        ("bandstop", 41, [3000, 9000]),
    ]:
        expected = signal.firwin(taps, cutoff, window=reference, pass_zero=band, scale=normalize, fs=RATE)
        filter = designed("window", band, taps=taps, cutoff=cutoff, normalize=normalize, **keys)
        np.testing.assert_allclose(filter.taps, expected, atol=1e-12)


def test_band_edges_put_the_cutoff_midway():
    filter = designed("window", "lowpass", taps=31, passband=2000, stopband=5000)
    np.testing.assert_allclose(filter.taps, signal.firwin(31, 3500, scale=False, fs=RATE), atol=1e-14)


def test_the_fourier_series_of_a_hilbert_transformer_and_a_differentiator():
    hilbert = designed("window", "hilbert", window="rectangular", taps=7).taps
    np.testing.assert_allclose(hilbert, 2 / np.pi * np.array([-1 / 3, 0, -1, 0, 1, 0, 1 / 3]), atol=1e-15)
    differentiator = designed("window", "differentiator", window="rectangular", taps=7).taps
    np.testing.assert_allclose(differentiator, [1 / 3, -1 / 2, 1, 0, -1, 1 / 2, -1 / 3], atol=1e-15)


def test_a_long_shallow_chebyshev_window_keeps_its_passband_gain():
    filter = designed("window", "lowpass", sidelobe=30, taps=1001, cutoff=6000)
    assert abs(response(filter, 2000)) == pytest.approx(1, abs=0.05)


def test_the_longest_window_has_its_sidelobes():
    filter = designed("window", "lowpass", window="blackman", taps=131072, cutoff=1000)
    assert len(filter.taps) == 131072
    assert peak(filter, 1001.1) < -74


@pytest.mark.parametrize(("window", "attenuation"), [("rectangular", 60), ("hamming", 140)])
def test_a_window_that_can_never_reach_the_attenuation_names_one_that_can(window, attenuation):
    with pytest.raises(SpecError, match=f'window: the {window} window.* use window = "kaiser"'):
        designed("window", window=window, attenuation=attenuation, **LOWPASS)
    assert designed("window", window="kaiser", attenuation=attenuation, **LOWPASS).verdict.meets


def test_a_ripple_smaller_than_the_gibbs_overshoot_is_blamed_and_not_the_attenuation():
    with pytest.raises(SpecError, match=r'window: .* overshoots by about 8.9% .* allows 5%; use window = "kaiser"'):
        designed("window", window="rectangular", **LOWPASS | {"ripple": "5%", "attenuation": 15})


def test_a_window_pushed_past_its_depth_meets_it_and_names_a_shorter_way():
    keys = LOWPASS | {"attenuation": 68}
    filter = designed("window", window="hamming", **keys)
    assert misses(filter, keys) == []
    assert '"kaiser" or "blackman"' in filter.notes[0]


def test_kaisers_beta_is_raised_where_the_formula_falls_far_short():
    keys = LOWPASS | {"attenuation": 200}
    filter = designed("window", **keys)
    assert misses(filter, keys) == []
    assert len(filter.taps) < 1.2 * signal.kaiserord(200, 4000 / 24000)[0]
    assert any("A is raised" in line for step in filter.steps for line in step.lines)


def test_a_window_that_leaves_no_taps_is_refused():
    with pytest.raises(SpecError, match=r"taps: .* every tap"):
        designed("window", "lowpass", window="blackman", taps=2, cutoff=1000)
