"""Measures of a whole network that need no partition, with their uncertainty.

p_tie          the tied share of the observed pairs, which are ordered in a directed network
transitivity   the tied share of the observed pairs of a node's partners, whatever the direction

Each is a share among pairs or triples of nodes, so a random sample of the nodes estimates the same
number. Pairs or triples that have a node in common are dependent, so the variance is that of the
linearised jackknife over nodes. It errs on the wide side. An unbiased variance is itself too
uncertain: on samples of real networks its intervals miss far too often.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats
from nx_multires._network import Network

_PATHS_AT_ONCE = 5_000_000
_DRAWS = 4000


class Share(NamedTuple):
    """An observed share, and the number of independent trials that would be as precise."""

    value: float
    trials: float

    def draws(self, rng: np.random.Generator) -> Floats:
        """Draw from a Beta distribution. Half a trial keeps a share of 0 or 1 in doubt."""
        tied, untied = self.trials * self.value, self.trials * (1 - self.value)
        return rng.beta(max(tied, 0.5), max(untied, 0.5), _DRAWS)


def _share(tied: Floats, observed: Floats, order: int) -> Share:
    """Return the share of tied cases, with the effective trials of its jackknife variance.

    `tied` and `observed` count each node's cases, and a case has `order` nodes. The trials solve
    variance = share (1 - share) / trials, as for a binomial share.
    """
    if not observed.any():
        return Share(0.0, 0.0)
    value, cases = tied.sum() / observed.sum(), observed.sum() / order
    variance = np.square(tied - value * observed).sum() / cases**2
    most = cases / order  # the cases on one set of nodes are a single trial
    return Share(value, min(value * (1 - value) / variance, most) if variance > 0 else most)


def _by_either_end(pairs: sparse.csr_array) -> Floats:
    """Count for each node the ordered pairs that start or end at it."""
    return pairs.sum(axis=0, dtype=float) + pairs.sum(axis=1, dtype=float)


def tie_chance(network: Network) -> Share:
    """Return the share of the observed, possible ordered pairs that have an edge."""
    edges, unseen = network.edges_and_unseen()
    partners = np.full(len(network), len(network) - 1)
    if (side := network.side) is not None:
        partners = np.where(side, (~side).sum(), side.sum())
    return _share(_by_either_end(edges), 2 * partners - _by_either_end(unseen), 2)


def _paths_across(ties: sparse.csr_array, ends: sparse.csr_array) -> Floats:
    """Count for each node the two-step paths that it is on, and whose ends are a pair in `ends`."""
    # Some rows at a time, since a hub lies on very many paths.
    work = np.cumsum(ties @ ends.sum(axis=1)) // _PATHS_AT_ONCE
    counts = np.zeros(len(work))
    for rows in np.split(np.arange(len(work)), np.flatnonzero(np.diff(work)) + 1):
        paths = (ties[rows] @ ends) * ties[rows]  # by middle node and one end
        counts[rows] += paths.sum(axis=1) / 2
        counts += paths.sum(axis=0)
    return counts


def transitivity(network: Network) -> Share:
    """Return the share of two-step paths whose ends are tied, where that was observed."""
    ties = network.ties.astype(float)
    degree = ties.sum(axis=1)
    paths = degree * (degree - 1) / 2 + ties @ (degree - 1)
    return _share(_paths_across(ties, ties), paths - _paths_across(ties, network.missing), 3)


def whole_network_shares(network: Network) -> dict[str, Share]:
    """Return the measures by name. In a two-mode network two partners are never tied."""
    shares = {"p_tie": tie_chance(network)}
    if network.side is None:
        shares["transitivity"] = transitivity(network)
    return shares
