"""Compiling kernels with Numba. This is the only module that imports it outright, and only a cold cache loads it."""

import ctypes
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.typing.ctypes_utils import from_ctypes

from rtfilter.engine.native.compiler import OPTIONS, Kernel
from rtfilter.engine.native.vectors import vector_type

vector_type(4)  # Numba must know the operators before it compiles anything


def _compiled(kernel: Kernel[..., Any], cache: bool = False) -> Any:
    result, *arguments = map(from_ctypes, kernel.c_types)
    return numba.cfunc(result(*arguments), cache=cache, **OPTIONS)(kernel.function)


def _llvm_type(c_type: Any) -> str:
    return "void" if c_type is None else "double" if c_type is ctypes.c_double else f"i{8 * ctypes.sizeof(c_type)}"


def _wrapper(kernel: Kernel[..., Any], inner: str) -> str:
    """The C function around Numba's own. Numba's wrapper would call into Python on an error, and a kernel has none."""
    result, *types = map(_llvm_type, kernel.c_types)
    arguments = [f"{kind} %argument{place}" for place, kind in enumerate(types)]
    end = "ret void" if result == "void" else f"%value = load {result}, ptr %result\nret {result} %value"
    return f"""
        declare i32 @"{inner}"({", ".join(["ptr", "ptr", *types])})
        define {result} @{kernel.symbol}({", ".join(arguments)}) {{
            %result = alloca i64
            %error = alloca ptr
            call i32 @"{inner}"({", ".join(["ptr %result", "ptr %error", *arguments])})
            {end}
        }}
    """


def object_code(kernels: Iterable[Kernel[..., Any]]) -> bytes:
    """One object file for this processor, which defines each kernel's symbol and needs only the C library."""
    machine = numba.core.registry.cpu_target.target_context.codegen()._tm
    whole = binding.parse_assembly(f'target triple = "{machine.triple}"\ntarget datalayout = "{machine.target_data}"')
    for kernel in kernels:
        compiled = _compiled(kernel)
        module = binding.parse_assembly(compiled.inspect_llvm())
        module.link_in(binding.parse_assembly(_wrapper(kernel, compiled.native_name.removeprefix("cfunc."))))
        for value in (*module.functions, *module.global_variables):
            if not value.is_declaration and value.name != kernel.symbol:
                value.linkage = "internal"
        whole.link_in(module)
    passes = binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(whole, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(whole))


def linked_by_numba(kernel: Kernel[..., Any], folder: Path | None) -> Any:
    """The kernel as Numba itself loads it, with Numba's own cache in `folder`. Its `address` lives as long as it."""
    if folder is None:
        return _compiled(kernel)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _compiled(kernel, cache=True)
    except numba.core.errors.NumbaError:
        raise
    except Exception:  # a damaged cache file fails in many ways, and a full disk in one more
        shutil.rmtree(folder, ignore_errors=True)
        return _compiled(kernel)
    finally:
        numba.config.CACHE_DIR = usual
