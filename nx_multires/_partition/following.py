"""Carrying a partition from one wave to the next, as a start for the chains.

Single nodes are left to the sampler. It could not make a whole community appear, split or merge, so
those changes are looked for here.
"""

import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._network import entries_of
from nx_multires._partition.communities import Clusterer
from nx_multires._support.tables import row_argmax, table

_TIES_TO_MOVE = 1.0  # of modularity, that each node of a moving group must gain
_LEAST_RESOLUTION, _LEAST_GROUP = 0.5, 3
_ROUNDS_OF_PLACING = 4


def _with_newcomers(rng: np.random.Generator, ties: sparse.csr_array, labels: Integers) -> Integers:
    """Give each node labelled -1 the commonest block of its partners, or else a random one."""
    labels = labels.copy()
    for _ in range(_ROUNDS_OF_PLACING):
        new = np.flatnonzero(labels < 0)
        rows, partners = entries_of(ties[new]).T
        known = labels[partners] >= 0
        votes = table(rows[known], labels[partners[known]], shape=(len(new), labels.max() + 2))
        labels[new] = np.where(np.diff(votes.indptr) > 0, row_argmax(votes), -1)
    blocks = labels[labels >= 0] if labels.max() >= 0 else [0]
    return np.where(labels < 0, rng.choice(blocks, len(labels)), labels)


class _Modularity:
    """One graph's modularity at a resolution, in units of ties."""

    def __init__(self, ties: sparse.csr_array, resolution: float) -> None:
        self._ties, self._resolution, self._degree = ties, resolution, np.diff(ties.indptr)

    def gain(self, labels: Integers, nodes: Integers, target: int) -> float:
        """Return the gain if these nodes, none of which is in block `target`, move there."""
        rows, partners = entries_of(self._ties[nodes]).T
        both_move = np.isin(partners, nodes)
        after = both_move | (labels[partners] == target)
        change = after * 1.0 - (labels[partners] == labels[nodes[rows]])
        totals = np.bincount(labels, self._degree, target + 1)
        moved = totals - np.bincount(labels[nodes], self._degree[nodes], len(totals))
        moved[target] += self._degree[nodes].sum()
        by_chance = (moved @ moved - totals @ totals) / max(2 * self._ties.nnz, 1)
        return float(change @ np.where(both_move, 0.5, 1.0) - self._resolution * by_chance)


def follow_into_wave(
    rng: np.random.Generator,
    labels: Integers,
    before: sparse.csr_array,
    now: sparse.csr_array,
    resolution: float,
    unused: int,
) -> Integers:
    """Return a wave's blocks, from the `labels` that suited the ties `before`, or -1 if new.

    Each cluster of the wave's own ties may gather in its commonest block, or form a new one, whose
    numbers start at `unused`. It does so only if that gains clearly more `now` than it would have
    before, since a piece of a latent space looks like a cluster in every wave.
    """
    labels, resolution = _with_newcomers(rng, now, labels), max(resolution, _LEAST_RESOLUTION)
    earlier, later = _Modularity(before, resolution), _Modularity(now, resolution)

    def pays(nodes: Integers, target: int) -> bool:
        """Return whether the wave's ties clearly ask for these nodes to move to `target`."""
        if len(nodes) < _LEAST_GROUP:
            return False
        usual = earlier.gain(labels, nodes, target) * now.nnz / max(before.nnz, 1)
        return later.gain(labels, nodes, target) - max(usual, 0) > _TIES_TO_MOVE * len(nodes)

    clusters = Clusterer(now).leiden(rng, resolution)
    for cluster in np.flatnonzero(np.bincount(clusters) >= _LEAST_GROUP):
        members = np.flatnonzero(clusters == cluster)
        commonest = int(np.bincount(labels[members]).argmax())
        others = members[labels[members] != commonest]
        is_lesser_part = 2 * (len(members) - len(others)) <= (labels == commonest).sum()
        if is_lesser_part and pays(members, unused):
            labels[members], unused = unused, unused + 1
        elif pays(others, commonest):
            labels[others] = commonest
    return labels
