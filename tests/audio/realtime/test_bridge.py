"""An input and an output with clocks of their own, in simulated time."""

import numpy as np
import pytest

from tests.support.live import click_level, level_of
from tests.support.two_clocks import LEVEL, TwoClocks

LOCKED = 20  # seconds


def check_steady(clocks, seconds, every):
    """No dropout, no growth of delay and no distortion, from when the controller has locked."""
    clocks.run(0.5)
    first_delay = clocks.delay_of(clocks.run(1))
    clocks.run(LOCKED)
    for _ in range(seconds // every):
        played = clocks.run(every)
        last = played[-clocks.rates[1] :]
        level, distortion = clocks.level_and_distortion(last)
        assert clocks.roughness(played) < 1e-4
        assert abs(level) < 0.01
        assert distortion < -90
        assert clocks.delay_of(last) == pytest.approx(first_delay, abs=0.003)  # unsteered, it would gain 18 ms a minute
    assert clocks.state.stats(0).dropouts == 0


@pytest.mark.parametrize("ppm", [300, -300])
def test_an_hour_on_clocks_that_drift_apart(ppm):
    check_steady(TwoClocks(4000, 4000, ppm, block=64), 3600, every=60)  # the controller works in seconds, at any rate


@pytest.mark.parametrize(
    ("rates", "ppm"), [((16000, 48000), -300), ((44100, 48000), 300), ((48000, 48000), -300), ((96000, 44100), 300)]
)
def test_usual_rates_on_clocks_that_drift_apart(rates, ppm):
    check_steady(TwoClocks(*rates, ppm), 10, every=1)


@pytest.mark.parametrize(("rates", "hertz"), [((16000, 48000), 7300), ((48000, 44100), 20000), ((44100, 48000), 20000)])
def test_the_top_of_the_band_is_flat_and_has_no_image(rates, hertz):
    clocks = TwoClocks(*rates, hertz=hertz)
    clocks.run(0.2)
    level, distortion = clocks.level_and_distortion(clocks.run(0.5))
    assert abs(level) < 0.01
    assert distortion < -95


def test_what_the_output_cannot_hold_does_not_alias():
    clocks = TwoClocks(48000, 16000, hertz=9000)
    assert level_of(clocks.run(1)[-8000:, 0], 7000, 16000) < LEVEL * 1e-5


def test_devices_on_one_clock_change_no_sample():
    played = TwoClocks(48000, 48000, hertz=1000).run(5)[-48:, 0]
    sent = (LEVEL * np.sin(2 * np.pi * np.arange(48) / 48)).astype(np.float32)
    assert any(np.abs(np.roll(played, shift) - sent).max() < 1e-9 for shift in range(48))


@pytest.mark.parametrize("ppm", [0, 300])
def test_frames_that_a_device_loses_are_not_taken_for_drift(ppm):
    clocks = TwoClocks(16000, 16000, ppm, cushion=0.03)
    for seconds in (1.2, 2.1, 7):
        clocks.run(seconds)
        clocks.lose_input(0.004)
    clocks.run(2)
    level = level_of(clocks.run(2)[:, 0], 997 * clocks.speed, 16000)
    assert level == pytest.approx(LEVEL, rel=0.005)  # a pitch that is 150 ppm off would read 3% low


def test_a_clock_that_changes_its_speed_is_followed():
    clocks = TwoClocks(4000, 4000, 300, block=32)
    clocks.run(200)
    clocks.change_speed(-100)
    clocks.run(600)
    assert clocks.state.stats(0).dropouts == 0


@pytest.mark.parametrize("seconds", [0.04, 0.4, 12])
def test_after_a_stall_the_delay_is_soon_what_it_was(seconds):
    clocks = TwoClocks(48000, 48000, hertz=200)
    before = clocks.delay_of(clocks.run(1)[-4800:])
    assert clocks.state.bridge.delay == pytest.approx(before, abs=0.001)
    clocks.stall(seconds)
    played = clocks.run(2)
    assert clocks.delay_of(played[-4800:]) == pytest.approx(before, abs=0.005)
    assert click_level(np.concatenate([np.zeros((4800 * (seconds > 0.1), 2)), played]), LEVEL) < -55
    assert clocks.state.stats(0).dropouts == 1


def test_an_input_that_stops_and_returns_with_a_backlog_makes_no_click():
    clocks = TwoClocks(16000, 48000, hertz=200)
    start = clocks.run(1)
    before = clocks.delay_of(start[-4800:])
    silent, again = clocks.run(0.4, microphone=False), clocks.run(1)
    assert not silent[-9600:].any()
    assert click_level(np.concatenate([start, silent, again]), LEVEL) < -55
    assert clocks.delay_of(again[-4800:]) == pytest.approx(before, abs=0.01)
    assert clocks.state.stats(0).dropouts == 1


def test_the_cushion_grows_for_an_input_that_comes_in_long_bursts_and_shrinks_when_that_ends():
    clocks = TwoClocks(8000, 8000, block=32)
    before = clocks.delay_of(clocks.run(1)[-800:])
    counts = []
    for _ in range(2):
        for _ in range(20):
            clocks.run(0.08, microphone=False)
            clocks.run(0.02)
        counts.append(clocks.state.stats(0).dropouts)
    assert 0 < counts[0] == counts[1]
    assert clocks.delay_of(clocks.run(25)[-800:]) < before + 0.015
