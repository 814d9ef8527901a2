"""All graphs on a few nodes, as integers.

Bit b of a code is the b-th pair of (0, 1), (0, 2), (1, 2), (0, 3), ... The graph on the first
n nodes is therefore the code's low bits.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Booleans

MOST_NODES = 7  # 2^21 graphs; one more node makes 2^28

Codes = NDArray[np.uint32]


def pair_count(size: int) -> int:
    return size * (size - 1) // 2


def bit_of(first: int, second: int) -> int:
    """Return the position of a pair's bit in a code."""
    return int(pair_count(max(first, second)) + min(first, second))


def pairs_in_order(size: int) -> NDArray[np.int64]:
    """Return all pairs of `size` nodes, in the order of their bits."""
    return np.column_stack(np.tril_indices(size, -1)[::-1])


def all_codes(size: int) -> Codes:
    """Return the code of every graph on `size` nodes."""
    return np.arange(1 << pair_count(size), dtype=np.uint32)


def select_pairs(codes: Codes, pairs: Iterable[Any]) -> Codes:
    """Return new codes whose b-th bit is that of the b-th of these pairs."""
    selected = np.zeros_like(codes)
    for bit, (first, second) in enumerate(pairs):
        selected |= (codes >> bit_of(first, second) & 1) << bit
    return selected


def to_bits(codes: Codes, count: int) -> Booleans:
    """Return the lowest `count` bits of each code, as a (code, bit) boolean array."""
    return (codes[:, None] >> np.arange(count, dtype=np.uint32) & 1).astype(bool)


def to_adjacency(codes: Codes, size: int) -> Booleans:
    """Return the adjacency matrix of each code."""
    adjacency, (first, second) = np.zeros((len(codes), size, size), bool), pairs_in_order(size).T
    adjacency[:, first, second] = adjacency[:, second, first] = to_bits(codes, len(first))
    return adjacency


def to_codes(adjacency: NDArray[Any]) -> Codes:
    """Return the code of each adjacency matrix in a stack."""
    first, second = pairs_in_order(adjacency.shape[-1]).T
    return ((adjacency[..., first, second] != 0) @ (1 << np.arange(len(first)))).astype(np.uint32)


def subgraph_counts(size: int) -> NDArray[np.uint8]:
    """Return the numbers of edges, two-stars and triangles of every graph, as three rows."""
    codes = all_codes(size)
    counts = np.zeros((3, len(codes)), np.uint8)
    counts[0] = np.bitwise_count(codes)
    for trio in combinations(range(size), 3):
        present = np.bitwise_count(
            codes & sum(1 << bit_of(*pair) for pair in combinations(trio, 2))
        )
        counts[1] += present * (present - 1) // 2
        counts[2] += present == 3
    return counts
