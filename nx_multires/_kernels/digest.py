"""A name for this installation's compiled code, which changes whenever that code may have."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

from nx_multires import __version__

_READ_BY_COMPILED_CODE = "/priors.py", "/schedule.py", "/hooks.py", "/_network/covariates.py"


def _modules(folder: Traversable, prefix: str = "/") -> Iterator[tuple[str, bytes]]:
    """Yield the path and content of each module in a folder, which may lie in a zip file."""
    entries = folder.iterdir() if folder.is_dir() else ()
    for entry in sorted(entries, key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyc")) and entry.is_file():
            yield prefix + entry.name, entry.read_bytes()
        elif entry.name != "__pycache__":
            yield from _modules(entry, f"{prefix}{entry.name}/")


def _may_shape_compiled_code(path: str, content: bytes) -> bool:
    """Return whether a module can affect compiled code. Bytecode without source always can."""
    is_listed = path.endswith((".pyc", *_READ_BY_COMPILED_CODE))
    return is_listed or re.search(rb"from numba|_kernels\.(jit|internals)", content) is not None


def digest_of(package: Traversable) -> str:
    """Hash the release, and every module that holds compiled code or its records."""
    digest = hashlib.sha256(__version__.encode())
    for path, content in _modules(package):
        if _may_shape_compiled_code(path, content):
            digest.update(content)
    if getattr(sys, "frozen", False):  # the modules may be inside the program itself
        program = os.stat(sys.executable)
        digest.update(f"{program.st_size} {program.st_mtime_ns}".encode())
    return digest.hexdigest()[:12]


@cache
def package_digest() -> str:
    """Return the hash that names this installation's cached machine code."""
    return digest_of(files("nx_multires"))
