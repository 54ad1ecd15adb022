import mpmath
import numpy as np
import pytest
from scipy import signal, special

from rtfilter import Preset, build
from rtfilter.analysis.response import chain_response, decibels, dense_response, prototype_response, response
from rtfilter.analysis.time_response import chain_impulse_response
from rtfilter.chain import Chain, Design
from tests.support.iir import RATE, filter_of, precise_ratio, scipy_response

ONE_POLE = {"method": "coefficients", "b": [0.1], "a": [1, -0.9]}


@pytest.mark.parametrize("length", [1, 2, 17, 1000, 131_072])
def test_taps_have_the_response_of_their_transform(length):
    taps = np.random.default_rng(length).standard_normal(length) / np.sqrt(length)
    bins = np.arange(0, 1 << 17, 64)
    got = response(Design(taps=taps, order=length - 1), bins / (1 << 18) * RATE, RATE)
    np.testing.assert_allclose(got, np.fft.rfft(taps, 1 << 18)[bins], atol=1e-9)


@pytest.mark.parametrize(("band", "cutoff"), [("highpass", 0.1), ("lowpass", 23_999.9)])
def test_sections_keep_their_precision_at_both_ends_of_the_axis(band, cutoff):
    design = filter_of(method="butterworth", band=band, order=6, cutoff=cutoff)
    frequencies = cutoff + np.array([-0.09, 0, 0.09])
    with mpmath.workdps(50):
        points = [mpmath.expjpi(2 * mpmath.mpf(each) / RATE) for each in frequencies]
        expected = [mpmath.fprod(precise_ratio(row[:3], row[3:], z) for row in design.sos) for z in points]
    np.testing.assert_allclose(response(design, frequencies, RATE), np.array(expected, dtype=complex), rtol=1e-8)


def test_the_dense_grid_spans_the_axis_and_finds_a_hairline_resonance():
    frequencies, h = dense_response(filter_of(method="biquad", band="peak", cutoff=1234.5, q=1e5, gain=20), RATE)
    assert (frequencies[0], frequencies[-1]) == (0, RATE / 2)
    assert np.all(np.diff(frequencies) > 0)
    assert decibels(h).max() == pytest.approx(20, abs=0.01)


def test_decibels_are_always_finite():
    assert decibels([0, 10j, np.inf, np.nan]).tolist() == [-400, 20, 400, 400]


def test_a_chain_multiplies_its_filters_and_its_gain():
    chain = build(Preset([ONE_POLE, {"method": "coefficients", "b": [1, -1]}], gain=-20))
    expected = 0.1 * scipy_response(chain.filters[0], [100, 5000]) * scipy_response(chain.filters[1], [100, 5000])
    np.testing.assert_allclose(chain_response(chain, [100, 5000]), expected)
    np.testing.assert_allclose(chain_impulse_response(chain, 3), [0.01, -0.001, -0.0009])


def test_the_prototypes_response_does_not_overflow_at_high_order():
    design = filter_of(method="butterworth", band="lowpass", order=128, cutoff=10_000, prewarp=False)
    ratios = np.array([0, 0.99, 1, 1.1])
    np.testing.assert_allclose(np.abs(prototype_response(design.prototype, 1e4 * ratios)), (1 + ratios**256) ** -0.5)


def test_the_impulse_response_of_one_pole_is_geometric_and_runs_until_settled():
    h = chain_impulse_response(build(Preset([ONE_POLE])))
    np.testing.assert_allclose(h, 0.1 * 0.9 ** np.arange(len(h)))
    assert 1e-9 < h[-1] < 1e-7


def test_the_default_length_outlasts_a_pile_of_repeated_poles():
    h = chain_impulse_response(build(Preset([{"method": "coefficients", "sos": [[0.01, 0, 0, 1, -1.8, 0.81]] * 64}])))
    assert h.sum() == pytest.approx(1, abs=1e-6)
    assert h[1000] == pytest.approx(special.comb(1127, 127) * 0.1**128 * 0.9**1000)


def test_long_fir_filters_in_series_are_convolved_whole():
    first, second = np.random.default_rng(0).standard_normal((2, 3000)) / 100
    chain = build(Preset([{"method": "coefficients", "b": taps} for taps in (first, second)]))
    np.testing.assert_allclose(chain_impulse_response(chain), signal.convolve(first, second), atol=1e-12)


def test_an_unstable_response_is_shown_growing_and_stays_finite():
    design = Design(sos=np.array([[1, 0, 0, 1, -1.1, 0]]), order=1)
    chain = Chain(Preset([ONE_POLE]), 48000, (design,))
    assert 100 < chain_impulse_response(chain)[-1] < 1e5
    assert np.isfinite(chain_impulse_response(chain, 20_000)).all()


@pytest.mark.parametrize("delay", [0, 50_000])
def test_a_very_long_filter_has_the_response_of_its_plain_sum(delay):
    rng = np.random.default_rng(0)
    taps, hertz = np.append(np.zeros(delay), rng.normal(size=40_001)), rng.uniform(0, RATE / 2, 1500)
    hertz[:2] = 0, RATE / 2
    expected = np.exp(-2j * np.pi / RATE * np.outer(hertz[:20], np.arange(len(taps)))) @ taps
    np.testing.assert_allclose(
        response(filter_of(method="coefficients", b=taps), hertz, RATE)[:20], expected, atol=1e-7
    )
