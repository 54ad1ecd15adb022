from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rtfilter.analysis.measured_response import MeasuredResponse
from rtfilter.chain import Monitor
from rtfilter.ui.plots.toolkit.live_audio import MonitorReader
from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.picture import Point, Viewport
from rtfilter.ui.plots.views.measured import Measured
from rtfilter.ui.plots.views.scope import trigger
from tests.support.plots import BUTTERWORTH, RATE, Reading, Tape, butterworth, noise, play, raw, scene_of, tone

WIRE = raw([1])


def shown(view, spec, heard, **options):
    scene = scene_of(spec)
    return play(view, scene, Tape().load(heard, scene.chain), **options)


def beads(picture, log=True):
    return Reading(picture, log).dots(Ink.HANDLE)


def test_a_monitor_reader_hands_out_each_frame_once_and_owns_up_to_a_gap():
    heard = noise(4).astype(np.float32)
    tape = Tape().load(heard, scene_of(WIRE).chain)
    reader, parts = MonitorReader(tape), []
    for frames in (100, 0, 9000):
        tape.advance(frames)
        fresh, unbroken = reader.fresh()
        assert unbroken
        parts.append(fresh.input[:, 0])
    assert np.array_equal(np.concatenate(parts), heard[:9100])
    tape.advance(150_000)
    assert not reader.fresh()[1]


def test_the_spectrum_shows_a_tone_at_its_level_before_and_after_the_filter():
    reading = Reading(shown("spectrum", BUTTERWORTH, tone(2000, 2.5, amplitude=0.1)), log=True)
    for ink, level in ((Ink.INPUT, -20), (Ink.MAIN, -20 + butterworth(2000))):
        hertz, levels = reading.dots(ink)
        assert levels.max() == pytest.approx(level, abs=2.5)
        assert hertz[levels.argmax()] == pytest.approx(2000, rel=0.08)


def test_the_spectrogram_has_the_newer_tone_above_the_older():
    picture = shown("spectrogram", WIRE, np.concatenate([tone(300, 1), tone(5000, 1)]))
    reading, area = Reading(picture, log=True), picture.area
    loudest = reading.x(area.x + picture.canvas.inks[: area.bottom, area.x : area.right].argmax(axis=1))
    ages = -reading.y(np.arange(area.bottom))
    assert loudest[ages < 0.85] == pytest.approx(5000, rel=0.1)
    assert loudest[(ages > 1.1) & (ages < 1.85)] == pytest.approx(300, rel=0.1)


@pytest.mark.parametrize("seconds", [0.5, 0.5013, 0.5071])
def test_the_scope_holds_a_sine_still(seconds):
    reading = Reading(shown("scope", raw([0.5]), tone(110, seconds, amplitude=0.8)))
    reading.assert_follows(lambda ms: 0.4 * np.sin(2 * np.pi * 0.110 * ms + np.pi / 6))
    reading.assert_follows(lambda ms: 0.8 * np.sin(2 * np.pi * 0.110 * ms + np.pi / 6), Ink.INPUT)


def test_silence_and_a_steady_level_do_not_trigger():
    assert trigger(np.zeros(100), 0, 100) is None
    assert trigger(np.ones(100), 0, 100) is None


def test_the_scope_keeps_a_click_up_with_a_long_filters_late_response_in_view():
    click = np.zeros(RATE)
    click[10000] = 0.5
    picture = shown("scope", raw([0] * 4800 + [-1]), click, frames=2000)
    milliseconds, values = Reading(picture).dots(Ink.MAIN)
    assert (milliseconds[values.argmin()], values.min()) == (pytest.approx(15, abs=0.5), pytest.approx(-0.5, abs=0.03))
    assert "85 ms early" in picture.caption.text


def test_the_scope_magnifies_a_limit_cycle_when_the_input_is_silent():
    scene = scene_of(WIRE)
    picture = play(
        "scope", scene, Tape().load(np.zeros(RATE // 2), scene.chain, tone(200, 0.5, amplitude=0.004)), frames=500
    )
    assert Reading(picture).dots()[1].max() == pytest.approx(0.004, rel=0.06)
    assert picture.caption.text == "Triggered on the output"


def test_the_estimate_is_within_a_tenth_of_a_decibel_of_a_known_filter():
    heard, transfer = noise(3), MeasuredResponse(8192)
    filtered = signal.sosfilt(signal.butter(4, 1000, fs=RATE, output="sos"), heard)
    for start in range(0, len(heard), 1777):
        transfer.feed(heard[start : start + 1777], filtered[start : start + 1777])
    cycles, gains, _ = transfer.estimate()
    wanted = butterworth(cycles * RATE)
    assert (wanted > -90).sum() > 1500
    assert 20 * np.log10(gains[wanted > -90]) == pytest.approx(wanted[wanted > -90], abs=0.1)


def test_an_output_unrelated_to_the_input_measures_nothing():
    transfer = MeasuredResponse(8192)
    transfer.feed(noise(1), noise(1)[::-1])
    assert transfer.ready and not len(transfer.estimate()[0])


def test_measured_beads_lie_on_the_formula():
    reading = Reading(shown("measured", BUTTERWORTH, noise(2)), log=True)
    reading.assert_follows(butterworth, Ink.HANDLE, rows=0.6)
    assert reading.dots(Ink.HANDLE)[1].min() < -70


def test_the_beads_come_from_the_audio_and_not_from_the_design():
    scene = scene_of(BUTTERWORTH)
    _, gains = beads(play("measured", scene, Tape().load(noise(1), scene.chain, noise(1) / 100)))
    assert len(gains) > 100 and gains == pytest.approx(-40, abs=2)


def test_a_sine_gives_one_bead():
    picture = shown("measured", BUTTERWORTH, tone(1500, 1), log=False)
    assert beads(picture, log=False)[0] == pytest.approx([1500] * 4, abs=300)
    measured = picture.read(Point(1500 / 24000), picture.canvas.copy())[2].text
    assert float(measured.split()[1]) == pytest.approx(butterworth(1500), abs=0.1)


def test_the_longest_delay_does_not_read_as_a_loss():
    spec = {"method": "window", "window": "hann", "band": "lowpass", "taps": 131071, "cutoff": 3000}
    picture = shown("measured", spec, noise(2.5))
    for fraction in (0.3, 0.5, 0.65):
        measured = picture.read(Point(fraction), picture.canvas.copy())[2].text
        assert float(measured.split()[1]) == pytest.approx(0, abs=0.05)


def test_a_narrow_peak_appears_at_once_and_is_resolved_in_time():
    peak = {"method": "biquad", "band": "peak", "cutoff": 100, "q": 10, "gain": 12}
    assert len(beads(shown("measured", peak, noise(1)))[0]) > 100
    close_up = Viewport().zoomed(40, Point(np.log(100 / 20) / np.log(1200)))
    assert beads(shown("measured", peak, noise(9), viewport=close_up))[1].max() == pytest.approx(12, abs=1)


def test_a_new_filter_starts_the_measurement_afresh():
    loud, quiet, tape = scene_of(BUTTERWORTH), scene_of(BUTTERWORTH, gain=-20), Tape()
    live = Measured(tape)
    play("measured", loud, tape.load(noise(1), loud.chain), live)
    assert play("measured", quiet, tape.load(noise(0.1), quiet.chain), live).caption.text == "Listening…"
    picture = play("measured", quiet, tape.load(noise(1), quiet.chain), live)
    Reading(picture, log=True).assert_follows(lambda hertz: butterworth(hertz) - 20, Ink.HANDLE, rows=0.6)


def test_loudness_matching_and_delay_alignment_are_taken_out():
    scene = scene_of(raw([0.5]))
    monitored = replace(scene.chain, monitor=Monitor(gain=20, delay=9000))
    _, gains = beads(play("measured", scene, Tape().load(noise(1.5), monitored, 5 * np.roll(noise(1.5), 9000))))
    assert len(gains) > 100 and gains == pytest.approx(-6.02, abs=0.3)


def test_silence_says_that_there_is_nothing_to_measure():
    assert "Nothing to measure" in shown("measured", BUTTERWORTH, np.zeros(RATE)).caption.text
