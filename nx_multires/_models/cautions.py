"""Warnings that a model's draws may not follow its distribution, or will take long."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from nx_multires._support.caller import outside_level

_SECONDS_WORTH_A_WARNING, _MOST_SECONDS = 20, 1800

_COLLECTED: ContextVar[dict[str, None] | None] = ContextVar("cautions about draws", default=None)


def report_caution(message: str) -> None:
    """Issue a warning, or add it to the collection of an enclosing `collecting_cautions`."""
    collected = _COLLECTED.get()
    if collected is None:
        warnings.warn(message, stacklevel=outside_level())
    else:
        collected[message] = None


@contextmanager
def collecting_cautions() -> Iterator[dict[str, None]]:
    """Gather the distinct cautions of this thread's draws, in place of a warning for each."""
    collected: dict[str, None] = {}
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def check_duration(seconds: float, what: str, remedy: str) -> None:
    """Warn of work that will take long, and raise a ValueError if it would take too long."""
    if seconds <= _SECONDS_WORTH_A_WARNING:
        return
    unit, length = next(
        (unit, length)
        for unit, length in (("hours", 3600), ("minutes", 60), ("seconds", 1))
        if seconds >= 2 * length
    )
    message = f"{what} would take about {seconds / length:,.0f} {unit}. {remedy}"
    if seconds > _MOST_SECONDS:
        raise ValueError(message)
    warnings.warn(message.replace("would take", "will take", 1), stacklevel=outside_level())
