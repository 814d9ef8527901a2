"""Conversions between lists of node pairs and sparse adjacency matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Floats, Integers


def symmetric_pattern(pairs: Integers, size: int, values: Floats | None = None) -> sparse.csr_array:
    """Return the symmetric adjacency matrix of an array of (index, index) rows.

    Without `values` the matrix is boolean, and self-loops and repeated pairs are dropped.
    """
    if values is None:
        one_way = ordered_pattern(pairs[:, 0], pairs[:, 1], size)
    else:
        one_way = sparse.csr_array((values, tuple(pairs.T.astype(np.int32))), shape=(size, size))
    return sparse.csr_array(one_way + one_way.T)


def ordered_pattern(rows: NDArray[Any], columns: NDArray[Any], size: int) -> sparse.csr_array:
    """Return the boolean adjacency matrix of the arcs from `rows` to `columns`, without loops."""
    kept = rows != columns
    where = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
    return sparse.csr_array((np.ones(len(where[0]), bool), where), shape=(size, size))


def ordered_values(pairs: Integers, size: int, values: Floats | None = None) -> sparse.csr_array:
    """Return what `symmetric_pattern` does, but with each (source, target) row one way only."""
    if values is None:
        return ordered_pattern(pairs[:, 0], pairs[:, 1], size)
    matrix = sparse.csr_array((values, tuple(pairs.T.astype(np.int32))), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def entries_of(matrix: sparse.csr_array) -> Integers:
    """Return the (row, column) of each stored entry, in the order of `matrix.data`."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.column_stack([rows, matrix.indices])


def pairs_of(pattern: sparse.csr_array) -> Integers:
    """Return each pair of a symmetric matrix once, as an (index, higher index) row."""
    rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
    upper = rows < pattern.indices
    return np.column_stack([rows[upper], pattern.indices[upper]])
