"""Refusal of work that cannot fit in memory."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from nx_multires._support.cgroups import cgroup_rooms
from nx_multires._support.rounding import decimals_to_tell_apart

# Worker threads and the compiler map this much more than they use, which counts against ulimit.
_MAPPED_LATER = 300e6
_BYTES_PER_NODE, _BYTES_PER_EDGE = 600, 200  # NetworkX's dicts, and the arrays they are made from
_ALWAYS_FREE = 1e7  # so that small graphs are drawn without asking the system


class Room(NamedTuple):
    """The bytes that this process can still take, and what limits them."""

    size: float
    limit: str


def _rooms() -> Iterator[Room]:
    """Yield the memory left under each limit: the machine's, the control groups' and ulimit's."""
    used = psutil.Process().memory_info()
    yield Room(psutil.virtual_memory().total - used.rss, "this machine")
    for size in cgroup_rooms(Path("/proc/self")):
        yield Room(size, "the limit of this job or container")
    if sys.platform == "linux":  # others do not enforce these
        import resource

        for kind, taken, option in [
            (resource.RLIMIT_AS, used.vms, "-v"),
            (resource.RLIMIT_DATA, used.data, "-d"),
        ]:
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                left = limit - taken
                yield Room(max(left - _MAPPED_LATER, left / 2), f"this process's ulimit {option}")


def memory_left() -> Room:
    """Return the memory that is left under the tightest limit on this process."""
    return min(_rooms())


def _amount(size: float, compared_with: float) -> str:
    """Format bytes as MB or GB, with enough decimals to differ from `compared_with`."""
    unit, name, usual = (1e9, "GB", 1) if size >= 1e9 else (1e6, "MB", 0)
    decimals = decimals_to_tell_apart(size / unit, compared_with / unit, usual)
    return f"{size / unit:,.{decimals}f} {name}"


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError` if `needed` bytes are more than this process can still take."""
    if needed > (room := memory_left()).size:
        left = max(room.size, 0)
        raise TooLargeError(
            f"{what} would need about {_amount(needed, left)} of memory, and {room.limit} leaves "
            f"{_amount(left, needed)}. {remedy}"
        )


class TooLargeError(MemoryError, ValueError):
    """A request that cannot fit in memory, refused before any work."""


def require_graph_memory(nodes: float, edges: float) -> None:
    """Raise `TooLargeError` if a NetworkX graph of this size would not fit in memory."""
    needed = _BYTES_PER_NODE * nodes + _BYTES_PER_EDGE * edges
    if needed > _ALWAYS_FREE:
        what = f"A graph of {nodes:,.0f} nodes"
        if edges > nodes:
            what += f" and about {edges:,.0f} edges"
        require_memory(needed, what, "Ask for fewer nodes, or for a sparser graph.")


def give_back_memory() -> None:
    """Return freed memory to the system, if the C library is glibc.

    glibc keeps what a thread has freed for that thread, where the next stage cannot use it.
    """
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
