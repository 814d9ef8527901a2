"""NetworkX's community functions, run by igraph."""

from collections.abc import Iterator
from typing import Any

import igraph
import numpy as np

from nx_multires._backend.graph import ConvertedGraph
from nx_multires._network import Node, group_nodes
from nx_multires._partition.communities import propagate, seeded_igraph, to_igraph
from nx_multires._support.arguments import random_stream

Communities = list[set[Node]]


def _weights(G: ConvertedGraph, weight: Any) -> list[float] | None:
    weights = G.weights(weight)
    return None if weights is None else list(map(float, weights))


def _prepare(G: ConvertedGraph, weight: Any) -> tuple[igraph.Graph, list[float] | None]:
    """An undirected igraph graph, with the weights of opposite and parallel edges added up.

    Edges of weight 0 are left out, since they add nothing to the quality of any partition.
    """
    pairs, weights = G.pairs, _weights(G, weight)
    if weights and 0 in weights:
        pairs, weights = pairs[np.flatnonzero(weights)], list(filter(None, weights))
    graph = to_igraph(len(G), pairs)
    if not (graph.ecount() and (G.is_multigraph() or G.is_directed())):
        return graph, weights
    graph.es["weight"] = weights or 1.0
    return graph.simplify(loops=False, combine_edges="sum"), graph.es["weight"]


def _sets(G: ConvertedGraph, labels: Any) -> Communities:
    return group_nodes(G.labels, np.unique(np.array(labels, np.int64), return_inverse=True)[1])


def _check_max_level(max_level: int | None) -> None:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")


def fast_label_propagation_communities(
    G: ConvertedGraph, weight: Any, seed: Any
) -> Iterator[set[Node]]:
    yield from _sets(
        G, propagate(random_stream(seed), len(G), G.pairs, "fast", _weights(G, weight))
    )


def asyn_lpa_communities(G: ConvertedGraph, weight: Any, seed: Any) -> Iterator[set[Node]]:
    once = weight is None and G.is_multigraph()  # NetworkX then counts each neighbour once
    pairs = np.unique(G.pairs, axis=0) if once else G.pairs
    yield from _sets(
        G, propagate(random_stream(seed), len(G), pairs, "retention", _weights(G, weight))
    )


def louvain_communities(
    G: ConvertedGraph,
    weight: Any,
    resolution: float,
    threshold: float,
    max_level: int | None,
    seed: Any,
) -> Communities:
    _check_max_level(max_level)
    (graph, weights), labels = _prepare(G, weight), list(range(len(G)))
    if not graph.ecount():
        return _sets(G, labels)
    with seeded_igraph(random_stream(seed)):
        levels, scores = igraph.GraphBase.community_multilevel(graph, weights, True, resolution)
    reached = graph.modularity(labels, weights, resolution)
    for level, score in zip(levels[:max_level], scores, strict=False):
        labels = level
        if score - reached <= threshold:  # NetworkX keeps the level that gains too little
            break
        reached = score
    return _sets(G, labels)


def leiden_communities(
    G: ConvertedGraph,
    weight: Any,
    resolution: float,
    max_level: int | None,
    seed: Any,
    metric: str = "modularity",  # NetworkX 3.6 has neither of these two
    theta: float = 0.01,
) -> Communities:
    _check_max_level(max_level)
    graph, weights = _prepare(G, weight)
    if not graph.ecount():
        return _sets(G, range(len(G)))
    if metric == "modularity":
        masses = graph.strength(weights=weights)
        resolution = resolution / sum(masses)
    else:
        masses, resolution = None, resolution * (2 if G.is_directed() else 1)
    with seeded_igraph(random_stream(seed)):
        found = graph.community_leiden("CPM", weights, resolution, beta=theta, node_weights=masses)
    return _sets(G, found.membership)
