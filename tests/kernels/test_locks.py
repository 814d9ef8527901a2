"""The lock on a cache entry never stops a compile for good."""

import errno
import runpy
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import numba
import pytest

from nx_multires._kernels import locks
from nx_multires._kernels.internals import global_compiler_lock
from nx_multires._kernels.jit import compiled

WHOLE = (numba.int64,)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a function that makes one tiny kernel anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny.py").write_text("def double(value):\n    return 2 * value\n")
    return lambda: compiled(runpy.run_path(tmp_path / "tiny.py", run_name="__main__")["double"])


@pytest.fixture
def taken(monkeypatch):
    """The paths of the locks that are asked for."""
    paths, lock = [], filelock.FileLock
    monkeypatch.setattr(
        filelock, "FileLock", lambda path, **options: paths.append(path) or lock(path, **options)
    )
    return paths


def test_each_missing_entry_has_a_lock_and_a_cached_one_needs_none(fresh, taken):
    first, second = fresh(), fresh()
    assert (first(2), first(0.25), second(2), second(0.25)) == (4, 0.5, 4, 0.5)
    assert len(taken) == len(set(taken)) == 2
    assert {path.parent for path in taken} == {Path(first.stats.cache_path)}


def test_what_the_holder_compiled_is_loaded_after_the_wait(fresh, monkeypatch):
    holder, waiter, lock = fresh(), fresh(), filelock.FileLock

    def once_the_holder_is_done(*arguments, **options):
        holder.compile_here(WHOLE)
        return lock(*arguments, **options)

    monkeypatch.setattr(filelock, "FileLock", once_the_holder_is_done)
    assert waiter(2) == 4
    assert waiter.stats.cache_hits == {WHOLE: 1}


def test_a_suspended_holder_is_not_awaited_for_ever(fresh, monkeypatch):
    monkeypatch.setattr(locks, "_LONGEST_WAIT_SECONDS", 0.01)
    with ThreadPoolExecutor(1) as pool, locks.entry_lock(fresh(), WHOLE):
        assert pool.submit(fresh(), 2).result(60) == 4


@pytest.mark.parametrize("error", [OSError(errno.ENOLCK, "No locks"), NotImplementedError()])
def test_a_file_system_without_locks_still_compiles(fresh, error, monkeypatch):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert fresh()(2) == 4


def test_ctrl_c_ends_the_wait_and_the_next_call_works(fresh, monkeypatch, request):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    kernel = fresh()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            filelock.FileLock, "acquire", lambda *_, **__: signal.raise_signal(signal.SIGINT)
        )
        kernel(2)
    assert not kernel.signatures
    assert kernel(2) == 4


def test_no_lock_is_awaited_while_numbas_own_is_held(fresh, taken):
    with global_compiler_lock:
        assert fresh()(2) == 4
    assert not taken
