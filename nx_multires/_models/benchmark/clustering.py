"""The average clustering of a graph that is given as a list of ties."""

from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.degrees import add_triangles

_PRODUCTS_PER_PATH = 150  # multiplications of a dense matrix that take as long as following a path


def measure_clustering(ties: Integers, mutual: Floats, n: int, unlisted: Any = (0, 0)) -> float:
    """Return the average clustering coefficient, as NetworkX defines it for a DiGraph.

    An undirected graph is the case in which every tie is mutual.

    `unlisted` counts each node's further ties, and the mutual ones among them.
    """
    ends = ties.ravel()
    partners = np.bincount(ends, minlength=n)
    both = np.bincount(ends, np.repeat(mutual, 2), n)
    closed = _triangles(ties, 1 + mutual, partners)
    arcs, both = partners + both + unlisted[0] + unlisted[1], both + unlisted[1]
    return float(np.mean(closed / np.maximum(arcs * (arcs - 1) - 2 * both, 1)))


def _triangles(ties: Integers, weight: Floats, partners: Integers) -> Floats:
    """Return each node's sum, over its triangles, of the product of their three weights."""
    n = len(partners)
    # Listing a tie at its end with fewer partners keeps the hubs' lists short.
    swap = partners[ties[:, 0]] > partners[ties[:, 1]]
    listed = sparse.csr_array((weight, np.where(swap, ties.T[::-1], ties.T)), (n, n))
    start, later = listed.indptr.astype(np.int64), listed.indices.astype(np.int64)
    if _PRODUCTS_PER_PATH * int(np.diff(start)[later].sum()) > n**3:
        dense = (listed + listed.T).astype(np.float32).toarray()  # exact, for whole weights
        return (dense @ dense.T * dense).sum(axis=1, dtype=float) / 2
    closed = np.zeros(n)
    add_triangles(start, later, listed.data, np.zeros(n), closed)
    return closed
