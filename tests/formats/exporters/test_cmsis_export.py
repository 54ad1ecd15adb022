"""Arm's own library runs the exported tables, through the very calls that the export makes."""

import ctypes
import re
import shutil
import subprocess

import cmsisdsp
import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, Processor, RtfilterError, build
from rtfilter.formats.exporters.table import export
from tests.support.formats import BANDPASS, CHAINS, FIR, LOPSIDED, LOWPASS, METHODS, PEAK, noise, scipy_filtered

TYPES = {"f32": (np.float32, 1), "q15": (np.int16, 2**15), "q31": (np.int32, 2**31)}
LIBRARY = {
    "q15": {"coefficient_bits": 16, "arithmetic_bits": 16, "rounding": "floor", "overflow": "saturate"},
    "q31": {"coefficient_bits": 32, "arithmetic_bits": 32, "rounding": "floor", "overflow": "wrap"},
}


def run_in_cmsis(source, kind, samples):
    dtype, scale = TYPES[kind]
    tables = {
        name: np.array(re.findall(r"[-+\d.e]+", body), dtype=float).astype(dtype)
        for name, body in re.findall(r"(\w+)\[\d+\] = \{(.*?)\};", source, re.DOTALL)
    }
    constants = {name: int(value) for name, value in re.findall(r"#define (\w+) (\d+)", source)}
    starts = {call[0]: call[1:] for call in (text.split(", ") for text in re.findall(r"_init_\w+\((&.*)\);", source))}
    values = (samples * scale).astype(dtype)
    for function, text in re.findall(r"^    (arm_\w+)\((.*), output, count\);", source, re.MULTILINE):
        first, *arguments = text.split(", ")
        if first not in starts:
            values = getattr(cmsisdsp, function)(
                values, *(float(each[:-1]) if "f" in each else int(each) for each in arguments)
            )
            continue
        count, table, _, *last = starts[first]
        if "fir" in function:
            instance, memory, last = getattr(cmsisdsp, f"arm_fir_instance_{kind}")(), int(count) + len(values) - 1, []
        else:
            instance, memory = getattr(cmsisdsp, f"arm_biquad_casd_df1_inst_{kind}")(), 4 * int(count)
        start = getattr(cmsisdsp, function.replace(f"_{kind}", f"_init_{kind}"))
        start(instance, int(count), tables[table], np.zeros(memory, dtype), *(constants[each] for each in last))
        values = getattr(cmsisdsp, function)(instance, values)
    return values / scale


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize(("kind", "within"), [("f32", 1e-5), ("q31", 1e-6), ("q15", 5e-3)])
def test_every_type_runs_the_whole_chain_with_its_gain(name, kind, within):
    chain = build(CHAINS[name])
    output = run_in_cmsis(export(chain, f"cmsis-{kind}").data.decode(), kind, noise())
    np.testing.assert_allclose(output, scipy_filtered(chain, noise()), atol=within)


@pytest.mark.parametrize("filters", [[LOWPASS], [BANDPASS, PEAK], [FIR], [LOPSIDED, LOWPASS]])
@pytest.mark.parametrize(("kind", "coefficient_bits"), [("q15", 16), ("q15", 10), ("q31", 32), ("q31", 20)])
def test_what_was_heard_is_bit_exact(filters, kind, coefficient_bits):
    chain = build(Preset(filters, quantization={**LIBRARY[kind], "coefficient_bits": coefficient_bits}))
    samples = np.round(noise(level=0.999) * 2**15) / 2**15
    source, notes = export(chain, "cmsis")
    np.testing.assert_array_equal(run_in_cmsis(source.decode(), kind, samples), Processor(chain, 1).process(samples))
    assert not notes


@pytest.mark.parametrize("name", [name for name in METHODS if "delay" not in name])
@pytest.mark.parametrize(("kind", "within"), [("f32", 1e-5), ("q15", 5e-3)])
def test_every_method_runs(name, kind, within):
    chain = build(Preset(METHODS[name], gain=-3))
    output = run_in_cmsis(export(chain, f"cmsis-{kind}").data.decode(), kind, noise())
    np.testing.assert_allclose(output, scipy_filtered(chain, noise()), atol=within)


EDGES = {"band": "lowpass", "passband": 2000, "stopband": 4000, "ripple": 0.5, "attenuation": 45}


@pytest.mark.parametrize("method", ["elliptic", "equiripple"])
@pytest.mark.parametrize(("kind", "coefficient_bits"), [("q15", 16), ("q15", 12), ("q31", 12)])
def test_optimised_words_are_the_ones_exported_and_are_bit_exact(method, kind, coefficient_bits):
    words = {**LIBRARY[kind], "coefficient_bits": coefficient_bits}
    presets = (Preset([{"method": method, **EDGES}], quantization={**words, "optimize": on}) for on in (True, False))
    optimised, rounded = map(build, presets)
    source, notes = export(optimised, "cmsis")
    samples = np.round(noise(level=0.999) * 2**15) / 2**15
    output = run_in_cmsis(source.decode(), kind, samples)
    np.testing.assert_array_equal(output, Processor(optimised, 1).process(samples))
    assert optimised.filters[0].verdict.meets and not notes
    assert rounded.filters[0].verdict.meets or source != export(rounded, "cmsis").data


def test_the_round_off_noise_of_floats_is_reported_as_the_library_makes_it():
    chain = build(Preset([{**LOWPASS, "band": "highpass", "order": 2, "cutoff": 10}]), 192000)
    source, notes = export(chain, "cmsis-f32")
    samples, sos = noise(200_000).astype(np.float32), chain.filters[0].sos.astype(np.float32).astype(float)
    error = run_in_cmsis(source.decode(), "f32", samples) - signal.sosfilt(sos, samples)
    stated = float(re.search(r"noise only about (\d+) dB", notes[-1])[1])
    assert stated == pytest.approx(20 * np.log10(samples.std() / error.std()), abs=5)


def test_q15_layout():
    section = {"method": "coefficients", "sos": [[0.25, 0.5, 0.125, 1, -1.5, 0.75]]}
    source = export(build(Preset([section, {"method": "coefficients", "b": [0.5, 0.25, 0.125]}])), "cmsis-q15").data
    assert b"4096, 0, 8192, 2048, 24576, -12288," in source
    assert b"POST_SHIFT_1 1\n" in source
    assert b"0, 4096, 8192, 16384," in source


@pytest.mark.parametrize(
    "keys", [{"b": [1.5, -3.0, 0.25]}, {"sos": [[0.25, 0, 0, 1, -1, 0.5]]}], ids=["large taps", "feedback of -1"]
)
def test_a_coefficient_that_the_word_cannot_hold_is_scaled(keys):
    chain = build(Preset([{"method": "coefficients", **keys}]))
    samples = noise(level=0.1)
    output = run_in_cmsis(export(chain, "cmsis-q15").data.decode(), "q15", samples)
    np.testing.assert_allclose(output, scipy_filtered(chain, samples), atol=5e-4)


def test_arithmetic_that_the_library_lacks_is_reported():
    chain = build(Preset([LOWPASS], quantization={"coefficient_bits": 16, "structure": "parallel"}))
    [note] = export(chain, "cmsis").notes
    assert 'arithmetic_bits = 16, rounding = "floor", structure = "cascade-df1"' in note


def test_a_type_that_spoils_the_filter_says_so():
    tight = {
        "method": "elliptic",
        "band": "lowpass",
        "passband": 500,
        "stopband": 600,
        "ripple": 0.1,
        "attenuation": 60,
    }
    assert "filter 1 in q15" in export(build(Preset([tight])), "cmsis-q15").notes[0]
    with pytest.raises(RtfilterError, match="unstable in q15"):
        export(build(Preset([{**LOWPASS, "order": 2, "cutoff": 5}])), "cmsis-q15")


@pytest.mark.parametrize("kind", TYPES)
def test_an_unstable_filter_comes_with_a_warning_not_to_play_it(kind):
    # Six bits round a pole of this filter onto the unit circle.
    chain = build(Preset([{**LOWPASS, "order": 2, "cutoff": 100}], quantization={"coefficient_bits": 6}))
    assert any("UNSTABLE" in note and "do not play" in note for note in export(chain, f"cmsis-{kind}").notes)


def test_a_peak_that_rounding_raises_is_reported():
    # Each small tap is 0.6 of a q15 step, and rounds up to a whole one.
    taps = [0.5] + [0.6 / 2**15] * 20_000
    notes = export(build(Preset([{"method": "coefficients", "b": taps}])), "cmsis-q15").notes
    assert f"peaks at {20 * np.log10(0.5 + 20_000 / 2**15):.1f} dB in q15" in notes[0]


# The signatures in CMSIS-DSP's filtering_functions.h and basic_math_functions.h.
DECLARATIONS = """
#include <stdint.h>
typedef float float32_t; typedef int16_t q15_t; typedef int32_t q31_t;
#define DECLARE(S, T) \\
    typedef struct { int n; } arm_fir_instance_##S; typedef struct { int n; } arm_biquad_casd_df1_inst_##S; \\
    void arm_fir_init_##S(arm_fir_instance_##S *, uint16_t, const T *, T *, uint32_t); \\
    void arm_fir_##S(const arm_fir_instance_##S *, const T *, T *, uint32_t); \\
    void arm_biquad_cascade_df1_##S(const arm_biquad_casd_df1_inst_##S *, const T *, T *, uint32_t);
#define DECLARE_FIXED(S, T) DECLARE(S, T) \\
    void arm_biquad_cascade_df1_init_##S(arm_biquad_casd_df1_inst_##S *, uint8_t, const T *, T *, int8_t); \\
    void arm_scale_##S(const T *, T, int8_t, T *, uint32_t); void arm_shift_##S(const T *, int8_t, T *, uint32_t);
DECLARE(f32, float32_t) DECLARE_FIXED(q15, q15_t) DECLARE_FIXED(q31, q31_t)
void arm_biquad_cascade_df1_init_f32(arm_biquad_casd_df1_inst_f32 *, uint8_t, const float32_t *, float32_t *);
void arm_scale_f32(const float32_t *, float32_t, float32_t *, uint32_t);
"""


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize("name", ["mixed", "all off"])
@pytest.mark.parametrize("kind", TYPES)
def test_it_compiles(tmp_path, name, kind):
    (tmp_path / "arm_math.h").write_text(DECLARATIONS)
    (tmp_path / "filter.c").write_bytes(export(build(CHAINS[name].replace(name="a */ b")), f"cmsis-{kind}").data)
    command = ["gcc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-fsyntax-only", "filter.c"]
    compiled = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (compiled.returncode, compiled.stderr) == (0, "")


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_a_delay_line_runs_in_place_and_across_blocks(tmp_path):
    delays = [{"method": "delay", "delay": f"{count} samples"} for count in (3, 150)]
    (tmp_path / "arm_math.h").write_text(DECLARATIONS)
    driver = "void run(q15_t *x) { late_state s; late_init(&s); for (int n = 0; n < 400; n += 100) %s; }"
    source = export(build(Preset(delays, name="late")), "cmsis-q15").data.decode()
    (tmp_path / "late.c").write_text(source + driver % "late_process(&s, x + n, x + n, 100)")
    subprocess.run(
        ["gcc", "-std=c99", "-Wall", "-Werror", "-shared", "-fPIC", "late.c", "-o", "late.so"], cwd=tmp_path, check=True
    )
    samples = np.arange(1, 401, dtype=np.int16)
    ctypes.CDLL(str(tmp_path / "late.so")).run(ctypes.c_void_p(samples.ctypes.data))
    np.testing.assert_array_equal(samples, np.maximum(np.arange(1, 401) - 153, 0))
