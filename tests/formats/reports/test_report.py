"""What the report and the summary say of filters that fail, and of channels."""

import json
import re

import numpy as np
import pytest

from rtfilter import FilterSpec, Preset, build
from rtfilter.analysis.naming import filter_name
from rtfilter.formats.reports.report import report
from rtfilter.formats.reports.sheet_figure import draw_sheet
from rtfilter.formats.reports.summary import chain_summary, summary_text
from tests.support.fir import decibels, gains

TOLERANCES = {"band": "lowpass", "passband": 50, "stopband": 400, "ripple": 3.1, "attenuation": 30}
STEREO = [
    {"method": "gain", "gain": -6, "invert": True, "channel": "left"},
    {"method": "gain", "enabled": False},
    {"method": "delay", "delay": "2 s", "channel": 2},
    {"method": "linkwitz-riley", "band": "lowpass", "order": 4, "cutoff": 900},
]


def told(*filters, **preset):
    chain = build(Preset(filters, **preset))
    return report(chain, {}, True, None), json.loads(summary_text(chain_summary(chain)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"method": "biquad", "band": "notch", "cutoff": 50, "q": 10}, "UNSTABLE"),
        ({"method": "butterworth", "band": "lowpass", "order": 2, "cutoff": 50}, "nothing passes"),
        ({"method": "butterworth", "order": 2, "cutoff": 50, **TOLERANCES}, "Nothing passes"),
    ],
)
def test_a_filter_that_rounding_destroys_has_no_figures(keys, words):
    text, summary = told(keys, quantization={"coefficient_bits": 16})
    assert words in text and not re.search(r"400\.0|Peak gain|-3 dB at|Delay|Ripple|Attenuation", text)
    assert [summary["filters"][0][key] for key in ("peak", "ripple", "attenuation", "delay_ms")] == [None] * 4


def test_a_null_in_the_passband_is_not_given_in_decibels():
    text, summary = told({"method": "coefficients", "b": [0.5, -0.5], **TOLERANCES})
    assert "falls to zero" in text and "without bound" in text and summary["filters"][0]["ripple"] is None


def test_a_passband_at_the_wrong_level_shows_that_figure_and_not_a_ripple_within_its_limit():
    keys = {"method": "window", "band": "highpass", "taps": 31, "beta": 3.3, "cutoff": 9370}
    keys |= {"passband": 9960, "stopband": 7600, "ripple": 3, "attenuation": 40}
    text, ratio = told(keys)[0], 10 ** (3 / 20)
    lowest = decibels(gains(build(FilterSpec(**keys)).filters[0], 9960)[1].min())
    assert "MISSED" in text and "(allowed 3 dB)" not in text
    assert f"{lowest:.2f} dB (allowed down to {decibels(2 / (ratio + 1)):.2f} dB)" in text


def test_a_figure_that_barely_misses_has_the_digits_to_show_it():
    keys = {"method": "chebyshev2", "band": "lowpass", "order": 4, "cutoff": 999.9, "attenuation": 40}
    sos = build(FilterSpec(**keys | {"attenuation": 39.999})).filters[0].sos
    text = told({"method": "coefficients", "sos": sos, "band": "lowpass", "stopband": 1000, "attenuation": 40})[0]
    assert re.search(r"Attenuation +39\.9990? dB \(needed 40 dB\)", text)


def test_each_channels_path_is_reported_and_a_long_delay_takes_few_lines():
    text, summary = told(*STEREO)
    assert re.search(r"left +filters 1, 4; .*\n +right +filters 3, 4; mean delay 2000\.", text)
    assert "Filter 1: Gain -6 dB, inverted (left)" in text and "Filter 3: Delay 2000 ms (right), 96000 samples" in text
    assert [(path["channels"], path["filters"]) for path in summary["paths"]] == [([1], [1, 4]), ([2], [3, 4])]
    assert [each["channels"] for each in summary["filters"]] == [[1], [2], None]
    assert np.flatnonzero(summary["filters"][1]["taps"]).tolist() == [96_000]
    assert text.count("\n") < 100 and summary_text(summary).count("\n") < 200


def test_the_sheet_has_a_curve_for_each_channel():
    (panel,) = (each for each in draw_sheet(build(Preset(STEREO))).axes if each.get_title("right") == "Magnitude")
    at_cutoff = {line.get_label(): np.interp(900, *line.get_data()) for line in panel.lines}
    assert at_cutoff == pytest.approx({"Left": -12.02, "Right": -6.02}, abs=0.01)


@pytest.mark.parametrize(
    ("channel", "full", "in_chain"),
    [
        (None, "Biquad peak", "Peak 1 kHz"),
        ("right", "Biquad peak (right)", "R: Peak 1 kHz"),
        ([1, 2], "Biquad peak (left and right)", "L+R: Peak 1 kHz"),
        (["left", 4], "Biquad peak (channels 1 and 4)", "ch1,4: Peak 1 kHz"),
    ],
)
def test_a_name_has_its_channels(channel, full, in_chain):
    spec = FilterSpec(method="biquad", band="peak", cutoff=1000, channel=channel)
    assert (filter_name(spec), filter_name(spec, "in chain")) == (full, in_chain)
