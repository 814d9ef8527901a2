"""Assortative spectral clustering with the Bethe Hessian (Saade, Krzakala and Zdeborova)."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, eigsh, lobpcg

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.k_means import Singles, choose_centres, lloyd

DENSE_UP_TO = 400
_TRIALS_FOR_A_CENTRE = 4


def _bethe_hessian(adjacency: Any) -> Any:
    """Return (r^2 - 1) I - r A + diag(degree), where r^2 is the mean degree. Dense if A is."""
    degree = adjacency.sum(axis=1, dtype=np.float64)
    root = np.sqrt(max(degree.mean(), 1.0))  # below 1 the order of eigenvectors turns over
    diagonal = sparse.diags_array if sparse.issparse(adjacency) else np.diag
    return diagonal(degree + root * root - 1) - root * adjacency


def count_communities(ties: sparse.csr_array) -> int:
    """Estimate a small graph's number of communities: the Bethe Hessian's negative eigenvalues."""
    return int((linalg.eigvalsh(_bethe_hessian(ties.toarray())) < -1e-9).sum())


def embed(rng: np.random.Generator, adjacency: Any, n_blocks: int) -> Floats:
    """Return the Bethe Hessian's `n_blocks` lowest eigenvectors in order, with a row per node."""
    matrix, size = _bethe_hessian(adjacency), adjacency.shape[0]
    if size <= max(DENSE_UP_TO, 5 * n_blocks):
        dense = matrix.toarray() if sparse.issparse(matrix) else matrix
        single = dense.astype(np.float32)  # twice as fast, and exact enough to cluster
        return linalg.eigh(single, subset_by_index=(0, n_blocks - 1))[1].astype(np.float64)
    # Lanczos sees a repeated eigenvalue once, as identical components give. Noise parts them.
    matrix = sparse.csr_array(matrix + sparse.diags_array(1 + 1e-2 * rng.random(size)))
    try:
        start = rng.standard_normal(size)
        values, vectors = eigsh(matrix, n_blocks, which="SA", v0=start, tol=1e-6, maxiter=300)
    except ArpackNoConvergence:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # with no gap to find, rough vectors cluster as well
            values, vectors = lobpcg(
                matrix, rng.standard_normal((size, n_blocks)), largest=False, maxiter=60
            )
    return vectors[:, np.argsort(values)]


def _initial_centres(rng: np.random.Generator, points: Singles, count: int) -> Singles:
    """Return `count` columns of `points`, which have length 1, that lie far apart."""
    chosen, farthest = np.zeros(count, np.int64), np.full((2, points.shape[1]), 4, np.float32)
    choose_centres(points, rng.random((count, _TRIALS_FOR_A_CENTRE)), chosen, farthest)
    return points.take(chosen, axis=1)


def _unit_points(vectors: Floats) -> Singles:
    """Return the (axis, node) points that the rows give when they are scaled to length 1."""
    lengths = np.maximum(np.linalg.norm(vectors, axis=1), 1e-12)
    return np.ascontiguousarray(vectors.T / lengths, np.float32)


def _k_means(points: Singles, starts: Iterable[Singles]) -> Integers:
    """Run k-means from each set of initial centres, and return the labels of the best run."""
    runs, scratch = [], np.zeros((2, points.shape[1]), np.float32)
    for centres in starts:
        labels, sizes = np.zeros(points.shape[1], np.int64), np.zeros(centres.shape[1], np.int64)
        runs.append((lloyd(points, centres, labels, sizes, scratch), labels))
    best = min(runs, key=lambda run: run[0])[1]
    return (np.cumsum(np.bincount(best) > 0) - 1)[best]  # without the clusters that emptied


def cluster(rng: np.random.Generator, vectors: Floats, restarts: int = 5) -> Integers:
    """Return labels from k-means on the row-normalised vectors, with one cluster per column."""
    size, count = vectors.shape
    if count == 1:
        return np.zeros(size, np.int64)
    points = _unit_points(vectors)
    return _k_means(points, (_initial_centres(rng, points, count) for _ in range(restarts)))


def refine(vectors: Floats, labels: Integers) -> Integers:
    """Return labels from k-means on the row-normalised vectors, started from `labels`."""
    points, members = _unit_points(vectors), labels[:, None] == np.unique(labels)
    centres = points @ members / members.sum(axis=0)
    return _k_means(points, [centres.astype(np.float32)])
