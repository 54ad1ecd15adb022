"""Linkwitz-Riley filters, first-order biquads, bandwidths, and bands above half the sample rate."""

import numpy as np
import pytest
from scipy import signal

from rtfilter import FilterSpec, RtfilterError, build

RATE = 48000
HERTZ = np.geomspace(10, 23_900, 300)


def response(hertz=HERTZ, rate=RATE, **keys):
    return signal.sosfreqz(build(FilterSpec(**keys), rate).filters[0].sos, np.array(hertz, float), fs=rate)[1]


@pytest.mark.parametrize("order", [2, 4, 6, 8, 24])
@pytest.mark.parametrize("band", ["lowpass", "highpass"])
def test_linkwitz_riley_is_butterworth_squared(order, band):
    half = signal.sosfreqz(signal.butter(order // 2, 2000, band, fs=RATE, output="sos"), HERTZ, fs=RATE)[1]
    np.testing.assert_allclose(
        response(method="linkwitz-riley", band=band, order=order, cutoff=2000), half**2, atol=1e-9
    )


@pytest.mark.parametrize(
    ("band", "b", "a"),
    [
        ("lowpass", [1], [1, 1]),
        ("highpass", [1, 0], [1, 1]),
        ("allpass", [-1, 1], [1, 1]),
        ("lowshelf", [1, 2], [1, 0.5]),
        ("highshelf", [4, 2], [1, 2]),
    ],
)
def test_a_first_order_biquad_is_the_prewarped_analog_filter(band, b, a):
    expected = signal.freqs(b, a, np.tan(np.pi * HERTZ / RATE) / np.tan(np.pi * 5000 / RATE))[1]
    gain = 20 * np.log10(4) if "shelf" in band else None
    np.testing.assert_allclose(
        response(method="biquad", band=band, order=1, cutoff=5000, gain=gain), expected, atol=1e-9
    )


def test_a_bandwidth_is_the_octaves_between_the_points_of_half_the_gain():
    hertz = np.geomspace(500, 20_000, 20_000)
    gains = 20 * np.log10(abs(response(hertz, method="biquad", band="peak", cutoff=6000, gain=12, bandwidth=1)))
    assert np.ptp(np.log2(hertz[gains > 6])) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("band", ["peak", "highshelf"])
def test_a_band_above_half_the_rate_is_skipped_with_a_note(band):
    keys = {"method": "biquad", "band": band, "cutoff": 16_000, "gain": 6}
    assert np.array_equal(response([0, 5000, 11_000], 22_050, **keys), [1, 1, 1])
    assert [note.kind for note in build(FilterSpec(**keys), 22_050).filters[0].notes] == ["skipped"]


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({"method": "biquad", "band": "lowshelf", "cutoff": 30_000}, "cutoff: .*above half the sample rate"),
        ({"method": "biquad", "band": "peak", "cutoff": 100, "order": 1}, "order: a peak needs two poles"),
        ({"method": "biquad", "band": "lowpass", "cutoff": 100, "order": 4}, "order: a biquad has order 1 or 2"),
        ({"method": "biquad", "band": "peak", "cutoff": 100, "q": 1, "bandwidth": 1}, "bandwidth: give either"),
        ({"method": "linkwitz-riley", "band": "lowpass", "cutoff": 100, "order": 3}, "order: .*even"),
        ({"method": "delay", "delay": "2.1 s"}, "delay: .*limit of 2 s"),
        ({"method": "delay", "delay": "-1 ms"}, "delay: .*negative"),
        ({"method": "delay", "delay": 5}, "delay: give the unit"),
        ({"method": "gain", "channel": 0}, "channel: 0 is below"),
        ({"method": "gain", "channel": "lft"}, "channel: .*did you mean 'left'"),
        ({"method": "curve", "points": [[200, 0], [100, 0]]}, "points: the frequencies must rise"),
    ],
)
def test_a_wrong_key_is_refused_by_name(keys, blamed):
    with pytest.raises(RtfilterError, match=blamed):
        build(FilterSpec(**keys), RATE)
