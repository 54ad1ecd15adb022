"""Numbers with units, and what they come to at a sample rate."""

import math

import pytest

from rtfilter import FilterSpec, RtfilterError
from rtfilter.spec.target import resolve

LOWPASS = {"method": "butterworth", "band": "lowpass", "order": 2}
EDGES = {"band": "lowpass", "passband": 1000, "stopband": 2000}


@pytest.mark.parametrize(
    ("written", "hertz"),
    [
        (440, 440),
        ("440 Hz", 440),
        ("3.4 kHz", 3400),
        ("3,4KHZ", 3400),
        ("3k", 3000),
        ("1 200 Hz", 1200),
        ("1e3", 1000),
        ("0.2pi", 800),
        ("0.2*π", 800),
        *((text, 12_000 / 7) for text in ("3pi/7", "3*π / 7", "3/7 pi", "(3/7)*PI", "(3pi)/7", "3pi/7 rad/sample")),
        ("pi/2", 2000),
        ("1.2 rad", 1.2 / math.tau * 8000),
    ],
)
def test_a_frequency_in_any_unit(written, hertz):
    assert resolve(FilterSpec(**LOWPASS, cutoff=written), 8000).cutoff == pytest.approx((hertz,), rel=1e-14)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("3 dB", "wrong unit: use Hz"),
        ("1,000", "ambiguous: write 1000 or 1.000"),
        ("high", "expected a frequency"),
        ("pi/0", "divides by zero"),
        ("1 1/2 pi", "wrong unit"),
        ("-pi/2", "expected a frequency"),
        (True, "expected a frequency"),
        (-5, "negative"),
        (math.nan, "finite"),
        (10**400, "too large"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_frequency_is_refused_with_its_key(written, message):
    with pytest.raises(RtfilterError, match=f"^cutoff: .*{message}"):
        FilterSpec(**LOWPASS, cutoff=written)


@pytest.mark.parametrize(("method", "limits"), [("equiripple", (0.99, 1.01)), ("elliptic", (0.99, 1))])
def test_a_percentage_lies_around_1_for_fir_and_under_it_for_iir(method, limits):
    passband, stopband = resolve(FilterSpec(method=method, **EDGES, ripple="1%", attenuation="0.1 %"), 8000).regions
    assert (passband.floor, passband.ceiling, stopband.ceiling) == pytest.approx((*limits, 0.001))


@pytest.mark.parametrize("method", ["equiripple", "elliptic"])
def test_ripple_in_decibels_is_peak_to_peak(method):
    passband, stopband = resolve(FilterSpec(method=method, **EDGES, ripple="0.5 dB", attenuation=40), 8000).regions
    assert 20 * math.log10(passband.ceiling / passband.floor) == pytest.approx(0.5)
    assert stopband.ceiling == pytest.approx(0.01)


@pytest.mark.parametrize(("written", "message"), [(0, "above zero"), ("100%", "under 100%"), ("1 Hz", "dB or %")])
def test_what_is_no_tolerance_is_refused_with_its_key(written, message):
    with pytest.raises(RtfilterError, match=f"^ripple: .*{message}"):
        FilterSpec(method="elliptic", **EDGES, ripple=written, attenuation=40)
