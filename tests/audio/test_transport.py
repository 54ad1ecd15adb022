"""What protects the listener's ears and the program's memory, on simulated devices that the test plugs in and out."""

import gc
import sys
import threading
import weakref

import numpy as np
import pytest

from rtfilter import Player, RtfilterError
from rtfilter.audio.devices.portaudio import PortAudio
from rtfilter.engine.crossfader import Crossfader
from tests.support.live import RATE, chain_of, click_level, level_of, levels_heard, lowpass, taps
from tests.support.simulated_portaudio import Card
from tests.support.waiting import play_on, wait_for

PA_ABORT = 2


@pytest.fixture
def desk(computer):
    return computer("linux", Card("headphones", 2, 2), Card("loudspeaker", 2, 2))


def output_level(transport):
    return levels_heard(transport, 1000)[0, 0]


def test_a_howl_turns_the_output_down_until_the_microphone_is_left(desk, play):
    transport = play("mic")
    desk.cards[0].tones = [(1000, 0.8)]
    wait_for(lambda: transport.status.ducked, "the duck")
    assert "Feedback" in transport.status.notices[0]
    assert output_level(transport) < 0.8 * 10 ** (-11.9 / 20)
    transport.set_source("sine")
    wait_for(lambda: not transport.status.ducked, "the volume to return")
    assert output_level(transport) == pytest.approx(0.25, rel=0.01)


def test_a_howl_in_the_right_loudspeaker_alone_is_ducked(desk, play):
    desk.cards[0].tones = [(1000, 0.8)]
    transport = play("mic", chain_of(taps([1e-6]) | {"channel": "left"}))
    wait_for(lambda: transport.status.ducked, "the duck")


def test_a_player_ducks_only_the_microphone_and_only_when_asked(desk):
    desk.cards[0].tones = [(1000, 0.9), (1000, 0.9)]
    chain = chain_of(taps([1]))
    with (
        Player(chain, "mic") as unasked,
        Player(chain, "line", feedback_guard=True) as line,
        Player(chain, "mic", feedback_guard=True) as asked,
    ):
        wait_for(lambda: asked._transport.status.ducked, "the duck")
        assert [output_level(each._transport) for each in (unasked, line)] == pytest.approx([0.9, 0.9], rel=0.01)


def test_sound_fades_in_at_the_start_and_out_at_the_end(desk, play):
    play("square:100").stop()
    played = np.abs(desk.output.played)
    assert played[:48].max() < 0.01 < 0.2 < played.max()
    assert not played[-400:].any()


@pytest.mark.parametrize("asked", [None, 0], ids=["default", "index"])
def test_lost_headphones_are_waited_for_and_never_replaced_by_the_loudspeaker(desk, play, asked):
    transport, headphones = play("mic", output_device=asked), desk.cards[0]
    starts = desk.starts
    desk.unplug(headphones)
    wait_for(lambda: desk.starts > starts, "a try at reconnecting")
    desk.cards.append(headphones)
    wait_for(lambda: len(desk.streams) > 1 and transport.status.state == "playing", "a new stream")
    assert [stream.card.name for stream in desk.streams] == ["headphones", "headphones"]


def test_a_device_chosen_by_index_is_kept_when_the_list_is_renumbered(desk, play):
    transport = play("sine", output_device=0)
    desk.cards.reverse()
    transport.set_source("mic")
    assert [stream.card.name for stream in desk.streams] == ["headphones", "headphones"]


def test_a_new_device_starts_at_the_volume_of_the_old(desk, play):
    transport = play("sine", add="whistle:3000@-20")
    transport.volume = -20
    transport.set_devices(None, "loudspeaker")
    assert levels_heard(transport, 1000, 3000)[0] == pytest.approx([0.025, 0.01], rel=0.01)
    transport.muted = True
    transport.set_devices(None, "headphones")
    play_on(transport, 0.1)
    assert not desk.output.played.any()


def test_a_filter_that_cannot_be_designed_takes_its_make_up_gain_with_it(computer, play):
    computer("linux", Card("headset", 1, 2, rate=16000))
    assert output_level(play("sine", chain_of(lowpass(10_000), gain=10))) == pytest.approx(0.25, rel=0.01)


def test_a_stream_that_could_not_be_closed_stays_silent_if_it_wakes(desk, play):
    transport = play("sine")
    state, stream = weakref.ref(transport._connection.callback_state), desk.output
    stream.card.closes = False
    transport.set_devices(None, "loudspeaker")
    gc.collect()
    assert state() is not None  # or the call below would reach freed memory
    result, output = stream.call_back()
    assert result == PA_ABORT
    assert not output.any()


@pytest.mark.parametrize("asked", [None, "headphones"])
@pytest.mark.parametrize("source", ["sine", "mic"])
def test_the_old_device_plays_on_when_a_new_one_opens_but_fails_to_start(desk, play, source, asked):
    desk.cards[0].tones, desk.cards[1].starts = [(1000, 0.25)], False
    transport = play(source, output_device=asked)
    with pytest.raises(RtfilterError, match="cannot start"):
        transport.set_devices("headphones", "loudspeaker")
    assert (transport.status.state, transport.status.device) == ("playing", "headphones")
    assert output_level(transport) == pytest.approx(0.25, rel=0.01)
    assert [stream.card.name for stream in desk.open_streams] == ["headphones"]


def interrupted_at(step, action):
    """Run `action`, with Ctrl-C before its nth line in the audio layer. Returns False if it has fewer lines."""
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        if "audio" not in frame.f_globals.get("__name__", "").split("."):
            return None
        lines += event == "line" and frame.f_lineno != previous.get(frame)
        previous[frame] = frame.f_lineno
        if lines == step:
            raise KeyboardInterrupt
        return trace

    previous, tracing = {}, sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(tracing)
    return False


@pytest.mark.parametrize("action", ["start", "stop", "change"])
def test_ctrl_c_at_any_line_leaves_no_stream_behind(computer, action):
    desk = computer("linux", Card("headphones", 0, 2, rate=8000), Card("loudspeaker", 0, 2, rate=8000))
    player = Player(chain_of(taps([1]), rate=8000), "silence")
    actions = {"start": player.start, "stop": player.stop, "change": lambda: player._transport.set_devices(None, 1)}
    for step in range(1, 1000):
        if action != "start":
            player.start()
        interrupted = interrupted_at(step, actions[action])
        player.stop()
        wait_for(lambda: not desk.open_streams and PortAudio._current is None, "every stream to close")
        if not interrupted:
            break
    assert 5 < step < 999
    assert not PortAudio._needs_fresh_copy


def test_a_backlog_in_a_duplex_stream_is_counted_and_dropped_without_a_click(computer, play):
    desk = computer("linux", Card("pulse", 2, 2, tones=[(200, 0.5)]))
    transport = play("mic", sample_rate=RATE)
    play_on(transport, 1)
    duplex, before = desk.output, transport.status.latency
    assert (duplex.kind, before, transport.stats.dropouts) == ("duplex", pytest.approx(0.0174), 0)
    with desk.running:
        resumed = 128 * len(duplex.blocks)
    desk.stall(0.4)
    wait_for(lambda: transport.status.latency > 0.3, "the true delay")
    wait_for(lambda: duplex.closed and len(desk.open_streams) == 2, "two streams")
    play_on(transport, 0.5)
    assert transport.status.latency < before + 0.04
    assert transport.stats.dropouts > 0
    assert level_of(desk.output.played[-4800:, 0], 200) == pytest.approx(0.5, rel=0.01)
    resumed += 128 * int(np.argmax(np.abs(duplex.played[resumed::128, 0]) < 1e-4))  # where it fades in from silence
    heard = np.concatenate([np.zeros((RATE // 10, 2)), duplex.played[resumed:], desk.output.played])
    assert click_level(heard, 0.5) < -70


def test_mute_and_the_counters_do_not_wait_for_a_slow_swap(desk, play, monkeypatch):
    transport, priming, finish = play("sine"), threading.Event(), threading.Event()
    monkeypatch.setattr(Crossfader, "swap", lambda *_: priming.set() or finish.wait(20))
    swapping = threading.Thread(target=transport.swap, args=[chain_of(taps([0.5]))])
    swapping.start()
    priming.wait()
    transport.muted = True
    assert output_level(transport) == 0
    assert swapping.is_alive()
    finish.set()


def test_the_looped_microphone_has_the_additions_only_once(desk, play):
    desk.cards[0].tones = [(1000, 0.25)]
    transport = play("mic", add="whistle:3000@-20")
    play_on(transport, 2)
    transport.loop_microphone(2)
    transport.set_additions([])
    assert levels_heard(transport, 1000, 3000)[0] == pytest.approx([0.25, 0], abs=0.02)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"add": "buzz"}, "hum, whistle, hiss or rumble"),
        ({"add": [50]}, "expected a text"),
        ({"add": 50}, "expected a text"),
        ({"input_channel": 0}, "input_channel: 0 is below"),
        ({"feedback_guard": "perhaps"}, "true or false"),
    ],
)
def test_a_player_refuses_a_bad_keyword_at_once(keywords, words):
    with pytest.raises(RtfilterError, match=words):
        Player(chain_of(taps([1])), "mic", **keywords)
