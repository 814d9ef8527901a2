"""Rules that put the nodes of a population in blocks, in order of arrival."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import Any

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._support.arguments import probabilities, whole_number

Assignments = Iterator[tuple[Integers, float]]


@dataclass(frozen=True)
class FixedBlocks:
    """Node i is always in the same block.

    Parameters
    ----------
    labels : sequence or callable
        ``labels[i]`` or ``labels(i)`` names node i's block. A sequence limits the graph's size.

    Examples
    --------
    >>> nxm.models.FixedBlocks(lambda node: node % 2).assign(5, None).tolist()
    [0, 1, 0, 1, 0]
    """

    labels: Sequence[Hashable] | Callable[[int], Hashable]

    def __post_init__(self) -> None:
        if not (callable(self.labels) or hasattr(self.labels, "__getitem__")):
            raise TypeError(
                f"labels must be a sequence or a function of the node, not {self.labels!r}."
            )

    def assign(self, n: int, rng: Any) -> Integers:
        """Return the blocks of the first `n` nodes."""
        if not callable(self.labels) and n > len(self.labels):
            raise ValueError(f"labels covers {len(self.labels)} nodes, not n={n}. Pass a function.")
        label_of = self.labels if callable(self.labels) else self.labels.__getitem__
        numbers: dict[Hashable, int] = {}
        return np.array([numbers.setdefault(label_of(i), len(numbers)) for i in range(n)], np.int64)

    def _assignments(self, n: int) -> Assignments:
        """Yield the only possible assignment of `n` nodes, with probability 1."""
        yield self.assign(n, None), 1.0


@dataclass(frozen=True)
class CategoricalBlocks:
    """Each node picks one of K blocks on its own, so blocks grow with the graph.

    Parameters
    ----------
    shares : int or sequence of float
        Each block's probability, or the number of equally likely blocks.
    """

    shares: Any

    def __post_init__(self) -> None:
        if isinstance(self.shares, Iterable):
            shares = probabilities("shares", self.shares)
        else:
            shares = np.full(whole_number("shares", self.shares), 1 / self.shares)
        if shares.ndim != 1 or not np.isclose(shares.sum(), 1):
            raise ValueError(
                f"shares must be a list that sums to 1, but it sums to {shares.sum():g}."
            )
        object.__setattr__(self, "shares", tuple((shares / shares.sum()).tolist()))

    def assign(self, n: int, rng: np.random.Generator) -> Integers:
        """Draw the blocks of the first `n` nodes."""
        return rng.choice(len(self.shares), n, p=self.shares)

    def _assignments(self, n: int) -> Assignments:
        """Yield every assignment of `n` nodes, with its probability."""
        for labels in product(range(len(self.shares)), repeat=n):
            yield np.array(labels), float(np.prod([self.shares[label] for label in labels]))


@dataclass(frozen=True)
class BoundedBlocks:
    """Blocks fill up to a size, so their number grows with the graph.

    Parameters
    ----------
    size : int
        The size of a full block.
    open_blocks : int
        How many blocks fill at a time. Each node joins one of them at random, and a new block
        replaces a full one. With more than 1, the first nodes seldom make whole blocks.

    Examples
    --------
    >>> nxm.models.BoundedBlocks(2).assign(5, np.random.default_rng(1)).tolist()
    [0, 0, 1, 1, 2]
    """

    size: int
    _: KW_ONLY
    open_blocks: int = 1

    def __post_init__(self) -> None:
        whole_number("size", self.size)
        whole_number("open_blocks", self.open_blocks)

    def assign(self, n: int, rng: np.random.Generator) -> Integers:
        """Draw the blocks of the first `n` nodes."""
        return self._fill(rng.integers(self.open_blocks, size=n))

    def _fill(self, queue: Integers) -> Integers:
        """Return block labels, given which of the open blocks each node joins."""
        order = np.argsort(queue, kind="stable")
        place = np.empty(len(queue), np.int64)
        place[order] = np.arange(len(queue)) - np.searchsorted(queue[order], queue[order])
        return np.unique(place // self.size * self.open_blocks + queue, return_inverse=True)[1]

    def _assignments(self, n: int) -> Assignments:
        """Yield the assignment for every sequence of choices by `n` nodes, with its probability."""
        for queue in product(range(self.open_blocks), repeat=n):
            yield self._fill(np.array(queue)), self.open_blocks**-n
