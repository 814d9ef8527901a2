"""Partitions as users write them, and as label arrays."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._network import Integers, Network, Node, unknown_node


def largest_first(labels: NDArray[Any]) -> Integers:
    """Renumber from 0 by falling block size, equal sizes in order of first member."""
    _, first, compact, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first, -sizes)))[compact]


def read_partition(
    partition: Any, graph: Any, network: Network, name: str = "partition"
) -> Integers:
    """Block labels in node order, from sets of nodes, a mapping or an attribute's name."""
    if isinstance(partition, str):
        label_of = dict(graph.nodes(data=partition))
        source = f"{name}={partition!r}, as a node attribute,"
    elif hasattr(partition, "items"):
        label_of, source = dict(partition.items()), name
    else:
        label_of, source = _label_sets(partition), name
    for node in label_of:
        if node not in network.index:
            raise unknown_node(name, node)
    absent = [node for node in network.nodes if _is_blank(label_of.get(node))]
    if absent:
        raise ValueError(
            f"{source} misses {len(absent)} of the {len(network)} nodes, such as {absent[0]!r}. "
            "Give every node a block, or fit G.subgraph(nodes)."
        )
    return largest_first(_number(network.nodes, label_of))


def _is_blank(label: object) -> bool:
    if isinstance(label, float | np.floating):
        return bool(np.isnan(label))
    return label is None or type(label).__name__ in {"NAType", "NaTType"}


def _number(nodes: list[Node], label_of: Mapping[Node, Hashable]) -> Integers:
    numbers: dict[Hashable, int] = {}
    try:
        return np.array([numbers.setdefault(label_of[node], len(numbers)) for node in nodes])
    except TypeError:
        raise TypeError(
            "partition must give each node one hashable label, such as a string or a number."
        ) from None


def _label_sets(partition: Any) -> dict[Node, Hashable]:
    wrong_form = TypeError(
        "partition must be sets of nodes, a node -> label mapping or a node attribute's name. "
        "For labels in node order, pass dict(zip(G, labels))."
    )
    if not isinstance(partition, Iterable):
        raise wrong_form
    label_of: dict[Node, Hashable] = {}
    for label, members in enumerate(partition):
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise wrong_form
        for node in members:
            if not isinstance(node, Hashable):
                raise unknown_node("partition", node)
            if label_of.setdefault(node, label) != label:
                raise ValueError(f"partition puts {node!r} in two blocks. Give each node one.")
    return label_of
