import numpy as np
import pytest

from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.picture import Viewport
from tests.support.plots import BUTTERWORTH, Reading, lines_of, picture_of, raw, scene_of

RESONATOR = raw([1, 0.5], [1, -2 * 0.8 * np.cos(np.pi / 3), 0.8**2])  # poles at 0.8 ∠ ±60°, zeros at -0.5 and 0


def places(reading, glyph):
    real, imaginary = reading.glyphs(glyph)
    return np.sort_complex(real + 1j * imaginary)


@pytest.mark.parametrize(("width", "height"), [(44, 10), (100, 30), (30, 40), (161, 45)])
def test_the_unit_circle_is_as_many_dots_wide_as_high(width, height):
    canvas = picture_of("poles", scene_of(raw([1])), width=width, height=height).canvas
    rows, columns = np.nonzero((canvas.glyphs >> 8 == 0x28) & (canvas.inks == Ink.LABEL))
    assert (np.ptp(columns) + 1) * 2 == pytest.approx((np.ptp(rows) + 1) * 4, abs=4)


def test_roots_and_the_circle_are_where_the_labels_say():
    reading = Reading(picture_of("poles", scene_of(RESONATOR)))
    assert places(reading, "X") == pytest.approx(0.8 * np.exp([-1j * np.pi / 3, 1j * np.pi / 3]), abs=0.07)
    assert places(reading, "O") == pytest.approx([-0.5, 0], abs=0.07)
    assert np.hypot(*reading.dots(Ink.LABEL)) == pytest.approx(1, abs=0.07)


def test_repeated_roots_are_counted():
    assert "O⁴" in "".join(lines_of(picture_of("poles", scene_of(BUTTERWORTH))))


def test_zooming_closes_in_on_the_pole_nearest_the_circle_and_reads_it_out():
    scene = scene_of(RESONATOR)
    focus = picture_of("poles", scene).focus
    picture = picture_of("poles", scene, viewport=Viewport().zoomed(20, focus))
    assert places(Reading(picture), "X") == pytest.approx([0.4 + 0.69282j], abs=0.004)
    assert [span.text for span in picture.read(focus, picture.canvas)][:3] == ["pole", "r = 0.8", "8 kHz"]


def test_poles_rounded_onto_the_circle_are_flagged_by_a_glyph_and_in_words():
    picture = picture_of("poles", scene_of(raw([0.5], [1, 0, 0.99]), quantization={"coefficient_bits": 4}))
    assert places(Reading(picture), "!") == pytest.approx([-1j, 1j], abs=0.07)
    assert "2 poles on or outside" in picture.caption.text


def test_the_ideal_pole_stays_marked_where_it_was():
    reading = Reading(picture_of("poles", scene_of(raw([0.5], [1, -0.62]), quantization={"coefficient_bits": 3})))
    assert places(reading, "+") == pytest.approx([0.62], abs=0.04)
    assert places(reading, "X") == pytest.approx([0.5], abs=0.04)


def test_a_filter_too_long_for_root_finding_says_so():
    assert "not drawn" in picture_of("poles", scene_of({"method": "moving-average", "taps": 5000})).caption.text


@pytest.mark.parametrize("spec", [{"cutoff": 100}, {"band": "bandpass", "cutoff": [5000, 5100], "order": 8}])
def test_the_fitted_view_parts_a_clump_of_poles(spec):
    scene = scene_of({**BUTTERWORTH, **spec})
    whole = picture_of("poles", scene, width=49, height=16)
    close = picture_of("poles", scene, width=49, height=16, viewport=whole.fitted)
    assert "".join(lines_of(whole)).count("X") <= 2 and "".join(lines_of(close)).count("X") == 4
