"""Each lab's notes make claims. These tests measure them on what the engine really puts out, at both common rates."""

import textwrap

import numpy as np
import pytest

from rtfilter import Processor, build
from rtfilter.audio.sources import signals
from rtfilter.audio.sources.interference import interference, parse_addition
from rtfilter.audio.sources.voice import voice
from rtfilter.formats.presets.labs import list_labs, load_lab
from rtfilter.ui.services.opening import lab_settings

LENGTH = 1 << 16


class Bench:
    """A lab's slots, numbered from 1 as in its notes."""

    def __init__(self, name, rate):
        self.lab, self.rate = load_lab(name), rate
        self.chains = {number + 1: build(slot.preset, rate) for number, slot in self.lab.workspace.filled.items()}
        self.hertz = np.fft.rfftfreq(LENGTH, 1 / rate)

    def run(self, slot, signal):
        return Processor(self.chains[slot], channels=1).process(signal)

    def own_source(self, times):
        return np.tile(getattr(signals, self.lab.source)(self.rate), times)

    def impulse(self, slot):
        return self.run(slot, np.r_[0.1, np.zeros(LENGTH - 1)]) * 10

    def gain(self, slot, low=0, high=np.inf):
        band = (self.hertz >= low) & (self.hertz <= high)
        return 20 * np.log10(np.abs(np.fft.rfft(self.impulse(slot)))[band] + 1e-15)

    def order(self, slot):
        return self.chains[slot].filters[0].order

    def pole_radius(self, slot):
        return max(np.abs(np.roots(stage.a)).max() for stage in self.chains[slot].filters[0].realization.stages)


@pytest.fixture(params=[48000, 44100])
def bench(request):
    return lambda name: Bench(name, request.param)


def level(signal):
    return 10 * np.log10(np.mean(signal**2) + 1e-30)


def turns(gain):
    """How often a curve changes direction, by more than rounding."""
    slopes = np.diff(gain)
    return np.count_nonzero(np.diff(np.sign(slopes[np.abs(slopes) > 1e-7])))


def test_every_lab_names_a_real_source_and_view_and_its_notes_fit_a_small_screen():
    entries = list_labs()
    assert len(entries) == 17
    for entry in entries:
        lab = load_lab(entry.key)
        assert lab_settings(lab).source and lab.view and lab.description
        assert len(lab.workspace.title) + len(lab.workspace.notes) < 300
        for step in lab.workspace.steps:
            assert len(textwrap.wrap(f"{lab.workspace.title}, step 1 of 9: {step.text}", 78)) <= 4, step.text


def test_ripple_buys_steepness_and_bessel_does_not_ring(bench):
    lab = bench("iir-families")
    for slot in (1, 2, 3, 4):
        assert lab.gain(slot, high=1000).min() > -1.01 and lab.gain(slot, low=1500).max() < -59.9
    assert lab.order(1) > lab.order(2) == lab.order(3) > lab.order(4) == lab.order(5)
    assert [turns(lab.gain(slot, 20, 1000)) > 2 for slot in (1, 2, 3, 4)] == [False, True, False, True]
    assert [turns(lab.gain(slot, 1500, 8000).clip(-120)) > 2 for slot in (1, 2, 3, 4)] == [False, False, True, True]
    assert lab.gain(5, low=1500).max() > -10
    assert np.cumsum(lab.impulse(5)).max() < 1.01 and np.cumsum(lab.impulse(1)).max() > 1.15


def test_only_linear_phase_rings_before_the_click(bench):
    lab = bench("fir-vs-iir")
    early = {}
    for slot in (1, 2, 3):
        response = lab.impulse(slot)
        early[slot] = np.sum(response[: max(np.abs(response).argmax() - lab.rate // 200, 0)] ** 2) / np.sum(response**2)
    assert early[1] > 1e-3 and early[2] == early[3] == 0
    assert np.abs(lab.gain(1, high=1990) - lab.gain(2, high=1990)).max() < 0.1
    assert 5 * len(lab.chains[3].filters[0].sos) < len(lab.chains[1].filters[0].taps) / 100


def test_the_gibbs_overshoot_stays_with_length_and_goes_with_a_window(bench):
    lab = bench("windows")
    overshoot = {slot: 10 ** (lab.gain(slot).max() / 20) - 1 for slot in lab.chains}
    assert overshoot[1] == pytest.approx(0.0895, abs=0.012) and overshoot[2] == pytest.approx(0.0895, abs=0.004)
    hiss = {slot: lab.gain(slot, low=3500).max() for slot in lab.chains}
    for slot in (3, 4, 5):
        assert overshoot[slot] < 0.01 and hiss[slot] < hiss[1] - 15
        assert lab.gain(slot, 2350, 2360).max() > lab.gain(1, 2350, 2360).max() + 3


def test_equiripple_needs_a_third_fewer_taps_than_kaiser(bench):
    lab = bench("kaiser-vs-equiripple")
    assert lab.gain(1, low=1500).max() < -59.9 and lab.gain(2, low=1500).max() < -59.9
    assert np.ptp(lab.gain(1, high=1000)) < 0.05 and 0.45 < np.ptp(lab.gain(2, high=1000)) < 0.501
    assert lab.order(2) / lab.order(1) == pytest.approx(2 / 3, abs=0.03)
    assert lab.order(3) == pytest.approx(lab.order(2), rel=0.1) and lab.gain(3, low=1500).max() > -55


def test_each_transition_sample_lowers_the_stopband_by_about_25_db(bench):
    lab = bench("frequency-sampling")
    spacing = lab.rate / 65
    peaks = [lab.gain(slot, low=(2000 // spacing + slot) * spacing).max() for slot in (1, 2, 3, 4)]
    assert peaks[0] > -20
    assert np.diff(peaks) == pytest.approx([-25] * 3, abs=7)


def test_impulse_invariance_lets_bass_through_only_where_there_is_something_to_fold(bench):
    lab = bench("aliasing")
    analog_at_100_hz = 20 * np.log10(100 * 4000 / (8000 * 12000))
    assert lab.gain(1, 99, 101).mean() > analog_at_100_hz + 30
    assert lab.gain(2, 99, 101).mean() == pytest.approx(analog_at_100_hz, abs=2)
    assert np.abs(lab.gain(3, high=2000) - lab.gain(4, high=2000)).max() < 0.5


def test_without_prewarping_a_high_band_lands_where_the_arctangent_puts_it(bench):
    lab = bench("warping")
    centre = {slot: np.average(lab.hertz, weights=10 ** (lab.gain(slot) / 10)) for slot in lab.chains}
    assert centre[1] == pytest.approx(10000, rel=0.002)
    assert centre[2] == pytest.approx(lab.rate / np.pi * np.arctan(np.pi * 10000 / lab.rate), rel=0.002)
    assert centre[1] / centre[2] > 2 ** (1 / 6)
    assert centre[3] == pytest.approx(centre[4], rel=0.003)


def test_short_words_raise_an_fir_stopband_and_move_iir_poles(bench):
    lab = bench("word-length")
    assert lab.gain(1, low=0.04 * lab.rate).max() < -55 and lab.gain(2, low=0.04 * lab.rate).max() > -35
    passband = {slot: lab.gain(slot, high=0.019 * lab.rate) for slot in (3, 4)}
    assert np.abs(passband[3]).max() < 1.3 and np.abs(passband[4]).max() > 3
    assert lab.pole_radius(4) < 1 and lab.pole_radius(5) == pytest.approx(1)


def test_the_direct_form_falls_apart_where_the_cascade_is_fine(bench):
    lab = bench("structures")
    worst = {slot: np.abs(lab.gain(slot, high=0.039 * lab.rate)).max() for slot in (1, 3, 4)}
    assert worst[1] < 1.2 and worst[3] > 4 and worst[4] < 1.2
    assert lab.pole_radius(2) > 1 > lab.pole_radius(3)
    assert np.abs(lab.run(2, signals.white(lab.rate))).max() <= 0.1001


def test_dither_turns_distortion_into_steady_hiss_and_keeps_the_quiet_note(bench):
    lab = bench("dither")
    note = lab.own_source(1)
    heard = {slot: lab.run(slot, note) for slot in (1, 2, 3)}
    loud, faint = slice(lab.rate // 100, lab.rate // 4), slice(lab.rate, lab.rate * 14 // 10)
    error = {slot: heard[slot] - note for slot in heard}
    assert level(error[2][loud]) - level(error[1][loud]) == pytest.approx(10 * 6.02, abs=1)
    assert not heard[2][faint].any()
    assert heard[3][faint] @ note[faint] / (note[faint] @ note[faint]) == pytest.approx(1, abs=0.15)
    assert level(error[3][loud]) == pytest.approx(level(error[3][-lab.rate // 2 :]), abs=0.5)


def test_rounding_and_wrapping_keep_a_filter_sounding_between_clicks(bench):
    lab = bench("limit-cycles")
    clicks = lab.own_source(12)
    gaps = {slot: lab.run(slot, clicks).reshape(12, -1)[:, -lab.rate // 5 :] for slot in lab.chains}
    quietest, loudest = ({slot: pick(map(level, gaps[slot])) for slot in gaps} for pick in (min, max))
    assert -55 < quietest[1] <= loudest[1] < -30 and not gaps[2].any()
    assert quietest[3] > -30 and loudest[4] < -80
    for slot in (1, 3):
        power = np.abs(np.fft.rfft(gaps[slot][0])) ** 2  # in bins of 5 Hz
        assert power[1000 // 5 : 12000 // 5].sum() > power.sum() / 3, "it should be where it is easily heard"


def test_one_notch_hardly_helps_against_hum_and_only_wide_ones_follow_its_drift(bench):
    lab = bench("hum")

    def change(slot, signal):
        return level(lab.run(slot, signal)[2 * lab.rate :]) - level(signal[2 * lab.rate :])

    steady, drifted = (interference([parse_addition(text)], lab.rate) for text in ("hum:50", "hum:50.5"))
    assert change(1, steady) > -3 and change(4, steady) < -60
    assert change(3, drifted) > -4 and change(4, drifted) < -15
    assert change(4, voice(lab.rate)) < -1 and change(3, voice(lab.rate)) > -0.2


def test_most_of_the_voices_power_is_below_800_hz(bench):
    lab = bench("speech-band")
    assert level(lab.run(2, voice(lab.rate))) > level(lab.run(3, voice(lab.rate))) + 3
