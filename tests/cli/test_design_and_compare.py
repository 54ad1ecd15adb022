"""``rtfilter design`` and ``rtfilter compare``."""

import json
import re
import sys

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset
from rtfilter.formats.exporters.table import EXPORTS
from rtfilter.formats.presets.files import save_preset
from tests.support.formats import UNSTABLE, run_command

BUTTERWORTH = {"method": "butterworth", "band": "lowpass", "order": 4, "cutoff": 6000}
TOLERANCES = {"band": "lowpass", "passband": 2000, "stopband": 3000, "ripple": "0.1%", "attenuation": 60}
KAISER = {"method": "window", "window": "kaiser", **TOLERANCES}
ELLIPTIC = {"method": "elliptic", **TOLERANCES, "ripple": 1}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Runs a command on a preset of these filters, in an empty folder. Returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line, *filters, **preset):
        save_preset(Preset(filters, **{"sample_rate": 10000, **preset}), tmp_path / "mine.toml", force=True)
        command, *options = line.split()
        return run_command(command, "mine.toml", *options), *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_report_gives_the_verdict_and_the_figures(run):
    status, out, err = run("design", KAISER, name="[bold]Mine\x1b[2J")
    assert (status, err) == (0, "")
    assert out.startswith("[bold]Mine") and "\x1b" not in out
    for expected in ("41 taps", "tolerances met", "60.01 dB (needed 60 dB)", "2.000 ms (20.0 samples)", "type I"):
        assert expected in out
    assert "Step" not in out


def test_a_filter_by_size_that_misses_is_reported_and_is_no_error(run):
    status, out, _ = run("design", KAISER | {"taps": 38})
    assert status == 0 and "MISSED" in out
    assert "60.35 dB (needed 60 dB)" in out and "The passband" in out  # the textbook's 38 taps miss only there


def test_explain_shows_kaisers_beta_and_the_estimate_beside_the_length_found(run):
    out = run("design --explain", KAISER)[1]
    assert "0.1102 (A - 8.7) = 5.653" in out and "so 38 taps" in out and "N = 41" in out


def test_json_has_the_coefficients_at_the_asked_rate(run):
    fir = {"method": "window", "band": "lowpass", "taps": 21, "cutoff": 6000}
    status, out, _ = run("design --format JSON --sample-rate 44.1k", BUTTERWORTH, ELLIPTIC | {"enabled": False}, fir)
    summary = strict_json(out)
    first, second = summary["filters"]
    assert (status, summary["sample_rate"], first["order"], second["order"], first["meets"]) == (0, 44100, 4, 20, None)
    assert "taps" not in first and "sos" not in second and "fixed" not in first
    np.testing.assert_allclose(np.hstack(signal.sos2tf(first["sos"])), np.hstack(signal.butter(4, 6000, fs=44100)))
    np.testing.assert_allclose(second["taps"], signal.firwin(21, 6000, scale=False, fs=44100), atol=1e-14)


def test_json_has_rounded_coefficients_as_integers(run):
    raw = [
        {"method": "coefficients", "b": [0.26, 0.5], "a": [1, -1.3, 0.4]},
        {"method": "coefficients", "b": [0.3, -0.7]},
    ]
    iir, fir = strict_json(run("design --format json", *raw, quantization={"coefficient_bits": 8})[1])["filters"]
    assert json.dumps(iir["fixed"]) == '{"fraction_bits": 6, "sos": [[17, 32, 0, 64, -83, 26]]}'
    assert json.dumps(fir["fixed"]) == '{"fraction_bits": 7, "taps": [38, -90]}'


def test_a_direct_form_has_its_one_stage(run):
    quantization = {"coefficient_bits": 16, "structure": "direct-df1"}
    out = run("design --format json", BUTTERWORTH, sample_rate=48000, quantization=quantization)[1]
    b, a = (np.round(side * 2**14).tolist() for side in signal.butter(4, 6000, fs=48000))
    assert strict_json(out)["filters"][0]["fixed"] == {"fraction_bits": 14, "stages": [{"b": b, "a": a}]}


@pytest.mark.parametrize("structure", ["cascade-df1", "direct-df2", "parallel"])
def test_a_filter_ruined_by_rounding_still_gives_strict_json_and_a_report(run, structure):
    ruined = {"quantization": {"coefficient_bits": 4, "structure": structure}, "sample_rate": 768000}
    assert strict_json(run("design --format json --explain", ELLIPTIC, **ruined)[1])["filters"][0]["meets"] is False
    out = run("design", ELLIPTIC, **ruined)[1]
    assert "MISSED after quantizing" in out and "Effect" in out and not re.search(r"\b(nan|inf)\b", out)


def test_the_report_has_the_predicted_and_the_measured_snr(run):
    out = run("design", {"method": "coefficients", "b": [1]}, quantization={"signal_bits": 12})[1]
    predicted, measured = map(float, re.search(r"([\d.]+) dB predicted, ([\d.]+) dB measured", out).groups())
    expected = -20 - 10 * np.log10(2.0**-22 / 12)
    assert predicted == pytest.approx(expected, abs=0.1) and measured == pytest.approx(expected, abs=0.2)


def test_min_bits_are_enough_and_one_fewer_is_not(run):
    filters = (BUTTERWORTH | {"cutoff": 4000}, KAISER | {"taps": 51, "beta": 6.5})
    skipped, judged = strict_json(run("design --format json --min-bits", *filters)[1])["filters"]
    bits = judged["min_bits"]["cascade-df1"]
    assert skipped["min_bits"] is None
    assert re.search(rf"any structure +{bits}\n", run("design --min-bits", *filters)[1])
    for count, verdict in ((bits, "met"), (bits - 1, "MISSED")):
        assert f"tolerances {verdict}" in run("design", filters[1], quantization={"coefficient_bits": count})[1]


@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_can_be_written(run, tmp_path, name):
    assert run(f"design --format {name} -o out", ELLIPTIC)[:2] == (0, "")
    assert (tmp_path / "out").stat().st_size > 50


def test_the_suffix_implies_the_format(run, tmp_path):
    run("design -o out.JSON", KAISER)
    run("design -o out.txt", KAISER)
    run("design -o out.c", KAISER)
    assert "#include" in (tmp_path / "out.c").read_text(encoding="utf-8")
    assert len(strict_json((tmp_path / "out.JSON").read_text())["filters"][0]["taps"]) == 41
    assert "Verdict" in (tmp_path / "out.txt").read_text(encoding="utf-8")


def test_an_export_of_a_filter_that_misses_says_so_on_stderr_only(run):
    status, out, err = run("design --format csv", KAISER | {"taps": 21})
    assert status == 0 and "misses its tolerances" in err and "misses" not in out


def test_nothing_is_written_if_either_file_exists(run, tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    status, _, err = run("design -o out.csv --plot sheet.svg", KAISER)
    assert status == 2 and "--force" in err
    assert (tmp_path / "out.csv").read_text() == "mine" and not (tmp_path / "sheet.svg").exists()
    assert run("design -o out.csv --plot sheet.svg --force", KAISER)[0] == 0
    assert (tmp_path / "out.csv").read_text() != "mine" and b"<svg" in (tmp_path / "sheet.svg").read_bytes()


def test_binary_data_is_not_printed_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run("design --format npz", KAISER) == (2, "", "rtfilter: npz is not text; give -o FILE\n")


@pytest.mark.parametrize(
    ("line", "filter", "message"),
    [
        ("design --format jsno", KAISER, "did you mean 'json'"),
        ("design --sample-rate 5000", KAISER, "stopband: .* above half the sample rate"),
        ("design --sample-rate fast", KAISER, "sample_rate: expected a frequency"),
        ("design --format csv --explain", KAISER, "go with --format report or json"),
        ("design -o a.svg --plot a.svg", KAISER, "give each its own file"),
        ("design --min-bits --sample-rate 48k", BUTTERWORTH, "tolerances"),
        ("compare", BUTTERWORTH, "filter 1: comparing methods takes tolerances"),
        ("compare --sample-rate 5000", KAISER, "filter 1: stopband: .* above half the sample rate"),
        ("compare", KAISER | {"enabled": False}, "disabled"),
        ("compare", {"method": "window", "band": "hilbert", "passband": 1e-3, "ripple": 0.1}, "no method meets"),
    ],
)
def test_bad_input_is_one_line_on_stderr(run, line, filter, message):
    status, out, err = run(line, filter)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)


def test_compare_tabulates_the_methods_that_can_and_explains_the_rest(run):
    status, out, _ = run("compare", BUTTERWORTH | {"cutoff": 100}, ELLIPTIC)
    orders = {name: int(order) for name, order in re.findall(r"^([A-Z][\w ]+?)  +(\d+) ", out, re.MULTILINE)}
    assert status == 0 and len(orders) == 8
    assert orders["Butterworth"] == signal.buttord(2000, 3000, 1, 60, fs=10000)[0]
    assert orders["Elliptic"] == signal.ellipord(2000, 3000, 1, 60, fs=10000)[0]
    assert orders["Kaiser window"] <= 40
    assert "Filter 1 has no tolerances" in out and "Bessel: " in out


def test_an_export_passes_on_the_warnings_of_an_unstable_and_of_a_loud_filter(run):
    assert (
        "do not play"
        in run("design --format csv", *UNSTABLE.filters, quantization=UNSTABLE.quantization, sample_rate=48000)[2]
    )
    assert "+30.0 dB, so loud input will clip" in run("design --format csv", BUTTERWORTH | {"cutoff": 100}, gain=30)[2]
