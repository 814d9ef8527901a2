"""One space for all nodes, in which those with alike predicted ties lie close.

The matrix of tie probabilities is too large to hold, so the mean of many posterior predictive
graphs stands for it. Its leading eigenvectors, after scaling by regularised degrees, give each node
a direction. The embedding is the principal components of those directions.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from nx_multires._arrays import Floats
from nx_multires._network import Network, symmetric_pattern
from nx_multires._posterior.predicting.prediction import predictive_edges
from nx_multires._posterior.record import Posterior

_SIMULATED_TIES, _LEAST_GRAPHS, _MOST_GRAPHS = 3e6, 8, 400
# An eigenvector tends to mark one community, so a few dimensions are best made from many of them.
_LEAST_EIGENVECTORS = 48
_DENSE_UP_TO = 500  # nodes


def _mean_graph(
    rng: np.random.Generator, network: Network, posterior: Posterior
) -> sparse.csr_array:
    """Return the fraction of predictive graphs in which each pair is tied, in either direction."""
    count = int(np.clip(_SIMULATED_TIES / (network.n_ties + 1), _LEAST_GRAPHS, _MOST_GRAPHS))
    total = sparse.csr_array(network.ties.shape, dtype=np.float32)
    for _ in range(count):
        total += symmetric_pattern(predictive_edges(rng, network, posterior)[1].edges, len(network))
    return total / count


def _directions(rng: np.random.Generator, chances: sparse.csr_array, count: int) -> Floats:
    """Return a unit vector for each node, from `count` eigenvectors weighted by their values."""
    degree = chances.sum(axis=1, dtype=float)
    # The mean degree keeps loosely attached nodes from taking an eigenvector each.
    scale = sparse.diags_array(1 / np.sqrt(degree + degree.mean()))
    scaled = scale @ chances @ scale
    if len(degree) <= max(_DENSE_UP_TO, 2 * count):
        values, vectors = np.linalg.eigh(scaled.toarray())
    else:
        values, vectors = eigsh(scaled, count, which="LA", tol=1e-4, v0=rng.random(len(degree)))
    points = vectors[:, -count:] * values[-count:].clip(0)
    return points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-12)


def embed(network: Network, posterior: Posterior, dim: int) -> Floats:
    """Return (node, dim) coordinates. Isolates, and dimensions beyond the rank, stay at 0."""
    rng = np.random.default_rng(0)  # a fit has one embedding
    coordinates, tied = np.zeros((len(network), dim)), np.flatnonzero(np.diff(network.ties.indptr))
    chances = _mean_graph(rng, network, posterior)[tied][:, tied]
    if chances.nnz:
        points = _directions(rng, chances, max(_LEAST_EIGENVECTORS, dim))
        points -= points.mean(axis=0)
        components = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1][:, :dim]
        # An eigenvector's sign is arbitrary, and could differ between machines.
        signs = np.where((components**3).sum(axis=0) < 0, -1, 1)
        coordinates[tied, : components.shape[1]] = components * signs
    return coordinates
