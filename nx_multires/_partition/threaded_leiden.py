"""Leiden clustering of large graphs.

igraph holds the GIL and a lock on its generator, so its runs can only take turns. These do not.
"""

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.leiden import Labels, Level, contract, move_nodes, refine

_VISITS_PER_NODE = 3  # on average. Where there are no communities, nodes would wander for long.


def _without_gaps(labels: Labels) -> Labels:
    """Renumber the labels in use as 0, 1, ..., keeping their order."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - np.int32(1))[labels]


def _round(rng: np.random.Generator, level: Level, labels: Labels) -> Labels:
    """Run one Leiden iteration: move, refine and contract until nothing merges. Return labels."""
    place = np.arange(len(labels), dtype=np.int32)  # of each node, in the contracted graph
    while True:
        order = rng.permutation(len(labels)).astype(np.int32)
        move_nodes(level, order, labels, _VISITS_PER_NODE * len(labels))
        labels, pieces = _without_gaps(labels), _without_gaps(refine(level, order, labels))
        count = int(pieces.max()) + 1
        if count == len(labels):
            return place
        level, place = contract(level, pieces, count), pieces[place]
        above = np.empty(count, np.int32)
        above[pieces] = labels
        labels = above


def threaded_leiden(
    rng: np.random.Generator, ties: sparse.csr_array, mass: Floats, rounds: int
) -> Integers:
    """Return connected communities from `rounds` Leiden iterations.

    They maximise the weight of ties within groups, less the product of the two masses for each pair
    within a group.
    """
    parts = (ties.indptr, np.int64), (ties.indices, np.int32), (ties.data, np.float32)
    level = Level._make([*(np.array(array, kind) for array, kind in parts), mass])
    labels = np.arange(len(mass), dtype=np.int32)
    for _ in range(rounds):
        labels = _round(rng, level, labels)
    return labels.astype(np.int64)
