"""The one criterion for blocks: the log probability of the ties and the partition together.

It is the sum of each block's evidence, the evidence of the ties between blocks, and the prior of
the partition. All parameters are integrated out, so a further block has to pay for itself.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.block_evidence import block_evidence
from nx_multires._fitting.request import Model
from nx_multires._network import Network
from nx_multires._selection.between_blocks import BetweenBlocks
from nx_multires._support.parallel import Monitor

_DOUBT_OF_SIZES = 2.0  # as if two more blocks were twice the mean size: few show little


def concentration_of(sizes: Integers) -> float:
    """Return the concentration of a Dirichlet prior on block proportions that suits `sizes`.

    It is the inverse of their squared coefficient of variation, by moments, and at least 1.
    """
    spread = (np.square(sizes / sizes.mean() - 1).sum() + _DOUBT_OF_SIZES) / len(sizes)
    return max(1 / spread, 1.0)


def _log_rising(start: Any, count: Any) -> Floats:
    """Return the log of the rising factorial start (start + 1) ... (start + count - 1)."""
    return gammaln(start + count) - gammaln(start)


def log_prior(sizes: Integers, concentration: float) -> float:
    """Return the log prior probability of a partition with these block sizes, up to a constant.

    It is the Dirichlet-multinomial probability of the labels, times the K! ways to number the
    blocks. All numbers of blocks K are equally likely.
    """
    numberings = gammaln(len(sizes) + 1)
    filling = _log_rising(concentration, sizes).sum()
    return float(numberings + filling - _log_rising(len(sizes) * concentration, sizes.sum()))


def prior_odds_of_splitting(
    parts: Integers, n_blocks: Any, n_nodes: int, concentration: float
) -> Floats:
    """Return the rise in `log_prior` if one of `n_blocks` splits into each row of `parts`."""
    filling = _log_rising(concentration, parts).sum(axis=1)
    filling -= _log_rising(concentration, parts.sum(axis=1))
    before, after = (_log_rising(k * concentration, n_nodes) for k in (n_blocks, n_blocks + 1))
    return np.log(n_blocks + 1) + filling + before - after


def partition_evidence(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    partitions: list[Integers],
    model: Model,
) -> Floats:
    """Estimate log P(ties, partition) for each partition. One chain fits all their blocks."""
    betweens = [BetweenBlocks(network, labels) for labels in partitions]
    blocks = [block for between in betweens for block in between.blocks]
    owner = np.repeat(np.arange(len(betweens)), [len(between.blocks) for between in betweens])
    within = np.bincount(owner, block_evidence(monitor, seed, network, blocks, model).evidence)
    priors = [log_prior(sizes, concentration_of(sizes)) for sizes in map(np.bincount, partitions)]
    return within + np.array([between.evidence for between in betweens]) + priors
