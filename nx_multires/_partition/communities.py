"""Community detection with igraph on a private random stream, or our own Leiden if large."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import igraph
import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._network import entries_of, pairs_of, symmetric_pattern
from nx_multires._partition.threaded_leiden import threaded_leiden

_IGRAPH_LOCK = threading.Lock()
# The classic rule sweeps until all nodes rest at once, which takes ever more sweeps as graphs grow.
_CLASSIC_UP_TO = 50_000
_IGRAPH_LEIDEN_UP_TO = 30_000  # nodes; so far it is quicker than compiling our own


@contextmanager
def seeded_igraph(rng: np.random.Generator) -> Iterator[None]:
    """Make igraph use a generator seeded from `rng` within this context.

    Its generator is process-wide and cannot be read, so it is put back to igraph's default,
    the `random` module, whose state is never used here.
    """
    with _IGRAPH_LOCK:
        igraph.set_random_number_generator(random.Random(int(rng.integers(1 << 62))))
        try:
            yield
        finally:
            igraph.set_random_number_generator(random)


def to_igraph(size: int, pairs: Integers) -> igraph.Graph:
    """Return an undirected igraph graph with these (node, node) rows as edges."""
    graph = igraph.Graph(n=size)
    first, second = np.ascontiguousarray(pairs.T)
    graph.add_edges(zip(first.data, second.data, strict=True))  # faster than from the array
    return graph


def propagate(
    rng: np.random.Generator,
    size: int,
    pairs: Integers,
    variant: str,
    weights: list[float] | None = None,
) -> Integers:
    """Return the labels from one variant of igraph's label propagation."""
    # On graphs numbered block by block, igraph's fast variant merges neighbouring blocks far more
    # often than it does after a shuffle.
    shuffle = rng.permutation(size) if variant == "fast" else np.arange(size)
    graph = to_igraph(size, shuffle[pairs])
    with seeded_igraph(rng):  # only the base class takes the variant
        labels = igraph.GraphBase.community_label_propagation(graph, weights, variant=variant)
    return np.array(labels, np.int64)[shuffle]


def _weights_of(ties: sparse.csr_array) -> list[float] | None:
    """Return the ties' weights in the order of `pairs_of`, or None for a boolean matrix."""
    return None if ties.dtype == bool else ties.data[np.less(*entries_of(ties).T)].tolist()


def label_propagation(rng: np.random.Generator, ties: sparse.csr_array) -> Integers:
    """Return communities by label propagation, using the fast variant on large graphs."""
    size = ties.shape[0]
    variant = "dominance" if size <= _CLASSIC_UP_TO else "fast"
    return propagate(rng, size, pairs_of(ties), variant, _weights_of(ties))


def leiden(rng: np.random.Generator, ties: sparse.csr_array) -> Integers:
    """Return communities of high modularity, by the Leiden algorithm at resolution 1."""
    return Clusterer(ties).leiden(rng)


class Clusterer:
    """A graph that is prepared once for several runs of the Leiden algorithm.

    If it is part of a larger graph, `total` is the sum of that one's degrees and `degree` the
    part's own there. A resolution then means the same in both.
    """

    def __init__(
        self, ties: sparse.csr_array, degree: Any = None, total: float | None = None
    ) -> None:
        self._ties, inner_degree = ties, ties.sum(axis=1)
        self._degree = inner_degree if degree is None else degree
        self._total = total or inner_degree.sum()
        small = ties.shape[0] <= _IGRAPH_LEIDEN_UP_TO
        self._graph = to_igraph(ties.shape[0], pairs_of(ties)) if small else None
        self._weights = _weights_of(ties) if small else None

    def leiden(
        self, rng: np.random.Generator, resolution: float = 1.0, rounds: int = 2
    ) -> Integers:
        """Return a partition of high modularity. A higher resolution gives smaller blocks."""
        if not self._total:
            return np.arange(len(self._degree))
        if self._graph is None:
            mass = self._degree * np.sqrt(resolution / self._total)
            return threaded_leiden(rng, self._ties, mass, rounds)
        with seeded_igraph(rng):
            found = self._graph.community_leiden(
                "CPM",
                self._weights,
                resolution=resolution / self._total,
                node_weights=self._degree.tolist(),
                n_iterations=rounds,
            )
        return np.array(found.membership)


def leiden_within(
    rng: np.random.Generator, inner: Integers, labels: Integers, resolution: float
) -> Integers:
    """Cut each block by the modularity of its own ties, which are the rows of `inner`."""
    degree = np.bincount(inner.ravel(), minlength=len(labels))
    scaled = degree / np.sqrt(np.bincount(labels, degree).clip(1))[labels]
    if len(labels) > _IGRAPH_LEIDEN_UP_TO:
        ties = symmetric_pattern(inner, len(labels))
        return threaded_leiden(rng, ties, scaled * np.sqrt(resolution), 1)
    with seeded_igraph(rng):
        found = to_igraph(len(labels), inner).community_leiden(
            "CPM", resolution=resolution, node_weights=scaled.tolist(), n_iterations=1
        )
    return np.array(found.membership)
