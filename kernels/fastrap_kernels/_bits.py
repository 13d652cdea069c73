"""Single instructions that Numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import types

from ._simd import instruction


@instruction
def float_bits(_: Any, value: Any) -> Any:
    """The 64 bits of a float, for hashing."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.uint64(types.float64), emit


@instruction
def is_raised(_: Any, flag: Any) -> Any:
    """Whether a stop flag is set. The load is atomic, so it is never hoisted out of a loop."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(flag)(context, builder, args[0])
        value = builder.load_atomic(array.data, "monotonic", 8)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return types.boolean(flag), emit
