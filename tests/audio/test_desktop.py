"""Live sound through a real PulseAudio server, alone and together with JACK."""

import json
import signal
import subprocess

import numpy as np
import pytest

from rtfilter import Player
from tests.support.desktop import Desktop, delay_in, murmur, pactl
from tests.support.live import RATE, chain_of, level_of, levels_heard, read_until, start_command, taps, tone
from tests.support.waiting import play_on, wait_for

FLAT = chain_of(taps([1]))


@pytest.fixture
def desktop(pulse):
    with Desktop() as desktop:
        yield desktop


def speakers_play(desktop, tones, within):
    """Whether the loudspeakers had each (side, Hz, level) a moment ago, within so many dB; 0 is 80 dB down."""
    heard = desktop.frames()[-4800:, 2:]
    levels = [(level_of(heard[:, side], hertz), level) for side, hertz, level in tones]
    return all(abs(got / level - 1) < 10 ** (within / 20) - 1 if level else got < 5e-5 for got, level in levels)


def test_each_side_of_the_line_input_keeps_its_level_and_mic_takes_one(desktop):
    desktop.say(np.hstack([tone(400, RATE), tone(1000, RATE)]))
    with Player(FLAT, "line"):
        wait_for(lambda: speakers_play(desktop, [(0, 400, 0.5), (0, 1000, 0), (1, 400, 0), (1, 1000, 0.5)], 0.1))
    with Player(FLAT, "mic"):
        wait_for(lambda: speakers_play(desktop, [(0, 400, 0.5), (0, 1000, 0), (1, 400, 0.5)], 0.1))


def test_after_a_stall_the_delay_is_short_again_and_the_stall_is_counted(desktop, tmp_path):
    (tmp_path / "flat.toml").write_text('[[filter]]\nmethod = "gain"\ngain = 0\n')
    desktop.say(murmur())
    # Long blocks, so that a busy machine adds no stalls of its own.
    with start_command("play", tmp_path / "flat.toml", "--source", "mic", "--block-size", 512, "--json") as process:
        try:
            assert "48000 Hz" in read_until(process, "Playing")  # the server's rate, and not the plug-in's 44100
            before = wait_for(lambda: delay_in(desktop.frames()), "the microphone")
            process.send_signal(signal.SIGSTOP)
            desktop.wait(0.4)
            process.send_signal(signal.SIGCONT)
            wait_for(lambda: (delay_in(desktop.frames()) or 1) < before + 0.04, "the delay to return", timeout=20)
            process.send_signal(signal.SIGINT)
            counters = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert counters["dropouts"] > 0
    assert counters["latency"] < 0.3


def test_an_underrun_neither_ends_the_stream_nor_replaces_it(desktop, play):
    def streams():
        return [line.split()[0] for line in pactl("list", "short", "sink-inputs").splitlines()]

    transport = play("sine", sample_rate=44100)
    play_on(transport, 0.2)
    before, dropouts = streams(), transport.stats.dropouts
    subprocess.run(["sh", "-c", "kill -STOP $PPID; sleep 0.1; kill -CONT $PPID"], check=True)
    play_on(transport, 0.2)
    assert transport.stats.dropouts > dropouts
    assert streams() == before


def test_the_outputs_own_monitor_is_named_and_not_played_until_there_is_a_microphone(desktop, play):
    desktop.say(np.tile(tone(400, RATE), 2))
    pactl("set-default-source", "speakers.monitor")
    transport = play("mic", chain_of(taps([0.5])), add="whistle:3000@-20")
    assert "own monitor" in transport.status.notices[0]
    play_on(transport, 0.5)
    assert level_of(transport.recent(4800).input[:, 0], 3000) == pytest.approx(0.1, rel=1e-4)  # with no echo of itself
    pactl("set-default-source", "microphone")
    wait_for(lambda: speakers_play(desktop, [(0, 400, 0.25)], 0.1), "the microphone")
    assert not transport.status.notices


def test_a_microphone_that_the_server_moves_to_other_loudspeakers_is_muted(desktop, play):
    desktop.say(np.tile(tone(400, RATE), 2))
    transport = play("mic")
    pactl("set-default-sink", "projector")
    wait_for(lambda: transport.status.safety_muted, "the mute")
    assert not levels_heard(transport, 400).any()
    pactl("set-default-sink", "speakers")
    wait_for(lambda: speakers_play(desktop, [(0, 400, 0.5)], 0.1), "the sound on the first loudspeakers")


def test_a_16_khz_jack_microphone_reaches_pulseaudio_and_either_may_vanish_alone(jack, pulse, play):
    def tone_arrives(desktop):
        wait_for(lambda: transport.status.state == "playing" and "PortAudio" in "".join(jack.ports()), "both devices")
        with jack.saying(1000, 0.5):
            wait_for(lambda: speakers_play(desktop, [(0, 1000, 0.5), (1, 1000, 0.5)], 0.2), "the tone")
        assert len(pactl("list", "short", "sink-inputs").splitlines()) == 3  # ours, and one for each remapped sink

    jack.stop()
    jack.start(rate=16000)
    with Desktop() as desktop:
        transport = play("mic", input_device="system", output_device="pulse", add="whistle:3000@-20")
        assert transport.status.sample_rate == RATE
        tone_arrives(desktop)
        jack.kill()
        wait_for(lambda: transport._input_lost, "the output alone")
        desktop.wait(0.2)
        wait_for(lambda: speakers_play(desktop, [(0, 3000, 0.1)], 0.2), "the whistle")
        jack.start(rate=16000)
        tone_arrives(desktop)
    pulse.kill()
    wait_for(lambda: transport.status.state == "lost", "the loss")
    pulse.start()
    with Desktop() as desktop:
        tone_arrives(desktop)
