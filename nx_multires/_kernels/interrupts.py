"""Keeps Ctrl-C away from the two places in numba that cannot take it.

It calls `ctypes.cast` to unpack a random generator and does not check the result, so an exception
there ends in a segmentation fault. And its compiler swallows some exceptions and remembers others,
after which the function fails for the rest of the process.
"""

import ctypes
import signal
import threading
from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import Any

Guarded = Callable[..., Any]


def _deferring_interrupts(
    function: Guarded, is_delicate: Callable[[FrameType | None], bool]
) -> Guarded:
    """Wrap `function` so that Ctrl-C in a frame that `is_delicate` waits until it returns."""

    @wraps(function, updated=())
    def guarded(*arguments: Any) -> Any:
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            return function(*arguments)
        held = []

        def hold_or_handle(number: int, frame: FrameType | None) -> None:
            """Remember an interrupt that lands in a delicate frame, and pass on any other."""
            if is_delicate(frame):
                held.append(number)
            else:
                signal.signal(signal.SIGINT, handler)  # `finally` may itself be cut short
                handler(number, frame)

        try:
            signal.signal(signal.SIGINT, hold_or_handle)
            return function(*arguments)
        finally:
            signal.signal(signal.SIGINT, handler)
            if held:
                signal.raise_signal(signal.SIGINT)

    return guarded


def interruptible(function: Guarded) -> Guarded:
    """Wrap a compiled function so that Ctrl-C cannot crash it while it unpacks a generator."""
    return _deferring_interrupts(
        function, lambda frame: bool(frame and frame.f_code is ctypes.cast.__code__)
    )


def uninterrupted(function: Guarded) -> Guarded:
    """Wrap a function that may compile, so that Ctrl-C waits until it returns."""
    return _deferring_interrupts(function, lambda _: True)
