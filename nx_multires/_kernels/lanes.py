"""Several float32 values as one numba value: sixteen with AVX-512, and otherwise eight.

Each operation is one LLVM vector instruction, so the kernels are SIMD on every processor, whatever
the auto-vectoriser makes of a short loop. The width decides how sums are rounded.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from nx_multires._kernels.internals import cgutils, checks_bounds, config, get_host_cpu_features

# numba keeps compiled code apart by the same features.
_SET_FEATURES = getattr(config, "CPU_FEATURES", None)
_FEATURES = get_host_cpu_features() if _SET_FEATURES is None else _SET_FEATURES
WIDEST = 16
WIDTH = 16 if "+avx512f" in _FEATURES else 8

intrinsic: Any = extending.intrinsic  # callers leave out the first parameter, the typing context

Lanes = Any
Emit = Callable[..., ir.Value]

_INT = ir.IntType(32)
_FLOAT = ir.FloatType()
_FLOATS = ir.VectorType(_FLOAT, WIDTH)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)


class _LanesType(types.Type):
    """The numba type of a vector of `WIDTH` float32 values."""

    def __init__(self) -> None:
        super().__init__(name="nx_multires.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """The LLVM representation of `_LanesType`."""

    def __init__(self, manager: Any, numba_type: _LanesType) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _shuffle(builder: ir.IRBuilder, vector: ir.Value, order: Sequence[int]) -> ir.Value:
    """Emit a vector with its lanes taken in this order."""
    return builder.shuffle_vector(vector, vector, ir.Constant(_INTS, list(order)))


def _repeat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """Emit a vector with the scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT(0)), [0] * WIDTH)


def _call(builder: ir.IRBuilder, name: str, *vectors: ir.Value) -> ir.Value:
    """Emit a call of the LLVM vector intrinsic with this name."""
    shape = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, vectors)


def _operation(emit: Emit, operands: Sequence[types.Type], result: types.Type = _LANES) -> Any:
    """Type and emit an operation on vectors. A scalar operand stands for a copy in each lane."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        vectors = [
            value
            if kind == _LANES
            else _repeat(builder, context.cast(builder, value, kind, types.float32))
            for value, kind in zip(values, operands, strict=True)
        ]
        return emit(builder, *vectors)

    return result(*operands), generate


def _fold(builder: ir.IRBuilder, vector: ir.Value, combine: Emit) -> ir.Value:
    """Emit the reduction of all lanes to one scalar, combining them pairwise."""
    for gap in (gap for gap in (8, 4, 2, 1) if gap < WIDTH):
        vector = combine(vector, _shuffle(builder, vector, [i ^ gap for i in range(WIDTH)]))
    return builder.extract_element(vector, _INT(0))


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """Return a vector with the scalar in every lane."""
    return _operation(lambda builder, x: x, [value])


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """Return 1 in each lane whose bit of the integer is set, and 0 in the others."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        copies = _repeat(builder, builder.trunc(arguments[0], _INT))
        own = builder.and_(copies, ir.Constant(_INTS, [1 << lane for lane in range(WIDTH)]))
        is_set = builder.icmp_signed("!=", own, ir.Constant(_INTS, None))
        return builder.uitofp(is_set, _FLOATS)

    return _LANES(types.int64), generate


@intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    return _operation(lambda builder, x, y: builder.fadd(x, y), [left, right])


@intrinsic
def subtract(_: Any, left: Any, right: Any) -> Any:
    return _operation(lambda builder, x, y: builder.fsub(x, y), [left, right])


@intrinsic
def multiply(_: Any, left: Any, right: Any) -> Any:
    return _operation(lambda builder, x, y: builder.fmul(x, y), [left, right])


@intrinsic
def divide(_: Any, left: Any, right: Any) -> Any:
    return _operation(lambda builder, x, y: builder.fdiv(x, y), [left, right])


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """Return left * right + addend, lane by lane."""
    return _operation(lambda builder, *xs: _call(builder, "fmuladd", *xs), [left, right, addend])


def _pick(order: str) -> Emit:
    """Return an emitter that takes x where `x <order> y` holds, and y elsewhere."""
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(order, x, y), x, y)


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    return _operation(_pick(">"), [left, right])


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    return _operation(_pick("<"), [left, right])


@intrinsic
def absolute(_: Any, values: Any) -> Any:
    return _operation(lambda builder, x: _call(builder, "fabs", x), [values])


@intrinsic
def square_root(_: Any, values: Any) -> Any:
    return _operation(lambda builder, x: _call(builder, "sqrt", x), [values])


@intrinsic
def low_bits_as_exponent(_: Any, values: Any) -> Any:
    """Shift each lane's lowest nine bits into its sign and exponent."""

    def emit(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
        shifted = builder.shl(builder.bitcast(x, _INTS), ir.Constant(_INTS, [23] * WIDTH))
        return builder.bitcast(shifted, _FLOATS)

    return _operation(emit, [values])


@intrinsic
def exponent(_: Any, values: Any) -> Any:
    """Return floor(log2(value)) in each lane, for positive, normal numbers."""

    def emit(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
        biased = builder.lshr(builder.bitcast(x, _INTS), ir.Constant(_INTS, [23] * WIDTH))
        return builder.sitofp(builder.sub(biased, ir.Constant(_INTS, [127] * WIDTH)), _FLOATS)

    return _operation(emit, [values])


@intrinsic
def total(_: Any, values: Any) -> Any:
    """Sum the lanes in float64."""
    return _operation(
        lambda builder, x: _fold(builder, builder.fpext(x, _DOUBLES), builder.fadd),
        [values],
        types.float64,
    )


@intrinsic
def rough_total(_: Any, values: Any) -> Any:
    """Sum the lanes in float32."""
    return _operation(lambda builder, x: _fold(builder, x, builder.fadd), [values], types.float32)


@intrinsic
def first(_: Any, values: Any) -> Any:
    """Return the value in the first lane."""
    return _operation(
        lambda builder, x: builder.extract_element(x, _INT(0)), [values], types.float32
    )


@intrinsic
def product_of_one_plus(_: Any, values: Any) -> Any:
    """Multiply 1 + value over the lanes in float64."""

    def emit(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
        factors = builder.fadd(builder.fpext(x, _DOUBLES), ir.Constant(_DOUBLES, [1.0] * WIDTH))
        return _fold(builder, factors, builder.fmul)

    return _operation(emit, [values], types.float64)


@intrinsic
def minus_absolute(_: Any, values: Any) -> Any:
    """Return -|value| in each lane."""
    return _operation(lambda builder, x: builder.fneg(_call(builder, "fabs", x)), [values])


def _access(array: Any, count: int, emit: Emit, *written: types.Type) -> Any:
    """Type and emit an access to `count` values at a flat offset of a contiguous float32 array."""
    if array.dtype != types.float32 or array.layout != "C":
        return None

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        fields, offset = context.make_array(array)(context, builder, arguments[0]), arguments[1]
        if checks_bounds():
            for end in (offset, builder.add(offset, offset.type(count - 1))):
                cgutils.do_boundscheck(context, builder, end, fields.nitems)
        at = builder.gep(fields.data, [offset], source_etype=_FLOAT)
        return emit(builder, at, *arguments[2:])

    return _LANES(array, types.int64, *written), generate


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Return the `WIDTH` values from a flat `offset` on."""
    return _access(array, WIDTH, lambda builder, at: builder.load(at, align=4, typ=_FLOATS))


@intrinsic
def load_one(_: Any, array: Any, offset: Any) -> Any:
    """Return the value at a flat `offset`, in every lane."""
    return _access(array, 1, lambda builder, at: _repeat(builder, builder.load(at, typ=_FLOAT)))


@intrinsic
def store(_: Any, array: Any, offset: Any, values: Any) -> Any:
    """Overwrite the `WIDTH` values from `offset` on."""

    def emit(builder: ir.IRBuilder, at: ir.Value, x: ir.Value) -> ir.Value:
        builder.store(x, builder.bitcast(at, _FLOATS.as_pointer()), align=4)
        return x

    return _access(array, WIDTH, emit, _LANES)


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at a flat offset of a contiguous array. Any offset is harmless."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        data = context.make_array(array)(context, builder, arguments[0]).data
        item = builder.gep(data, [arguments[1]], source_etype=context.get_data_type(array.dtype))
        address = builder.bitcast(item, cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate
