import mpmath
import numpy as np
import pytest
from scipy import signal

from tests.support.iir import RATE, filter_of, impulse_through, precise_ratio, refusal, scipy_response


@pytest.mark.parametrize("keys", [{"b": [1, 2, 0]}, {"b": [2, 4, 0], "a": 2}, {"b": [1, 2, 0], "a": [1, 0, 0]}])
def test_coefficients_without_feedback_are_taps(keys):
    design = filter_of(method="coefficients", **keys)
    assert (design.sos, design.taps.tolist(), design.order) == (None, [1, 2, 0], 2)


def test_sections_are_kept_as_given_but_for_a0():
    rows = [[0.3, 0.1, 0.7, 1, -1.9, 0.95], [8, 0, 0, 2, 1, 0]]
    design = filter_of(method="coefficients", sos=rows)
    assert design.sos.tolist() == [rows[0], [4, 0, 0, 1, 0.5, 0]]
    assert design.order == 3


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ([0, 0, 0, 0, 0, 1], [1, -0.5]),
        ([1, -3, 0, 2], [-2, 0.5, 0.2]),
        ([1, 0, 0, 0, -2, 0, 0, 0, 1], [2, 1]),
        ([1], [1, *[0] * 127, -0.9]),
        ([1e-3], np.poly([0.5] * 12)),
        (signal.firwin(101, 0.25, window="blackman"), [1, 0.5]),
        signal.butter(7, 0.3),
    ],
    ids=["delay", "negative a0", "double zeros", "comb", "repeated pole", "tiny end taps", "odd order"],
)
def test_b_and_a_become_sections_with_the_same_impulse_response(b, a):
    design = filter_of(method="coefficients", b=b, a=a)
    expected = signal.lfilter(b, a, signal.unit_impulse(400))
    np.testing.assert_allclose(impulse_through(design.sos, 400), expected, atol=1e-10)
    assert design.order == max(len(b), len(a)) - 1


def test_an_ill_conditioned_ratio_is_the_filter_that_its_numbers_say():
    b, a = signal.butter(10, 0.025, "highpass")
    frequencies = [100, 500, 600, 700, 5000]
    with mpmath.workdps(60):
        points = [mpmath.expjpi(mpmath.mpf(2 * each) / RATE) for each in frequencies]
        expected = [complex(precise_ratio(b, a, z)) for z in points]
    got = scipy_response(filter_of(method="coefficients", b=b, a=a), frequencies)
    np.testing.assert_allclose(got, expected, rtol=1e-9)


def test_a_numerator_of_zeros_is_silent_and_says_so():
    design = filter_of(method="coefficients", b=[0], a=[1, 0.5, 0.1, 0.1])
    assert not impulse_through(design.sos, 10).any()
    assert "silent" in design.notes[0]


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"b": [1], "a": [1, -1]}, "a"),
        ({"b": [1], "a": [1, -1.5, 1]}, "a"),
        ({"b": [1], "a": np.convolve([1, -1.5, 1], [1, 0.25, 0.5])}, "a"),
        ({"b": [1], "a": signal.butter(12, 0.01)[1]}, "a"),
        ({"b": [1], "a": [0, 1]}, "a"),
        ({"b": [1], "a": [1, *[0] * 128, 0.5]}, "a"),
        ({"b": [1] * 130, "a": [1, 0.5]}, "b"),
        ({"b": [1, float("nan")]}, "b"),
        ({"b": [1e300], "a": [1e-300]}, "b"),
        ({"b": [1e20, 1]}, "b"),
        ({"sos": [[1, 0, 0, 1, 0, 0], [1, 0, 0, 1, 0, 1.01]]}, "sos"),
        ({"sos": [[1, 0, 0, 0, 1, 0]]}, "sos"),
        ({"sos": [[1e99, 0, 0, 1, 0, 0]] * 64}, "sos"),
    ],
)
def test_unusable_coefficients_are_refused_naming_the_key(keys, key):
    assert refusal(method="coefficients", **keys).key == key
