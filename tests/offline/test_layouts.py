"""Each channel stays in its loudspeaker."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.formats import run_command
from tests.support.recordings import chunks_of, decode, encode, flat, needs_ffmpeg, probe, wav_bytes

pytestmark = needs_ffmpeg
PCM = bytes.fromhex("0100000000001000800000aa00389b71")
B_FORMAT = bytes.fromhex("010000002107d3118644c8c1ca000000")


def tones(channels):
    """Channel n has 20 (n + 1) Hz, which is low enough for an LFE channel."""
    return 0.3 * np.sin(2 * np.pi * np.arange(12000)[:, None] / 48000 * 20 * np.arange(1, channels + 1))


def tone_numbers(sound):
    return [round(each / 20) for each in abs(np.fft.rfft(sound, 48000, axis=0)).argmax(axis=0)]


def write_masked(channels, mask, guid=PCM):
    Path("in.wav").write_bytes(wav_bytes(tones(channels) * 32768, extension=struct.pack("<HHI", 22, 16, mask) + guid))


@pytest.mark.parametrize(
    ("layout", "channels", "mask", "suffix"),
    [
        *[("7.1", 8, 0x63F, suffix) for suffix in ("ogg", "opus", "flac", "m4a", "aiff", "caf")],
        *[("5.1", 6, 0x3F, suffix) for suffix in ("ogg", "flac", "webm")],
        ("6.1", 7, 0x70F, "ogg"),
        ("3.0", 3, 0x7, "ogg"),
        ("2.1", 3, 0xB, "flac"),
    ],
)
def test_there_and_back(layout, channels, mask, suffix, capsys):
    write_masked(channels, mask)
    assert flat("in.wav", f"out.{suffix}") == flat(f"out.{suffix}", "back.wav") == 0
    assert probe(f"out.{suffix}")["channel_layout"] == layout
    assert chunks_of("back.wav")[b"fmt "][20:24] == struct.pack("<I", mask)
    for sound in (decode(f"out.{suffix}", channels), soundfile.read("back.wav")[0]):
        assert tone_numbers(sound) == list(range(1, channels + 1))
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("channels", "mask", "guid"), [(8, 0xFF, PCM), (4, 0, PCM), (4, 0, B_FORMAT), (1, 0x8, PCM)])
def test_a_wav_keeps_its_mask_and_b_format(channels, mask, guid):
    write_masked(channels, mask, guid)
    assert flat("in.wav", "out.wav") == 0
    assert Path("out.wav").read_bytes() == Path("in.wav").read_bytes()


def test_a_layout_that_the_output_lacks_is_matched_and_said(capsys):
    write_masked(7, 0x13F)  # back speakers, where Vorbis has side speakers
    assert flat("in.wav", "out.ogg") == 0
    assert tone_numbers(decode("out.ogg", 7)) == [1, 2, 3, 4, 7, 5, 6]
    assert "BL becomes SL, BR becomes SR" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["flac", "opus", "au"])
def test_an_output_that_cannot_mark_ambisonics_says_so(suffix, capsys):
    write_masked(4, 0, B_FORMAT)
    assert flat("in.wav", f"out.{suffix}") == 0
    assert "ambisonic" in capsys.readouterr().err and tone_numbers(decode(f"out.{suffix}", 4)) == [1, 2, 3, 4]


def test_a_presets_channel_numbers_are_in_wav_order():
    encode("in.ogg", tones(6), layout="5.1")
    Path("centre.toml").write_text('[[filter]]\nmethod = "gain"\ngain = -60\nchannel = 3\n')
    assert run_command("apply", "centre.toml", "in.ogg", "out.ogg") == 0
    assert (decode("out.ogg", 6).std(axis=0) < 0.01).tolist() == [False, False, True, False, False, False]
