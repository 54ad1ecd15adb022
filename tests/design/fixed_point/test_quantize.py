import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import signal

from rtfilter.design.fixed_point.min_bits import min_bits
from rtfilter.errors import SpecError
from rtfilter.spec.keys import STRUCTURES
from rtfilter.spec.preset import Quantization
from tests.support.iir import LOWPASS_TOLERANCES, RATE, filter_of, impulse_through, refusal, scipy_decibels

BUTTERWORTH = {"method": "butterworth", "band": "lowpass", "order": 8, "cutoff": 1000}
ELLIPTIC = {"method": "elliptic", **LOWPASS_TOLERANCES}


@pytest.mark.parametrize(
    ("rounding", "expected"),
    [("nearest", [3, -3, 2, -2, 0]), ("floor", [2, -3, 2, -3, 0]), ("toward-zero", [2, -2, 2, -2, 0])],
)
def test_each_rounding_does_what_its_name_says(rounding, expected):
    taps = np.array([2.5, -2.5, 2.25, -2.25, np.nextafter(0.5, 0)]) / 8
    design = filter_of({"coefficient_bits": 4, "coefficient_rounding": rounding}, method="coefficients", b=taps)
    assert (design.taps * 8).tolist() == expected
    assert design.ideal.taps.tolist() == taps.tolist()


@pytest.mark.parametrize(
    ("largest", "fraction_bits"),
    [(1e-3, 7), (0.99, 7), (0.997, 6), (1, 6), (-1, 7), (-1.003, 7), (-1.004, 6), (-2, 6), (127, 0), (1000, -3)],
)
def test_the_binary_point_leaves_the_fewest_integer_bits_that_hold_the_rounded_value(largest, fraction_bits):
    design = filter_of({"coefficient_bits": 8}, method="coefficients", b=[largest, 0])
    assert design.realization.fraction_bits == fraction_bits


def test_a0_is_not_stored_and_needs_no_integer_bit():
    assert (
        filter_of({"coefficient_bits": 8}, method="coefficients", b=[0.5], a=[1, -0.5]).realization.fraction_bits == 7
    )


def test_the_converters_alone_leave_the_filter_as_it_is():
    design = filter_of({"signal_bits": 8, "structure": "direct-df1"}, **BUTTERWORTH)
    assert (design.realization, design.ideal) == (None, None)


def run_stages(realization, length):
    impulse = signal.unit_impulse(length)
    if realization.parallel:
        return sum(signal.lfilter(b, a, impulse) for b, a in realization.stages)
    for b, a in realization.stages:
        impulse = signal.lfilter(b, a, impulse)
    return impulse


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(
    "keys",
    [
        ELLIPTIC,
        {"method": "butterworth", "band": "highpass", "order": 5, "cutoff": RATE / 4},  # a pole at the origin
        {"method": "coefficients", "b": [0, 0.5, 0.1, 0.2, 0.3, 0.1], "a": [1, -0.5]},
        {"method": "coefficients", "sos": [[0.1, 0, 0, 1, -1, 0.25], [1, 1, 0, 1, 0, 0.5]]},  # a double pole
        {"method": "coefficients", "sos": [[0.5, 0.25, 0, 1, 0, 0]]},
    ],
)
def test_every_structure_is_the_same_filter_and_its_sections_are_what_it_plays(structure, keys):
    exact = filter_of({"arithmetic_bits": 16, "structure": structure}, **keys)
    np.testing.assert_allclose(run_stages(exact.realization, 200), impulse_through(exact.ideal.sos, 200), atol=1e-10)

    rounded = filter_of({"coefficient_bits": 14, "structure": structure}, **keys)
    np.testing.assert_allclose(run_stages(rounded.realization, 200), impulse_through(rounded.sos, 200), atol=1e-10)
    stored = np.concatenate([np.append(b, a[1:]) for b, a in rounded.realization.stages])
    whole = stored * 2.0**rounded.realization.fraction_bits
    assert np.array_equal(whole, np.clip(np.round(whole), -(2**13), 2**13 - 1))


def test_poles_repeated_across_sections_have_no_parallel_form():
    keys = {"method": "coefficients", "sos": [[0.1, 0, 0, 1, -1, 0.5]] * 2}
    assert refusal({"coefficient_bits": 16, "structure": "parallel"}, **keys).key == "structure"


def test_the_direct_form_falls_apart_where_the_cascade_is_fine():
    cascade = filter_of({"coefficient_bits": 16}, **BUTTERWORTH)
    assert cascade.verdict.stable
    assert abs(scipy_decibels(cascade, 200)) < 0.5
    assert not filter_of({"coefficient_bits": 16, "structure": "direct-df1"}, **BUTTERWORTH).verdict.stable


@pytest.mark.parametrize(("order", "cutoff"), [(3, 100), (5, 1000), (10, 3000)])
def test_the_direct_forms_stability_is_that_of_its_exact_roots(order, cutoff):
    seen = set()
    for bits in range(8, 33, 2):
        keys = {**BUTTERWORTH, "order": order, "cutoff": cutoff}
        design = filter_of({"coefficient_bits": bits, "structure": "direct-df2"}, **keys)
        a = design.realization.stages[0].a.tolist()
        if sum(map(Fraction, a)) == 0:  # a root at exactly z = 1
            stable = False
        else:
            with mpmath.workdps(40):
                poles = mpmath.polyroots(a[::-1], maxsteps=300, extraprec=200, asc=True)
                stable = max(map(abs, poles)) < 1 - mpmath.mpf("1e-30")
        assert design.verdict.stable == stable
        assert math.isfinite(design.verdict.peak)
        seen.add(stable)
    assert seen == {True, False}


@pytest.mark.parametrize("structure", ["cascade-df1", "direct-df1"])
@pytest.mark.parametrize("bits", [2, 32])
def test_the_highest_order_can_be_quantized_to_any_length(structure, bits):
    design = filter_of({"coefficient_bits": bits, "structure": structure}, **{**BUTTERWORTH, "order": 128})
    assert np.isfinite(design.sos).all()
    assert design.verdict.stable == (structure == "cascade-df1" and bits == 32)


def test_the_verdict_is_that_of_the_quantized_filter():
    coarse, fine = (filter_of({"coefficient_bits": bits}, **ELLIPTIC) for bits in (8, 24))
    assert (coarse.verdict.meets, coarse.ideal.verdict.meets, fine.verdict.meets) == (False, True, True)
    highest = scipy_decibels(coarse, np.linspace(6000, RATE / 2, 50_000)).max()
    assert coarse.verdict.attenuation == pytest.approx(-highest, abs=1e-4)


def lengths_that_meet(structure, rounding, keys):
    table = {"structure": structure, "coefficient_rounding": rounding}
    return [bits for bits in range(2, 33) if filter_of({**table, "coefficient_bits": bits}, **keys).verdict.meets]


@pytest.mark.parametrize("rounding", ["nearest", "floor"])
def test_the_fewest_bits_are_the_first_length_that_meets(rounding):
    found = min_bits(filter_of({"coefficient_bits": 6}, **ELLIPTIC), Quantization(coefficient_rounding=rounding))
    assert list(found) == list(STRUCTURES)
    for structure in ("cascade-df2t", "direct-df2", "parallel"):
        assert found[structure] == lengths_that_meet(structure, rounding, ELLIPTIC)[0]
    assert found["cascade-df1"] < found["direct-df1"]


def test_the_fewest_bits_are_found_even_if_one_more_misses():
    keys = {"method": "butterworth", **LOWPASS_TOLERANCES}
    lengths = lengths_that_meet("cascade-df1", "nearest", keys)
    assert lengths != list(range(lengths[0], 33))
    found = min_bits(filter_of(**keys), Quantization())
    assert (found["cascade-df1"], found["direct-df1"]) == (lengths[0], None)


def test_an_fir_filter_has_one_answer_for_every_structure():
    keys = {"method": "coefficients", "b": signal.firwin(121, 5000, window="blackman", fs=RATE), **LOWPASS_TOLERANCES}
    assert set(min_bits(filter_of(**keys), Quantization()).values()) == {
        lengths_that_meet("parallel", "nearest", keys)[0]
    }


def test_the_fewest_bits_need_tolerances():
    with pytest.raises(SpecError, match="tolerances"):
        min_bits(filter_of(**BUTTERWORTH), Quantization())
