"""The compiled callback, called as PortAudio calls it."""

import gc
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import psutil
import pytest

from rtfilter import Player, Processor
from rtfilter.audio.howl import WINDOW, HowlGuard
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.audio.sources.catalogue import additions_feed
from rtfilter.audio.sources.feeds import Feed, Loop, Streamed
from rtfilter.chain import Monitor
from tests.support.live import RATE, chain_of, click_level, level_of, lowpass, noise, taps, tone
from tests.support.waiting import wait_for

FADE = 960
CEILING = 1.0


class Host:
    def __init__(self, chain, feed=None, outputs=2):
        self.state, self.outputs = CallbackState(), outputs
        self.state.load(chain, feed or Feed(), 1, outputs)
        self.state.set_controls(1, bypassed=False)
        self.run(np.zeros(FADE))

    def run(self, microphone, flags=0):
        x = np.ascontiguousarray(microphone, np.float32).ravel()
        y = np.full((len(x), self.outputs), np.nan, np.float32)
        assert self.state.callback.call(x.ctypes.data, y.ctypes.data, len(x), 0, flags, self.state.address) == 0
        return y


def test_any_frame_count_gives_what_processor_gives():
    chain, x = chain_of(lowpass(3000), taps(np.hanning(700) / 350)), (0.2 * noise(9000, 1)).astype(np.float32)
    host = Host(chain, outputs=4)
    y = np.concatenate([host.run(block) for block in np.split(x, [0, 1, 65, 600, 5000])])
    np.testing.assert_allclose(y[:, :2], np.repeat(Processor(chain, 1).process(x), 2, axis=1), atol=1e-7)
    assert not y[:, 2:].any()


@pytest.mark.parametrize(("level", "bypassed", "gain"), [(0, False, 0), (3, False, 1.5), (1, True, 1)])
def test_mute_volume_and_bypass_are_ramped(level, bypassed, gain):
    host, x = Host(chain_of(taps([-0.5]))), tone(110, RATE // 2)
    blocks = []
    for number, block in enumerate(np.split(x, 120)):
        if number in (40, 42, 44):  # the mind is changed twice in mid-ramp
            host.state.set_controls(*((1, False) if number == 42 else (level, bypassed)))
        blocks.append(host.run(block))
    y = np.concatenate(blocks)[:, 0]
    assert click_level(y, 0.5) < -80
    assert level_of(y[-9600:], 110) == pytest.approx(0.5 * gain, abs=1e-4)


@pytest.mark.parametrize("bypassed", [False, True])
@pytest.mark.parametrize(("outputs", "frame"), [(2, [0.5, -0.25]), (1, [0.125])])
def test_left_stays_left_and_mono_is_the_mean_of_both(outputs, frame, bypassed):
    host = Host(chain_of(taps([1])), Loop(np.array([[0.5, -0.25]])), outputs)
    host.state.set_controls(1, bypassed)
    assert host.run(np.zeros(2 * FADE))[-1].tolist() == frame
    assert [signal.tolist() for signal in host.state.recent(1)[:3]] == [[[0.5, -0.25]]] * 3


def test_a_change_of_volume_does_not_undo_the_last_fade():
    host = Host(chain_of(taps([1])))
    host.state.fade_out()
    host.state.set_controls(1, bypassed=False)
    assert not host.run(np.full(2 * FADE, 0.5))[FADE:].any()


def test_additions_come_before_the_filter_and_change_without_a_click():
    host, x = Host(chain_of(taps([0.5]))), tone(440, 3 * RATE)
    blocks = []
    for texts, part in zip([["whistle:700@-20"], ["whistle:1100@-26"], []], np.split(x, 3), strict=True):
        host.state.set_additions(additions_feed(texts, RATE))
        blocks.append(np.concatenate([host.run(block) for block in np.split(part, 100)])[:, 0])
        if len(blocks) == 1:
            assert level_of(host.state.recent(9600).input[:, 1], 700) == pytest.approx(0.1, rel=1e-3)
    levels = [[level_of(block[-9600:], hertz) for hertz in (440, 700, 1100)] for block in blocks]
    np.testing.assert_allclose(levels, [[0.25, 0.05, 0], [0.25, 0, 0.02506], [0.25, 0, 0]], atol=1e-4)
    assert click_level(np.concatenate(blocks), 0.25) < -70


def test_full_scale_passes_untouched_and_nothing_leaves_above_it():
    host, x = Host(chain_of(taps([1]))), np.clip(noise(RATE, 1), -1, 1).astype(np.float32)
    assert np.array_equal(host.run(x)[:, :1], x)
    assert host.state.stats(0).clipped == 0
    for scale in (1 + 1e-6, 1.01, 1e30):
        assert np.abs(host.run(scale * x)).max() == 1


def test_sources_change_without_a_click():
    host = Host(chain_of(taps([1])), Loop(tone(110, RATE)))
    before = host.run(np.zeros(9000))
    host.state.set_feed(Loop(np.full((10, 1), 0.3)))
    y = np.concatenate([before, *(host.run(np.zeros(128)) for _ in range(40))])
    assert click_level(y, 0.5) < -80
    assert y[-1, 0] == np.float32(0.3)


def test_the_limiter_holds_the_ceiling_without_distorting_and_then_lets_go():
    host = Host(chain_of(taps([1])))
    quiet = tone(440, RATE, level=CEILING).astype(np.float32)
    assert np.array_equal(host.run(quiet)[:, :1], quiet)
    assert host.state.stats(0).clipped == 0
    loud = host.run(tone(440, RATE, level=50))[:, 0]
    assert np.abs(loud).max() <= np.float32(CEILING)
    assert level_of(loud[-9600:], 1320) < 1e-3
    assert host.state.stats(0).clipped > 0
    assert np.array_equal(host.run(quiet)[-9600:, :1], quiet[-9600:])


@pytest.mark.parametrize("frame", [[0.5, 0], [0, -0.5]])
def test_the_limiter_watches_both_channels_after_the_volume(frame):
    host = Host(chain_of(taps([1])), Loop(np.array([frame])))
    host.state.set_controls(100, bypassed=False)
    assert np.abs(host.run(np.zeros(2 * FADE))).max() == pytest.approx(CEILING)


def test_a_filter_whose_output_is_no_number_plays_silence():
    chain = replace(chain_of(taps([1e9])), monitor=Monitor(gain=6000))  # 1e309 is infinite in float64
    assert not Host(chain).run(np.ones(100)).any()


def test_a_nan_from_the_microphone_never_reaches_the_output():
    y = Host(chain_of(lowpass(1000))).run([np.nan, np.inf, *np.full(2000, 0.5)])
    assert np.isfinite(y).all()
    assert y[-1, 0] == pytest.approx(0.5)


def test_wrapping_sums_are_turned_down():
    host = Host(chain_of(taps([4]), quantization={"arithmetic_bits": 16, "overflow": "wrap"}))
    assert np.abs(host.run(0.2 * noise(9600, 1))[FADE + 256 :]).max() <= 0.1
    assert host.state.stats(0).overflows > 1000


def test_the_volume_returns_a_second_after_the_last_wrap_around():
    host = Host(chain_of(taps([4]), quantization={"arithmetic_bits": 16, "overflow": "wrap"}))
    host.run(np.full(100, 0.5))
    y = host.run(np.full(RATE + 2 * FADE, 0.125))[:, 0]
    assert (y[RATE // 2], y[-1]) == pytest.approx((0.05, 0.5))


def test_lost_blocks_and_a_starved_file_are_counted():
    host = Host(chain_of(taps([1])), Streamed(iter([np.ones((2000, 2)) / 2]), RATE))
    host.run(np.zeros(128), flags=0b100)
    assert host.state.stats(0).dropouts == 1
    assert not host.run(np.zeros(3000))[1000:].any()
    assert host.state.stats(0).dropouts == 2


def test_the_callback_allocates_nothing(monkeypatch):
    monkeypatch.setenv("NUMBA_NRT_STATS", "1")
    script = """
import numba, numpy as np
from numba.core.runtime import rtsys
from tests.audio.realtime.test_callback import *
allocating = numba.njit(lambda: np.zeros(3))
allocating()
host = Host(chain_of(lowpass(1000)))
table = {"coefficient_bits": 16, "arithmetic_bits": 16, "signal_bits": 8, "dither": "triangular"}
chains = [chain_of(taps(np.hanning(9000))), chain_of(lowpass(500), quantization=table)]
start = rtsys.get_allocation_stats().alloc
for chain in chains:
    host.state.crossfader.swap(chain)
    host.run(noise(10_000, 1))
during = rtsys.get_allocation_stats().alloc - start
allocating()
print(during, rtsys.get_allocation_stats().alloc - start)
"""
    during, with_control = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert during == 0
    assert with_control > 0


def test_thousands_of_swaps_while_audio_runs_leave_memory_flat(jack):
    table = {"coefficient_bits": 16, "arithmetic_bits": 16}
    chains = [
        chain_of(lowpass(2000)),
        chain_of(taps(np.hanning(2000) / 1000)),
        chain_of(lowpass(4000), quantization=table),
    ]

    def swap(count):
        for number in range(count):
            player.swap(chains[number % len(chains)])

    def memory_after(count):
        threads = [threading.Thread(target=swap, args=[count // 2]) for _ in range(2)]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        gc.collect()
        return psutil.Process().memory_info().rss

    with Player(chains[0], source="sine", output_device="system") as player:
        settled = memory_after(600)
        assert memory_after(4000) - settled < 10e6  # were none freed, they would take 250 MB
        player.swap(chain_of(taps([0.5])))
        wait_for(lambda: level_of(jack.exchange(np.zeros(4800))[:, 0], 1000) == pytest.approx(0.125, rel=0.01))


def room(guard, loop_gain, voice):
    """A loudspeaker that feeds the microphone 10 ms later, loudest near 1.5 kHz. Returns the last output."""
    host = Host(chain_of({"method": "biquad", "band": "bandpass", "cutoff": 1500, "q": 5}))
    y = np.zeros((480, 2))
    for number, block in enumerate(np.split(voice, len(voice) // 480), 1):
        y = host.run(np.clip(block + loop_gain * y[:, :1], -1, 1))
        if number % 10 == 0:
            recent = host.state.recent(WINDOW)
            guard.analyse(recent.input[:, 0], recent.output[:, 0])
            host.state.set_controls(10 ** (-guard.duck / 20), bypassed=False)
    return y


@pytest.mark.parametrize("loop_gain", [1.1, 2, 10])
def test_a_howl_is_ducked_until_it_dies(loop_gain):
    guard = HowlGuard()
    assert np.abs(room(guard, loop_gain, 0.001 * noise(4 * RATE, 1))).max() < 0.01
    assert guard.duck > 20 * np.log10(loop_gain)


@pytest.mark.parametrize("voice", [0.1 * noise(3 * RATE, 1), tone(1500, 3 * RATE, level=0.4)], ids=["noise", "tone"])
def test_a_room_that_does_not_howl_is_left_alone(voice):
    guard = HowlGuard()
    room(guard, 0.2, voice)
    assert guard.duck == 0


def test_ten_calm_seconds_give_back_6_db_until_the_volume_is_whole():
    guard, howl, silence = HowlGuard(), tone(1500, WINDOW, level=0.8)[:, 0], np.zeros(WINDOW)
    for _ in range(4):
        guard.analyse(howl, howl)
    ducks = []
    for _ in range(300):  # ten windows a second
        guard.analyse(silence, silence)
        ducks.append(guard.duck)
    assert ducks == [12] * 99 + [6] * 100 + [0] * 101


def test_noise_that_stays_at_the_limiter_is_ducked_by_48_db_at_most():
    guard, roar = HowlGuard(), np.clip(noise(WINDOW, 1)[:, 0], -CEILING, CEILING)
    for _ in range(80):
        guard.analyse(roar, roar)
    assert guard.duck == 48
