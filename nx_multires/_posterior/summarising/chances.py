"""The chances of a tie that describe communities. Every table and figure takes them from here.

All are about the communities' own pairs, with whatever sociality and covariates those have. Only
pairs that could be tied count. In a directed network pairs are ordered, and a tie is an edge.

density   the tied share of the observed pairs of members
between   the same, from members to all other nodes
typical   the median of `predict` over the pairs of members
close     its 90th percentile
tau       the expected share of tied pairs from one community to another; see `tau_of`
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.plan import COUNTED, Plan
from nx_multires._models.priors import Priors
from nx_multires._network import Network, entries_of
from nx_multires._posterior.predicting.prediction import tie_probabilities
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.between import SparseTau

QUANTILES = {"p_typical": 0.5, "p_close": 0.9}
_MOST_PAIRS = 5000  # of a community; from a larger one so many are sampled
_PREDICTIONS, _LEAST_VIEWS = 3e7, 32
_COMMUNITIES_AT_ONCE = 400


def _ends_by_block(pattern: sparse.csr_array, labels: Integers) -> Integers:
    """Count, as (2, block), the entries of members' rows that stay in the block and that leave."""
    (rows, columns), count = labels[entries_of(pattern)].T, labels.max() + 1
    inside = np.bincount(rows[rows == columns], minlength=count)
    return np.array([inside, np.bincount(rows, minlength=count) - inside])


def ties_and_pairs(network: Network, labels: Integers) -> tuple[Integers, Integers]:
    """Count the tied and the observed ordered pairs, each as (2, block): inside and outward."""
    sizes, (edges, unseen) = np.bincount(labels), network.edges_and_unseen()
    inside, anywhere = sizes * (sizes - 1), sizes * (len(labels) - 1)
    if network.side is not None:
        first = np.bincount(labels[network.side], minlength=len(sizes))
        second = sizes - first
        inside, anywhere = 2 * first * second, first * second.sum() + second * first.sum()
    observed = np.array([inside, anywhere - inside]) - _ends_by_block(unseen, labels)
    return _ends_by_block(edges, labels), observed


def densities(network: Network, labels: Integers) -> Floats:
    """Return (2, block) densities, inside and outward. NaN where no pair was observed."""
    ties, observed = ties_and_pairs(network, labels)
    return ties / np.where(observed > 0, observed, np.nan)


def _pairs_among(network: Network, members: Integers) -> Integers:
    """Return the pairs of members that could be tied, or a fixed sample if they are many."""
    count = len(members)
    if count * (count - 1) // 2 <= _MOST_PAIRS:
        places = np.column_stack(np.triu_indices(count, 1))
    else:
        rng = np.random.default_rng(0)
        first = np.resize(rng.permutation(count), _MOST_PAIRS)  # members come equally often
        second = (first + rng.integers(1, count, _MOST_PAIRS)) % count
        places = np.column_stack([first, second])
    pairs = members[places][network.possible(members[places])]
    return pairs if network.arcs is None else np.vstack([pairs, pairs[:, ::-1]])


def member_chances(
    network: Network, posterior: Posterior, blocks: Sequence[int]
) -> dict[str, Floats]:
    """Return the median and 90th percentile of the tie probabilities within each given block.

    They are NaN for a block without a pair, and for that of the nodes set aside.
    """
    sizes = np.bincount(posterior.labels)
    members = np.split(np.argsort(posterior.labels, kind="stable"), np.cumsum(sizes)[:-1])
    all_pairs = np.minimum(sizes * (sizes - 1) // 2, _MOST_PAIRS).sum()
    views = max(int(_PREDICTIONS / (all_pairs + 1)), _LEAST_VIEWS)
    found = np.full((len(blocks), len(QUANTILES)), np.nan)
    for start in range(0, len(blocks), _COMMUNITIES_AT_ONCE):
        some = blocks[start : start + _COMMUNITIES_AT_ONCE]
        pairs = [_pairs_among(network, members[block]) for block in some]
        chances = tie_probabilities(network, posterior, np.concatenate(pairs), views)
        parts = np.split(chances, np.cumsum(list(map(len, pairs)))[:-1])
        for row, (block, part) in enumerate(zip(some, parts, strict=True), start):
            if len(part) and block != posterior.aside:
                found[row] = np.quantile(part, list(QUANTILES.values()))
    return dict(zip(QUANTILES, found.T, strict=True))


def tau_of(network: Network, posterior: Posterior, plan: Plan, priors: Priors) -> Any:
    """Return the posterior mean share of tied pairs between each two communities.

    Where the model gives all those pairs one chance, and the fit has its draws, this is their mean.
    Otherwise it follows from the counts, under a Beta prior that all communities share.
    """
    count, sides = int(posterior.labels.max()) + 1, network.side is not None
    pairs_differ = plan.model.sociality or plan.model.n_effects or sides
    keeps_labels = plan.kept.permutes_labels or not plan.model.samples_blocks or count == 1
    if plan.kept.tau and keeps_labels and not pairs_differ:
        return posterior.leading("tau").mean(axis=0)[:count, :count]
    tau_prior = (priors.tau_a, priors.tau_b) if plan.model.rates == COUNTED else None
    tau = SparseTau(network, posterior.labels, tau_prior, posterior.aside)
    return tau.toarray() if plan.kept.tau else tau
