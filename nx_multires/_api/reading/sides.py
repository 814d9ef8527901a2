"""The two sides of a two-mode graph."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.reading.values import no_such_attribute
from nx_multires._arrays import Booleans
from nx_multires._network import Network, pairs_of, unknown_node
from nx_multires._support.arguments import is_absent


def read_sides(graph: nx.Graph, network: Network, bipartite: Any) -> Booleans:
    """Return each node's side: False if it is listed, or has the value that sorts first."""
    if isinstance(bipartite, str):
        side = _from_attribute(graph, network, bipartite)
    elif isinstance(bipartite, Iterable) and not hasattr(bipartite, "items"):
        side = np.ones(len(network), bool)
        for node in bipartite:
            if not isinstance(node, Hashable) or node not in network.index:
                raise unknown_node("bipartite", node, " List the nodes of one side only.")
            side[network.index[node]] = False
    else:
        raise TypeError(
            "bipartite must be a node attribute's name or one side's nodes, such as "
            f"nx.bipartite.sets(G)[0], not {bipartite!r:.60}."
        )
    if side.all() or not side.any():
        raise ValueError("bipartite puts all nodes on one side. Give each side some nodes.")
    return side


def _from_attribute(graph: nx.Graph, network: Network, name: str) -> Booleans:
    """Return each node's side from an attribute, which all must have, with at most two values."""
    values = [value for _, value in graph.nodes(data=name)]
    absent = [node for node, value in zip(network.nodes, values, strict=True) if is_absent(value)]
    if len(absent) == len(values):
        raise no_such_attribute("bipartite", name, "node", graph.nodes.values())
    if absent:
        raise ValueError(
            f"bipartite={name!r} misses {len(absent):,} nodes, such as {absent[0]!r}. "
            "Give every node a side."
        )
    kinds = sorted(
        set(values) if all(isinstance(value, Hashable) for value in values) else (), key=str
    )
    if not 0 < len(kinds) <= 2:
        raise ValueError(
            f"bipartite={name!r} must have two values, but has {kinds[:4]}. Name the attribute "
            "that tells the two sides apart, or pass one side's nodes."
        )
    return np.array([value != kinds[0] for value in values])


def require_ties_across(network: Network) -> None:
    """Raise ValueError if a tie joins two nodes of the same side."""
    ties = pairs_of(network.ties)
    if len(inside := ties[~network.possible(ties)]):
        example = tuple(network.nodes[end] for end in inside[0])
        raise ValueError(
            f"{len(inside):,} of G's ties, such as {example!r}, join two nodes that bipartite puts "
            "on one side. Remove them, correct the sides, or omit bipartite."
        )
