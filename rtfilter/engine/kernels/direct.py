"""A short FIR filter, or the first taps of a long one, summed directly: eight vectors at a time."""

from typing import Any

import numpy as np

from rtfilter.chain import Floats
from rtfilter.engine.kernels import BUFFER, Operation
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, layout
from rtfilter.engine.native.pointers import doubles, record, skip
from rtfilter.engine.native.vectors import load_wide, multiply_add, repeat_wide, store, wide_lanes

_TILE = 8  # vectors summed at once. They divide BUFFER, so a last, partly used tile stays inside the buffer
_PADDING = 32  # zeros on each side of the taps: as many as the frames in a tile
_SLACK = 8 * BUFFER  # input is appended until this much has gathered, and only then moved back

_DIRECT = layout(buffer=ADDRESS, taps=ADDRESS, count=INTEGER, line=ADDRESS, gathered=INTEGER)


@helper
def _add_input(totals: Any, x: Any, taps: Any) -> Any:
    """One vector of input serves every total, each by its own tap, since loading it unaligned is the slow part."""
    step = wide_lanes() // 2
    return (
        multiply_add(totals[0], x, repeat_wide(taps[0 * step])),
        multiply_add(totals[1], x, repeat_wide(taps[1 * step])),
        multiply_add(totals[2], x, repeat_wide(taps[2 * step])),
        multiply_add(totals[3], x, repeat_wide(taps[3 * step])),
        multiply_add(totals[4], x, repeat_wide(taps[4 * step])),
        multiply_add(totals[5], x, repeat_wide(taps[5 * step])),
        multiply_add(totals[6], x, repeat_wide(taps[6 * step])),
        multiply_add(totals[7], x, repeat_wide(taps[7 * step])),
    )


@kernel
def _run(address: int, frames: int) -> None:
    """y[n] = sum of taps[k] x[n - k]"""
    direct = record(address, _DIRECT)
    buffer, taps, line = doubles(direct.buffer), skip(doubles(direct.taps), _PADDING), doubles(direct.line)
    count, gathered = direct.count, direct.gathered
    past = 2 * (count - 1)
    if gathered > _SLACK:
        for index in range(past):
            line[index] = line[gathered + index]
        gathered = 0
    x = skip(line, past + gathered)
    for index in range(2 * frames):
        x[index] = buffer[index]
    zero = repeat_wide(0.0)
    for start in range(0, 2 * frames, _TILE * wide_lanes()):
        totals = (zero, zero, zero, zero, zero, zero, zero, zero)
        for k in range(-(_TILE - 1) * wide_lanes() // 2, count):
            totals = _add_input(totals, load_wide(x, start - 2 * k), skip(taps, k))
        for index in range(len(totals)):
            store(buffer, start + index * wide_lanes(), totals[index])
    direct.gathered = gathered + 2 * frames


def direct(memory: Memory, buffer: int, taps: Floats) -> Operation:
    line = memory.reserve(2 * len(taps) + _SLACK + BUFFER)
    state = memory.state(_DIRECT, buffer=buffer, taps=memory.keep(np.pad(taps, _PADDING)), count=len(taps), line=line)
    return Operation(_run, state, cost=1 + len(taps) / 8)
