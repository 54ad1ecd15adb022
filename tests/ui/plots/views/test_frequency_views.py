import numpy as np
import pytest

from rtfilter.ui.plots.toolkit.palette import Ink
from rtfilter.ui.plots.toolkit.picture import Point, Scene, Viewport
from tests.support.plots import (
    BUTTERWORTH,
    ELLIPTIC,
    RATE,
    Reading,
    butterworth,
    chain_of,
    lines_of,
    picture_of,
    raw,
    scene_of,
)


def legend_of(picture):
    return [label.text for _, label in picture.legend]


def reading_at(picture, fraction):
    return [span.text for span in picture.read(Point(fraction), picture.canvas.copy())]


@pytest.mark.parametrize("log", [True, False])
def test_the_magnitude_lies_on_butterworths_formula(log):
    Reading(picture_of("magnitude", scene_of(BUTTERWORTH), log=log), log).assert_follows(butterworth)


def test_a_zoomed_magnitude_is_still_true_to_its_labels():
    picture = picture_of("magnitude", scene_of(BUTTERWORTH), viewport=Viewport(left=0.4, span=0.3))
    reading = Reading(picture, log=True)
    reading.assert_follows(butterworth)
    assert reading.dots()[0].min() == pytest.approx(20 * 1200**0.4, rel=0.03)


def test_a_chain_is_the_product_of_its_filters_with_the_edited_one_beside_it():
    chain = chain_of({**BUTTERWORTH, "enabled": False}, BUTTERWORTH, {**BUTTERWORTH, "cutoff": 4000}, gain=-6)
    picture = picture_of("magnitude", Scene(chain, 1))
    reading = Reading(picture, log=True)
    reading.assert_follows(lambda hertz: butterworth(hertz) + butterworth(hertz, 4000) - 6)
    reading.assert_follows(lambda hertz: butterworth(hertz, 4000) - 6, Ink.HANDLE)
    assert "filter 3" in legend_of(picture)


def test_another_slot_is_drawn_with_its_digit_on_the_curve():
    other = chain_of({**BUTTERWORTH, "cutoff": 200, "order": 2})
    picture = picture_of("magnitude", Scene(chain_of(BUTTERWORTH), overlays=(("7 Gentle", other),)))
    reading = Reading(picture, log=True)
    hertz, gains = reading.glyphs("7")
    assert len(hertz) >= 3
    assert gains == pytest.approx(butterworth(hertz, 200, 2), abs=reading.per_row)
    assert legend_of(picture)[-1] == "Gentle"


def test_the_ideal_curve_is_drawn_beside_the_quantized_one():
    taps = [0.3, 0.2]  # 3 bits hold quarters, so both become 0.25
    picture = picture_of("magnitude", scene_of(raw(taps), quantization={"coefficient_bits": 3}), log=False)
    reading = Reading(picture)

    def gain(first, second):
        return lambda hertz: 20 * np.log10(np.abs(first + second * np.exp(2j * np.pi * hertz / RATE)) + 1e-9)

    reading.assert_follows(gain(0.3, 0.2), Ink.IDEAL)
    assert reading.dots()[1].min() < -60
    assert legend_of(picture) == ["3-bit", "ideal"]


def test_the_analog_prototype_is_drawn_where_the_transform_bends_the_curve():
    warped = picture_of("magnitude", scene_of({**BUTTERWORTH, "cutoff": 10000}), log=False)
    prewarped = RATE / np.pi * np.tan(np.pi * 10000 / RATE)
    Reading(warped).assert_follows(lambda hertz: -10 * np.log10(1 + (hertz / prewarped) ** 8), Ink.ANALOG)
    assert "analog" not in legend_of(picture_of("magnitude", scene_of(BUTTERWORTH)))


def test_a_notch_far_narrower_than_a_column_keeps_its_depth():
    notch = {"method": "biquad", "band": "notch", "cutoff": 7013.7, "q": 900}
    hertz, gains = Reading(picture_of("magnitude", scene_of(notch), log=False)).dots()
    assert gains.min() < -75
    assert hertz[gains.argmin()] == pytest.approx(7013.7, abs=300)


@pytest.mark.parametrize("taps", [2000, 131072])
def test_sidelobes_denser_than_the_columns_show_their_true_peaks(taps):
    reading = Reading(picture_of("magnitude", scene_of({"method": "moving-average", "taps": taps}), log=False))
    hertz, gains = reading.dots()
    beyond = hertz > 3000
    peaks = -20 * np.log10(taps * np.sin(np.pi * hertz[beyond] / RATE))
    assert beyond.sum() > 150
    assert gains[beyond] == pytest.approx(peaks, abs=reading.per_row / 2)
    assert reading.dots(Ink.FILL)[1].min() < peaks.min() - 10


def test_the_mask_hatches_what_is_forbidden_and_nothing_else():
    reading = Reading(picture_of("magnitude", scene_of(ELLIPTIC, gain=-20)), log=True)
    hertz, gains = reading.glyphs("╱")
    passband, stopband = hertz < 1400, hertz > 1400
    assert hertz[passband].max() == pytest.approx(1000, rel=0.15)
    assert hertz[stopband].min() == pytest.approx(2000, rel=0.15)
    assert -70 < gains[stopband].min() < -70 + 2 * reading.per_row
    assert not np.any(passband & (gains > -21) & (gains < -20))
    assert gains[passband].min() < -80


def test_handles_stand_over_their_edges():
    reading = Reading(picture_of("magnitude", scene_of(ELLIPTIC)), log=True)
    assert reading.glyphs("P")[0] == pytest.approx([1000], rel=0.06)
    assert reading.glyphs("S")[0] == pytest.approx([2000], rel=0.06)


def test_edges_in_one_column_each_keep_a_handle():
    assert "PS" in lines_of(picture_of("magnitude", scene_of({**ELLIPTIC, "stopband": 1010}), width=44, log=False))[0]


def test_the_close_up_resolves_chebyshevs_ripple():
    spec = {"method": "chebyshev1", "band": "lowpass", "order": 5, "cutoff": 1000, "ripple": 0.5, "passband": 1000}
    reading = Reading(picture_of("passband", scene_of(spec), log=False))

    def chebyshev(hertz):
        x = np.tan(np.pi * hertz / RATE) / np.tan(np.pi * 1000 / RATE)
        return -10 * np.log10(1 + (10**0.05 - 1) * (16 * x**5 - 20 * x**3 + 5 * x) ** 2)

    reading.assert_follows(chebyshev)
    assert reading.per_row < 0.04


def test_a_differentiators_close_up_is_relative_to_omega():
    spec = {"method": "equiripple", "band": "differentiator", "taps": 32, "passband": 20000}
    hertz, gains = Reading(picture_of("passband", scene_of(spec), log=False)).dots()
    assert np.abs(gains[(hertz > 300) & (hertz < 19500)]).max() < 0.1


def test_the_phase_of_a_pure_delay_is_a_straight_line():
    reading = Reading(picture_of("phase", scene_of(raw([0] * 6 + [1])), log=False))
    reading.assert_follows(lambda hertz: -360 * 6 * hertz / RATE)


def test_the_group_delay_of_one_pole_follows_its_formula():
    def milliseconds(hertz, pole=0.9):
        cosine = np.cos(2 * np.pi * hertz / RATE)
        return (pole * cosine - pole**2) / (1 - 2 * pole * cosine + pole**2) * 1000 / RATE

    Reading(picture_of("delay", scene_of(raw([0.1], [1, -0.9]))), log=True).assert_follows(milliseconds)


def test_the_readouts_give_a_round_frequency_and_the_values_there():
    assert reading_at(picture_of("magnitude", scene_of(BUTTERWORTH), log=False), 1010 / 24000) == ["1 kHz", "-3.01 dB"]
    delayed = scene_of(raw([0] * 12 + [1]))
    assert reading_at(picture_of("delay", delayed, log=False), 0.5) == ["12 kHz", "0.25 ms", "12.00 samples"]
    assert reading_at(picture_of("phase", delayed, log=False), 0.5) == ["12 kHz", "-1080.0°", "phase delay 0.25 ms"]


def test_a_pole_rounded_onto_the_circle_does_not_push_the_passband_out_of_view():
    scene = scene_of(raw([0.1], [1, 0, 0.999]), quantization={"coefficient_bits": 8})
    picture = picture_of("magnitude", scene)
    assert "Unstable" in picture.caption.text
    assert picture.chart.y.low < -20 and picture.chart.y.high < 80


@pytest.mark.parametrize("view", ["magnitude", "impulse"])
def test_a_numerator_rounded_to_zero_is_named(view):
    scene = scene_of(raw([1e-4], [1, -0.5]), gain=6, quantization={"coefficient_bits": 4})
    assert "gain is zero" in picture_of(view, scene).caption.text


def test_beside_other_slots_the_one_that_plays_is_thicker_and_their_nulls_are_left_out():
    alone = picture_of("magnitude", scene_of(BUTTERWORTH), log=False)
    other = chain_of({"method": "moving-average", "taps": 61})
    picture = picture_of("magnitude", Scene(chain_of(BUTTERWORTH), overlays=(("2 Average", other),)), log=False)
    assert len(Reading(picture).dots()[0]) > 1.5 * len(Reading(alone).dots()[0])
    hertz, gains = Reading(picture).dots(Ink.QUIET + 1)
    tops = -20 * np.log10(61 * np.sin(np.pi * hertz[hertz > 5000] / RATE))
    assert len(tops) > 50 and gains[hertz > 5000] == pytest.approx(tops, abs=2)
