"""Passes a NamedTuple between compiled functions as one pointer.

Numba passes every field, and seven values for each array. With dozens of arrays in a kernel's
state, that is much of the code that it generates, and slows its compilation.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class _RecordType(types.Type):
    """The Numba type of a pointer to some named fields."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}({', '.join(map(str, fields.values()))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Keep symbols short. Numba's number for each compiled function makes them unique."""
        return self.name.partition("(")[0], ()


register_model(_RecordType)(models.OpaqueModel)


def _layout(context: Any, record: _RecordType) -> Any:
    return ir.LiteralStructType([context.get_value_type(own) for own in record.fields.values()])


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, record: _RecordType, name: str) -> Any:
        return record.fields.get(name)


@lower_getattr_generic(_RecordType)
def _read(context: Any, builder: Any, record: _RecordType, pointer: Any, name: str) -> Any:
    """Emit the load of a field, marked as constant so that LLVM moves it out of loops."""
    fields = builder.bitcast(pointer, _layout(context, record).as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, fields, 0, list(record.fields).index(name)))
    # Unlike "invariant.load", this mark is kept when the load of an array is split into its parts.
    node, zero, one = builder.module.add_metadata, ir.IntType(64)(0), ir.IntType(64)(1)
    kind = node(["field", node(["fastrap"]), zero])
    value.set_metadata("tbaa", node([kind, kind, zero, one]))
    return value


@unbox(_RecordType)
def _unbox(record: _RecordType, source: Any, c: Any) -> Any:
    """Emit the copy of a tuple's fields to the stack of the function that Python calls."""
    fields, has_failed = (
        cgutils.alloca_once(c.builder, _layout(c.context, record)),
        cgutils.false_bit,
    )
    for position, kind in enumerate(record.fields.values()):
        native = c.unbox(kind, c.pyapi.tuple_getitem(source, position))
        c.builder.store(native.value, cgutils.gep_inbounds(c.builder, fields, 0, position))
        has_failed = c.builder.or_(has_failed, native.is_error)
    # LLVM takes reads of constants for no reads at all. An empty instruction that is given the
    # address keeps it from dropping these stores.
    pointer = c.builder.bitcast(fields, cgutils.voidptr_t)
    c.builder.asm(
        ir.FunctionType(ir.VoidType(), [pointer.type]), "", "r,~{memory}", [pointer], True
    )
    return NativeValue(pointer, is_error=has_failed)


def register_record(cls: type) -> None:
    """Make Numba pass a NamedTuple as a pointer."""

    def type_of(value: Any, context: Any) -> _RecordType:
        fields = {name: typeof_impl(own, context) for name, own in value._asdict().items()}
        return _RecordType(f"{cls.__module__}.{cls.__name__}", fields)

    typeof_impl.register(cls)(type_of)
