"""Whether numba may compile, and telling the user that it does."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numba

from nx_multires._kernels.internals import event


def require_compiler() -> None:
    """Raise an error if numba's compiler is disabled, since the samplers cannot run without it."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, and nx_multires cannot fit a model without numba's "
            "compiler. Unset that environment variable, or set it to 0, and restart Python."
        )


def say(notice: str) -> None:
    """Print a line to stderr, unless that is missing or broken."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(notice, file=sys.stderr, flush=True)


class _OnCompile(event.Listener):
    """A numba event listener that calls a function when a compilation starts."""

    def __init__(self, react: Callable[[event.Event], None]) -> None:
        self._react = react

    def on_start(self, start: event.Event) -> None:
        self._react(start)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def before_compiling(react: Callable[[event.Event], None]) -> Iterator[None]:
    """Call `react` whenever any thread is about to compile. A cache hit does not count."""
    with event.install_listener("numba:compile", _OnCompile(react)):
        yield


@contextmanager
def compile_notice(what: str, make_room: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Print one notice to stderr if anything has to be compiled within this context."""
    require_compiler()
    unsaid = [f"nx_multires: compiling {what}, which takes up to a minute. Later runs reuse it."]

    def tell(_: event.Event) -> None:
        with suppress(IndexError):
            notice = unsaid.pop()
            make_room()
            say(notice)

    with before_compiling(tell):
        yield
