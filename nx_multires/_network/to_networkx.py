"""Building NetworkX graphs and sets of nodes from arrays of indices."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
from numpy.typing import NDArray

from nx_multires._arrays import Integers
from nx_multires._network.attributes import Attributes
from nx_multires._network.covariates import look_up
from nx_multires._network.network import Network, Node, edges_of


def group_nodes(nodes: Sequence[Node], labels: NDArray[Any]) -> list[set[Node]]:
    """Return one set of nodes for each label from 0 to the highest."""
    groups: list[set[Node]] = [set() for _ in range(labels.max(initial=-1) + 1)]
    for node, label in zip(nodes, labels.tolist(), strict=True):
        groups[label].add(node)
    return groups


def add_ties(graph: nx.Graph, nodes: Sequence[Node], pairs: Integers, **data: Any) -> None:
    """Add (index, index) rows as edges with the attributes `data`, reusing the node objects."""
    for start in range(0, len(pairs), 1 << 16):
        first, second = pairs[start : start + (1 << 16)].T.tolist()
        graph.add_edges_from(
            zip(map(nodes.__getitem__, first), map(nodes.__getitem__, second), strict=True),
            **data,
        )


def build_graph(
    nodes: Sequence[Node],
    attributes: Attributes,
    edges: Integers,
    weights: Any = None,
    layers: Integers | None = None,
) -> nx.Graph:
    """Return a graph with these edges, and the direction and node attributes of `attributes`.

    Weights are stored under the attribute name that they were read from. Given each edge's `layers`
    as bits, it is a multigraph with an edge for each, whose attribute "layer" names it.
    """
    directed = attributes.arcs is not None or attributes.source_side is not None
    graph, edges = nx.DiGraph() if directed else nx.Graph(), attributes.oriented(edges)
    if layers is not None:
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(nodes)
    if attributes.side is not None and attributes.side_name != "bipartite":
        sides = dict(zip(nodes, attributes.side.astype(int).tolist(), strict=True))
        nx.set_node_attributes(graph, sides, attributes.free_name("bipartite"))
    for name, column in attributes.columns.items():
        present = zip(nodes, column.tolist(), strict=True)
        nx.set_node_attributes(graph, {node: v for node, v in present if v is not None}, name)
    if layers is not None and attributes.layers:
        for bit in attributes.layers.given_order:
            own = edges[layers >> bit & 1 > 0]
            add_ties(graph, nodes, own, layer=attributes.layers.names[bit])
    elif weights is None:
        add_ties(graph, nodes, edges)
    else:
        rows = zip(edges.tolist(), weights.tolist(), strict=True)
        graph.add_weighted_edges_from(
            ((nodes[u], nodes[v], weight) for (u, v), weight in rows), attributes.weight_name
        )
    return graph


def to_graph(network: Network) -> nx.Graph:
    """Return the observed network as a NetworkX graph with the user's node labels."""
    edges = edges_of(network)
    weights = None if network.weights is None else look_up(network.weights, edges)
    return build_graph(network.nodes, network.attributes, edges, weights)
