"""One progress display for a whole call, whose failures stay its own.

A call runs from 0 to 1. Each stage takes a fraction of what is left of the stage around it, so
the bar never starts again, however many rounds of work there turn out to be.
"""

import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple, TypeVar

_Item = TypeVar("_Item")

_SECONDS_BEFORE_BAR, _SECONDS_BETWEEN_DRAWS = 0.6, 0.2
_SECONDS_BETWEEN_LOG_LINES = 10.0, 600.0  # at first, and at most
_ENOUGH_TO_ESTIMATE = 0.02  # of what was left
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {unit}"
_IMPORTING = threading.Lock()  # two threads in catch_warnings would leave its filter behind


@cache
def _tqdm() -> Any:
    """Import and return tqdm's class for this environment."""
    with _IMPORTING, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the text bar
        from tqdm.auto import tqdm
    return tqdm


def _clock(seconds: float) -> str:
    """Format seconds as minutes:seconds."""
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _can_redraw(stream: Any) -> bool:
    """Return whether the stream is a terminal or a notebook's, where a bar can overwrite itself."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (hasattr(stream, "isatty") and stream.isatty())


class _Log:
    """Progress as plain lines: one for each new stage, and others at ever longer intervals."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._titles, self._next_due = stream, set[str](), 0.0

    def write_if_due(self, title: str, position: float, times: str, elapsed: float) -> None:
        """Write a line if the stage is new, or if enough time has passed since the last."""
        if title in self._titles and elapsed < self._next_due:
            return
        shortest, longest = _SECONDS_BETWEEN_LOG_LINES
        self._titles.add(title)
        self._next_due = elapsed + min(max(elapsed, shortest), longest)
        self._stream.write(f"{title}: {position:4.0%} {times}\n")
        self._stream.flush()


class Display:
    """A progress bar or log that any thread may advance, and that its own thread redraws."""

    def __init__(self) -> None:
        self.title, self.position, self.is_waiting = "Starting", 0.0, False
        self._began = time.perf_counter()
        self._marks = [(self._began, 0.0)]  # times and positions, from which to judge the pace
        self._stream, self._lock, self._ended = sys.stderr, threading.RLock(), threading.Event()
        self._bar: Any = None
        self._log: _Log | None = None
        with self._guarded():
            if _can_redraw(self._stream):
                # tqdm keeps its lock when a write fails, so this bar shares it with no other.
                kind: Any = type("Bar", (_tqdm(),), {"monitor_interval": 0})
                kind.set_lock(threading.RLock())
                self._kind = kind
            else:
                self._log = _Log(self._stream)
            threading.Thread(target=self._keep_drawing, daemon=True).start()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Hold the lock, and switch the display off if anything inside raises."""
        with self._lock:
            try:
                yield
            except Exception:
                self._ended.set()
                if self._bar is not None:
                    self._bar.disable = True  # or collecting it would wait for that lock
                self._bar = None

    def advance(self, amount: float, limit: float) -> None:
        """Move the position forward by `amount`, but not beyond `limit`."""
        with self._lock:
            self.position = max(self.position, min(self.position + amount, limit))

    def judge_pace_from_here(self) -> None:
        """Base later estimates of the time left on the progress made from now on."""
        self._marks.append((time.perf_counter(), self.position))

    def leave_out(self, seconds: float) -> None:
        """Exclude a wait of so many seconds from estimates of the time left."""
        self._marks = [(when + seconds, position) for when, position in self._marks]

    def seconds_left(self) -> float | None:
        """Estimate the time left from the latest mark that is far enough back, or return None."""
        for when, position in [] if self.is_waiting else self._marks[::-1]:
            if (done := self.position - position) > _ENOUGH_TO_ESTIMATE * (1 - position):
                return (time.perf_counter() - when) * (1 - self.position) / done
        return None

    def _keep_drawing(self) -> None:
        """Redraw at growing intervals until the display is closed."""
        wait = _SECONDS_BEFORE_BAR
        while not self._ended.wait(wait):
            self.draw()
            # A long run draws less often, since a notebook may store every update.
            wait = _SECONDS_BETWEEN_DRAWS * min(1 + (time.perf_counter() - self._began) / 10, 25)

    def draw(self) -> None:
        """Show the current position and times, as a bar or as a line of the log."""
        with self._guarded():
            if self._ended.is_set():
                return
            elapsed, left = time.perf_counter() - self._began, self.seconds_left()
            times = _clock(elapsed)
            times += "" if left is None else f", about {_clock(max(left, 1))} left"
            if self._log:
                self._log.write_if_due(self.title, self.position, times, elapsed)
            else:
                self._draw_bar(times)

    def _draw_bar(self, times: str) -> None:
        if self._bar is None:
            self._bar = self._kind.__new__(self._kind)  # so that a failing start can be disabled
            options = {"total": 1.0, "file": self._stream, "leave": False, "unit": times}
            options |= {"desc": self.title, "initial": self.position, "bar_format": _LAYOUT}
            self._bar.__init__(**options)
        self._bar.desc, self._bar.n, self._bar.unit = self.title, self.position, times
        self._bar.refresh()

    def clear(self) -> None:
        with self._guarded():
            if self._bar is not None:
                self._bar.clear()

    def close(self) -> None:
        with self._guarded():
            self._ended.set()
            if self._bar is not None:
                self._bar.n = 1.0  # or a notebook would keep it, in red
                self._bar.close()


class Portion(NamedTuple):
    """The part of a display that the current stage may fill, up to the position `end`."""

    display: Display
    end: float


_PORTION: ContextVar[Portion | None] = ContextVar("portion of the display", default=None)


@contextmanager
def within(portion: Portion | None) -> Iterator[None]:
    """Make `portion` the current one within this context. None hides the enclosing one."""
    token = _PORTION.set(portion)
    try:
        yield
    finally:
        _PORTION.reset(token)


@contextmanager
def portion_for(visible: bool) -> Iterator[Portion | None]:
    """Provide the current stage's portion, or else a new display if `visible`, or else None."""
    if (portion := _PORTION.get()) or not visible or sys.stderr is None:
        yield portion
        return
    display = Display()
    try:
        yield Portion(display, 1.0)
    finally:
        display.close()


@contextmanager
def showing(visible: bool) -> Iterator[None]:
    """Give all stages and tasks within this context one shared display."""
    with portion_for(visible) as portion, within(portion):
        yield


@contextmanager
def stage(title: str | None, share: float, *, own_pace: bool = False) -> Iterator[None]:
    """Run a stage that fills the fraction `share` of what is left of the enclosing one.

    A stage with a share of 0 is a wait, which estimates of the time left exclude. With `own_pace`,
    those estimates ignore the pace of earlier stages.
    """
    if (outer := _PORTION.get()) is None:
        yield
        return
    display, began = outer.display, time.perf_counter()
    end, before = display.position + share * (outer.end - display.position), display.title
    display.title, display.is_waiting = title or before, not share
    if own_pace:
        display.judge_pace_from_here()
    with within(Portion(display, end)):
        yield
    display.advance(1.0, end)
    if not share:
        display.leave_out(time.perf_counter() - began)
        display.title, display.is_waiting = before, False


def counted(items: Iterable[_Item], count: int) -> Iterator[_Item]:
    """Yield `count` items, advancing the display through the rest of this stage."""
    portion = _PORTION.get()
    room = portion.end - portion.display.position if portion else 0.0
    for item in items:
        yield item
        if portion:
            portion.display.advance(room / count, portion.end)


def clear_line() -> None:
    """Clear the bar to make room for a line of text. It comes back below that line."""
    if portion := _PORTION.get():
        portion.display.clear()
