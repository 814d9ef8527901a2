"""A large compiled function, put together from parts that child processes compile side by side.

The children only fill the disk cache. Whatever they fail to leave there, this process compiles.
Ctrl-C ends them at once, and leaves numba here untouched.
"""

import hashlib
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from nx_multires._kernels.compiler import before_compiling
from nx_multires._kernels.jit import Function, cached_dispatcher, for_python
from nx_multires._kernels.records import Address

Signature = tuple[Any, ...]
Piece = tuple[str, Signature]  # a key of `_DISPATCHERS`, and the types to compile it for

_DISPATCHERS: dict[str, Any] = {}
_CHILD = (
    "import gc, pickle, sys; gc.disable(); sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from nx_multires._kernels.parts import serve; serve(*pickle.load(sys.stdin.buffer))"
)
_PROCESSES = ContextVar("processes that may compile", default=1)
_ASSEMBLING = threading.Lock()


def _name(function: Any) -> str:
    return f"{function.__module__}:{function.__name__}"


def _symbol(name: str, kinds: Signature) -> str:
    return f"nx_multires_{hashlib.sha256(f'{name}{kinds}'.encode()).hexdigest()[:24]}"


def part(function: Function) -> Function:
    """Compile a function apart from its caller, which reaches it by a symbol.

    It takes its caller's first argument, the address of the second, and then whole numbers.
    """
    name = _name(function)
    _DISPATCHERS[name] = cached_dispatcher(
        function, no_cpython_wrapper=True, no_cfunc_wrapper=False
    )

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            return types.none(*kinds[:2], *[types.int64] * len(kinds[2:]))

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(cgutils.voidptr_t, [value.type for value in arguments])
        symbol = _symbol(name, signature.args)
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), arguments)
        return context.get_dummy_value()

    return function


def assembled(*parts: Any) -> Callable[[Function], Function]:
    """Like `compiled`, for the caller of these parts. Parts that share callees go together."""

    def decorate(function: Function) -> Function:
        dispatcher = _DISPATCHERS[_name(function)] = cached_dispatcher(function)

        def compile_all(kinds: Signature) -> Any:
            whole, shared = (_name(function), tuple(kinds)), (kinds[0], Address(kinds[1]))
            pieces = [
                (_name(one), shared + (types.int64,) * (one.__code__.co_argcount - 2))
                for one in parts
            ]
            with _ASSEMBLING:
                _compile_in_children([piece for piece in pieces if not _load(piece)], whole, pieces)
                for name, own in pieces:
                    # Older releases look in the cache under another key if asked for a result.
                    _DISPATCHERS[name].compile(types.none(*own))
                    code = _DISPATCHERS[name].get_compile_result(types.none(*own))
                    address = types.CompileResultWAP(code).__wrapper_address__()
                    binding.add_symbol(_symbol(name, own), address)
                return dispatcher.compile_here(kinds)

        if dispatcher is not function:
            dispatcher.compile_here, dispatcher.compile = dispatcher.compile, compile_all
        return for_python(function, dispatcher)

    return decorate


@contextmanager
def compiling_in(processes: int) -> Iterator[None]:
    token = _PROCESSES.set(processes)
    try:
        yield
    finally:
        _PROCESSES.reset(token)


class _NotCached(Exception):
    pass


def _load(piece: Piece) -> bool:
    """From the cache, if it is there."""
    dispatcher = _DISPATCHERS[piece[0]]

    def refuse(start: Any) -> None:
        if start.data["dispatcher"] is dispatcher:
            raise _NotCached

    with suppress(_NotCached), before_compiling(refuse):
        dispatcher.compile(types.none(*piece[1]))
        return True
    return False


def _children_can_help(piece: Piece) -> bool:
    """Not without a cache, nor inside a program that only embeds Python."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    has_cache = _DISPATCHERS[piece[0]].stats.cache_path is not None
    return is_python and has_cache and not getattr(sys, "frozen", False)


def _compile_in_children(missing: list[Piece], whole: Piece, parts: list[Piece]) -> None:
    if not missing or not _children_can_help(whole):
        return
    symbols, work = [_symbol(*piece) for piece in parts], [whole, *missing]
    environment = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}  # type: ignore[attr-defined]
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack, suppress(OSError):
        children = []
        for share in np.array_split(np.arange(len(work)), min(_PROCESSES.get(), len(work))):
            command = [sys.executable, "-P", "-c", _CHILD]
            child = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, **quiet)
            stack.callback(child.wait)
            stack.callback(child.kill)
            children.append((child, [work[index] for index in share]))
        for child, pieces in children:
            assert child.stdin
            with child.stdin:
                child.stdin.write(pickle.dumps(sys.path) + pickle.dumps((pieces, symbols)))
        for child, _ in children:
            child.wait()


def serve(pieces: list[Piece], symbols: list[str]) -> None:
    """What a child does. Nothing runs here, so the parts' symbols may point anywhere."""
    for symbol in symbols:
        binding.add_symbol(symbol, 1)
    for name, kinds in pieces:
        importlib.import_module(name.partition(":")[0])
        if hasattr(dispatcher := _DISPATCHERS[name], "compile_here"):
            dispatcher.compile_here(kinds)
        else:
            dispatcher.compile(types.none(*kinds))
    os._exit(0)  # tearing down the compiler's objects would take a second
