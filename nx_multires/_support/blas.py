"""Holding BLAS to one thread, for as long as any caller needs it.

Some libraries have one limit for the process, as NumPy's OpenBLAS does, and threadpoolctl lets only
the thread that set it undo it. Calls may end in any order, so a thread of its own holds that limit.
Others, such as MKL, have a limit for each thread, so every caller sets one for itself as well.
"""

import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _thread_pools() -> list[ThreadpoolController]:
    """Return a controller for each BLAS library that this package can call."""
    importlib.import_module("scipy.linalg")  # it has a BLAS of its own, found only once loaded
    pools = ThreadpoolController().select(user_api="blas")
    return [pools.select(filepath=library["filepath"]) for library in pools.info()]


def _is_threaded(pool: ThreadpoolController) -> bool:
    """Return whether a BLAS library may currently use more than one thread."""
    return any(library.num_threads != 1 for library in pool.lib_controllers)


@contextmanager
def _limit_from_this_thread() -> Iterator[None]:
    """Limit what this thread can, and undo only that: another's limit may end before this one."""
    with ExitStack() as undo:
        for pool in filter(_is_threaded, _thread_pools()):
            limit = pool.limit(limits=1)
            if not _is_threaded(pool):
                undo.enter_context(limit)
        yield


@contextmanager
def _limit_from_a_new_thread() -> Iterator[None]:
    """Have a new thread hold the limit, so that any thread can end it."""
    in_force, released = threading.Event(), threading.Event()

    def hold() -> None:
        try:
            with _limit_from_this_thread():
                in_force.set()
                released.wait()
        finally:
            in_force.set()

    _thread_pools()  # imports and errors belong in the caller's thread
    holder = threading.Thread(target=hold, name="nx_multires BLAS limit", daemon=True)
    try:
        with suppress(RuntimeError):  # with no thread to spare, the caller's own limit must do
            holder.start()
            in_force.wait()
        yield
    finally:
        released.set()
        if holder.is_alive():
            holder.join()


class _SharedLimit:
    """A limit that the first holder sets and the last one undoes."""

    def __init__(self, limit: Callable[[], AbstractContextManager[None]]) -> None:
        self._limit = limit
        self._lock, self._holders, self._undo = threading.RLock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the limit in force within this context."""
        with self._lock:
            if not self._holders:
                self._undo.enter_context(self._limit())
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._undo.close()


class _PerThread(threading.local):
    """A separate `_SharedLimit` for each thread."""

    def __init__(self) -> None:
        self.limit = _SharedLimit(_limit_from_this_thread)


_PROCESS_LIMIT, _THIS_THREAD = _SharedLimit(_limit_from_a_new_thread), _PerThread()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread in the calling thread, and in the process where that is one limit."""
    with _PROCESS_LIMIT.held(), _THIS_THREAD.limit.held():
        yield
