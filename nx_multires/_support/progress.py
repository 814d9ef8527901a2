"""A progress bar whose failures stay its own."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_IMPORTING = threading.Lock()  # two threads in catch_warnings would leave its filter behind


@cache
def _tqdm() -> Any:
    with _IMPORTING, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the text bar
        from tqdm.auto import tqdm
    return tqdm


class ProgressBar:
    """Shows itself after `delay` seconds. Any thread may advance it, and it never raises."""

    def __init__(self, description: str, total: int, delay: float, visible: bool) -> None:
        self._lock = threading.RLock()
        self._bar: Any = None
        if visible and sys.stderr is not None:
            with self._guarded():
                # tqdm keeps its lock when a write fails, so this bar shares it with no other.
                kind: Any = type("Bar", (_tqdm(),), {"monitor_interval": 0})
                kind.set_lock(threading.RLock())
                self._bar = kind.__new__(kind)  # so that a failing start can be disabled too
                self._bar.__init__(
                    desc=description, total=total, delay=delay, bar_format=_LAYOUT, miniters=0
                )

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except Exception:
                if self._bar is not None:
                    self._bar.disable = True  # or collecting it would wait for that lock
                self._bar = None

    def advance(self, amount: float) -> None:
        with self._guarded():
            if self._bar is not None:
                self._bar.update(min(amount, self._bar.total - self._bar.n))

    def close(self) -> None:
        with self._guarded():
            if self._bar is not None:
                self._bar.close()
