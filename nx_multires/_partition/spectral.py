"""Assortative spectral clustering with the Bethe Hessian (Saade, Krzakala and Zdeborova)."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.cluster.vq import kmeans, vq
from scipy.sparse.linalg import ArpackNoConvergence, eigsh, lobpcg

from nx_multires._arrays import Floats, Integers

DENSE_UP_TO = 400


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


def _initial_centres(rng: np.random.Generator, rows: Floats, count: int) -> Floats:
    """Choose initial centres by greedy k-means++. SciPy's seeding costs K times more."""
    lengths = np.einsum("ij,ij->i", rows, rows)
    chosen, nearest = [], np.full(len(rows), 4.0)
    for _ in range(count):
        weights = np.cumsum(nearest + 1e-12)
        tried = np.searchsorted(weights, rng.random(4) * weights[-1])
        squares = lengths[tried, None] + lengths - 2 * rows[tried] @ rows.T
        options = np.clip(squares, 0, nearest)
        best = options.sum(axis=1).argmin()
        chosen.append(tried[best])
        nearest = options[best]
    return rows[chosen]


def _unit_rows(vectors: Floats) -> Floats:
    """Scale each row to length 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def _k_means(rows: Floats, starts: Iterable[Floats]) -> Integers:
    """Run k-means from each set of initial centres, and return the labels of the best run."""
    runs = (kmeans(rows, centres, thresh=1e-4, check_finite=False) for centres in starts)
    centres, _ = min(runs, key=lambda run: run[1])
    return vq(rows, centres, check_finite=False)[0].astype(np.int64)


def cluster(rng: np.random.Generator, vectors: Floats, restarts: int = 5) -> Integers:
    """Return labels from k-means on the row-normalised vectors, with one cluster per column."""
    size, count = vectors.shape
    if count == 1:
        return np.zeros(size, np.int64)
    rows = _unit_rows(vectors)
    return _k_means(rows, (_initial_centres(rng, rows, count) for _ in range(restarts)))


def refine(vectors: Floats, labels: Integers) -> Integers:
    """Return labels from k-means on the row-normalised vectors, started from `labels`."""
    rows = _unit_rows(vectors)
    centres = np.array([rows[labels == label].mean(axis=0) for label in np.unique(labels)])
    return _k_means(rows, [centres])
