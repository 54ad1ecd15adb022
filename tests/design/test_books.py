"""Worked examples from the books, and the equations in the worked steps."""

import re

import numpy as np
import pytest
from scipy import signal

from tests.support.iir import RATE, filter_of, refusal, scipy_decibels, scipy_response

# Oppenheim and Schafer, Discrete-Time Signal Processing, examples 7.2 and 7.3
OPPENHEIM = {"method": "butterworth", "band": "lowpass", "passband": "0.2pi", "stopband": "0.3pi"}
OPPENHEIM |= {"ripple": "10.875%", "attenuation": "17.783%"}
PLAIN_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def equation(design, title, name):
    """The right side of the last equation for `name` in a step, with its continuation lines."""
    (step,) = (step for step in design.steps if step.title.startswith(title))
    return " ".join(re.findall(rf"^{re.escape(name)} = (.*(?:\n .*)*)", "\n".join(step.lines), re.M)[-1].split())


def numbers(text):
    return [float(each) for each in re.findall(r"\d\.\d+(?:e[-+]\d+)?", text)]


def value(text, **variable):
    """What a printed function of s or z comes to."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: f"**({found[0].translate(PLAIN_DIGITS)})", text)
    return eval(re.sub(r"(?<=[\dsz)]) (?=[sz(])", "*", text), variable)


def test_impulse_invariance_gives_the_books_h_of_s_and_partial_fractions():
    design = filter_of(rate=1, transform="impulse", **OPPENHEIM)
    analog = [0.12093, 0.3640, 0.4945, 0.9945, 0.4945, 1.3585, 0.4945]
    assert numbers(equation(design, "Analog lowpass", "H(s)")) == pytest.approx(analog, abs=1e-4)
    fractions = [0.2871, 0.4466, 1.2971, 0.6949, 2.1428, 1.1455, 1.0691, 0.3699, 1.8557, 0.6303, 0.9972, 0.2570]
    assert numbers(equation(design, "Partial", "H(z)")) == pytest.approx(fractions, abs=1e-4)


@pytest.mark.parametrize("rate", [1, RATE])
def test_the_bilinear_transform_gives_the_books_gains_at_any_rate(rate):
    design = filter_of(rate=rate, match="stopband", **OPPENHEIM)
    assert numbers(equation(design, "Analog lowpass", "H(s)"))[0] == pytest.approx(0.20238, abs=1e-5)
    assert re.match(r"0\.0007378\d+ \(1 \+ z⁻¹\)⁶ / ", equation(design, "H(z) in factors", "H(z)"))


IIR = [
    {"method": "elliptic", "band": "bandpass", "order": 6, "cutoff": [5000, 9000], "ripple": 1, "attenuation": 40},
    {"method": "chebyshev2", "band": "lowpass", "order": 4, "cutoff": 5000, "attenuation": 40, "transform": "impulse"},
    {"method": "bessel", "band": "highpass", "order": 3, "cutoff": 5000, "transform": "step"},
    {"method": "analog", "b": [1e12], "a": [1, 3e4, 3e8, 1e12], "transform": "impulse"},  # a triple pole
    {"method": "biquad", "band": "allpass", "order": 1, "cutoff": 3000},
    {"method": "linkwitz-riley", "band": "highpass", "order": 6, "cutoff": 9000},
    {"method": "poles-zeros", "poles": [{"radius": 0.9, "frequency": 700}], "zeros": [{"radius": 2, "frequency": 0}]},
]


@pytest.mark.parametrize("keys", IIR, ids=lambda keys: keys["method"])
def test_every_printed_form_is_the_filter_that_plays(keys):
    design, hertz = filter_of(**keys), np.linspace(100, 23_000, 50)
    z, expected = np.exp(2j * np.pi * hertz / RATE), scipy_response(design, hertz)
    close = {"atol": 1e-4 * abs(expected).max()}
    for title in ("H(z) in factors", *(["Partial"] if "transform" in keys else [])):
        np.testing.assert_allclose(value(equation(design, title, "H(z)"), z=z), expected, **close)
    b, a = (eval(f"[{equation(design, 'H(z) multiplied', name)}]") for name in "ba")
    np.testing.assert_allclose(signal.freqz(b, a, hertz, fs=RATE)[1], expected, **close)
    x, y = np.append(np.zeros(10), np.random.default_rng(0).normal(size=30)), np.zeros(40)
    for n in range(10, 40):
        y[n] = eval(re.sub(r"(?<=\d) (?=[xy])", "*", equation(design, "Difference", "y[n]")), {"x": x, "y": y, "n": n})
    np.testing.assert_allclose(y, signal.sosfilt(design.sos, x), **close)


def test_the_printed_h_of_s_is_scipys():
    b, a = signal.ellip(3, 1, 40, 2 * RATE * np.tan(np.pi * np.array([5000, 9000]) / RATE), "bandpass", analog=True)
    omegas = np.geomspace(1e3, 1e6, 50)
    printed = value(equation(filter_of(**IIR[0]), "Analog bandpass", "H(s)"), s=1j * omegas)
    np.testing.assert_allclose(printed, signal.freqs(b, a, omegas)[1], atol=1e-5)


def test_a_gain_below_the_range_of_a_float_is_still_printed():
    design = filter_of(method="butterworth", band="lowpass", order=128, cutoff=10)
    exponent = int(re.match(r"[\d.]+e(-\d+)", equation(design, "H(z) in factors", "H(z)"))[1])
    assert exponent == np.floor(128 * np.log10(np.pi * 10 / RATE))
    assert "run the sections" in str(design.steps)


@pytest.mark.parametrize(
    ("keys", "bands"),
    [
        # Rorabaugh, Digital Filter Designer's Handbook, example 12.5
        ({"method": "frequency-sampling", "transition_samples": 2}, [("1", "0", "4"), ("0", "7", "10.5")]),
        ({"method": "window"}, [("1", "0", "4.5"), ("0", "4.5", "10.5")]),
        ({"method": "window", "passband": 3000, "stopband": 8000}, [("1", "0", "4.5"), ("0", "4.5", "10.5")]),
    ],
)
def test_the_bands_in_the_steps_are_those_that_the_design_used(keys, bands):
    lines = filter_of(rate=21_000, band="lowpass", taps=21, cutoff=4500, **keys).steps[0].lines
    assert re.findall(r"Gain (\d) from ([\d.]+) k?Hz to ([\d.]+) kHz", " ".join(lines)) == bands


def test_edges_that_are_only_measured_are_not_among_an_iir_filters_steps():
    design = filter_of(method="butterworth", band="lowpass", order=2, cutoff=1000, passband=500, stopband=5000)
    assert [line.split()[0] for line in design.steps[0].lines[1:]] == ["cutoff"]


def test_an_elliptic_filters_attenuation_follows_from_its_order_edges_and_ripple():
    """Rorabaugh, example 5.2."""
    keys = {"method": "elliptic", "band": "lowpass", "order": 9, "passband": 3000, "stopband": 3200, "ripple": 0.1}
    assert filter_of(rate=768_000, **keys).verdict.attenuation == pytest.approx(51.665651, abs=0.005)


@pytest.mark.parametrize(
    ("band", "passband", "stopband"),
    [("lowpass", 3000, 4000), ("highpass", 4000, 3000), ("bandpass", [3000, 4000], [2500, 5500]),
     ("bandstop", [2500, 5500], [3000, 4000])],
)  # fmt: skip
@pytest.mark.parametrize(
    ("method", "order_of", "given"),
    [
        ("elliptic", signal.ellipord, {"ripple": 0.5}),
        ("elliptic", signal.ellipord, {"attenuation": 30}),
        ("chebyshev1", signal.cheb1ord, {"attenuation": 20}),
        ("chebyshev2", signal.cheb2ord, {"ripple": 0.5}),
    ],
)
def test_the_figure_left_out_is_the_best_that_the_order_allows(method, order_of, given, band, passband, stopband):
    order = 4 * np.size(passband)
    verdict = filter_of(method=method, band=band, order=order, passband=passband, stopband=stopband, **given).verdict
    assert verdict.meets
    needed = [
        order_of(passband, stopband, verdict.ripple, verdict.attenuation + more, fs=RATE)[0] for more in (-0.05, 0.05)
    ]
    assert needed == [4, 5]


def test_a_cutoff_that_is_a_band_edge_stands_for_it():
    keys = {"method": "elliptic", "band": "lowpass", "order": 5, "stopband": 4000, "ripple": 1}
    np.testing.assert_allclose(filter_of(cutoff=3000, **keys).sos, filter_of(passband=3000, **keys).sos)
    assert refusal(cutoff=5000, **keys).key == "stopband"


def test_a_figure_left_out_stops_at_its_limit_with_a_note():
    design = filter_of(method="chebyshev2", band="lowpass", order=40, passband=1000, stopband=9000, ripple=1)
    assert "held to 300 dB" in design.notes[0]
    assert scipy_decibels(design, 1000)[0] == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "taps"),
    [
        # Rorabaugh, examples 12.1 and 11.5
        ({"method": "frequency-sampling", "cutoff": "3pi/7"}, {0: 0.037334, 10: 0.428571}),
        ({"method": "window", "window": "triangular", "cutoff": "0.4pi"}, {1: -0.006116, 9: 0.275210}),
    ],
)
def test_the_books_notation_gives_the_books_taps(keys, taps):
    assert filter_of(band="lowpass", taps=21, **keys).taps[list(taps)] == pytest.approx(list(taps.values()), abs=1e-6)


@pytest.mark.parametrize(("name", "scipys"), [("triangular", "triang"), ("Hanning", "hann")])
@pytest.mark.parametrize("length", [20, 21])
def test_the_books_windows_are_scipys(name, scipys, length):
    taps = filter_of(method="window", band="lowpass", window=name, taps=length, cutoff=9000).taps
    np.testing.assert_allclose(taps, signal.firwin(length, 9000, window=scipys, scale=False, fs=RATE), atol=1e-15)
