import numpy as np
import pytest

from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.picture import Point, Scene
from tests.support.plots import BUTTERWORTH, RATE, Reading, Tape, butterworth, noise, picture_of, play, scene_of, tone

SPLIT = {**BUTTERWORTH, "channel": "left"}, {"method": "gain", "gain": -20, "channel": "right"}


def heard(view, signal, *filters):
    scene = scene_of(*filters)
    return play(view, scene, Tape().load(signal, scene.chain))


def test_each_side_has_its_own_curve_only_where_they_differ():
    picture = picture_of("magnitude", scene_of(*SPLIT))
    reading = Reading(picture, log=True)
    reading.assert_follows(butterworth)
    reading.assert_follows(lambda hertz: 0 * hertz - 20, Ink.RIGHT)
    assert len(reading.glyphs("L")[0]) and len(reading.glyphs("R")[0])
    both = picture_of("magnitude", scene_of({**BUTTERWORTH, "channel": ["left", "right"]}))
    assert [label.text for _, label in both.legend] == ["designed"]


def test_a_long_delay_on_one_side_shows_in_the_group_delay_and_the_impulse_response():
    scene = scene_of({"method": "delay", "delay": "2 s", "channel": "right"})
    delay = picture_of("delay", scene)
    texts = [span.text for span in delay.read(Point(0.5), delay.canvas.copy())]
    assert "R: 2000 ms" in texts and "L: 0 ms" in texts
    late = scene_of(*[{"method": "delay", "delay": "2 s", "channel": "right"}] * 2)
    n, values = Reading(picture_of("impulse", late)).dots(Ink.RIGHT)
    assert n[values.argmax()] == pytest.approx(4 * RATE, rel=0.02)


def test_the_z_plane_is_of_the_edited_filters_side():
    chain = scene_of(*SPLIT).chain
    assert picture_of("poles", Scene(chain, 0)).caption.text.startswith("4 poles")
    assert picture_of("poles", Scene(chain, 1)).caption.text.startswith("0 poles")


def test_the_spectrum_and_the_scope_keep_sides_apart_that_would_cancel():
    inverted = {"method": "gain", "gain": -20, "invert": True, "channel": "right"}
    spectrum = Reading(heard("spectrum", tone(2000, 1, amplitude=0.1), inverted), log=True)
    assert [spectrum.dots(ink)[1].max() for ink in (Ink.MAIN, Ink.RIGHT)] == pytest.approx([-20, -40], abs=2.5)
    scope = Reading(heard("scope", tone(110, 0.5, amplitude=0.8), {**inverted, "gain": 0}))
    scope.assert_follows(lambda ms: -0.8 * np.sin(2 * np.pi * 0.110 * ms + np.pi / 6), Ink.RIGHT)


def test_the_spectrogram_has_left_above_right():
    picture = heard("spectrogram", tone(6000, 1.6), *SPLIT)
    left, right = picture.canvas.inks[[3, 17], picture.chart.cell_column(6000)]
    assert left < right - 3 and "right" in Reading(picture, log=True).lines[14]


def test_each_side_is_measured_with_its_own_delay():
    picture = heard("measured", noise(1.5), *SPLIT, {"method": "delay", "delay": "200 ms", "channel": "right"})
    texts = [span.text for span in picture.read(Point(0.3), picture.canvas.copy())]
    measured = {words[1]: float(words[2]) for words in map(str.split, texts) if words[0] == "measured"}
    assert measured == pytest.approx({"L": 0, "R": -20}, abs=0.05)
