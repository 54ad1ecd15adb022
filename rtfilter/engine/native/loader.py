"""From a kernel to its address.

All the kernels of one package are compiled together, once, into an object file. Later runs link that with llvmlite
alone, which saves the second and the memory that importing Numba takes. Where linking fails, Numba loads them itself.
"""

import pkgutil
import threading
from functools import cache
from importlib import import_module
from typing import Any

from llvmlite import binding

from rtfilter.engine.native import cache as code_cache
from rtfilter.engine.native.compiler import KERNELS, Kernel

_loading = threading.RLock()
_kept_alive: list[Any] = []  # a stream that could not be closed may run this code until the process ends


def address_of_kernel(kernel: Kernel[..., Any]) -> int:
    with _loading:
        linker = _linked(kernel.package)
        if linker is not None:
            try:
                return int(_keep(linker.lookup(kernel.package, kernel.symbol))[kernel.symbol])
            except RuntimeError:
                pass
        from rtfilter.engine.native.backend import linked_by_numba

        return int(_keep(linked_by_numba(kernel, code_cache.numba_folder(kernel.package))).address)


def _keep(owner: Any) -> Any:
    """Never let LLVM free the code, even while the interpreter shuts down."""
    _kept_alive.append(owner)
    if isinstance(owner, binding.ffi.ObjectRef):
        owner.detach = owner.close = lambda: None
    return owner


def _object_code(package: str) -> bytes:
    code = code_cache.read(package)
    if code is None:
        from rtfilter.engine.native.backend import object_code

        for module in pkgutil.iter_modules(import_module(package).__path__):
            import_module(f"{package}.{module.name}")
        code = object_code(KERNELS[package].values())
        code_cache.write(package, code)
    return code


@cache
def _linked(package: str) -> Any:
    """A linker that holds the package's code; None where this LLVM cannot make or load it."""
    try:
        code = _object_code(package)
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        linker = _keep(binding.create_lljit_compiler(suppress_errors=True))
        _keep(binding.JITLibraryBuilder().add_object_img(code).add_current_process().link(linker, package))
    except RuntimeError:
        return None
    return linker
