"""Sets of up to 63 things, held as the bits of one integer."""

from typing import Any

from llvmlite import ir
from numba import types

from nx_multires._kernels.lanes import intrinsic


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the index of the lowest bit that is set, or 64 if none is."""

    def generate(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> ir.Value:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), generate
