import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtfilter.cli.main import main
from tests.support import room
from tests.support.room import recorded, room_response, simulated_capture, smoothed_levels


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)


def run(*arguments):
    with pytest.raises(SystemExit) as end:
        main(list(arguments))
    return end.value.code


def microphone(monkeypatch, hear):
    capture = simulated_capture(hear)
    monkeypatch.setattr("rtfilter.audio.measuring.play_and_capture", capture)
    return capture.played


def test_a_noisy_room_wired_into_jack_is_measured_within_half_a_decibel(jack):
    jack.stop()
    jack.start(period=2048)
    response = room_response()
    np.save("response.npy", np.pad(response, (9000, 0)))
    command = [sys.executable, "-P", Path(room.__file__).with_name("jack_room.py"), "response.npy", "peak.txt"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as simulation:
        try:
            simulation.stdout.readline()
            assert run("measure", "-o", "room.csv", "--impulse", "room.wav", "--output-device", "system") == 0
            simulation.wait(60)
        finally:
            simulation.kill()
    assert Path("room.csv").read_text().startswith("frequency,level\n20.00,")
    hertz, levels = np.loadtxt("room.csv", delimiter=",", skiprows=1).T
    impulse_response, rate = soundfile.read("room.wav")
    band, expected = (hertz >= 50) & (hertz <= 15000), smoothed_levels(response, hertz, 48000)
    assert hertz[-1] == 20000 and np.abs(levels - expected)[band].max() < 0.5
    assert np.abs(smoothed_levels(impulse_response, hertz, rate) - expected)[band].max() < 0.5
    assert 20 * np.log10(float(Path("peak.txt").read_text())) == pytest.approx(-18, abs=0.1)


def test_no_volume_makes_the_sweep_loud_and_the_curve_can_be_corrected(monkeypatch):
    played = microphone(monkeypatch, lambda sweep: recorded(sweep, room_response(16000), 16000))
    assert run("measure", "-o", "room.csv", "--volume", "40") == 0
    assert np.abs(played[0]).max() <= 10 ** (-9 / 20)
    assert run("import", "room.csv", "--correct", "-o", "correction.toml") == 0


def test_a_silent_microphone_leaves_no_file_and_the_old_one_whole(monkeypatch, capsys):
    microphone(monkeypatch, np.zeros_like)
    Path("room.csv").write_text("old")
    assert run("measure", "-o", "room.csv", "--impulse", "room.wav", "--force") == 2
    assert "is silent" in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o old.wav", "already exists"),
        ("-o new.csv --impulse old.wav", "already exists"),
        ("-o new.wav --impulse ./new.wav", "cannot hold both"),
        ("-o new.csv --impulse new.mp3", "name it new.wav"),
        ("-o nowhere/new.csv", "does not exist"),
        ("-o new.csv --input-device none", "needs a microphone"),
        ("-o new.csv --output-device none", "needs a loudspeaker"),
    ],
)
def test_bad_arguments_are_refused_before_any_sound(monkeypatch, capsys, arguments, words):
    played = microphone(monkeypatch, np.zeros_like)
    Path("old.wav").touch()
    assert run("measure", *arguments.split()) == 2 and words in capsys.readouterr().err and not played
