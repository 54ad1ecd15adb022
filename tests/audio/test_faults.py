"""Each fault is caused for real, on a server that the test started."""

import contextlib
import ctypes
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import soundfile

from rtfilter import Player, RtfilterError
from rtfilter.audio.devices import device_stream
from rtfilter.audio.devices.connection import Connection
from rtfilter.audio.devices.portaudio import PortAudio
from rtfilter.audio.options import AudioOptions
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.sources.catalogue import find_source
from rtfilter.audio.transport import Transport
from tests.support.live import chain_of, level_of, lowpass, taps
from tests.support.waiting import play_on, wait_for


@contextlib.contextmanager
def playing(chain, device="system", source="sine"):
    transport = Transport(chain, AudioOptions(source, output_device=device))
    transport.start()
    try:
        play_on(transport, 0.1)
        yield transport
    finally:
        transport.stop()


def reaches(transport, state):
    wait_for(lambda: transport.status.state == state, state)


def gain_at_1_khz(transport):
    play_on(transport, 0.3)
    return level_of(transport.recent(4800).output[:, 0], 1000, transport.status.sample_rate) / 0.25


@pytest.mark.parametrize(("host", "device"), [("jack", "system"), ("pulse", "pulse")])
def test_sound_resumes_with_the_edits_made_while_the_device_was_away(request, host, device):
    server = request.getfixturevalue(host)
    with playing(chain_of(taps([1])), device) as transport:
        for level, end in ((0.5, server.kill), (0.25, server.stop)):
            end()
            reaches(transport, "lost")
            assert device in transport.status.notices[0]
            frames = transport.stats.frames
            transport.swap(chain_of(taps([level])))
            server.start()
            reaches(transport, "playing")
            assert gain_at_1_khz(transport) == pytest.approx(level, rel=0.01)
            assert transport.stats.frames > frames
        assert not transport.status.notices


@pytest.mark.parametrize(("host", "device"), [("jack", "system"), ("pulse", "pulse")])
def test_a_stalled_device_is_reported_and_goes_on_when_it_wakes(request, host, device):
    server = request.getfixturevalue(host)
    with playing(chain_of(taps([0.5])), device) as transport:
        server.freeze()
        reaches(transport, "lost")
        server.thaw()
        reaches(transport, "playing")
        assert gain_at_1_khz(transport) == pytest.approx(0.5, rel=0.01)


def test_a_server_that_stalls_while_the_stream_starts_is_an_error_and_its_thread_is_not_ended_twice(pulse, capfd):
    connection = Connection(
        AudioOptions(output_device="pulse", two_streams=True), find_source("mic"), 48000, lambda _: chain_of(taps([1]))
    )
    pulse.freeze()
    thaw = threading.Timer(2, pulse.thaw)  # PortAudio gives a stream one second to start
    thaw.start()
    with pytest.raises(RtfilterError, match="cannot start"):
        connection.start()
    thaw.join()
    assert "pthread_join" not in capfd.readouterr().err


def test_ctrl_c_during_the_last_fade_leaves_no_stream_running(jack, monkeypatch):
    fade_out, interrupted = CallbackState.fade_out, []

    def interrupt(state):
        fade_out(state)
        if not interrupted:
            interrupted.append(signal.pthread_kill(threading.main_thread().ident, signal.SIGINT))

    player = Player(chain_of(taps([1])), source="sine", output_device="system")
    player.start()
    monkeypatch.setattr(CallbackState, "fade_out", interrupt)
    with pytest.raises(KeyboardInterrupt):
        player.stop()
    player.stop()
    assert not any(port.startswith("PortAudio") for port in jack.ports())


def test_a_program_that_holds_the_gil_is_not_taken_for_a_dead_driver(jack, monkeypatch):
    monkeypatch.setattr(device_stream, "CLOSE_TIMEOUT", 0.2)  # so that each hold can be short
    hold_the_gil = ctypes.PyDLL(None).usleep
    with Player(chain_of(lowpass(1000)), source="sine", output_device="system") as player:
        portaudio = PortAudio.acquire()
        portaudio.release()
        for _ in range(8):
            hold_the_gil(300_000)
        play_on(player._transport, 0.3)
        assert player.stats.load > 0
        assert portaudio.call(lambda: "answers")
    assert not any(port.startswith("PortAudio") for port in jack.ports())


def test_a_device_that_returns_at_another_rate_gets_a_new_design_and_the_recording_goes_on(jack, tmp_path):
    with playing(chain_of(lowpass(1000))) as transport:
        transport.start_recording(tmp_path / "take.wav")
        jack.kill()
        jack.start(rate=16000)
        wait_for(lambda: transport.status.sample_rate == 16000)
        assert gain_at_1_khz(transport) == pytest.approx(0.5**0.5, rel=0.01)
        play_on(transport, 0.5)
    recorded, rate = soundfile.read(tmp_path / "take.wav")
    assert (rate, level_of(recorded[-12000:-7200, 0], 1000)) == (48000, pytest.approx(0.25 * 0.5**0.5, rel=0.01))


def test_an_edge_that_is_now_above_nyquist_is_explained_and_the_filter_kept(jack):
    with playing(chain_of(lowpass(10_000), taps([0.5]))) as transport:
        jack.kill()
        jack.start(rate=16000)
        wait_for(lambda: transport.status.sample_rate == 16000)
        assert "10 kHz is above half the sample rate (8 kHz)" in " ".join(transport.status.notices)
        play_on(transport, 0.1)
        jack.kill()
        jack.start()
        wait_for(lambda: transport.status.sample_rate == 48000)
        assert gain_at_1_khz(transport) == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("fault", ["kill", "freeze"])
@pytest.mark.parametrize(("host", "device"), [("jack", "system"), ("pulse", "pulse")])
def test_a_program_ends_cleanly_right_after_a_fault(request, host, device, fault):
    server = request.getfixturevalue(host)
    script = f"""
from rtfilter import *
with Player(build(load_preset("telephone")), source="mic", output_device={device!r}):
    print(flush=True)
    input()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as program:
        program.stdout.readline()
        getattr(server, fault)()
        program.communicate(b"\n", timeout=60)
    assert program.returncode == 0


def test_a_server_that_dies_between_opening_and_starting_is_an_error_and_no_crash(jack):
    connection = Connection(
        AudioOptions(output_device="system"), find_source("sine"), 48000, lambda _: chain_of(taps([1]))
    )
    jack.kill()
    with pytest.raises(RtfilterError, match="cannot start"):
        connection.start()


def test_a_recording_is_playable_while_the_device_is_lost(jack, tmp_path):
    with playing(chain_of(taps([1]))) as transport:
        transport.start_recording(tmp_path / "take.wav", from_start=True)
        play_on(transport, 0.5)
        jack.kill()
        reaches(transport, "lost")
        wait_for(lambda: soundfile.info(tmp_path / "take.wav").frames == transport.stats.frames)
    assert level_of(soundfile.read(tmp_path / "take.wav")[0][-4800:, 1], 1000) == pytest.approx(0.25, rel=0.001)


def test_the_old_device_plays_on_when_a_new_one_is_not_there(jack):
    with playing(chain_of(taps([1]))) as transport:
        with pytest.raises(RtfilterError, match=r"no output device matches 'headphones'.*system"):
            transport.set_devices(None, "headphones")
        assert transport.status.device == "system"
        assert gain_at_1_khz(transport) == pytest.approx(1, rel=0.01)


def test_the_looped_microphone_repeats_what_was_said_and_closes_the_input(jack):
    with playing(chain_of(taps([1])), source="mic") as transport:
        jack.exchange(0.2 * np.sin(np.arange(9600) * 2 * np.pi / 48))
        transport.loop_microphone()
        assert transport.status.source == "loop"
        assert not any(":in_" in port for port in jack.ports())
        wait_for(lambda: level_of(transport.recent(2400).output[:, 0], 1000) == pytest.approx(0.2, rel=0.01))
