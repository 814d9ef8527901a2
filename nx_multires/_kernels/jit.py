"""The package's numba decorators, and the disk cache behind them."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

from nx_multires._kernels.cache import make_sturdy
from nx_multires._kernels.digest import package_digest
from nx_multires._kernels.internals import checks_bounds
from nx_multires._kernels.interrupts import interruptible, uninterrupted
from nx_multires._kernels.locks import compile_once
from nx_multires._kernels.pipelines import CalleeCompiler, EntryCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # its own annotations leave out options that it takes
# Without numba's runtime nothing can allocate, and no array is reference counted on each call.
_NO_ALLOCATION = {"_nrt": False}
# A function would otherwise take `forceinline` from whichever caller came to it first.
_SHARED = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}


def cached_dispatcher(function: Any, *, allocates: bool = False, **options: Any) -> Any:
    """Return numba's dispatcher for a function with machine code of its own, cached on disk.

    Its `compile` waits for any other process that is compiling it. `compile_here` does not.
    """
    # numba names its cache files after the function and misses edits to callees in other files.
    function.__qualname__ += f"_{package_digest()}"
    if checks_bounds():  # nor does it keep checked code apart from unchecked
        function.__qualname__ += "_checked"
    lean = {} if allocates else {"pipeline_class": EntryCompiler, **_NO_ALLOCATION}
    options = _SHARED | lean | options
    try:
        dispatcher = _njit(nogil=True, cache=True, **options)(function)
        make_sturdy(dispatcher)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        dispatcher = _njit(nogil=True, **options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher.compile_here = uninterrupted(dispatcher.compile)
        dispatcher.compile = partial(compile_once, dispatcher)
    return dispatcher


def for_python(function: Function, dispatcher: Any) -> Function:
    """Return the dispatcher for Python to call, guarded against Ctrl-C if it takes an `rng`."""
    takes_rng = "rng" in function.__annotations__
    return cast(Function, interruptible(dispatcher) if takes_rng else dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls: cached, free of the GIL, unable to allocate."""
    return for_python(function, cached_dispatcher(function))


def allocating(function: Function) -> Function:
    """Compile a function that Python calls and that allocates arrays: cached, free of the GIL."""
    return for_python(function, cached_dispatcher(function, allocates=True))


def _callee(function: Function, **options: bool) -> Function:
    """Compile a function that has no Python wrapper and cannot allocate."""
    options |= {"no_cpython_wrapper": True, **_NO_ALLOCATION}
    return cast(Function, _njit(pipeline_class=CalleeCompiler, **_SHARED | options)(function))


def internal(function: Function) -> Function:
    """Compile a function for compiled callers only. Calling it from Python crashes."""
    return _callee(function)


def inlined(function: Function) -> Function:
    """Compile a small, hot function that is always inlined into its compiled callers."""
    return _callee(function, forceinline=True)
