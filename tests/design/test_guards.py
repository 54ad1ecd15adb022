"""What keeps a filter that would be deafening from reaching the engine unannounced."""

import numpy as np
import pytest

from rtfilter import FilterSpec, Preset, build
from rtfilter.analysis.effects import concerns
from rtfilter.chain import Design
from rtfilter.design.iir import biquad
from rtfilter.errors import SpecError


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ([1, 0, 0, 1, -1.01, 0], "unstable"),
        ([np.nan, 0, 0, 1, 0, 0], "too large"),
        ([1e16, 0, 0, 1, 0, 0], "above the limit of 300 dB"),
    ],
)
def test_build_refuses_what_a_faulty_method_returns(monkeypatch, row, reason):
    monkeypatch.setattr(biquad, "design", lambda target, cancel: Design(sos=np.array([row], dtype=float), order=2))
    with pytest.raises(SpecError, match=reason):
        build(FilterSpec(method="biquad", band="lowpass", cutoff=1234.5))


def test_a_presets_gain_is_limited():
    with pytest.raises(SpecError, match="above the limit of 200 dB"):
        Preset([{"method": "coefficients", "b": [1]}], gain=201)


def test_one_pole_rounded_onto_the_circle_makes_the_chain_unstable_and_the_user_is_told():
    filters = [{"method": "coefficients", "b": [0.5]}, {"method": "coefficients", "b": [0.5], "a": [1, -0.999]}]
    chain = build(Preset(filters, quantization={"coefficient_bits": 8}))  # the nearest step to -0.999 is -1
    assert not chain.stable
    assert any("unstable" in text and "turned down by 20 dB" in text for text in concerns(chain.filters[1]))


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"method": "coefficients", "sos": [[1, 0, 0, 1, 0, 0], [1, 0, 0, 1, -1.01, 0]]}, "section 2 is unstable"),
        ({"method": "analog", "b": [1000], "a": [1, -1000]}, "pole at 1000 is not in the left half-plane"),
    ],
)
def test_an_unstable_filter_is_refused_with_the_place_of_the_fault(keys, reason):
    with pytest.raises(SpecError, match=reason):
        build(FilterSpec(**keys))
