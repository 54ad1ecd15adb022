import contextlib
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from tests.support.live import RATE, level_of, noise, read_until, start_command
from tests.support.waiting import wait_for

SILENT = ("--output-device", "none")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def preset(level):
    return f'[[filter]]\nmethod = "coefficients"\nb = [{level}]\n'


def finish(process):
    out, err = process.communicate(timeout=120)
    assert "Traceback" not in err
    return process.returncode, out, err


@contextlib.contextmanager
def playing(*arguments, **options):
    with start_command("play", *arguments, **options) as process:
        try:
            read_until(process, "Playing")
            yield process
        finally:
            process.kill()


def recorded_level(path):
    samples = soundfile.read(path)[0]
    return level_of(samples[-4800:, 0], 1000) if len(samples) > 4800 else 0


def test_play_records_what_it_plays_and_reports_its_counters(jack, tmp_path):
    take = tmp_path / "take.wav"
    options = ("--source", "sine", "--volume", "-6.0206", "--output-device", "system", "--record", take, "--json")
    (tmp_path / "half.toml").write_text(preset(0.5))
    with playing(tmp_path / "half.toml", *options, "--wait") as process:
        wait_for(lambda: recorded_level(take) == pytest.approx(0.0625, rel=1e-3))
        process.send_signal(signal.SIGINT)
        status, out, _ = finish(process)
    counters = json.loads(out)
    assert (status, counters["device"], counters["sample_rate"]) == (0, "system", RATE)
    assert soundfile.info(take).frames == counters["frames"]
    assert isinstance(counters["dropouts"], int)


def test_a_flat_filter_leaves_a_full_scale_recording_as_it_is(tmp_path):
    music, take = np.clip(noise(RATE, 2), -1, 1), tmp_path / "take.wav"
    soundfile.write(tmp_path / "music.wav", music, RATE, "FLOAT")
    (tmp_path / "flat.toml").write_text(preset(1) + preset(2) + "channel = 3\n")
    options = ("--source", tmp_path / "music.wav", "--record", take, "--seconds", 0.5, "--json", *SILENT)
    status, out, err = finish(start_command("play", tmp_path / "flat.toml", *options))
    recorded = soundfile.read(take)[0][960:9600]  # after the fade-in
    assert np.abs(recorded - music[960:9600]).max() < 1e-6
    assert (status, json.loads(out)["clipped"], json.loads(out)["latency"]) == (0, 0, pytest.approx(128 / RATE, 1e-3))
    assert "Filter 2 is skipped" in err


@pytest.mark.parametrize(("flags", "ducks"), [((), True), (("--no-feedback-guard",), False)])
def test_a_howl_is_ducked_unless_the_guard_is_refused(jack, tmp_path, flags, ducks):
    def latest_peak(after):
        wait_for(lambda: soundfile.info(take).frames > after)
        return np.abs(soundfile.read(take, start=after - 4800, stop=after)[0]).max()

    take = tmp_path / "take.wav"
    (tmp_path / "loud.toml").write_text(preset(1.5))
    options = ("--source", "mic", "--add", "hiss@-60", "--output-device", "system", "--record", take, *flags)
    with playing(tmp_path / "loud.toml", *options) as process:
        subprocess.run(["jack_connect", "PortAudio:out_0", "PortAudio:in_0"], check=True)
        start = soundfile.info(take).frames
        assert latest_peak(start + RATE // 3) > 0.9
        assert (latest_peak(start + 2 * RATE) < 10 ** (-12 / 20)) == ducks
        process.terminate()
        assert finish(process)[0] == 0


def test_watch_swaps_on_a_save_and_plays_through_a_broken_one(tmp_path):
    path, take = tmp_path / "edited.toml", tmp_path / "take.wav"
    path.write_text(preset(1))
    with playing(path, "--watch", "--source", "sine", "--record", take, *SILENT) as process:
        path.write_text('[[filter]]\nmethod = "buterworth"')
        assert "did you mean 'butterworth'" in read_until(process, "keeps playing")
        frames = soundfile.info(take).frames
        wait_for(lambda: soundfile.info(take).frames > frames + 9600)
        assert recorded_level(take) == pytest.approx(0.25, rel=1e-3)
        path.unlink()
        path.write_text(preset(0.2))
        wait_for(lambda: recorded_level(take) == pytest.approx(0.05, rel=1e-3))


@pytest.mark.parametrize("fault", ["kill", "freeze"])
def test_a_lost_device_is_exit_status_1(jack, fault):
    with playing("telephone", "--output-device", "system") as process:
        getattr(jack, fault)()
        status, _, err = finish(process)
    assert status == 1
    assert err.splitlines() == [
        "rtfilter: device 'system' is lost or stalled; reconnect it, or use --wait to wait for it"
    ]


def test_wait_outlasts_a_missing_and_a_lost_device(jack):
    jack.stop()
    with start_command("play", "telephone", "--output-device", "system", "--wait") as process:
        try:
            read_until(process, "Waiting for the device")
            jack.start()
            read_until(process, "Playing")
            jack.kill()
            read_until(process, "lost")
            jack.start()
            read_until(process, "again")
        finally:
            process.terminate()
        assert finish(process)[0] == 0


@posix_only
def test_a_recording_survives_a_kill(tmp_path):
    with playing("telephone", "--source", "sine", "--record", tmp_path / "take.wav", *SILENT) as process:
        wait_for(lambda: (tmp_path / "take.wav").stat().st_size > 6 * RATE)
        process.kill()
    assert soundfile.info(tmp_path / "take.wav").duration > 0.8
    assert recorded_level(tmp_path / "take.wav") == pytest.approx(0.25, rel=0.06)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_recording_survives_a_full_disk(tmp_path):
    import resource

    with playing("telephone", "--source", "sine", "--record", tmp_path / "take.wav", *SILENT) as process:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (6 * RATE, 6 * RATE))
        status, _, err = finish(process)
    assert status == 1
    assert err.count("take.wav stopped: File too large") == 1
    assert recorded_level(tmp_path / "take.wav") == pytest.approx(0.25, rel=0.06)


def test_without_portaudio_the_silent_clock_runs_and_names_the_cure(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    status, out, err = finish(start_command("play", "telephone", "--seconds", 0.2, "--json"))
    assert (status, json.loads(out)["device"]) == (0, "none")
    assert json.loads(out)["frames"] > 0
    assert "silent clock" in err
    assert "install" in err
    assert "install" in finish(start_command("devices"))[1]


def test_devices_lists_the_server(jack):
    status, out, err = finish(start_command("devices"))
    assert (status, err) == (0, "")
    assert any(line.split()[1:5] == ["system", "2", "2", "48000"] for line in out.splitlines())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--block-size", "0"], "block_size"),
        (["--sample-rate", "1e7"], "768000"),
        (["--volume", "loud"], "volume"),
        (["--seconds", "nan"], "--seconds"),
        (["--record", "old.wav"], "--force"),
        (["--record", "new.mp3"], "new.wav"),
        (["--record", "old.wav", "--force", "--source", "old.wav"], "is the source"),
        (["--loud"], "--loud"),
    ],
)
def test_bad_options_are_one_line_and_exit_status_2(tmp_path, arguments, words):
    (tmp_path / "old.wav").write_text("precious")
    status, _, err = finish(start_command("play", "telephone", *SILENT, *arguments, cwd=tmp_path))
    assert (status, len(err.splitlines())) == (2, 1)
    assert words in err
    assert (tmp_path / "old.wav").read_text() == "precious"


def test_a_loud_preset_is_warned_of_at_the_start_and_on_a_reload(tmp_path):
    path = tmp_path / "loud.toml"
    path.write_text(preset(100))
    with playing(path, "--watch", "--seconds", 20, *SILENT) as process:
        path.write_text(preset(1000))
        said = read_until(process, "+60.0 dB, so loud input will clip")
    assert "+40.0 dB, so loud input will clip" in said
