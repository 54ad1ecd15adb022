"""``rtfilter import`` and ``rtfilter presets``."""

import subprocess
import sys
import tomllib

import pytest

from rtfilter import load_preset
from tests.support.formats import run_command


@pytest.fixture
def equalizer(tmp_path):
    (tmp_path / "eq.txt").write_text("Preamp: -6 dB\nFilter 1: ON PK Fc 105 Hz Gain 3 dB Q 0.7\nCopy: L=R\n")
    return tmp_path / "eq.txt"


def test_import_writes_a_readable_preset_and_reports_what_it_left_out(equalizer, tmp_path, capsys):
    assert run_command("import", equalizer, "-o", tmp_path / "eq.toml") == 0
    table = tomllib.loads((tmp_path / "eq.toml").read_text())
    assert (table["format"], table["gain"]) == (1, -6)
    assert table["filter"] == [{"method": "biquad", "band": "peak", "cutoff": 105, "q": 0.7, "gain": 3}]
    assert "Copy: L=R" in capsys.readouterr().err
    assert run_command("import", equalizer, "-o", tmp_path / "eq.toml") == 2
    assert run_command("import", equalizer, "-o", tmp_path / "eq.toml", "--force") == 0


def test_import_prints_the_preset_without_an_output(equalizer, capsys):
    assert run_command("import", equalizer, "--sample-rate", "44.1k") == 0
    assert tomllib.loads(capsys.readouterr().out)["sample_rate"] == 44100


def test_a_bare_name_is_saved_among_the_users_presets_and_listed(equalizer, capsys):
    assert run_command("import", equalizer, "-o", "headphones") == 0
    assert load_preset("headphones").gain == -6
    assert run_command("presets") == 0
    builtin, own = capsys.readouterr().out.split("Built in:")[1].split("Yours")
    assert "telephone" in builtin and "headphones" in own


def test_a_failed_import_writes_nothing(tmp_path, capsys):
    assert run_command("import", tmp_path / "missing.csv", "-o", tmp_path / "x.toml") == 2
    assert "no such file" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_as_names_the_layout(tmp_path, capsys):
    (tmp_path / "five.txt").write_text("0.25, 0.5, 0.25, 0.6, -0.125")
    assert run_command("import", tmp_path / "five.txt") == 2
    assert "--as cmsis" in capsys.readouterr().err
    assert run_command("import", tmp_path / "five.txt", "--as", "CMSIS") == 0
    assert tomllib.loads(capsys.readouterr().out)["filter"][0]["sos"] == [[0.25, 0.5, 0.25, 1, -0.6, 0.125]]
    assert run_command("import", tmp_path / "five.txt", "--as", "tap") == 2
    assert "--as: 'tap' is not known; did you mean 'taps'" in capsys.readouterr().err


def test_correct_takes_only_a_measurement(equalizer, tmp_path, capsys):
    (tmp_path / "room.csv").write_text("frequency,level\n20,70\n80,70\n100,78\n125,70\n20000,70\n")
    assert run_command("import", tmp_path / "room.csv", "--correct") == 0
    assert min(level for _, level in tomllib.loads(capsys.readouterr().out)["filter"][0]["points"]) < -6
    assert run_command("import", equalizer, "--correct") == 2
    assert "needs a measurement" in capsys.readouterr().err


def test_listing_presets_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "rtfilter", "presets"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "tomllib" in ran.stderr and "numpy" not in ran.stderr and "hum-50" in ran.stdout
