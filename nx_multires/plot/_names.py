"""From the `labels=` argument to the nodes that are named."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_multires._arrays import Integers
from nx_multires._network import Node, unknown_node
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support.arguments import whole_number
from nx_multires.plot._colouring import node_values
from nx_multires.plot._style import shorten

Labels = bool | int | str | Mapping[Node, Any] | Iterable[Node] | None

_MOST_NAMES = 300  # more than a page has room for


class Names(NamedTuple):
    """The nodes that may be named, the most deserving first."""

    ranked: Integers
    texts: list[Any]  # by node
    most: int | None  # in one panel; None leaves it to the figure

    def among(self, members: Integers | None, usual: int) -> dict[int, str]:
        """Node -> text for a panel that shows these nodes, or all."""
        nodes = self.ranked if members is None else self.ranked[np.isin(self.ranked, members)]
        count = min(usual if self.most is None else self.most, _MOST_NAMES)
        return {node: shorten(self.texts[node]) for node in nodes[:count].tolist()}


def degrees(fit: MultiresolutionFit) -> Integers:
    return np.diff(fit._network.ties.indptr).astype(np.int64)


def key_nodes(fit: MultiresolutionFit) -> Integers:
    """Nodes by their ties, discounted by their rank in their block so that names spread out."""
    labels, degree = fit._posterior.labels, degrees(fit)
    order = np.lexsort((-degree, labels))
    rank = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return order[np.argsort(-degree[order] / (1 + rank) ** 0.7, kind="stable")]


def _listed(fit: MultiresolutionFit, nodes: Iterable[Node]) -> Integers:
    found = []
    for node in nodes:
        try:
            found.append(fit._network.index[node])
        except (KeyError, TypeError):
            raise unknown_node("labels", node) from None
    return np.array(list(dict.fromkeys(found)), np.int64)


def read_names(fit: MultiresolutionFit, labels: Labels, graph: nx.Graph | None) -> Names:
    nodes, ranked = fit._network.nodes, key_nodes(fit)
    if labels is None:
        return Names(ranked, nodes, None)
    if isinstance(labels, bool | np.bool_):
        return Names(ranked, nodes, len(nodes) if labels else 0)
    if isinstance(labels, numbers.Integral):
        busiest = np.argsort(-degrees(fit), kind="stable")
        return Names(busiest, nodes, whole_number("labels", labels, minimum=0))
    if isinstance(labels, str) and labels in fit._network.index and graph is None:
        labels = [labels]
    if isinstance(labels, str) or (hasattr(labels, "items") and len(labels)):  # type: ignore[arg-type]
        texts = node_values(fit, "labels", labels, graph)
        return Names(ranked[[texts[node] is not None for node in ranked]], texts, len(nodes))
    if not isinstance(labels, Iterable):
        raise TypeError(
            "labels must be True, False, a number of nodes, a list of nodes, a node attribute's "
            f"name or a node -> text mapping, not {labels!r}."
        )
    return Names(_listed(fit, labels), nodes, len(nodes))
