from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from rtfilter import Processor
from rtfilter.analysis.loudness import matching_gains, power_spectrum
from rtfilter.chain import Monitor
from rtfilter.formats.presets.workspace import Slot, Workspace
from rtfilter.ui.services.levels import Levels, monitor_for
from tests.support.plots import BUTTERWORTH, chain_of, raw, tone
from tests.support.workbench import butterworth_gain, level

FIR = {"method": "window", "band": "lowpass", "taps": 201, "cutoff": 4000}


def heard(chains, active, signal, **listening):
    workspace = Workspace.of(*(Slot(chain.preset) for chain in chains), active=active, **listening)
    monitor = monitor_for(workspace, dict(enumerate(chains)), power_spectrum(signal[:, None]))
    return Processor(replace(chains[active], monitor=monitor), channels=1).process(signal)


def test_loudness_is_matched_for_the_sound_that_is_going_in():
    gains = matching_gains({0: chain_of(BUTTERWORTH)}, power_spectrum(tone(1400, 1)[:, None]))
    assert gains[0] == pytest.approx(-butterworth_gain(1400, 1000, 4), abs=0.05)


def test_when_one_slot_needs_too_much_boost_the_others_come_down_to_it():
    chains, signal = [chain_of(raw([0.05])), chain_of(raw([2]))], tone(1000, 0.5)
    levels = [level(heard(chains, active, signal, match_loudness=True)) for active in (0, 1)]
    assert levels[0] == pytest.approx(levels[1], abs=0.01)
    assert levels[0] == pytest.approx(level(0.05 * signal) + 18, abs=0.01)


def test_a_silent_slot_neither_silences_the_rest_nor_gets_endless_gain():
    gains = matching_gains({0: chain_of(raw([1e-9])), 1: chain_of(raw([1]))}, None)
    assert gains[0] == 18 and gains[1] > -30


def test_an_unstable_slot_is_never_turned_up():
    sharp = {**BUTTERWORTH, "method": "elliptic", "order": 8, "ripple": 1, "attenuation": 60}
    unstable = chain_of(sharp, quantization={"coefficient_bits": 12, "structure": "direct-df1"})
    assert not unstable.filters[0].verdict.stable and matching_gains({0: unstable}, None) == {0: 0}


def test_aligned_slots_put_a_click_at_the_same_sample():
    chains, click = [chain_of(FIR), chain_of(raw([1]))], np.r_[1.0, np.zeros(9000)]
    assert [heard(chains, active, click, align_delay=True).argmax() for active in (0, 1)] == [100, 100]


@pytest.mark.parametrize(
    ("table", "passes", "stops"),
    [
        (FIR, 500, 9000),
        (BUTTERWORTH, 100, 9000),
        ({"method": "biquad", "band": "notch", "cutoff": 50, "q": 3}, 3000, 50),
    ],
)
def test_what_is_removed_holds_the_stopband_and_not_the_passband(table, passes, stops):
    def gain(hertz):
        signal = tone(hertz, 1)
        return level(heard([chain_of(table)], 0, signal, listen="removed")[24000:]) - level(signal)

    assert gain(passes) < -25 and gain(stops) == pytest.approx(0, abs=0.1)


def heard_in_stereo(chains, active, signal, **listening):
    workspace = Workspace.of(*(Slot(chain.preset) for chain in chains), active=active, **listening)
    monitor = monitor_for(workspace, dict(enumerate(chains)), power_spectrum(signal))
    return Processor(replace(chains[active], monitor=monitor)).process(signal)


def delay(samples, **keys):
    return {"method": "delay", "delay": f"{samples} samples", **keys}


def test_loudness_is_that_of_left_and_right_together():
    sides = chain_of({"method": "gain", "gain": -12, "channel": "left"}, {**BUTTERWORTH, "channel": "right"})
    signal = np.c_[3 * tone(1000, 0.5), tone(1000, 0.5)]
    assert level(heard_in_stereo([sides], 0, signal, match_loudness=True)) == pytest.approx(level(signal), abs=0.05)


def test_alignment_leaves_a_delay_between_the_sides_as_it_is():
    chains = [chain_of(delay(30, channel="left"), delay(50, channel="right")), chain_of(raw([1]))]
    click = np.eye(9000, 1) * [1, 1]
    arrivals = [heard_in_stereo(chains, active, click, align_delay=True).argmax(axis=0).tolist() for active in (0, 1)]
    assert arrivals == [[30, 50], [30, 30]]


def test_a_delay_on_one_side_removes_nothing_from_either():
    chain = chain_of(delay(120, channel="left"), raw([0.99, 0.01]), {**FIR, "channel": "right"})
    assert level(heard_in_stereo([chain], 0, np.c_[tone(500, 0.5), tone(500, 0.5)], listen="removed")[999:]) < -50


def test_the_error_is_turned_up_by_the_side_where_it_is_loudest():
    chain = chain_of({**BUTTERWORTH, "channel": "right"}, quantization={"coefficient_bits": 10})
    signal = np.random.default_rng(1).normal(0, 0.05, (2**14, 2))
    transport = SimpleNamespace(recent=lambda _: SimpleNamespace(input=signal))
    gain = Levels(SimpleNamespace(transport=transport)).make_up_gain(chain)
    error = Processor(replace(chain, monitor=Monitor("error", gain=gain))).process(signal)
    assert -30 < level(error[:, 1]) < -20
