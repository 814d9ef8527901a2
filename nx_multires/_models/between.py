"""The between-block model given a partition: sparse counts and their Beta prior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize
from scipy.special import betaln, expit, logit

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._network import Network, pairs_of


@dataclass(frozen=True, eq=False)
class BlockPairCounts:
    """Counts for the block pairs (row < column) that have a tie or an unobserved pair."""

    sizes: Integers
    keys: Integers  # row * K + column, rising
    ties: Integers
    missing: Integers

    @classmethod
    def tally(cls, labels: Integers, ties: Integers, missing: Integers) -> "BlockPairCounts":
        """Count ties and unobserved pairs, given as (node, node) rows, by pair of blocks."""
        sizes = np.bincount(labels)
        first, second = labels[np.concatenate([ties, missing])].T
        across = first != second
        pair_keys = (np.minimum(first, second) * len(sizes) + np.maximum(first, second))[across]
        keys, key_of, totals = np.unique(pair_keys, return_inverse=True, return_counts=True)
        tied = np.bincount(key_of[: across[: len(ties)].sum()], minlength=len(keys))
        return cls(sizes, keys, tied, totals - tied)

    @cached_property
    def rows(self) -> Integers:
        return self.keys // len(self.sizes)

    @cached_property
    def columns(self) -> Integers:
        return self.keys % len(self.sizes)

    @cached_property
    def observed(self) -> Integers:
        """The number of observed node pairs in each listed pair of blocks."""
        return self.sizes[self.rows] * self.sizes[self.columns] - self.missing

    def find(self, rows: Integers, columns: Integers) -> tuple[Integers, Booleans]:
        """Return each block pair's place in the list, and whether it is listed."""
        wanted = np.minimum(rows, columns) * len(self.sizes) + np.maximum(rows, columns)
        place = np.searchsorted(self.keys, wanted)
        listed = place < len(self.keys)
        listed[listed] = self.keys[place[listed]] == wanted[listed]
        return place, listed

    def look_up(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """Return the numbers of ties and of observed pairs between these blocks."""
        place, listed = self.find(rows, columns)
        ties, observed = np.zeros(len(rows), np.int64), self.sizes[rows] * self.sizes[columns]
        ties[listed], observed[listed] = self.ties[place[listed]], self.observed[place[listed]]
        return ties, observed

    @cached_property
    def histogram(self) -> tuple[Integers, Integers, Floats]:
        """Distinct (ties, observed pairs) over all block pairs, and how many have each."""
        sizes, repeats = np.unique(self.sizes, return_counts=True)
        first, second = np.triu_indices(len(sizes))
        blocks = repeats[first] * (repeats[second] - (first == second)) / (1 + (first == second))
        # Count every block pair as empty and fully observed, then correct the listed ones.
        observed = [sizes[first] * sizes[second], self.observed + self.missing, self.observed]
        ties = np.concatenate([np.zeros(len(first) + len(self.keys), np.int64), self.ties])
        weights = np.concatenate([blocks, np.repeat([-1.0, 1.0], len(self.keys))])
        base = ties.max() + 1
        keys, key_of = np.unique(np.concatenate(observed) * base + ties, return_inverse=True)
        totals = np.bincount(key_of, weights)
        return keys[totals > 0] % base, keys[totals > 0] // base, totals[totals > 0]


def estimate_beta_prior(counts: BlockPairCounts) -> tuple[float, float]:
    """Return the (a, b) of tau's Beta prior that maximise the beta-binomial likelihood.

    One imagined tie keeps the mean above 0, and a + b is capped where tau hardly varies.
    """
    ties, observed, repeats = counts.histogram
    pooled = logit((repeats @ ties + 1) / (repeats @ observed + 2))

    def beta_prior(point: Floats) -> tuple[float, float]:
        size = np.exp(point[1])
        return float(size * expit(point[0])), float(size * expit(-point[0]))

    def cost(point: Floats) -> float:
        a, b = beta_prior(point)
        fit = repeats @ (betaln(a + ties, b + observed - ties) - betaln(a, b))
        return float(-fit - np.log(a * b / (a + b) ** 2))

    limits = [(-40, 40), (0, np.log(1e3) + abs(pooled))]
    best = optimize.minimize(cost, [pooled, 3.0], method="Nelder-Mead", bounds=limits)
    return beta_prior(best.x)


def between_log_likelihood(counts: BlockPairCounts, tau_a: float, tau_b: float) -> float:
    """Return log P(observed pairs across blocks) at the posterior means of tau."""
    ties, observed, repeats = counts.histogram
    tau = (tau_a + ties) / (tau_a + tau_b + observed)
    return float(repeats @ (ties * np.log(tau) + (observed - ties) * np.log1p(-tau)))


def count_between(network: Network, labels: Integers) -> BlockPairCounts:
    """Return the network's ties and unobserved pairs, counted by pair of blocks."""
    return BlockPairCounts.tally(labels, pairs_of(network.ties), pairs_of(network.missing))
