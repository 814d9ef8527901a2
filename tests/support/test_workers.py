"""Tasks leave the process as they found it, and follow joblib's configuration."""

import gc
import io
import os
import sys
import threading
from contextlib import ExitStack

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from nx_multires._support import blas, progress
from nx_multires._support.parallel import INLINE, Workers, run_tasks, task_runner


def report_often(monitor, value):
    for step in range(3):
        threading.Event().wait(0.06)  # tqdm draws at most ten times a second
        monitor.reach(step / 3)
    return value


class FailingStream(io.StringIO):
    def __init__(self, good_writes):
        super().__init__()
        self.good_writes = good_writes

    def write(self, text):
        self.good_writes -= 1
        if self.good_writes < 0:
            raise BrokenPipeError
        return super().write(text)


def closed_stream():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("delay", [0, 0.01])
@pytest.mark.parametrize(
    "stream",
    [lambda: None, closed_stream, object, lambda: FailingStream(0), lambda: FailingStream(1)],
    ids=["none", "closed", "no stream", "broken", "breaks later"],
)
def test_no_failure_of_the_bar_harms_the_work(stream, delay, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_BAR", delay)
    found, later = [], io.StringIO()

    def work():
        for stderr in (stream(), later):
            monkeypatch.setattr(sys, "stderr", stderr)
            found.extend(run_tasks(report_often, [(0,), (1,)], 2, "Working", Workers(2)))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(60)
    assert found == [0, 1, 0, 1]
    assert "Working" in later.getvalue()
    gc.collect()  # a failed bar must not wait for the lock that its thread kept


def test_overlapping_calls_restore_blas():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    blas._thread_pools.cache_clear()  # other tests may have loaded further libraries since
    with threadpool_limits(2, "blas"), ExitStack() as first, ExitStack() as second:
        if threads() != {2}:
            pytest.skip("This BLAS has no threads to limit.")
        for stack in (first, second):
            stack.enter_context(task_runner("Working", 1, INLINE))
        first.close()
        assert threads() == {1}
        second.close()
        assert threads() == {2}


def whereabouts(monitor):
    return os.getpid(), threading.get_ident()


def places(workers):
    return list(run_tasks(whereabouts, [()] * 2, 2, "Working", workers))


@pytest.mark.parametrize(
    ("options", "same_process"),
    [({}, True), ({"prefer": "threads"}, True), ({"prefer": "processes"}, False)],
)
def test_joblibs_configuration_is_followed(options, same_process):
    with joblib.parallel_config(n_jobs=2, **options):
        found = places(Workers(progress=False))
    assert whereabouts(None) not in found
    assert {process == os.getpid() for process, _ in found} == {same_process}


def test_a_tasks_own_tasks_are_not_sent_back_to_the_cluster():
    distributed = pytest.importorskip("distributed")

    def outer(monitor):
        return places(INLINE) == [whereabouts(monitor)] * 2

    options = {"processes": False, "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", **options),
        joblib.parallel_config(backend="dask"),
    ):
        assert all(run_tasks(outer, [()] * 2, 2, "Working", Workers(progress=False)))
