"""The file from which an unfinished run resumes."""

import hashlib
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nx_multires._support.archive import read_archive, reporting_damage, write_archive
from nx_multires._support.caller import outside_level
from nx_multires._support.packing import pack, unpack

# Raise this when a chain's state or its use of the random stream changes.
_VERSION = 5
_SECONDS_BETWEEN_WRITES = 5.0
_WORK_PER_WRITE = 20  # the run goes on for at least this many times as long as a write took
_LONGEST_QUOTED_VALUES = 50  # characters, in an error message


def digest(*arrays: Any) -> str:
    """Return a SHA-256 hash of some integer arrays."""
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(np.ascontiguousarray(array, np.int64).tobytes() + b"|")
    return hashed.hexdigest()


def _plain(value: Any) -> Any:
    """Return a value as it would come back from JSON, so that it compares equal to a saved one."""
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


class Checkpoint:
    """A checkpoint file, with the settings that identify its run and the progress so far."""

    def __init__(self, path: Path) -> None:
        """Read the file at `path`, unless it is missing or empty."""
        self.path = path
        self.saved = path.exists() and path.stat().st_size > 0
        self.interval = _SECONDS_BETWEEN_WRITES
        header, arrays = read_archive(path, "checkpoint", _VERSION) if self.saved else ({}, {})
        if self.saved and header["version"] != _VERSION:
            raise ValueError(
                f"The checkpoint {path} is from an earlier nx_multires, whose chains this one "
                "cannot continue. Finish it with that release, or choose another path."
            )
        self.progress: dict[str, Any] = {}
        if self.saved:
            with reporting_damage(path):
                self.progress = unpack(header["progress"], arrays)
        self._stored: dict[str, Any] = header.get("run", {})
        self._run: dict[str, Any] = {}
        self._kept: dict[str, Any] = {}
        self._has_warned = False

    def seed(self, seed: np.random.SeedSequence, *, given: bool) -> np.random.SeedSequence:
        """Return the run's seed, which is the checkpoint's if the user gave none."""
        if self.saved and not given:
            seed = np.random.SeedSequence(self._stored["seed"])
        self.require(seed=seed.entropy)
        return seed

    def require(self, **facts: Any) -> None:
        """Record facts about the run, and refuse a checkpoint that was made with others."""
        self._run |= _plain(facts)
        if not self.saved:
            return
        for name in facts:
            if (old := self._stored.get(name)) != (new := self._run[name]):
                is_short = len(repr([old, new])) < _LONGEST_QUOTED_VALUES
                values = f" ({old!r} there, {new!r} here)" if is_short else ""
                raise ValueError(
                    f"The checkpoint {self.path} is from a run with different {name}{values}. "
                    "Repeat the arguments that made it, or choose another path to start anew. "
                    "Only draws may change, and only with MCMC, which extends the run."
                )

    def start_anew_if_changed(self, **facts: Any) -> None:
        """Record facts whose change asks for a new run, since the saved one cannot be extended."""
        self._run |= _plain(facts)
        if self.saved and any(self._stored.get(name) != self._run[name] for name in facts):
            self.saved, self.progress = False, {}

    def recall(self, name: str, basis: Any, work_out: Callable[[], Any]) -> Any:
        """Return the saved value of `name` if its `basis` is unchanged, and else `work_out()`."""
        old_basis, value = self.progress.get(name, (None, None))
        basis = _plain(basis)
        if basis != old_basis:
            value = work_out()
        self._kept[name] = basis, value
        return value

    def write(self, progress: dict[str, Any]) -> None:
        """Save `progress`, which may hold arrays at any depth. If that fails, warn once."""
        began = time.perf_counter()
        outline, arrays = pack(self._kept | progress)
        header = {"run": self._run, "progress": outline}
        try:
            write_archive(self.path, "checkpoint", _VERSION, header, arrays)
        except OSError as error:
            if not self._has_warned:
                warnings.warn(
                    f"The checkpoint could not be written ({error}). The run goes on and tries "
                    "again, but would lose its latest work if it stopped. Make room or allow "
                    "writing there, and keep the result with fit.save.",
                    stacklevel=outside_level(),
                )
            self._has_warned = True
        seconds = time.perf_counter() - began
        self.interval = max(_SECONDS_BETWEEN_WRITES, _WORK_PER_WRITE * seconds)
