"""Each export, read by its consumer, is the whole chain with its gain."""

import csv
import io
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
import soundfile
import yaml
from scipy import signal

from rtfilter import Preset, RtfilterError, build, load_preset
from rtfilter.formats.exporters.table import EXPORTS, export
from rtfilter.formats.importers.table import import_file
from rtfilter.spec.methods import BIQUAD_BANDS
from tests.support.formats import (
    CHAINS,
    FIR,
    LOWPASS,
    METHODS,
    PEAK,
    UNSTABLE,
    impulse_response_of,
    noise,
    scipy_filtered,
)

AWKWARD = '=1+1, "a" [b] */ \\ `c`;@d\nFilter 9: ON PK Fc 50 Hz Gain 9 dB Q 1\n# fs = 8000\nraise é'
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs SoX")


def written(folder, chain, name):
    path = folder / f"filter{EXPORTS[name].suffix}"
    path.write_bytes(export(chain, name).data)
    return path


@pytest.mark.parametrize("name", ["csv", "npz", "wav", "apo", "camilladsp"])
@pytest.mark.parametrize("preset", CHAINS.values(), ids=CHAINS)
def test_round_trip(tmp_path, preset, name):
    chain = build(preset.replace(name=AWKWARD), 44100)
    back = import_file(written(tmp_path, chain, name)).preset
    expected = impulse_response_of(preset, sample_rate=44100)
    np.testing.assert_allclose(impulse_response_of(back), expected, atol=1e-7 if name == "wav" else 1e-14)
    assert back.sample_rate == 44100 or not chain.filters


def test_mat_is_read_by_scipy_and_round_trips(tmp_path):
    chain = build(CHAINS["mixed"].replace(name="Mixed"), 44100)
    path = written(tmp_path, chain, "mat")
    loaded = scipy.io.loadmat(path, squeeze_me=True)
    output = signal.lfilter(loaded["taps"], 1, signal.sosfilt(loaded["sos"].copy(), noise()))
    np.testing.assert_allclose(output, scipy_filtered(chain, noise()), atol=1e-12)
    back = import_file(path).preset
    assert (back.name, back.sample_rate) == ("Mixed", 44100)
    np.testing.assert_allclose(scipy_filtered(build(back), noise()), output, atol=1e-12)


def test_a_chain_of_more_sections_than_one_filter_holds_round_trips(tmp_path):
    chain = build(Preset([{**LOWPASS, "order": 70, "cutoff": 12000}] * 2))
    for name in ("csv", "npz", "apo", "camilladsp"):
        back = build(import_file(written(tmp_path, chain, name)).preset)
        np.testing.assert_array_equal(
            np.vstack([f.sos for f in back.filters]), np.vstack([f.sos for f in chain.filters])
        )


def test_numpy_reads_the_csv_exactly(tmp_path):
    for keys in (LOWPASS, FIR):
        [designed] = (chain := build(Preset([keys]))).filters
        loaded = np.loadtxt(written(tmp_path, chain, "csv"), delimiter=",")
        np.testing.assert_array_equal(loaded, designed.taps if designed.sos is None else designed.sos)


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_of_the_csv_is_a_formula(separator):
    text = export(build(Preset([PEAK], name=AWKWARD + ',"=x",+y; -z')), "csv").data.decode()
    title, *others = csv.reader(io.StringIO(text), delimiter=separator)
    assert not [cell for cell in title if cell.strip().startswith(("=", "+", "-", "@"))]
    assert len(others) == 4


@pytest.mark.parametrize("preset", CHAINS.values(), ids=CHAINS)
def test_python_runs(preset):
    chain = build(preset.replace(name='""" \\ é\nraise'))
    module = {}
    exec(export(chain, "python").data, module)
    assert module["name"] == '""" \\ é raise'
    np.testing.assert_allclose(module["apply"](noise(500, 2)), scipy_filtered(chain, noise(500, 2)), atol=1e-12)


@pytest.mark.parametrize("preset", [*CHAINS.values(), Preset([PEAK], gain=-160)], ids=[*CHAINS, "faint"])
def test_camilladsp_pipeline(preset):
    chain = build(preset.replace(name='a: "b" # [c] \\ 🎧'))
    configuration = yaml.safe_load(export(chain, "camilladsp").data)
    assert configuration["title"] == chain.preset.name
    [step] = configuration["pipeline"]
    output = noise()
    for each in (configuration["filters"][name] for name in step["names"]):
        given = each["parameters"]
        if each["type"] == "Gain":
            assert abs(given["gain"]) <= 150
            b, a = [10 ** (given["gain"] / 20)], [1]
        elif (each["type"], given["type"]) == ("Conv", "Values"):
            b, a = given["values"], [1]
        else:
            assert (each["type"], given["type"]) == ("Biquad", "Free")
            b, a = [given["b0"], given["b1"], given["b2"]], [1, given["a1"], given["a2"]]
        assert not any(isinstance(value, str) for value in b + a)
        output = signal.lfilter(b, a, output)
    np.testing.assert_allclose(output, scipy_filtered(chain, noise()), atol=1e-12 * chain.gain)


@pytest.mark.parametrize("band", BIQUAD_BANDS)
def test_apo_keeps_a_biquad_parametric(tmp_path, band):
    gain = {"gain": -4.5} if band in ("peak", "lowshelf", "highshelf") else {}
    preset = Preset([{"method": "biquad", "band": band, "cutoff": 12.345, "q": 1.3, **gain}], gain=-1)
    path = written(tmp_path, build(preset), "apo")
    assert "Fc 12.3450 Hz" in path.read_text()  # three decimals would be taken for thousands
    np.testing.assert_allclose(impulse_response_of(import_file(path).preset), impulse_response_of(preset), atol=1e-14)


def run_sox(folder, samples, *arguments):
    soundfile.write(folder / "in.wav", samples, 48000, "DOUBLE")
    ran = subprocess.run(["sox", "in.wav", "out.wav", *arguments], cwd=folder, capture_output=True, text=True)
    assert ran.returncode == 0 and "clip" not in ran.stderr, ran.stderr
    return soundfile.read(folder / "out.wav")[0]


SOX_CHAINS = {
    **CHAINS,
    "even taps": Preset([{**FIR, "taps": 32}, {"method": "coefficients", "b": [-0.5, 0.5]}]),
    "boost then cut": Preset([{**PEAK, "gain": 30, "q": 0.3}, {**PEAK, "gain": -30, "q": 0.3}]),
    **{name: Preset(filters, gain=-6) for name, filters in METHODS.items()},
    "telephone": load_preset("telephone"),
}


@needs_sox
@pytest.mark.parametrize("preset", SOX_CHAINS.values(), ids=SOX_CHAINS)
def test_sox_runs_its_arguments(tmp_path, preset):
    chain, samples = build(preset.replace(name=AWKWARD)), noise(5000, 2, 0.5)
    output = run_sox(tmp_path, samples, *export(chain, "sox").data.decode().split())
    np.testing.assert_allclose(output, scipy_filtered(chain, samples), atol=1e-6)


@needs_sox
def test_sox_runs_a_long_filter_from_an_effects_file(tmp_path):
    chain = build(Preset([{**FIR, "taps": 4095}]))
    assert "--effects-file" in export(chain, "sox").notes[0]
    output = run_sox(tmp_path, noise(9000), "--effects-file", written(tmp_path, chain, "sox"))
    np.testing.assert_allclose(output, scipy_filtered(chain, noise(9000)), atol=1e-6)


@pytest.mark.parametrize("name", [name for name in EXPORTS if name not in ("c", "cmsis", "cmsis-q15", "cmsis-q31")])
def test_arithmetic_that_a_format_cannot_carry_is_reported(name):
    notes = export(build(Preset([LOWPASS], quantization={"signal_bits": 8})), name).notes
    assert "cannot carry signal_bits" in notes[0]


def test_quantized_coefficients_are_the_ones_exported(tmp_path):
    chain = build(Preset([PEAK], quantization={"coefficient_bits": 10}))
    for name in ("csv", "apo"):
        sos = np.array(import_file(written(tmp_path, chain, name)).preset.filters[0].sos)
        np.testing.assert_array_equal(sos * 256, np.round(sos * 256))


def test_a_response_that_outlasts_the_wav_is_reported():
    assert "cut off" in export(build(Preset([{**PEAK, "cutoff": 20, "q": 1000}])), "wav").notes[0]
    assert not export(build(load_preset("hum-50")), "wav").notes


@pytest.mark.parametrize(
    ("preset", "name", "message"),
    [
        (Preset([{**FIR, "taps": 2001}]), "apo", "Convolution"),
        (Preset([FIR], sample_rate=44100.5), "wav", "whole number"),
        (Preset([{"method": "coefficients", "b": [1e-5] * 70000}]), "cmsis", "65534 taps"),
        (UNSTABLE, "wav", "unstable"),
        (Preset([FIR]), "cvs", "did you mean 'csv'"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(preset, name, message):
    with pytest.raises(RtfilterError, match=message):
        export(build(preset), name)


@pytest.mark.parametrize("name", [name for name in EXPORTS if name not in ("c", "wav") and "cmsis" not in name])
def test_unstable_coefficients_come_with_a_warning_not_to_play_them(name):
    assert any("UNSTABLE" in note and "do not play" in note for note in export(build(UNSTABLE), name).notes)


def test_a_name_starts_no_inline_expression_in_apo():
    assert b"`" not in export(build(Preset([PEAK], name=AWKWARD)), "apo").data
