"""Fixed-point arithmetic: a wide accumulator, and storing it in a word.

A stored value is a whole number of least significant bits, held in a float64, which is exact up to 2**53. An
accumulator is kept twice: as a float64, and as a 64-bit integer that wraps. With whole-number coefficients the integer
gives the exact low bits, and the float tells when the true sum is too large for it. Otherwise the float is the sum.
"""

import math
from typing import Any

import numpy as np

from rtfilter.engine.kernels import TINY, Operation
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, Memory, layout
from rtfilter.engine.native.pointers import doubles, integers, record
from rtfilter.spec.keys import ROUNDINGS

_NEAREST, _FLOOR = ROUNDINGS.index("nearest"), ROUNDINGS.index("floor")
_JUST_UNDER_HALF = math.nextafter(0.5, 0)  # adding a true half would round this very value up
_BEYOND_ANY_WORD = 1.5 * 2.0**62  # a word and its shift take at most 2**62, and the integer holds 2**63

WORD = layout(
    rounds=INTEGER,  # 0: a plain float64, only held within ±bound
    bound=REAL,
    scale=REAL,  # least significant bits in full scale
    exact=INTEGER,  # whether the accumulator is a whole number, to be shifted right by `shift`
    shift=INTEGER,
    rounding=INTEGER,
    wraps=INTEGER,
    dither=np.uint64,  # the state of the dither's random generator; 0 is no dither
    overflows=ADDRESS,  # of a counter
)
_CONVERTER = layout(buffer=ADDRESS, word=ADDRESS)


@helper
def product(coefficient: float, value: float) -> Any:
    return coefficient * value, np.uint64(np.int64(coefficient)) * np.uint64(np.int64(value))


@helper
def plus(total: Any, coefficient: float, value: float) -> Any:
    real, whole = product(coefficient, value)
    return total[0] + real, total[1] + whole


@helper
def _two_random_numbers(word: Any) -> Any:
    """The two 32-bit halves of the next xorshift64 number (Marsaglia, "Xorshift RNGs", 2003)."""
    bits = word.dither
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    word.dither = bits
    return np.int64(bits >> np.uint64(32)), np.int64(bits & np.uint64(0xFFFFFFFF))


@helper
def _store_whole(word: Any, total: Any) -> float:
    estimate, whole = total
    shift, top = word.shift, np.int64(word.scale)
    if word.dither:
        first, second = _two_random_numbers(word)
        whole += np.uint64((first >> (32 - shift)) - (second >> (32 - shift)))
    beyond = abs(estimate) > _BEYOND_ANY_WORD
    negative = np.int64(estimate < 0 if beyond else np.int64(whole) < 0)
    if shift and word.rounding == _NEAREST:
        whole += np.uint64((1 << (shift - 1)) - negative)
    elif word.rounding != _FLOOR:
        whole += np.uint64(((1 << shift) - 1) * negative)
    value = np.int64(whole) >> shift
    if beyond or not -top <= value < top:
        integers(word.overflows)[0] += 1
        value = ((value & (2 * top - 1)) ^ top) - top if word.wraps else -top if negative else top - 1
    return float(value)


@helper
def _store_real(word: Any, value: float) -> float:
    top = float(word.scale)
    if word.dither:
        first, second = _two_random_numbers(word)
        value += (first - second) * 2.0**-32
    if word.rounding == _NEAREST:
        value += math.copysign(_JUST_UNDER_HALF, value)
    value = (np.floor(value) if word.rounding == _FLOOR else np.trunc(value)) + 0.0  # an integer has no -0
    if not -top <= value < top:
        integers(word.overflows)[0] += 1
        if word.wraps:
            value -= 2 * top * np.floor(value / (2 * top) + 0.5)
        value = top - 1 if value >= top else value if value >= -top else -top
    return value


@helper
def stored(word: Any, total: Any) -> float:
    """The accumulator as a word holds it: dithered, rounded, then saturated or wrapped."""
    if word.exact:
        return _store_whole(word, total)
    if word.rounds:
        return _store_real(word, total[0])
    return float(min(max(total[0], -word.bound), word.bound)) if abs(total[0]) > TINY else 0.0


@kernel
def _convert(address: int, frames: int) -> None:
    """y = stored(x), for one channel. An exact word first takes x to the nearest value of its accumulator."""
    converter = record(address, _CONVERTER)
    buffer, word = doubles(converter.buffer), record(converter.word, WORD)
    up, down = word.scale * (1 << word.shift), 1 / word.scale
    for frame in range(frames):
        value = buffer[2 * frame] * up
        whole = np.int64(np.rint(value)) if abs(value) <= _BEYOND_ANY_WORD else 0
        buffer[2 * frame] = stored(word, (value, np.uint64(whole))) * down


def converter(memory: Memory, lane: int, word: int) -> Operation:
    return Operation(_convert, memory.state(_CONVERTER, buffer=lane, word=word), cost=4)
