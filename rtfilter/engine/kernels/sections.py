"""Second-order sections in float64, eight at a time.

A section waits on its own last output, so speed comes from having many in flight. A vector holds both channels of two
sections: one of the first four in its low half, and one of the next four in its high half, which runs a few frames
behind so that its input is ready.
"""

from typing import Any

import numpy as np

from rtfilter.chain import Floats
from rtfilter.engine.kernels import HUGE, TINY, Operation
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, layout
from rtfilter.engine.native.pointers import doubles, record, skip
from rtfilter.engine.native.vectors import halves, joined, load2, load4, store

_DEPTH = 4  # vectors in series
_GROUP = 2 * _DEPTH
_LAG = 6  # frames
_PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_COEFFICIENTS = 20  # values for each vector: b0 b1 b2 a1 a2
_STATES = 8  # values for each vector: s1 s2

_SECTIONS = layout(buffer=ADDRESS, vectors=INTEGER, coefficients=ADDRESS, states=ADDRESS, idle=ADDRESS)


@helper
def _load(coefficients: Any, states: Any, place: int) -> Any:
    row, state = skip(coefficients, place * _COEFFICIENTS), skip(states, place * _STATES)
    b0, b1, b2, a1, a2 = load4(row, 0), load4(row, 4), load4(row, 8), load4(row, 12), load4(row, 16)
    return (b0, b1, b2, a1, a2), load4(state, 0), load4(state, 4)


@helper
def _save(states: Any, place: int, running: Any, half: int) -> None:
    _, s1, s2 = running
    store(states, place * _STATES + 2 * half, halves(s1)[half])
    store(states, place * _STATES + 4 + 2 * half, halves(s2)[half])


@helper
def _step(running: Any, x: Any) -> Any:
    coefficients, s1, s2 = running
    b0, b1, b2, a1, a2 = coefficients
    y = b0 * x + s1
    return (coefficients, b1 * x - a1 * y + s2, b2 * x - a2 * y), y


@helper
def _sweep(coefficients: Any, states: Any, low: Any, high: Any, frames: int, in_use: Any) -> None:
    """Filter `low` and `high` in place, each by its half. A half that is not `in_use` keeps its state."""
    first, second = _load(coefficients, states, 0), _load(coefficients, states, 1)
    third, fourth = _load(coefficients, states, 2), _load(coefficients, states, 3)
    for index in range(0, 2 * frames, 2):
        first, x = _step(first, joined(load2(low, index), load2(high, index)))
        second, x = _step(second, x)
        third, x = _step(third, x)
        fourth, x = _step(fourth, x)
        store(low, index, halves(x)[0])
        store(high, index, halves(x)[1])
    for half in range(2):
        if in_use[half]:
            _save(states, 0, first, half)
            _save(states, 1, second, half)
            _save(states, 2, third, half)
            _save(states, 3, fourth, half)


@kernel
def _run(address: int, frames: int) -> None:
    """y = b0 x + s1;  s1 = b1 x - a1 y + s2;  s2 = b2 x - a2 y: the very operations of SciPy's sosfilt."""
    sections = record(address, _SECTIONS)
    buffer, idle, lag = doubles(sections.buffer), doubles(sections.idle), min(frames, _LAG)
    for place in range(0, sections.vectors, _DEPTH):
        coefficients = skip(doubles(sections.coefficients), place * _COEFFICIENTS)
        states = skip(doubles(sections.states), place * _STATES)
        _sweep(coefficients, states, buffer, idle, lag, (True, False))
        _sweep(coefficients, states, skip(buffer, 2 * lag), buffer, frames - lag, (True, True))
        _sweep(coefficients, states, idle, skip(buffer, 2 * (frames - lag)), lag, (False, True))
        for index in range(2 * _LAG):
            idle[index] = 0.0
        for index in range(_DEPTH * _STATES):  # a decaying state never gets as far as the slow denormals
            size = abs(states[index])
            states[index] = states[index] if (size > TINY) & (size < HUGE * HUGE) else 0.0


def sections(memory: Memory, buffer: int, sos: Floats) -> Operation:
    rows = np.vstack([sos, *[_PASS_THROUGH] * (-len(sos) % _GROUP)])[:, [0, 1, 2, 4, 5]]
    by_lane = rows.reshape(-1, 2, _DEPTH, 5).transpose(0, 2, 3, 1).repeat(2, axis=3)
    state = memory.state(
        _SECTIONS,
        buffer=buffer,
        vectors=len(rows) // 2,
        coefficients=memory.keep(by_lane),
        states=memory.reserve(len(rows) // 2 * _STATES),
        idle=memory.reserve(2 * _LAG),
    )
    return Operation(_run, state, cost=len(rows))
