import re
import threading

import numpy as np
import pytest

from rtfilter import FilterSpec
from rtfilter.analysis.target_curve import curve_level
from rtfilter.design.fir import curve
from rtfilter.errors import Cancelled
from rtfilter.spec.target import resolve
from tests.support.curves import bumpy, worst_error
from tests.support.iir import RATE, filter_of, refusal, scipy_decibels

CLIFF = [[1000, 0], [1200, -80]]
NEEDLE = [[30, 0], [30.01, -40], [30.02, 0]]


def test_a_curve_is_straight_in_log_frequency_and_flat_outside():
    levels = curve_level(((100, 6), (10_000, -6)), [0, 50, 100, 1000, 10_000, 24_000])
    np.testing.assert_allclose(levels, [6, 6, 6, 0, -6, -6], atol=1e-12)


@pytest.mark.parametrize(
    ("points", "ripple", "phase", "rate"),
    [
        (bumpy(0), 0.2, "minimum", RATE),
        (bumpy(1), 0.5, "linear", 44_100),
        (bumpy(2), 0.1, "linear", 8000),
        (CLIFF, 1.0, "minimum", RATE),
        ([[20, -30], [200, 0]], 1.0, "minimum", 96_000),
    ],
)
def test_it_stays_within_half_the_ripple_and_the_verdict_is_the_error_reached(points, ripple, phase, rate):
    design = filter_of(rate=rate, method="curve", points=points, ripple=ripple, phase=phase)
    worst = worst_error(design, points, rate)
    assert worst <= ripple / 2
    assert design.verdict.meets
    assert design.verdict.ripple == pytest.approx(2 * worst, rel=0.02)
    assert np.array_equal(design.taps, design.taps[::-1]) == (phase == "linear")


def test_with_neither_key_it_is_within_a_quarter_of_a_decibel_and_half_the_taps_are_not():
    points = bumpy(3)
    design = filter_of(method="curve", points=points)
    assert worst_error(design, points) <= 0.25
    assert filter_of(method="curve", points=points, taps=len(design.taps) // 2, ripple=0.5).verdict.meets is False


def test_one_point_is_a_plain_gain():
    assert filter_of(method="curve", points=[[1000, -20]]).taps == pytest.approx([0.1])


@pytest.mark.parametrize(("points", "taps"), [(bumpy(4), 200), (CLIFF, 48), (CLIFF, 150)])
def test_the_default_phase_has_no_zero_outside_the_circle_however_poor_the_fit(points, taps):
    design = filter_of(method="curve", points=points, taps=taps)
    assert len(design.taps) == taps
    assert np.abs(np.roots(design.taps)).max() < 1 + 1e-6


def test_too_few_taps_get_a_note_whose_advice_works():
    points = bumpy(0)
    short = filter_of(method="curve", points=points, taps=64, ripple=0.5)
    assert short.verdict.meets is False
    (note,) = short.notes
    enough = int(re.search(r"About (\d+) taps", note)[1])
    advised = filter_of(method="curve", points=points, taps=enough, ripple=0.5)
    assert (note.kind, advised.notes) == ("poor", ())
    assert worst_error(advised, points) <= 0.25


def test_too_few_taps_for_a_deep_cut_do_not_take_the_passband_down_with_it():
    assert abs(scipy_decibels(filter_of(method="curve", points=CLIFF, taps=64), 100)) < 6


@pytest.mark.parametrize("rate", [16_000, RATE])
def test_an_even_linear_phase_length_follows_the_curve_to_the_top(rate):
    points = [[500, 0], [8000, 6]]
    design = filter_of(rate=rate, method="curve", points=points, taps=512, phase="linear")
    assert len(design.taps) == 512
    assert worst_error(design, points, rate) < 0.2


def test_a_ripple_that_no_length_meets_is_refused_with_the_error_reached():
    error = refusal(method="curve", points=NEEDLE, ripple=0.1)
    assert error.key == "ripple"
    assert "dB of the curve" in error.reason


def test_it_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        curve.design(resolve(FilterSpec(method="curve", points=CLIFF), RATE), cancel)
