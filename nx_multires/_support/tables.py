"""Sparse tables of counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


def table(rows: Any, columns: Any, weights: Any = None, shape: Any = None) -> sparse.csr_array:
    """Return a sparse contingency table of two labels, with counts or with sums of `weights`."""
    weights = np.ones(len(rows), np.float32) if weights is None else weights
    return sparse.csr_array((weights, (rows, columns)), shape=shape)


def row_argmax(matrix: sparse.csr_array) -> NDArray[np.int64]:
    """Return the column of each row's largest entry: the first among equals, 0 if it is empty."""
    matrix.sum_duplicates()
    lengths, found = np.diff(matrix.indptr), np.zeros(matrix.shape[0], np.int64)
    filled = lengths > 0
    highest = np.maximum.reduceat(matrix.data, matrix.indptr[:-1][filled])
    best = np.flatnonzero(matrix.data == np.repeat(highest, lengths[filled]))
    found[filled] = matrix.indices[best[np.searchsorted(best, matrix.indptr[:-1][filled])]]
    return found
