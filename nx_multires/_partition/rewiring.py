"""Whether a tiny graph has communities, by comparison with random graphs of the same degrees."""

import igraph
import numpy as np

from nx_multires._network import Network, pairs_of
from nx_multires._partition.communities import seeded_igraph

_REWIRINGS, _SWAPS_PER_TIE, _TRIES = 200, 10, 3


def _best_modularity(graph: igraph.Graph) -> float:
    ties = graph.as_undirected()
    return float(max(ties.community_leiden("modularity").modularity for _ in range(_TRIES)))


def modularity_beyond_chance(rng: np.random.Generator, network: Network) -> float:
    """In sds of the best modularity among rewired graphs. Unobserved pairs count as untied."""
    pairs, side = pairs_of(network.ties), network.side
    if side is not None:  # arcs that all leave one side still do so after any swap of their ends
        pairs = np.where(side[pairs[:, :1]], pairs, pairs[:, ::-1])
    graph = igraph.Graph(len(network), pairs.tolist(), directed=side is not None)
    with seeded_igraph(rng):
        observed, rewired = _best_modularity(graph), []
        for _ in range(_REWIRINGS):
            graph.rewire(_SWAPS_PER_TIE * len(pairs))
            rewired.append(_best_modularity(graph))
    return float((observed - np.mean(rewired)) / max(np.std(rewired), 1e-9))
