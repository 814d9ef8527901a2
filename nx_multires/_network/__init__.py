"""Conversion between NetworkX graphs and the arrays that the package computes on."""

from nx_multires._network.from_networkx import (
    check_graph,
    index_pairs,
    read_arcs,
    read_network,
    unknown_node,
)
from nx_multires._network.network import (
    Network,
    Node,
    edges_of,
    network_from_arcs,
    unobserved_pairs,
)
from nx_multires._network.patterns import entries_of, ordered_pattern, pairs_of, symmetric_pattern
from nx_multires._network.to_networkx import add_ties, build_graph, group_nodes, to_graph

__all__ = [
    "Network",
    "Node",
    "add_ties",
    "build_graph",
    "check_graph",
    "edges_of",
    "entries_of",
    "group_nodes",
    "index_pairs",
    "network_from_arcs",
    "ordered_pattern",
    "pairs_of",
    "read_arcs",
    "read_network",
    "symmetric_pattern",
    "to_graph",
    "unknown_node",
    "unobserved_pairs",
]
