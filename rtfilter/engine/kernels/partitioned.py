"""The later taps of a long FIR filter, by partitioned overlap-save convolution.

Taps that begin one block late need only input that has already arrived, so nothing is delayed. The two channels are
the real and imaginary parts of one signal, which real taps keep apart. All partitions but the first use old input
alone, and their share of the work is spread evenly over the block. See Gardner, "Efficient convolution without
input-output delay", 1995.
"""

from typing import Any

import numpy as np

from rtfilter.chain import Floats
from rtfilter.engine.kernels import Operation, fft
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, layout
from rtfilter.engine.native.pointers import doubles, record, skip
from rtfilter.engine.native.vectors import (
    load4,
    load_wide,
    multiply_add,
    multiply_subtract,
    repeat_wide,
    store,
    wide_lanes,
)

# Spectra are stored as [tile][partition][real, imaginary][bin], so that summing a tile reads memory in a straight line.
_BINS = 32
_TILE = 2 * _BINS
_GAP = 8  # between the real and the imaginary half of a work array, so that they do not fight over cache sets

_PARTITIONED = layout(
    source=ADDRESS,
    destination=ADDRESS,
    block=INTEGER,
    partitions=INTEGER,
    twiddles=ADDRESS,
    responses=ADDRESS,  # the spectrum of each partition of the taps
    spectra=ADDRESS,  # a ring of past input spectra, from `newest` on to the oldest
    newest=INTEGER,
    window=ADDRESS,  # the last block of input and the one being filled
    totals=ADDRESS,  # the next output's spectrum, as far as it is summed
    result=ADDRESS,  # its second half is the output for the block being filled
    filled=INTEGER,
)


@helper
def _parts(address: int, size: int) -> Any:
    return doubles(address), skip(doubles(address), size + _GAP)


@helper
def _add_product(total: Any, x: Any, h: Any, index: int) -> Any:
    xr, xi = load_wide(x, index), load_wide(x, _BINS + index)
    hr, hi = load_wide(h, index), load_wide(h, _BINS + index)
    real, imaginary = total
    return multiply_subtract(multiply_add(real, xr, hr), xi, hi), multiply_add(multiply_add(imaginary, xr, hi), xi, hr)


@helper
def _sum_old_partitions(state: Any, tile: int) -> None:
    partitions = state.partitions
    spectra = skip(doubles(state.spectra), tile * partitions * _TILE)
    responses = skip(doubles(state.responses), tile * partitions * _TILE)
    totals, lanes = skip(doubles(state.totals), tile * _TILE), wide_lanes()
    for start in range(0, _BINS, 4 * lanes):
        a = b = c = d = (repeat_wide(0.0), repeat_wide(0.0))
        slot = state.newest
        for partition in range(1, partitions):
            x, h = skip(spectra, slot * _TILE + start), skip(responses, partition * _TILE + start)
            a, b = _add_product(a, x, h, 0), _add_product(b, x, h, lanes)
            c, d = _add_product(c, x, h, 2 * lanes), _add_product(d, x, h, 3 * lanes)
            slot = slot + 1 if slot + 1 < partitions else 0
        for index, total in enumerate((a, b, c, d)):
            store(totals, start + lanes * index, total[0])
            store(totals, start + _BINS + lanes * index, total[1])


@helper
def _finish_block(state: Any) -> None:
    block, partitions, size = state.block, state.partitions, 2 * state.block
    left, right = _parts(state.window, size)
    real, imaginary = _parts(state.result, size)
    for index in range(0, size, 4):
        store(real, index, load4(left, index))
        store(imaginary, index, load4(right, index))
    for index in range(0, block, 4):
        store(left, index, load4(left, block + index))
        store(right, index, load4(right, block + index))
    fft.forward(real, imaginary, size, doubles(state.twiddles))
    state.newest = newest = (state.newest if state.newest else partitions) - 1
    spectra, responses, totals = doubles(state.spectra), doubles(state.responses), doubles(state.totals)
    for tile in range(size // _BINS):
        x, h = skip(spectra, (tile * partitions + newest) * _TILE), skip(responses, tile * partitions * _TILE)
        old = skip(totals, tile * _TILE)
        for index in range(0, _BINS, wide_lanes()):
            place = tile * _BINS + index
            store(x, index, load_wide(real, place))
            store(x, _BINS + index, load_wide(imaginary, place))
            total = _add_product((load_wide(old, index), load_wide(old, _BINS + index)), x, h, index)
            store(real, place, total[0])
            store(imaginary, place, total[1])
    fft.inverse(real, imaginary, size, doubles(state.twiddles))


@kernel
def _run(address: int, frames: int) -> None:
    """destination[n] += sum of taps[k] source[n - block - k]"""
    state = record(address, _PARTITIONED)
    source, destination, block = doubles(state.source), doubles(state.destination), state.block
    left, right = _parts(state.window, 2 * block)
    real, imaginary = _parts(state.result, 2 * block)
    while frames:
        filled = state.filled
        count = min(frames, block - filled)
        for frame in range(count):
            place = block + filled + frame
            left[place], right[place] = source[2 * frame], source[2 * frame + 1]
            destination[2 * frame] += real[place]
            destination[2 * frame + 1] += imaginary[place]
        for tile in range(2 * filled // _BINS, 2 * (filled + count) // _BINS):
            _sum_old_partitions(state, tile)
        if filled + count == block:
            _finish_block(state)
        state.filled = (filled + count) % block
        source, destination, frames = skip(source, 2 * count), skip(destination, 2 * count), frames - count


class Partitions:
    """The spectra of `taps`, which begin `block` frames late. Twice the block must be a power of four."""

    def __init__(self, memory: Memory, taps: Floats, block: int) -> None:
        self._memory, self._block, self._count = memory, block, -(-len(taps) // block)
        size = 2 * block
        rows = np.pad(taps, (0, -len(taps) % block)).reshape(self._count, block)
        tiles = np.fft.fft(rows, size, norm="forward")[:, fft.bin_order(size)].reshape(self._count, -1, _BINS)
        self._responses = memory.keep(np.stack([tiles.real, tiles.imag], axis=2).swapaxes(0, 1))
        self._twiddles = memory.keep(fft.twiddles(size))

    def added(self, source: int, destination: int) -> Operation:
        memory, values = self._memory, 4 * self._block
        state = memory.state(
            _PARTITIONED,
            source=source,
            destination=destination,
            block=self._block,
            partitions=self._count,
            twiddles=self._twiddles,
            responses=self._responses,
            spectra=memory.reserve(values * self._count),
            window=memory.reserve(values + _GAP),
            totals=memory.reserve(values),
            result=memory.reserve(values + _GAP),
        )
        return Operation(_run, state, cost=12 + 1.5 * self._count)
