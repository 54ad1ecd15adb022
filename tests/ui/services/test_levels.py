from dataclasses import replace

import numpy as np
import pytest

from rtfilter import Processor
from rtfilter.analysis.loudness import matching_gains, power_spectrum
from rtfilter.formats.presets.workspace import Slot, Workspace
from rtfilter.ui.services.levels import monitor_for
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
