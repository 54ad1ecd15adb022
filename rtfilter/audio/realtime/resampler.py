"""Band-limited interpolation at any point between two frames, from a table of a Kaiser-windowed sinc.

The method is from J. O. Smith's "Digital Audio Resampling". It is written here because soxr cannot be called from a
callback without allocating.
"""

import math
from typing import Any

import numpy as np

from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, layout
from rtfilter.engine.native.pointers import doubles, skip
from rtfilter.engine.native.vectors import load4, multiply_add, repeat4, store

# At the lower of the two rates. The response is flat to 0.46 of that rate, and images are 105 dB down.
_TAPS = 96
_PHASES = 256
_KAISER_BETA = 10.8

RESAMPLER = layout(table=ADDRESS, taps=INTEGER, phases=INTEGER, sums=ADDRESS)  # the table is [phase][tap]


@helper
def interpolate(resampler: Any, left: Any, right: Any, fraction: float) -> tuple[float, float]:
    """The frame that lies `fraction` after the middle of the `taps` frames at `left` and `right`.

    y = sum of x[k] h(k - (taps / 2 - 1) - fraction), with h linear between the table's phases
    """
    taps, place = resampler.taps, fraction * resampler.phases
    phase = int(place)
    before, share = skip(doubles(resampler.table), phase * taps), repeat4(place - phase)
    left_sum = right_sum = repeat4(0.0)
    for tap in range(0, taps, 4):
        weights = load4(before, tap)
        weights = multiply_add(weights, share, load4(before, taps + tap) - weights)
        left_sum = multiply_add(left_sum, weights, load4(left, tap))
        right_sum = multiply_add(right_sum, weights, load4(right, tap))
    sums = doubles(resampler.sums)
    store(sums, 0, left_sum)
    store(sums, 4, right_sum)
    return (sums[0] + sums[1]) + (sums[2] + sums[3]), (sums[4] + sums[5]) + (sums[6] + sums[7])


def resampler_taps(step: float) -> int:
    """How many input frames make one output frame, when the input has `step` times the output's rate."""
    return 4 * math.ceil(_TAPS * max(1, step) / 4)


def new_resampler(memory: Memory, step: float) -> int:
    """The address of a RESAMPLER. At equal rates and a fraction of 0, it changes no sample."""
    stretch, taps = max(1, step), resampler_taps(step)
    phases = math.ceil(_PHASES / stretch)
    offsets = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * offsets / taps) ** 2)) / np.i0(_KAISER_BETA)
    table = np.round(window * np.sinc(offsets / stretch) / stretch, 14)  # which makes the sinc's zeros exact
    return memory.state(RESAMPLER, table=memory.keep(table), taps=taps, phases=phases, sums=memory.reserve(8))
