"""Finding sets of nodes between which no pair was observed, such as the classes of a school."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from nx_multires._network import Network, entries_of
from nx_multires._support.tables import table


def count_separate_classes(network: Network) -> int:
    """Count the sets of tied nodes that no observed pair, tied or not, links to each other."""
    if not network.missing.nnz:
        return 1
    count, component = connected_components(network.ties, directed=False)
    size = np.bincount(component)
    rows, columns = component[entries_of(network.missing)].T
    unseen = table(rows, columns, shape=(count, count)).tocoo()
    possible = size[unseen.row] * size[unseen.col]
    if network.side is not None:
        first = np.bincount(component, network.side)
        second = size - first
        possible = first[unseen.row] * second[unseen.col] + second[unseen.row] * first[unseen.col]
    barred: list[set[int]] = [set() for _ in range(count)]
    for row, column in np.c_[unseen.row, unseen.col][unseen.data >= possible].tolist():
        barred[row].add(column)

    # A search through the components, along all pairs of them that are not barred.
    unreached, classes = set(np.flatnonzero(size > 1).tolist()), 0
    while unreached:
        classes, frontier = classes + 1, [unreached.pop()]
        while frontier:
            linked = unreached - barred[frontier.pop()]
            unreached -= linked
            frontier += linked
    return classes


def separate_classes_caution(network: Network) -> str | None:
    """Return a warning if communities could span sets of nodes with no observed pair between."""
    if (count := count_separate_classes(network)) < 2:
        return None
    return (
        f"missing= holds every pair between {count:,} sets of nodes. Nothing tells their members "
        "apart, so communities may span the sets, and mislead. If no tie is possible between them, "
        "as between school classes, pass one graph for each to joint_fit: "
        "nxm.joint_fit([G.subgraph(nodes) for nodes in classes])."
    )
