"""The package's numba decorators, and the disk cache behind them."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from nx_multires._kernels.cache import make_sturdy
from nx_multires._kernels.compiler import require_compiler, say
from nx_multires._kernels.interrupts import interruptible
from nx_multires._kernels.pipelines import CalleeCompiler, EntryCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # its own annotations leave out options that it takes
# Without numba's runtime nothing can allocate, and no array is reference counted on each call.
_NO_ALLOCATION = {"_nrt": False}
_READ_BY_COMPILED_CODE = "priors.py", "schedule.py", "hooks.py", "_network/covariates.py"
_SHARED = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _source_digest() -> str:
    """Hash every module that holds compiled code or its records."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        is_read = any(map(path.match, _READ_BY_COMPILED_CODE))
        if is_read or re.search(rb"from numba|_kernels\.jit", source):
            digest.update(source)
    return digest.hexdigest()[:12]


def _entry_point(function: Function, **options: Any) -> Function:
    # numba names its cache files after the function and misses edits to callees in other files.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        entry = _njit(nogil=True, cache=True, **_SHARED, **options)(function)
        make_sturdy(entry)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        entry = _njit(nogil=True, **_SHARED, **options)(function)
    return cast(Function, interruptible(entry) if "rng" in function.__annotations__ else entry)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls: cached, free of the GIL, unable to allocate."""
    return _entry_point(function, pipeline_class=EntryCompiler, **_NO_ALLOCATION)


def allocating(function: Function) -> Function:
    """Like `compiled`, for a function that makes arrays."""
    return _entry_point(function)


def _callee(function: Function, **options: bool) -> Function:
    options |= {"no_cpython_wrapper": True, **_NO_ALLOCATION}
    return cast(Function, _njit(pipeline_class=CalleeCompiler, **_SHARED, **options)(function))


def internal(function: Function) -> Function:
    """Compile a function for compiled callers only. Calling it from Python crashes."""
    return _callee(function)


def inlined(function: Function) -> Function:
    """Like `internal`, for a helper so hot that a call would cost too much."""
    return _callee(function, forceinline=True)


class _CompileNotice(event.Listener):
    """Says why nothing seems to happen. numba sends no event for code found in its cache."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._said = False

    def on_start(self, _: event.Event) -> None:
        if not self._said:
            self._said = True
            say(
                f"nx_multires: compiling {self._what}. This takes up to a minute or two, "
                "and later runs reuse the result."
            )

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def compile_notice(what: str) -> Iterator[None]:
    """Put a line on stderr if anything has to be compiled meanwhile."""
    require_compiler()
    with event.install_listener("numba:compile", _CompileNotice(what)):
        yield
