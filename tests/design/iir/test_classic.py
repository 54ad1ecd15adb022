import mpmath
import numpy as np
import pytest
from scipy import signal

from tests.support.iir import FAMILIES, LOWPASS_TOLERANCES, RATE, filter_of, refusal, scipy_decibels, scipy_response

SCIPY_NAMES = dict(zip(FAMILIES, ("butter", "cheby1", "cheby2", "ellip", "bessel_mag"), strict=True))
CUTOFFS = {"lowpass": 3000, "highpass": 500, "bandpass": [300, 3400], "bandstop": [900, 1100]}
HALF_POWER = -10 * np.log10(2)


@pytest.mark.parametrize("method", FAMILIES)
@pytest.mark.parametrize("band", CUTOFFS)
@pytest.mark.parametrize("prototype_order", [1, 4, 7])
def test_a_design_by_order_has_scipys_response(method, band, prototype_order):
    order = prototype_order * np.size(CUTOFFS[band])
    design = filter_of(method=method, band=band, order=order, cutoff=CUTOFFS[band], ripple=0.5, attenuation=60)
    roots = signal.iirfilter(
        prototype_order, CUTOFFS[band], 0.5, 60, band, ftype=SCIPY_NAMES[method], output="zpk", fs=RATE
    )
    frequencies = np.geomspace(1, 23_999, 500)
    assert design.order == order
    assert design.sos.shape == ((order + 1) // 2, 6)
    expected = signal.freqz_zpk(*roots, frequencies, fs=RATE)[1]
    np.testing.assert_allclose(scipy_response(design, frequencies), expected, atol=1e-8)


def power_ratio(method, order, x):
    """1 / |H|² of the lowpass prototype, from its defining formula, for 1 dB of ripple and 80 dB of attenuation."""
    if method == "butterworth":
        return 1 + x ** (2 * order)
    if method == "chebyshev1":
        return 1 + (mpmath.mpf(10) ** 0.1 - 1) * mpmath.chebyt(order, x) ** 2
    return 1 + (mpmath.mpf(10) ** 8 - 1) / mpmath.chebyt(order, 1 / x) ** 2


@pytest.mark.parametrize("method", FAMILIES[:3])
@pytest.mark.parametrize(
    ("band", "order", "cutoff"),
    [
        ("lowpass", 128, [20]),
        ("highpass", 127, [23_980]),
        ("bandpass", 128, [1000, 1010]),
        ("bandstop", 128, [10, 23_000]),
        ("bandpass", 126, [5, 23_990]),
        ("bandstop", 2, [21_000, 23_990]),
    ],
)
def test_extreme_designs_follow_their_defining_formula(method, band, order, cutoff):
    design = filter_of(method=method, band=band, order=order, cutoff=cutoff, ripple=1, attenuation=80)
    warped = np.tan(np.pi * np.array(cutoff) / RATE)
    points = np.outer(warped, [0.3, 0.99, 0.9999, 1, 1.0001, 1.01, 3]).ravel()
    x = points / warped[0] if len(cutoff) == 1 else np.abs(points - warped.prod() / points) / np.diff(warped)
    x = 1 / x if band in ("highpass", "bandstop") else x
    expected = [float(power_ratio(method, order // len(cutoff), mpmath.mpf(each)) ** -0.5) for each in x]
    np.testing.assert_allclose(np.abs(scipy_response(design, np.arctan(points) * RATE / np.pi)), expected, atol=2e-6)


def test_a_bessel_filter_of_the_highest_order_has_the_roots_of_its_polynomial():
    order = 128
    design = filter_of(method="bessel", band="lowpass", order=order, cutoff=1000)
    delay = -np.sum(1 / design.prototype.poles).real
    with mpmath.workdps(120):
        factorial = mpmath.factorial
        polynomial = [factorial(order + k) / (factorial(order - k) * factorial(k) * 2**k) for k in range(order + 1)]
        for pole in design.prototype.poles[::9] * delay:
            value, slope = mpmath.polyval(polynomial[::-1], mpmath.mpc(pole), derivative=True, asc=True)
            assert abs(value / slope) < 1e-12 * abs(pole)
    assert scipy_decibels(design, [0, 1000]) == pytest.approx([0, HALF_POWER], abs=1e-8)


def test_a_very_sharp_elliptic_filter_keeps_its_ripple_and_its_depth():
    design = filter_of(method="elliptic", band="lowpass", order=40, cutoff=6000, ripple=0.1, attenuation=120)
    passband = scipy_decibels(design, 6000 - np.append(0, np.geomspace(1e-5, 6000, 20_000)))
    stopband = scipy_decibels(design, 6000 + np.geomspace(1, 18_000, 20_000))
    assert (passband.max(), passband.min(), stopband.max()) == pytest.approx((0, -0.1, -120), abs=1e-4)


@pytest.mark.parametrize("method", FAMILIES[:4])
@pytest.mark.parametrize(("match", "edge", "level"), [("passband", 4000, -0.5), ("stopband", 6000, -60)])
def test_the_matched_edge_is_met_exactly(method, match, edge, level):
    design = filter_of(method=method, match=match, **LOWPASS_TOLERANCES)
    assert scipy_decibels(design, edge) == pytest.approx(level, abs=1e-5)


@pytest.mark.parametrize("band", ["bandpass", "bandstop"])
@pytest.mark.parametrize(("match", "level"), [("passband", -1), ("stopband", -40)])
def test_a_band_filter_meets_both_matched_edges_when_that_costs_no_order(band, match, level):
    inner, outer = [1000, 2000], [505, 4000]
    edges = {"passband": inner, "stopband": outer} if band == "bandpass" else {"passband": outer, "stopband": inner}
    design = filter_of(method="butterworth", band=band, ripple=1, attenuation=40, match=match, **edges)
    assert scipy_decibels(design, edges[match]) == pytest.approx([level, level], abs=1e-5)


def test_a_lopsided_bandstop_is_centred_on_its_stopband_to_save_order():
    keys = {"passband": [100, 1200], "stopband": [900, 1000], "ripple": 1, "attenuation": 60}
    design = filter_of(method="butterworth", band="bandstop", **keys)
    assert design.order == 2 * signal.buttord(*keys.values(), fs=RATE)[0] == 12
    assert scipy_decibels(design, 1200) == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "edge", "level"),
    [
        ({"method": "butterworth", "passband": 1000, "ripple": 1}, 1000, -1),
        ({"method": "butterworth", "passband": 1000, "stopband": 2000}, 1000, HALF_POWER),
        ({"method": "bessel", "stopband": 2000, "attenuation": 30}, 2000, -30),
        ({"method": "chebyshev1", "passband": 1000, "stopband": 2000, "ripple": 2}, 1000, -2),
        ({"method": "chebyshev2", "passband": 1000, "stopband": 2000, "attenuation": 50}, 2000, -50),
        ({"method": "elliptic", "stopband": 2000, "ripple": 1, "attenuation": 50}, 2000, -50),
    ],
)
def test_band_edges_can_stand_in_for_the_cutoff(keys, edge, level):
    assert scipy_decibels(filter_of(band="lowpass", order=5, **keys), edge) == pytest.approx(level, abs=1e-6)


def test_too_low_an_order_is_built_as_asked_and_reported_as_a_miss():
    design = filter_of(method="butterworth", order=4, **LOWPASS_TOLERANCES)
    assert design.order == 4
    assert design.verdict.meets is False
    assert design.verdict.attenuation == pytest.approx(-scipy_decibels(design, 6000)[0])


def test_without_prewarping_the_cutoff_lands_where_the_arctangent_puts_it():
    design = filter_of(method="butterworth", band="lowpass", order=6, cutoff=12_000, prewarp=False)
    assert scipy_decibels(design, np.arctan(np.pi / 4) * RATE / np.pi) == pytest.approx(HALF_POWER)


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"method": "bessel", **LOWPASS_TOLERANCES}, "order", "no order of Bessel"),
        ({"method": "chebyshev1", **LOWPASS_TOLERANCES, "stopband": 4001}, "order", "limit of 128"),
        ({"method": "butterworth", "band": "lowpass", "order": 4, "stopband": 1000}, "attenuation", "missing"),
        ({"method": "butterworth", "band": "lowpass", "order": 4, "cutoff": 1e-6}, "order", "64-bit"),
        ({"method": "butterworth", "band": "lowpass", "order": 4, "cutoff": 1e-300}, "cutoff", "64-bit"),
        (
            {"method": "elliptic", "band": "lowpass", "order": 128, "cutoff": 1000, "ripple": 1, "attenuation": 60},
            "order",
            "64-bit",
        ),
    ],
)
def test_what_cannot_be_designed_is_refused_naming_the_key(keys, key, words):
    error = refusal(**keys)
    assert error.key == key
    assert words in error.reason


def test_a_design_at_the_edge_of_float64_says_so():
    assert "64-bit rounding" in filter_of(method="butterworth", band="lowpass", order=4, cutoff=0.001).notes[0]
    assert filter_of(method="butterworth", band="lowpass", order=4, cutoff=1).notes == ()


def test_the_worked_steps_have_the_textbooks_numbers():
    # Oppenheim and Schafer's bilinear example: N = 5.305, rounded up to 6, and a cutoff of 0.76622 rad/s for T = 1.
    keys = {"passband": "0.2pi", "stopband": "0.3pi", "ripple": 1, "attenuation": 15, "match": "stopband"}
    design = filter_of(rate=1, method="butterworth", band="lowpass", **keys)
    text = "\n".join(line for step in design.steps for line in step.lines)
    for number in (f"{2 * np.tan(0.1 * np.pi):.6g}", f"{2 * np.tan(0.15 * np.pi):.6g}", "5.304", "up to 6", "0.76622"):
        assert number in text
    assert "pole -0.707107 ± 0.707107j" in text
