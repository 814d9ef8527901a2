"""Community detection by igraph, on a random stream of our own."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import igraph
import numpy as np
from scipy import sparse

from nx_multires._network import Integers, pairs_of

_IGRAPH_LOCK = threading.Lock()
# The classic rule sweeps until all nodes rest at once, which takes ever more sweeps as graphs grow.
_CLASSIC_UP_TO = 50_000


@contextmanager
def seeded_igraph(rng: np.random.Generator) -> Iterator[None]:
    """Lend igraph a private generator.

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
    # On graphs numbered block by block, igraph's fast variant merges neighbouring blocks far more
    # often than it does after a shuffle.
    shuffle = rng.permutation(size) if variant == "fast" else np.arange(size)
    graph = to_igraph(size, shuffle[pairs])
    with seeded_igraph(rng):  # only the base class takes the variant
        labels = igraph.GraphBase.community_label_propagation(graph, weights, variant=variant)
    return np.array(labels, np.int64)[shuffle]


def label_propagation(rng: np.random.Generator, ties: sparse.csr_array) -> Integers:
    size = ties.shape[0]
    return propagate(rng, size, pairs_of(ties), "dominance" if size <= _CLASSIC_UP_TO else "fast")


def leiden(rng: np.random.Generator, ties: sparse.csr_array) -> Integers:
    if not ties.nnz:
        return np.arange(ties.shape[0])
    graph = to_igraph(ties.shape[0], pairs_of(ties))
    with seeded_igraph(rng):
        return np.array(graph.community_leiden("modularity", n_iterations=2).membership)
