"""A radix-4 complex FFT that allocates nothing, for sizes that are a power of four from 16 up.

Convolution does not care about the order of the bins, so neither direction sorts them: `forward` leaves them in the
order that `bin_order` gives, and `inverse` takes them so. Real and imaginary parts are separate arrays, and a complex
value in this file is a pair of vectors. `data` is the two arrays, and a vector of the width to work in.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfilter.chain import Floats
from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.pointers import skip
from rtfilter.engine.native.vectors import (
    load_like,
    multiply_add,
    multiply_subtract,
    repeat4,
    repeat_wide,
    store,
    transpose,
    wide_lanes,
)

_GROUP = 8  # butterflies whose factors are stored side by side, which is enough for the widest vector
_TWIDDLES = 6  # table values for each butterfly: w, w² and w³, real and imaginary


@cache
def twiddles(size: int) -> Floats:
    """The factors of every pass, in the order in which `forward` reads them."""
    passes = []
    while size > 4:
        turns = np.arange(size // 4).reshape(-1, 1, min(size // 4, _GROUP)) * np.arange(1, 4).reshape(3, 1) / size
        factors = np.exp(-2j * np.pi * turns)
        passes.append(np.stack([factors.real, factors.imag], axis=2).ravel())
        size //= 4
    return np.concatenate(passes)


@cache
def bin_order(size: int) -> NDArray[np.intp]:
    """The bin at each position: base-4 digits reversed, and then every 16 transposed by the last pass."""
    reversed_digits = np.arange(size).reshape([4] * (size.bit_length() // 2)).T
    return reversed_digits.reshape(-1, 4, 4).transpose(0, 2, 1).ravel()


@helper
def _get(data: Any, index: int) -> Any:
    return load_like(data[2], data[0], index), load_like(data[2], data[1], index)


@helper
def _get_four(data: Any, index: int, stride: int) -> Any:
    return _get(data, index), _get(data, index + stride), _get(data, index + 2 * stride), _get(data, index + 3 * stride)


@helper
def _put(data: Any, index: int, value: Any) -> None:
    store(data[0], index, value[0])
    store(data[1], index, value[1])


@helper
def _put_four(data: Any, index: int, stride: int, values: Any) -> None:
    _put(data, index, values[0])
    _put(data, index + stride, values[1])
    _put(data, index + 2 * stride, values[2])
    _put(data, index + 3 * stride, values[3])


@helper
def _butterfly(values: Any) -> Any:
    """The DFT of four values."""
    (ar, ai), (br, bi), (cr, ci), (dr, di) = values
    pr, pi, qr, qi = ar + cr, ai + ci, ar - cr, ai - ci
    sr, si, tr, ti = br + dr, bi + di, br - dr, bi - di
    return (pr + sr, pi + si), (qr + ti, qi - tr), (pr - sr, pi - si), (qr - ti, qi + tr)


@helper
def _times(value: Any, factor: Any, group: int) -> Any:
    real, imaginary = value
    cosine, sine = load_like(real, factor, 0), load_like(real, factor, group)
    return multiply_subtract(real * cosine, imaginary, sine), multiply_add(real * sine, imaginary, cosine)


@helper
def _twiddled(values: Any, table: Any, index: int, group: int) -> Any:
    a, b, c, d = values
    factors = skip(table, _TWIDDLES * (index & -group) + (index & (group - 1)))
    return (
        a,
        _times(b, factors, group),
        _times(c, skip(factors, 2 * group), group),
        _times(d, skip(factors, 4 * group), group),
    )


@helper
def _transposed(values: Any) -> Any:
    a, b, c, d = values
    real, imaginary = transpose((a[0], b[0], c[0], d[0])), transpose((a[1], b[1], c[1], d[1]))
    return (real[0], imaginary[0]), (real[1], imaginary[1]), (real[2], imaginary[2]), (real[3], imaginary[3])


@helper
def forward(real: Any, imaginary: Any, size: int, factors: Any) -> None:
    """In place, by decimation in frequency (Gentleman and Sande, "Fast Fourier transforms: for fun and profit")."""
    wide, narrow = (real, imaginary, repeat_wide(0.0)), (real, imaginary, repeat4(0.0))
    quarter = size // 4
    while quarter > 4:
        for start in range(0, size, 4 * quarter):
            for index in range(0, quarter, wide_lanes()):
                values = _butterfly(_get_four(wide, start + index, quarter))
                _put_four(wide, start + index, quarter, _twiddled(values, factors, index, _GROUP))
        factors = skip(factors, _TWIDDLES * quarter)
        quarter //= 4
    for start in range(0, size, 16):  # the last two passes at once
        values = _twiddled(_butterfly(_get_four(narrow, start, 4)), factors, 0, 4)
        _put_four(narrow, start, 4, _butterfly(_transposed(values)))


@helper
def inverse(real: Any, imaginary: Any, size: int, factors: Any) -> None:
    """In place and unscaled: the passes of `forward` in reverse, with the two parts exchanged to conjugate them."""
    wide, narrow = (imaginary, real, repeat_wide(0.0)), (imaginary, real, repeat4(0.0))
    factors = skip(factors, _TWIDDLES * ((size - 4) // 3 - 4))  # those of the last pass
    for start in range(0, size, 16):
        values = _transposed(_butterfly(_get_four(narrow, start, 4)))
        _put_four(narrow, start, 4, _butterfly(_twiddled(values, factors, 0, 4)))
    quarter = 16
    while quarter < size:
        factors = skip(factors, -_TWIDDLES * quarter)
        for start in range(0, size, 4 * quarter):
            for index in range(0, quarter, wide_lanes()):
                values = _twiddled(_get_four(wide, start + index, quarter), factors, index, _GROUP)
                _put_four(wide, start + index, quarter, _butterfly(values))
        quarter *= 4
