"""The targets that make a benchmark resemble a real network."""

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.clustering import measure_clustering
from nx_multires._models.benchmark.contacts import contacts_of
from nx_multires._models.benchmark.layout import rounded
from nx_multires._models.benchmark.targets import TOLERANCES, Targets
from nx_multires._network import Network, edges_of, pairs_of
from nx_multires._network.covariates import look_up


def targets_like(rng: np.random.Generator, network: Network, labels: Integers, n: int) -> Targets:
    """Return the targets for a graph of `n` nodes that resembles this network.

    Each new node takes the degree and the mixing of real ones, at evenly spaced ranks.
    """
    labels = _numbered_by_size(labels)
    edges, ties, count = edges_of(network), pairs_of(network.ties), len(network)
    across = np.not_equal(*labels[edges].T)
    degree, outside = (
        np.bincount(some.ravel(), minlength=count) for some in (edges, edges[across])
    )
    mutual, reciprocity = np.ones(len(ties)), None
    if network.arcs is not None:
        mutual *= look_up(network.arcs, ties) & look_up(network.arcs, ties[:, ::-1])
        reciprocity = 2 * mutual.sum() / len(edges)
    ranked = np.lexsort((rng.random(count), degree))
    templates = ranked[((np.arange(n) + 0.5) * count / n).astype(int)]
    degrees = _mean_by_rank(rng, degree[ranked], n)
    # Nodes of the largest real block go to the largest new ones, one of each rank to each copy.
    copy = np.arange(n) % max(round(n / count), 1)
    order, rank = rng.permutation(n), np.empty(n, np.int64)
    rank[order] = np.lexsort((rng.random(n), copy, labels[templates]))
    return Targets(
        degrees[rank],
        (outside / degree.clip(1))[templates[rank]],
        -np.sort(-_copied_sizes(rng, np.bincount(labels), n)),
        mixing=float(across.mean()),
        clustering=measure_clustering(ties, mutual, count),
        reciprocity=reciprocity,
        order=order,
        contacts=contacts_of(ties, labels),
        borrowed=frozenset(TOLERANCES),
    )


def _numbered_by_size(labels: Integers) -> Integers:
    """Renumber the blocks from 0, the largest first."""
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[labels]


def _mean_by_rank(rng: np.random.Generator, rising: Integers, n: int) -> Floats:
    """Return the mean degrees of n equal runs of nodes. Picking one of each would lose the hubs."""
    count = len(rising)
    sums = np.interp(
        np.arange(n + 1) * count / n, np.arange(count + 1), np.append(0, rising.cumsum())
    )
    return rounded(rng, (np.diff(sums) * n / count).round(6)).astype(float)


def _copied_sizes(rng: np.random.Generator, sizes: Integers, n: int) -> Integers:
    """Return block sizes that sum to `n` and resemble `sizes`.

    They are whole copies of the list, then as many more blocks as fit, and then the nodes left
    over.
    """
    copies, rest = divmod(n, int(sizes.sum()))
    found = np.tile(sizes, copies).tolist()
    for size in rng.permutation(sizes).tolist():
        if size <= rest:
            found.append(size)
            rest -= size
    if len(found) < 2:  # too few nodes for blocks of the real size, so they keep their shares
        shrunk = np.diff(np.round(np.cumsum(sizes) * n / sizes.sum()), prepend=0).astype(np.int64)
        return shrunk[shrunk > 0]
    if rest >= sizes.min():
        return np.array([*found, rest])
    return np.array(found) + np.bincount(rng.integers(len(found), size=rest), minlength=len(found))
