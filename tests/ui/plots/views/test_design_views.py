import re

import numpy as np
import pytest

from rtfilter.ui.plots.panel import PlotPanel
from rtfilter.ui.plots.toolkit.palette import Ink
from tests.support.plots import BUTTERWORTH, RATE, Reading, lines_of, picture_of, raw, scene_of

WINDOW = {"method": "window", "window": "hann", "band": "lowpass", "taps": 101, "cutoff": 3000}
EQUIRIPPLE = {"method": "equiripple", "band": "lowpass", "taps": 21, "passband": 6000, "stopband": 9000}


@pytest.mark.parametrize(
    ("spec", "views"),
    [
        (BUTTERWORTH, {"s-plane"}),
        (WINDOW, {"window"}),
        (EQUIRIPPLE, {"error"}),
        ({**EQUIRIPPLE, "phase": "minimum"}, set()),
        (raw([1, 1]), set()),
    ],
)
def test_a_view_is_offered_only_where_it_applies(spec, views):
    panel, scene = PlotPanel(), scene_of(spec)
    panel.show(scene)
    assert set(panel.offered) & {"s-plane", "window", "error"} == views
    assert ("This view is for" in "".join(lines_of(picture_of("window", scene)))) == ("window" not in views)


@pytest.mark.parametrize(("width", "height"), [(49, 16), (120, 20)])
def test_hanns_window_has_the_lobes_that_the_books_give(width, height):
    picture = picture_of("window", scene_of(WINDOW), width=width, height=height)
    text = "\n".join(lines_of(picture))
    assert "side lobe -31.5 dB" in text and "w[n]" in text
    assert float(re.search(r"([\d.]+)π/N", picture.caption.text)[1]) == pytest.approx(8, abs=0.2)


def test_the_error_alternates_as_often_as_the_theorem_says():
    picture = picture_of("error", scene_of(EQUIRIPPLE))
    hertz, errors = Reading(picture).glyphs("●")
    signs = np.sign(errors[np.argsort(hertz)])
    assert len(hertz) == 12 and np.all(signs[1:] == -signs[:-1])  # L + 2, for 2L + 1 taps
    gain_at_zero = scene_of(EQUIRIPPLE).edited.taps.sum()
    assert np.abs(errors) == pytest.approx(abs(gain_at_zero - 1), rel=0.1)
    assert not np.any((Reading(picture).dots()[0] > 6300) & (Reading(picture).dots()[0] < 8700))


def test_butterworths_poles_lie_on_a_half_circle_of_the_prewarped_cutoff():
    real, imaginary = Reading(picture_of("s-plane", scene_of({**BUTTERWORTH, "cutoff": 100}))).glyphs("X")
    radius = 2 * RATE * np.tan(np.pi * 100 / RATE)
    wanted = radius * np.exp(1j * np.pi * np.array([5, 7, 9, 11]) / 8)
    assert real + 1j * imaginary == pytest.approx(wanted, abs=0.06 * radius)


def test_the_target_is_drawn_behind_a_curve_that_is_too_short_to_follow_it():
    scene = scene_of({"method": "curve", "points": [[50, 9], [200, -3], [2000, -3]], "taps": 15}, gain=-2)
    reading = Reading(picture_of("magnitude", scene), log=True)
    reading.assert_follows(lambda hertz: np.interp(np.log(hertz), np.log([50, 200]), [7, -5]), Ink.TARGET)
