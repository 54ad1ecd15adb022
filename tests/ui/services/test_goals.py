"""Goals: their figures against formulas, and every goal of every lab against a worked solution."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rtfilter import build
from rtfilter.audio.sources.interference import interference, parse_addition
from rtfilter.audio.sources.voice import voice
from rtfilter.formats.presets.goals import MEASURES, parse_goal
from rtfilter.formats.presets.labs import list_labs, load_lab
from rtfilter.ui.services.goals import Listener, read_goal, reading_text
from rtfilter.ui.services.measures import MEASURERS
from tests.support.plots import BUTTERWORTH, chain_of, raw, tone
from tests.support.workbench import butterworth_gain

RATE = 48000
FLAT = {"method": "gain"}


def notch(cutoff, q):
    return {"method": "biquad", "band": "notch", "cutoff": cutoff, "q": q}


def hearing(signal, add=(), rate=RATE):
    """The additions, and what is heard of `signal` with them mixed in."""
    additions = [parse_addition(text) for text in add]
    listener = Listener(additions, rate)
    listener.listen(signal + np.resize(interference(additions, rate), len(signal)))
    return additions, listener.heard


def reading(chain, *context, **condition):
    bounded = any(key in condition for key in ("at_least", "at_most", "within"))
    return read_goal(parse_goal(condition if bounded else {**condition, "at_most": 0}), chain, *context)[0]


def test_every_figure_that_a_goal_can_name_can_be_measured():
    assert set(MEASURERS) == set(MEASURES)


def resonance(cutoff, q):
    return cutoff * np.sqrt(1 - 1 / (2 * q**2))


@pytest.mark.parametrize(
    ("filters", "condition", "expected", "within"),
    [
        ([BUTTERWORTH], {"measure": "gain", "at": "2k"}, butterworth_gain(2000, 1000, 4), 0.05),
        ([BUTTERWORTH], {"measure": "gain", "band": [3000, 90000]}, butterworth_gain(3000, 1000, 4), 0.05),
        ([BUTTERWORTH], {"measure": "gain", "band": [0, 1000], "within": 1}, -3.0, 0),
        ([BUTTERWORTH], {"measure": "ripple", "band": [0, "0.05pi"]}, -butterworth_gain(1200, 1000, 4), 0.005),
        ([BUTTERWORTH], {"measure": "overshoot"}, 10.8, 0.15),
        ([BUTTERWORTH, notch(50, 1)], {"measure": "order"}, 6, 0),
        ([raw([1, 2, 1]), raw([1, 1])], {"measure": "taps"}, 4, 0),
        ([raw([1, 2, 1]), notch(50, 1)], {"measure": "multiplies"}, 8, 0),
        ([{"method": "delay", "delay": "2.5 ms"}], {"measure": "delay"}, 2.5, 0),
        ([{**notch(500, 2), "band": "lowpass"}], {"measure": "peak", "number": 1}, resonance(500, 2), 2),
        ([{**notch(3333, 5000), "band": "peak", "gain": 9}], {"measure": "gain", "band": [20, 20000]}, 9, 0),
        ([{**BUTTERWORTH, "cutoff": 160}], {"measure": "width"}, 3 + np.log2(99) / 8, 0.01),
        ([{**FLAT, "gain": -20}], {"measure": "clarity"}, 100, 0),
        # The ten bands up to 1250 Hz, which end at 1.41 kHz, carry 47% by the standard's table.
        ([{**BUTTERWORTH, "order": 128, "cutoff": 1400}], {"measure": "clarity"}, 47, 1),
        ([BUTTERWORTH], {"measure": "tone", "at": 1000, "level": -20}, -3.0, 0),
        ([{**FLAT, "gain": -6, "channel": "left"}], {"measure": "gain", "at": 100, "at_most": -3}, 0, 0),
        ([{**FLAT, "gain": -6, "channel": "right"}], {"measure": "tone", "at": 100, "level": -9, "within": 1}, -6, 0),
    ],
)
def test_a_figure_is_the_textbooks(filters, condition, expected, within):
    assert reading(chain_of(*filters), **condition).figure == pytest.approx(expected, abs=within)


def test_the_noise_of_a_converter_is_a_twelfth_of_its_step_squared():
    chain, signal = chain_of(FLAT, quantization={"signal_bits": 10}), np.random.default_rng(1).normal(0, 0.1, RATE)
    expected = 10 * np.log10(0.1**2 / (2.0**-18 / 12))
    assert reading(chain, *hearing(signal), measure="snr").figure == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("add", ["whistle:5000@-10", "hum:60@-10", "hiss:6000@-20"])
def test_the_source_is_measured_apart_from_what_is_added_to_it(add):
    found = reading(
        chain_of(BUTTERWORTH), *hearing(0.2 * np.sin(np.pi / 20 * np.arange(2**17)), [add]), measure="loudness"
    )
    assert found.figure == pytest.approx(butterworth_gain(1200, 1000, 4), abs=0.3)


def test_what_is_added_is_measured_by_its_power_and_the_loudest_counts():
    chain = chain_of(BUTTERWORTH)
    whistles = [parse_addition("whistle:4000"), parse_addition("whistle:2000")]
    assert reading(chain, whistles, measure="added").figure == round(butterworth_gain(2000, 1000, 4), 1)
    assert reading(chain, [parse_addition("rumble")], measure="added").figure == 0
    assert reading(chain, [parse_addition("hiss:8000")], measure="added").figure < -60


def test_a_silent_microphone_meets_no_goal_and_a_pause_does_not_undo_one():
    additions, heard = hearing(np.zeros(2**17), ["hum", "whistle"])
    silent = reading(chain_of(FLAT), additions, heard, measure="loudness", within=1)
    assert not silent.met and reading_text(silent) == "loudness (within 1 dB): waiting for sound"
    room = np.random.default_rng(0).normal(0, 0.003, 20 * 2**15)
    after_pause = reading(chain_of(BUTTERWORTH), *hearing(np.r_[tone(100, 2), room]), measure="loudness", within=1)
    assert after_pause.met


@pytest.mark.parametrize(
    ("chain", "condition", "reason"),
    [
        (chain_of(FLAT), {"measure": "gain", "at": "30k"}, "above half the sample rate"),
        (chain_of(FLAT), {"measure": "added"}, "nothing is added"),
        (chain_of(FLAT), {"measure": "signal_bits"}, "not quantized"),
        (chain_of(FLAT), {"measure": "peak", "number": 1}, "no such peak"),
        (chain_of(BUTTERWORTH), {"measure": "taps"}, "no FIR"),
        (chain_of({**BUTTERWORTH, "band": "highpass"}), {"measure": "overshoot"}, "does not pass a step"),
        (build(load_lab("structures").workspace.slots[1].preset), {"measure": "order"}, "unstable"),
    ],
)
def test_where_there_is_no_figure_the_goal_is_unmet_and_says_why(chain, condition, reason):
    found = reading(chain, **condition, at_most=1e9)
    assert not found.met and reason in reading_text(found)


def test_a_figure_is_judged_as_it_is_shown():
    found = reading(chain_of({**FLAT, "gain": -39.97}), name="hum", measure="gain", at=50, at_most=-40)
    assert found.met and reading_text(found) == "hum -40.0 dB (at most -40)"


def tuned(*changes, **keys):
    """A solution that changes the first filter's keys, or those of each filter in turn."""
    changes = changes or (keys,)
    return lambda preset: preset.replace(
        filters=[spec.replace(**each) for spec, each in zip(preset.filters, changes, strict=True)]
    )


def adding(*filters):
    return lambda preset: preset.replace(filters=[*preset.filters, *filters])


def quantized(**keys):
    return lambda preset: preset.replace(quantization=replace(preset.quantization, **keys))


# What a student does at each step with a goal, to the slot as the steps before have left it.
SOLUTIONS = {
    "whistle": {3: tuned(cutoff=2200), 4: tuned(cutoff=2300, q=4), 6: adding(notch(3700, 4))},
    "hum": {2: tuned(cutoff=500), 3: adding(notch(150, 75), notch(350, 100))},
    "speech-band": {3: tuned(cutoff=[500, 4500]), 4: tuned(cutoff=[1100, 3200])},
    "vowels": {3: tuned({"cutoff": 730}, {"cutoff": 1090}), 4: tuned({"cutoff": 300}, {"cutoff": 870})},
    "sampling": {
        4: tuned(cutoff=1560, order=20),
        5: tuned(method="elliptic", order=5, cutoff=1500, ripple=0.9, attenuation=41),
    },
    "bits": {1: quantized(signal_bits=6), 3: lambda preset: preset.replace(gain=7), 4: quantized(dither="triangular")},
    "iir-families": {
        3: tuned(stopband=2700),
        4: tuned(stopband=1100),
        5: lambda preset: preset.replace(filters=[{**BUTTERWORTH, "method": "bessel", "order": 6}]),
    },
    "windows": {3: tuned(window="blackman", taps=265)},
    "kaiser-vs-equiripple": {3: tuned(ripple=2.5)},
    "word-length": {2: quantized(coefficient_bits=14), 3: quantized(coefficient_bits=15), 4: quantized(optimize=True)},
    "structures": {2: quantized(structure="cascade-df1")},
    "limit-cycles": {2: quantized(rounding="toward-zero"), 3: quantized(overflow="saturate")},
}
LABS = {entry.key: load_lab(entry.key).workspace for entry in list_labs()}


@cache
def voice_with(add, rate):
    return hearing(voice(rate), add, rate)


@pytest.mark.parametrize("rate", [48000, 44100])
@pytest.mark.parametrize("name", [name for name, workspace in LABS.items() if workspace.steps])
def test_each_goal_is_unmet_when_it_is_reached_and_is_met_by_a_worked_solution(name, rate):
    workspace = LABS[name]
    assert set(SOLUTIONS[name]) == {number for number, step in enumerate(workspace.steps, 1) if step.goal}
    presets = {number: slot.preset for number, slot in workspace.filled.items()}
    for number, solve in SOLUTIONS[name].items():
        at_step = workspace.at_step(number - 1)
        step, slot = at_step.lab_step, at_step.goal_slot
        untouched, reached, presets[slot] = workspace.slots[slot].preset, presets[slot], solve(presets[slot])
        for preset in dict.fromkeys([untouched, reached, presets[slot]]):
            readings = read_goal(step.goal, build(preset, rate), *voice_with(step.add, rate))
            report = f"step {number}: {', '.join(map(reading_text, readings))}"
            assert all(each.met for each in readings) == (preset is presets[slot]), report
