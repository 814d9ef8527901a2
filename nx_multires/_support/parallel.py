"""Tasks through joblib, with a progress bar and a prompt answer to Ctrl-C."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import joblib
from joblib.parallel import get_active_backend

from nx_multires._support.arguments import flag, job_count
from nx_multires._support.blas import one_blas_thread
from nx_multires._support.memory import memory_left
from nx_multires._support.progress import portion_for, within

Result = TypeVar("Result")

_SECONDS_PER_SLICE = 0.1


class Workers(NamedTuple):
    """How tasks are run. No result depends on it."""

    n_jobs: int | None = None
    progress: bool = True


# For the work of a task, which already has its worker and its bar.
INLINE = Workers(n_jobs=1, progress=False)


def check_workers(n_jobs: Any, progress: Any) -> Workers:
    """Check the user's `n_jobs` and `progress`, and return them as `Workers`."""
    return Workers(job_count(n_jobs), flag("progress", progress))


class Abandoned(Exception):
    """Ends a task whose caller has stopped waiting."""


class Monitor:
    """A task's channel for progress and interrupts. In another process it does nothing."""

    def __init__(self, report: Callable[[float], None] | None = None) -> None:
        self._report = report
        self.done = 0.0
        self._slice_length = 1

    def __reduce__(self) -> tuple[type["Monitor"], tuple[()]]:
        return Monitor, ()

    def reach(self, share: float) -> None:
        """Report that this fraction of the task is done. Raises `Abandoned` after an interrupt."""
        if self._report:
            self._report(share - self.done)
        self.done = share

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Let tasks that this task runs in its own thread hear of an interrupt too."""
        token = _ENCLOSING.set(self)
        try:
            yield
        finally:
            _ENCLOSING.reset(token)

    def slices(self, first: int, stop: int, share_each: float = 0.0) -> Iterator[tuple[int, int]]:
        """Cut a range of iterations so that compiled code returns several times a second."""
        while first < stop:
            began, end = time.perf_counter(), min(first + self._slice_length, stop)
            yield first, end
            rate = (end - first) / max(time.perf_counter() - began, 1e-6)
            self._slice_length = max(1, min(int(rate * _SECONDS_PER_SLICE), 16 * (end - first)))
            self.reach(self.done + (end - first) * share_each)
            first = end


_ENCLOSING: ContextVar[Monitor | None] = ContextVar("enclosing task", default=None)


@contextmanager
def _reporter(description: str, total: int, visible: bool) -> Iterator[Callable[[float], None]]:
    """Provide a function that advances the display, and raises `Abandoned` once this ends."""
    ended, enclosing = threading.Event(), _ENCLOSING.get()

    def report(amount: float) -> None:
        if ended.is_set():
            raise Abandoned
        if enclosing:
            enclosing.reach(enclosing.done)
        if portion:
            portion.display.advance(amount * room / total, portion.end)

    with portion_for(visible) as portion:
        if portion:
            portion.display.title, room = description, portion.end - portion.display.position
        try:
            yield report
        finally:
            ended.set()


def _is_inside_worker() -> bool:
    """Return whether this thread runs a task of joblib or Dask, whose others fill the cores."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # raised outside a task
            distributed.get_worker()
            return True
    return bool(get_active_backend()[0].nesting_level)


def _joblib_options(n_jobs: int | None) -> dict[str, Any]:
    """Return options for `joblib.Parallel`: threads on all cores, unless asked otherwise."""
    with joblib.parallel_config() as configured:  # what is not set holds a placeholder
        prefer = "processes" if configured["prefer"] == "processes" else "threads"
        if n_jobs is None and isinstance(configured["n_jobs"], Integral):
            n_jobs = int(configured["n_jobs"])
    if n_jobs is None:
        n_jobs = 1 if _is_inside_worker() else -1
    if n_jobs == 1:  # Dask ignores n_jobs, and would send a task's own tasks back to the cluster
        return {"n_jobs": 1, "backend": "sequential", "return_as": "generator"}
    streams = getattr(get_active_backend(prefer=prefer)[0], "supports_return_generator", False)
    return {"n_jobs": n_jobs, "prefer": prefer, "return_as": "generator" if streams else "list"}


def threads_for_each(count: int, workers: Workers) -> int:
    """Return each task's part of all the workers' threads, when there are `count` tasks.

    A task may run on another machine, so it passes the number through `cap_at_cores` there.
    """
    options = _joblib_options(workers.n_jobs)
    backend = get_active_backend(prefer=options.get("prefer"))[0]
    total = 1 if options["n_jobs"] == 1 else backend.effective_n_jobs(options["n_jobs"])
    return int(-(-total // count))


def cap_at_cores(threads: int) -> int:
    """Return `threads`, or the number of cores that this process may use if that is less."""
    return min(threads, int(joblib.cpu_count()))


def local_processes(workers: Workers, bytes_each: float) -> int:
    """Return how many child processes the call, the cores and the memory allow, and at least 1."""
    affordable = int(memory_left().size // bytes_each)
    return max(min(cap_at_cores(threads_for_each(1, workers)), affordable), 1)


def _call(task: tuple[Any, ...]) -> Any:
    """Run a task, given as (function, *arguments), with one BLAS thread and no display.

    The arguments come in a tuple because Dask would scatter a bare array, and cannot recreate it
    when a worker dies.
    """
    # Its own stages are part of the task. The caller's BLAS limit may not reach this worker.
    with within(None), one_blas_thread():
        return task[0](*task[1:])


@contextmanager
def task_runner(
    description: str, total: int, workers: Workers
) -> Iterator[Callable[..., Iterator[Any]]]:
    """Provide `run(function, tasks, count, weight)`, for rounds of tasks under one progress bar.

    Threads on all cores are the default, and `joblib.parallel_config` overrides it.
    """
    options = _joblib_options(workers.n_jobs)

    def run(
        function: Callable[..., Result], tasks: Iterable[Any], count: int, weight: int = 1
    ) -> Iterator[Result]:
        monitors = [Monitor(lambda share: report(weight * share)) for _ in range(count)]
        calls = (
            joblib.delayed(_call)((function, monitor, *task))
            for monitor, task in zip(monitors, tasks, strict=True)
        )
        for monitor, result in zip(
            monitors, joblib.Parallel(batch_size=1, **options)(calls), strict=True
        ):
            monitor.reach(1.0)
            yield result

    # Tasks fill the cores themselves, and BLAS threads would only spin against them.
    with _reporter(description, total, workers.progress) as report, one_blas_thread():
        yield run


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[Any],
    count: int,
    description: str,
    workers: Workers,
) -> Iterator[Result]:
    """Yield `function(monitor, *task)` for `count` tasks, in order."""
    with task_runner(description, count, workers) as run:
        yield from run(function, tasks, count)
