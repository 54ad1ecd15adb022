import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, cheby1, ellip, sosfilt

from rtfilter import FilterSpec, build
from rtfilter.analysis.ringing import decay_rates, lag_of, ringing_time
from rtfilter.chain import Design, Monitor

SIXTY_DB = math.log(1000)  # nepers


def design_of(sos):
    return Design(sos=np.array(sos, dtype=float), order=2 * len(sos))


def resonator(radius):
    return [1, 0, 0, 1, -2 * radius * math.cos(1.0), radius**2]


def simulated_decay(sos, nepers):
    """The last frame at which the impulse response is within `nepers` of its peak."""
    size = np.abs(sosfilt(sos, np.eye(1, 40_000)[0]))
    return np.flatnonzero(size > size.max() * math.exp(-nepers))[-1]


@pytest.mark.parametrize("sos", [[[1, 0, 0, 1, -0.99, 0]], [resonator(0.99)], [resonator(0.999)]])
def test_one_mode_rings_for_as_long_as_its_simulated_decay(sos):
    assert ringing_time([design_of(sos)], SIXTY_DB, lags=0) == pytest.approx(simulated_decay(sos, SIXTY_DB), rel=0.01)


@pytest.mark.parametrize(
    "sos",
    [
        butter(8, 0.02, output="sos"),
        cheby1(6, 1, 0.05, output="sos"),
        ellip(6, 1, 60, 0.05, output="sos"),
        [[1, 0, 0, 1, -0.99, 0]] * 6,
    ],
    ids=["butterworth", "chebyshev", "elliptic", "repeated pole"],
)
def test_a_cascade_has_died_away_by_its_ringing_time_and_not_long_before(sos):
    simulated = simulated_decay(sos, SIXTY_DB)
    predicted = ringing_time([design_of([row]) for row in sos], SIXTY_DB, lags=2)
    assert simulated <= predicted <= 3 * simulated


def test_an_unstable_pole_has_the_simulated_growth_and_rings_for_the_longest_time_allowed():
    sos = [[1, 0, 0, 1, -1.01, 0]]
    h = sosfilt(sos, np.eye(1, 101)[0])
    assert decay_rates([design_of(sos)]) == pytest.approx([-math.log(h[100] / h[0]) / 100])
    assert ringing_time([design_of(sos)], 2, lags=0, slowest=500) == pytest.approx(1000)


def test_taps_do_not_ring():
    assert ringing_time([Design(taps=np.ones(9), order=8)], SIXTY_DB) == 0


def test_the_lag_of_an_average_is_the_mean_and_deviation_of_a_uniform_distribution():
    chain = replace(build(FilterSpec(method="moving-average", taps=101)), monitor=Monitor(delay=7))
    assert lag_of(chain) == pytest.approx((50 + 7, math.sqrt((101**2 - 1) / 12)))
