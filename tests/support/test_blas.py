"""BLAS has one thread inside every task, and its own number again afterwards."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext

import joblib
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from nx_multires._support import blas
from nx_multires._support.parallel import INLINE, Workers, run_tasks, task_runner


def threads(monitor=None):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def in_a_thread_that_ends(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


@pytest.fixture
def two_threads():
    """BLAS as a new process finds it: threaded, and under no thread's control."""
    blas._thread_pools.cache_clear()  # other tests may have loaded further libraries since
    blas._thread_pools()
    limit = in_a_thread_that_ends(threadpool_limits, 2, "blas")
    if threads() != {2}:
        pytest.skip("This BLAS has no threads to limit.")
    yield
    in_a_thread_that_ends(limit.restore_original_limits)


def begin(call):
    call.enter_context(task_runner("Working", 1, INLINE))


@pytest.mark.parametrize("users_limit", [nullcontext, lambda: threadpool_limits(2, "blas")])
def test_overlapping_calls_restore_blas(two_threads, users_limit):
    with users_limit(), ExitStack() as first, ExitStack() as second:
        begin(first)
        begin(second)
        first.close()
        assert threads() == {1}
        second.close()
        assert threads() == {2}


def test_calls_that_overlap_in_living_threads_restore_blas(two_threads):
    first, second = ExitStack(), ExitStack()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(begin, first).result()
        other.submit(begin, second).result()
        one.submit(first.close).result()
        meanwhile = other.submit(threads).result()
        other.submit(second.close).result()
        assert meanwhile == {1}
        assert threads() == one.submit(threads).result() == other.submit(threads).result() == {2}
        with threadpool_limits(1, "blas"):  # no thread of ours has kept the control
            assert threads() == {1}


def test_a_call_that_outlasts_the_users_limit_does_not_bring_it_back(two_threads):
    with ThreadPoolExecutor(1) as other, ExitStack() as call:
        with threadpool_limits(1, "blas"):
            other.submit(begin, call).result()
        other.submit(call.close).result()
        assert threads() == {2}


def test_a_failed_task_restores_blas(two_threads):
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda _: 1 / 0, [()], 1, "Working", INLINE))
    assert threads() == {2}


class PerThreadLibrary(threading.local):
    """As threadpoolctl sees MKL."""

    user_api, prefix, filepath, num_threads = "blas", "libmkl_rt", "libmkl_rt.so", 4

    def set_num_threads(self, count):
        self.num_threads = count

    def info(self, **_):
        return {name: getattr(self, name) for name in ("user_api", "prefix", "num_threads")}


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_limit_for_each_thread_reaches_the_workers(n_jobs, monkeypatch):
    library, pool = PerThreadLibrary(), ThreadpoolController()
    pool.lib_controllers = [library]
    monkeypatch.setattr(blas, "_thread_pools", lambda: [pool])
    found = run_tasks(lambda _: library.num_threads, [()] * 4, 4, "Working", Workers(n_jobs, False))
    assert list(found) == [1] * 4
    assert library.num_threads == 4


@pytest.mark.statistical
def test_the_limit_reaches_other_processes():
    with joblib.parallel_config("loky", n_jobs=2, inner_max_num_threads=2):
        found = list(run_tasks(threads, [()] * 2, 2, "Working", Workers(progress=False)))
    assert found == [{1}, {1}]
