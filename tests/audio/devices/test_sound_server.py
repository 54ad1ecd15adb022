import contextlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from rtfilter import RtfilterError
from rtfilter.audio.devices.pactl import listed, pactl, server_info
from rtfilter.audio.devices.selection import Device
from rtfilter.audio.devices.sound_server import SystemCapture, check_system_source, default_output, hears_own_output
from tests.support.live import level_of, start_command, tone
from tests.support.waiting import wait_for

PLUG_IN, CARD = Device(0, "pulse", "ALSA", 32, 32, 44100), Device(1, "USB Audio (hw:1,0)", "ALSA", 2, 2, 48000)


@pytest.fixture
def play(pulse):
    """Starts another program, which plays a file of 32-bit stereo floats. There is a second output, "hdmi"."""
    pactl("load-module", "module-null-sink", "sink_name=hdmi", "norewinds=1")
    programs = []

    def start(name, *options, file="/dev/zero"):
        settings = ["--raw", "--format=float32le", "--rate=48000", "--latency-msec=300", f"--stream-name={name}"]
        programs.append(subprocess.Popen(["pacat", *settings, *options, file], stderr=subprocess.DEVNULL))
        wait_for(lambda: name in routing())

    yield start
    for program in programs:
        program.kill()
        program.wait()


def routing():
    """The outputs, the default one, and where each stream plays."""
    streams, sinks = listed("sink-inputs"), {sink["index"]: sink["Name"] for sink in listed("sinks")}
    places = {stream["media.name"]: sinks.get(stream["Sink"]) for stream in streams}
    return places | {"outputs": sorted(sinks.values()), "default": server_info()["Default Sink"]}


@contextlib.contextmanager
def captured():
    with contextlib.closing(SystemCapture()) as capture:
        with capture.opening():
            pass
        yield capture


def test_only_the_outputs_own_monitor_is_a_loop(play):
    assert hears_own_output(PLUG_IN, PLUG_IN) and not hears_own_output(CARD, PLUG_IN) and default_output() == "null"
    pactl("set-default-source", "hdmi.monitor")
    assert not hears_own_output(PLUG_IN, PLUG_IN)
    pactl("set-default-sink", "hdmi")
    assert hears_own_output(PLUG_IN, PLUG_IN) and default_output() == "hdmi"


def test_without_pactl_nothing_is_known_and_the_capture_names_the_package(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not hears_own_output(PLUG_IN, PLUG_IN) and default_output() is None
    with pytest.raises(RtfilterError, match="pulseaudio-utils" if sys.platform == "linux" else "loopback"), captured():
        pass


@pytest.mark.parametrize(("platform", "device"), [("darwin", "BlackHole"), ("win32", "VB-CABLE")])
def test_other_platforms_are_told_of_a_loopback_device(monkeypatch, platform, device):
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(RtfilterError, match=f"loopback device such as {device}.*--source line"):
        check_system_source()


def test_every_program_is_diverted_and_then_goes_back_to_its_own_output(play):
    play("music")
    play("film", "--device=hdmi")
    pactl("load-module", "module-remap-sink", "sink_name=virtual", "master=hdmi")
    before = routing()
    with captured():
        play("call", "--device=hdmi")
        diverted = dict.fromkeys(("music", "film", "call", "default"), "rtfilter")
        wait_for(lambda: routing() == before | diverted | {"outputs": ["hdmi", "null", "rtfilter", "virtual"]})
        with pytest.raises(RtfilterError, match="another rtfilter"), captured():
            pass
        assert routing()["default"] == "rtfilter" and "PULSE_SOURCE" not in os.environ
    assert routing() == before | {"call": "hdmi"}


def test_an_output_chosen_meanwhile_is_played_to_and_stays_the_default(play):
    def played_to():
        with capture.opening():
            return os.environ["PULSE_SINK"]

    play("music")
    with captured() as capture:
        pactl("set-default-sink", "hdmi")
        wait_for(lambda: played_to() == "hdmi")
        assert routing()["music"] == "rtfilter"
    assert routing() == {"music": "hdmi", "default": "hdmi", "outputs": ["hdmi", "null"]}


def test_a_virtual_output_that_was_left_behind_is_replaced(pulse):
    pactl("load-module", "module-null-sink", "sink_name=rtfilter")
    pactl("set-default-sink", "rtfilter")
    with captured():
        assert routing()["outputs"] == ["null", "rtfilter"]
    assert routing() == {"default": "null", "outputs": ["null"]}


def test_with_no_real_output_left_the_virtual_one_is_muted_against_the_loop(pulse):
    with captured() as capture:
        pactl("unload-module", listed("sinks")[0]["Owner Module"])
        wait_for(lambda: listed("sinks")[0]["Mute"] == "yes")
        pulse.stop()
        wait_for(lambda: not capture.active)


def test_a_playing_program_is_heard_through_the_filter_once_in_stereo_and_freed_by_a_kill(play, tmp_path):
    def heard():
        """The level of each tone on each side of the real output, over a tenth of a second."""
        samples = np.frombuffer(ear.stdout.read(4800 * 8), np.float32).reshape(-1, 2)
        return np.array([[level_of(side, hertz) for hertz in (500, 3000)] for side in samples.T])

    second = np.hstack([tone(500, 48000, 0.4), tone(3000, 48000, 0.2)]).astype(np.float32)
    (tmp_path / "music").write_bytes(120 * second.tobytes())
    (tmp_path / "half.toml").write_text('[[filter]]\nmethod = "coefficients"\nb = [0.5]')
    play("music", file=tmp_path / "music")
    recording = ["parec", "--device=null.monitor", "--format=float32le", "--rate=48000", "--latency-msec=50"]
    with (
        start_command("play", tmp_path / "half.toml", "--source", "system", start_new_session=True) as player,
        subprocess.Popen(recording, stdout=subprocess.PIPE) as ear,
    ):
        try:
            wait_for(lambda: np.allclose(heard(), [[0.2, 0], [0, 0.1]], rtol=0.005, atol=2e-5), "half the level")
            pactl("set-default-sink", "hdmi")
            wait_for(lambda: routing().get("ALSA Playback") == "hdmi")
        finally:
            os.killpg(player.pid, signal.SIGKILL)
            ear.kill()
    wait_for(lambda: routing() == {"music": "hdmi", "default": "hdmi", "outputs": ["hdmi", "null"]})
