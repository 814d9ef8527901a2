"""The parts of numba that its manual does not promise. No other file imports `numba.core`.

pyproject.toml admits only releases that have all of these. What merely saves time has a fallback
besides: see `cache.make_sturdy` and `pipelines.py`. For the rest, a release that lacks a name is
refused here, before anything is compiled.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import llvmlite
import numba
from llvmlite import ir

__all__ = [
    "AbstractTemplate",
    "AttributeTemplate",
    "Compiler",
    "JITCodeLibrary",
    "cgutils",
    "config",
    "dumps",
    "event",
    "get_host_cpu_features",
    "global_compiler_lock",
    "infer_global",
]


@contextmanager
def _needed_from_numba() -> Iterator[None]:
    """Turn a missing private name into an error that says what to install."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise ImportError(
            f"nx_multires does not work with numba {numba.__version__} and llvmlite "
            f"{llvmlite.__version__} ({error}). Install nx-multires again with pip, which picks "
            "releases of both that it was tested with."
        ) from error


with _needed_from_numba():
    from numba.core import cgutils, config, event
    from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
    from numba.core.compiler import Compiler
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.serialize import dumps
    from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global


def checks_bounds() -> bool:
    """Return whether NUMBA_BOUNDSCHECK asks for every index to be checked."""
    return bool(getattr(config, "BOUNDSCHECK", None))


def native_address(dispatcher: Any, signature: Any) -> int:
    """Return where a compiled function's machine code starts, for `call_symbol` to reach."""
    with _needed_from_numba():
        code = dispatcher.get_compile_result(signature)
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))


def call_symbol(
    context: Any, builder: ir.IRBuilder, symbol: str, signature: Any, arguments: Sequence[ir.Value]
) -> ir.Value:
    """Emit a call in numba's own convention, by which the callee's exception becomes the caller's.

    A call through a C wrapper would print the exception and go on.
    """
    with _needed_from_numba():
        convention, result, kinds = context.call_conv, signature.return_type, signature.args
        shape = convention.get_function_type(result, kinds)
        callee = cgutils.get_or_insert_function(builder.module, shape, symbol)
        status, value = convention.call_function(builder, callee, result, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value
