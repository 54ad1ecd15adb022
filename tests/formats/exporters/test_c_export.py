"""gcc compiles the C export, and it computes what Processor does."""

import ctypes
import itertools
import shutil
import subprocess

import numpy as np
import pytest

from rtfilter import Preset, Processor, RtfilterError, build
from rtfilter.formats.exporters.table import export
from rtfilter.spec.keys import ROUNDINGS, STRUCTURES
from tests.support.formats import BANDPASS, CHAINS, FIR, LOPSIDED, LOWPASS, METHODS, PEAK, noise, scipy_filtered

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")

STRICT = ["gcc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-ffp-contract=off"]
# Undefined behaviour, such as a signed overflow, stops the test run.
CHECKED = ["-fsanitize=undefined,float-cast-overflow", "-fsanitize-undefined-trap-on-error"]
DRIVER = """
#include "case{n}.h"
void run{n}(const double *x, double *y, long count, int channel)
{{
    static case{n}_state state;
    case{n}_init(&state, channel);
    for (long i = 0; i < count; i++)
        y[i] = case{n}_step(&state, x[i]);
}}
"""


def run_in_c(folder, presets, samples):
    """Each preset's chain and its output. They share one translation unit, which also shows that no names collide."""
    chains = [build(preset.replace(name=f"case{n}")) for n, preset in enumerate(presets)]
    for n, chain in enumerate(chains):
        (folder / f"case{n}.h").write_bytes(export(chain, "c").data)
    (folder / "all.c").write_text("".join(DRIVER.format(n=n) for n in range(len(chains))))
    command = [*STRICT, *CHECKED, "-shared", "-fPIC", "-Wl,--no-undefined", "all.c", "-o", "all.so"]
    compiled = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert compiled.returncode == 0, compiled.stderr[:3000]
    library = ctypes.CDLL(str(folder / "all.so"))
    for n, chain in enumerate(chains):
        inputs = np.ascontiguousarray(samples.T)
        outputs = np.empty_like(inputs)
        for channel, (x, y) in enumerate(zip(inputs, outputs, strict=True)):
            pointers = (ctypes.c_void_p(each.ctypes.data) for each in (x, y))
            library[f"run{n}"](*pointers, ctypes.c_long(len(x)), channel)
        yield chain, outputs.T


def hard_signal():
    """Quiet, then overflowing, then silent for the limit cycles."""
    square = np.sign(np.sin(np.arange(300) / 3))[:, None] * [1.0, -1.3]
    return np.vstack([noise(300, 2, 0.05), noise(300, 2, 1.2), square, np.zeros((200, 2))])


def assert_equals_processor(folder, presets):
    samples = hard_signal()
    for chain, output in run_in_c(folder, presets, samples):
        np.testing.assert_array_equal(output, Processor(chain).process(samples), err_msg=str(chain.preset))


def test_floating_point_equals_scipy(tmp_path):
    samples = noise(1000, 2)
    for chain, output in run_in_c(tmp_path, [*CHAINS.values(), *map(Preset, METHODS.values())], samples):
        np.testing.assert_allclose(output, scipy_filtered(chain, samples), atol=1e-12)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_fixed_point_is_bit_exact(tmp_path, structure):
    random = np.random.default_rng(STRUCTURES.index(structure))
    presets = []
    for rounding, overflow, dither in itertools.product(ROUNDINGS, ("saturate", "wrap"), ("none", "triangular")):
        words = [
            (32, 32, None),
            (int(random.integers(2, 33)), int(random.integers(4, 33)), int(random.integers(1, 33))),
        ]
        for coefficient_bits, arithmetic_bits, signal_bits in words:
            quantization = {
                "coefficient_bits": coefficient_bits,
                "arithmetic_bits": arithmetic_bits,
                "signal_bits": signal_bits,
                "rounding": rounding,
                "overflow": overflow,
                "dither": dither,
                "structure": structure,
            }
            filters = [[LOWPASS, LOPSIDED], [BANDPASS], [FIR, PEAK]][random.integers(3)]
            presets.append(Preset(filters, gain=random.choice([0, -3.3, 2]), quantization=quantization))
    assert_equals_processor(tmp_path, presets)


def test_gains_delays_and_optimised_words_are_bit_exact(tmp_path):
    words = {"coefficient_bits": 12, "arithmetic_bits": 16, "dither": "triangular"}
    presets = [Preset(METHODS[name], quantization=words) for name in ("gain", "delay", "biquads")]
    presets += [Preset([keys], quantization={**words, "optimize": True}) for keys in (BANDPASS, FIR)]
    assert_equals_processor(tmp_path, presets)


def test_sums_past_64_bits_and_coefficients_past_their_word(tmp_path):
    filters = [[0.99] * 40, [-1.0] * 300, [100.0, -37.0, 5.0]]
    presets = [
        Preset(
            [{"method": "coefficients", "b": taps}],
            quantization={"coefficient_bits": bits, "arithmetic_bits": 32, "overflow": overflow, "rounding": rounding},
        )
        for taps, bits, overflow, rounding in itertools.product(filters, (4, 32), ("saturate", "wrap"), ROUNDINGS)
    ]
    assert_equals_processor(tmp_path, presets)


def test_some_effects_alone(tmp_path):
    tables = [{"signal_bits": 8}, {"arithmetic_bits": 12}, {"coefficient_bits": 12, "signal_bits": 10}]
    presets = [
        Preset([LOWPASS, FIR], gain=-1, quantization={**table, "structure": structure, "dither": "triangular"})
        for table, structure in itertools.product(tables, ("cascade-df2t", "direct-df2", "parallel"))
    ]
    presets.append(CHAINS["all off"].replace(quantization={"coefficient_bits": 8, "arithmetic_bits": 8}))
    assert_equals_processor(tmp_path, presets)


def test_an_unstable_filter_is_bounded_and_reported(tmp_path):
    narrow = {**LOWPASS, "order": 8, "cutoff": 500}
    preset = Preset([narrow, PEAK], quantization={"coefficient_bits": 12, "structure": "direct-df1"})
    [(chain, output)] = run_in_c(tmp_path, [preset], hard_signal())
    assert "unstable" in export(chain, "c").notes[0]
    np.testing.assert_allclose(output, Processor(chain).process(hard_signal()), atol=1e-9)


def test_an_unstable_filter_that_runs_away_is_turned_down(tmp_path):
    wide = {**LOWPASS, "order": 8, "cutoff": 20000}  # so that its numerator does not round to zero
    preset = Preset([wide], quantization={"coefficient_bits": 8, "structure": "direct-df1"})
    [(chain, output)] = run_in_c(tmp_path, [preset], hard_signal())
    assert not chain.stable and 0.01 < abs(output).max() <= 0.1


def test_coefficients_beyond_32_bits_are_refused():
    quantization = {"coefficient_bits": 16, "arithmetic_bits": 16}
    with pytest.raises(RtfilterError, match="too large"):
        export(build(Preset([{"method": "coefficients", "b": [1e10]}], quantization=quantization)), "c")


@pytest.mark.parametrize("name", ['*/ #error "out" /* ??/\n[x] \\', "9 lives", "", "電話"])
def test_any_name_compiles(tmp_path, name):
    (tmp_path / "filter.c").write_bytes(export(build(CHAINS["mixed"].replace(name=name)), "c").data)
    compiled = subprocess.run([*STRICT, "-fsyntax-only", "filter.c"], cwd=tmp_path, capture_output=True, text=True)
    assert (compiled.returncode, compiled.stderr) == (0, "")
