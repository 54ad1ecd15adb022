"""The decorators that mark a function as compiled code.

Marking compiles nothing and imports neither Numba nor LLVM: `loader.py` fetches the machine code when a kernel is first
used. All code is compiled without Numba's runtime, so what would allocate does not compile, and with NumPy's error
model, so nothing raises.
"""

import ctypes
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Annotated, Any, Generic, ParamSpec, TypeVar, cast, get_type_hints

Function = Callable[..., Any]
Same = TypeVar("Same", bound=Function)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# For the annotations of a kernel that C calls. A plain `int` is 64 bits, and also serves for a pointer.
CInt = Annotated[int, ctypes.c_int]
CUnsignedLong = Annotated[int, ctypes.c_ulong]
_C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, type(None): None}

OPTIONS = {"_nrt": False, "error_model": "numpy"}
KERNELS: "dict[str, dict[str, Kernel[..., Any]]]" = {}  # by package, and then by symbol


class Deferred:
    """A module that is imported when one of its names is first used."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


numba, types, ir = Deferred("numba"), Deferred("numba.core.types"), Deferred("llvmlite.ir")


class _Inlined:
    """Stands for a Numba function, which is made when Numba first meets this object in code that it compiles."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    @cached_property
    def _numba_type_(self) -> Any:
        self._function = self._make()  # Numba's type holds it only weakly
        context = numba.core.registry.cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(self._function)


def helper(function: Same) -> Same:
    """A piece of compiled code, inlined into those that use it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
    return cast(Same, _Inlined(lambda: numba.njit(function, **options)))


def intrinsic(function: Function) -> Function:
    """A generator of LLVM code. It is called without its first argument."""
    return cast(Function, _Inlined(lambda: numba.extending.intrinsic(function)))


def field_intrinsic(function: Function) -> Function:
    """An `intrinsic` that takes the name of a record's field."""
    return cast(Function, _Inlined(lambda: numba.extending.intrinsic(prefer_literal=True)(function)))


class Kernel(Generic[Arguments, Result]):
    """A C function, with the signature of its annotations. Compiled code and PortAudio call it through `address`."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.function = function
        self.symbol = f"{function.__module__}.{function.__name__}".replace(".", "_")
        self.package = function.__module__.rpartition(".")[0]
        KERNELS.setdefault(self.package, {})[self.symbol] = self

    @cached_property
    def c_types(self) -> tuple[Any, ...]:
        """The ctypes of the result, and then of each argument."""
        hints = get_type_hints(self.function, include_extras=True)
        ordered = hints.pop("return"), *hints.values()
        return tuple(_C_TYPES[hint] if hint in _C_TYPES else hint.__metadata__[0] for hint in ordered)

    @cached_property
    def address(self) -> int:
        from rtfilter.engine.native.loader import address_of_kernel

        return address_of_kernel(self)

    @cached_property
    def call(self) -> Callable[Arguments, Result]:
        """Calls it from Python, and lets other threads run meanwhile."""
        return cast(Callable[Arguments, Result], ctypes.CFUNCTYPE(*self.c_types)(self.address))

    @cached_property
    def call_briefly(self) -> Callable[Arguments, Result]:
        """Calls it without giving up the GIL, since getting that back can take milliseconds."""
        return cast(Callable[Arguments, Result], ctypes.PYFUNCTYPE(*self.c_types)(self.address))


kernel = Kernel
