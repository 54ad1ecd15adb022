"""How long filters go on sounding after their input stops, judged from their coefficients. Times are in frames."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.roots import section_roots
from rtfilter.chain import Chain, Design, Floats


def decay_rates(designs: Iterable[Design]) -> Floats:
    """The nepers that each pole's response loses in a frame: 0 on the unit circle, and negative outside it."""
    rows = [each.sos[:, 3:] for each in designs if each.sos is not None]
    return -np.log(np.abs(section_roots(np.vstack(rows))).clip(1e-3)) if rows else np.zeros(0)


def ringing_time(designs: Iterable[Design], nepers: float, lags: float = 1.0, slowest: float = 1e12) -> float:
    """The time that the slowest pole takes to fall by `nepers`, plus `lags` time constants for every pole.

    No time constant counts for more than `slowest`, which is also that of an unstable pole.
    """
    time_constants = 1 / decay_rates(designs).clip(1 / slowest)
    return float(nepers * time_constants.max(initial=0) + lags * time_constants.sum())


class Lag(NamedTuple):
    """The `delay` of a chain's FIR filters and its monitor, and how far its response is `spread` around that."""

    delay: int
    spread: float


@lru_cache(maxsize=4)
def lag_of(chain: Chain) -> Lag:
    delay = float(chain.monitor.delay)
    spread = ringing_time((each for each in chain.filters if each.verdict.stable), nepers=1, lags=0)
    for design in chain.filters:
        if design.taps is not None and (energy := design.taps**2).any():
            places = np.arange(len(energy))
            centre = float(np.average(places, weights=energy))
            delay += centre
            spread = max(spread, math.sqrt(np.average((places - centre) ** 2, weights=energy)))
    return Lag(round(delay), spread)
