import math
from unicodedata import name

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual.geometry import Region

from rtfilter.ui.plots.toolkit.axis import Axis, horizontal_ticks, ticks_every, vertical_axis
from rtfilter.ui.plots.toolkit.canvas import Canvas
from rtfilter.ui.plots.toolkit.chart import envelope
from rtfilter.ui.plots.toolkit.picture import Point, Viewport


def labels(axis, cells):
    return [tick.label for tick in horizontal_ticks(axis, cells)]


def test_a_log_axis_has_fewer_ticks_as_it_narrows():
    audio = Axis(20, 24000, "Hz", log=True)
    assert labels(audio, 80) == ["20", "50", "100", "200", "500", "1k", "2k", "5k", "10k", "20k"]
    assert labels(audio, 20) == ["100", "1k", "10k"]


def test_a_log_axis_within_one_decade_has_even_ticks():
    assert labels(Axis(990, 1010, "Hz", log=True), 40) == ["990", "995", "1k", "1.005k", "1.01k"]


def test_samples_are_never_split():
    assert labels(Axis(-0.5, 3.5, "samples"), 200) == ["0", "1", "2", "3"]


def test_degrees_are_ticked_in_parts_of_a_turn():
    assert vertical_axis(-360, 0, 12, "deg").step == 90


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e4), st.integers(5, 80))
def test_a_vertical_axis_holds_its_range_with_ticks_whole_rows_apart(low, span, rows):
    axis = vertical_axis(low, low + span, rows, "ms")
    assert axis.low <= low and low + span <= axis.high
    rows_apart = axis.step / (axis.high - axis.low) * rows
    assert rows_apart == pytest.approx(round(rows_apart))
    assert round(axis.step / 10 ** math.floor(math.log10(axis.step) + 1e-9), 6) in (1, 2, 5)
    assert all(float(label.replace("k", "e3")) == pytest.approx(value) for value, label in ticks_every(axis.step, axis))


def test_one_odd_sample_among_thousands_sets_its_column():
    x, y = np.linspace(0, 10, 100_001), np.zeros(100_001)
    y[35_000], y[72_345] = -9, 4
    low, high, _ = envelope(x, y, np.arange(11.0))
    assert low.tolist() == [0, 0, 0, -9, 0, 0, 0, 0, 0, 0]
    assert high.tolist() == [0, 0, 0, 0, 0, 0, 0, 4, 0, 0]


def test_dots_become_the_braille_that_unicode_names():
    canvas, dots = Canvas(2, 1), np.zeros((4, 4), dtype=bool)
    dots[0, 0] = dots[3, 1] = dots[3, 2] = dots[1, 3] = True
    canvas.stamp(Region(0, 0, 2, 1), dots, 5)
    assert [name(glyph) for glyph in canvas.rows()[0].text] == ["BRAILLE PATTERN DOTS-18", "BRAILLE PATTERN DOTS-57"]


def test_zooming_keeps_the_anchor_in_place_and_stays_within_the_plot():
    zoomed = Viewport().zoomed(4, Point(0.8))
    assert (zoomed.span, zoomed.point(0.8).x) == pytest.approx((0.25, 0.8))
    assert zoomed.moved(100).left == 0.75
    assert zoomed.zoomed(0.01, Point(0.7)) == Viewport()
