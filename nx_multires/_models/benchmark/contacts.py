"""Which blocks are tied to which, carried over from a real network to blocks of any sizes."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.layout import rounded
from nx_multires._models.lssbm import block_bounds

# A copy of a block has most of its ties with one copy of each neighbour. The others keep the copies
# of a network with few blocks from falling apart.
_SHARES_OF_COPIES = 0.8, 0.1, 0.1
_SCALING_STEPS = 30


class Contacts(NamedTuple):
    """The relative numbers of ties between blocks. A pair of blocks may be listed repeatedly."""

    sizes: Integers  # by block
    pairs: Integers
    ties: Floats  # by pair


def contacts_of(ties: Integers, labels: Integers) -> Contacts:
    """Count a network's ties by pair of blocks. The blocks must be numbered from the largest."""
    sizes, ends = np.bincount(labels), np.sort(labels[ties])
    keys, counts = np.unique(ends[ends[:, 0] != ends[:, 1]] @ [len(sizes), 1], return_counts=True)
    return Contacts(sizes, np.column_stack(np.divmod(keys, len(sizes))), counts.astype(float))


def carry_over(rng: np.random.Generator, real: Contacts, sizes: Integers) -> Contacts:
    """Map a real network's contacts onto new blocks with these sizes.

    Both networks' nodes are lined up from the largest block to the smallest. The copies of a real
    block are the new blocks that lie along the same stretch of the line.
    """
    scale = sizes.sum() / real.sizes.sum()
    count = int(np.ceil(max(scale, len(sizes) / len(real.sizes))))
    along = np.outer(real.sizes, (np.arange(count) + 0.5) / count)
    places = scale * (block_bounds(real.sizes)[:-1, None] + along)
    by_size = np.argsort(-sizes, kind="stable")
    copies = by_size[np.searchsorted(np.cumsum(sizes[by_size]), places, "right")]
    shares = _SHARES_OF_COPIES if count > 1 else (1.0,)
    first, second = copies[np.tile(real.pairs, (len(shares), 1)).T]
    pairs = np.column_stack([first.ravel(), rng.permuted(second, axis=1).ravel()])
    ties = np.repeat(np.outer(shares, real.ties), count)
    apart = pairs[:, 0] != pairs[:, 1]
    return Contacts(sizes, pairs[apart], ties[apart])


def pair_by_contacts(rng: np.random.Generator, contacts: Contacts, free: Integers) -> Integers:
    """Pair the nodes' free stubs along the contacts, as far as both blocks have some left."""
    labels = np.repeat(np.arange(len(contacts.sizes)), contacts.sizes)
    room = np.bincount(labels, free, len(contacts.sizes)).astype(np.int64)
    counts = rounded(rng, _scaled_to_room(contacts, room))
    blocks = rng.permutation(np.repeat(contacts.pairs, counts, axis=0)).ravel()
    turn, order = np.empty_like(blocks), np.argsort(blocks, kind="stable")
    turn[order] = np.arange(len(blocks)) - np.searchsorted(blocks[order], blocks[order])
    served = (turn < room[blocks]).reshape(-1, 2).all(axis=1)
    ends = rng.permutation(np.repeat(np.arange(len(free)), free))
    ends = ends[np.argsort(labels[ends], kind="stable")]
    return ends[(block_bounds(room)[blocks] + turn).reshape(-1, 2)[served]]


def _scaled_to_room(contacts: Contacts, room: Integers) -> Floats:
    """Return the ties by pair, after iterative proportional fitting to each block's free ends."""
    ties = contacts.ties
    for _ in range(_SCALING_STEPS):
        sums = np.bincount(contacts.pairs.ravel(), np.repeat(ties, 2), len(room))
        first, second = np.sqrt(room / np.maximum(sums, 1e-12))[contacts.pairs.T]
        ties = ties * first * second
    return ties
