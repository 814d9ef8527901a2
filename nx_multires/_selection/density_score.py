"""Scoring a partition by hidden ties, from its blocks' densities alone.

That costs so little that small graphs can go through dozens of folds. The score is therefore far
less noisy than that of a brief fit, and peaks near the true number of blocks on the model's graphs.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._network import entries_of, pairs_of
from nx_multires._selection.hidden_ties import FOLDS, Fold, Score


class Trial(NamedTuple):
    score: Score
    surplus: float  # the hidden ties within blocks, less as many as degrees alone would put there
    surplus_variance: float


def _worth(fold: Fold) -> Floats:
    """What each hidden tie counts, as in `Network.affinity`."""
    strength = fold.marks.sum(axis=1) * (fold.seen.weights is not None)
    ordered = np.sort(strength)
    ranks = np.searchsorted(ordered, strength) + np.searchsorted(ordered, strength, "right")
    return ranks / max(len(ranks), 1)


class DensityScorer:
    """For any partitions of one fold. Ties follow degrees, and weights count by rank."""

    def __init__(self, fold: Fold) -> None:
        seen, affinity = fold.seen, fold.seen.affinity()
        self._fold, self._worth, self._degree = fold, _worth(fold), affinity.sum(axis=1) * 1.0
        self._width = np.exp(guess_sociality(np.diff(seen.ties.indptr)))
        self._ends, self._strengths = entries_of(affinity), affinity.data
        self._taken = pairs_of(seen.ties + seen.missing)

    def _room(self, labels: Integers, width: Floats) -> tuple[Floats, float]:
        """The products of widths, summed over each block's possible pairs and over all."""
        total, side = np.bincount(labels, width), self._fold.seen.side
        if side is None:
            squares = np.bincount(labels, width**2)
            return (total**2 - squares) / 2, (total.sum() ** 2 - squares.sum()) / 2
        first = np.bincount(labels, width * side)
        return first * (total - first), first.sum() * (total - first).sum()

    def _log_chances(self, labels: Integers, inside: Booleans) -> Floats:
        """That a further tie is at each hidden one's pair. All pairs of blocks have one rate."""
        hidden, (room, anywhere) = self._fold.hidden, self._room(labels, self._width)
        first, second = labels[self._ends].T
        seen = np.bincount(first, self._strengths * (first == second), len(room)) / 2
        density = (seen + 1) / (room + (room.sum() + 1) / (seen.sum() + 1))
        # A clustering holds more of the ties that it has seen than of others.
        share = (self._worth @ inside + 1) / (self._worth.sum() + 2) if len(room) > 1 else 1.0
        within = share * density[labels[hidden[:, 0]]] / max(float(density @ room), 1e-9)
        rates = np.where(inside, within, (1 - share) / max(anywhere - room.sum(), 1.0))
        return np.log(rates * self._width[hidden].prod(axis=1))

    def _share_by_chance(self, labels: Integers) -> float:
        """Hidden ties lie among the untied pairs, of which a small, dense block has few."""
        (room, anywhere), taken = self._room(labels, self._degree), self._taken
        products = self._degree[taken].prod(axis=1)
        inside = room.sum() - products @ np.equal(*labels[taken].T)
        return float(np.clip(inside / max(anywhere - products.sum(), 1e-9), 0, 1))

    def __call__(self, labels: Integers) -> Trial:
        worth, inside = self._worth, np.equal(*labels[self._fold.hidden].T)
        # As a Poisson log-likelihood, at the rate of all ties.
        logs = self._log_chances(labels, inside) + np.log(
            max(self._fold.seen.n_ties, 1) / (1 - 1 / FOLDS)
        )
        chance = self._share_by_chance(labels)
        variance = chance * (1 - chance) * float(worth @ worth)
        return Trial(Score(worth * logs, -worth.sum()), float(worth @ (inside - chance)), variance)
