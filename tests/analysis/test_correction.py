import numpy as np
import pytest
from scipy import signal

from rtfilter import Processor, RtfilterError, build
from rtfilter.analysis.correction import correction
from tests.support.room import peak

RATE = 48000
HERTZ = np.geomspace(20, 20000, 500)


def response(*sections):
    return 20 * np.log10(np.abs(signal.sosfreqz(np.array(sections), HERTZ, fs=RATE)[1]))


def gains(levels, hertz=HERTZ):
    """The correction's curve at HERTZ, before its headroom."""
    points = np.array(correction(list(zip(hertz, levels, strict=True))).filters[0].points)
    return np.interp(np.log(HERTZ), np.log(points[:, 0]), points[:, 1])


def between(low, high):
    return np.clip(HERTZ, low, high) == HERTZ


def test_the_filter_as_it_runs_flattens_peaks_and_dips_and_never_rises_above_0_db():
    levels = 80 + response(peak(60, 9, 4, RATE), peak(400, -5, 1, RATE), peak(3000, 6, 1.5, RATE))
    impulse = np.r_[1.0, np.zeros(2**16)][:, None]
    taps = Processor(build(correction(list(zip(HERTZ, levels, strict=True))), RATE), channels=1).process(impulse)[:, 0]
    running = 20 * np.log10(np.abs(np.fft.rfft(taps, 2**18)))
    assert -1 < running.max() < 0
    assert np.ptp(levels + np.interp(HERTZ, np.fft.rfftfreq(2**18, 1 / RATE), running)) < 1.2 < 13 < np.ptp(levels)


def test_a_broad_dip_is_raised_by_6_db_and_no_more():
    assert gains(response(peak(1000, -18, 1, RATE))).max() == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(("hertz", "depth", "q"), [(80, -30, 4), (300, -14, 8), (5000, -25, 3)])
def test_a_deep_null_is_not_filled(hertz, depth, q):
    assert gains(response(peak(hertz, depth, q, RATE)))[between(hertz / 1.2, hertz * 1.2)].max() < 1.5


@pytest.mark.parametrize(("order", "edge"), [(2, 35), (2, 80), (4, 60), (4, 250)])
def test_nothing_is_raised_where_the_loudspeaker_has_rolled_off(order, edge):
    result = gains(response(*signal.butter(order, [edge, 12000], "bandpass", fs=RATE, output="sos")))
    assert result[between(20, edge * 0.7) | between(15500, 20000)].max() < 0.1 and result.max() < 2.5


def test_a_bass_that_is_only_weak_is_raised():
    assert gains(np.interp(np.log(HERTZ), np.log([60, 150]), [-5, 0]))[between(20, 50)] == pytest.approx(5, abs=0.2)


def test_nothing_is_done_outside_what_was_measured():
    result = gains([-5, 0, 0, 4], [200, 400, 3000, 5000])
    assert np.abs(result[between(20, 120) | between(8000, 20000)]).max() < 0.01 and result.min() < -3


@pytest.mark.parametrize("points", [[], [[0, 1], [1000, 0]], [[1000, 0], [1500, 3]], [[1, 0], [15, 3]]])
def test_too_narrow_a_response_is_refused(points):
    with pytest.raises(RtfilterError, match="at least an octave"):
        correction(points)
