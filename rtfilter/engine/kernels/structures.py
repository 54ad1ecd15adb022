"""One difference equation on one channel, in each direct form, with every stored value passing through a word.

Coefficients arrive multiplied by `one`, the accumulator's unit, and the feedback ones negated.
"""

from typing import Any

import numpy as np

from rtfilter.chain import Floats, Form
from rtfilter.engine.kernels import CHUNK, Operation
from rtfilter.engine.kernels.words import WORD, plus, product, stored
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, layout
from rtfilter.engine.native.pointers import doubles, record, skip

_STAGE = layout(
    buffer=ADDRESS,
    word=ADDRESS,
    b=ADDRESS,
    a=ADDRESS,
    b_count=INTEGER,
    a_count=INTEGER,
    order=INTEGER,
    inputs=ADDRESS,  # `order` past values, then room for a chunk
    states=ADDRESS,  # likewise
)


@helper
def _weighted(total: Any, coefficients: Any, start: int, count: int, now: Any) -> Any:
    for k in range(start, count):
        total = plus(total, coefficients[k], now[-k])
    return total


@helper
def _keep_past(line: Any, order: int, frames: int) -> None:
    for index in range(-order, 0):
        line[index] = line[index + frames]


@kernel
def _direct_form_1(address: int, frames: int) -> None:
    """y[n] = stored(sum of b[k] x[n - k] - sum of a[k] y[n - k])"""
    stage = record(address, _STAGE)
    word, buffer, b, a = record(stage.word, WORD), doubles(stage.buffer), doubles(stage.b), doubles(stage.a)
    x, y = skip(doubles(stage.inputs), stage.order), skip(doubles(stage.states), stage.order)
    b_count, a_count, up, down = stage.b_count, stage.a_count, word.scale, 1 / word.scale
    for frame in range(frames):
        x[frame] = buffer[2 * frame] * up
        total = _weighted(product(b[0], x[frame]), b, 1, b_count, skip(x, frame))
        y[frame] = stored(word, _weighted(total, a, 1, a_count, skip(y, frame)))
        buffer[2 * frame] = y[frame] * down
    _keep_past(x, stage.order, frames)
    _keep_past(y, stage.order, frames)


@kernel
def _direct_form_2(address: int, frames: int) -> None:
    """w[n] = stored(x[n] - sum of a[k] w[n - k]);  y[n] = stored(sum of b[k] w[n - k])"""
    stage = record(address, _STAGE)
    word, buffer, b, a = record(stage.word, WORD), doubles(stage.buffer), doubles(stage.b), doubles(stage.a)
    w = skip(doubles(stage.states), stage.order)
    b_count, a_count, up, down, one = stage.b_count, stage.a_count, word.scale, 1 / word.scale, float(1 << word.shift)
    for frame in range(frames):
        w[frame] = stored(word, _weighted(product(one, buffer[2 * frame] * up), a, 1, a_count, skip(w, frame)))
        buffer[2 * frame] = stored(word, _weighted(product(b[0], w[frame]), b, 1, b_count, skip(w, frame))) * down
    _keep_past(w, stage.order, frames)


@kernel
def _transposed_form_2(address: int, frames: int) -> None:
    """y = stored(b[0] x + s[1]);  s[k] = stored(b[k] x - a[k] y + s[k + 1])"""
    stage = record(address, _STAGE)
    word, buffer, b, a = record(stage.word, WORD), doubles(stage.buffer), doubles(stage.b), doubles(stage.a)
    s = doubles(stage.states)
    order, up, down, one = stage.order, word.scale, 1 / word.scale, float(1 << word.shift)
    for frame in range(frames):
        x = buffer[2 * frame] * up
        y = stored(word, plus(product(b[0], x), one, s[1]))
        for k in range(1, order + 1):
            s[k] = stored(word, plus(plus(product(b[k], x), a[k], y), one, s[k + 1]))
        buffer[2 * frame] = y * down


_FORMS = {"df1": _direct_form_1, "fir": _direct_form_1, "df2": _direct_form_2, "df2t": _transposed_form_2}


def stage(memory: Memory, lane: int, word: int, form: Form, b: Floats, a: Floats) -> Operation:
    """`b` and `a` are in the units of the word's accumulator; a[0] is not used."""
    order = max(len(b), len(a)) - 1
    coefficients = np.zeros((2, order + 1))
    coefficients[0, : len(b)], coefficients[1, : len(a)] = b, -a
    state = memory.state(
        _STAGE,
        buffer=lane,
        word=word,
        b=memory.keep(coefficients[0]),
        a=memory.keep(coefficients[1]),
        b_count=len(b),
        a_count=len(a),
        order=order,
        inputs=memory.reserve(order + CHUNK),
        states=memory.reserve(order + CHUNK),
    )
    return Operation(_FORMS[form], state, cost=10 + len(b) + len(a))
