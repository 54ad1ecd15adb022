import numpy as np
import pytest

from rtfilter.analysis.room import MeasurementError, Sweep, measure
from tests.support.room import recorded, room_response, smoothed_levels

RATE = 16000  # a third of the work; the test through JACK has the whole band
SWEEP = Sweep(0.125, RATE)
PLAYED, ROOM = SWEEP.signal(), room_response(RATE)


def heard(played=PLAYED, **conditions):
    return recorded(played, ROOM, RATE, **conditions)


def worst_error(measurement, levels=None):
    """In dB against the simulated room, from 50 Hz."""
    errors = (measurement.levels if levels is None else levels) - smoothed_levels(ROOM, measurement.frequencies, RATE)
    return np.abs(errors[measurement.frequencies >= 50]).max()


def test_a_cable_reads_0_db_and_the_first_second_is_silent():
    measurement = measure(PLAYED, RATE, SWEEP)
    assert np.abs(measurement.levels).max() < 0.02 and not measurement.notes and not PLAYED[:RATE].any()


@pytest.mark.parametrize("delay", [0, 0.37, 2.2, 7])
def test_the_curve_and_the_impulse_response_are_the_rooms_whatever_the_delay(delay):
    measurement = measure(heard(delay=delay) + 0.05, RATE, SWEEP)
    assert worst_error(measurement) < 0.25 and measurement.delay == pytest.approx(delay, abs=0.001)
    assert worst_error(measurement, smoothed_levels(measurement.impulse_response, measurement.frequencies, RATE)) < 0.3
    assert np.abs(measurement.impulse_response).argmax() < 0.01 * RATE


@pytest.mark.parametrize(("rate", "ppm"), [(16000, 300), (22050, -300)])
def test_another_clock_does_not_blur_the_impulse_response(rate, ppm):
    measurement = measure(heard(input_rate=rate * (1 + ppm * 1e-6)), rate, SWEEP)
    assert measurement.drift == pytest.approx(ppm * 1e-6, abs=1e-6) and worst_error(measurement) < 0.5
    around_peak = np.sort(measurement.impulse_response**2)[-3:].sum()
    assert around_peak * rate / RATE > 0.8 * ROOM[0] ** 2


def test_frames_lost_between_the_sweeps_are_not_taken_for_drift():
    measurement = measure(np.delete(heard(), slice(6 * RATE, 6 * RATE + 64)), RATE, SWEEP)
    assert measurement.drift == 0 and worst_error(measurement) < 0.25


def test_a_loudspeakers_second_harmonic_stays_out_of_the_curve():
    assert worst_error(measure(heard(PLAYED + PLAYED**2), RATE, SWEEP)) < 0.5


def test_hum_is_named_where_it_may_have_moved_the_curve():
    hum = 0.003 * np.sin(2 * np.pi * 60 / RATE * np.arange(len(PLAYED)))
    (note,) = measure(heard() + hum, RATE, SWEEP).notes
    low, high = map(int, note.split(" at ")[1].removesuffix(" Hz").split("-"))
    assert 50 < low <= 60 <= high < 70


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        (lambda: 0 * PLAYED + 0.01, "is silent"),
        (lambda: heard(0 * PLAYED), "not heard"),
        (lambda: heard(noise=-32), "too much noise"),
        (lambda: heard(noise=-6).clip(-1, 1), "too much noise"),
        (lambda: (30 * heard()).clip(-1, 1), "microphone is clipping; turn"),
        (lambda: heard().clip(-0.02, 0.02), "loudspeaker or the microphone is clipping"),
        (lambda: heard() * (np.abs(np.arange(len(PLAYED)) - 3.8 * RATE) > 300), "disagree"),
        (lambda: heard(delay=9), "not recorded whole"),
    ],
)
def test_a_bad_recording_gets_a_message_and_no_curve(recording, words):
    with pytest.raises(MeasurementError, match=words):
        measure(recording(), RATE, SWEEP)
