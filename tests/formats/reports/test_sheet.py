"""The plot sheet."""

import sys

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, RtfilterError, build, load_preset
from rtfilter.formats.reports.sheet import write_sheet
from rtfilter.formats.reports.sheet_figure import draw_sheet
from tests.support.formats import CHAINS, LOPSIDED, LOWPASS

pytestmark = pytest.mark.filterwarnings("error")

SHEETS = {
    "mixed.svg": (CHAINS["mixed"].replace(name=r"$\broken{$ <b> 電話"), b"<?xml"),
    "nothing.PDF": (CHAINS["all off"], b"%PDF"),
    "silent.png": (Preset([{"method": "coefficients", "b": [0.0] * 2000}]), b"\x89PNG"),
    "unstable.svg": (
        Preset([{**LOWPASS, "cutoff": 200}], quantization={"coefficient_bits": 8, "structure": "direct-df1"}),
        b"<?xml",
    ),
}


@pytest.mark.parametrize("name", SHEETS)
def test_any_chain_is_drawn_in_the_format_of_the_suffix(tmp_path, name):
    preset, start = SHEETS[name]
    write_sheet(build(preset), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def panels_of(chain):
    return {panel.get_title() or panel.get_title("right"): panel for panel in draw_sheet(chain).axes}


@pytest.fixture(scope="module")
def drawn():
    """The panels of an IIR and an FIR filter in series, and SciPy's b and a for the same chain."""
    b, a = signal.butter(5, 3000, fs=48000)
    return panels_of(build(Preset([LOWPASS, LOPSIDED], gain=-6))), np.convolve(b, LOPSIDED["b"]) * 10 ** (-6 / 20), a


def below_20_khz(line):
    """SciPy's polynomials lose their precision near the fivefold zero at half the sample rate."""
    return line.get_xydata()[line.get_xdata() < 20_000].T


@pytest.mark.parametrize("name", ["Magnitude", "Passband"])
def test_the_gain_is_scipys_in_decibels(drawn, name):
    panels, b, a = drawn
    hertz, decibels = below_20_khz(panels[name].lines[0])
    np.testing.assert_allclose(decibels, 20 * np.log10(abs(signal.freqz(b, a, hertz, fs=48000)[1])), atol=1e-6)


def test_the_phase_is_scipys_unwrapped_in_degrees(drawn):
    panels, b, a = drawn
    hertz, degrees = below_20_khz(panels["Phase"].lines[0])
    expected = np.degrees(np.unwrap(np.angle(signal.freqz(b, a, hertz, fs=48000)[1])))
    np.testing.assert_allclose(degrees, expected, atol=1e-4)


def test_the_group_delay_is_scipys_in_milliseconds(drawn):
    panels, b, a = drawn
    hertz, milliseconds = below_20_khz(panels["Group delay"].lines[0])
    np.testing.assert_allclose(milliseconds, signal.group_delay((b, a), hertz, fs=48000)[1] / 48, atol=1e-6)


def test_the_impulse_response_is_scipys_until_it_has_died_away(drawn):
    panels, b, a = drawn
    samples = panels["Impulse response"].lines[0].get_ydata()
    expected = signal.lfilter(b, a, signal.unit_impulse(500))
    np.testing.assert_allclose(samples, expected[: len(samples)], atol=1e-10)
    assert abs(expected[len(samples) :]).max() < abs(expected).max() / 100


def test_poles_are_crosses_and_zeros_are_circles_where_scipy_puts_them(drawn):
    marks = {line.get_marker(): line.get_xydata() @ [1, 1j] for line in drawn[0]["Poles (×) and zeros (○)"].lines}
    poles = signal.butter(5, 3000, fs=48000, output="zpk")[1]
    for marker, roots in (("x", [*poles, 0]), ("o", [*np.roots(LOPSIDED["b"]), -1])):
        np.testing.assert_allclose(np.sort(marks[marker]), np.sort(roots), atol=1e-6)


def test_a_quantized_curve_is_drawn_over_the_ideal_one():
    chain = build(Preset([LOWPASS], quantization={"coefficient_bits": 8}))
    lines = {line.get_label(): line for line in panels_of(chain)["Magnitude"].lines}
    ideal = signal.butter(5, 3000, fs=48000, output="sos")
    for label, sos in (("Before quantizing", ideal), ("Quantized", chain.filters[0].sos)):
        hertz, decibels = lines[label].get_data()
        np.testing.assert_allclose(10 ** (decibels / 20), abs(signal.freqz_sos(sos, hertz, fs=48000)[1]), atol=1e-9)


def test_the_curves_and_the_mask_are_the_chains():
    chain = build(load_preset("telephone").replace(gain=-6))
    panels = panels_of(chain)
    hertz, decibels = panels["Magnitude"].lines[0].get_data()
    expected = abs(signal.freqz_sos(chain.filters[0].sos, hertz, fs=48000)[1]) * 10 ** (-6 / 20)
    np.testing.assert_allclose(10 ** (decibels / 20), expected, atol=1e-9)
    corners = np.vstack([each.get_paths()[0].vertices for each in panels["Magnitude"].collections]).round(6).tolist()
    assert [200, -66] in corners and [3400, -6.5] in corners and [300, -6] in corners


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(RtfilterError, match=r"\.png, \.svg or \.pdf"):
        write_sheet(build(CHAINS["iir"]), tmp_path / "sheet.bmp")


def test_without_matplotlib_the_cure_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    with pytest.raises(RtfilterError, match="pip install matplotlib"):
        write_sheet(build(CHAINS["iir"]), tmp_path / "sheet.png")


def test_a_plot_replaces_a_file_only_by_force(tmp_path):
    (tmp_path / "sheet.svg").write_text("mine")
    with pytest.raises(RtfilterError, match="already exists"):
        write_sheet(build(CHAINS["iir"]), tmp_path / "sheet.svg")
    assert (tmp_path / "sheet.svg").read_text() == "mine"
