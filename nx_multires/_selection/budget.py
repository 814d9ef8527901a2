"""How many chains a run starts with, how long they are, and how often its work may double.

Each kind of run has a budget in seconds, which `_inference/cost.py` turns into iterations.
`_fitting/stopping.py` decides how much of the budget is spent.

All chains count alike. Restarting poor ones, weighting them by their predictions, or merging and
splitting in warm-up does not reliably bring two seeds closer: see the benchmark `ensembles`.

An ensemble is a run whose chains are judged by what they report together. A snapshot is a draw at
which each node's values are kept. Short chains are brief extra chains that count for communities
and predictions, but not for mu. Companions are extra chains that serve only to predict.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.cost import (
    GIANT_BLOCK,
    LARGE_GRAPH,
    SECONDS_PER_OFFER,
    SECONDS_PER_TURN,
    iteration_seconds,
    slowdown_by_attributes,
)
from nx_multires._inference.effort import Effort
from nx_multires._inference.plan import CHAINS, Lengths
from nx_multires._network import Network

# The seconds for all main chains, by the number of nodes. Small graphs are expected to be quick.
_SECONDS = {20: 0.8, 100: 3.5, 120: 8, 300: 12, 3000: 14, 8000: 14, 100_000: 45, 1_000_000: 125}
_SECONDS_OF_PAPER = {35: 1.5, 60: 9, 100: 40, 130: 60}
_MOST_FOR_ATTRIBUTES = 2.3  # times those seconds

# Leapfrog steps of a trajectory.
USUAL_LEAPS, QUICK_LEAPS, _LEAPS_TO_UNFOLD, _LEAPS_IN_GIANT_BLOCK = 6, 5, 12, 2
_LEAST_DEGREE_TO_UNFOLD = 12

# Ensembles that keep a snapshot at every draw. They have one of these numbers of chains.
ALL_DRAWS = 4000
_FULL_ENSEMBLE, _SMALL_ENSEMBLE, _AFFORDABLE_SHARE = 20, 8, 0.75
_MOST_DOUBLINGS = 3
_MOST_SECONDS_FOR_ALL_DRAWS, _LEAST_ITERATIONS_FOR_ALL_DRAWS = 18, 6000

# Ensembles that keep some snapshots. Their chains are about so many iterations long.
_USUAL_LENGTH, _LENGTH_TO_UNFOLD, _LEAST_LENGTH, _MOST_STRETCH = 100, 200, 24, 1.5
_MOST_PAIRS_OF_CHAINS, _ROUNDING_UP = 24, 0.3
_LEAST_FIRST_ROUND = 6  # chains, if there is to be a second
_QUICK_SHARE = 0.4  # of the chains of a first round
# Among faint blocks, the partition is what a chain is slowest to change. So each node is offered
# another block several times in an iteration, and chains are fewer and longer.
FAINT_OFFERS, _FAINT_LENGTH = 3, 500
_FAINT_WARMUP, _MOST_FAINT_WARMUPS = 200, 3  # iterations; times the usual number

# Communities need many chains and hardly any length, and mu the reverse. So short chains make up
# the number, for this share of the main chains' seconds.
SHORT_CHAIN = Lengths(draws=12, warmup=12, thin=1)
_SHARE_FOR_SHORT_CHAINS, _LEAST_SHORT_CHAINS, _MOST_SHORT_CHAINS = 0.6, 6, 48
_SHORT_CHAINS_UP_TO = 100_000  # nodes
# Companions serve only to predict, which gains from their number and little from their length.
_COMPANIONS, _COMPANION_SECONDS, _SHORTEST_COMPANION, _LONGEST_COMPANION = 8, 1.15, 24, 60

# Many small networks get more time than one graph of all their nodes.
_JOINT_FACTOR, _SECONDS_PER_NETWORK, _MOST_JOINT_SECONDS = 1.5, 1.5, 62
_JOINT_LENGTH, _LEAST_JOINT_LENGTH, _JOINT_THIN, _MOST_JOINT_PAIRS = 450, 60, 3, 8

# Each wave gets this share of a single fit's budget, which most single fits do not spend.
_SHARE_FOR_WAVES, _WAVE_LENGTH, _LEAST_WAVE_LENGTH, _MOST_WAVE_PAIRS = 0.5, 240, 120, 16
# Small waves make two iterations in a turn, since passing between them costs about as much.
_TURNS_IN_A_CHEAP_ITERATION, _LEAST_ITERATIONS_FOR_SMALL_WAVES = 3, 4000

# Four chains that are judged singly. The warm-up of an MCMC fit can be halved again and again.
_MCMC_DRAWS, _MCMC_WARMUP, _SECONDS_PER_DRAW = 1000, 960, 3.5e-3
MOST_EXTENSIONS, _SECONDS_WITH_EXTENSIONS, _NODES_PER_EXTENSION = 5, 130, 20
_TINY_GRAPH = 50  # nodes
_MOST_THIN, _MOST_THIN_IF_TINY = 6, 4
# A chain of a two-stage fit gets a few seconds, or up to a minute to reach a fair length.
_SECOND_STAGE_SECONDS, _MOST_SECOND_STAGE_SECONDS = 3, 50
_SHORTEST_SECOND_STAGE, _FAIR_SECOND_STAGE, _LONGEST_SECOND_STAGE = 34, 140, 6000
_WARMUP_PER_DRAW, _LEAST_WARMUP = 0.4, 16


class Size(NamedTuple):
    """A run's first round, and how often its work may double from there."""

    chains: int
    lengths: Lengths
    doublings: int = 0
    companions: int = 0  # further chains that serve only to predict
    short_chains: int = 0  # further chains that count for communities and predictions, but not mu

    @property
    def iterations(self) -> int:
        """The length of one main chain, with its warm-up."""
        return (self.lengths.warmup + self.lengths.draws) * self.lengths.thin

    def at(self, effort: Effort, *, can_grow: bool) -> "Size":
        """Return this size, which is for normal effort, scaled to another effort.

        A run that cannot grow gets more chains at once instead of more doublings.
        """
        lengths = _stretched(self.lengths, effort.length)
        if effort.more_doublings is None:
            chains = min(self.chains, CHAINS * max(round(self.chains * _QUICK_SHARE / CHAINS), 1))
            return Size(chains, lengths, 0, self.companions // 2, _even(self.short_chains / 2))
        longer = self._replace(lengths=lengths, short_chains=int(self.short_chains * effort.length))
        if can_grow:
            return longer._replace(doublings=self.doublings + effort.more_doublings)
        return longer._replace(chains=2 * self.chains) if effort.more_doublings else longer


def _even(count: float) -> int:
    """Round down to an even number, since the checks compare two halves of the chains."""
    return int(count) // 2 * 2


def _stretched(lengths: Lengths, factor: float) -> Lengths:
    """Multiply a chain's iterations: by thinning if that can be done, so that the draws stay."""
    draws, warmup, thin = lengths
    if float(thin * factor).is_integer():
        return Lengths(draws, warmup, int(thin * factor))
    return Lengths(math.ceil(draws * factor), math.ceil(warmup * factor), thin)


def _look_up(seconds: dict[int, float], n_nodes: int) -> float:
    """Interpolate a table of seconds in the logarithm of the number of nodes."""
    return float(np.interp(np.log(n_nodes), np.log(list(seconds)), list(seconds.values())))


def _for_attributes(network: Network) -> float:
    """Return the share of its usual iterations that a network keeps, if attributes slow them."""
    return min(_MOST_FOR_ATTRIBUTES / slowdown_by_attributes(network), 1)


def _seconds(network: Network) -> float:
    """Return the budget of the main chains, in seconds of iterations without attributes."""
    return _look_up(_SECONDS, len(network)) * _for_attributes(network)


def _unfolds_slowly(network: Network) -> bool:
    """Return whether ties are so few that layouts start folded, and take long to straighten."""
    return network.ties.nnz < _LEAST_DEGREE_TO_UNFOLD * len(network)


def sparse_leaps(network: Network, sizes: Integers, *, joint: bool = False) -> int:
    """Return the leapfrog steps of a trajectory. More unfold a layout faster, but cost time."""
    if sizes.max() > GIANT_BLOCK:
        return _LEAPS_IN_GIANT_BLOCK
    if len(network) > LARGE_GRAPH:
        return QUICK_LEAPS
    if joint:
        return USUAL_LEAPS
    return _LEAPS_TO_UNFOLD if _unfolds_slowly(network) else QUICK_LEAPS


def affords_all_draws(network: Network, n_blocks: int) -> bool:
    """Return whether `ALL_DRAWS` iterations are affordable. In a very dense graph they are not."""
    sizes = np.full(n_blocks, math.ceil(len(network) / n_blocks))
    each = iteration_seconds(network, sizes, USUAL_LEAPS, exact=False)
    return ALL_DRAWS * each <= _MOST_SECONDS_FOR_ALL_DRAWS


def _dealing_all_draws(affordable: float, warmup: int, sampling: int) -> Size:
    """Return a size that divides `ALL_DRAWS` among as many chains as are affordable.

    All arguments are in iterations: `affordable` for all chains, and the others for each.
    """
    count = affordable / (warmup + sampling)
    within_reach = (n for n in (_FULL_ENSEMBLE, _SMALL_ENSEMBLE) if count >= _AFFORDABLE_SHARE * n)
    chains = next(within_reach, CHAINS)
    draws = ALL_DRAWS // chains
    thin = max(round(sampling / draws), 1)
    halvable = 2**_MOST_DOUBLINGS
    lengths = Lengths(draws, math.ceil(warmup / (halvable * thin)) * halvable, thin)
    if chains < _FULL_ENSEMBLE:
        return Size(chains, lengths)
    return Size(chains, lengths, int(np.clip(np.log2(count / chains), 0, _MOST_DOUBLINGS)))


def annealed_ensemble(network: Network, sizes: Integers, slowdown: float) -> Size:
    """Size the paper's MCMC fit, whose chains start far apart and need a long warm-up."""
    each = iteration_seconds(network, sizes, USUAL_LEAPS, exact=True) * slowdown
    affordable = _look_up(_SECONDS_OF_PAPER, len(network)) / each
    if len(network) < _TINY_GRAPH:
        return _dealing_all_draws(max(affordable, _FULL_ENSEMBLE * 1000), warmup=400, sampling=600)
    return _dealing_all_draws(affordable, warmup=700, sampling=1000)


def ensemble_with_all_draws(network: Network, sizes: Integers, *, exact: bool) -> Size:
    """Size an MCMC fit whose chains start from a clustering."""
    affordable = _seconds(network) / iteration_seconds(network, sizes, USUAL_LEAPS, exact=exact)
    affordable = max(affordable, _LEAST_ITERATIONS_FOR_ALL_DRAWS)
    return _dealing_all_draws(affordable, warmup=120, sampling=200)._replace(companions=_COMPANIONS)


def ensemble_with_snapshots(network: Network, sizes: Integers, *, exact: bool, faint: bool) -> Size:
    """Size a fit that keeps only some snapshots. `faint` if the blocks can barely be seen."""
    is_large = len(network) > LARGE_GRAPH
    each = iteration_seconds(network, sizes, sparse_leaps(network, sizes), exact=exact)
    wanted = _LENGTH_TO_UNFOLD if _unfolds_slowly(network) and not is_large else _USUAL_LENGTH
    if faint:
        wanted = _FAINT_LENGTH
        if is_large:
            each += SECONDS_PER_OFFER * len(network) * (FAINT_OFFERS - 1)
    affordable = _seconds(network) / each
    chains = 2 * int(np.clip(affordable / (2 * wanted) + _ROUNDING_UP, 1, _MOST_PAIRS_OF_CHAINS))
    draws = int(np.clip(affordable / chains, _LEAST_LENGTH, _MOST_STRETCH * wanted)) // 2
    warmup = draws
    if faint:  # until the chance ties have left the blocks of a start, mu is too low
        warmup = max(draws, min(_FAINT_WARMUP, _MOST_FAINT_WARMUPS * draws))
    if is_large:
        return Size(chains, Lengths(draws, warmup, 1))
    doublings = int(np.log2(max(chains / _LEAST_FIRST_ROUND, 1)))
    first_round = 2 * math.ceil(chains / 2 ** (doublings + 1))
    return Size(first_round, Lengths(draws, warmup, 1), doublings, _COMPANIONS)


def short_chain_count(network: Network, sizes: Integers) -> int:
    """Return how many short chains a call with no options adds to its main ones."""
    if len(sizes) < 2 or len(network) > _SHORT_CHAINS_UP_TO:
        return 0
    iterations = SHORT_CHAIN.warmup + SHORT_CHAIN.draws
    each = iterations * iteration_seconds(network, sizes, QUICK_LEAPS, exact=False)
    affordable = _SHARE_FOR_SHORT_CHAINS * _seconds(network) / each
    return _even(np.clip(affordable, _LEAST_SHORT_CHAINS, _MOST_SHORT_CHAINS))


def companion_iterations(network: Network, sizes: Integers) -> int:
    """Return the length of each companion, with its warm-up."""
    each = _COMPANIONS * iteration_seconds(network, sizes, QUICK_LEAPS, exact=False)
    return int(np.clip(_COMPANION_SECONDS / each, _SHORTEST_COMPANION, _LONGEST_COMPANION))


def joint_ensemble(networks: list[Network], sizes: list[Integers]) -> Size:
    """Size a joint fit, in which each chain runs over all networks."""
    n_nodes = sum(map(len, networks))
    as_one_graph = _JOINT_FACTOR * _look_up(_SECONDS, n_nodes)
    seconds = max(as_one_graph, min(_SECONDS_PER_NETWORK * len(networks), _MOST_JOINT_SECONDS))
    each = len(networks) * SECONDS_PER_TURN / _JOINT_THIN + sum(
        iteration_seconds(network, own_sizes, USUAL_LEAPS, exact=False)
        for network, own_sizes in zip(networks, sizes, strict=True)
    )
    affordable = seconds * _for_attributes(networks[0]) / each
    least_pairs = 1 if n_nodes > LARGE_GRAPH else 2
    chains = 2 * int(np.clip(affordable / (2 * _JOINT_LENGTH), least_pairs, _MOST_JOINT_PAIRS))
    length = int(np.clip(affordable / chains, _LEAST_JOINT_LENGTH, 2 * _JOINT_LENGTH))
    draws = length // (2 * _JOINT_THIN)
    return Size(chains, Lengths(draws, draws, _JOINT_THIN))


def wave_ensemble(waves: list[Network], sizes: Integers) -> Size:
    """Size a longitudinal fit, in which each chain runs over all waves. `sizes` are typical."""
    each = sum(iteration_seconds(wave, sizes, USUAL_LEAPS, exact=False) for wave in waves)
    turns = len(waves) * SECONDS_PER_TURN
    thin = 2 if each < _TURNS_IN_A_CHEAP_ITERATION * turns else 1
    affordable = _SHARE_FOR_WAVES * sum(map(_seconds, waves)) / (each + turns / thin)
    if thin > 1:
        affordable = max(affordable, _LEAST_ITERATIONS_FOR_SMALL_WAVES)
    least_pairs = 1 if max(map(len, waves)) > LARGE_GRAPH else 2
    chains = 2 * int(np.clip(affordable / (2 * _WAVE_LENGTH), least_pairs, _MOST_WAVE_PAIRS))
    draws = int(np.clip(affordable / chains, _LEAST_WAVE_LENGTH, _WAVE_LENGTH)) // (2 * thin)
    return Size(chains, Lengths(draws, draws, thin))


def mcmc_lengths(network: Network, sizes: Integers) -> Lengths:
    """Return the lengths of an MCMC fit of a few chains. Cheap iterations are thinned."""
    each = iteration_seconds(network, sizes, USUAL_LEAPS, exact=True)
    most_thin = _MOST_THIN_IF_TINY if len(network) < _TINY_GRAPH else _MOST_THIN
    return Lengths(_MCMC_DRAWS, _MCMC_WARMUP, int(np.clip(_SECONDS_PER_DRAW / each, 1, most_thin)))


def most_extensions(network: Network, sizes: Integers, size: Size, slowdown: float) -> int:
    """Return how often an MCMC fit of a few chains may double its sampling."""
    draws, warmup, thin = size.lengths
    each = iteration_seconds(network, sizes, USUAL_LEAPS, exact=True) * slowdown
    affordable_draws = _SECONDS_WITH_EXTENSIONS / (each * size.chains * thin) - warmup
    doublings = np.log2(max(affordable_draws / draws, 1))
    return int(min(doublings, len(network) // _NODES_PER_EXTENSION, MOST_EXTENSIONS))


def second_stage_lengths(network: Network, sizes: Integers) -> Lengths:
    """Return the lengths of the paper's two-stage fit. They fall as iterations get dearer."""
    each = iteration_seconds(network, sizes, USUAL_LEAPS, exact=True)
    least = np.clip(_MOST_SECOND_STAGE_SECONDS / each, _SHORTEST_SECOND_STAGE, _FAIR_SECOND_STAGE)
    iterations = np.clip(_SECOND_STAGE_SECONDS / each, least, _LONGEST_SECOND_STAGE)
    sampling = float(iterations) / (1 + _WARMUP_PER_DRAW)
    draws = int(min(sampling, _MCMC_DRAWS))
    return Lengths(draws, max(int(_WARMUP_PER_DRAW * draws), _LEAST_WARMUP), int(sampling / draws))
