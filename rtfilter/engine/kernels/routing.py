"""The small operations between filters: copying, scaling, summing, delaying and sampling."""

import math

from rtfilter.engine.kernels import Operation
from rtfilter.engine.native.compiler import kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, Memory, layout
from rtfilter.engine.native.pointers import doubles, record
from rtfilter.engine.native.vectors import load2, store

_MIX = layout(destination=ADDRESS, first=ADDRESS, first_gain=REAL, second=ADDRESS, second_gain=REAL, bound=REAL)
_TAKE = layout(destination=ADDRESS, source=ADDRESS)
_DELAY = layout(buffer=ADDRESS, line=ADDRESS, length=INTEGER, position=INTEGER)
_SAMPLE = layout(buffer=ADDRESS, factor=INTEGER, position=INTEGER)


@kernel
def _mix(address: int, frames: int) -> None:
    """destination = first_gain first + second_gain second, held within ±bound"""
    mix = record(address, _MIX)
    destination, first, second = doubles(mix.destination), doubles(mix.first), doubles(mix.second)
    first_gain, second_gain, bound = mix.first_gain, mix.second_gain, mix.bound
    for index in range(2 * frames):
        destination[index] = min(max(first_gain * first[index] + second_gain * second[index], -bound), bound)


@kernel
def _take(address: int, frames: int) -> None:
    """destination = source, for one channel of a pair"""
    take = record(address, _TAKE)
    destination, source = doubles(take.destination), doubles(take.source)
    for frame in range(frames):
        destination[2 * frame] = source[2 * frame]


@kernel
def _delay(address: int, frames: int) -> None:
    """y[n] = x[n - length]"""
    delay = record(address, _DELAY)
    buffer, line, length, position = doubles(delay.buffer), doubles(delay.line), delay.length, delay.position
    for frame in range(frames):
        held = load2(line, 2 * position)
        store(line, 2 * position, load2(buffer, 2 * frame))
        store(buffer, 2 * frame, held)
        position = position + 1 if position + 1 < length else 0
    delay.position = position


@kernel
def _sample(address: int, frames: int) -> None:
    """y[n] = factor x[n] where n is a multiple of factor, and 0 elsewhere"""
    sample = record(address, _SAMPLE)
    buffer, factor, position = doubles(sample.buffer), sample.factor, sample.position
    for frame in range(frames):
        weight = factor if position == 0 else 0
        buffer[2 * frame] *= weight
        buffer[2 * frame + 1] *= weight
        position = position + 1 if position + 1 < factor else 0
    sample.position = position


def mix(
    memory: Memory, destination: int, first: tuple[int, float], second: tuple[int, float], bound: float = math.inf
) -> Operation:
    """The sum of two (buffer, gain) pairs."""
    gains = {"first_gain": first[1], "second_gain": second[1]}
    state = memory.state(_MIX, destination=destination, first=first[0], second=second[0], bound=bound, **gains)
    return Operation(_mix, state, cost=1)


def copy(memory: Memory, destination: int, source: int, gain: float = 1.0, bound: float = math.inf) -> Operation:
    return mix(memory, destination, (source, gain), (source, 0.0), bound)


def take(memory: Memory, destination: int, source: int) -> Operation:
    return Operation(_take, memory.state(_TAKE, destination=destination, source=source), cost=1)


def delay(memory: Memory, buffer: int, frames: int) -> Operation:
    state = memory.state(_DELAY, buffer=buffer, line=memory.reserve(2 * frames), length=frames)
    return Operation(_delay, state, cost=1)


def sample(memory: Memory, buffer: int, factor: int) -> Operation:
    return Operation(_sample, memory.state(_SAMPLE, buffer=buffer, factor=factor), cost=1)
