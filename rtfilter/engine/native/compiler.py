"""The decorators that compile a function.

All of them leave out Numba's runtime, so code that would allocate does not compile, and take NumPy's error model,
so nothing raises.
"""

import inspect
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

import numba
from numba import extending, types

from rtfilter.engine.loader import cache_folder

Function = Callable[..., Any]
Same = TypeVar("Same", bound=Function)

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_setting_folder = threading.RLock()


# An intrinsic is written as a generator of LLVM code, and is called with other arguments than it is defined with.
intrinsic: Callable[[Function], Function] = extending.intrinsic
field_intrinsic: Callable[[Function], Function] = extending.intrinsic(prefer_literal=True)  # takes a field's name


class CFunction(Protocol):
    address: int
    ctypes: Function  # calls it from Python


def helper(function: Same) -> Same:
    """A piece of compiled code, inlined into those that use it."""
    inline = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
    return cast(Same, inline(function))


def c_function(signature: Any) -> Callable[[Function], CFunction]:
    """A function that other compiled code, or PortAudio, calls through its ``address``."""
    return lambda function: _cached(numba.cfunc, signature, function)


def entry(*signatures: Any, nogil: bool = True) -> Callable[[Same], Same]:
    """A function that Python calls. A tiny one should keep the GIL, since getting it back can take milliseconds."""
    return lambda function: _cached(numba.njit, list(signatures), function, nogil=nogil, no_cfunc_wrapper=True)


kernel = c_function(types.void(types.int64, types.int64))


def _cached(decorator: Any, signature: Any, function: Function, **options: bool) -> Any:
    def compiled(cache: bool) -> Any:
        return decorator(signature, cache=cache, **_OPTIONS, **options)(function)

    folder = cache_folder(Path(inspect.getfile(function)).resolve().parent)
    if folder is None:
        return compiled(cache=False)
    with _setting_folder:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return compiled(cache=True)
        except numba.core.errors.NumbaError:
            raise
        except Exception:  # a damaged cache file fails in many ways, and a full disk in one more
            shutil.rmtree(folder, ignore_errors=True)
            return compiled(cache=False)
        finally:
            numba.config.CACHE_DIR = usual
