import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from rtfilter.errors import SpecError
from tests.support.iir import FAMILIES, RATE, filter_of, refusal, slack

BANDS = ("lowpass", "highpass", "bandpass", "bandstop")
SCIPY_ORDERS = dict(zip(FAMILIES, (signal.buttord, signal.cheb1ord, signal.cheb2ord, signal.ellipord), strict=False))


@st.composite
def tolerances(draw, band, gentle=False, lowest=(1e-3, 30.0)):
    """Edges are drawn as tan(ω/2), so that they come as near half the sample rate as they do to 0 Hz."""

    def between(low, high):
        return float(np.exp(draw(st.floats(np.log(low), np.log(high)))))

    paired, transition = band in ("bandpass", "bandstop"), (4, 12) if gentle else (1.25, 3)
    gaps = [between(*transition), between(1.02, 4), between(*transition)] if paired else [between(*transition)]
    edges = (np.arctan(between(*lowest) * np.cumprod([1, *gaps])) * RATE / np.pi).tolist()
    inner, outer = (edges[1:3], edges[::3]) if paired else (edges[0], edges[1])
    passband, stopband = (inner, outer) if band in ("lowpass", "bandpass") else (outer, inner)
    ripple, attenuation = (between(2, 3), between(10, 30)) if gentle else (between(0.02, 3), between(15, 95))
    return {"band": band, "passband": passband, "stopband": stopband, "ripple": ripple, "attenuation": attenuation}


@pytest.mark.parametrize("method", FAMILIES)
@pytest.mark.parametrize("band", BANDS)
@settings(max_examples=15)
@given(data=st.data(), match=st.sampled_from(["passband", "stopband"]))
def test_a_bilinear_design_meets_its_tolerances_and_the_next_smaller_does_not(method, band, data, match):
    wanted = data.draw(tolerances(band, gentle=method == "bessel"))
    design = filter_of(method=method, match=match, **wanted)
    assert design.verdict.meets
    assert slack(design, **wanted) >= -1e-7

    step = np.size(wanted["passband"])
    if method in SCIPY_ORDERS:
        assert design.order <= step * SCIPY_ORDERS[method](*list(wanted.values())[1:], fs=RATE)[0]
    if design.order > step:
        smaller = filter_of(method=method, order=design.order - step, **wanted)
        assert slack(smaller, **wanted) < 0
        assert smaller.verdict.meets is False


@pytest.mark.parametrize(
    "how", [{"transform": "impulse"}, {"transform": "step"}, {"transform": "matched"}, {"prewarp": False}]
)
@settings(max_examples=20)
@given(data=st.data(), method=st.sampled_from(FAMILIES[:4]), band=st.sampled_from(BANDS))
def test_any_other_transform_meets_the_tolerances_or_is_blamed(how, data, method, band):
    wanted = data.draw(tolerances(band, lowest=(1e-3, 0.03)))
    wanted["attenuation"] = min(wanted["attenuation"], 40)
    try:
        design = filter_of(method=method, **how, **wanted)
    except SpecError as error:
        assert error.key in how
    else:
        assert slack(design, **wanted) >= -1e-7


@pytest.mark.parametrize("method", FAMILIES[:4])
@pytest.mark.parametrize(
    "how", [{"transform": "impulse"}, {"transform": "step"}, {"transform": "matched"}, {"prewarp": False}]
)
def test_an_ordinary_lowpass_is_found_by_every_transform_at_most_one_order_higher(method, how):
    wanted = {"band": "lowpass", "passband": 2000, "stopband": 3000, "ripple": 1, "attenuation": 50}
    design = filter_of(method=method, **how, **wanted)
    analog_order = SCIPY_ORDERS[method](2000, 3000, 1, 50, analog=True)[0]
    assert slack(design, **wanted) >= -1e-7
    assert design.order in (analog_order, analog_order + 1)
    assert any("1 higher" in note for note in design.notes) == (design.order > analog_order)


def test_tolerances_that_the_transform_spoils_at_every_order_blame_it():
    wanted = {"band": "lowpass", "passband": 18_000, "stopband": 19_000, "ripple": 0.1, "attenuation": 40}
    error = refusal(method="elliptic", **wanted, transform="step")
    assert error.key == "transform"
    assert "spoils the tolerances" in error.reason


def test_without_prewarping_the_order_is_still_the_least():
    wanted = {"band": "lowpass", "passband": 8000, "stopband": 12_000, "ripple": 1, "attenuation": 60}
    design = filter_of(method="butterworth", prewarp=False, **wanted)
    assert design.order == 14 and slack(design, **wanted) >= -1e-7
    assert "analog edges were moved" in design.notes[0]


@pytest.mark.parametrize("method", SCIPY_ORDERS)
@settings(max_examples=12)
@given(data=st.data(), band=st.sampled_from(BANDS))
def test_without_prewarping_no_lower_order_could_meet(method, data, band):
    """SciPy's order is a bound for every bilinear design of the family, wherever its analog edges are put."""
    wanted = data.draw(tolerances(band))
    design = filter_of(method=method, prewarp=False, **wanted)
    assert slack(design, **wanted) >= -1e-7
    assert design.order <= np.size(wanted["passband"]) * SCIPY_ORDERS[method](*list(wanted.values())[1:], fs=RATE)[0]


@pytest.mark.parametrize(
    ("band", "passband", "stopband"),
    [("highpass", 18_450, 12_900), ("lowpass", 1000, 1100), ("bandpass", [3000, 3100], [2900, 3200]),
     ("bandstop", [1000, 5000], [1500, 4000])],
)  # fmt: skip
def test_the_edges_that_a_bessel_refusal_names_would_do(band, passband, stopband):
    wanted = {"band": band, "passband": passband, "stopband": stopband, "ripple": 1, "attenuation": 20}
    moves = re.findall(r"the (\w+) edges? at (.+?Hz)(?= or|\. )", refusal(method="bessel", **wanted).reason)
    assert [key for key, _ in moves] == ["stopband", "passband"]
    for key, edges in moves:
        assert filter_of(method="bessel", **wanted | {key: edges.split(" and ")}).order >= 5
