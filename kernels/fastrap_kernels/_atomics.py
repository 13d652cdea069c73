"""Operations on an int64 that several threads share, and a way to give up the processor.

Each takes an array and an index. All are sequentially consistent, so they also order the ordinary
reads and writes around them, on any processor.
"""

import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._simd import instruction

_ORDER = "seq_cst"
# The system's functions to yield and to sleep, and the argument for a short sleep.
_YIELD, _SLEEP, _NAP = (
    ("SwitchToThread", "Sleep", 1) if os.name == "nt" else ("sched_yield", "usleep", 50)
)


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Emit a pointer to the element that the first two arguments name."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.gep(array.data, [args[1]])


@instruction
def read_shared(_: Any, array: Any, at: Any) -> Any:
    """Return an element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, args), _ORDER, 8)

    return types.int64(array, types.intp), emit


@instruction
def write_shared(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Set an element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], _element(context, builder, signature, args), _ORDER, 8)

    return types.void(array, types.intp, types.int64), emit


@instruction
def add_shared(_: Any, array: Any, at: Any, amount: Any) -> Any:
    """Add to an element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.atomic_rmw("add", _element(context, builder, signature, args), args[2], _ORDER)

    return types.void(array, types.intp, types.int64), emit


@instruction
def replace_shared(_: Any, array: Any, at: Any, old: Any, new: Any) -> Any:
    """Set an element to ``new`` if it is ``old``, and return whether it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _element(context, builder, signature, args)
        return builder.extract_value(builder.cmpxchg(pointer, args[2], args[3], _ORDER), 1)

    return types.boolean(array, types.intp, types.int64, types.int64), emit


@instruction
def give_way(_: Any, sleep: Any) -> Any:
    """Let another thread have this core: for a short sleep, or else only if one is waiting."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def call(name: str, *arguments: Any) -> None:
            kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

        with builder.if_else(args[0]) as (sleeping, yielding):
            with sleeping:
                call(_SLEEP, ir.IntType(32)(_NAP))
            with yielding:
                call(_YIELD)

    return types.void(types.boolean), emit
