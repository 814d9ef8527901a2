"""Splitting blocks that would make the cost of a fit quadratic."""

import numpy as np
from scipy import sparse

from nx_multires._kernels.capped_labels import propagate_capped
from nx_multires._network import Integers
from nx_multires._partition.communities import leiden
from nx_multires._partition.given import largest_first

# Leiden finds better pieces, but would need several slow rounds for a larger block.
_LEIDEN_UP_TO = 20_000
_FORCED_PIECE = 100


def _pieces(rng: np.random.Generator, ties: sparse.csr_array, limit: int) -> Integers:
    size = ties.shape[0]
    if size <= _LEIDEN_UP_TO and (labels := leiden(rng, ties)).max() > 0:
        return labels
    start, partner = ties.indptr.astype(np.int64), ties.indices.astype(np.int64)
    return propagate_capped(start, partner, rng.permutation(size), min(limit, _FORCED_PIECE))


def split_large_blocks(
    rng: np.random.Generator, ties: sparse.csr_array, labels: Integers, limit: int
) -> Integers:
    """Split until no block has more than `limit` nodes. Labels come back largest first."""
    while True:
        labels = largest_first(labels)
        sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
        if sizes[0] <= limit:
            return labels
        unused, start = len(sizes), 0
        for size in sizes[sizes > limit]:
            members = order[start : start + size]
            labels[members] = unused + _pieces(rng, ties[members][:, members], limit)
            unused, start = unused + size, start + size
