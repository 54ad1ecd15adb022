import numpy as np
import pytest

from rtfilter.ui.plots.toolkit.picture import Viewport
from tests.support.plots import Reading, picture_of, raw, scene_of

SMOOTHER = raw([0.01], [1, -0.99])


def test_one_pole_decays_geometrically_until_it_has_settled():
    reading = Reading(picture_of("impulse", scene_of(SMOOTHER)))
    reading.assert_follows(lambda n: np.where(n >= 0, 0.01 * 0.99**n, 0.01))
    assert 458 < reading.dots()[0].max() < 700  # 0.99**458 is 1%


def test_its_step_rises_to_one():
    Reading(picture_of("step", scene_of(SMOOTHER))).assert_follows(lambda n: 1 - 0.99 ** (n + 1))


def test_a_short_filter_is_drawn_sample_by_sample():
    taps = np.array([0.5, -0.25, 1, 0.75] + [0] * 12)
    reading = Reading(picture_of("impulse", scene_of(raw(taps[:4]))))
    n, values = reading.dots()
    assert set(np.round(n)) == set(range(16))
    assert values == pytest.approx(taps[np.round(n).astype(int)], abs=reading.per_row / 2)


def test_one_tap_among_many_thousands_is_seen_and_can_be_zoomed_in_on():
    taps = np.zeros(20001)
    taps[[0, 12345, -1]] = 0.1, 1, 0.1
    scene = scene_of(raw(taps))
    whole = picture_of("impulse", scene)
    assert whole.chart.y.high > 1 and whole.canvas.glyphs[1:3].max() > 0x2800
    close = picture_of("impulse", scene, viewport=Viewport().zoomed(1000, whole.focus))
    assert [span.text for span in close.read(whole.focus, close.canvas)] == ["n = 12345", "257.2 ms", "1"]
