"""For compiled code: records and arrays at an address, calls through an address, and atomics on a record's field."""

from typing import Any

from rtfilter.engine.native.compiler import field_intrinsic, intrinsic, ir, types


def _int64() -> Any:
    return ir.IntType(64)


def from_address(result: Any, *arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(result))

    return result(types.int64, *arguments), generate


@intrinsic
def record(typing: Any, address: Any, struct: Any) -> Any:
    """``record(address, LAYOUT)``: the struct at `address`, with its fields as attributes."""
    return from_address(struct.dtype, struct)


@intrinsic
def doubles(typing: Any, address: Any) -> Any:
    """The float64 values at `address`, for indexing."""
    return from_address(types.CPointer(types.float64))


@intrinsic
def singles(typing: Any, address: Any) -> Any:
    """The float32 values at `address`, for indexing."""
    return from_address(types.CPointer(types.float32))


@intrinsic
def integers(typing: Any, address: Any) -> Any:
    """The int64 values at `address`, for indexing."""
    return from_address(types.CPointer(types.int64))


@intrinsic
def skip(typing: Any, pointer: Any, count: Any) -> Any:
    """`pointer`, moved on by `count` values."""
    return pointer(pointer, types.int64), lambda context, builder, signature, values: builder.gep(values[0], values[1:])


@intrinsic
def call(typing: Any, function: Any, first: Any, second: Any) -> Any:
    """Call the `kernel` whose address is `function`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_int64(), _int64()])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.void(types.int64, types.int64, types.int64), generate


@intrinsic
def result_of(typing: Any, function: Any, argument: Any) -> Any:
    """Call the C function of one integer or pointer whose address is `function`, and return its result."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], ir.FunctionType(_int64(), [_int64()]).as_pointer()), values[1:])

    return types.int64(types.int64, types.int64), generate


def _field(builder: Any, pointer: Any, struct: Any, name: Any) -> Any:
    address = builder.add(builder.ptrtoint(pointer, _int64()), _int64()(struct.offset(name.literal_value)))
    return builder.inttoptr(address, _int64().as_pointer())


@field_intrinsic
def acquire(typing: Any, struct: Any, name: Any) -> Any:
    """Read an int64 field, and see all that its writer did before `release`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_field(builder, values[0], struct, name), "acquire", 8)

    return types.int64(struct, name), generate


@field_intrinsic
def release(typing: Any, struct: Any, name: Any, value: Any) -> Any:
    """Write an int64 field, after all that came before."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store_atomic(values[2], _field(builder, values[0], struct, name), "release", 8)

    return types.void(struct, name, types.int64), generate


@field_intrinsic
def exchange(typing: Any, struct: Any, name: Any, value: Any) -> Any:
    """Write an int64 field and return what it held, as one step that both acquires and releases."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("xchg", _field(builder, values[0], struct, name), values[2], "acq_rel")

    return types.int64(struct, name, types.int64), generate
