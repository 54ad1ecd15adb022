"""Coefficients as they are kept for hardware: C arrays, integers, hexadecimal, and sections with negated feedback."""

import io
import struct

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, RtfilterError, build
from rtfilter.formats.exporters.table import export
from tests.support.formats import CHAINS, METHODS, import_text, impulse_response_of

TAPS = (-0.125, 0.375, 0.5, 0.375, -0.125)
SOS = ((0.0625, 0.125, 0.0625, 1, -1.5, 0.75), (0.25, 0.5, 0.25, 1, -1.25, 0.5))
FIVES = "0.0625, 0.125, 0.0625, {0}1.5, {1}0.75,\n0.25, 0.5, 0.25, {0}1.25, {1}0.5"
PLAIN, NEGATED = FIVES.format("-", ""), FIVES.format("", "-")
WORDS = "-4096, 12288, 16384, 12288, -4096"

FIR = [
    "#define N 5\nstatic const float32_t taps[N] = {\n -0.125f, // first\n .375f, /* 9, */ 5e-1F, +0.375, -0.125f,\n};",
    "constexpr std::array<double, 5> kernel{{-0.125, 0.375, 0.5, 0.375, -0.125}};",
    "-0.125f, 0.375f, 0.5f,\n0.375f, -0.125f",
    "float state[9] = {0};\nconst q15_t h[] PROGMEM = {Q15(-0.125), Q15(0.375), (float)0.5, 0.375, -0.125};",
    f"const int BL = 5;\nconst int16_T B[5] = {{{WORDS}}};",
    "const int16_t b[] = {0xF000, 0x3000, 0x4000, 0x3000, 0xf000};",
    "float testInput[3] = {1, 2, 3};\nfloat firCoeffs32[5] = {-0.125, 0.375, 0.5, 0.375, -0.125};",
    "int taps[5] = {-16, 48, 64, 48, -16};",
    f"; five taps\nRadix = 10;\nCoefficient_Width = 16;\nCoefData = {WORDS};",
    "radix=16;\ncoefficient_width=18;\ncoefdata=\n3c000,\n0c000,\n10000,\n0c000,\n3c000;",
    "% Coefficient Format: Hexadecimal\n\nNumerator:\n" + "\n".join(struct.pack(">d", tap).hex() for tap in TAPS),
    "% Coefficient Format: Hexadecimal\n% Numerator : s16,15 -> [-1 1)\nNumerator:\nf000\n3000\n4000\n3000\nf000",
    "\n".join(f"b{at} = {tap}," for at, tap in enumerate(TAPS)),
    WORDS,
]
IIR = [
    f"float32_t biquad_coefficients[10] = {{{NEGATED}}};",
    f"double iir[] = {{{PLAIN}}};",
    f"float c[] = {{{NEGATED}}};\nvoid f(void) {{ arm_biquad_cascade_df1_init_f32(&s, 2, c, state); }}",
    "q15_t c[] = {1024, 0, 2048, 1024, 24576, -12288, 4096, 0, 8192, 4096, 20480, -8192};\n"
    "void f(void) { arm_biquad_cascade_df1_init_q15(&s, 2, c, state, 1); }",
    "const int NL[5] = {1,3,1,3,1};\nconst real64_T NUM[5][3] = {{0.0625, 0, 0}, {1, 2, 1}, {0.5}, {1, 2, 1}, {0.5}};\n"
    "const int DL[5] = {1,3,1,3,1};\nconst real64_T DEN[5][3] = {{1}, {1, -1.5, 0.75}, {1}, {1, -1.25, 0.5}, {1}};",
    "biquad1,\nb0=0.0625,\nb1=0.125,\nb2=0.0625,\na1=1.5,\na2=-0.75,\nbiquad2,\nb0=0.25,\nb1=0.5,\nb2=0.25,\na1=1.25,\n"
    "a2=-0.5,\nbiquad3,\nb0=1,\nb1=0,\nb2=0,\na1=0,\na2=0",
    "Sect 0\na0 1\na1 -1.5\na2 0.75\nb0 0.0625\nb1 0.125\nb2 0.0625\n\nSect 1\na0 1\na1 -1.25\na2 0.5\nb0 0.25\n"
    "b1 0.5\nb2 0.25\n\nNth Order Coefficients\na0 1\na1 -2.75\na2 3.125\na3 -1.6875\na4 0.375\nb0 0.015625",
    "% Coefficient Format: Hexadecimal\nSOS Matrix:\n"
    + "\n".join("  ".join(struct.pack(">d", each).hex() for each in row) for row in SOS),
    NEGATED,
]


@pytest.mark.parametrize("text", FIR, ids=range(len(FIR)))
def test_taps(tmp_path, text):
    [spec] = import_text(tmp_path, text).preset.filters
    assert spec.b == TAPS


@pytest.mark.parametrize("text", IIR, ids=range(len(IIR)))
def test_sections(tmp_path, text):
    [spec] = import_text(tmp_path, text).preset.filters
    assert spec.sos == SOS


def test_integer_taps_come_with_a_note_of_their_scale_and_follow_a_stated_one(tmp_path):
    assert "1/32768" in import_text(tmp_path, WORDS).notes[0]
    preset, [note] = import_text(tmp_path, f"/* Fs: 8 kHz\n * Numerator : s16,16 */\nshort b[] = {{{WORDS}}};")
    assert (preset.filters[0].b[2], preset.sample_rate) == (0.25, 8000) and "1/65536" in note


def test_cmsis_keeps_taps_in_reverse(tmp_path):
    text = "float32_t h[] = {0.1f, 0.2f, 0.7f};\narm_fir_instance_f32 fir;"
    assert import_text(tmp_path, text).preset.filters[0].b == (0.7, 0.2, 0.1)


def test_minidsp_negates_feedback_that_is_stable_either_way(tmp_path):
    [spec] = import_text(tmp_path, "biquad1,\nb0=0.3,\nb1=0.6,\nb2=0.3,\na1=0.1,\na2=-0.2").preset.filters
    assert spec.sos == ((0.3, 0.6, 0.3, 1, -0.1, 0.2),)


@pytest.mark.parametrize(
    "text",
    [
        "0.3, 0.6, 0.3, 0.1, -0.2",
        "float x[] = {0.3f, 0.6f, 0.3f, 0.1f, -0.2f};",
        "b0=0.3\nb1=0.6\nb2=0.3\na1=0.1\na2=-0.2",
    ],
)
def test_signs_that_cannot_be_told_are_asked_for(tmp_path, text):
    with pytest.raises(RtfilterError, match="--as cmsis"):
        import_text(tmp_path, text)
    for kind, feedback in (("biquads", (0.1, -0.2)), ("cmsis", (-0.1, 0.2))):
        assert import_text(tmp_path, text, kind=kind).preset.filters[0].sos == ((0.3, 0.6, 0.3, 1, *feedback),)


def test_as_taps_overrides_the_shape(tmp_path):
    assert import_text(tmp_path, "0.25 0.5 0.25 1 -0.5 0.1", kind="taps").preset.filters[0].b[3:] == (1, -0.5, 0.1)


@pytest.mark.parametrize(
    ("kind", "dtype", "one"), [("float32", "<f4", 1), ("FLOAT64LE", "<f8", 1), ("int16", "<i2", 2**15)]
)
def test_raw_taps(tmp_path, kind, dtype, one):
    data = (np.array(TAPS) * one).astype(dtype).tobytes()
    [spec] = import_text(tmp_path, data, kind=kind, sample_rate=44100).preset.filters
    assert (spec.b, spec.response_rate) == (TAPS, 44100)


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        (signal.firwin(31, 0.2).tobytes() + bytes(8), None, "not understood.*--as float32"),
        (signal.firwin(31, 0.2).tobytes(), "float32", "another type"),
        ("float low[] = {0.5, 0.5};\nfloat high[] = {0.5, -0.5};", None, "cannot tell which of 'low', 'high'"),
        ("float h[] = {\n0.5,\n1.0/3};", None, "line 3.*not a plain number"),
        ("float h[] = {0.5 0.25, 0.5};", None, "not a plain number"),
        ("float h[] = {0.5, 0.25,", None, "braces do not match"),
        ("#include <stdio.h>\nint main(void) { return 0; }", None, "not understood"),
        ("biquad1,\nb0=1,\nb1=0.5x,\nb2=0,\na1=0,\na2=0", None, "line 3"),
        ("biquad1,\nb0=1,\nb1=0.5,\na1=0,\na2=0", None, "has no b2"),
        ("radix=16;\ncoefdata=12,xy;", None, "'xy' is not a number in base 16"),
        ("b0 0.5 1\nb1 1 2\nb2 0.5 1\na1 -1.5 -1\na2 0.75 0.5", None, "line 1: a name has several"),
        ("1 2 3 4", "cmsis", "not whole sections"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_is_named(tmp_path, content, kind, message):
    with pytest.raises(RtfilterError, match=message):
        import_text(tmp_path, content, kind=kind)


def test_pyfda_files(tmp_path):
    taps, file = signal.firwin(141, 0.2), io.BytesIO()
    np.savez(file, ba=[taps, signal.unit_impulse(141)], sos=np.ones((70, 6)), f_S=44.1, freq_specs_unit="kHz")
    preset = import_text(tmp_path, file.getvalue(), "f.npz").preset
    assert (preset.filters[0].b, preset.sample_rate) == (tuple(taps), 44100)
    np.save(file := io.BytesIO(), np.array([["0.25", "0.5"], ["1.0", "-0.5"]]))
    [spec] = import_text(tmp_path, file.getvalue(), "f.npy").preset.filters
    assert (spec.b, spec.a) == ((0.25, 0.5), (1, -0.5))


@pytest.mark.parametrize(("kind", "within"), [("f32", 1e-6), ("q31", 1e-7), ("q15", 1e-3)])
def test_our_cmsis_header_imports_again(tmp_path, kind, within):
    preset = Preset([*CHAINS["mixed"].filters, *METHODS["delay"], *METHODS["gain"]], gain=-2)
    back = import_text(tmp_path, export(build(preset, 44100), f"cmsis-{kind}").data).preset
    np.testing.assert_allclose(impulse_response_of(back), impulse_response_of(preset, sample_rate=44100), atol=within)
    with pytest.raises(RtfilterError, match="c export cannot be imported"):
        import_text(tmp_path, export(build(preset), "c").data)
