"""Partitions as users write them, and as label arrays."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Integers
from nx_multires._network import Network, Node, unknown_node
from nx_multires._support.arguments import is_absent, is_blank


def largest_first(labels: NDArray[Any]) -> Integers:
    """Renumber from 0 by falling block size, equal sizes in order of first member."""
    _, first, compact, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first, -sizes)))[compact]


class Named(NamedTuple):
    """The user's names for blocks, and which nodes have them."""

    names: list[Hashable]
    of_node: Integers  # an index into `names`, or -1

    def of_communities(self, labels: Integers) -> list[Hashable | None]:
        """Return each community's name, taken from its first named member, or None."""
        found: list[Hashable | None] = [None] * (int(labels.max()) + 1)
        for node in np.flatnonzero(self.of_node >= 0)[::-1].tolist():
            found[labels[node]] = self.names[self.of_node[node]]
        return found


def gives_names(partition: Any) -> bool:
    """Return whether a partition names its blocks, as a mapping or a node attribute does."""
    return isinstance(partition, str) or hasattr(partition, "items")


def read_named(partition: Any, graph: Any, network: Network, name: str) -> Named:
    """Read a partition from sets of nodes, a mapping or an attribute. It may omit nodes."""
    if isinstance(partition, str):
        label_of = dict(graph.nodes(data=partition))
    elif hasattr(partition, "items"):
        label_of = dict(partition.items())
    else:
        label_of = _label_sets(partition, name)
    for node in label_of:
        if node not in network.index:
            raise unknown_node(name, node)
    if name == "known":  # files write an absent value as empty text
        label_of = {node: label for node, label in label_of.items() if not is_absent(label)}
    return _number(network.nodes, label_of, name)


def read_partition(
    partition: Any, graph: Any, network: Network, name: str = "partition"
) -> Integers:
    """Read a partition that covers every node, and return its labels, the largest block first."""
    return complete_labels(read_named(partition, graph, network, name), partition, network, name)


def complete_labels(named: Named, partition: Any, network: Network, name: str) -> Integers:
    """Return the labels, the largest block first, or raise a ValueError if a node has none."""
    if len(absent := np.flatnonzero(named.of_node < 0)):
        source = (
            f"{name}={partition!r}, as a node attribute," if isinstance(partition, str) else name
        )
        advice = ""
        if name == "partition":
            advice = " To have the others' blocks inferred, pass it as known=."
        raise ValueError(
            f"{source} misses {len(absent)} of the {len(network)} nodes, such as "
            f"{network.nodes[absent[0]]!r}. Give every node a block, or fit G.subgraph(nodes)."
            + advice
        )
    return largest_first(named.of_node)


def _with_sets_frozen(labels: list[Any]) -> list[Any]:
    """Replace labels that are sets by frozensets, so that they can be hashed.

    In NetworkX's LFR graphs each node holds its community as a set, which all members share.
    """
    sets = {id(label): label for label in labels if isinstance(label, set)}
    frozen = {key: frozenset(members) for key, members in sets.items()}
    return [frozen.get(id(label), label) for label in labels] if frozen else labels


def _number(nodes: list[Node], label_of: Mapping[Node, Hashable], name: str) -> Named:
    """Number the labels in order of first appearance, with -1 for a node that has none."""
    numbers: dict[Hashable, int] = {}
    try:
        of_node = [
            -1 if is_blank(label) else numbers.setdefault(label, len(numbers))
            for label in _with_sets_frozen(list(map(label_of.get, nodes)))
        ]
    except TypeError:
        raise TypeError(
            f"{name} must give each node one hashable label, such as a string or a number."
        ) from None
    names = [None if isinstance(label, frozenset) else label for label in numbers]
    return Named(names, np.array(of_node, np.int64))


def _label_sets(partition: Any, name: str) -> dict[Node, Hashable]:
    """Return a node -> index mapping for an iterable of disjoint sets of nodes."""
    wrong_form = TypeError(
        f"{name} must be sets of nodes, a node -> label mapping or a node attribute's name. "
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
                raise unknown_node(name, node)
            if label_of.setdefault(node, label) != label:
                raise ValueError(f"{name} puts {node!r} in two blocks. Give each node one.")
    return label_of
