"""Running a NumPy array through a crossfader.

A short block takes about a microsecond to filter, and ctypes would take longer than that to pass it. So the kernel is
made a built-in function of Python's, and reads the array's header as NumPy's C API lays it out.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfilter.engine.kernels.crossfader import CROSSFADER, cleaned, frames_allowed, input_lane, output_lane
from rtfilter.engine.native.compiler import helper, kernel
from rtfilter.engine.native.memory import ADDRESS, INTEGER, Memory, layout
from rtfilter.engine.native.pointers import call, doubles, exchange, integers, record, release, result_of, singles, skip

_OBJECT_HEADER = object.__basicsize__
_ARRAY = layout(data=ADDRESS, ndim=np.intc, shape=ADDRESS, strides=ADDRESS, base=ADDRESS, dtype=ADDRESS, flags=np.intc)
_CONTIGUOUS_AND_ALIGNED = 0x101
_METH_FASTCALL = 0x80
_WORTH_THE_GIL = 1024  # frames; for fewer, other threads are not let in, as getting the GIL back can take far longer

_METHOD = layout(name=ADDRESS, function=ADDRESS, flags=np.intc, doc=ADDRESS)  # a PyMethodDef
_BINDING = layout(
    crossfader=ADDRESS,
    busy=INTEGER,  # while a thread is in `_process`
    float32=ADDRESS,  # NumPy's dtype objects
    float64=ADDRESS,
    new_bool=ADDRESS,  # functions of Python's C API
    save_thread=ADDRESS,
    restore_thread=ADDRESS,
)
_definitions = Memory()


@helper
def _read(crossfader: Any, samples: Any, start: int, frames: int) -> None:
    if crossfader.channels == 2:  # already laid out as a pair, so one flat loop does, and it vectorises
        source, lanes = skip(samples, 2 * start), input_lane(crossfader, 0, crossfader.position)
        for index in range(2 * frames):
            lanes[index] = cleaned(source[index])
        return
    for channel in range(crossfader.channels):
        lane, stride = input_lane(crossfader, channel, crossfader.position), crossfader.channels
        for frame in range(frames):
            lane[2 * frame] = cleaned(samples[(start + frame) * stride + channel])


@helper
def _write(crossfader: Any, result: Any, start: int, frames: int) -> None:
    if crossfader.channels == 2:
        destination, lanes = skip(result, 2 * start), output_lane(crossfader, 0)
        for index in range(2 * frames):
            destination[index] = lanes[index]
        return
    for channel in range(crossfader.channels):
        lane, stride = output_lane(crossfader, channel), crossfader.channels
        for frame in range(frames):
            result[(start + frame) * stride + channel] = lane[2 * frame]


@helper
def _filter(address: int, samples: Any, result: Any, total: int) -> None:
    crossfader, done = record(address, CROSSFADER), 0
    while done < total:
        frames = min(total - done, frames_allowed(crossfader))
        _read(crossfader, samples, done, frames)
        call(crossfader.advance, address, frames)
        _write(crossfader, result, done, frames)
        done += frames


@helper
def _fits(binding: Any, array: Any) -> Any:
    return (
        array.ndim == 2
        and array.flags & _CONTIGUOUS_AND_ALIGNED == _CONTIGUOUS_AND_ALIGNED
        and (array.dtype == binding.float32 or array.dtype == binding.float64)
        and integers(array.shape)[1] == record(binding.crossfader, CROSSFADER).channels
    )


@kernel
def _process(self: int, arguments: int, count: int) -> int:
    """A _PyCFunctionFast. `self` is an array that holds a _BINDING."""
    binding = record(record(self + _OBJECT_HEADER, _ARRAY).data, _BINDING)
    samples = record(integers(arguments)[0] + _OBJECT_HEADER, _ARRAY)
    result = record(integers(arguments)[1] + _OBJECT_HEADER, _ARRAY)
    if not _fits(binding, samples) or exchange(binding, "busy", 1):
        return int(result_of(binding.new_bool, 0))
    frames = integers(samples.shape)[0]
    thread = result_of(binding.save_thread, 0) if frames >= _WORTH_THE_GIL else 0
    if samples.dtype == binding.float32:
        _filter(binding.crossfader, singles(samples.data), singles(result.data), frames)
    else:
        _filter(binding.crossfader, doubles(samples.data), doubles(result.data), frames)
    release(binding, "busy", 0)
    if thread:
        result_of(binding.restore_thread, thread)
    return int(result_of(binding.new_bool, 1))


def _api(name: str) -> int:
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0


@cache
def _method() -> int:
    name = _definitions.keep(np.frombuffer(b"process\0", np.uint8))
    return _definitions.state(_METHOD, name=name, function=_process.address, flags=_METH_FASTCALL)


def array_function(crossfader: int) -> Callable[[NDArray[Any], NDArray[Any]], bool]:
    """``process(samples, result)``, for two plain arrays of one shape and type, which may be the same array.

    It does nothing, and returns False, if they are not contiguous frames x channels of float32 or float64, or if
    another thread is in it. Whoever calls it must keep the crossfader alive.
    """
    binding = Memory().record(
        _BINDING,
        crossfader=crossfader,
        float32=id(np.dtype(np.float32)),
        float64=id(np.dtype(np.float64)),
        new_bool=_api("PyBool_FromLong"),
        save_thread=_api("PyEval_SaveThread"),
        restore_thread=_api("PyEval_RestoreThread"),
    )
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    process: Callable[[NDArray[Any], NDArray[Any]], bool] = new(_api("PyCFunction_NewEx"))(_method(), binding, None)
    return process
