"""``rtfilter apply``."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtfilter import Preset, Processor, RtfilterError, build, load_preset
from rtfilter.formats.presets.files import save_preset
from rtfilter.offline.encoding import Encoding, choose_encoding
from tests.support.formats import CHAINS, FIR, LOWPASS, PEAK, noise, run_command, scipy_filtered

APPLY = [sys.executable, "-m", "rtfilter", "apply"]
WIRE = Preset([{"method": "coefficients", "b": [1]}])
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, limits and pseudo-terminals")


def applied(preset, samples, *options, source="in.wav", output="out.wav", subtype="DOUBLE", rate=48000):
    save_preset(preset, "preset.toml", force=True)
    soundfile.write(source, samples, rate, subtype)
    assert run_command("apply", "preset.toml", source, output, "--force", *options) == 0
    return soundfile.read(output)[0]


def test_samples_that_are_not_numbers_become_silence_and_are_counted(capsys):
    assert applied(WIRE, [0.5, np.nan, -np.inf, 0.25]).tolist() == [0.5, 0, 0, 0.25]
    assert "NaN or infinity in 2 of its samples" in capsys.readouterr().err


def tones(frames):
    return 0.4 * np.sin(np.arange(frames)[:, None] * [0.05, 0.11])


@pytest.mark.parametrize(
    ("suffix", "subtype", "bits", "channels"),
    [
        ("wav", "PCM_U8", 8, 1),
        ("wav", "PCM_16", 16, 2),
        ("wav", "PCM_24", 24, 5),
        ("wav", "PCM_32", 32, 2),
        ("flac", "PCM_24", 24, 2),
        ("aiff", "PCM_16", 16, 2),
        ("wav", "FLOAT", None, 2),
    ],
)
def test_the_output_is_the_processors_in_the_inputs_format(suffix, subtype, bits, channels, capsys):
    names = {"source": f"in.{suffix}", "output": f"out.{suffix}"}
    output = applied(CHAINS["mixed"], noise(70_001, channels), subtype=subtype, rate=44100, **names)
    expected = Processor(build(CHAINS["mixed"], 44100), channels).process(soundfile.read(names["source"])[0])
    rounded = np.round(expected * 2.0 ** (bits - 1)) / 2.0 ** (bits - 1) if bits else expected.astype(np.float32)
    np.testing.assert_array_equal(output, rounded)
    info = soundfile.info(names["output"])
    assert (info.samplerate, info.subtype, *capsys.readouterr()) == (44100, subtype, "", "")


@pytest.mark.parametrize(("container", "endian"), [("WAVEX", None), ("RF64", None), ("WAV", "BIG")])
def test_every_kind_of_24_bit_wav_passes_unchanged(container, endian):
    samples = np.array([-(2**23), 2**23 - 1, -1, 0, 0x123456]) / 2**23
    save_preset(WIRE, "wire.toml")
    with soundfile.SoundFile("in.wav", "w", 48000, 1, "PCM_24", endian, container) as file:
        file.write(samples)
        file.comment = "stored after the samples"
    assert run_command("apply", "wire.toml", "in.wav", "out.wav") == 0
    np.testing.assert_array_equal(soundfile.read("out.wav")[0], samples)
    assert soundfile.info("out.wav").format == container


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_lossy_files_are_read_exactly_and_written(suffix):
    output = applied(WIRE, tones(150_000), "--sample-format", "float", source=f"in.{suffix}", subtype=None)
    np.testing.assert_allclose(output, soundfile.read(f"in.{suffix}")[0], atol=1e-5)  # two float32 decoders
    assert run_command("apply", "preset.toml", f"in.{suffix}", f"out.{suffix}") == 0
    assert np.std(soundfile.read(f"out.{suffix}")[0] - output) < 0.02


def test_a_format_that_cannot_hold_the_samples_says_so_and_tags_are_kept(capsys):
    with soundfile.SoundFile("in.wav", "w", 48000, 1, "FLOAT") as file:
        file.title = "Take 1"
        file.write(noise())
    assert run_command("apply", "rumble", "in.wav", "out.flac") == 0
    with soundfile.SoundFile("out.flac") as file:
        assert (file.subtype, file.title) == ("PCM_24", "Take 1")
    assert "written as 24-bit" in capsys.readouterr().err


def test_clipping_is_counted_and_the_gain_named_avoids_it(capsys):
    samples = np.array([0.25, 0.75, -0.75, -0.5, 0.5, 0.0])
    double = Preset([{"method": "coefficients", "b": [2]}])
    output = applied(double, samples, subtype="PCM_16")
    np.testing.assert_array_equal(output * 32768, [16384, 32767, -32768, -32768, 32767, 0])
    count, gain = re.search(r"(\d+) samples clipped.*gain of (\S+) dB", capsys.readouterr().err).groups()
    assert (count, gain) == ("3", "-3.6")
    assert abs(applied(double, samples, "--gain", gain, subtype="PCM_16")).max() > 0.99
    assert capsys.readouterr().err == ""


def test_a_loud_preset_on_a_quiet_file_is_not_said_to_clip(capsys):
    assert applied(WIRE.replace(gain=40), [0.001]) == pytest.approx([0.1])
    assert capsys.readouterr().err == ""


def test_a_float_file_is_not_clipped(capsys):
    assert applied(WIRE.replace(gain=6), [0.9, -0.9], subtype="FLOAT").max() == pytest.approx(1.7957, abs=1e-4)
    assert "+5.08 dBFS" in capsys.readouterr().err


def test_the_tail_is_the_whole_convolution():
    chain, samples = build(Preset([FIR])), noise(500)
    np.testing.assert_allclose(
        applied(chain.preset, samples, "--tail"), np.convolve(samples, chain.filters[0].taps), atol=1e-12
    )


def test_the_tail_of_an_iir_filter_rings_out():
    output = applied(Preset([{**PEAK, "q": 30}]), noise(500), "--tail")
    expected = scipy_filtered(build(load_preset("preset.toml")), np.pad(noise(500), (0, 50_000)))
    np.testing.assert_allclose(output, expected[: len(output)], atol=1e-12)
    assert abs(expected[len(output) :]).max() < 1e-7 and len(output) < 20_000


@pytest.mark.parametrize("frames", [5, 500])
def test_a_linear_phase_delay_is_removed(frames, capsys):
    expected = np.convolve(noise(frames), build(Preset([FIR])).filters[0].taps)
    np.testing.assert_allclose(applied(Preset([FIR]), noise(frames), "--remove-delay"), expected[15:-15], atol=1e-12)
    np.testing.assert_allclose(
        applied(Preset([FIR]), noise(frames), "--remove-delay", "--tail"), expected[15:], atol=1e-12
    )
    assert capsys.readouterr().err == ""
    applied(Preset([LOWPASS]), noise(), "--remove-delay")
    assert "linear phase" in capsys.readouterr().err


def test_rate_channels_and_sample_format_change_when_told():
    output = applied(WIRE, tones(96_000), "--sample-rate", "16k", "--channels", "1", "--sample-format", "24")
    info = soundfile.info("out.wav")
    assert (info.samplerate, info.channels, info.subtype, info.frames) == (16000, 1, "PCM_24", 32_000)
    np.testing.assert_allclose(output[500:-500], tones(96_000).mean(axis=1)[::3][500:-500], atol=1e-5)


def test_coefficients_for_another_rate_and_overflows_are_reported(capsys):
    applied(WIRE.replace(sample_rate=44100, quantization={"signal_bits": 8}), [0.5, 2.0])
    report = capsys.readouterr().err
    assert "44.1 kHz" in report and "overflowed" in report


def test_the_input_is_replaced_only_by_force(capsys):
    soundfile.write("in.wav", noise(), 48000, "DOUBLE")
    assert run_command("apply", "hiss", "in.wav", "in.wav") == 2
    assert "--force" in capsys.readouterr().err
    assert run_command("apply", "hiss", "in.wav", "in.wav", "--force") == 0
    np.testing.assert_allclose(
        soundfile.read("in.wav")[0], scipy_filtered(build(load_preset("hiss")), noise()), atol=1e-12
    )


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "ogg", "mp3", "w64"])
def test_a_truncated_file_is_noticed(tmp_path, suffix, capfd):
    source = tmp_path / f"in.{suffix}"
    soundfile.write(source, noise(48000, 2), 48000)
    os.truncate(source, source.stat().st_size * 2 // 3)
    assert run_command("apply", "hiss", source, "out.wav") == 2
    [line] = capfd.readouterr().err.splitlines()
    assert "truncated" in line and list(tmp_path.iterdir()) == [source]


def test_a_wav_from_a_pipe_is_not_taken_for_truncated(tmp_path):
    soundfile.write("in.wav", noise(), 48000)
    data = (tmp_path / "in.wav").read_bytes()
    (tmp_path / "in.wav").write_bytes(data[:4] + b"\xff" * 4 + data[8:40] + b"\xff" * 4 + data[44:])
    assert run_command("apply", "hiss", "in.wav", "out.wav") == 0
    assert soundfile.info("out.wav").frames == 2000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hiss empty.wav out.wav", "empty"),
        ("hiss text.wav out.wav", "not an audio file"),
        ("text.wav slow.wav out.wav", "rtfilter import"),
        ("hiss missing.wav out.wav", "missing.wav"),
        ("hiss in.wav", "an input and an output"),
        ("hiss slow.wav out.wav", "slow.wav (8 kHz): filter 1"),
        ("rumble slow.wav out.xyz", "no audio format"),
        ("rumble slow.wav out.flac --sample-format float", "no sample format"),
        ("rumble slow.wav out.mp3 --sample-rate 96k", "cannot hold"),
        ("rumble slow.wav out.xi --channels 1", "8000 Hz"),
        ("rumble slow.wav out.svx --channels 1 --sample-rate 96k", "96000 Hz"),
        ("rumble slow.wav out.sd2", "not written whole"),
        ("rumble slow.wav out.sds --channels 1", "not written whole"),
        ("rumble slow.wav out.wav --channels 3", "mixed to 1"),
        ("rumble slow.wav text.wav empty.wav --force", "must be a folder"),
        ("rumble slow.wav other/SLOW.wav out", "would both become"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(tmp_path, arguments, message, capsys):
    soundfile.write("slow.wav", noise(100, 2), 8000)
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("words " * 20)
    assert run_command("apply", *arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["empty.wav", "slow.wav", "text.wav"]


def test_many_files_go_to_a_folder_and_a_bad_one_stops_no_other(tmp_path, capsys):
    rates = {"a.wav": 44100, "b.aiff": 48000, "c.wav": 96000}
    for name, rate in rates.items():
        soundfile.write(name, noise(seed=rate), rate, "DOUBLE")
    (tmp_path / "bad.wav").write_text("not audio")
    assert run_command("apply", "hiss", "bad.wav", *rates, "a.wav", "new/folder") == 2
    assert "3 of 4" in capsys.readouterr().err and sorted(os.listdir("new/folder")) == list(rates)
    for name, rate in rates.items():
        expected = scipy_filtered(build(load_preset("hiss"), rate), noise(seed=rate))
        np.testing.assert_allclose(soundfile.read(f"new/folder/{name}")[0], expected, atol=1e-12)


def test_memory_does_not_grow_with_the_length():
    applied(WIRE, noise())  # so that imports are not counted
    soundfile.write("long.wav", np.zeros((5_000_000, 2), np.int16), 48000)
    tracemalloc.start()
    try:
        assert run_command("apply", "hiss", "long.wav", "long-out.wav") == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30e6  # the samples are 80 MB as floats


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupted_run_leaves_no_file(tmp_path, name):
    # Minutes of work: a tail of a minute at the highest rate, in 32 channels, through a long filter.
    save_preset(Preset([{**PEAK, "cutoff": 1, "q": 100}, *[{**FIR, "taps": 255}] * 8]), "slow.toml")
    soundfile.write("in.wav", noise(100, 32), 768_000, "PCM_U8")
    with subprocess.Popen(
        [*APPLY, "slow.toml", "in.wav", "out.wav", "--tail"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background test run inherits SIG_IGN
    ) as process:
        while len(os.listdir()) == 2 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
        assert (process.stderr.read().strip(), process.wait()) == ("rtfilter: interrupted", 130)
    assert sorted(os.listdir()) == ["in.wav", "slow.toml"]


@posix_only
@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "mp3", "m4a", "opus"])
def test_a_full_disk_leaves_the_old_file(tmp_path, suffix, capsys):
    import resource

    applied(WIRE, noise(100_000, 2), subtype="PCM_24")
    (tmp_path / f"old.{suffix}").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        status = run_command("apply", "preset.toml", "in.wav", f"old.{suffix}", "--force")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1 and "cannot be written: File too large" in capsys.readouterr().err
    assert (tmp_path / f"old.{suffix}").read_text() == "old" and len(os.listdir()) == 4


@posix_only
def test_a_disk_that_fills_in_the_last_bytes_of_an_mp3_is_noticed(tmp_path):
    import resource

    applied(WIRE, noise(20_000), output="whole.mp3")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("whole.mp3") - 10, limits[1]))
    try:
        status = run_command("apply", "preset.toml", "in.wav", "cut.mp3")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1 and not (tmp_path / "cut.mp3").exists()


@posix_only
def test_a_terminal_gets_a_progress_bar():
    soundfile.write("in.wav", noise(), 48000)
    ours, theirs = os.openpty()
    with subprocess.Popen([*APPLY, "hiss", "in.wav", "out.wav"], stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:  # Linux ends it with an error
            while chunk := terminal.read(4096):
                screen += chunk
    assert b"Filtering" in screen and b"100%" in screen


def test_a_float_file_never_holds_infinity():
    assert applied(WIRE.replace(gain=100), [1e38], subtype="FLOAT") == [np.finfo(np.float32).max]


def test_past_4_gb_a_wav_becomes_rf64_and_an_aiff_is_refused():
    source, given = Path("in.flac"), Encoding("FLAC", "PCM_16")
    assert choose_encoding(source, given, Path("out.wav"), None, 2**30) == ("WAV", "PCM_16")
    assert choose_encoding(source, given, Path("out.wav"), None, 2**31) == ("RF64", "PCM_16")
    with pytest.raises(RtfilterError, match="4 GB"):
        choose_encoding(source, given, Path("out.aiff"), None, 2**31)


def test_a_file_that_the_disk_cut_short_does_not_replace_the_old_one(tmp_path, monkeypatch, capsys):
    soundfile.write("in.wav", noise(), 48000)
    (tmp_path / "old.aiff").write_text("old")
    close = soundfile.SoundFile.close

    def close_and_lose_the_end(file):
        written = not file.closed and file.mode == "w"
        close(file)
        if written:
            os.truncate(file.name, 1000)

    monkeypatch.setattr(soundfile.SoundFile, "close", close_and_lose_the_end)
    assert run_command("apply", "hiss", "in.wav", "old.aiff", "--force") == 1
    assert "lost part of the file" in capsys.readouterr().err and (tmp_path / "old.aiff").read_text() == "old"
