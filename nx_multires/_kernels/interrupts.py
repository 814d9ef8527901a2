"""Keeps Ctrl-C from crashing the process on the way into compiled code.

numba calls `ctypes.cast` to unpack a random generator, and does not check the result. An exception
raised there by a signal handler ends in a segmentation fault.
"""

import ctypes
import signal
import threading
from collections.abc import Callable
from functools import wraps
from types import FrameType
from typing import Any


def interruptible(function: Callable[..., Any]) -> Callable[..., Any]:
    """Hold back an interrupt that lands in that call until `function` returns."""

    @wraps(function, updated=())
    def guarded(*arguments: Any) -> Any:
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            return function(*arguments)
        held = []

        def hold_or_handle(number: int, frame: FrameType | None) -> None:
            if frame is not None and frame.f_code is ctypes.cast.__code__:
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
