"""WAV on a pipe, and headers whose length is wrong."""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtfilter.offline.writers import wav
from tests.support.recordings import FLAT, chunk, chunks_of, flat, wav_bytes

WORDS = np.random.default_rng(0).integers(-30000, 30000, (40_001, 2), np.int16)
APPLY = [sys.executable, "-m", "rtfilter", "apply", "flat.toml"]


@pytest.fixture
def pipe_in(monkeypatch):
    return lambda data: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


def words_in(file):
    return soundfile.read(file, dtype="int16")[0]


@pytest.mark.parametrize("size", [None, 0, 400, 2**17, 10**7, 0x7FFFF000, 0xFFFFFFFF])
def test_a_pipe_is_read_to_its_end_whatever_its_header_says(size, pipe_in, capsysbinary):
    pipe_in(wav_bytes(WORDS, size=size))
    assert flat("-", "-") == 0
    written, said = capsysbinary.readouterr()
    np.testing.assert_array_equal(words_in(io.BytesIO(written)), WORDS)
    assert said == b"" and os.listdir() == ["flat.toml"]


@pytest.mark.parametrize("size", [0, 400])
def test_a_file_whose_header_was_never_finished_is_read_whole(size, capsys):
    Path("in.wav").write_bytes(wav_bytes(WORDS, size=size))
    assert flat("in.wav", "out.wav") == 0
    np.testing.assert_array_equal(words_in("out.wav"), WORDS)
    assert "holds 0.83 s" in capsys.readouterr().err


@pytest.mark.parametrize("junk", [b"\1\2\3" * 9, bytes(9000), b"TAG" + b"x" * 125])
def test_junk_after_a_file_is_not_sound(junk):
    Path("in.wav").write_bytes(wav_bytes(WORDS) + junk)
    assert flat("in.wav", "out.wav") == 0
    np.testing.assert_array_equal(words_in("out.wav"), WORDS)


def test_chunks_after_the_sound_are_never_taken_for_it(pipe_in, capsysbinary):
    Path("in.wav").write_bytes(data := wav_bytes(WORDS, after=chunk(b"note", b"kept")))
    pipe_in(data)
    assert flat("-", "out.wav") == flat("in.wav", "-") == 0
    found, piped = chunks_of("out.wav"), capsysbinary.readouterr().out
    assert (found[b"data"], found[b"note"]) == (WORDS.tobytes(), b"kept")
    assert piped == wav_bytes(WORDS, before=chunk(b"note", b"kept"))


def test_another_format_may_be_piped_in(pipe_in):
    soundfile.write("in.flac", WORDS, 48000)
    pipe_in(Path("in.flac").read_bytes())
    assert flat("-", "out.wav") == 0
    np.testing.assert_array_equal(words_in("out.wav"), WORDS)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (b"", "- out.wav", "standard input is empty"),
        (b"words " * 20, "- out.wav", "standard input is not an audio file"),
        (wav_bytes(WORDS)[:44], "- out.wav", "no audio"),
        (b"", "- folder/", "no name"),
        (b"", "a.wav b.wav -", "one file"),
    ],
    ids=range(5),
)
def test_a_bad_pipe_is_explained(data, arguments, message, pipe_in, capsys):
    pipe_in(data)
    assert flat(*arguments.split()) == 2
    assert message in capsys.readouterr().err and os.listdir() == ["flat.toml"]


def test_a_pipe_takes_constant_memory(pipe_in):
    pipe_in(wav_bytes(WORDS))
    assert flat("-", "warm.wav") == 0  # so that imports are not counted
    pipe_in(wav_bytes(np.tile(WORDS, (100, 1)), size=0))
    tracemalloc.start()
    try:
        assert flat("-", "out.wav") == 0
        assert tracemalloc.get_traced_memory()[1] < 8e6 < os.path.getsize("out.wav") / 2
    finally:
        tracemalloc.stop()


def test_a_pipe_that_outgrows_wav_becomes_rf64(pipe_in, monkeypatch):
    monkeypatch.setattr(wav, "LARGEST_FILE", 100_000)
    pipe_in(wav_bytes(WORDS, size=0))
    assert flat("-", "out.wav") == 0
    assert soundfile.info("out.wav").format == "RF64" and np.array_equal(words_in("out.wav"), WORDS)


@pytest.mark.skipif(os.name != "posix" or not shutil.which("sox"), reason="needs a POSIX shell and SoX")
def test_it_runs_between_two_soxes():
    Path("flat.toml").write_text(FLAT)
    Path("in.raw").write_bytes(WORDS.tobytes())
    source = "cat in.raw | sox -V1 -t s16 -r 48000 -c 2 - -b 24 -t wav -"
    subprocess.run(f"{source} | {shlex.join(APPLY)} - - | sox -V1 -t wav - out.wav", shell=True, check=True)
    np.testing.assert_array_equal(words_in("out.wav"), WORDS)


def test_a_reader_that_closes_early_is_no_traceback():
    Path("flat.toml").write_text(FLAT)
    Path("in.wav").write_bytes(wav_bytes(np.tile(WORDS, (10, 1))))
    with subprocess.Popen([*APPLY, "in.wav", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(4) == b"RIFF"
        process.stdout.close()
        assert len(process.stderr.read().splitlines()) <= (os.name == "nt") and process.wait() == 1


def test_the_padding_after_8_bit_sound_is_no_click(pipe_in):
    soundfile.write("in.wav", np.zeros(101), 8000, "PCM_U8")
    data = Path("in.wav").read_bytes()
    pipe_in(data[:40] + b"\xff" * 4 + data[44:145] + b"\0")
    assert flat("-", "out.wav") == 0
    assert words_in("out.wav").tolist() == [0] * 101
