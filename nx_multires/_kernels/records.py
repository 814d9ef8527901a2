"""Named tuples that compiled code passes by address.

numba otherwise hands every field of every array to each callee, several hundred values for a
chain's state. Generating and optimising that code takes longer than all the arithmetic.
"""

import hashlib
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from nx_multires._kernels.internals import AttributeTemplate, cgutils
from nx_multires._kernels.lanes import intrinsic

_INDEX = ir.IntType(32)


class Address(types.Type):
    """The numba type of a pointer to a named tuple. Nested tuples are read as pointers too."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"&{record}")

    @property
    def key(self) -> Any:
        return self.record

    @property
    def mangling_args(self) -> tuple[str, tuple[str]]:
        # Short, and the same in every process: cached samplers of several processes meet in one.
        return "Address", (hashlib.sha256(self.name.encode()).hexdigest()[:16],)


@register_model(Address)
class _AddressModel(models.PrimitiveModel):
    """The LLVM representation of an `Address`, which is an untyped pointer."""

    def __init__(self, manager: Any, address: Address) -> None:
        super().__init__(manager, address, cgutils.voidptr_t)


def _as_read(kind: Any) -> Any:
    """Return the type that reading a field gives, in which named tuples become addresses."""
    if isinstance(kind, types.BaseNamedTuple):
        return Address(kind)
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([_as_read(part) for part in cast(Any, kind)])
    return kind


def _member(builder: ir.IRBuilder, shape: ir.Type, place: ir.Value, index: int) -> ir.Value:
    """Return the address of one member of the structure or array of this shape at `place`."""
    return builder.gep(place, [_INDEX(0), _INDEX(index)], inbounds=True, source_etype=shape)


def _read(context: Any, builder: ir.IRBuilder, kind: Any, place: ir.Value) -> ir.Value:
    """Emit the read of a value of type `kind` at `place`. A named tuple stays an address."""
    if isinstance(kind, types.BaseNamedTuple):
        return place
    shape = context.get_value_type(kind)
    if isinstance(kind, types.BaseTuple):
        parts = [
            _read(context, builder, part, _member(builder, shape, place, index))
            for index, part in enumerate(cast(Any, kind))
        ]
        return context.make_tuple(builder, _as_read(kind), parts)
    return _load_constant(builder, shape, place)


def _load_constant(builder: ir.IRBuilder, shape: ir.Type, place: ir.Value) -> ir.Value:
    """Load field by field, telling LLVM that no store to an array can change the record."""
    if not isinstance(shape, ir.Aggregate):
        value = builder.load(place, typ=shape)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(shape, ir.Undefined)
    for index, member in enumerate(shape.elements):
        part = _load_constant(builder, member, _member(builder, shape, place, index))
        value = builder.insert_value(value, part, index)
    return value


@infer_getattr
class _Fields(AttributeTemplate):
    """The rule from which numba infers the type of `address.field`."""

    key = Address

    def generic_resolve(self, address: Address, name: str) -> Any:  # type: ignore[override]
        record = address.record
        return _as_read(record[record.fields.index(name)]) if name in record.fields else None


@lower_getattr_generic(Address)
def _field(context: Any, builder: ir.IRBuilder, address: Address, value: Any, name: str) -> Any:
    """Emit the read of `address.field`."""
    index = address.record.fields.index(name)
    place = _member(builder, context.get_value_type(address.record), value, index)
    return _read(context, builder, address.record[index], place)


@intrinsic
def address_of(_: Any, record: Any) -> Any:
    """Put a record on the caller's stack. The address is good until the caller returns."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        place = builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)
        # This empty barrier keeps the constant loads from moving ahead of the store.
        barrier = ir.FunctionType(place.type, [place.type])
        return builder.asm(barrier, "", "=r,0,~{memory}", [place], side_effect=True)

    return Address(record)(record), generate


def finder(kind: type) -> Any:
    """Return a compiled function that picks the record of this class from a tuple of addresses."""

    @intrinsic
    def find(_: Any, records: Any) -> Any:
        index = [address.record.instance_class for address in records].index(kind)
        return records[index](records), (
            lambda context, builder, _, arguments: builder.extract_value(arguments[0], index)
        )

    return find
