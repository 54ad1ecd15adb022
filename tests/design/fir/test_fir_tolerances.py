"""Every FIR method, in every band, by tolerance."""

import re

import numpy as np
import pm_remez
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from rtfilter.errors import SpecError
from tests.support.fir import NYQUIST, RATE, designed, gains, misses

METHODS = ("window", "frequency-sampling", "equiripple", "least-squares")
BANDS = ("lowpass", "highpass", "bandpass", "bandstop", "multiband", "hilbert", "differentiator")
LOWPASS = {"band": "lowpass", "passband": 3000, "stopband": 4500, "ripple": 0.2, "attenuation": 60}


def random_spec(band, seed):
    """Transitions differ by up to ten times, and bands by up to a hundred."""
    random = np.random.default_rng(seed)
    count = {"bandpass": 2, "bandstop": 2, "hilbert": 2, "multiband": 3}.get(band, 1)
    gaps, widths = 600 * 10 ** random.uniform(0, 1, count), 10 ** random.uniform(0, 2, count + 1)
    widths *= (NYQUIST - gaps.sum()) / widths.sum()
    edges = np.cumsum(np.column_stack([widths[:-1], gaps])).round().tolist()
    keys = {"band": band, "ripple": 10 ** random.uniform(-2, 0.3), "attenuation": random.uniform(25, 100)}
    if band == "multiband":
        edges, levels = [0, *edges, NYQUIST], random.permutation([0, 1, random.choice([0, 2]), 0.5]).tolist()
        spans = zip(edges[::2], edges[1::2], levels, strict=True)
        return keys | {"bands": [{"from": start, "to": end, "level": level} for start, end, level in spans]}
    if band == "hilbert":
        return {
            "band": band,
            "ripple": keys["ripple"],
            "passband": [gaps[0] / 2, random.choice([NYQUIST, 12000, 23000])],
        }
    inner, outer = (edges[0], edges[1]) if count == 1 else (edges[1:3], edges[::3])
    if band == "differentiator" and seed % 2:
        return {"band": band, "ripple": keys["ripple"], "passband": inner}
    passband, stopband = (outer, inner) if band in ("highpass", "bandstop") else (inner, outer)
    return keys | {"passband": passband, "stopband": stopband}


seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(seed=seeds)
def test_a_random_spec_is_met_on_an_independent_grid(method, band, seed):
    keys = random_spec(band, seed)
    options = {
        "window": {"window": ("kaiser", "chebyshev")[seed % 2]},
        "frequency-sampling": {"grid": 1 + seed % 2},
    }.get(method, {})
    phase = "minimum" if seed % 5 == 1 and band != "hilbert" else "linear"
    assert misses(designed(method, **keys, **options, phase=phase), keys) == []


@settings(max_examples=25)
@given(seed=seeds)
def test_no_shorter_equiripple_lowpass_meets(seed):
    keys = random_spec("lowpass", seed) | {"attenuation": 25 + seed % 45}
    length = len(designed("equiripple", **keys).taps)
    ratio = 10 ** (keys["ripple"] / 20)
    weights = [(ratio + 1) / (ratio - 1), 10 ** (keys["attenuation"] / 20)]
    edges = [0, keys["passband"], keys["stopband"], NYQUIST]
    # The optimum improves with length among odd lengths and among even ones, so the next of each settles them all.
    for shorter in (length - 1, length - 2):
        if shorter > 2:
            taps = signal.remez(shorter, edges, [1, 0], weight=weights, fs=RATE, grid_density=64)
            assert misses(designed("coefficients", b=taps), keys)


def test_the_shortest_equiripple_filter_may_be_shorter_than_one_that_misses():
    keys = {"band": "lowpass", "passband": 20000, "stopband": 22500, "ripple": "1%", "attenuation": "1%"}
    errors = {
        length: pm_remez.remez(length, [0, 20000, 22500, NYQUIST], [1, 0], fs=RATE).weighted_error
        for length in range(30, 46)
    }
    shortest = min(length for length, error in errors.items() if error <= 0.01)
    assert errors[shortest + 1] > 0.01
    assert len(designed("equiripple", **keys).taps) == shortest


@pytest.mark.parametrize(("window", "attenuation"), [("bartlett", 24), ("hann", 55), ("hamming", 50), ("blackman", 72)])
def test_a_fixed_window_is_the_shortest_of_all_that_meet(window, attenuation):
    keys = LOWPASS | {"stopband": 6000, "ripple": 1.5, "attenuation": attenuation}

    def meets(length):
        taps = signal.firwin(length, 4500, window=window, scale=False, fs=RATE)
        return not misses(designed("coefficients", b=taps), keys)

    assert len(designed("window", window=window, **keys).taps) == next(filter(meets, range(3, 200)))


def test_a_lucky_length_far_below_the_others_that_meet_is_found():
    keys = {"band": "lowpass", "passband": 9630, "stopband": 13710, "ripple": 0.5, "attenuation": 60}
    candidates = (signal.firwin(length, 11670, scale=False, fs=RATE) for length in range(3, 200))
    shortest = next(taps for taps in candidates if not misses(designed("coefficients", b=taps), keys))
    np.testing.assert_allclose(designed("window", window="hamming", **keys).taps, shortest, atol=1e-15)


@pytest.mark.parametrize("method", ["least-squares", "frequency-sampling"])
def test_the_lengths_just_below_the_one_found_miss(method):
    length = len(designed(method, **LOWPASS).taps)
    verdicts = [not misses(designed(method, taps=each, **LOWPASS), LOWPASS) for each in range(length - 4, length + 1)]
    assert verdicts == [False, False, False, False, True]


@pytest.mark.parametrize("method", METHODS)
def test_a_long_filter_is_found_from_a_scaled_down_search(method):
    keys = LOWPASS | {"stopband": 3090}
    filter = designed(method, **keys)
    assert 1200 < len(filter.taps) < 2400
    assert misses(filter, keys) == []


@pytest.mark.parametrize("method", METHODS)
def test_a_differentiator_up_to_nearly_half_the_rate_is_short_and_even(method):
    keys = {"band": "differentiator", "passband": 23999, "ripple": 0.5}
    filter = designed(method, **keys)
    assert len(filter.taps) in range(2, 80, 2)
    assert misses(filter, keys) == []


@pytest.mark.parametrize(("method", "limit"), list(zip(METHODS, (131072, 131072, 8191, 8191), strict=True)))
def test_tolerances_past_the_limit_are_refused_with_the_limit(method, limit):
    with pytest.raises(SpecError, match=f"taps: .* about .* limit of {limit}"):
        designed(method, **LOWPASS | {"stopband": 3000.5})


def test_tolerances_just_past_the_limit_say_about_how_many_taps_they_need():
    with pytest.raises(SpecError) as refusal:
        designed("equiripple", "lowpass", passband=1000, stopband=1018, ripple=0.1, attenuation=80)
    at_a_tenth = len(designed("equiripple", "lowpass", passband=10000, stopband=10180, ripple=0.1, attenuation=80).taps)
    assert int(re.search(r"about (\d+)", str(refusal.value))[1]) == pytest.approx(10 * at_a_tenth, rel=0.02)


def test_attenuation_beyond_the_arithmetic_is_refused():
    with pytest.raises(SpecError, match=r"attenuation: .*rounding"):
        designed("equiripple", **LOWPASS | {"attenuation": 299})


def test_touching_bands_cannot_be_met():
    bands = [{"from": 0, "to": 500, "level": 1}, {"from": 500, "to": NYQUIST, "level": 0}]
    with pytest.raises(SpecError, match="bands 1 and 2 touch at 500 Hz"):
        designed("equiripple", bands=bands, ripple=1, attenuation=40)


def test_one_level_everywhere_needs_one_tap():
    filter = designed("equiripple", bands=[{"from": 100, "to": 5000, "level": 0.5}], ripple=0.1)
    assert (filter.taps.tolist(), filter.notes) == (pytest.approx([0.5]), ())


def test_with_taps_to_spare_a_very_wide_transition_falls_once_instead_of_rippling():
    keys = {"passband": [2000, 4000], "stopband": [1500, 16000], "ripple": 0.5, "attenuation": 50}
    filter = designed("equiripple", "bandpass", taps=191, **keys)
    gain = gains(filter, 4000, 16000)[1]
    assert np.count_nonzero(np.diff(gain > 0.5)) == 1
    assert filter.verdict.meets and "narrowed" in filter.notes[0]
