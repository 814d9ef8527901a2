"""Signs that a graph is not what the models take it for."""

from collections.abc import Iterable
from itertools import chain
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nx_multires._network import Network, Node

# Each tie beyond a spanning tree halves the chance that a graph is bipartite by accident.
_LEAST_EVEN_CYCLES = 20
_LEAST_NODES_IF_COMPLETE = 5
_NUMBERS: Any = float, int, np.bool_, Real  # the abstract class alone is slow


def _is_no_tie(weight: Any) -> bool:
    return isinstance(weight, _NUMBERS) and not weight > 0


def _weighted_edges(graph: Any) -> Iterable[tuple[Node, Node, Any]]:
    if not isinstance(graph, nx.Graph):  # converted by the backend
        rows = zip(graph.pairs, graph.weights("weight") or (), strict=False)
        return ((graph.labels[u], graph.labels[v], weight) for (u, v), weight in rows)
    attributes = chain.from_iterable(partners.values() for _, partners in graph.adjacency())
    return graph.edges(data="weight", default=1) if any(attributes) else ()  # the quicker pass


def weight_caution(graph: Any, network: Network) -> str | None:
    """A message, if the weights say that some edges are not ties."""
    suspects = [edge for edge in _weighted_edges(graph) if _is_no_tie(edge[2])]
    if suspects:
        ends = np.array([(network.index[u], network.index[v]) for u, v, _ in suspects])
        counted = np.flatnonzero(network.ties[ends[:, 0], ends[:, 1]])  # not loops, not missing
        if len(counted):
            u, v, weight = suspects[counted[0]]
            return (
                f"The weight is zero, negative or NaN on {len(counted):,} of G's edges, such as "
                f"{(u, v)!r} with {weight}. Every edge counts as a tie, whatever its weight. Keep "
                "only the ties first, as in G.remove_edges_from([(u, v) for u, v, w in "
                "G.edges(data='weight', default=1) if not w > 0]), or fit with weight='weight'."
            )
    if network.density == 1 and len(network) >= _LEAST_NODES_IF_COMPLETE:
        weights = {weight for *_, weight in _weighted_edges(graph) if isinstance(weight, Real)}
        if len(weights) > 1:
            return (
                "G has an edge for every pair, and they differ only in weight. Every edge counts "
                "as a tie, whatever its weight. Remove the edges below a threshold first, or fit "
                "with weight='weight'."
            )
    return None


def bipartite_caution(network: Network) -> str | None:
    """A message, if nearly all ties run between two sides, and too many for an accident."""
    size, ties = len(network), network.ties
    # A node reaches its own copy in this double graph only along a cycle of odd length.
    double = sparse.block_array([[None, ties], [ties, None]], format="csr")
    original, copy = connected_components(double, connection="strong")[1].reshape(2, size)
    two_sided = original != copy
    across = np.diff(ties.indptr)[two_sided].sum() // 2
    cycles = across - two_sided.sum() + len(np.unique(np.minimum(original, copy)[two_sided]))
    if cycles < _LEAST_EVEN_CYCLES or across < 0.9 * network.n_ties:
        return None
    return (
        f"G is bipartite: {across:,} of its {network.n_ties:,} ties run between two sides with no "
        "tie inside either. The model takes any two nodes to be able to tie, so it will predict "
        "ties that cannot exist. Pass one side's nodes as bipartite= to multiresolution_fit, or "
        "project G onto one side "
        "with nx.bipartite.projected_graph."
    )
