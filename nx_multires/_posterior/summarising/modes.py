"""Comparing the partitions of chains, without aligning labels."""

from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference.evidence import decisive_lead, rough_log_mass
from nx_multires._network import Network, pairs_of
from nx_multires._posterior.record import Labels

_PAIRS_CHECKED, _NODES_SORTED = 4000, 200_000
# Chains are in different modes if one mostly joins nodes that the other mostly parts.
_GAP_BETWEEN_MODES = 0.5
_LEAST_DRAWS_FOR_MODES, _DRAWS_FOR_MASSES = 20, 800
_MOST_MODES = 5
_CELLS_AT_ONCE = 1_000_000


def share_a_block(blocks: Any, first: Integers, second: Integers) -> Floats:
    """Return how often each pair shares a block in each chain, as (chain, pair) frequencies.

    `blocks` holds (chain, draw, node) labels, and `first` and `second` the ends of the pairs.
    """
    chains, draws, n_nodes = blocks.shape
    if n_nodes > 2 * len(first):
        nodes, places = np.unique([first, second], return_inverse=True)
        blocks, (first, second) = blocks.take(nodes, axis=2), places.reshape(2, -1)
    # Whole rows of small integers are fetched and compared many times faster than single labels.
    kind = np.min_scalar_type(int(blocks.max(initial=0)))
    rows = np.ascontiguousarray(blocks.T, kind)
    together, step = np.zeros((len(first), chains)), 1 + _CELLS_AT_ONCE // (chains * draws)
    for start in range(0, len(first), step):
        part = slice(start, start + step)
        together[part] = (rows[first[part]] == rows[second[part]]).sum(axis=1, dtype=np.int32)
    return together.T / draws


def co_membership(blocks: Labels) -> Floats:
    """Return (chain, pair) co-membership for a sample of the pairs that ever share a block."""
    count, rng, found = blocks.shape[2], np.random.default_rng(0), []
    for row in rng.choice(blocks.reshape(-1, count), int(np.clip(_NODES_SORTED // count, 2, 200))):
        nodes = np.flatnonzero((row - row[0]) % (1 + count // _NODES_SORTED) == 0)  # whole blocks
        order = nodes[np.lexsort((rng.random(len(nodes)), row[nodes]))]
        ends = np.sort([order[:-1], order[1:]], axis=0)
        found.append((ends[0] * count + ends[1])[np.diff(row[order]) == 0])
    keys = rng.permutation(np.unique(np.concatenate(found)))[:_PAIRS_CHECKED]
    return share_a_block(blocks, *np.divmod(keys if len(keys) else [0], count))


def gap(differences: Floats) -> Floats:
    """Return the 99th percentile of absolute differences in co-membership, along the last axis."""
    return np.quantile(abs(differences), 0.99, axis=-1)


def partition_gap(blocks: Labels) -> float:
    """Return the largest `gap` between one chain's co-membership and the mean of the others'."""
    shares = co_membership(blocks)
    return float(gap(shares - (shares.sum(axis=0) - shares) / (len(shares) - 1)).max())


def _group_chains(shares: Floats) -> Integers:
    """Cluster the chains by co-membership, and return each chain's cluster.

    Complete linkage joins chains that agree. If that leaves too many clusters, Ward's method forms
    a few of chains that are merely alike.
    """
    coarse = shares[:, : max(_PAIRS_CHECKED * 20 // len(shares), 500)].astype(np.float32)
    gaps = [gap(coarse[index + 1 :] - chain) for index, chain in enumerate(coarse[:-1])]
    found = fcluster(linkage(np.concatenate(gaps), "complete"), _GAP_BETWEEN_MODES, "distance")
    if found.max() > _MOST_MODES:
        found = fcluster(linkage(shares, "ward"), _MOST_MODES, "maxclust")
    return found.astype(np.int64) - 1


def chain_masses(draws: Arrays, network: Network) -> Floats:
    """Return a rough log posterior mass of each chain's mode, by `rough_log_mass`."""
    ties, dim = pairs_of(network.ties), draws["pos"].shape[3] if "pos" in draws else 0
    used = slice(None, None, 1 + draws["log_likelihood"].size // _DRAWS_FOR_MASSES)
    parts = draws["block"][:, used], draws["sigma"][:, used], draws["log_likelihood"]
    return np.array([rough_log_mass(ties, dim, *chain) for chain in zip(*parts, strict=True)])


def find_modes(draws: Arrays, network: Network) -> Integers:
    """Number each chain's mode: the most typical first, and those of clearly less mass last.

    The log-likelihood only breaks ties, since it favours a mode for having wider latent spaces.
    """
    blocks = draws["block"]
    if len(blocks) == 1 or blocks.shape[1] < _LEAST_DRAWS_FOR_MODES:
        return np.zeros(len(blocks), np.int64)
    shares = co_membership(blocks)
    mode = _group_chains(shares)
    if not mode.any():
        return mode
    average = np.eye(mode.max() + 1)[:, mode] / np.bincount(mode)[:, None]
    mass = average @ chain_masses(draws, network)
    shortfall = np.maximum(mass.max() - mass, decisive_lead(len(network)))
    oddity = np.square(average @ shares - shares.mean(axis=0)).mean(axis=1).round(9)
    level = average @ draws["log_likelihood"].mean(axis=1)
    return np.argsort(np.lexsort((-level, oddity, shortfall)))[mode]
