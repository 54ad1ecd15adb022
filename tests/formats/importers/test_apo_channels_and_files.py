"""Equalizer APO's channels, curves and delays, and the files that it includes or refers to."""

import os

import numpy as np
import pytest
import soundfile

from rtfilter import Processor, RtfilterError, build
from tests.support.formats import import_text, levels

CUT = "Filter: ON PK Fc 100 Hz Gain -7 dB Q 3\n"


def impulse_through(preset, channels=2, frames=8):
    return Processor(build(preset, 48000), channels).process(np.eye(frames, 1).repeat(channels, 1)).T


def test_each_channel_has_its_own_filters_and_preamp(tmp_path):
    text = f"Channel: L\nPreamp: -3 dB\n{CUT}Channel: R\nPreamp: -1 dB\nFilter: ON PK Fc 1000 Hz Gain -4 dB Q 2\n"
    preset, notes = import_text(tmp_path, text)
    np.testing.assert_allclose(levels(preset, [100, 1000, 8000], 0), [-10, -3.01, -3], atol=0.01)
    np.testing.assert_allclose(levels(preset, [100, 1000, 8000], 1), [-1.01, -5, -1.01], atol=0.01)
    assert not notes


def test_channels_by_name_and_number(tmp_path):
    preset = import_text(tmp_path, "Channel: C SUB\nDelay: 2 samples\nChannel: 2, 4\nDelay: 0,0625 ms").preset
    assert impulse_through(preset, 5).argmax(axis=1).tolist() == [0, 3, 2, 5, 0]


def test_two_graphic_equalizers_of_31_bands_fit_with_their_preamps(tmp_path):
    sides = [[f"Filter: ON PK Fc {100 * n} Hz Gain {gain * (n > 1)} dB Q 4" for n in range(1, 33)] for gain in (1, -1)]
    text = "\n".join(["Channel: L", "Preamp: -1 dB", *sides[0], "Channel: R", "Preamp: -2 dB", *sides[1]])
    assert len(import_text(tmp_path, text).preset.filters) == 64


@pytest.mark.parametrize("line", ["25 -1; 100 -3.0; 400 -6; 1000 -5", "1000 -5; 25 -1; 100 -3,0; 400 -6;"])
def test_graphic_eq_is_a_curve_in_log_frequency(tmp_path, line):
    preset = import_text(tmp_path, f"GraphicEQ: {line}").preset
    np.testing.assert_allclose(levels(preset, [100, 200, 1000, 9000]), [-3, -4.5, -5, -5], atol=0.25)


def test_a_peak_above_half_the_rate_is_skipped(tmp_path):
    text = f"{CUT}Filter: ON PK Fc 16000 Hz Gain -1.5 dB BW Oct 1"
    preset = import_text(tmp_path, text, sample_rate=22050).preset
    np.testing.assert_allclose(levels(preset, [100, 10000], sample_rate=22050), [-7, 0], atol=0.01)


def test_an_include_is_relative_to_its_file_and_keeps_its_channels_to_itself(tmp_path):
    (tmp_path / "Sub").mkdir()
    (tmp_path / "Sub" / "My EQ.txt").write_text(
        "Preamp: -3 dB\nInclude: deeper.txt\nChannel: R\nPreamp: -1 dB", "utf-16"
    )
    (tmp_path / "Sub" / "deeper.txt").write_text(CUT)
    (tmp_path / "empty.txt").touch()
    preset = import_text(tmp_path, "Channel: L\nInclude: Sub\\my eq.txt\nInclude: empty.txt\nPreamp: -2 dB").preset
    assert (levels(preset, [100], 0).round(3), levels(preset, [100], 1).round(3)) == (-12, -1)


def test_a_path_from_another_machine_finds_the_file_beside_this_one(tmp_path):
    (tmp_path / "part.txt").write_text(CUT)
    preset, [note] = import_text(tmp_path, r"Include: Q:\EqualizerAPO\config\part.txt")
    assert preset.filters[0].gain == -7 and "beside" in note


def test_convolution_deals_the_channels_of_its_file_to_those_selected(tmp_path):
    soundfile.write(tmp_path / "room.wav", [[0.5, 0], [0.25, 0.125]], 48000, "FLOAT")
    both = impulse_through(import_text(tmp_path, "Convolution: room.wav").preset, frames=2)
    right = impulse_through(import_text(tmp_path, "Channel: R\nConvolution: room.wav").preset, frames=2)
    assert (both.tolist(), right.tolist()) == ([[0.5, 0.25], [0, 0.125]], [[1, 0], [0.5, 0.25]])


@pytest.mark.parametrize("command", ["Include", "Convolution"])
@pytest.mark.parametrize(
    "name",
    ["https://localhost/part.txt", r"\\localhost\share\part.txt", "//localhost/share/part.txt", "NUL", "com1.txt"],
)
def test_only_a_local_disk_is_read(tmp_path, command, name):
    (tmp_path / "part.txt").write_text(CUT)
    with pytest.raises(RtfilterError, match=r"line 2: .*not a file on a local disk"):
        import_text(tmp_path, f"{CUT}{command}: {name}")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("command", ["Include", "Convolution"])
@pytest.mark.parametrize("name", ["pipe", "link", "."])
def test_a_pipe_or_a_folder_is_not_opened(tmp_path, command, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("pipe")
    with pytest.raises(RtfilterError, match="a folder, a device or a pipe"):
        import_text(tmp_path, f"{command}: {name}")


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("Include: filter.txt", "'filter.txt' includes itself"),
        ("Include: gone.txt", "'gone.txt' is not found"),
        ("Include: {next}.txt", "limit of 8 deep"),
        ("Include: 12.txt\n" * 101, "limit of 100"),
        ("\n" * 100_001, "limit of 100000 lines"),
        ("\nFilter: ON PK Fc 100 Hz", "line 1: 1.txt, line 2: .*needs Gain"),
    ],
    ids=range(6),
)
def test_includes_have_limits(tmp_path, part, message):
    for number in range(1, 12):
        (tmp_path / f"{number}.txt").write_text(part.format(next=number + 1))
    (tmp_path / "12.txt").write_text("Preamp: 0 dB")
    with pytest.raises(RtfilterError, match=message):
        import_text(tmp_path, "Include: 1.txt")
