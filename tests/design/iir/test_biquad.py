import numpy as np
import pytest

from rtfilter.analysis.response import prototype_response
from rtfilter.spec.methods import BIQUAD_BANDS
from tests.support.iir import RATE, filter_of, refusal, scipy_decibels, scipy_response


def cookbook(band, frequency, q, gain):
    """The Audio EQ Cookbook's digital formulas."""
    level, angle = 10 ** (gain / 40), 2 * np.pi * frequency / RATE
    c, alpha = np.cos(angle), np.sin(angle) / (2 * q)
    if band.endswith("shelf"):
        side = 1 if band == "lowshelf" else -1
        more, less, slope, c = level + 1, level - 1, 2 * np.sqrt(level) * alpha, side * c
        b = level * np.array([more - less * c + slope, 2 * side * (less - more * c), more - less * c - slope])
        a = [more + less * c + slope, -2 * side * (less + more * c), more + less * c - slope]
    elif band == "peak":
        b, a = [1 + alpha * level, -2 * c, 1 - alpha * level], [1 + alpha / level, -2 * c, 1 - alpha / level]
    else:
        a = [1 + alpha, -2 * c, 1 - alpha]
        b = {
            "lowpass": [(1 - c) / 2, 1 - c, (1 - c) / 2],
            "highpass": [(1 + c) / 2, -1 - c, (1 + c) / 2],
            "bandpass": [alpha, 0, -alpha],
            "allpass": a[::-1],
        }.get(band, [1, -2 * c, 1])
    return np.concatenate([b, a]) / a[0]


@pytest.mark.parametrize("band", BIQUAD_BANDS)
@pytest.mark.parametrize(("frequency", "q", "gain"), [(50, 0.3, 9), (1000, 0.7071, -6), (20_000, 12, 3)])
def test_the_coefficients_are_the_cookbooks(band, frequency, q, gain):
    design = filter_of(method="biquad", band=band, cutoff=frequency, q=q, gain=gain)
    np.testing.assert_allclose(design.sos, [cookbook(band, frequency, q, gain)], atol=1e-13)


@pytest.mark.parametrize("band", BIQUAD_BANDS)
def test_the_analog_prototype_is_the_same_filter_before_warping(band):
    design = filter_of(method="biquad", band=band, cutoff=3000, q=2, gain=5)
    frequencies = np.array([100, 2500, 9000])
    warped = RATE / np.pi * np.tan(np.pi * frequencies / RATE)
    np.testing.assert_allclose(prototype_response(design.prototype, warped), scipy_response(design, frequencies))


@pytest.mark.parametrize(("band", "level"), [("bandpass", -3.0103), ("notch", -3.0103), ("peak", 4)])
def test_a_pair_of_cutoffs_gives_the_edges_of_the_band(band, level):
    design = filter_of(method="biquad", band=band, cutoff=[5000, 16_000], gain=8, q=3)
    assert scipy_decibels(design, [5000, 16_000]) == pytest.approx([level, level], abs=1e-4)
    assert "q is ignored" in design.notes[0]


def test_a_gain_on_a_band_without_one_is_ignored_with_a_note():
    assert "ignored" in filter_of(method="biquad", band="lowpass", cutoff=1000, gain=6).notes[0]
    assert filter_of(method="biquad", band="peak", cutoff=1000, gain=6).notes == ()


def test_a_frequency_too_low_for_float64_is_refused():
    assert refusal(method="biquad", band="lowpass", cutoff=1e-6).key == "cutoff"
