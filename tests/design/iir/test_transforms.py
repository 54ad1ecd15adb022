import mpmath
import numpy as np
import pytest
from scipy import signal, special

from tests.support.iir import RATE, filter_of, impulse_through, refusal, scipy_decibels, scipy_response

RESONANCE = {"method": "analog", "b": [2e3, 4e7], "a": [1, 1500, 4e7]}


def sampled_analog_response(prototype, samples, step):
    """T h(nT), or the step response at nT, from partial fractions with digits to spare."""
    with mpmath.workdps(150):
        zeros, poles = ([mpmath.mpc(root) / RATE for root in roots] for roots in prototype[:2])
        gain = mpmath.exp(prototype.log_gain) / mpmath.mpf(RATE) ** (len(poles) - len(zeros))
        poles += [mpmath.mpc(0)] * step
        residues = [
            mpmath.fprod(pole - zero for zero in zeros) / mpmath.fprod(pole - each for each in poles if each != pole)
            for pole in poles
        ]
        terms = list(zip(residues, poles, strict=True))
        return [float(gain * sum(residue * mpmath.exp(pole * n) for residue, pole in terms).real) for n in samples]


@pytest.mark.parametrize("transform", ["impulse", "step"])
@pytest.mark.parametrize(
    "keys",
    [
        {"method": "butterworth", "band": "lowpass", "order": 1, "cutoff": 1000},
        {"method": "butterworth", "band": "lowpass", "order": 128, "cutoff": 2000},
        {"method": "chebyshev1", "band": "bandpass", "order": 40, "cutoff": [100, 200], "ripple": 1},
        {"method": "chebyshev2", "band": "lowpass", "order": 31, "cutoff": 15_000, "attenuation": 60},
        {"method": "elliptic", "band": "bandpass", "order": 14, "cutoff": [900, 1000], "ripple": 1, "attenuation": 70},
        {"method": "bessel", "band": "lowpass", "order": 48, "cutoff": 9000},
    ],
    ids=lambda keys: f"{keys['method']}-{keys['order']}",
)
def test_the_invariant_transforms_sample_the_analog_response_at_any_order(transform, keys):
    design = filter_of(transform=transform, **keys)
    h = impulse_through(design.sos, 6000)
    got = np.cumsum(h) if transform == "step" else h
    samples = [0, 1, 2, 5, *(np.argmax(np.abs(h)) + np.array([0, 1, 7])).tolist(), 700, 5999]
    expected = sampled_analog_response(design.prototype, samples, transform == "step")
    np.testing.assert_allclose(got[samples], expected, atol=1e-8 * np.abs(got).max())


@pytest.mark.parametrize("band", ["highpass", "bandstop"])
def test_impulse_invariance_refuses_a_band_that_never_dies_away(band):
    cutoff = 1000 if band == "highpass" else [500, 1000]
    error = refusal(method="butterworth", band=band, order=4, cutoff=cutoff, transform="impulse")
    assert error.key == "transform"
    assert "alias" in error.reason


def test_heavy_aliasing_gets_a_note_and_slight_aliasing_does_not():
    keys = {"method": "butterworth", "band": "lowpass", "order": 2, "transform": "impulse"}
    assert "Aliasing" in filter_of(cutoff=12_000, **keys).notes[0]
    assert filter_of(cutoff=500, **keys).notes == ()


@pytest.mark.parametrize(
    ("band", "cutoff", "anchor"), [("lowpass", 1000, 0), ("highpass", 1000, 24_000), ("bandpass", [500, 2000], 1000)]
)
def test_matched_z_maps_each_root_and_keeps_the_passband_gain(band, cutoff, anchor):
    design = filter_of(method="chebyshev2", band=band, order=6, cutoff=cutoff, attenuation=40, transform="matched")
    analog = signal.cheby2(6 // np.size(cutoff), 40, 2 * np.pi * np.array(cutoff), band, analog=True, output="zpk")
    frequencies = np.append(anchor, np.geomspace(10, 20_000, 50))
    shape = np.abs(signal.freqz_zpk(np.exp(analog[0] / RATE), np.exp(analog[1] / RATE), 1, frequencies, fs=RATE)[1])
    level = np.abs(signal.freqs_zpk(*analog, [2 * np.pi * anchor])[1])
    np.testing.assert_allclose(np.abs(scipy_response(design, frequencies)), shape / shape[0] * level, rtol=1e-7)


@pytest.mark.parametrize(("transform", "scipy_name"), [("bilinear",) * 2, ("impulse",) * 2, ("step", "zoh")])
@pytest.mark.parametrize("b", [[2e3, 4e7], [-4e7], [2e3, -4e7], [0, 0, 500, 0]])
def test_a_users_own_filter_is_digitized_as_scipy_does_at_low_order(transform, scipy_name, b):
    design = filter_of(**{**RESONANCE, "b": b}, transform=transform)
    top, bottom, _ = signal.cont2discrete((np.trim_zeros(b, "f"), RESONANCE["a"]), 1 / RATE, scipy_name)
    expected = signal.lfilter(top[0], bottom, signal.unit_impulse(200))
    np.testing.assert_allclose(impulse_through(design.sos, 200), expected, atol=1e-11)


@pytest.mark.parametrize("repeats", [2, 3, 8])
def test_repeated_poles_give_the_gamma_pulse(repeats):
    pole = 2048.0
    keys = {"method": "analog", "b": [pole**repeats], "a": np.poly([-pole] * repeats)}
    x = pole * np.arange(600) / RATE
    pulse = pole / RATE * x ** (repeats - 1) * np.exp(-x) / special.factorial(repeats - 1)
    np.testing.assert_allclose(impulse_through(filter_of(transform="impulse", **keys).sos, 600), pulse, atol=1e-12)
    step = np.cumsum(impulse_through(filter_of(transform="step", **keys).sos, 600))
    np.testing.assert_allclose(step, special.gammainc(repeats, x), atol=1e-10)


def test_a_repeated_complex_pair_is_sampled_like_any_other():
    b, a = [16e14], np.convolve(RESONANCE["a"], RESONANCE["a"])
    expected = signal.impulse((b, a), T=np.arange(300) / RATE)[1] / RATE
    design = filter_of(method="analog", b=b, a=a, transform="impulse")
    np.testing.assert_allclose(impulse_through(design.sos, 300), expected, atol=1e-9)


@pytest.mark.parametrize("transform", ["bilinear", "matched"])
def test_the_gain_is_exact_at_the_cutoff_that_is_given(transform):
    analog = 20 * np.log10(np.abs(signal.freqs(RESONANCE["b"], RESONANCE["a"], [2 * np.pi * 9000])[1]))
    assert scipy_decibels(filter_of(transform=transform, cutoff=9000, **RESONANCE), 9000) == pytest.approx(analog)
    assert abs(scipy_decibels(filter_of(transform=transform, **RESONANCE), 9000) - analog) > 0.3


def test_a_cutoff_that_the_transform_has_no_use_for_gets_a_note():
    assert "cutoff is ignored" in filter_of(transform="step", cutoff=1000, **RESONANCE).notes[-1]


def test_a_zero_at_the_bilinear_constant_becomes_a_delay():
    design = filter_of(method="analog", b=[1, -2 * RATE], a=[1, 2 * RATE])
    np.testing.assert_allclose(impulse_through(design.sos, 3), [0, -1, 0], atol=1e-15)


def test_a_prototype_left_at_one_radian_a_second_gets_a_hint():
    assert "rad/s" in filter_of(method="analog", b=[1], a=[1, 1.414, 1]).notes[0]


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"b": [1], "a": [1, -100]}, "a"),
        ({"b": [1], "a": [1, 0]}, "a"),
        ({"b": [1], "a": [1, 1000, 1e6, 1e9]}, "a"),  # a pair exactly on the imaginary axis
        ({"b": [1], "a": [0, 0]}, "a"),
        ({"b": [1], "a": [1.0] * 130}, "a"),
        ({"b": [1], "a": [1e-300, 1, 1e300]}, "a"),
        ({"b": [1, 0, 0], "a": [1, 100]}, "b"),
        ({"b": [1, 0], "a": [1, 100], "transform": "impulse"}, "transform"),
    ],
)
def test_an_unusable_analog_filter_is_refused_naming_the_key(keys, key):
    assert refusal(method="analog", **keys).key == key
