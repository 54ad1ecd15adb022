"""A filter that is far from what was asked says so, and a good one says nothing."""

import re

import numpy as np
import pytest
from scipy import signal

from rtfilter.errors import SpecError
from tests.support.fir import RATE, decibels, designed, gains, peak, response

METHODS = ("window", "frequency-sampling", "equiripple", "least-squares")


def test_a_highpass_that_passes_dc_says_what_it_reached():
    filter = designed("window", "highpass", taps=101, cutoff=20)
    (note,) = filter.notes
    assert note.kind == "poor" and "101 taps are too few for a cutoff of 20 Hz" in note
    assert f"{decibels(filter.taps.sum()):.1f} dB" in note


@pytest.mark.parametrize("taps", [127, 255])
def test_a_hum_filter_that_is_far_too_short_gives_that_reason_and_no_other(taps):
    filter = designed("equiripple", "bandstop", taps=taps, cutoff=[45, 55])
    (note,) = filter.notes
    swing = decibels(gains(filter, 500, 20_000)[1])
    assert f"{taps} taps are too few" in note and f"from {swing.min():.1f} dB to {swing.max():.1f} dB" in note
    assert "past the limit of 8191" in note and "rounding" not in note + str(filter.steps)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("band", "keys", "passes", "stops"),
    [
        ("lowpass", {"cutoff": 400}, 0, 800),
        ("highpass", {"cutoff": 400}, 800, 0),
        ("highpass", {"cutoff": 23_600}, 24_000, 23_200),
        ("bandstop", {"cutoff": [2800, 3600]}, 2400, 3200),
        ("lowpass", {"passband": 1000, "stopband": 1600}, 1000, 1600),
    ],
)
def test_the_length_that_is_advised_will_do(method, band, keys, passes, stops):
    phase = "minimum" if band == "bandstop" else "linear"
    try:
        (note,) = designed(method, band, taps=31, phase=phase, **keys).notes
    except SpecError as error:  # frequency sampling, with no sample in a band
        note = str(error)
    longer = designed(method, band, taps=int(re.search(r"too few.*[Aa]bout (\d+) taps would do", note)[1]), **keys)
    assert [each for each in longer.notes if each.kind == "poor"] == []
    assert abs(response(longer, [passes, stops])) == pytest.approx([1, 0], abs=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        *({"method": method, "band": "lowpass", "taps": 21, "cutoff": 9600} for method in METHODS),
        {"method": "window", "band": "highpass", "taps": 101, "cutoff": 1000},
        {"method": "window", "band": "differentiator", "taps": 21, "window": "rectangular"},
        {"method": "equiripple", "band": "lowpass", "passband": 900, "stopband": 2000, "taps": 31}
        | {"ripple": 6, "attenuation": 12},
        {"method": "moving-average", "taps": 21, "cutoff": 1000},
    ],
)
def test_a_filter_that_does_what_was_asked_has_no_note(keys):
    assert designed(**keys).notes == ()


def test_an_average_that_is_too_short_for_its_cutoff_says_so():
    length = int(re.search(r"too few.*about (\d+)", designed("moving-average", taps=8, cutoff=100).notes[0])[1])
    assert peak(designed("moving-average", taps=length), 100, 101) == pytest.approx(-3, abs=0.4)


A_WEIGHTING = signal.zpk2tf([0] * 4, -2 * np.pi * np.array([20.6, 20.6, 107.7, 737.9, 12194, 12194]), 7.39e9)
RIAA = np.array([318e-6, 1]), np.polymul([3180e-6, 1], [75e-6, 1])


@pytest.mark.parametrize(("b", "a"), [A_WEIGHTING, RIAA])
def test_a_curve_that_the_bilinear_transform_warps_gets_a_note_with_the_error(b, a):
    filter = designed("analog", b=b, a=a)
    error = decibels(signal.freqs(b, a, [2 * np.pi * 20_000])[1] / response(filter, 20_000))[0]
    assert re.search(f"warping.* {error:.1f} dB: at 20 kHz", filter.notes[0])


def test_an_analog_filter_far_below_the_sample_rate_gets_no_such_note():
    b, a = signal.butter(4, 2 * np.pi * RATE / 50, analog=True)
    assert designed("analog", b=b, a=a).notes == ()
