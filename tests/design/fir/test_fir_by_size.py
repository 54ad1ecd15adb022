"""What all the FIR methods share when the length is given."""

import numpy as np
import pytest

from rtfilter.errors import SpecError
from tests.support.fir import NYQUIST, RATE, amplitude, decibels, designed, gains, peak, response

every_method = pytest.mark.parametrize("method", ["window", "frequency-sampling", "equiripple", "least-squares"])
EDGES = {
    "lowpass": {"passband": 5000, "cutoff": 6000, "stopband": 7000},
    "highpass": {"stopband": 5000, "cutoff": 6000, "passband": 7000},
    "bandpass": {"stopband": [5000, 17000], "cutoff": [6000, 16000], "passband": [7000, 15000]},
    "bandstop": {"passband": [5000, 17000], "cutoff": [6000, 16000], "stopband": [7000, 15000]},
}
LEVELS = {"lowpass": [1, 0, 0], "highpass": [0, 1, 1], "bandpass": [0, 1, 0], "bandstop": [1, 0, 1]}


def smooth(method):
    return {"transition_samples": 2} if method == "frequency-sampling" else {}


@every_method
@pytest.mark.parametrize("band", EDGES)
@pytest.mark.parametrize("given", ["cutoff", "passband", "stopband", "passband stopband", "cutoff passband"])
def test_any_kind_of_edge_places_the_bands(method, band, given):
    filter = designed(method, band, taps=101, **{key: EDGES[band][key] for key in given.split()}, **smooth(method))
    assert len(filter.taps) == 101
    np.testing.assert_array_equal(filter.taps, filter.taps[::-1])
    np.testing.assert_allclose(amplitude(filter, [1500, 11000, 22000]), LEVELS[band], atol=0.02)
    for key in set(given.split()) - {"cutoff"}:
        np.testing.assert_allclose(abs(response(filter, EDGES[band][key])), key == "passband", atol=0.06)


@pytest.mark.parametrize("method", ["window", "equiripple", "least-squares"])
def test_the_cutoff_is_the_half_amplitude_point(method):
    assert abs(response(designed(method, "lowpass", taps=80, cutoff=3000), 3000)) == pytest.approx(0.5, abs=0.025)


@every_method
@pytest.mark.parametrize("taps", [63, 64])
def test_a_hilbert_transformer_turns_a_cosine_into_a_sine(method, taps):
    filter = designed(method, "hilbert", taps=taps, **smooth(method))
    phase = 2 * np.pi * 7000 / RATE * np.arange(400)
    output = np.convolve(np.cos(phase), filter.taps)[taps:400]
    np.testing.assert_allclose(output, np.sin(phase[taps:] - phase[1] * (taps - 1) / 2), atol=0.01)


@every_method
@pytest.mark.parametrize("taps", [63, 64])
@pytest.mark.parametrize("edges", [{}, {"passband": 20000}, {"cutoff": 18000}, {"passband": 15000, "stopband": 19000}])
def test_a_differentiator_has_the_response_j_omega(method, taps, edges):
    frequencies = np.array([3000, 7000, 12000])
    filter = designed(method, "differentiator", taps=taps, **edges, **smooth(method))
    np.testing.assert_allclose(amplitude(filter, frequencies), 2j * np.pi * frequencies / RATE, rtol=0.03)


@every_method
@pytest.mark.parametrize("gap", [0, 2000])
def test_each_band_of_a_multiband_filter_has_its_level(method, gap):
    spans = [(0, 5000, 0.5), (5000 + gap, 14000, 0), (14000 + gap, NYQUIST, 2)]
    bands = [{"from": start, "to": end, "level": level} for start, end, level in spans]
    filter = designed(method, bands=bands, taps=121, **smooth(method))
    np.testing.assert_allclose(amplitude(filter, [2000, 10000, 20000]), [0.5, 0, 2], atol=0.02)


@every_method
@pytest.mark.parametrize(
    ("band", "taps", "edges"),
    [
        ("highpass", 64, {"cutoff": 6000}),
        ("bandstop", 64, {"cutoff": [6000, 9000]}),
        ("multiband", 64, {"bands": [{"from": 0, "to": 900, "level": 0}, {"from": 2000, "to": NYQUIST, "level": 1}]}),
        ("hilbert", 63, {"passband": [1000, NYQUIST]}),
        ("differentiator", 63, {"passband": NYQUIST}),
    ],
)
def test_a_length_whose_symmetry_stops_what_must_pass_is_refused(method, band, taps, edges):
    with pytest.raises(SpecError, match=f"taps: .* use {taps - 1} or {taps + 1} taps"):
        designed(method, band, taps=taps, **edges)


@every_method
@pytest.mark.parametrize("taps", [1, 2, 3])
def test_the_shortest_lowpass_filters_are_built_and_reported_as_missing(method, taps):
    filter = designed(method, "lowpass", taps=taps, passband=5000, stopband=7000, ripple=1, attenuation=40)
    assert (len(filter.taps), filter.verdict.meets) == (taps, False)


def test_a_multiband_filter_must_pass_something():
    with pytest.raises(SpecError, match="bands: every level is 0"):
        designed("window", bands=[{"from": 0, "to": 900, "level": 0}], taps=11)


@pytest.mark.parametrize("method", ["equiripple", "least-squares"])
@pytest.mark.parametrize(
    "keys",
    [
        {"band": "bandpass", "passband": [14448, 17280], "stopband": [13920, 19296]},
        {"band": "bandpass", "passband": [900, 3400], "stopband": [300, 20000]},
        {"band": "bandstop", "stopband": [8000, 9000], "passband": [500, 9600]},
        {"band": "hilbert", "passband": [300, 3400]},
        {"bands": [{"from": 5000, "to": 7000, "level": 1}, {"from": 7600, "to": 9000, "level": 0}]},
    ],
)
def test_nothing_peaks_in_a_wide_gap(method, keys):
    assert peak(designed(method, taps=201, **keys)) < 0.25


@pytest.mark.parametrize(("method", "depth"), [("equiripple", 190), ("least-squares", 155)])
@pytest.mark.parametrize("taps", [201, 230, 261, 542, 2001, 8191])
def test_far_too_many_taps_give_a_filter_as_good_as_the_arithmetic(method, depth, taps):
    filter = designed(method, "lowpass", passband=1000, stopband=4000, taps=taps)
    assert len(filter.taps) == taps
    assert peak(filter, 4000) < -depth
    assert decibels(np.ptp(gains(filter, 0, 1000)[1])) < 6 - depth
    assert peak(filter) < 1e-6
    assert taps < 300 or "Kaiser window design instead" in filter.notes[0]
