"""Compiled code on disk, where no trouble with the disk can stop a fit.

numba numbers its files through a shared index, which two processes can mix up, and it trusts what
it reads. Here each entry is a file of its own, named after its key, with a checksum.
"""

import hashlib
import os
import pickle
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from nx_multires._kernels.compiler import say
from nx_multires._kernels.internals import dumps

_DIGEST_BYTES = hashlib.sha256().digest_size


class _Files:
    """A replacement for numba's index and data files, with one checksummed file per entry."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _path(self, key: Any) -> Path:
        signature, *rest = key
        facts = repr((numba.__version__, str(signature), rest)).encode()
        return self._folder / f"{self._name}.{hashlib.sha256(facts).hexdigest()[:16]}.nbc"

    def load(self, key: Any) -> Any:
        """Return a cache entry, or None if it is absent or damaged and must be compiled again."""
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return pickle.loads(content[_DIGEST_BYTES:])
        return None

    def save(self, key: Any, entry: Any) -> None:
        """Write a cache entry atomically, with its checksum in front."""
        content, draft = dumps(entry), self._folder / f".{uuid.uuid4().hex[:16]}.partial"
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class _Forgiving:
    """A wrapper of numba's cache of one function, which reports a failed write and goes on."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            self._inner.save_overload(signature, result)
        except OSError as error:
            _report_once(error.strerror or type(error).__name__)


@cache
def _report_once(cause: str) -> None:
    """Tell the user that compiled code could not be saved, once for each cause."""
    say(
        f"nx_multires: compiled code could not be saved ({cause}), so the next run compiles it "
        "again. Set NUMBA_CACHE_DIR to a folder with room."
    )


def make_sturdy(dispatcher: Any) -> None:
    """Make a function's disk cache tolerate damaged files and failed writes.

    This relies on private names of numba. If they are missing, numba's own cache is kept.
    """
    with suppress(AttributeError):
        inner = dispatcher._cache
        dispatcher._cache = _Forgiving(inner)
        name = inner._cache_file._index_name.removesuffix(".nbi")
        inner._cache_file = _Files(Path(inner.cache_path), name)
