"""People's own set-ups on Windows, macOS and Linux, against a simulated PortAudio."""

import numpy as np
import pytest

from rtfilter import Player, RtfilterError
from rtfilter.audio.capturing import play_and_capture
from rtfilter.audio.options import AudioOptions
from tests.support.live import chain_of, level_of, levels_heard, taps, tone
from tests.support.simulated_portaudio import MME, WASAPI, Card
from tests.support.waiting import play_on, wait_for

LONG_NAME = "Speakers (Realtek High Definition Audio)"
TONES = [(400, 0.5), (1000, 0.4), (1700, 0.3), (2500, 0.2)]


def laptop(computer, system):
    microphone = Card("Microphone (USB Audio Device)", inputs=2, rate=44100, tones=TONES[:2])
    return computer(system, microphone, Card(LONG_NAME, outputs=2))


def heard_inputs(transport):
    """For each side, the number of the input that is there at its own level, with the others 80 dB down."""
    gains = levels_heard(transport, *(hertz for hertz, _ in TONES)) / [level for _, level in TONES]
    for side in np.sort(gains):
        assert abs(20 * np.log10(side[-1])) < 0.1
        assert side[-2] < 1e-4
    return (gains.argmax(axis=1) + 1).tolist()


@pytest.mark.parametrize("system", ["windows", "macos", "linux"])
def test_a_microphone_and_loudspeakers_at_two_rates_get_a_stream_each(computer, play, system):
    desk = laptop(computer, system)
    transport = play("line")
    assert {(stream.kind, stream.samplerate) for stream in desk.open_streams} == {("input", 44100), ("output", 48000)}
    assert heard_inputs(transport) == [1, 2]
    transport.set_source("mic")
    assert heard_inputs(transport) == [1, 1]
    assert (transport.stats.dropouts, transport.status.notices) == (0, ())


@pytest.mark.parametrize(
    ("source", "channel", "sides"), [("mic", 1, [1, 1]), ("mic", 3, [3, 3]), ("line", 2, [2, 3]), ("line", 4, [4, 4])]
)
def test_the_input_channel_is_chosen_on_one_duplex_stream(computer, play, source, channel, sides):
    desk = computer("linux", Card("pulse", 4, 2, tones=TONES))
    transport = play(source, input_channel=channel)
    assert heard_inputs(transport) == sides
    assert [stream.kind for stream in desk.open_streams] == ["duplex"]
    assert any("both sides" in notice for notice in transport.status.notices) == (channel == 4)


def test_an_input_channel_that_is_not_there_is_refused_and_the_old_one_plays_on(computer, play):
    laptop(computer, "macos")
    transport = play("mic")
    transport.set_input_channel(2)
    with pytest.raises(RtfilterError, match=r"no input channel 3: .* has inputs 1 to 2") as refusal:
        transport.set_input_channel(3)
    assert (refusal.value.exit_status, heard_inputs(transport)) == (2, [2, 2])


def test_a_device_whose_directions_have_no_rate_in_common_gets_two_streams(computer, play):
    computer("linux", Card("headset", 1, 2, input_rate=16000, tones=TONES[:1]))
    transport = play("mic")
    assert (heard_inputs(transport), transport.status.sample_rate) == ([1, 1], 48000)


def test_a_device_that_takes_one_rate_only_gets_it(computer, play):
    computer("linux", Card("headset", 1, 1, rate=16000))
    notices = play("sine", sample_rate=48000).status.notices
    assert "running at 16 kHz" in notices[0]
    assert "playing in mono" in notices[1]


def test_windows_plays_through_wasapi_at_any_rate(computer, play):
    desk = laptop(computer, "windows")
    transport = play("mic", sample_rate=32000)
    assert {stream.host for stream in desk.open_streams} == {WASAPI}
    assert (transport.status.sample_rate, transport.status.notices) == (32000, ())
    assert heard_inputs(transport) == [1, 1]
    assert transport.status.latency < 0.12  # MME's two directions alone take 0.18 s


@pytest.mark.parametrize(
    ("name", "host"),
    [
        (LONG_NAME, WASAPI),
        (LONG_NAME[:31], WASAPI),
        ("definition audio", WASAPI),
        (f"{LONG_NAME}, MME", MME),
        (f"{LONG_NAME[:31]}, MME", MME),
        (3, MME),
    ],
)
def test_a_name_that_mme_cuts_short_finds_its_device(computer, play, name, host):
    desk = laptop(computer, "windows")
    play("sine", output_device=name)
    assert (desk.output.card.name, desk.output.host) == (LONG_NAME, host)


def test_an_input_of_one_host_reaches_an_output_of_another(computer, play):
    desk = laptop(computer, "windows")
    transport = play("line", input_device=2, output_device=f"{LONG_NAME}, {WASAPI}")
    assert {stream.kind: stream.host for stream in desk.open_streams} == {"input": MME, "output": WASAPI}
    assert heard_inputs(transport) == [1, 2]


@pytest.mark.parametrize(("late", "dropouts"), [(0.015, 0), (0.035, 1), (0.5, 1)])
def test_dropouts_that_wasapi_does_not_flag_are_counted_by_the_clock(computer, play, late, dropouts):
    desk = laptop(computer, "windows")  # its buffer is 22 ms
    transport = play("sine")
    play_on(transport, 0.2)
    desk.stall(late)
    play_on(transport, 0.2)
    assert transport.stats.dropouts == dropouts


@pytest.mark.parametrize("system", ["windows", "macos"])
def test_the_default_output_is_followed_unless_a_device_was_named(computer, play, system):
    desk, headphones = laptop(computer, system), Card("Headphones", outputs=2, rate=44100)
    named = play("sine", output_device=LONG_NAME)
    desk.plug_in(headphones)
    play_on(named, 2)
    assert named.status.device == LONG_NAME
    named.stop()
    transport = play("sine")
    for change, name in ((desk.unplug, LONG_NAME), (desk.plug_in, "Headphones")):
        change(headphones)
        wait_for(lambda name=name: (transport.status.device, transport.status.state) == (name, "playing"), name)
        assert levels_heard(transport, 1000)[0] == pytest.approx(0.25, rel=0.01)


def test_a_new_default_that_does_not_start_is_tried_once(computer, play):
    desk = laptop(computer, "macos")
    transport = play("sine")
    desk.plug_in(Card("Projector", outputs=2, starts=False))
    wait_for(lambda: len(desk.streams) == 3, "the way back")
    play_on(transport, 2)
    assert [stream.card.name for stream in desk.streams] == [LONG_NAME, "Projector", LONG_NAME]


@pytest.mark.parametrize("system", ["windows", "macos"])
def test_an_open_microphone_follows_to_headphones_but_reaches_loudspeakers_muted(computer, system):
    desk, headphones = laptop(computer, system), Card("Ann's AirPods", outputs=2)
    with Player(chain_of(taps([1])), "mic") as player:
        transport = player._transport
        desk.plug_in(headphones)
        wait_for(lambda: "AirPods" in transport.status.device, "the headphones")
        assert heard_inputs(transport) == [1, 1]
        desk.unplug(headphones)
        wait_for(lambda: LONG_NAME in transport.status.device, "the loudspeakers")
        player.volume = -1
        play_on(transport, 0.3)
        assert not desk.output.played.any()
        assert player.muted
        assert "muted" in transport.status.notices[0]
        player.volume, player.muted = 0, False
        assert heard_inputs(transport) == [1, 1]


@pytest.mark.parametrize("system", ["windows", "macos", "linux"])
def test_the_output_plays_on_while_the_microphone_is_unplugged(computer, play, system):
    desk = laptop(computer, system)
    transport, microphone = play("mic", add="whistle:3000@-20"), desk.cards[0]
    desk.unplug(microphone)
    wait_for(lambda: len(desk.streams) > 2 and transport._input_lost, "the output alone")
    assert levels_heard(transport, 400, 3000)[0] == pytest.approx([0, 0.1], abs=1e-3)
    assert transport.status.state == "lost"
    assert microphone.name in transport.status.notices[0]
    desk.plug_in(microphone)
    wait_for(lambda: transport.status.state == "playing", "the microphone")
    assert levels_heard(transport, 400, 3000)[0] == pytest.approx([0.5, 0.1], rel=0.01)


def test_a_stream_that_core_audio_ends_at_an_input_error_is_opened_again(computer, play):
    desk = computer("macos", Card("AirPods Microphone", 1, rate=24000, tones=TONES[:1]), Card("AirPods", outputs=2))
    transport = play("mic")
    next(stream for stream in desk.streams if stream.kind == "input").active = False
    wait_for(lambda: len(desk.streams) == 4 and transport.stats.dropouts > 1, "new streams")
    assert (heard_inputs(transport), transport.status.notices) == ([1, 1], ())


@pytest.mark.parametrize("cards", [[Card("interface", 2, 2, 44100)], [Card("usb", 2, 0, 16000), Card("hdmi", 0, 2)]])
def test_a_signal_is_played_once_while_the_input_is_captured_and_not_played(computer, cards):
    cards[0].tones = TONES[:2]
    desk = computer("linux", *cards)
    capture = play_and_capture(AudioOptions(input_channel=2), lambda rate: tone(300, rate // 2, rate=rate)[:, 0])
    played, start = desk.output.played[:, 0], int(np.flatnonzero(desk.output.played[:, 0])[0]) - 1
    assert np.array_equal(np.trim_zeros(played[start:], "b"), capture.played.astype(np.float32))
    assert (capture.sample_rate, capture.dropouts, desk.open_streams) == (cards[0].rate, 0, [])
    assert len(capture.samples) >= capture.sample_rate / 2
    assert level_of(capture.samples, 1000, capture.sample_rate) == pytest.approx(0.4, rel=1e-3)
