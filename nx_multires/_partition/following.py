"""Carrying a partition from one wave to the next, as a start for the chains.

Single nodes are left to the sampler. It could not make a whole community appear, split or merge, so
those changes are looked for here.
"""

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from nx_multires._arrays import Floats, Integers
from nx_multires._network import entries_of
from nx_multires._partition.communities import Clusterer
from nx_multires._support.tables import row_argmax, table

_NATS_TO_MOVE = 2.0  # for each node of a moving group: about what the prior charges for a move
_PRIOR_TIES_BETWEEN = 1, 10  # seen and expected, which stand in if there is only one block
_LEAST_RESOLUTION, _LEAST_GROUP = 1.0, 3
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


class _BlockModel:
    """One graph's degree-corrected block model: a rate for each block, and one between them all.

    A rate is a multiple of the ties that the nodes' degrees alone would give.
    """

    def __init__(self, ties: sparse.csr_array, labels: Integers) -> None:
        self._ties, self._degree = ties, np.diff(ties.indptr)
        inside, by_chance = self._ties_inside(np.arange(len(labels)), labels)
        seen, expected = _PRIOR_TIES_BETWEEN
        n_ties = ties.nnz / 2
        self._between = (n_ties - inside.sum() + seen) / (n_ties - by_chance.sum() + expected)

    def _ties_inside(self, members: Integers, labels: Integers) -> tuple[Floats, Floats]:
        """Return the ties inside the blocks of these members, and those that degrees would give."""
        rows, partners = entries_of(self._ties[members]).T
        own = labels[members]
        ends = np.bincount(own[rows], own[rows] == labels[partners], own.max() + 1)
        degrees = np.bincount(own, self._degree[members]).astype(float)
        return ends.astype(float) / 2, degrees**2 / max(2 * self._ties.nnz, 1)

    def _log_ratio(self, members: Integers, labels: Integers) -> float:
        """Return the log-likelihood ratio of these blocks' own rates to the rate between blocks."""
        inside, by_chance = self._ties_inside(members, labels)
        return float(kl_div(inside, self._between * by_chance).sum())

    def gain(self, labels: Integers, nodes: Integers, target: int) -> float:
        """Return the gain in log-likelihood if these nodes move to the block `target`."""
        members = np.flatnonzero(np.isin(labels, [*np.unique(labels[nodes]), target]))
        moved = labels.copy()
        moved[nodes] = target
        return self._log_ratio(members, moved) - self._log_ratio(members, labels)


def follow_into_wave(
    rng: np.random.Generator,
    labels: Integers,
    before: sparse.csr_array,
    now: sparse.csr_array,
    resolution: float,
    unused: int,
) -> Integers:
    """Return a wave's blocks, from the `labels` that suited the ties `before`. Newcomers have -1.

    Each cluster of the wave's own ties may gather in its commonest block, or form a new one, whose
    numbers start at `unused`. It does so only if that gains clearly more `now` than it would have
    before, since a piece of a latent space looks like a cluster in every wave.
    """
    # If a block parts, its number stays with most of these: no newcomers, and no isolates.
    is_established = (labels >= 0) & (np.diff(before.indptr) + np.diff(now.indptr) > 0)
    labels = _with_newcomers(rng, now, labels)
    earlier, later = _BlockModel(before, labels), _BlockModel(now, labels)

    def pays(nodes: Integers, target: int) -> bool:
        """Return whether the wave's ties clearly ask for these nodes to move to `target`."""
        if len(nodes) < _LEAST_GROUP:
            return False
        usual = earlier.gain(labels, nodes, target) * now.nnz / max(before.nnz, 1)
        return later.gain(labels, nodes, target) - max(usual, 0) > _NATS_TO_MOVE * len(nodes)

    clusters = Clusterer(now).leiden(rng, max(resolution, _LEAST_RESOLUTION))
    for cluster in np.flatnonzero(np.bincount(clusters) >= _LEAST_GROUP):
        members = np.flatnonzero(clusters == cluster)
        commonest = int(np.bincount(labels[members]).argmax())
        others = members[labels[members] != commonest]
        holders = is_established & (labels == commonest)
        is_lesser_part = 2 * holders[members].sum() <= holders.sum()
        if is_lesser_part and pays(members, unused):
            labels[members], unused = unused, unused + 1
        elif pays(others, commonest):
            labels[others] = commonest
    return labels
