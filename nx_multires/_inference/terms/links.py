"""A sparse, symmetric table of rates between blocks."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.state import Indices
from nx_multires._kernels.jit import inlined, internal


class Links(NamedTuple):
    """The stored rates as a CSR matrix. Row k lists the other blocks in increasing order."""

    start: Integers
    other: Indices
    rate: Floats


class Drawn(NamedTuple):
    """The lower triangle of `Links`, as it is drawn. Row k lists blocks below k, in any order."""

    start: Integers
    other: Indices
    rate: Floats
    mean: Floats  # of the distribution that the rate was drawn from


def empty_links(n_blocks: int, most: int) -> tuple[Links, Drawn]:
    """Return both forms of an empty table, with room for `most` pairs of blocks."""
    return (
        Links(np.zeros(n_blocks + 1, np.int64), np.zeros(2 * most, np.uint32), np.zeros(2 * most)),
        Drawn(np.zeros(n_blocks + 1, np.int64), np.zeros(most, np.uint32), *np.zeros((2, most))),
    )


def links_of(keys: Integers, rates: Floats, n_blocks: int) -> Links:
    """Return the table of these rates, whose keys are higher block * `n_blocks` + lower block."""
    ends = np.divmod(keys, n_blocks)
    block, other = np.concatenate(ends), np.concatenate(ends[::-1])
    order = np.argsort(block * n_blocks + other)
    start = np.searchsorted(block[order], np.arange(n_blocks + 1))
    return Links(
        start, other[order].astype(np.uint32), rates.take(order, mode="wrap").astype(float)
    )


@inlined
def is_complete(links: Links, block: int) -> bool:
    """Return whether a block has a stored rate with every other block."""
    return links.start[block + 1] - links.start[block] == len(links.start) - 2


@inlined
def find_link(links: Links, block: int, other: int) -> int:
    """Return the entry of a pair of blocks by binary search, or -1 if it is not stored."""
    low, stop = links.start[block], links.start[block + 1]
    if is_complete(links, block):
        return low + other - (other > block)
    length = stop - low
    while length > 1:
        half = length // 2
        low, length = low + half * (links.other[low + half] <= other), length - half
    return low if low < stop and links.other[low] == other else -1


@internal
def mirror(drawn: Drawn, links: Links, cursor: Integers) -> None:
    """Fill the symmetric table `links` from the lower triangle `drawn`.

    Transposing twice sorts the rows: first their upper parts, and then the lower.
    """
    count = len(cursor)
    for block in range(count):
        cursor[block] = drawn.start[block + 1] - drawn.start[block]
    for entry in range(drawn.start[count]):
        cursor[drawn.other[entry]] += 1
    for block in range(count):
        links.start[block + 1] = links.start[block] + cursor[block]
        cursor[block] = links.start[block] + drawn.start[block + 1] - drawn.start[block]
    for block in range(count):
        for entry in range(drawn.start[block], drawn.start[block + 1]):
            place = cursor[drawn.other[entry]]
            links.other[place], links.rate[place] = block, drawn.rate[entry]
            cursor[drawn.other[entry]] += 1
    for block in range(count):
        cursor[block] = links.start[block]
    for block in range(count):
        lower = drawn.start[block + 1] - drawn.start[block]
        for entry in range(links.start[block] + lower, links.start[block + 1]):
            place = cursor[links.other[entry]]
            links.other[place], links.rate[place] = block, links.rate[entry]
            cursor[links.other[entry]] += 1
