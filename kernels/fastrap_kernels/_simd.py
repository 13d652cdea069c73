"""Fixed-width vectors for kernels.

Numba vectorises loops, but not a handful of neighbouring values such as one row of a table. LLVM
maps these vectors to whatever the processor has, and results are the same on all of them.

Vectors support ``+``, ``-``, ``*`` and, for floats, ``/``. ``at`` is an offset into the memory of a
C-contiguous array of any shape, and ``width`` must be a constant.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector: TypeAlias = Any
_I32 = ir.IntType(32)
_SATURATION = 1 << 30


class _VectorType(types.Type):
    """The Numba type of a vector of ``width`` lanes."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Vector({dtype}, {width})")


class _VectorModel(models.PrimitiveModel):
    """The representation of a vector type as an LLVM vector."""

    def __init__(self, manager: Any, vector: _VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


register_model(_VectorType)(_VectorModel)


def instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Make a Numba intrinsic of a function that returns a signature and a code generator."""
    compiled: Callable[..., Any] = intrinsic(prefer_literal=True)(typer)
    return compiled


def _is_float(vector: _VectorType) -> bool:
    """Return whether the lanes of a vector type are floats."""
    return isinstance(vector.dtype, types.Float)


def _define_operator(symbol: Any, on_floats: str, on_ints: str) -> None:
    """Implement a binary operator on two vectors of one type by the named LLVM instructions."""

    def typer(left: Any, right: Any) -> Any:
        return left if isinstance(left, _VectorType) and left == right else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, on_floats if _is_float(signature.args[0]) else on_ints)(*args)

    type_callable(symbol)(lambda context: typer)
    lower_builtin(symbol, _VectorType, _VectorType)(emit)


_define_operator(operator.add, "fadd", "add")
_define_operator(operator.sub, "fsub", "sub")
_define_operator(operator.mul, "fmul", "mul")
_define_operator(operator.truediv, "fdiv", "sdiv")


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: _VectorType) -> Any:
    """Emit a pointer to the vector at an offset into an array, with a bounds check if enabled."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        for end in (args[1], builder.add(args[1], args[1].type(vector.width - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    pointer = context.get_value_type(vector).as_pointer()
    return builder.bitcast(builder.gep(array.data, [args[1]]), pointer)


def _shuffle(builder: Any, vector: Any, lanes: Any) -> Any:
    """Emit a vector made of the given lanes of another."""
    order = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(_I32, len(order))(order))


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Emit the reduction of a vector to one number, by combining its halves repeatedly."""
    while vector.type.count > 1:
        half = vector.type.count // 2
        lower, upper = range(half), range(half, 2 * half)
        vector = combine(_shuffle(builder, vector, lower), _shuffle(builder, vector, upper))
    return builder.extract_element(vector, _I32(0))


def _less(builder: Any, vector: _VectorType, left: Any, right: Any) -> Any:
    """Emit whether each lane of one vector is less than that of another."""
    if _is_float(vector):
        return builder.fcmp_ordered("<", left, right)
    return (builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned)("<", left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    """Emit the lane-wise maximum of two float vectors."""
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@instruction
def load(_: Any, array: Any, at: Any, width: Any) -> Any:
    """Load ``width`` neighbouring elements of an array, starting at offset ``at``."""
    vector = _VectorType(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, vector), align=1)

    return vector(array, types.intp, width), emit


@instruction
def load_clamped(_: Any, array: Any, at: Any, width: Any) -> Any:
    """Load as `load` does, but more slowly, repeating the last element past the array's end."""
    vector = _VectorType(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        last = builder.sub(source.nitems, args[1].type(1))
        result = context.get_value_type(vector)(None)
        for position in range(vector.width):
            wanted = builder.add(args[1], args[1].type(position))
            index = builder.select(builder.icmp_signed("<", wanted, last), wanted, last)
            element = builder.load(builder.gep(source.data, [index]), align=1)
            result = builder.insert_element(result, element, _I32(position))
        return result

    return vector(array, types.intp, width), emit


@instruction
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """Store a vector in an array of the same element type, starting at offset ``at``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return (types.void(array, types.intp, vector), emit) if array.dtype == vector.dtype else None


@instruction
def splat(_: Any, value: Any, width: Any) -> Any:
    """Return a vector with the same number in each of ``width`` lanes."""
    vector = _VectorType(value, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(context.get_value_type(vector)(None), args[0], _I32(0))
        return _shuffle(builder, first, [0] * vector.width)

    return vector(value, width), emit


@instruction
def ramp(_: Any, zero: Any, width: Any) -> Any:
    """Return the vector 0, 1, 2, ... of ``width`` lanes, with the type of the number ``zero``."""
    vector = _VectorType(zero, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(vector)
        return kind([kind.element(position) for position in range(vector.width)])

    return vector(zero, width), emit


@instruction
def lane(_: Any, vector: Any, position: Any) -> Any:
    """Return the lane of a vector at ``position``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return vector.dtype(vector, types.intp), emit


@instruction
def as_uint32(_: Any, vector: Any) -> Any:
    """Convert integer lanes to uint32. A negative or too large one comes out as at least 2**30."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, target = args[0], ir.VectorType(_I32, vector.width)
        if vector.dtype.bitwidth < 32:
            return (builder.sext if vector.dtype.signed else builder.zext)(value, target)
        ceiling = value.type([_SATURATION] * vector.width)
        value = builder.select(builder.icmp_unsigned(">", value, ceiling), ceiling, value)
        return builder.trunc(value, target) if vector.dtype.bitwidth > 32 else value

    return _VectorType(types.uint32, vector.width)(vector), emit


@instruction
def maximum(_: Any, left: Any, right: Any) -> Any:
    """Return the larger float of each lane, or ``right`` where ``left`` is NaN."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _larger(builder, *args)

    return left(left, right), emit


@instruction
def total(_: Any, vector: Any) -> Any:
    """Return the sum of the lanes of a float vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fold(builder, args[0], builder.fadd)

    return vector.dtype(vector), emit


@instruction
def largest(_: Any, vector: Any) -> Any:
    """Return the largest lane of a float vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _fold(builder, args[0], lambda left, right: _larger(builder, left, right))

    return vector.dtype(vector), emit


@instruction
def minimum(_: Any, left: Any, right: Any) -> Any:
    """Return the smaller integer of each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_less(builder, left, *args), *args)

    return left(left, right), emit


@instruction
def smallest(_: Any, vector: Any) -> Any:
    """Return the smallest lane of a vector of integers, none of which is negative."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type.element, [args[0].type])
        name = f"llvm.vector.reduce.umin.v{vector.width}i{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector.dtype(vector), emit


def _lanes_above(builder: Any, vector: _VectorType, args: Any) -> Any:
    """Emit an integer with a bit for each lane, set where the first vector exceeds the second."""
    compare = builder.fcmp_ordered if _is_float(vector) else builder.icmp_unsigned
    return builder.bitcast(compare(">", *args), ir.IntType(vector.width))


@instruction
def any_above(_: Any, left: Any, right: Any) -> Any:
    """Return whether ``left > right`` in some lane, for floats or unsigned integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = _lanes_above(builder, left, args)
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(left, right), emit


@instruction
def bits_above(_: Any, left: Any, right: Any) -> Any:
    """Return a mask whose bit i is set if ``left > right`` in lane i, for under 64 lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(_lanes_above(builder, left, args), ir.IntType(64))

    return types.int64(left, right), emit


@instruction
def bits_unequal(_: Any, left: Any, right: Any) -> Any:
    """Return a mask whose bit i is set if two float vectors differ in lane i."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_unordered("!=", *args), ir.IntType(left.width))
        return builder.zext(mask, ir.IntType(64))

    return types.int64(left, right), emit


@instruction
def blend(_: Any, bits: Any, where_clear: Any, where_set: Any) -> Any:
    """Take lane i from ``where_set`` if bit i is set, and otherwise from ``where_clear``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        low_bits = builder.trunc(args[0], ir.IntType(where_set.width))
        mask = builder.bitcast(low_bits, ir.VectorType(ir.IntType(1), where_set.width))
        return builder.select(mask, args[2], args[1])

    return where_set(types.uint64, where_clear, where_set), emit


@instruction
def transposed(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return four vectors of four lanes, with lane i of each argument in vector i."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pick(pair: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(*pair, ir.VectorType(_I32, 4)(lanes))

        even, odd = (
            [pick(args[:2], own), pick(args[2:], own)] for own in ([0, 4, 2, 6], [1, 5, 3, 7])
        )
        rows = [pick(pair, own) for own in ([0, 1, 4, 5], [2, 3, 6, 7]) for pair in (even, odd)]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(a, 4)(a, b, c, d), emit


@instruction
def where_below(_: Any, left: Any, right: Any, if_below: Any, otherwise: Any) -> Any:
    """Take each lane from ``if_below`` where ``left < right``, and from ``otherwise`` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_less(builder, left, args[0], args[1]), args[2], args[3])

    return otherwise(left, right, if_below, otherwise), emit


@instruction
def hashed(_: Any, digest: Any, values: Any) -> Any:
    """Rotate the 64 bits of each lane of a float vector, and add to them those of another."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), digest.width)
        old, new = (builder.bitcast(own, words) for own in args)
        up, down = words([19] * digest.width), words([45] * digest.width)
        rotated = builder.or_(builder.shl(old, up), builder.lshr(old, down))
        return builder.bitcast(builder.add(rotated, new), args[0].type)

    return digest(digest, values), emit
