"""Whether the labels of a table or a graph of pair values are those of the nodes.

Labels that are off by one still match nearly all nodes, and give each pair its neighbour's value.
"""

from collections.abc import Collection
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._arrays import Integers
from nx_multires._network import Network, Node


def places_in_table(network: Network, name: str, table: Any) -> tuple[Integers, Integers]:
    """Return each node's row and each node's column, or -1 where it has none."""
    if not hasattr(table, "index"):
        raise TypeError(
            f"covariates[{name!r}] is a table without row labels. Make it a pandas DataFrame with "
            "G's nodes as its index and its columns."
        )
    if not len(table.columns):
        raise ValueError(
            f"covariates[{name!r}] has no columns. If it was read from a file, name the separator, "
            "as in pd.read_csv(path, index_col=0, sep=';')."
        )
    places = []
    for axis, labels in {"rows": table.index, "columns": table.columns}.items():
        place = {label: at for at, label in enumerate(labels)}
        if len(place) < len(labels):
            raise ValueError(f"covariates[{name!r}] repeats a label. Give each node one row.")
        if fault := _counts_places(network, place):
            raise ValueError(
                f"The {axis} of covariates[{name!r}] {fault}. Values are matched to nodes by "
                "label, so they would go to the wrong pairs. Set table.index and table.columns to "
                "the nodes that they stand for. If the labels are right, pass "
                "table.reindex(index=list(G), columns=list(G))."
            )
        places.append(np.array([place.get(node, -1) for node in network.nodes]))
    return places[0], places[1]


def caution_about_table(network: Network, name: str, table: Any, uncovered: Integers) -> str:
    """Return a warning about the pairs that have no cell in either order, if there are any."""
    if not len(uncovered):
        return ""
    worst = network.nodes[np.bincount(uncovered.ravel()).argmax()]
    strangers = [label for label in (*table.index, *table.columns) if label not in network.index]
    besides = f" It has the label {strangers[0]!r}, which is no node of G." if strangers else ""
    return (
        f"covariates[{name!r}] has no cell for {len(uncovered):,} of G's pairs, such as those of "
        f"the node {worst!r}. They count as average.{besides} Check that its rows and columns "
        "carry G's own labels. If they do, pass table.reindex(index=list(G), columns=list(G))."
    )


def check_graph_labels(network: Network, name: str, other: nx.Graph) -> str:
    """Refuse a graph numbered by position, and return a warning if it seems to be off by one.

    Other differences are ordinary: it may have further nodes, and lack those without an edge.
    """
    remedy = (
        "Give it G's own labels with nx.relabel_nodes. If they are right, pass its subgraph(G)."
    )
    if fault := _counts_places(network, other):
        raise ValueError(
            f"The nodes of covariates[{name!r}] {fault}, so its edges would go to the wrong pairs. "
            + remedy
        )
    strangers = [node for node in other if node not in network.index]
    if not strangers or all(node in other for node in network.nodes):
        return ""
    for step, direction in {1: "lower", -1: "higher"}.items():
        if all(
            isinstance(node, int | np.integer) and int(node) + step in network.index
            for node in other
        ):
            return (
                f"The nodes of covariates[{name!r}] seem to be numbered one {direction} than G's: "
                f"it has {strangers[0]!r}, which is no node of G. {remedy}"
            )
    return ""


def _counts_places(network: Network, labels: Collection[Any]) -> str:
    """Describe labels that count off the nodes from 0 or 1, and so name only some of them."""
    count, named = len(labels), [label in network.index for label in labels]
    if all(named) or not any(named):
        return ""
    for nodes in _whole_axes(network):
        if len(nodes) != count or not any(node in labels for node in nodes):
            continue
        for first in (0, 1):
            if all(number in labels for number in range(first, first + count)):
                lacking = next(node for node in nodes if node not in labels)
                return (
                    f"are numbered from {first} to {first + count - 1}, but G's nodes are not: "
                    f"they include {lacking!r}"
                )
    return ""


def _whole_axes(network: Network) -> list[list[Node]]:
    """Return the sets of nodes that an axis may list: all of them, or one side's."""
    if network.side is None:
        return [network.nodes]
    sides = (np.flatnonzero(network.side == side) for side in (False, True))
    return [network.nodes, *([network.nodes[at] for at in members] for members in sides)]
