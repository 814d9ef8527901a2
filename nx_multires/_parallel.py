"""Tasks through joblib, with a progress bar and a prompt answer to Ctrl-C."""

import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
from joblib.parallel import get_active_backend

Result = TypeVar("Result")

_SECONDS_BEFORE_BAR = 2.0
_SECONDS_PER_SLICE = 0.1


class Abandoned(Exception):
    """Ends a task whose caller has stopped waiting."""


class Monitor:
    """A task's line to its caller. In another process it reports to nobody."""

    def __init__(self, report: Callable[[float], None] | None = None) -> None:
        self._report = report
        self.done = 0.0

    def __reduce__(self) -> tuple[type["Monitor"], tuple[()]]:
        return Monitor, ()

    def reach(self, share: float) -> None:
        """Report that this share of the task is done. Raises `Abandoned` after an interrupt."""
        if self._report:
            self._report(share - self.done)
        self.done = share

    def slices(self, first: int, stop: int, total: int) -> Iterator[tuple[int, int]]:
        """Cut a range of iterations so that compiled code returns several times a second."""
        length = 1
        while first < stop:
            began, end = time.perf_counter(), min(first + length, stop)
            yield first, end
            rate = (end - first) / max(time.perf_counter() - began, 1e-6)
            length = max(1, min(int(rate * _SECONDS_PER_SLICE), 16 * length))
            first = end
            self.reach(first / total)


@contextmanager
def _reporter(description: str, total: int, visible: bool) -> Iterator[Callable[[float], None]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the text bar
        from tqdm.auto import tqdm

    lock, ended = threading.Lock(), threading.Event()
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    bar = tqdm(
        desc=description,
        total=total,
        disable=not visible,
        delay=_SECONDS_BEFORE_BAR,
        bar_format=layout,
        miniters=0,
    )

    def report(amount: float) -> None:
        if ended.is_set():
            raise Abandoned
        with lock:
            bar.update(min(amount, total - bar.n))

    try:
        yield report
    finally:
        ended.set()
        bar.close()


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    count: int,
    *,
    n_jobs: int | None,
    progress: bool = False,
    description: str = "",
) -> Iterator[Result]:
    """Yield `function(monitor, *task)` for `count` tasks, in order.

    Threads on all cores are the default, and `joblib.parallel_config` overrides it.
    """
    backend, configured_jobs = get_active_backend(prefer="threads")
    if n_jobs is None:
        n_jobs = configured_jobs or -1
    streams = getattr(backend, "supports_return_generator", False)
    parallel = joblib.Parallel(
        n_jobs, prefer="threads", return_as="generator" if streams else "list", batch_size=1
    )
    with _reporter(description, count, progress) as report:
        monitors = [Monitor(report) for _ in range(count)]
        calls = (
            joblib.delayed(function)(monitor, *task)
            for monitor, task in zip(monitors, tasks, strict=True)
        )
        for monitor, result in zip(monitors, parallel(calls), strict=True):
            monitor.reach(1.0)
            yield result
