"""Equalizer APO, REW and AutoEq text gives the filters that Equalizer APO runs."""

import math

import numpy as np
import pytest
from scipy import signal

from rtfilter import RtfilterError, build
from rtfilter.formats.importers.table import import_file

RATE = 48000
REW = """Filter Settings file

Room EQ V5.20
Dated: 3 Jan 2024 10:15:00

Notes: living room, fs = 8000
Equaliser: Generic
Average 1
Preamp: -6 dB
Filter  1: ON  PK       Fc   105.5 Hz  Gain  -3.5 dB  Q  0.700
Filter  2: OFF PK       Fc     400 Hz  Gain   9.0 dB  Q  1.000
Filter  3: ON  None
Filter  4: OFF None
# Filter 5: ON HP Fc 500 Hz
Filter: ON Modal Fc 100 Hz Gain 3.0 dB Q 5.41 T60 target 100 ms
Preamp: -1.5 db
"""


@pytest.fixture
def imported(tmp_path):
    def run(text, encoding="utf-8", sample_rate=None):
        (tmp_path / "eq.txt").write_bytes(text.encode(encoding))
        return import_file(tmp_path / "eq.txt", sample_rate)

    return run


def cookbook(kind, hertz, gain=0.0, q=None, octaves=None, slope=None, rate=RATE):
    """Robert Bristow-Johnson's formulas, with each of his three ways to give the width."""
    w, big = 2 * math.pi * hertz / rate, 10 ** (gain / 40)
    c, s = math.cos(w), math.sin(w)
    if octaves:
        alpha = s * math.sinh(math.log(2) / 2 * octaves * w / s)
    else:
        alpha = s / (2 * q) if q else s / 2 * math.sqrt((big + 1 / big) * (1 / slope - 1) + 2)
    if kind.endswith("shelf"):
        sign = 1 if kind == "lowshelf" else -1
        plus, minus, root, c = big + 1, big - 1, 2 * math.sqrt(big) * alpha, sign * c
        b = [big * (plus - minus * c + root), 2 * sign * big * (minus - plus * c), big * (plus - minus * c - root)]
        return b, [plus + minus * c + root, -2 * sign * (minus + plus * c), plus + minus * c - root]
    if kind == "peak":
        return [1 + alpha * big, -2 * c, 1 - alpha * big], [1 + alpha / big, -2 * c, 1 - alpha / big]
    numerators = {
        "lowpass": [(1 - c) / 2, 1 - c, (1 - c) / 2],
        "highpass": [(1 + c) / 2, -1 - c, (1 + c) / 2],
        "bandpass": [alpha, 0, -alpha],
        "notch": [1, -2 * c, 1],
        "allpass": [1 - alpha, -2 * c, 1 + alpha],
    }
    return numerators[kind], [1 + alpha, -2 * c, 1 - alpha]


LINES = {
    "PK Fc 105 Hz Gain 3 dB Q 0.7": cookbook("peak", 105, 3, 0.7),
    "PEQ Fc 12000 Hz Gain -4 dB BW Oct 0.5": cookbook("peak", 12000, -4, octaves=0.5),
    "LP Fc 8000 Hz": cookbook("lowpass", 8000, q=0.5**0.5),
    "HP Fc 30.0 Hz": cookbook("highpass", 30, q=0.5**0.5),
    "LPQ Fc 10000 Hz Q 0.400": cookbook("lowpass", 10000, q=0.4),
    "HPQ Fc 20 Hz Q 0.5": cookbook("highpass", 20, q=0.5),
    "BP Fc 1000 Hz Q 0.1": cookbook("bandpass", 1000, q=0.1),
    "NO Fc 800 Hz": cookbook("notch", 800, q=30),
    "AP Fc 900 Hz Q 0.707": cookbook("allpass", 900, q=0.707),
    "LS Fc 300 Hz Gain 5 dB": cookbook("lowshelf", 300, 5, slope=0.9),
    "HS Fc 1000 Hz Gain -3 dB": cookbook("highshelf", 1000, -3, slope=0.9),
    "LSC Fc 105 Hz Gain 5.5 dB Q 0.7": cookbook("lowshelf", 105, 5.5, 0.7),
    "HSC 6 dB Fc 100 Hz Gain -6 dB": cookbook("highshelf", 100, -6, slope=0.5),
    # From the corner, the centre is half the gain away at that slope: 40 dB a decade for 12 dB an octave.
    "LS 12dB Fc 2000 Hz Gain -8 dB": cookbook("lowshelf", 2000 * 10**0.1, -8, slope=1),
    "HS 6dB Fc 12000 Hz Gain 10 dB": cookbook("highshelf", 12000 / 10**0.25, 10, slope=0.5),
    "LS Fc 100 Hz Gain 8 dB Q 0.70710678119": cookbook("lowshelf", 100 * 10**0.1, 8, slope=1),
    "LS Q  Fc 100 Hz Gain 8 dB Q 0.70710678119": cookbook("lowshelf", 100 * 10**0.1, 8, slope=1),
    "HP Q  Fc 32.0 Hz Q 0.5": cookbook("highpass", 32, q=0.5),
    "Notch Fc 800.0 Hz": cookbook("notch", 800, q=30),
    "Notch Q  Fc 100.0 Hz Q 4.00": cookbook("notch", 100, q=4),
    "All pass  Fc 100.0 Hz Q 0.707": cookbook("allpass", 100, q=0.707),
    "IIR Order 2 Coefficients 0.04 0.08 0.04 1.27 -1.85 0.73": ([0.04, 0.08, 0.04], [1.27, -1.85, 0.73]),
    "HP1 Fc 100 Hz": signal.butter(1, 100, "highpass", fs=RATE),
    "LP1 Fc 9000 Hz": signal.butter(1, 9000, fs=RATE),
    "IIR Order 1 Coefficients 0.1 0.1 1 -0.8": ([0.1, 0.1], [1, -0.8]),
}


@pytest.mark.parametrize("line", LINES)
def test_each_type_is_the_cookbook_filter(imported, line):
    [designed] = build(imported(f"Filter 1: ON {line}").preset, RATE).filters
    np.testing.assert_allclose(designed.sos, signal.tf2sos(*LINES[line]), atol=1e-8)


def test_a_bandwidth_is_right_at_the_rate_given(imported):
    preset, notes = imported("Filter: ON PK Fc 15000 Hz Gain 3 dB BW Oct 1", sample_rate=96000)
    expected = signal.tf2sos(*cookbook("peak", 15000, 3, octaves=1, rate=96000))
    np.testing.assert_allclose(build(preset).filters[0].sos, expected, atol=1e-8)
    assert not notes


def test_headers_are_skipped_preamps_add_up_and_off_stays_off(imported):
    preset, notes = imported(REW)
    assert [(f.band, f.cutoff, f.gain, f.q, f.enabled) for f in preset.filters] == [
        ("peak", 105.5, -3.5, 0.7, True),
        ("peak", 400, 9, 1, False),
        ("peak", 100, 3, 5.41, True),
    ]
    assert (preset.gain, preset.name, preset.sample_rate, notes) == (-7.5, "eq", None, ())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (REW, "utf-8-sig"),
        (REW.replace("\n", "\r\n"), "utf-16"),
        (REW, "utf-16-be"),
        (REW.replace("living", "Küche"), "cp1252"),
        (REW.upper(), "ascii"),
        (REW.replace(".", ","), "ascii"),
        (REW.replace(" ", "\u00a0").replace("-", "\u2212"), "utf-8"),
        (REW.replace("\n", ";;\n"), "ascii"),
    ],
)
def test_it_reads_the_same_however_it_was_saved(imported, text, encoding):
    assert imported(text, encoding) == imported(REW)


@pytest.mark.parametrize(
    ("written", "hertz"),
    [("1,250", 1250), ("1.250", 1250), ("1\u00a0250", 1250), ("1.250,5", 1250.5), ("63,5", 63.5), ("105.125", 105.125)],
)
def test_grouped_digits_in_a_frequency(imported, written, hertz):
    assert imported(f"Filter: ON HP Fc {written} Hz").preset.filters[0].cutoff == hertz


@pytest.mark.parametrize(
    "line",
    [
        "Copy: L=R",
        "Channel: L2",
        "VSTPlugin: Library x.dll",
        "Filter 2: ON L-T Fc 100 Hz",
        "Filtr 2: ON PK Fc 100 Hz Gain 1 dB Q 1",
    ],
)
def test_what_is_not_supported_is_reported(imported, line):
    preset, [note] = imported(f"Filter 1: ON HP Fc 30 Hz\n{line}")
    assert note.startswith("line 2:") and "not supported" in note and len(preset.filters) == 1


def test_other_devices_and_conditional_lines_are_not_added_in_series(imported):
    preset, notes = imported(
        "Device: A\nFilter: ON HP Fc 30 Hz\nDevice: B\nPreamp: -9 dB\nFilter: ON HP Fc 40 Hz\nDevice: all\n"
        "If: sampleRate == 44100\nFilter: ON HP Fc 50 Hz\nEndIf:\nFilter: ON HP Fc 60 Hz"
    )
    assert ([each.cutoff for each in preset.filters], preset.gain, len(notes)) == ([30, 60], 0, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Preamp: 0 dB\nFilter: ON PK Fc 100 Hz Gain 3 dB", "line 2.*needs Q"),
        ("Filter: ON PK Fc 1OO Hz Gain 3 dB Q 1", "line 1: cannot read"),
        ("Filter: ON LSC 48 dB Fc 100 Hz Gain 30 dB", "steep"),
        ("Filter: ON LS Fc 100 Hz Gain 1e9 dB", "out of range"),
        ("Filter: ON IIR Order 2 Coefficients 1 2 3", "IIR Order m"),
        ("Filter: ON HP Fc 30000 Hz", "half the sample rate"),
        ("Preamp: loud", "line 1"),
        ("GraphicEQ: 25 6; 40", "line 1.*pairs"),
        ("Delay: 3 s", "limit of 2 s"),
        ("Copy: L=R", "no filter to import.*Copy"),
        ("Filter: ON HP Fc 30 Hz\n" * 65, "limit of 64"),
    ],
)
def test_a_faulty_line_is_named(imported, text, message):
    with pytest.raises(RtfilterError, match=f"eq.txt: .*{message}"):
        imported(text)
