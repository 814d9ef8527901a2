"""Tasks leave the process as they found it, and follow joblib's configuration."""

import gc
import io
import os
import sys
import threading
from contextlib import nullcontext

import joblib
import pytest

from nx_multires._inference import sharing
from nx_multires._support import memory, parallel, progress
from nx_multires._support.parallel import (
    INLINE,
    Workers,
    local_processes,
    run_tasks,
    threads_for_each,
)
from tests.cases import long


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
@pytest.mark.parametrize("is_terminal", [False, True])
def test_no_failure_of_the_bar_harms_the_work(is_terminal, stream, delay, monkeypatch):
    if is_terminal:
        monkeypatch.setattr(progress, "_can_redraw", lambda _: True)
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


def stays_in_its_thread(n_jobs=None):
    return places(Workers(n_jobs, progress=False)) == [whereabouts(None)] * 2


@pytest.mark.parametrize("backend", ["threading", long("loky")])
def test_inside_a_users_worker_the_default_is_one_job(backend):
    call = joblib.delayed(stays_in_its_thread)
    with joblib.parallel_config(backend, n_jobs=2):
        found = joblib.Parallel()([call(), call(2)])
    assert found == [True, False]


def test_a_loop_of_one_job_is_no_worker(monkeypatch):
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 4)
    count = joblib.delayed(threads_for_each)
    assert joblib.Parallel(1)([count(1, Workers())]) == [4]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=1, threads_per_worker=6, host="127.0.0.1", **options) as one:
        yield one


def test_a_tasks_own_tasks_are_not_sent_back_to_the_cluster(client):
    def outer(monitor):
        return places(INLINE) == [whereabouts(monitor)] * 2

    with joblib.parallel_config(backend="dask"):
        assert all(run_tasks(outer, [()] * 2, 2, "Working", Workers(progress=False)))


def test_inside_a_users_dask_task_the_default_is_one_job(client):
    assert client.submit(stays_in_its_thread).result()
    with joblib.parallel_config(backend="dask"):
        assert joblib.Parallel(2)([joblib.delayed(stays_in_its_thread)()]) == [True]
        assert not stays_in_its_thread()


def test_the_drivers_cores_cap_its_own_children_but_no_remote_task(client, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    with joblib.parallel_config(backend="dask"):
        assert threads_for_each(2, Workers()) == 3
        assert local_processes(Workers(), 1) == 1


@pytest.mark.parametrize(("cores", "expected"), [(2, 2), (64, 8)])
def test_a_chains_threads_are_capped_where_it_runs(cores, expected, monkeypatch):
    sizes = []
    monkeypatch.setattr(joblib, "cpu_count", lambda: cores)
    monkeypatch.setattr(sharing, "ThreadPoolExecutor", lambda size: nullcontext(sizes.append(size)))
    sharing.advance_in_shares(None, None, None, (0, 0), threads=8)
    assert sizes == [expected]


@pytest.mark.parametrize(("room", "expected"), [(1e10, 5), (7e8, 2), (1e8, 1)])
def test_no_more_children_start_than_memory_holds(room, expected, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(parallel, "memory_left", lambda: memory.Room(room, "this test"))
    assert local_processes(Workers(5), 3e8) == expected
