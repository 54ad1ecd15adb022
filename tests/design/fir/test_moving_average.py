import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtfilter.errors import SpecError
from tests.support.fir import decibels, designed, misses, response


def test_the_taps_are_equal_and_sum_to_one():
    assert designed("moving-average", taps=8).taps.tolist() == [0.125] * 8


@pytest.mark.parametrize("cutoff", [1, 100, 1000])
def test_a_cutoff_is_the_half_power_point(cutoff):
    assert decibels(response(designed("moving-average", cutoff=cutoff), cutoff)) == pytest.approx(-3.01, abs=0.1)


def test_a_cutoff_past_the_length_limit_is_refused():
    with pytest.raises(SpecError, match=r"cutoff: .* 131072"):
        designed("moving-average", cutoff=0.1)


@settings(max_examples=20)
@given(passband=st.integers(300, 900), stopband=st.integers(3000, 23000), attenuation=st.integers(6, 30))
def test_by_tolerance_it_is_the_shortest_that_meets_or_there_is_none(passband, stopband, attenuation):
    keys = {"band": "lowpass", "passband": passband, "stopband": stopband, "ripple": 1, "attenuation": attenuation}
    meeting = (n for n in range(1, 32) if not misses(designed("coefficients", b=np.ones(n) / n), keys))
    if shortest := next(meeting, None):
        assert len(designed("moving-average", **keys).taps) == shortest
    else:
        with pytest.raises(SpecError, match="no number of taps"):
            designed("moving-average", **keys)
