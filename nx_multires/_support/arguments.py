"""Checks of arguments. Each error names the argument and says what it takes."""

import numbers
import random
from collections.abc import Collection
from typing import Any

import numpy as np
from networkx.utils import PythonRandomInterface
from numpy.typing import NDArray

Seed = int | random.Random | np.random.RandomState | np.random.Generator | None


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int, or raise unless it is an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r:.80}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def real_array(name: str, value: Any) -> NDArray[np.float64]:
    """Return a float64 copy of `value`, or raise a TypeError. NaN is allowed."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and value is not None):
            return array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"{name} must be a number or a rectangular array of numbers, not {value!r:.80}."
    )


def finite_array(name: str, value: Any) -> NDArray[np.float64]:
    """Return a float64 copy of `value`, or raise unless all of it is finite."""
    array = real_array(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity.")
    return array


def finite_number(name: str, value: Any, *, above: float = -np.inf, below: float = np.inf) -> float:
    """Return `value` as a float, or raise unless it is finite and strictly within the bounds."""
    array = finite_array(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, not an array of shape {array.shape}.")
    if not array > above:
        raise ValueError(f"{name} must be above {above:g}, not {value}.")
    if not array < below:
        raise ValueError(f"{name} must be below {below:g}, not {value}.")
    return float(array)


def probabilities(name: str, value: Any) -> NDArray[np.float64]:
    """Return a float64 copy of `value`, or raise unless all of it lies from 0 to 1."""
    array = finite_array(name, value)
    outside = array[(array < 0) | (array > 1)]
    if outside.size:
        raise ValueError(
            f"{name} must hold probabilities from 0 to 1, but it holds {outside[0]:g}."
        )
    return array


def normal_law(
    mean_name: str, mean: Any, matrix_name: str, matrix: Any
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Check and return a mean and a symmetric 2 x 2 matrix. A scalar scales the identity."""
    centre, spread = finite_array(mean_name, mean), finite_array(matrix_name, matrix)
    if centre.shape != (2,):
        raise ValueError(f"{mean_name} must be two numbers, for beta and log sigma, not {mean!r}.")
    if spread.ndim == 0:
        spread = spread * np.eye(2)
    if spread.shape != (2, 2) or not np.allclose(spread, spread.T):
        raise ValueError(f"{matrix_name} must be a number or a symmetric 2 x 2 matrix.")
    return centre, spread


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, or raise a ValueError unless it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, or raise a TypeError unless it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def job_count(value: Any) -> int | None:
    """Return `n_jobs`, or raise a ValueError unless it is None or a non-zero integer."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value == 0:
        raise ValueError(
            f"n_jobs must be None or a non-zero integer (-1: all cores), not {value!r}."
        )
    return int(value)


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    """Return the root of a call's random streams. None takes fresh entropy, not global state."""
    if seed is None:
        return np.random.SeedSequence()
    if isinstance(seed, numbers.Integral):
        return np.random.SeedSequence(int(seed) if int(seed) >= 0 else [-int(seed), 0, 0, 0, 1])
    if isinstance(seed, random.Random) or seed is random:
        return np.random.SeedSequence(seed.getrandbits(128))
    if isinstance(seed, PythonRandomInterface):  # how NetworkX hands on a RandomState
        return np.random.SeedSequence(sum(int(seed.random() * 2**32) << 32 * i for i in range(4)))
    if isinstance(seed, np.random.RandomState | np.random.Generator) or seed is np.random:
        return np.random.SeedSequence(int.from_bytes(seed.bytes(16), "little"))
    raise TypeError(
        "seed must be None, an integer, a random.Random, or a NumPy RandomState or Generator, "
        f"not {seed!r}."
    )


def random_stream(seed: Any) -> np.random.Generator:
    """Return a NumPy generator for any kind of seed that `seed_sequence` accepts."""
    return np.random.default_rng(seed_sequence(seed))


def is_blank(label: object) -> bool:
    """Return whether a value is None, NaN, NaT or pandas' NA."""
    if isinstance(label, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(label))
    return label is None or type(label).__name__ in {"NAType", "NaTType"}


def is_absent(value: object) -> bool:
    """Return whether a value is None, NaN, NaT, pandas' NA, or text of only white space."""
    return is_blank(value) or (isinstance(value, str) and not value.strip())
