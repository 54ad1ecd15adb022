"""Integer samples to float64 and back, in loops that LLVM makes into vector code. Words are little-endian."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfilter.engine.native.compiler import helper, intrinsic, ir, kernel, types
from rtfilter.engine.native.memory import address_of
from rtfilter.engine.native.pointers import doubles, from_address
from rtfilter.engine.native.vectors import repeat4, store, vector_type

_GROUP = 4  # 24-bit samples that are moved at once
_TOP_BYTES = [4 * sample + byte for sample in range(_GROUP) for byte in (1, 2, 3)]


@intrinsic
def _shorts(typing: Any, address: Any) -> Any:
    return from_address(types.CPointer(types.int16))


@intrinsic
def _longs(typing: Any, address: Any) -> Any:
    return from_address(types.CPointer(types.int32))


def _bytes_at(builder: Any, address: Any, count: int) -> Any:
    return builder.inttoptr(address, ir.VectorType(ir.IntType(8), count).as_pointer())


def _picked(builder: Any, vector: Any, places: list[int]) -> Any:
    """The bytes at `places`; a place past the end gives 0."""
    return builder.shuffle_vector(vector, vector.type(None), ir.VectorType(ir.IntType(32), len(places))(places))


@intrinsic
def _load_packed(typing: Any, address: Any) -> Any:
    """Four 24-bit samples, each times 256."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.load(_bytes_at(builder, values[0], 3 * _GROUP), align=1)
        places = [_TOP_BYTES.index(byte) if byte % 4 else 3 * _GROUP for byte in range(4 * _GROUP)]
        words = builder.bitcast(_picked(builder, packed, places), ir.VectorType(ir.IntType(32), _GROUP))
        return builder.sitofp(words, ir.VectorType(ir.DoubleType(), _GROUP))

    return vector_type(_GROUP)(types.int64), generate


@intrinsic
def _move_top_bytes(typing: Any, source: Any, destination: Any) -> Any:
    """Stores the top three bytes of four 32-bit words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        words = builder.load(_bytes_at(builder, values[0], 4 * _GROUP), align=1)
        builder.store(_picked(builder, words, _TOP_BYTES), _bytes_at(builder, values[1], 3 * _GROUP), align=1)

    return types.void(types.int64, types.int64), generate


@kernel
def _from_16_bits(source: int, destination: int, count: int) -> None:
    words, samples = _shorts(source), doubles(destination)
    for index in range(count):
        samples[index] = np.int32(words[index]) * 2.0**-15


@kernel
def _from_24_bits(source: int, destination: int, groups: int) -> None:
    for group in range(groups):
        store(doubles(destination), _GROUP * group, _load_packed(source + 3 * _GROUP * group) * repeat4(2.0**-31))


@helper
def _round(samples: Any, words: Any, count: int, scale: float, shift: float) -> int:
    """word = clip(rint(sample * scale)) * shift. Returns how many were clipped."""
    clipped = 0
    for index in range(count):
        exact = np.rint(samples[index] * scale)
        held = exact if exact < scale - 1 else scale - 1
        held = held if held > -scale else -scale
        clipped += held != exact
        words[index] = np.int32(held * shift)
    return clipped


@kernel
def _to_16_bits(source: int, destination: int, count: int) -> int:
    return _round(doubles(source), _shorts(destination), count, 2.0**15, 1.0)


@kernel
def _to_32_bits(source: int, destination: int, count: int, scale: float) -> int:
    return _round(doubles(source), _longs(destination), count, scale, 2.0**31 / scale)


@kernel
def _pack(address: int, groups: int) -> None:
    for group in range(groups):
        _move_top_bytes(address + 4 * _GROUP * group, address + 3 * _GROUP * group)


def unpacked(data: NDArray[np.uint8], subtype: str) -> NDArray[np.float64] | None:
    """A WAV file's bytes as samples with full scale at 1; None if there is no kernel for them."""
    if subtype == "PCM_16":
        samples = np.empty(len(data) // 2)
        _from_16_bits.call(address_of(data), address_of(samples), len(samples))
        return samples
    if subtype == "PCM_24" and len(data) % (3 * _GROUP) == 0:
        samples = np.empty(len(data) // 3)
        _from_24_bits.call(address_of(data), address_of(samples), len(samples) // _GROUP)
        return samples
    return None


def rounded(block: NDArray[np.float64], bits: int) -> tuple[NDArray[Any], int]:
    """The block as int16, or else in the top `bits` of int32, and how many samples were clipped."""
    block = np.ascontiguousarray(block, np.float64)
    words = np.empty(block.shape, np.int16 if bits == 16 else np.int32)
    if bits == 16:
        return words, _to_16_bits.call(address_of(block), address_of(words), block.size)
    return words, _to_32_bits.call(address_of(block), address_of(words), block.size, 2.0 ** (bits - 1))


def packed(words: NDArray[np.int32]) -> NDArray[np.uint8]:
    """The top three bytes of each of the contiguous `words`, which are overwritten."""
    data = words.reshape(-1).view(np.uint8)
    groups = words.size // _GROUP
    rest = data[4 * _GROUP * groups :].reshape(-1, 4)[:, 1:].flatten()
    _pack.call(address_of(data), groups)
    data[3 * _GROUP * groups : 3 * words.size] = rest
    return data[: 3 * words.size]
