"""The shortest equiripple filter, against a linear program that knows nothing of the exchange."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.fir import NYQUIST, RATE, bands_of, designed, misses


def least_error(keys, length):
    """A lower bound, in tolerances, on the error of any symmetric taps that stay under the passband's ceiling."""
    ratio = 10 ** (keys["ripple"] / 20)
    passing, stopping = (ratio - 1) / (ratio + 1), 10 ** (-keys["attenuation"] / 20)

    def cosines(start, end):
        hertz = np.linspace(start, end, 30 + int(24 * length * (end - start) / NYQUIST))
        return np.cos(np.outer(2 * np.pi * hertz / RATE, np.arange((length - 1) / 2, -0.25, -1)))

    rows, limits = [], []
    for start, end, level in [*bands_of(keys), (0, NYQUIST, None)]:
        tolerance = 1 if level is None else passing if level else stopping
        for sign in (1, -1):
            waves = sign * cosines(start, end) / tolerance
            rows.append(np.column_stack([waves, np.full(len(waves), 0 if level is None else -1)]))
            limits.append(np.full(len(waves), 1 + passing if level is None else sign * level / tolerance))
    cost = np.eye(rows[0].shape[1])[-1]
    return linprog(cost, np.vstack(rows), np.concatenate(limits), bounds=(None, None)).fun


def unequal_transitions(seed):
    rng = np.random.default_rng(seed)
    narrow = rng.uniform(2200, 3500)
    gaps, inner = rng.permutation([narrow, narrow * rng.uniform(1.8, 3.5)]), rng.uniform(200, 3000)
    edges = np.cumsum([rng.uniform(0.1, 0.9) * (NYQUIST - gaps.sum() - inner), gaps[0], inner, gaps[1]]).tolist()
    band, (passband, stopband) = [("bandpass", (edges[1:3], edges[::3])), ("bandstop", (edges[::3], edges[1:3]))][
        seed % 2
    ]
    tolerances = {"ripple": 10 ** rng.uniform(-1.3, 0), "attenuation": rng.uniform(35, 70)}
    return {"band": band, "passband": passband, "stopband": stopband, **tolerances}


@pytest.mark.parametrize("seed", range(12))
def test_it_meets_the_tolerances_and_no_shorter_taps_can(seed):
    keys = unequal_transitions(seed)
    filter = designed("equiripple", **keys)
    assert misses(filter, keys) == []
    # Taps padded with a zero at each end are two longer, so the next length of each parity settles all the rest.
    assert min(least_error(keys, len(filter.taps) - fewer) for fewer in (1, 2)) > 1


def test_the_shortest_length_meets_the_tolerances_when_it_is_given_too():
    keys = {"band": "bandpass", "passband": [6980, 7320], "stopband": [3370, 17900], "ripple": 0.1, "attenuation": 60}
    found, given = (designed("equiripple", rate=44_100, taps=taps, **keys) for taps in (None, 23))
    assert len(found.taps) == 23 and "swing" in found.notes[0]
    assert misses(found, keys) == misses(given, keys) == []
