"""Versioned .npz files without pickle, written atomically."""

import errno
import json
import math
import os
import tokenize
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nx_multires._arrays import Arrays
from nx_multires._support.memory import TooLargeError, require_memory

PathLike = str | os.PathLike[str]
_END_RECORD = 22  # bytes of a zip file
_IF_TOO_LARGE = "Open it with more memory. If it should be small, it is damaged: restore it."


def as_path(name: str, path: Any) -> Path:
    """Return the argument `name` as a Path with ~ expanded, or raise a TypeError."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a file's path, not {path!r}.")
    return Path(path).expanduser()


def _refuse_special_file(name: str, path: Path, example: str = "fit.npz") -> None:
    """Raise a ValueError if the path is a pipe, socket or device.

    Renaming onto one would destroy it, and reading one may wait for ever.
    """
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise ValueError(
            f"{name} is {path}, a pipe, socket or device and not a regular file. "
            f"Name a regular file, such as {example!r}."
        )


def writable_path(name: str, path: Any, example: str = "fit.npz") -> Path:
    """Return the file to write with links resolved, or raise if the path cannot name a file."""
    given = as_path(name, path)
    _refuse_special_file(name, given, example)  # the link to an unnamed pipe leads nowhere
    target = given.resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{name} is the folder {target}. Name a file, such as {example!r}.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{name} lies in {target.parent}, which does not exist. Create it.")
    return target


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path` and rename, so that it holds the old file or the new, never a part."""
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        # A rename would get past the file's own protection.
        if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            raise PermissionError(errno.EACCES, "The file is read-only. Choose another path")
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _refuse_special_file("The target", path)  # a long run gives it time to change
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:  # name the user's file and not the draft
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_archive(
    path: Path, kind: str, version: int, header: dict[str, Any], arrays: Arrays
) -> None:
    """Write arrays and a JSON header, tagged with their kind and version, as one .npz file."""
    header = {"format": f"nx_multires {kind}", "version": version} | header
    text = json.dumps(header, default=np.generic.item)
    entries: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8)} | arrays
    with replacing(path) as file:
        np.savez(file, **entries)


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn whatever a broken file causes into one error that says so."""
    try:
        yield
    except TooLargeError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"{path} does not fit in memory. {_IF_TOO_LARGE}") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        ArithmeticError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
        SyntaxError,
        tokenize.TokenError,
    ) as error:
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Restore it from a copy, or make it again."
        ) from error


_IN_THE_WRONG_PLACE = {
    "nx_multires fit": "a fit. Open it with load_fit, and give checkpoint= another path.",
    "nx_multires checkpoint": (
        "a checkpoint. Repeat the call that made it to get its fit, and keep that with fit.save."
    ),
}


def read_archive(path: Path, kind: str, newest: int) -> tuple[dict[str, Any], Arrays]:
    """Return an archive's header and arrays, or raise if it is foreign, too new or damaged."""
    foreign = ValueError(f"{path} is not a {kind} saved by nx_multires. Check the path.")
    _refuse_special_file("path", path)
    with path.open("rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise foreign
        file.seek(0)
        with reporting_damage(path):
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
        with archive:
            require_memory(_unpacked_bytes(archive.zip), f"Opening {path}", _IF_TOO_LARGE)
            with reporting_damage(path):
                _check_members(file, archive.zip)
            if "header" not in archive:
                raise foreign
            with reporting_damage(path):
                header = _parse(archive["header"])
            found = str(header.get("format"))
            if found != f"nx_multires {kind}":
                if found in _IN_THE_WRONG_PLACE:
                    raise ValueError(f"{path} is not a {kind} but {_IN_THE_WRONG_PLACE[found]}")
                raise foreign
            if header.get("version") not in range(1, newest + 1):
                raise ValueError(
                    f"{path} has format version {header.get('version')}, from a newer nx_multires. "
                    f"This one reads up to version {newest}: upgrade it."
                )
            with reporting_damage(path):
                return header, {name: archive[name] for name in archive if name != "header"}


def _unpacked_bytes(archive: Any) -> int:
    return sum(member.file_size for member in archive.infolist())


def _check_members(file: BinaryIO, archive: Any) -> None:
    """Raise BadZipFile if an entry fails its checksum, is unlisted, or is cut short.

    NumPy stops reading where an array's header says, and zipfile checks a member only at its end.
    """
    if name := archive.testzip():
        raise zipfile.BadZipFile(f"its entry {name!r} fails its checksum")
    file.seek(-_END_RECORD, os.SEEK_END)
    end = file.read()
    listed = int.from_bytes(end[10:12], "little")
    if end.startswith(b"PK\x05\x06") and listed != min(len(archive.infolist()), 0xFFFF):
        raise zipfile.BadZipFile("some of its entries are not listed")
    for member in archive.infolist():
        if _declared_bytes(archive, member) > member.file_size:
            raise zipfile.BadZipFile(f"its entry {member.filename!r} is shorter than it says")


def _declared_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """Return the size that an array's header claims, which NumPy allocates before it reads."""
    npy = np.lib.format
    with archive.open(member) as entry:
        if entry.read(npy.MAGIC_LEN) != npy.magic(1, 0):
            return 0  # no array, or of a version that only huge record types need
        shape, _, dtype = npy.read_array_header_1_0(entry)
    return math.prod(shape) * dtype.itemsize


def _parse(entry: Any) -> dict[str, Any]:
    """Return the JSON header as a dict, which is empty if the entry holds no JSON object."""
    try:
        header = json.loads(bytes(entry))
    except ValueError:
        return {}
    return header if isinstance(header, dict) else {}


def folder(arrays: Arrays, prefix: str) -> Arrays:
    """Return the arrays whose names start with `prefix`, with the prefix removed."""
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}
