"""The graph statistics on which two laws are compared."""

import numpy as np

from nx_multires._arrays import Booleans, Floats

# For the statistics whose names do not explain them.
MEANINGS = {
    "two-stars": "pairs of ties that share a node",
    "trend of degree with order": "how far later nodes have more ties",
    "total span of ties": "how far apart tied nodes stand in the order of the nodes",
    "spread of edges": "how far the number of edges lies from its mean",
}


def graph_statistics(adjacency: Booleans) -> dict[str, Floats]:
    """Return statistics of a (graph, node, node) stack. The last five depend on node order.

    A pair of a directed graph is tied if it has an arc either way, and one-way ties are counted
    too.
    """
    arcs, adjacency = adjacency, adjacency | adjacency.transpose(0, 2, 1)
    one_way = (arcs != adjacency).sum(axis=(1, 2)).astype(float)
    matrices, size = adjacency.astype(np.float32), adjacency.shape[1]
    degree = adjacency.sum(axis=2).astype(float)
    order = np.arange(size) - (size - 1) / 2
    return ({"one-way ties": one_way} if one_way.any() else {}) | {
        "edges": degree.sum(axis=1) / 2,
        "two-stars": (degree * (degree - 1)).sum(axis=1) / 2,
        "triangles": (matrices @ matrices * matrices).sum(axis=(1, 2), dtype=float) / 6,
        "isolates": (degree == 0).sum(axis=1).astype(float),
        "largest degree": degree.max(axis=1),
        "degree variance": degree.var(axis=1),
        "degree of the first node": degree[:, 0],
        "degree of the last node": degree[:, -1],
        "trend of degree with order": degree @ order,
        "ties between consecutive nodes": np.trace(adjacency, 1, 1, 2).astype(float),
        "total span of ties": (matrices * abs(order[:, None] - order)).sum(axis=(1, 2)) / 2,
    }
