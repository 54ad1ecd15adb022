import contextlib
import os
import select
import signal
import subprocess
import sys

import pytest

from rtfilter.cli import lab, ui
from rtfilter.cli.main import main
from rtfilter.formats.presets.workspace import load_workspace, workspace_path
from tests.support.waiting import wait_for

TOO_HIGH = '[[filter]]\nmethod = "butterworth"\nband = "lowpass"\ncutoff = "30k"\norder = 2\n'


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(list(arguments))
    return ending.value.code, *capsys.readouterr()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["telefone"], "did you mean 'telephone'"),
        (["telephone", "high.toml"], "high.toml: cutoff: Cutoff 30 kHz is above"),
        (["telephone"] * 10, "9 slots"),
        (["--source", "pnik"], "did you mean 'pink'"),
        (["--source", "sine:30k"], "half the sample rate"),
        (["--block-size", "0"], "block_size"),
        (["lab", "windws"], "did you mean 'windows'"),
        (["--output-device", "none"], "needs a terminal"),
    ],
)
def test_bad_input_is_refused_before_the_screen_opens(arguments, reason, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", None)
    (tmp_path / "high.toml").write_text(TOO_HIGH)
    status, out, err = run(capsys, *arguments)
    assert (status, out) == (2, "") and reason in err and not workspace_path().exists()


def test_lab_without_a_name_lists_them(capsys):
    status, out, _ = run(capsys, "lab")
    assert status == 0 and "limit-cycles" in out and "rtfilter lab NAME" in out


@contextlib.contextmanager
def in_a_terminal():
    """The real command. Yields its process, a way to wait for text on its screen, and a way to type."""
    screen, inside = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "rtfilter", "--output-device", "none"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    process = subprocess.Popen(command, stdin=inside, stdout=inside, stderr=inside, env=environment)
    seen = bytearray()

    def until(condition):
        def look():
            while select.select([screen], [], [], 0)[0]:
                seen.extend(os.read(screen, 1 << 16))
            return condition(seen.decode(errors="replace"))

        wait_for(look, timeout=200)

    try:
        yield process, until, lambda keys: os.write(screen, keys)
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(inside)


def test_an_edit_outlives_a_kill_and_quitting_gives_the_terminal_back():
    with in_a_terminal() as (process, until, press):
        until(lambda text: "Cutoff" in text)
        press(b"\x1b[C")
        until(lambda _: workspace_path().exists() and load_workspace().workspace.slot.spec.cutoff == 1120)
    for end in (lambda: press(b"q"), lambda: process.send_signal(signal.SIGTERM)):
        with in_a_terminal() as (process, until, press):
            until(lambda text: "1.12 kHz" in text and "dropout" in text)
            end()
            until(lambda text: "\x1b[?1049l" in text and process.poll() is not None)
            assert process.returncode == 0


@pytest.mark.parametrize(("module", "arguments"), [(ui, []), (lab, ["lab", "windows"])])
def test_the_ui_starts_12_db_down(module, arguments, capsys, monkeypatch):
    volumes = []
    monkeypatch.setattr(module, "open_ui", lambda audio, *_, **__: volumes.append(audio.volume))
    run(capsys, *arguments)
    assert volumes == [-12]
