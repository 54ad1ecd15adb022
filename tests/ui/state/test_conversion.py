import numpy as np
import pytest

from rtfilter import FilterSpec, RtfilterError, build
from rtfilter.analysis.response import chain_response, decibels
from rtfilter.spec.methods import METHODS
from rtfilter.ui.state.conversion import BY_BOTH, BY_SIZE, BY_TOLERANCE, DESIGN_MODES, convert_spec, design_mode

RATE = 48000
SIZED = FilterSpec(method="butterworth", band="lowpass", order=4, cutoff=3000)
TOLERANCES = {"passband": [3000, 8000], "stopband": [1500, 11000], "ripple": 0.5, "attenuation": 40}
BANDPASS = FilterSpec(method="elliptic", band="bandpass", **TOLERANCES)
SOURCES = [
    SIZED,
    BANDPASS,
    FilterSpec(method="biquad", band="notch", cutoff=50, q=30),
    FilterSpec(method="chebyshev2", band="highpass", order=5, cutoff="0.98pi", attenuation=50, transform="matched"),
    FilterSpec(method="frequency-sampling", samples=[1, 1, 0.4, 0], taps=7),
    FilterSpec(method="delay", delay="2 ms", channel=[1, 3]),
    FilterSpec(method="biquad", band="lowshelf", cutoff=200, order=1, gain=4),
    FilterSpec(method="poles-zeros", poles=[{"radius": 0.9, "frequency": 700}], gain=-20),
    FilterSpec(method="curve", points=[[100, 0], [1000, -6]], channel="right"),
    FilterSpec(method="coefficients", b=[1], a=[1, -0.5], enabled=False),
    FilterSpec(method="window", band="lowpass", taps=20, cutoff=30000, beta=4),
]


def first_that_builds(specs, rate=RATE):
    for spec in specs[:-1]:
        try:
            return build(spec.replace(enabled=None), rate)
        except RtfilterError:
            continue
    return build(specs[-1].replace(enabled=None), rate)


def gain(chain, *hertz):
    return decibels(chain_response(chain, np.array(hertz, dtype=float)))


@pytest.mark.parametrize("method", METHODS)
def test_every_filter_carries_over_to_every_method(method):
    for source in SOURCES[-2:] if METHODS[method].given_by == "points" else SOURCES:  # a fit takes its time
        specs = convert_spec(source, RATE, method=method)
        kept = {(spec.method, spec.enabled, spec.channel) for spec in specs}
        assert kept == {(method, source.enabled, source.channel)}
        assert first_that_builds(specs).filters


@pytest.mark.parametrize(
    "method", [name for name, each in METHODS.items() if each.bands and each.given_by not in ("H(z)", "roots")]
)
@pytest.mark.parametrize("mode", DESIGN_MODES)
def test_every_band_of_every_method_can_be_reached_in_every_design_mode(method, mode):
    source = first_that_builds(convert_spec(BANDPASS, RATE, method=method, mode=mode)).filters[0].spec
    for band in METHODS[method].bands:
        assert first_that_builds(convert_spec(source, RATE, band=band)).filters[0].target.band == band


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("coefficients", "gain", "delay")])
def test_a_lowpass_stays_a_lowpass_at_about_its_cutoff(method):
    low, high = gain(first_that_builds(convert_spec(SIZED, RATE, method=method)), 500, 12000)
    assert abs(low) < 1.5 and high < -12


def test_tolerances_pass_unchanged_between_methods_that_can_meet_them():
    best = convert_spec(BANDPASS, RATE, method="equiripple")[0]
    assert best == FilterSpec(method="equiripple", band="bandpass", **TOLERANCES)


def test_tolerances_that_a_method_cannot_meet_are_kept_and_reported_as_missed():
    designed = first_that_builds(convert_spec(BANDPASS, RATE, method="bessel")).filters[0]
    assert design_mode(designed.spec) == BY_BOTH and designed.spec.attenuation == 40 and designed.verdict.meets is False


def test_the_opposite_band_swaps_the_edges():
    best = convert_spec(BANDPASS, RATE, band="bandstop")[0]
    assert (best.passband, best.stopband) == ((1500, 11000), (3000, 8000))


def test_a_bandpass_gives_a_lowpass_its_upper_edges_and_a_highpass_its_lower():
    low, high = (convert_spec(BANDPASS, RATE, band=band)[0] for band in ("lowpass", "highpass"))
    assert (low.passband, low.stopband, high.passband, high.stopband) == (8000, 11000, 3000, 1500)


def test_going_from_tolerances_to_a_size_keeps_the_filter_that_was_found():
    before = build(BANDPASS, RATE)
    after = build(convert_spec(BANDPASS, RATE, mode=BY_SIZE, designed=before.filters[0])[0], RATE)
    assert after.filters[0].spec.order == before.filters[0].order
    assert gain(after, 3000, 5000, 8000) == pytest.approx(gain(before, 3000, 5000, 8000), abs=0.2)


def test_going_from_a_size_to_tolerances_puts_the_transition_around_the_cutoff():
    best = convert_spec(SIZED, RATE, mode=BY_TOLERANCE)[0]
    assert best.order is None and 2000 < best.passband < 3000 < best.stopband < 4500


def test_units_and_options_survive():
    source = FilterSpec(method="butterworth", band="lowpass", order=4, cutoff="0.2pi", prewarp=False)
    best = convert_spec(source, RATE, method="chebyshev1")[0]
    assert (best.cutoff, best.prewarp, best.order) == ("0.2pi", False, 4)


def test_coefficients_start_as_those_of_the_design():
    designed = build(SIZED, RATE).filters[0]
    assert np.array_equal(convert_spec(SIZED, RATE, method="coefficients", designed=designed)[0].sos, designed.sos)


@pytest.mark.parametrize("rate", [1, 8000, 768000])
def test_it_works_at_any_sample_rate(rate):
    for method in ("elliptic", "window", "biquad", "analog", "moving-average"):
        assert first_that_builds(convert_spec(SIZED, rate, method=method, band="highpass"), rate).filters


@pytest.mark.parametrize("source", [BANDPASS, FilterSpec(method="biquad", band="peak", cutoff=900, gain=-9, q=4)])
@pytest.mark.parametrize(("method", "within"), [("poles-zeros", 1e-6), ("curve", 0.4)])
def test_poles_and_zeros_or_a_curve_start_with_the_response_of_the_design(source, method, within):
    before = build(source, RATE)
    best = convert_spec(source, RATE, method=method, designed=before.filters[0])[0]
    hertz = np.geomspace(30, 18000, 200)
    hertz = hertz[gain(before, *hertz) > -30]
    assert gain(build(best, RATE), *hertz) == pytest.approx(gain(before, *hertz), abs=within)


def test_a_curve_and_a_fitted_equalizer_share_their_points():
    curve = FilterSpec(method="curve", points=[[100, 0], [1000, -6]], taps=255)
    assert convert_spec(curve, RATE, method="fitted-eq")[0] == FilterSpec(method="fitted-eq", points=curve.points)


def test_a_crossover_gets_an_even_order():
    assert convert_spec(SIZED.replace(order=3), RATE, method="linkwitz-riley")[0].order == 4


def test_a_biquad_keeps_its_order_and_its_width_where_the_new_band_has_them():
    shelf = FilterSpec(method="biquad", band="lowshelf", cutoff=200, order=1, gain=4)
    assert convert_spec(shelf, RATE, band="highshelf")[0] == shelf.replace(band="highshelf")
    peak = convert_spec(shelf, RATE, band="peak")[0]
    assert (peak.order, peak.gain) == (None, 4)
    assert convert_spec(peak.replace(q=None, bandwidth=2), RATE, band="notch")[0].bandwidth == 2
