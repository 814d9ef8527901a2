"""How many chains a default fit starts with, how long they are, and how far the run may grow.

Budgets count estimated work and not the clock, so that a seed fixes the result. A second here is
one of a recent server's cores.

All chains count alike. Restarting poor ones, weighting them by their predictions, or merging and
splitting in warm-up does not reliably bring two seeds closer: see the benchmark `ensembles`.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.budget import (
    CHAINS,
    GIANT_BLOCK,
    PAIRS_PER_NODE,
    Lengths,
    mcmc_work,
    panel_size,
)
from nx_multires._inference.effort import Effort
from nx_multires._inference.terms.panels import PANEL_PER_DEGREE
from nx_multires._network import Network

ALL_DRAWS = 4000  # of a default MCMC fit, over all its chains
LARGE_GRAPH = 30_000
COMPANION_LEAPS, _COMPANION_SECONDS = 5, 1.5
_MOST_DOUBLINGS, _COMPANIONS = 3, 8
# Communities need many chains and hardly any length, and mu the reverse. So short chains make up
# the number, for this share of the main chains' time.
SHORT_CHAIN, SHORT_SNAPSHOTS = Lengths(draws=12, warmup=12, thin=1), 3
_SHARE_FOR_SHORT_CHAINS, _LEAST_SHORT_CHAINS, _MOST_SHORT_CHAINS = 0.6, 6, 48
_SHORT_CHAINS_UP_TO = 100_000  # nodes
_QUICK_SHARE = 0.4  # of the chains of a first round
_LEAST_FIRST_ROUND = 6  # chains, if there is to be a second
# For the main chains, where the library chose the blocks.
_SECONDS_BY_NODES = {
    20: 0.8,
    100: 3.5,
    120: 8,
    300: 12,
    3000: 14,
    8000: 14,
    100_000: 45,
    1_000_000: 125,
}
_MOST_FOR_ALL_DRAWS = 22  # seconds
# Among faint blocks, the partition is what a chain is slowest to change. So each node is offered
# another block several times in an iteration, and chains are fewer and longer.
FAINT_OFFERS, _FAINT_ITERATIONS = 3, 500
_FAINT_WARMUP, _MOST_FAINT_WARMUPS = 200, 3  # iterations; times the usual number
_SECONDS_PER_OFFER = 1e-6  # in a large graph, where few ties stay in the caches
_MOST_FOR_ATTRIBUTES = 2.3  # times as long
# In a joint fit each network takes a turn of a few iterations, which has a cost of its own.
_SECONDS_PER_NETWORK, _MOST_JOINT_SECONDS, _SECONDS_PER_TURN = 1.5, 62, 2e-4
_JOINT_ITERATIONS, _JOINT_THIN = 450, 3
# Pairs, and nodes, that all iterations may visit. Either takes about 20 s on two cores.
_DENSE_WORK, _DENSE_NODE_STEPS = 5.2e9, 4.1e7


class Size(NamedTuple):
    """An ensemble's first round, and how often its work may double from there."""

    chains: int
    lengths: Lengths
    doublings: int = 0
    companions: int = 0  # further chains that serve only to predict
    short_chains: int = 0  # further chains that count for communities and predictions, but not mu

    @property
    def iterations(self) -> int:
        return (self.lengths.warmup + self.lengths.draws) * self.lengths.thin

    def at(self, effort: Effort, *, can_grow: bool) -> "Size":
        """From the size at normal effort. A run that cannot grow gets more chains at once."""
        draws, warmup, thin = self.lengths
        if (scaled := thin * effort.length) == int(scaled):
            lengths = Lengths(draws, warmup, int(scaled))
        else:
            lengths = Lengths(
                math.ceil(draws * effort.length), math.ceil(warmup * effort.length), thin
            )
        if effort.more_doublings is None:
            chains = min(self.chains, CHAINS * max(round(self.chains * _QUICK_SHARE / CHAINS), 1))
            return Size(chains, lengths, 0, self.companions // 2, self.short_chains // 4 * 2)
        longer = self._replace(lengths=lengths, short_chains=int(self.short_chains * effort.length))
        if can_grow:
            return longer._replace(doublings=self.doublings + effort.more_doublings)
        return longer._replace(chains=self.chains << bool(effort.more_doublings))


def _doubling(affordable: float, warmup: int, sampling: int) -> Size:
    """For this many iterations in all, of which a chain should have about so many."""
    count = affordable / (warmup + sampling)
    chains = 20 if count >= 15 else 8 if count >= 6 else 4
    draws = ALL_DRAWS // chains
    thin = max(round(sampling / draws), 1)
    doublings = int(np.clip(np.log2(count / chains), 0, _MOST_DOUBLINGS)) * (chains == 20)
    lengths = Lengths(draws, -(-warmup // (8 * thin)) * 8, thin)  # warm-up can be halved thrice
    return Size(chains, lengths, doublings)


def dense_ensemble(sizes: Integers, n_ties: int, extra_terms: bool) -> Size:
    """With a given number of blocks. Small graphs are expected to be quick."""
    work, n_nodes = mcmc_work(sizes, n_ties) * (1 + extra_terms), int(sizes.sum())
    affordable = min(_DENSE_WORK / work, _DENSE_NODE_STEPS / n_nodes, max(27 * n_nodes**2, 34_000))
    return _doubling(affordable, *((700, 1000) if n_nodes >= 50 else (400, 600)))


def _unfolds_slowly(network: Network) -> bool:
    """With few ties per node, layouts start folded and take long to straighten."""
    return network.ties.nnz < 12 * len(network)


def sparse_leaps(network: Network, sizes: Integers, *, joint: bool = False) -> int:
    """Long trajectories unfold a layout faster, but large graphs and blocks cannot afford them."""
    if sizes.max() > GIANT_BLOCK:
        return 2
    if len(network) > LARGE_GRAPH:
        return 5
    return 6 if joint else 12 if _unfolds_slowly(network) else 5


def iteration_seconds(network: Network, sizes: Integers, leaps: int, exact: bool = False) -> float:
    """Of a chain with sparse rates. `exact` if it visits all pairs of even the largest block.

    It is the same on every processor, so that a checkpoint can move between them.
    """
    degree = network.ties.nnz / len(network)
    panel = max(len(network) if exact else panel_size(len(network)), PANEL_PER_DEGREE * degree)
    scattered = 25 * degree * np.maximum(np.log10(sizes) - 3.5, 1) ** 2  # ties outgrow the caches
    per_node = np.where(sizes > panel, panel + scattered, sizes) + 2.5 * PAIRS_PER_NODE
    work = sizes @ per_node + 10 * network.ties.nnz
    return 4e-10 * (8 + leaps) * work + 1e-8 * network.other_pairs() + 5e-6


def affords_all_draws(network: Network, n_blocks: int) -> bool:
    """False for a very dense graph."""
    sizes = np.full(n_blocks, -(-len(network) // n_blocks))
    return 1.2 * ALL_DRAWS * iteration_seconds(network, sizes, 6) <= _MOST_FOR_ALL_DRAWS


def _seconds(n_nodes: int) -> float:
    sizes, seconds = zip(*_SECONDS_BY_NODES.items(), strict=True)
    return float(np.interp(np.log(n_nodes), np.log(sizes), seconds))


def _share_kept(network: Network) -> float:
    """Of the iterations that the network would get without its attributes."""
    marks = (network.arcs is not None) + (network.weights is not None)
    covariates = 0.3 * min(len(network.attributes.covariates), 4)
    return min(_MOST_FOR_ATTRIBUTES / (1 + marks + covariates), 1)


def sparse_ensemble(
    network: Network, sizes: Integers, method: str, *, exact: bool = False, faint: bool = False
) -> Size:
    """Attributes make an iteration dearer, and the run longer up to a point."""
    n_nodes = len(network)
    seconds = _seconds(n_nodes) * _share_kept(network)
    if method == "mcmc":
        affordable = seconds / iteration_seconds(network, sizes, 6, exact)
        return _doubling(max(affordable, 6000), 120, 200)._replace(companions=_COMPANIONS)
    each = iteration_seconds(network, sizes, sparse_leaps(network, sizes), exact)
    if faint and n_nodes > LARGE_GRAPH:
        each += _SECONDS_PER_OFFER * n_nodes * (FAINT_OFFERS - 1)
    affordable = seconds / each
    wanted = 200 if _unfolds_slowly(network) and n_nodes <= LARGE_GRAPH else 100
    wanted = _FAINT_ITERATIONS if faint else wanted
    chains = 2 * int(np.clip(affordable / (2 * wanted) + 0.3, 1, 24))
    draws = int(np.clip(affordable / chains, 24, 1.5 * wanted)) // 2
    # Until the chance ties have left the blocks of a start, mu is too low.
    warmup = max(draws, min(_FAINT_WARMUP, _MOST_FAINT_WARMUPS * draws) * faint)
    doublings = int(np.log2(max(chains / _LEAST_FIRST_ROUND, 1))) * (n_nodes <= LARGE_GRAPH)
    first = 2 * math.ceil(chains / 2 ** (doublings + 1))
    return Size(first, Lengths(draws, warmup, 1), doublings, _COMPANIONS * (n_nodes <= LARGE_GRAPH))


def short_chain_count(network: Network, sizes: Integers) -> int:
    """How many short chains a call with no options adds to its main ones: an even number."""
    if len(sizes) < 2 or len(network) > _SHORT_CHAINS_UP_TO:
        return 0
    iterations = SHORT_CHAIN.warmup + SHORT_CHAIN.draws
    each = iterations * iteration_seconds(network, sizes, COMPANION_LEAPS)
    affordable = _SHARE_FOR_SHORT_CHAINS * _seconds(len(network)) * _share_kept(network) / each
    return int(np.clip(affordable, _LEAST_SHORT_CHAINS, _MOST_SHORT_CHAINS)) // 2 * 2


def companion_iterations(network: Network, sizes: Integers) -> int:
    """For each companion. Predictions gain from their number, and little from their length."""
    each = 1.3 * iteration_seconds(network, sizes, COMPANION_LEAPS)  # with its further axes
    return int(np.clip(_COMPANION_SECONDS / (_COMPANIONS * each), 24, 60))


def joint_ensemble(networks: list[Network], sizes: list[Integers]) -> Size:
    """For all networks together. Many small ones get more time than one graph of their nodes."""
    n_nodes = sum(map(len, networks))
    seconds = max(
        1.5 * _seconds(n_nodes), min(_SECONDS_PER_NETWORK * len(networks), _MOST_JOINT_SECONDS)
    )
    each = sum(
        iteration_seconds(network, block_sizes, 6) + _SECONDS_PER_TURN / _JOINT_THIN
        for network, block_sizes in zip(networks, sizes, strict=True)
    )
    affordable = seconds / each * _share_kept(networks[0])
    chains = 2 * int(np.clip(affordable / (2 * _JOINT_ITERATIONS), 1 + (n_nodes <= LARGE_GRAPH), 8))
    draws = int(np.clip(affordable / chains, 60, 2 * _JOINT_ITERATIONS)) // (2 * _JOINT_THIN)
    return Size(chains, Lengths(draws, draws, _JOINT_THIN))
