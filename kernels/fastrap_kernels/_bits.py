"""Single machine instructions that Numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._simd import instruction


@instruction
def float_bits(_: Any, value: Any) -> Any:
    """Return the 64 bits of a float as an unsigned integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.uint64(types.float64), emit


@instruction
def bits_float(_: Any, bits: Any) -> Any:
    """Return the float that has these 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.uint64), emit


@instruction
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set in an integer other than 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@instruction
def greater(_: Any, one: Any, other: Any) -> Any:
    """Return the greater of two floats, neither NaN. Unlike ``max``, it can be vectorised."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_greater = builder.fcmp_ordered(">", *args, flags=("nnan", "nsz"))
        return builder.select(is_greater, *args, flags=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


@instruction
def choose(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Return one of two integers with no branch, for a condition that cannot be predicted."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), emit


@instruction
def is_raised(_: Any, flag: Any) -> Any:
    """Return whether a stop flag is set, by an atomic load that is never hoisted out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(flag)(context, builder, args[0])
        value = builder.load_atomic(array.data, "monotonic", 8)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return types.boolean(flag), emit


@instruction
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start loading into the cache the element at flat offset ``at`` of a C-contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        pointer = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        hints = [ir.IntType(32)(value) for value in (0, 3, 1)]  # to read, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, *hints])

    return types.void(array, types.intp), emit


@instruction
def on_stack(_: Any, rows: Any, columns: Any) -> Any:
    """Return an uninitialised uint32 array of a constant shape, valid until the caller returns."""
    shape, kind = (rows.literal_value, columns.literal_value), types.Array(types.uint32, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.IntType(32), size=shape[0] * shape[1])
        data.align = 64
        array, size = context.make_array(kind)(context, builder), ir.IntType(64)
        sizes, strides = [size(n) for n in shape], [size(4 * shape[1]), size(4)]
        context.populate_array(
            array, data=data, shape=sizes, strides=strides, itemsize=size(4), meminfo=None
        )
        return array._getvalue()

    return kind(rows, columns), emit
