"""Assortative spectral clustering with the Bethe Hessian (Saade, Krzakala and Zdeborova)."""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.cluster.vq import kmeans, vq
from scipy.sparse.linalg import ArpackNoConvergence, eigsh, lobpcg

from nx_multires._network import Integers

Floats = NDArray[np.float64]

_DENSE_UP_TO = 400


def bethe_hessian(adjacency: sparse.csr_array) -> sparse.csr_array:
    """(r^2 - 1) I - r A + diag(degree), where r^2 is the mean degree."""
    weights = adjacency.astype(np.float64)
    degree = weights.sum(axis=1)
    root = np.sqrt(max(degree.mean(), 1.0))  # below 1 the order of eigenvectors turns over
    return sparse.csr_array(sparse.diags_array(degree + root * root - 1) - root * weights)


def lowest_eigenpairs(
    rng: np.random.Generator, matrix: sparse.csr_array, count: int
) -> tuple[Floats, Floats]:
    """The `count` smallest eigenvalues, rising, and their eigenvectors."""
    size = matrix.shape[0]
    if size <= max(_DENSE_UP_TO, 5 * count):
        return linalg.eigh(matrix.toarray(), subset_by_index=(0, count - 1))
    values, vectors = _sparse_eigenpairs(rng, matrix, count)
    order = np.argsort(values)
    return values[order], vectors[:, order]


def _sparse_eigenpairs(
    rng: np.random.Generator, matrix: sparse.csr_array, count: int
) -> tuple[Floats, Floats]:
    size = matrix.shape[0]
    # Lanczos sees a repeated eigenvalue once, as identical components give. Noise parts them.
    matrix = matrix + sparse.diags_array(1 + 1e-2 * rng.random(size))
    try:
        values, vectors = eigsh(
            matrix, count, which="SA", v0=rng.standard_normal(size), tol=1e-6, maxiter=300
        )
    except ArpackNoConvergence:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # with no gap to find, rough vectors cluster as well
            guess = rng.standard_normal((size, count))
            values, vectors = lobpcg(matrix, guess, largest=False, maxiter=60)
    return values - 1, vectors


def embed(rng: np.random.Generator, adjacency: sparse.csr_array, n_blocks: int) -> Floats:
    """The Bethe Hessian's lowest eigenvectors, a row per node."""
    return lowest_eigenpairs(rng, bethe_hessian(adjacency), n_blocks)[1]


def _spread_centres(rng: np.random.Generator, rows: Floats, count: int) -> Floats:
    """Greedy k-means++. SciPy's own seeding costs K times more, and is not greedy."""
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
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def _k_means(rows: Floats, starts: Iterable[Floats]) -> Integers:
    runs = (kmeans(rows, centres, thresh=1e-4, check_finite=False) for centres in starts)
    centres, _ = min(runs, key=lambda run: run[1])
    return vq(rows, centres, check_finite=False)[0].astype(np.int64)


def cluster(rng: np.random.Generator, vectors: Floats, restarts: int = 5) -> Integers:
    """k-means on the row-normalised vectors, with as many clusters as columns."""
    size, count = vectors.shape
    if count == 1:
        return np.zeros(size, np.int64)
    rows = _unit_rows(vectors)
    return _k_means(rows, (_spread_centres(rng, rows, count) for _ in range(restarts)))


def refine(vectors: Floats, labels: Integers) -> Integers:
    """Like `cluster`, but starting from these labels."""
    rows = _unit_rows(vectors)
    centres = np.array([rows[labels == label].mean(axis=0) for label in np.unique(labels)])
    return _k_means(rows, [centres])
