"""Cutting blocks that would make the cost of a fit quadratic."""

import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._kernels.capped_labels import propagate_capped
from nx_multires._partition.communities import leiden
from nx_multires._partition.given import largest_first

# Leiden finds better pieces, but would need several slow rounds for a larger block.
_LEIDEN_UP_TO = 20_000
_FORCED_PIECE = 100


def _pieces(rng: np.random.Generator, ties: sparse.csr_array, limit: int) -> Integers:
    """Cut one block into pieces, by Leiden or else by size-capped label propagation.

    In the latter, a leaf stays with its only neighbour.
    """
    size, degree = ties.shape[0], np.diff(ties.indptr)
    if size <= _LEIDEN_UP_TO and (labels := leiden(rng, ties)).max() > 0:
        return labels
    anchor, leaves = np.arange(size), np.flatnonzero(degree == 1)
    leaves = leaves[degree[ties.indices[ties.indptr[leaves]]] > 1]
    anchor[leaves] = ties.indices[ties.indptr[leaves]]
    kept, place, weight = np.unique(anchor, return_inverse=True, return_counts=True)
    ties = ties[kept][:, kept] if len(leaves) else ties
    start, partner = ties.indptr.astype(np.int64), ties.indices.astype(np.int64)
    order = rng.permutation(len(kept))
    return propagate_capped(start, partner, order, weight, min(limit, _FORCED_PIECE))[place]


def _adopt_stranded(ties: sparse.csr_array, uncut: Integers, labels: Integers, room: float) -> None:
    """Put a node that the cut left alone in the smallest piece that it is tied to."""
    sizes = np.bincount(labels)
    for node in np.flatnonzero((sizes[labels] == 1) & (np.bincount(uncut)[uncut] > 1)):
        partners = ties.indices[ties.indptr[node] : ties.indptr[node + 1]]
        near = labels[partners[uncut[partners] == uncut[node]]]
        if len(near) and sizes[labels[node]] == 1 and sizes[near].min() < room:
            labels[node] = near[sizes[near].argmin()]
            sizes[labels[node]] += 1


def split_large_blocks(
    rng: np.random.Generator, ties: sparse.csr_array, uncut: Integers, limit: int, *, strict: bool
) -> Integers:
    """Cut blocks of more than `limit` nodes. Labels come back largest first.

    A hub with too many leaves stays whole, unless the limit is `strict`. It is then cut by degree.
    """
    labels, unused = uncut.copy(), uncut.max() + 1
    waiting = [
        np.flatnonzero(uncut == block) for block in np.flatnonzero(np.bincount(uncut) > limit)
    ]
    while waiting:
        members = waiting.pop()
        inner = ties[members][:, members]
        pieces = largest_first(_pieces(rng, inner, limit))
        if pieces.any():
            order, sizes = np.argsort(pieces, kind="stable"), np.bincount(pieces)
            waiting += np.split(members[order], np.cumsum(sizes[sizes > limit]))[:-1]
        elif strict:
            rank = np.argsort(np.argsort(-np.diff(inner.indptr), kind="stable"))
            pieces = rank * -(-len(members) // limit) // len(members)
        labels[members], unused = unused + pieces, unused + pieces.max() + 1
    _adopt_stranded(ties, uncut, labels, limit if strict else np.inf)
    return largest_first(labels)
