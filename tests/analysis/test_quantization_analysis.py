import numpy as np
import pytest

from rtfilter import Preset, build
from rtfilter.analysis.effects import quantization_effects
from rtfilter.analysis.noise import predicted_snr, round_off_noise
from tests.support.iir import LOWPASS_TOLERANCES, chain_of

WIRE = {"method": "coefficients", "b": [1]}
ONE_POLE = {"method": "coefficients", "b": [0.1], "a": [1, -0.9]}
BUTTERWORTH = {"method": "butterworth", "band": "lowpass", "order": 8, "cutoff": 1000}
ELLIPTIC = {"method": "elliptic", **LOWPASS_TOLERANCES}
GENTLE = {"method": "coefficients", "b": [0.3], "a": [1, -0.3]}


@pytest.mark.parametrize(("table", "twelfths"), [({}, 1), ({"dither": "triangular"}, 3), ({"rounding": "floor"}, 4)])
def test_one_converter_has_the_textbook_noise(table, twelfths):
    expected = -20 - 10 * np.log10(twelfths * 2.0**-22 / 12)
    assert predicted_snr(chain_of({"signal_bits": 12, **table}, **WIRE)) == pytest.approx(expected)


def test_one_pole_amplifies_its_round_off_by_the_textbook_factor():
    chain = chain_of({"arithmetic_bits": 16}, **ONE_POLE)
    expected = 10 * np.log10(2.0**-30 / 12 / (1 - 0.9**2))
    assert round_off_noise(chain.filters[0], chain.quantization) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "table",
    [{"coefficient_bits": 16}, {"coefficient_bits": 16, "arithmetic_bits": 16, "structure": "direct-df1"}],
    ids=["nothing is rounded", "unstable"],
)
def test_there_is_no_ratio_to_predict(table):
    assert predicted_snr(chain_of(table, **BUTTERWORTH)) is None


def names(table, keys):
    chain = chain_of(table, **keys)
    return [effect.name for effect in quantization_effects(chain.filters[0], chain.quantization)]


@pytest.mark.parametrize(
    ("name", "keys", "shows", "spares"),
    [
        ("risen stopband", ELLIPTIC, {"coefficient_bits": 7}, {"coefficient_bits": 24}),
        (
            "risen stopband",
            {"method": "coefficients", "b": np.blackman(63) / np.blackman(63).sum()},
            {"coefficient_bits": 8},
            {"coefficient_bits": 24},
        ),
        ("passband changed", BUTTERWORTH, {"coefficient_bits": 12}, {"coefficient_bits": 24}),
        ("numerator rounded to zero", BUTTERWORTH, {"coefficient_bits": 8}, {"coefficient_bits": 12}),
        ("poles on the circle", {**ONE_POLE, "a": [1, -0.99]}, {"coefficient_bits": 5}, {"coefficient_bits": 8}),
        (
            "poles outside the circle",
            BUTTERWORTH,
            {"coefficient_bits": 16, "structure": "direct-df2"},
            {"coefficient_bits": 16},
        ),
        ("round-off noise", ONE_POLE, {"arithmetic_bits": 12}, {"coefficient_bits": 12}),
        ("quantization noise", WIRE, {"signal_bits": 8}, {"arithmetic_bits": 8}),
        ("limit cycles possible", ONE_POLE, {"arithmetic_bits": 8}, {"arithmetic_bits": 8, "dither": "triangular"}),
        ("limit cycles possible", GENTLE, {"arithmetic_bits": 8, "rounding": "floor"}, {"arithmetic_bits": 8}),
        ("overflow possible", ONE_POLE, {"arithmetic_bits": 16, "structure": "cascade-df2"}, {"arithmetic_bits": 16}),
        (
            "overflow oscillation possible",
            ELLIPTIC,
            {"arithmetic_bits": 16, "overflow": "wrap"},
            {"arithmetic_bits": 16},
        ),
    ],
)
def test_an_effect_is_named_only_when_it_is_there(name, keys, shows, spares):
    assert name in names(shows, keys)
    assert name not in names(spares, keys)


def test_an_unquantized_filter_or_an_exact_one_has_no_effects():
    assert names(None, ELLIPTIC) == []
    assert names({"coefficient_bits": 8, "arithmetic_bits": 8}, WIRE) == []


def test_each_channel_has_the_ratio_of_its_own_filters():
    sides = [{"method": "gain", "gain": gain, "channel": side} for gain, side in ((-6, "left"), (-20, "right"))]
    chain = build(Preset(sides, quantization={"signal_bits": 12}))
    assert predicted_snr(chain.on_channel(1)) == pytest.approx(-40 - 10 * np.log10(1.01 * 2.0**-22 / 12))


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "delay", "delay": "900 ms"},
        {"method": "biquad", "band": "peak", "cutoff": 30_000, "gain": 6},
    ],
)
def test_a_filter_that_only_passes_the_sound_on_has_no_effects(keys):
    assert names({"coefficient_bits": 8, "arithmetic_bits": 8, "optimize": True}, keys) == []


def test_a_null_in_the_passband_is_not_given_as_a_figure():
    chain = chain_of({"coefficient_bits": 4}, method="coefficients", b=[0.56, -0.44], a=[1, -0.875])
    (effect,) = quantization_effects(chain.filters[0], chain.quantization)
    assert effect.message == "The passband has a null in it."
