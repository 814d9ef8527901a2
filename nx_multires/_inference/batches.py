"""Laying a network out for its chains: whole, or as self-contained batches of fixed blocks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._inference.packing import pack_network, pack_pairs
from nx_multires._inference.state import Pairs
from nx_multires._network import Network


class Batch(NamedTuple):
    """Some blocks, with their nodes renumbered so that each block lies together in memory."""

    blocks: Integers
    nodes: Integers
    sizes: Integers
    pairs: Pairs
    outside: Integers  # by node: the ties to other blocks that `pairs` leaves out


def _within_blocks(
    pattern: sparse.csr_array, labels: Integers, place: Integers
) -> sparse.csr_array:
    """Return the entries of `pattern` within blocks, with each node renumbered to its `place`."""
    rows, columns = pattern.nonzero()
    inner = labels[rows] == labels[columns]
    where = place[rows[inner]], place[columns[inner]]
    return sparse.csr_array((np.ones(inner.sum(), bool), where), shape=pattern.shape)


def deal_blocks(network: Network, labels: Integers, count: int) -> list[Batch]:
    """Divide the blocks, which are sorted by size, round-robin among `count` similar batches.

    A batch has only the pairs within its blocks.
    """
    sizes = np.bincount(labels)
    order = np.lexsort((labels, labels % count))
    place = np.argsort(order)
    ties, missing = (
        _within_blocks(pattern, labels, place) for pattern in (network.ties, network.missing)
    )
    outside = np.diff(network.ties.indptr)[order] - np.diff(ties.indptr)
    batches, start = [], 0
    for index in range(count):
        blocks = np.arange(index, len(sizes), count)
        part = slice(start, start + sizes[blocks].sum())
        pairs = pack_pairs(ties[part, part], missing[part, part])
        batches.append(Batch(blocks, order[part], sizes[blocks], pairs, outside[part]))
        start = int(part.stop)
    return batches


def as_one_batch(network: Network, labels: Integers) -> Batch:
    """Return the whole network, with all its pairs and attributes, as a single batch."""
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    pairs = pack_network(network.among(order))
    return Batch(np.arange(len(sizes)), order, sizes, pairs, np.zeros(1, np.int64))
