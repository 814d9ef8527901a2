"""Whether another seed, or a longer run, would report the same.

The gap is the 99th percentile, over pairs of nodes, of the difference between two estimates of the
chance that the pair shares a block.
"""

from typing import Any, NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference.recorder import spaced
from nx_multires._network import Network, pairs_of
from nx_multires._posterior.checking.convergence import MU, named_effects
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.predicting.dyads import Dyads
from nx_multires._posterior.record import Labels, Posterior, end_to_end
from nx_multires._posterior.summarising.consensus import MOSTLY, adjusted_rand, find_consensus
from nx_multires._posterior.summarising.modes import gap, share_a_block

# The gap expected between two seeds. It leaves room for luck below a real gap of 0.25.
MOST_GAP = 0.18
LEAST_AGREEMENT = 0.7  # the adjusted Rand index of the halves' communities
# Another seed, or another order of the nodes, gives about this share of the chains to coarser or
# finer starts. The communities without the coarsest so many must be like those without the finest.
# These two have most of their chains in common, so they must agree better than the halves.
_MOVED_SHARE, LEAST_AGREEMENT_OF_SCALES = 0.25, 0.8
# An error in mu matters if it is large both in posterior sds and on mu's own scale.
MOST_ERROR_IN_SDS, NEGLIGIBLE_ERROR = 1 / 3, 0.1
MOST_PREDICTION_ERROR = 0.1
_PAIRS, _DRAWS, _HALVINGS, _TIES = 10_000, 1000, 8, 2000
_DRAWS_OF_A_HALF, _TRIES = 160, 2  # for its consensus
_VIEWS_OF_A_HALF, _LEAST_PARTS = 50, 8


class Agreement(NamedTuple):
    """How well two halves of the chains agree on the partition."""

    gap: float  # in co-membership, scaled to what two runs of all the chains would show
    communities: float  # the adjusted Rand index of the halves' consensus partitions
    scales: float = 1.0  # the adjusted Rand index of the coarser and the finer chains' consensus

    def problems(self) -> list[Problem]:
        """Return a problem for each measure of agreement that misses its limit."""
        found = []
        if self.gap > MOST_GAP:
            found.append(Problem(Check.CO_MEMBERSHIP, "", self.gap, MOST_GAP))
        if self.communities < LEAST_AGREEMENT:
            found.append(Problem(Check.HALVES, "", self.communities, LEAST_AGREEMENT))
        if self.has_two_scales:
            found.append(Problem(Check.TWO_SCALES, "", self.scales, LEAST_AGREEMENT_OF_SCALES))
        return found

    @property
    def has_two_scales(self) -> bool:
        """Whether chains from coarser and from finer starts find different communities."""
        return self.scales < LEAST_AGREEMENT_OF_SCALES


def sample_pairs(n_nodes: int) -> tuple[Integers, Integers]:
    """Return the two ends of random pairs of nodes, the same in every call."""
    rng = np.random.default_rng(0)
    first = rng.integers(n_nodes, size=min(_PAIRS, n_nodes**2))
    return first, (first + rng.integers(1, max(n_nodes, 2), len(first))) % n_nodes


def gap_between_seeds(blocks: Labels) -> float:
    """Estimate the gap in co-membership between two runs, from (chain, draw, node) labels.

    It is the mean gap between random halves of the chains, scaled to runs of all of them.
    """
    chains, rng = len(blocks), np.random.default_rng(0)
    blocks = blocks[:, :: 1 + chains * blocks.shape[1] // (_DRAWS + 20 * chains)]
    shares = share_a_block(blocks, *sample_pairs(blocks.shape[2]))
    signs = [1.0, -1.0] * (chains // 2)
    if chains % 2:  # one chain is in neither half
        signs.append(0.0)
    halvings = rng.permuted(np.tile(signs, (_HALVINGS, 1)), axis=1) / (chains // 2)
    # Whole runs differ by 1 / sqrt(2) of their halves. A few chains may all miss a mode.
    return min(float(gap(halvings @ shares).mean() / np.sqrt(2) * (1 + 2 / chains)), 1.0)


def consensus_of(blocks: Labels, together: float) -> Integers:
    """Return a quick consensus partition from a subsample of (chain, draw, node) labels."""
    some = blocks[:, spaced(-(-_DRAWS_OF_A_HALF // len(blocks)), blocks.shape[1])]
    return find_consensus(end_to_end(some), None, together, _TRIES)


def compare_halves(
    blocks: Labels, between_seeds: float, together: float = MOSTLY, by_scale: Integers | None = None
) -> Agreement:
    """Measure how well two halves of the chains agree, from (chain, draw, node) labels.

    `between_seeds` is the result of `gap_between_seeds`. If `by_scale` lists the chains from the
    coarsest start to the finest, the coarser chains are compared with the finer ones too.
    """
    chains = len(blocks)

    def agreement(*groups: Any) -> float:
        """Return the adjusted Rand index of the consensus partitions of two groups of chains."""
        return adjusted_rand(*(consensus_of(blocks[group], together) for group in groups))

    halves = agreement(slice(chains // 2), slice(chains // 2, None))
    if by_scale is None or not (moved := int(_MOVED_SHARE * chains)):
        return Agreement(between_seeds, halves)
    return Agreement(between_seeds, halves, agreement(by_scale[:-moved], by_scale[moved:]))


def monte_carlo_error(draws: Floats) -> Floats:
    """Return the standard error of the mean of (chain, draw, ...) values, by batch means.

    A few chains may agree by luck, so it is the larger of the errors from whole chains and from
    parts of chains. It is NaN for a single chain.
    """
    chains, length = draws.shape[:2]
    if chains < 2:
        return np.full(draws.shape[2:], np.nan)

    def from_parts(count: int) -> Floats:
        """Return the batch-means standard error, with each chain cut into `count` batches."""
        means = np.concatenate([part.mean(axis=1) for part in np.array_split(draws, count, axis=1)])
        return means.std(axis=0, ddof=1) / np.sqrt(len(means))

    return np.maximum(from_parts(1), from_parts(min(-(-_LEAST_PARTS // chains), length)))


def too_little_to_check(draws: Floats) -> list[Problem]:
    """Return a problem if (chain, draw, ...) values have too few chains or draws to check."""
    if len(draws) < 2:
        return [Problem(Check.ONE_CHAIN)]
    if draws.shape[1] < 4:
        return [Problem(Check.TOO_FEW_DRAWS)]
    return []


class Errors(NamedTuple):
    """The Monte Carlo error and the drift of a series' mean, and the limit for both."""

    monte_carlo: float
    drift: float  # from early to late draws; 0 if chance can explain it
    limit: float


def errors_of(draws: Floats, negligible: float = NEGLIGIBLE_ERROR) -> Errors:
    """Return the Monte Carlo error and drift of a (chain, draw) series, with their limit."""
    half = draws.shape[1] // 2
    change = draws[:, -half:] - draws[:, :half]
    exceeds_chance = abs(change.mean()) > 2 * monte_carlo_error(change)
    drift = change.mean() if exceeds_chance else 0.0
    limit = max(MOST_ERROR_IN_SDS * draws.std(), negligible)
    return Errors(float(monte_carlo_error(draws)), float(drift), float(limit))


def check_series(name: str, draws: Floats, negligible: float = NEGLIGIBLE_ERROR) -> list[Problem]:
    """Return a problem if a series' Monte Carlo error, or else its drift, exceeds the limit."""
    error, drift, limit = errors_of(draws, negligible)
    if error > limit:
        return [Problem(Check.MONTE_CARLO_ERROR, name, error, limit)]
    if abs(drift) > limit:
        return [Problem(Check.DRIFT, name, drift, limit)]
    return []


def published_series(network: Network, draws: Arrays, *, has_sigma: bool) -> dict[str, Floats]:
    """Return the (chain, draw) series of mu and the effects, by name."""
    names = MU if has_sigma else MU[:1]
    series = {name: draws["mu"][:, :, axis] for axis, name in enumerate(names)}
    return series | named_effects(network, draws)


def _prediction_error(network: Network, posterior: Posterior) -> float:
    """Return the root mean square Monte Carlo error of the observed ties' probabilities.

    The error of the mean of two independent halves of the chains is half their difference.
    """
    ties = pairs_of(network.ties)[:: 1 + network.n_ties // _TIES]
    first, second = (
        Dyads(network, ties).chances(
            posterior.forecast.of_chains(half).thinned(_VIEWS_OF_A_HALF).views
        )
        for half in np.array_split(np.arange(len(posterior.mode_of_chain)), 2)
    )
    return float(np.sqrt(np.square(first - second).sum() / max(len(ties), 1)) / 2)


def check_estimates(network: Network, posterior: Posterior) -> list[Problem]:
    """Return the failed reproducibility checks of mu, the effects and the predictions."""
    if problems := too_little_to_check(posterior.draws["mu"]):
        return problems
    has_sigma = bool(posterior.draws["sigma"].any())
    for name, draws in published_series(network, posterior.draws, has_sigma=has_sigma).items():
        problems += check_series(name, draws)
    if (error := _prediction_error(network, posterior)) > MOST_PREDICTION_ERROR:
        problems.append(Problem(Check.PREDICTIONS, "", error, MOST_PREDICTION_ERROR))
    return problems
