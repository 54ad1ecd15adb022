import io
import sys

import click
import pytest

from rtfilter.cli.console import say, tolerate_any_encoding
from rtfilter.cli.main import main


class ClosedHandle(io.StringIO):
    """What click writes to in a Windows console, once descriptor 2 has been replaced."""

    def write(self, text):
        raise OSError("Windows error: 6")


@pytest.fixture
def windows_console(monkeypatch):
    monkeypatch.setattr(click.utils, "_default_text_stderr", ClosedHandle)
    with pytest.raises(OSError, match="error: 6"):
        click.echo("the way that fails", err=True)


def test_messages_and_errors_avoid_the_handle_that_click_saved(windows_console, capsys):
    say("a notice")
    with pytest.raises(SystemExit, match="2"):
        main(["design", "no-such-preset"])
    assert capsys.readouterr().err.count("rtfilter: ") == 2


def redirected(monkeypatch, encoding):
    file = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file, encoding, write_through=True))
    return file


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [
        ("cp1252", "20 µs, 0.5pi, Omega, z^-1 + z^-2, x² <= 1, Café Dvorák ??"),
        ("ascii", "20 us, 0.5pi, Omega, z^-1 + z^-2, x^2 <= 1, Cafe Dvorak ??"),
    ],
)
def test_what_a_code_page_lacks_is_spelt_out(monkeypatch, encoding, spelt):
    file = redirected(monkeypatch, encoding)
    tolerate_any_encoding()
    print("20 µs, 0.5π, Ω, z⁻¹ + z⁻², x² ≤ 1, Café Dvořák 音\udcff")
    assert file.getvalue().decode(encoding).strip() == spelt


def test_a_worked_design_with_any_name_can_be_redirected_in_cp1252(monkeypatch, tmp_path):
    preset = 'name = "Фильтр π"\n[[filter]]\nmethod = "butterworth"\nband = "lowpass"\norder = 2\ncutoff = 1000'
    (tmp_path / "named.toml").write_text(preset, "utf-8")
    file = redirected(monkeypatch, "cp1252")
    with pytest.raises(SystemExit, match="0"):
        main(["design", str(tmp_path / "named.toml"), "--explain"])
    assert "?????? pi" in file.getvalue().decode("cp1252")
