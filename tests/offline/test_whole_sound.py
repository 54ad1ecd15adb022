"""All of a compressed recording is read, and written back with no shift."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtfilter.audio.sources.looped_file import looped_blocks
from tests.support.formats import noise
from tests.support.recordings import decode, encode, error_of, flat, needs_ffmpeg, probe, sweep

pytestmark = needs_ffmpeg
VIDEO = ("-f", "lavfi", "-i", "color=s=16x16:d=1:r=5")
CLEAN = ("-b:a", "192k", "-aac_pns", 0, "-c:v", "mpeg4")


def read(name):
    assert flat(name, "out.wav", "--force") == 0
    return soundfile.read("out.wav", always_2d=True)[0]


def test_a_variable_bit_rate_with_no_xing_frame_is_read_to_the_end():
    Path("in.mp3").write_bytes(encode("-", np.append(noise(9600), sweep(2) / 9), "-q:a", 2, "-f", "mp3"))
    np.testing.assert_allclose(read("in.mp3"), decode("in.mp3"), atol=1e-4)


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "opus"])
def test_joined_files_play_with_no_gap(suffix, capsys):
    parts = sweep(0.7), sweep(1.3)
    Path(f"in.{suffix}").write_bytes(b"".join(encode(f"part.{suffix}", each) for each in parts))
    sound = read(f"in.{suffix}")
    assert len(sound) == 96000 and error_of(sound, np.vstack(parts)) < 0.08
    assert "damaged" not in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_parts_of_another_rate_and_channels_are_converted(suffix, capsys):
    first = encode(f"a.{suffix}", sweep(0.5, 32000), rate=32000)
    Path(f"in.{suffix}").write_bytes(first + encode(f"b.{suffix}", sweep(0.5) * [1, -1]))
    sound = read(f"in.{suffix}")
    assert len(sound) == 48000 and error_of(sound, np.vstack([sweep(0.5) * [1, 1], sweep(0.5) * [1, -1]])) < 0.08
    assert "0.00 s (32 kHz, mono) is converted to 48 kHz, stereo" in capsys.readouterr().err


def test_parts_whose_channels_cannot_be_matched_are_refused(capsys):
    Path("in.ogg").write_bytes(encode("a.ogg", noise(9600, 4)) + encode("b.ogg", noise(9600, 2)))
    assert flat("in.ogg", "out.wav") == 2
    assert "2 channels at 0.20 s" in capsys.readouterr().err and not Path("out.wav").exists()


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "opus", "m4a", "flac"])
def test_a_damaged_stretch_is_reported_and_the_rest_keeps_its_time(suffix, capsys):
    original = sweep(4) + noise(192_000, 1, 0.01)
    data = bytearray(encode(f"in.{suffix}", original, *("-page_duration", 200_000) * (suffix[0] == "o")))
    data[len(data) // 2 : len(data) // 2 + 1000] = bytes(1000)
    Path(f"in.{suffix}").write_bytes(data)
    sound = read(f"in.{suffix}")
    assert 1.6 < float(re.search(r"damaged at ([\d.]+)", capsys.readouterr().err)[1]) < 2.2
    assert len(sound) == len(original) and error_of(sound[-48000:], original[-48000:]) < 0.1


@pytest.mark.parametrize(
    ("name", "inputs", "options"),
    [("in.m4a", (), CLEAN), ("in.m4a", (), ("-c:a", "alac")), ("in.webm", (), ()), ("in.mp4", VIDEO, CLEAN)],
)
def test_a_phones_recording_is_read_with_no_delay_or_padding(name, inputs, options, capsys):
    encode(name, sweep(0.75), *options, inputs=inputs)
    sound = read(name)
    assert len(sound) == 36000 and error_of(sound, sweep(0.75)) < 0.08
    assert ("the video" in capsys.readouterr().err) == bool(inputs)
    blocks = looped_blocks(Path(name), 48000)
    played = np.vstack([next(blocks) for _ in range(4)])
    assert error_of(played, np.tile(sweep(0.75), (2, 2))) < 0.08


def test_a_video_is_not_replaced_by_its_sound(capsys):
    video = encode("in.mp4", sweep(0.2), "-c:v", "mpeg4", inputs=VIDEO)
    assert flat("in.mp4", "in.mp4", "--force") == 2
    assert "video would be lost" in capsys.readouterr().err and Path("in.mp4").read_bytes() == video


@pytest.mark.parametrize(("name", "options"), [("in.m4a", ("-movflags", "faststart")), ("in.m4a", ()), ("in.webm", ())])
def test_a_truncated_recording_is_refused(name, options, capsys):
    os.truncate(name, len(encode(name, noise(96000), *options)) // 2)
    assert flat(name, "out.wav") == 2
    assert "truncated" in capsys.readouterr().err and not Path("out.wav").exists()


def test_a_playlist_is_not_followed(capsys):
    encode("other.mp3", sweep(0.2))
    Path("in.m4a").write_text("ffconcat version 1.0\nfile other.mp3\n")
    assert flat("in.m4a", "out.wav") == 2
    assert "not an audio file" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["mp3", "m4a", "opus", "webm", "ogg"])
def test_lossy_output_is_not_shifted_or_lengthened(suffix):
    original = sweep(1.2345) * [1, -0.5]
    soundfile.write("in.wav", original, 48000)
    assert flat("in.wav", f"out.{suffix}") == 0
    decoded = decode(f"out.{suffix}", 2)
    length = probe("out.m4a")["duration_ts"] if suffix == "m4a" else len(decoded)  # FFmpeg plays AAC's padding
    assert length == len(read(f"out.{suffix}")) == len(original) and error_of(decoded, original) < 0.05


def test_raw_aac_is_not_delayed_again():
    encode("in.aac", sweep(0.5))
    assert flat("in.aac", "out.aac") == 0
    before, after = decode("in.aac"), decode("out.aac")
    assert len(before) == len(after) and error_of(after, before) < 0.08


def test_alac_stays_lossless():
    encode("in.m4a", noise(5000, 2), "-c:a", "alac", "-sample_fmt", "s32p")
    assert flat("in.m4a", "out.m4a") == 0
    np.testing.assert_array_equal(decode("out.m4a"), decode("in.m4a"))
