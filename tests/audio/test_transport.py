"""What protects the listener's ears, on a stand-in for PortAudio whose devices the test plugs in and out."""

import gc
import threading
import weakref
from types import SimpleNamespace

import numpy as np
import pytest

from rtfilter.audio.devices import device_stream
from rtfilter.audio.devices.selection import Device
from rtfilter.audio.options import AudioOptions
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.transport import Transport
from rtfilter.errors import DeviceError
from tests.support.live import chain_of, level_of, lowpass, taps, tone
from tests.support.waiting import play_on, wait_for

BLOCK = 480
PA_ABORT = 2


class FakeStream:
    """Calls the callback from a thread, with the same block at the microphone each time."""

    latency = cpu_load = 0.0
    active = hangs = False

    def __init__(self, name, user_data, samplerate):
        self.name, self.user_data, self.samplerate = name, user_data, samplerate
        self.microphone, self.played = np.zeros(BLOCK, np.float32), []
        self._ended, self._thread = threading.Event(), threading.Thread(target=self._run, daemon=True)

    def call_back(self):
        x, y = self.microphone, np.full((BLOCK, 2), np.nan, np.float32)
        return CallbackState.callback.call(x.ctypes.data, y.ctypes.data, BLOCK, 0, 0, self.user_data), y

    def _run(self):
        while not self._ended.wait(0.002):
            self.played.append(self.call_back()[1])

    def start(self):
        self.active = True
        self._thread.start()

    def end(self):
        self._ended.set()
        self._thread.join()
        self.active = False

    def close(self):
        self.end()
        if self.hangs:
            raise DeviceError("the audio driver does not answer")


class FakePortAudio:
    def __init__(self):
        self.streams, self.transports, self.queries = [], [], 0
        self.plug_in("headphones", "loudspeaker")

    def plug_in(self, *names, rate=48000):
        """These become the only devices, and the first is the default."""
        self.devices = [Device(n, name, "ALSA", 1, 2, rate, n == 0, n == 0, True) for n, name in enumerate(names)]

    def query_devices(self, portaudio):
        self.queries += 1
        return self.devices

    def open_stream(self, kind, callback, state, device, **settings):
        chosen = self.devices[np.ravel(device)[-1]]
        self.streams.append(FakeStream(chosen.name, state, chosen.sample_rate))
        return self.streams[-1]

    def play(self, chain, source, **options):
        self.transports.append(Transport(chain, AudioOptions(source, **options)))
        self.transports[-1].start()
        play_on(self.transports[-1], 0.1)
        return self.transports[-1]


@pytest.fixture
def driver(monkeypatch):
    fake = FakePortAudio()
    portaudio = SimpleNamespace(open_stream=fake.open_stream, call=lambda call, *_: call(), release=lambda: None)
    monkeypatch.setattr(device_stream.PortAudio, "acquire", lambda: portaudio)
    monkeypatch.setattr(device_stream, "query_devices", fake.query_devices)
    yield fake
    for transport in fake.transports:
        transport.stop()


def output_level(transport):
    """The amplitude at 1 kHz, once any ramp has ended."""
    play_on(transport, 0.3)
    return level_of(transport.recent(4800).output[:, 0], 1000, transport.status.sample_rate)


def test_a_howl_turns_the_output_down_until_the_microphone_is_left(driver):
    transport = driver.play(chain_of(taps([1])), "mic")
    driver.streams[0].microphone = tone(1000, BLOCK, level=0.8).astype(np.float32)
    wait_for(lambda: transport.status.ducked, "the duck")
    assert "Feedback" in transport.status.notices[0]
    assert output_level(transport) < 0.8 * 10 ** (-11.9 / 20)
    transport.set_source("sine")
    wait_for(lambda: not transport.status.ducked, "the volume to return")
    assert output_level(transport) == pytest.approx(0.25, rel=0.01)


def test_sound_fades_in_at_the_start_and_out_at_the_end(driver):
    driver.play(chain_of(taps([1])), "square:100").stop()
    played = np.abs(np.concatenate(driver.streams[0].played))
    assert played[:48].max() < 0.01 < 0.2 < played.max()
    assert not played[-BLOCK:].any()


@pytest.mark.parametrize("asked", [None, 0], ids=["default", "index"])
def test_lost_headphones_are_waited_for_and_never_replaced_by_the_loudspeaker(driver, asked):
    transport = driver.play(chain_of(taps([1])), "mic", output_device=asked)
    driver.plug_in("loudspeaker")
    queries = driver.queries
    driver.streams[0].end()
    wait_for(lambda: driver.queries > queries, "a try at reconnecting")
    driver.plug_in("loudspeaker", "headphones")
    wait_for(lambda: len(driver.streams) > 1, "a new stream")
    assert [stream.name for stream in driver.streams] == ["headphones", "headphones"]
    wait_for(lambda: transport.status.state == "playing")


def test_a_device_chosen_by_index_is_kept_when_the_list_is_renumbered(driver):
    transport = driver.play(chain_of(taps([1])), "sine", output_device=0)
    driver.plug_in("loudspeaker", "headphones")
    transport.set_source("mic")
    assert [stream.name for stream in driver.streams] == ["headphones", "headphones"]


def test_a_new_device_starts_at_the_volume_of_the_old(driver):
    transport = driver.play(chain_of(taps([1])), "sine")
    transport.volume = -20
    transport.set_devices(None, "loudspeaker")
    assert output_level(transport) == pytest.approx(0.025, rel=0.01)
    transport.muted = True
    transport.set_devices(None, "headphones")
    play_on(transport, 0.1)
    assert not np.any(driver.streams[-1].played[:])


def test_a_filter_that_cannot_be_designed_takes_its_make_up_gain_with_it(driver):
    driver.plug_in("headset", rate=16000)
    transport = driver.play(chain_of(lowpass(10_000), gain=10), "sine")
    assert output_level(transport) == pytest.approx(0.25, rel=0.01)


def test_a_stream_that_could_not_be_closed_stays_silent_if_it_wakes(driver):
    state = weakref.ref(driver.play(chain_of(taps([1])), "sine")._connection.callback_state)
    stream = driver.streams[0]
    stream.hangs = True
    driver.transports[0].set_devices(None, "loudspeaker")
    gc.collect()
    assert state() is not None  # or the call below would reach freed memory
    result, output = stream.call_back()
    assert result == PA_ABORT
    assert not output.any()
