"""A whole FIR filter by one large FFT for each piece of input, for files, where no latency matters.

Left and right are the real and imaginary parts of one signal, as in `partitioned.py`.
"""

from typing import Any

import numpy as np

from rtfilter.chain import Floats
from rtfilter.engine.kernels import fft
from rtfilter.engine.kernels.crossfader import cleaned
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, address_of, layout
from rtfilter.engine.native.pointers import doubles, record, skip

_GAP = 8  # between the real and the imaginary half of an array, so that they do not fight over cache sets
_SIZES = (4096, 16_384, 65_536)
MAX_TAPS = _SIZES[-1] // 2

_OVERLAP_SAVE = layout(
    size=INTEGER,
    overlap=INTEGER,  # one less than the taps
    stride=INTEGER,  # values in a frame
    first=INTEGER,  # the two channels, which may be the same one
    second=INTEGER,
    twiddles=ADDRESS,
    response=ADDRESS,
    past=ADDRESS,
    work=ADDRESS,
)


@helper
def _read(real: Any, imaginary: Any, first: Any, second: Any, stride: int, frames: int) -> None:
    for frame in range(frames):
        real[frame], imaginary[frame] = cleaned(first[frame * stride]), cleaned(second[frame * stride])


@helper
def _write(real: Any, imaginary: Any, first: Any, second: Any, stride: int, frames: int) -> None:
    for frame in range(frames):
        second[frame * stride], first[frame * stride] = imaginary[frame], real[frame]


@kernel
def _run(address: int, samples: int, frames: int) -> None:
    """y[n] = sum of taps[k] x[n - k], in place, for at most size - overlap frames"""
    state = record(address, _OVERLAP_SAVE)
    size, overlap, stride = state.size, state.overlap, state.stride
    first, second = skip(doubles(samples), state.first), skip(doubles(samples), state.second)
    real, past, response = doubles(state.work), doubles(state.past), doubles(state.response)
    imaginary = skip(real, size + _GAP)
    for index in range(overlap):
        real[index], imaginary[index] = past[index], past[overlap + index]
    stereo = stride == 2 and state.second == state.first + 1  # with the layout known, the loops vectorise
    if stereo:
        _read(skip(real, overlap), skip(imaginary, overlap), first, skip(first, 1), 2, frames)
    else:
        _read(skip(real, overlap), skip(imaginary, overlap), first, second, stride, frames)
    for index in range(overlap + frames, size):
        real[index] = imaginary[index] = 0.0
    for index in range(overlap):
        past[index], past[overlap + index] = real[frames + index], imaginary[frames + index]
    fft.forward(real, imaginary, size, doubles(state.twiddles))
    for index in range(size):
        xr, xi, hr, hi = real[index], imaginary[index], response[index], response[size + _GAP + index]
        real[index], imaginary[index] = xr * hr - xi * hi, xr * hi + xi * hr
    fft.inverse(real, imaginary, size, doubles(state.twiddles))
    if stereo:
        _write(skip(real, overlap), skip(imaginary, overlap), first, skip(first, 1), 2, frames)
    else:
        _write(skip(real, overlap), skip(imaginary, overlap), first, second, stride, frames)


class OverlapSave:
    """Filters some `channels` of frames that have `stride` channels in all. A piece of `hop` frames wastes no work."""

    def __init__(self, taps: Floats, channels: list[int], stride: int) -> None:
        size = next((size for size in _SIZES if size >= 4 * len(taps)), _SIZES[-1])
        self.hop = size - len(taps) + 1
        self._memory = memory = Memory()
        spectrum = np.fft.fft(taps, size, norm="forward")[fft.bin_order(size)]
        shared = {
            "twiddles": memory.keep(fft.twiddles(size)),
            "response": memory.keep(np.concatenate([spectrum.real, np.zeros(_GAP), spectrum.imag])),
            "work": memory.reserve(2 * size + _GAP),
        }
        self._states = [
            memory.state(
                _OVERLAP_SAVE,
                size=size,
                overlap=len(taps) - 1,
                stride=stride,
                first=pair[0],
                second=pair[-1],
                past=memory.reserve(2 * len(taps)),
                **shared,
            )
            for pair in (channels[start : start + 2] for start in range(0, len(channels), 2))
        ]

    def process(self, block: Floats) -> None:
        for start in range(0, len(block), self.hop):
            piece = block[start : start + self.hop]
            for state in self._states:
                _run.call(state, address_of(piece), len(piece))
