"""Classes of nodes with like covariates, by which the pairs between blocks are summed.

A small graph has a class for each distinct node, which is exact. In a larger one, numbers are cut
into ranges, and a pair between blocks counts with the mean of all pairs of its two classes.
"""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._network.covariates import DIFFERENCE, ROLES, SAME, Covariate

# An iteration costs nodes times classes, and the square of the classes.
_FEWEST, _MOST, _NODES_TIMES_CLASSES = 32, 256, 100_000
_LEAST_RANGES = 4  # for each combination of categories
_ABSENT = 100.0  # sds from the mean, so that absent values get classes of their own


def most_classes(n_nodes: int) -> int:
    """Return the number of classes that a network of this size can afford."""
    return int(np.clip(_NODES_TIMES_CLASSES // n_nodes, _FEWEST, _MOST))


def classes_of(columns: Sequence[NDArray[Any]], n_nodes: int) -> Integers:
    """Return a class for each node, shared by the nodes that agree in all these columns."""
    found = np.zeros(n_nodes, np.int64)
    for column in columns:
        distinct, codes = np.unique(column, return_inverse=True)
        found = np.unique(found * len(distinct) + codes, return_inverse=True)[1]
    return found


def classify(covariates: Sequence[Covariate], n_nodes: int) -> Integers:
    """Return each node's class, from the covariates that act between blocks."""
    acting = [covariate for covariate in covariates if covariate.between]
    labels = classes_of([one.values for one in acting if one.kind == SAME], n_nodes)
    numbers = [np.nan_to_num(one.values, nan=_ABSENT) for one in acting if one.kind == DIFFERENCE]
    numbers += [np.nan_to_num(one.values) for one in acting if one.kind in ROLES]
    limit = max(most_classes(n_nodes), _LEAST_RANGES * int(labels.max() + 1))
    exact = classes_of([labels, *numbers], n_nodes)
    return exact if exact.max() < limit else _split_classes(labels, np.column_stack(numbers), limit)


def _split_classes(labels: Integers, numbers: Floats, limit: int) -> Integers:
    """Split classes until there are `limit`, or none has any variance left.

    Each step takes the class and column with the largest sum of squares, and cuts at the mean.
    """

    def entry(members: Integers, label: int) -> tuple[float, int, int, Integers]:
        """Return a class's heap entry, which sorts the largest sum of squares first."""
        scatter = len(members) * numbers[members].var(axis=0)
        return -scatter.max(), label, int(scatter.argmax()), members

    heap = [entry(np.flatnonzero(labels == label), label) for label in range(labels.max() + 1)]
    heapq.heapify(heap)
    while len(heap) < limit and heap[0][0] < -1e-9:
        _, label, axis, members = heap[0]
        high = numbers[members, axis] > numbers[members, axis].mean()
        labels[members[high]] = len(heap)
        heapq.heapreplace(heap, entry(members[~high], label))
        heapq.heappush(heap, entry(members[high], len(heap)))
    return labels
