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


@pytest.mark.parametrize(("key", "value"), [("transform", "step"), ("prewarp", False)])
def test_tolerances_that_the_transform_spoils_at_every_order_blame_it(key, value):
    wanted = {"band": "lowpass", "passband": 18_000, "stopband": 19_000, "ripple": 0.1, "attenuation": 40}
    error = refusal(method="elliptic", **wanted, **{key: value})
    assert error.key == key
    assert "spoils the tolerances" in error.reason
