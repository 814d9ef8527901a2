"""Nested lists and dicts of arrays, as a JSON outline and a few flat arrays.

Thousands of small entries would make an archive slow. An array that comes twice, or that is a part
of one that is stored anyway, is stored once.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays

_ARRAY = "@"  # the key of an array's entry, first element and shape
_OWN_ENTRY = 1 << 16  # elements from which an array is not copied together with others


def _address(array: NDArray[Any]) -> int:
    return array.__array_interface__["data"][0]


class _Packer:
    """The collector of a nested value's arrays, which assigns each a place in a flat one."""

    def __init__(self, stored: Arrays) -> None:
        self._spans = [
            (name, _address(array), array)
            for name, array in stored.items()
            if array.flags.c_contiguous
        ]
        self._seen: dict[int, tuple[str, int]] = {}
        self._lengths: dict[str, int] = {}
        self.parts: dict[str, list[NDArray[Any]]] = {}

    def _place(self, array: NDArray[Any]) -> tuple[str, int]:
        """Return the entry and offset of an array, adding it unless a stored array contains it."""
        address = _address(array)
        for name, start, whole in self._spans if array.flags.c_contiguous else ():
            if start <= address < start + whole.nbytes and whole.dtype == array.dtype:
                return name, (address - start) // array.itemsize
        name = f"packed/{len(self.parts) if array.size >= _OWN_ENTRY else array.dtype.name}"
        first = self._lengths.get(name, 0)
        self.parts.setdefault(name, []).append(array)
        self._lengths[name] = first + array.size
        return name, first

    def outline(self, value: Any) -> Any:
        """Return `value` with each array replaced by its entry, offset and shape."""
        if isinstance(value, np.ndarray):
            if id(value) not in self._seen:
                self._seen[id(value)] = self._place(value)
            return {_ARRAY: [*self._seen[id(value)], *value.shape]}
        if isinstance(value, dict):
            return {name: self.outline(part) for name, part in value.items()}
        return list(map(self.outline, value)) if isinstance(value, list | tuple) else value


def pack(value: Any, stored: Arrays | None = None) -> tuple[Any, Arrays]:
    """Return a JSON outline of `value`, and the flat arrays that it needs besides `stored`."""
    packer = _Packer(stored or {})
    outline = packer.outline(value)
    return outline, {
        name: parts[0].ravel() if len(parts) == 1 else np.concatenate(parts, axis=None)
        for name, parts in packer.parts.items()
    }


def unpack(outline: Any, arrays: Arrays) -> Any:
    """Undo `pack`. Tuples come back as lists."""
    found: dict[Any, NDArray[Any]] = {}

    def read(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(read, value))
        if not isinstance(value, dict):
            return value
        if _ARRAY not in value:
            return {name: read(part) for name, part in value.items()}
        name, first, *shape = key = tuple(value[_ARRAY])
        if key not in found:
            found[key] = arrays[name].ravel()[first : first + math.prod(shape)].reshape(shape)
        return found[key]

    return read(outline)
