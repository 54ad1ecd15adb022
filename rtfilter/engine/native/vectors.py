"""For compiled code: short vectors of float64 with ``+``, ``-`` and ``*``.

LLVM turns them into whatever the processor has (SSE2, AVX or NEON). The operators round as scalar code does; only
`multiply_add` may fuse.
"""

import operator
from functools import cache
from typing import Any

from rtfilter.engine.native.compiler import intrinsic, ir, numba, types


def _llvm(vector: Any) -> Any:
    return ir.VectorType(ir.DoubleType(), vector.lanes)


@cache
def _vector_class() -> Any:
    """Teaches Numba the vector types and their operators."""
    extending = numba.extending

    class Vector(types.Type):  # type: ignore[name-defined, misc]  # Numba is untyped
        def __init__(self, lanes: int) -> None:
            self.lanes = lanes
            super().__init__(f"float64x{lanes}")

    @extending.register_model(Vector)
    class Model(extending.models.PrimitiveModel):  # type: ignore[name-defined, misc]
        def __init__(self, manager: Any, vector: Vector) -> None:
            super().__init__(manager, vector, _llvm(vector))

    def define(operation: Any, instruction: str) -> None:
        def result(left: Any, right: Any) -> Any:
            return left if isinstance(left, Vector) and left == right else None

        extending.type_callable(operation)(lambda typing: result)
        extending.lower_builtin(operation, Vector, Vector)(
            lambda context, builder, signature, values: getattr(builder, instruction)(*values)
        )

    define(operator.add, "fadd")
    define(operator.sub, "fsub")
    define(operator.mul, "fmul")
    return Vector


def vector_type(lanes: int) -> Any:
    return _vector_class()(lanes)


def _place(builder: Any, pointer: Any, index: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _llvm(vector).as_pointer())


def _shuffle(builder: Any, left: Any, right: Any, *lanes: int) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _load(vector: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(builder, values[0], values[1], vector), align=8)

    return vector(pointer, types.int64), generate


@intrinsic
def load2(typing: Any, pointer: Any, index: Any) -> Any:
    return _load(vector_type(2), pointer)


@intrinsic
def load4(typing: Any, pointer: Any, index: Any) -> Any:
    return _load(vector_type(4), pointer)


@intrinsic
def store(typing: Any, pointer: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _place(builder, values[0], values[1], vector), align=8)

    return types.void(pointer, types.int64, vector), generate


def _repeat(vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_llvm(vector)(None), values[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, *[0] * vector.lanes)

    return vector(types.float64), generate


@intrinsic
def repeat4(typing: Any, value: Any) -> Any:
    """`value` in all four lanes."""
    return _repeat(vector_type(4))


def _wide() -> Any:
    """Eight lanes where one register holds them, and otherwise four."""
    features = numba.core.registry.cpu_target.target_context.codegen()._tm_features
    return vector_type(8 if "+avx512f" in features.split(",") else 4)


@intrinsic
def wide_lanes(typing: Any) -> Any:
    return types.int64(), lambda context, builder, signature, values: ir.IntType(64)(_wide().lanes)


@intrinsic
def load_wide(typing: Any, pointer: Any, index: Any) -> Any:
    return _load(_wide(), pointer)


@intrinsic
def load_like(typing: Any, vector: Any, pointer: Any, index: Any) -> Any:
    """As many lanes as `vector` has, for code that serves either width."""
    generate = _load(vector, pointer)[1]
    return vector(vector, pointer, types.int64), lambda *context: generate(*context[:3], context[3][1:])


@intrinsic
def repeat_wide(typing: Any, value: Any) -> Any:
    return _repeat(_wide())


@intrinsic
def joined(typing: Any, low: Any, high: Any) -> Any:
    """One vector of four lanes from two vectors of two."""
    signature = vector_type(4)(vector_type(2), vector_type(2))
    return signature, lambda context, builder, signature, values: _shuffle(builder, *values, 0, 1, 2, 3)


@intrinsic
def halves(typing: Any, vector: Any) -> Any:
    """The low and the high two of four lanes."""
    result = types.UniTuple(vector_type(2), 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [_shuffle(builder, values[0], values[0], *lanes) for lanes in ((0, 1), (2, 3))]
        return context.make_tuple(builder, result, parts)

    return result(vector_type(4)), generate


def _fused(vector: Any, negate: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_llvm(vector), [_llvm(vector)] * 3)
        function = numba.core.cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{vector.lanes}f64")
        return builder.call(function, [builder.fneg(values[1]) if negate else values[1], values[2], values[0]])

    return vector(vector, vector, vector), generate


@intrinsic
def multiply_add(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """``total + left * right``"""
    return _fused(total, negate=False)


@intrinsic
def multiply_subtract(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """``total - left * right``"""
    return _fused(total, negate=True)


@intrinsic
def transpose(typing: Any, rows: Any) -> Any:
    """The columns of four rows of four."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, third, fourth = numba.core.cgutils.unpack_tuple(builder, values[0])
        columns = [
            _shuffle(builder, _shuffle(builder, first, second, *pick), _shuffle(builder, third, fourth, *pick), *half)
            for half in ((0, 1, 4, 5), (2, 3, 6, 7))
            for pick in ((0, 4, 2, 6), (1, 5, 3, 7))
        ]
        return context.make_tuple(builder, rows, columns)

    return rows(rows), generate
