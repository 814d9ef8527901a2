"""The priors of a call that leaves its blocks open. docs/model.md gives the reasoning."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.special import gammaln

from nx_multires._arrays import Floats
from nx_multires._models.between import BlockPairCounts
from nx_multires._models.priors import Priors, with_defaults

# Blocks differ by about 1.5 in beta and 0.4 in log sigma. The prior on mu carries as much
# information as a sixth of one observed block. The sd of sociality can fall to about 0.03.
_MILD = Priors(
    mu0=(2.5, 1.0),
    s0=1 / 6,
    psi0=np.diag([20.0, 1.5]),
    nu0=12.0,
    concentration=1.0,
    sociality_a=0.5,
    sociality_b=0.002,
)
# Many networks' blocks tell how much blocks differ, so a joint fit assumes less about that.
_JOINT = Priors(s0=0.1, psi0=np.diag([2.0, 0.3]), nu0=5.0)
_SHAPES = np.geomspace(0.1, 30, 24)
_DOUBT_OF_LOG_SHAPE = 1.0
_BINS_PER_E, _FINE_BINS_PER_E = 4, 64
_BLOCKS_PER_CONCENTRATION, _MOST_CONCENTRATION = 100, 8


def joint_priors(given: Priors) -> Priors:
    chosen = {name: value for name, value in asdict(given).items() if value is not None}
    return replace(_JOINT, **chosen)


def faint_concentration(n_blocks: int) -> float:
    """Under a flat prior on sizes, some faint blocks drain into their neighbours, and beta rises.

    Among few blocks, holding on to them pulls sigma too low.
    """
    return float(np.clip(n_blocks / _BLOCKS_PER_CONCENTRATION, 1, _MOST_CONCENTRATION))


def mild_priors(
    given: Priors, counts: BlockPairCounts, widths: Any, density: float, possible: float = 1.0
) -> Priors:
    """Fill in what `given` leaves open.

    `widths` are the blocks' sizes, weighted by sociality, and `possible` is the share of pairs that
    could be tied.
    """
    shape, mean = estimate_rate_law(counts, widths, density)
    mean /= possible
    tau_a = given.tau_a or (given.tau_b * mean if given.tau_b else shape)
    chosen = {name: value for name, value in vars(given).items() if value is not None}
    filled = replace(_MILD, **{"tau_a": tau_a, "tau_b": tau_a / mean} | chosen)
    return with_defaults(filled, len(widths), density)


def estimate_rate_law(
    counts: BlockPairCounts, widths: Floats, density: float
) -> tuple[float, float]:
    """The shape and mean of a Gamma law for the rates of ties between blocks."""
    pairs = (widths.sum() ** 2 - widths @ widths) / 2
    if len(widths) < 2:  # no pair of blocks has a rate
        return 1.0, max(density, 1e-12) / 100
    cells = counts.sizes[counts.rows] * counts.sizes[counts.columns]
    products = widths[counts.rows] * widths[counts.columns]
    observed = products * counts.observed / cells
    mean = (counts.ties.sum() + 1) / (pairs - (products - observed).sum() + 1)
    bins = np.unique((_BINS_PER_E * np.log(widths)).round(), return_inverse=True)[1]
    repeats = np.bincount(bins)
    typical, ties = np.bincount(bins, widths) / repeats, counts.ties
    block_pairs = (np.outer(repeats, repeats) - np.diag(repeats)) / 2

    shape, scale = _SHAPES[:, None], mean / _SHAPES[:, None]

    def sum_of_logs(values: Floats, weights: Any) -> Floats:
        """Of weights * log(1 + scale * values), for each shape. Like values are taken together."""
        logs = np.log(values + 1e-9)
        like = (_FINE_BINS_PER_E * (logs - logs.min(initial=0))).astype(int)
        totals = np.bincount(like, weights)
        used = totals > 0
        return (
            np.log1p(scale * np.bincount(like, weights * values)[used] / totals[used])
            @ totals[used]
        )

    # Negative binomial counts: all pairs taken as empty, then the listed ones put right.
    ones, often = np.ones(len(ties)), np.bincount(ties)
    exposure = np.log1p(scale * np.outer(typical, typical).ravel()) @ block_pairs.ravel()
    exposure += sum_of_logs(observed, ones) - sum_of_logs(products, ones)
    arrivals = (gammaln(shape + np.arange(len(often))) - gammaln(shape)) @ often
    arrivals += ties.sum() * np.log(scale[:, 0]) - sum_of_logs(observed, ties)
    log_posterior = (
        arrivals - _SHAPES * exposure - 0.5 * (np.log(_SHAPES) / _DOUBT_OF_LOG_SHAPE) ** 2
    )
    return float(_SHAPES[log_posterior.argmax()]), float(mean)
