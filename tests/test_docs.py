"""Runs every example in the README and the manual, page by page, in an empty folder with no audio device."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtfilter import build, load_preset

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
NO_DEVICES = "raise OSError('PortAudio library not found')"


def run_line(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        assert re.search(rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
    elif program == "pip":  # tests/test_wheel.py builds the package
        assert arguments[0] == "install"
    else:
        done = subprocess.run(line, shell=True, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        # The UI checks all that it is given, and only then finds that there is no terminal.
        needs_terminal = "the UI needs a terminal" in done.stderr
        found_no_devices = arguments[:1] == ["check"] and done.returncode == 1 and "PortAudio" in done.stdout
        assert done.returncode == 0 or needs_terminal or found_no_devices, f"{line}: {done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text, script = page.read_text("utf-8"), ""
    missing = [tool for tool, sign in (("sox", "\nsox "), ("gcc", "```c\n")) if sign in text and not shutil.which(tool)]
    if missing and os.environ.get("CI") != "true":
        pytest.skip(f"needs {missing[0]}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "sounddevice.py").write_text(NO_DEVICES)
    soundfile.write("speech.wav", np.random.default_rng(0).normal(0, 0.1, (96000, 2)), 48000)
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == text.count("```")
    for language, title, body in blocks:
        if title or language == "toml":
            path = Path(title or "untitled.toml")
            path.write_text(body, "utf-8")
            if not title or "\n[[filter]]" in f"\n{body}":
                build(load_preset(path))
        elif language == "python":
            script += body
        elif language == "c":
            subprocess.run(["gcc", "-Wall", "-Werror", "-I.", "-xc", "-c", "-"], input=body, text=True, check=True)
        elif language == "sh":
            for line in filter(None, body.replace("\\\n", "").splitlines()):
                run_line(line)
        else:
            assert language == "text", f"nothing runs a {language} block"
    subprocess.run([sys.executable, "-c", script], check=True)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_message_under_troubleshooting_is_one_that_the_product_has():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "rtfilter").rglob("*.py"))
    messages = re.findall(r"^\| `([^`]+)` \|", (ROOT / "docs" / "troubleshooting.md").read_text("utf-8"), re.MULTILINE)
    assert len(messages) > 20
    assert [message for message in messages if message not in source] == []
