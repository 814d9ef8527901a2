"""Of all the processes and threads that miss one entry of the cache, only one compiles it."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from nx_multires._kernels.compiler import before_compiling
from nx_multires._kernels.internals import global_compiler_lock
from nx_multires._kernels.interrupts import uninterrupted

# A holder that takes longer than this has probably been suspended.
_LONGEST_WAIT_SECONDS = 300.0


class _NotCached(Exception):
    """Raised to abort a compilation when only a look in the cache was wanted."""

    pass


@uninterrupted
def load_cached(dispatcher: Any, signature: Any) -> bool:
    """Load a function from the cache without compiling, and return whether it was there."""

    def refuse(start: Any) -> None:
        """Abort a compilation of this dispatcher as it starts."""
        if start.data["dispatcher"] is dispatcher:
            raise _NotCached

    # Listeners hear every thread, so numba's lock keeps the others from being refused.
    with global_compiler_lock, suppress(_NotCached), before_compiling(refuse):
        dispatcher.compile_here(signature)
        return True
    return False


@contextmanager
def entry_lock(dispatcher: Any, signature: Any) -> Iterator[None]:
    """Hold the lock of one cache entry, or go on without it if it cannot be had.

    Ctrl-C ends the wait, and the system frees the lock of a process that dies.
    """
    from filelock import FileLock  # slow to import, and a full cache never needs it

    with ExitStack() as held:
        if folder := dispatcher.stats.cache_path:
            entry = f"{dispatcher.py_func.__qualname__}{signature}"
            path = Path(folder, f"{hashlib.sha256(entry.encode()).hexdigest()[:16]}.lock")
            # A timeout is an OSError. Some network file systems have no locks.
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(path, timeout=_LONGEST_WAIT_SECONDS))
        yield


def compile_once(dispatcher: Any, signature: Any) -> Any:
    """Compile a function, unless the cache has it now or once its lock is free."""
    # Inside another compile this thread has numba's lock, which the entry's holder may be awaiting.
    if global_compiler_lock.is_locked() or load_cached(dispatcher, signature):
        return dispatcher.compile_here(signature)
    with entry_lock(dispatcher, signature):
        return dispatcher.compile_here(signature)
