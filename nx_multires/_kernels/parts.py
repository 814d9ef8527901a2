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
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import lower_builtin

from nx_multires._kernels.internals import (
    AbstractTemplate,
    call_symbol,
    infer_global,
    native_address,
)
from nx_multires._kernels.jit import Function, cached_dispatcher, for_python
from nx_multires._kernels.locks import compile_once, entry_lock, load_cached
from nx_multires._kernels.records import Address

Signature = tuple[Any, ...]
Piece = tuple[str, Any]  # a key of `_DISPATCHERS`, and what its `compile` is given

BYTES_PER_CHILD = 300e6  # the peak memory of one that compiles the largest part

_DISPATCHERS: dict[str, Any] = {}
# It takes its whole message before the slow imports, so that the parent never waits on the pipe.
_CHILD = (
    "import gc, io, pickle, sys; gc.disable(); message = io.BytesIO(sys.stdin.buffer.read()); "
    "sys.path[:] = pickle.load(message); "
    "from nx_multires._kernels.parts import serve; serve(*pickle.load(message))"
)
_PROCESSES = ContextVar("processes that may compile", default=1)
_SECONDS_BETWEEN_POLLS = 0.05


def _name(function: Any) -> str:
    return f"{function.__module__}:{function.__name__}"


def _symbol(name: str, kinds: Signature) -> str:
    """Return the linker symbol of a part with these argument types."""
    return f"nx_multires_{hashlib.sha256(f'{name}{kinds}'.encode()).hexdigest()[:24]}"


def part(function: Function) -> Function:
    """Compile a function apart from its caller, which reaches it by a symbol.

    It takes its caller's first argument, the address of the second, and then whole numbers.
    """
    name = _name(function)
    _DISPATCHERS[name] = cached_dispatcher(function, no_cpython_wrapper=True)

    class Typing(AbstractTemplate):
        """The rule from which numba infers the type of a call to the part."""

        key = function

        def generic(self, kinds: Any, _: Any) -> Any:
            return types.none(*kinds[:2], *[types.int64] * len(kinds[2:]))

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        """Generate a call to the part's symbol."""
        return call_symbol(context, builder, _symbol(name, signature.args), signature, arguments)

    return function


def assembled(*parts: Any) -> Callable[[Function], Function]:
    """Compile the caller of these parts, as `compiled` does, after compiling and linking them.

    List parts that share callees next to each other, so that one child process gets them.
    """

    def decorate(function: Function) -> Function:
        dispatcher = _DISPATCHERS[_name(function)] = cached_dispatcher(function)

        def compile_all(kinds: Signature) -> Any:
            """Compile or load each part, link it, and then compile the caller."""
            whole, shared = (_name(function), tuple(kinds)), (kinds[0], Address(kinds[1]))
            # Older releases look in the cache under another key unless the result's type is given.
            pieces = [
                (_name(one), types.none(*shared, *[types.int64] * (one.__code__.co_argcount - 2)))
                for one in parts
            ]
            if _missing(pieces) and _children_can_help(dispatcher):
                with entry_lock(dispatcher, kinds):
                    if missing := _missing(pieces):  # the lock's last holder may have made them
                        _compile_in_children([whole, *missing], pieces)
            for piece in pieces:
                _link(*piece)
            return compile_once(dispatcher, kinds)

        if dispatcher is not function:
            dispatcher.compile = compile_all
        return for_python(function, dispatcher)

    return decorate


@contextmanager
def compiling_in(processes: int) -> Iterator[None]:
    """Allow up to this many child processes to compile parts within this context."""
    token = _PROCESSES.set(processes)
    try:
        yield
    finally:
        _PROCESSES.reset(token)


def _missing(pieces: list[Piece]) -> list[Piece]:
    """Load the pieces that the cache has, and return the others."""
    return [(name, own) for name, own in pieces if not load_cached(_DISPATCHERS[name], own)]


def _link(name: str, signature: Any) -> None:
    """Point a part's symbol at its machine code."""
    _DISPATCHERS[name].compile(signature)
    binding.add_symbol(_symbol(name, signature.args), native_address(_DISPATCHERS[name], signature))


def _children_can_help(dispatcher: Any) -> bool:
    """Return False without a cache, and inside a program that only embeds Python."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    has_cache = dispatcher.stats.cache_path is not None
    return is_python and has_cache and not getattr(sys, "frozen", False)


def _child_command() -> list[str]:
    """Return the command for a Python with this one's options, such as -I and -O."""
    # multiprocessing starts its children with the same function.
    options = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    return [sys.executable, *options, "-P", "-c", _CHILD]


def _compile_in_children(work: list[Piece], parts: list[Piece]) -> None:
    """Divide `work` among child processes, and wait until they have all ended."""
    symbols = [_symbol(name, signature.args) for name, signature in parts]
    environment = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}  # type: ignore[attr-defined]
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack, suppress(OSError):
        children = []
        for chunk in np.array_split(np.arange(len(work)), min(_PROCESSES.get(), len(work))):
            child = subprocess.Popen(
                _child_command(), stdin=subprocess.PIPE, env=environment, **quiet
            )
            stack.callback(child.wait)
            stack.callback(child.kill)
            children.append((child, [work[index] for index in chunk]))
        for child, pieces in children:
            assert child.stdin
            with child.stdin:
                child.stdin.write(pickle.dumps(sys.path) + pickle.dumps((pieces, symbols)))
        # On Windows Ctrl-C ends a sleep, but not `wait`.
        while any(child.poll() is None for child, _ in children):
            time.sleep(_SECONDS_BETWEEN_POLLS)


def serve(pieces: list[Piece], symbols: list[str]) -> None:
    """Compile pieces into the cache, in a child whose parent holds the lock."""
    for symbol in symbols:
        binding.add_symbol(symbol, 1)  # nothing runs here, so it may point anywhere
    for name, signature in pieces:
        importlib.import_module(name.partition(":")[0])
        _DISPATCHERS[name].compile_here(signature)
    os._exit(0)  # tearing down the compiler's objects would take a second
