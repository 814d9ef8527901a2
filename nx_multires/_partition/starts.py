"""Partitions that lie far apart, for chains to start from."""

import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._kernels.capped_labels import propagate_capped
from nx_multires._partition.given import largest_first

KINDS = "spectral", "label_propagation", "random", "random"


def _propagated(rng: np.random.Generator, ties: sparse.csr_array, n_blocks: int) -> Integers:
    """Return a partition by label propagation, packed into `n_blocks` blocks of similar size."""
    size = ties.shape[0]
    start = ties.indptr.astype(np.int64)
    partner = ties.indices.astype(np.int64)
    found = largest_first(
        propagate_capped(
            start, partner, rng.permutation(size), np.ones(size, np.int64), 2 * size // n_blocks
        )
    )
    filled, block_of = np.zeros(n_blocks), []
    for members in np.bincount(found):
        block_of.append(filled.argmin())
        filled[block_of[-1]] += members
    return np.array(block_of)[found]


def other_start(
    rng: np.random.Generator, ties: sparse.csr_array, n_blocks: int, chain: int
) -> Integers | None:
    """Return this chain's starting partition, or None if it keeps that of the first stage."""
    kind = KINDS[chain % len(KINDS)]
    if kind == "label_propagation":
        return _propagated(rng, ties, n_blocks)
    return rng.integers(n_blocks, size=ties.shape[0]) if kind == "random" else None
