"""The plot sheet."""

import sys

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, RtfilterError, build, load_preset
from rtfilter.formats.reports.sheet import write_sheet
from rtfilter.formats.reports.sheet_figure import draw_sheet
from tests.support.formats import CHAINS, LOWPASS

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


def test_the_curves_and_the_mask_are_the_chains():
    chain = build(load_preset("telephone").replace(gain=-6))
    panels = {panel.get_title() or panel.get_title("right"): panel for panel in draw_sheet(chain).axes}
    assert {"Magnitude", "Passband", "Phase", "Group delay", "Impulse response", "Poles (×) and zeros (○)"} <= set(
        panels
    )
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
