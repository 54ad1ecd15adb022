"""The bit rate and the sample rate of lossy output."""

import os

import pytest
import soundfile

from tests.support.formats import noise
from tests.support.recordings import encode, flat, needs_ffmpeg, probe

pytestmark = needs_ffmpeg


def kilobits(name):
    """For a second of sound. Vorbis has 4 kB of headers, and states the rate that it aimed at."""
    return int(probe(name)["bit_rate"]) / 1000 if name.endswith("ogg") else os.path.getsize(name) / 125


@pytest.mark.parametrize(("suffix", "rate"), [("mp3", 320), ("mp3", 64), ("m4a", 96), ("opus", 48), ("ogg", 160)])
def test_the_bit_rate_stays_near_the_inputs(suffix, rate):
    encode(f"in.{suffix}", noise(48000, 2), "-b:a", f"{rate}k")
    assert flat(f"in.{suffix}", f"out.{suffix}") == 0
    assert kilobits(f"out.{suffix}") == pytest.approx(kilobits(f"in.{suffix}"), rel=0.15)


@pytest.mark.parametrize(("suffix", "transparent"), [("mp3", 320), ("m4a", 256), ("opus", 192), ("ogg", 256)])
def test_lossless_input_gets_a_transparent_rate_unless_told(suffix, transparent, capsys):
    soundfile.write("in.wav", noise(48000, 2), 48000)
    assert flat("in.wav", f"a.{suffix}") == flat("in.wav", f"b.{suffix}", "--bit-rate", "96 kbit/s") == 0
    assert [kilobits(f"a.{suffix}"), kilobits(f"b.{suffix}")] == pytest.approx([transparent, 96], rel=0.2)
    assert capsys.readouterr().err == ""


def test_a_bit_rate_that_the_codec_lacks_is_said(capsys):
    soundfile.write("in.wav", noise(4800), 48000)
    assert flat("in.wav", "out.mp3", "--bit-rate", "500") == 0
    assert probe("out.mp3")["bit_rate"] == "320000" and "gets 320" in capsys.readouterr().err


@pytest.mark.parametrize(("output", "text"), [("out.flac", "192k"), ("out.mp3", "fast"), ("out.mp3", "0")])
def test_a_bit_rate_that_means_nothing_is_refused(output, text, capsys):
    soundfile.write("in.wav", noise(), 48000)
    assert flat("in.wav", output, "--bit-rate", text) == 2
    assert "--bit-rate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("suffix", "rate", "stored"),
    [
        ("opus", 44100, 48000),
        ("mp3", 96000, 48000),
        ("m4a", 192_000, 96000),
        ("ogg", 384_000, 192_000),
        ("ogg", 100, 8000),
    ],
)
def test_a_rate_that_the_codec_lacks_is_resampled(suffix, rate, stored, capsys):
    soundfile.write("in.wav", noise(rate // 5, 2), rate)
    assert flat("in.wav", f"out.{suffix}") == 0
    found = probe(f"out.{suffix}")
    assert int(found["sample_rate"]) == stored and float(found["duration"]) == pytest.approx(0.2, abs=0.05)
    assert "resampled" in capsys.readouterr().err
