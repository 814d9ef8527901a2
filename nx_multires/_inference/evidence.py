"""A rough measure of the posterior mass around a chain."""

from typing import Any

import numpy as np
from scipy.special import entr

from nx_multires._inference.moves.positions import PRECISION_PER_TIE

_DRAWS_USED = 100
_DECISIVE_ERRORS = 2.5  # times sqrt(N), the rough error of the estimate
_MOST_SIGMA = 1e6


def decisive_lead(n_nodes: int) -> float:
    """Return a difference in `rough_log_mass` that is too large to be its error."""
    return _DECISIVE_ERRORS * n_nodes**0.5


def position_cost(degree: Any, sigma: Any, dim: int, per_tie: float = PRECISION_PER_TIE) -> Any:
    """Return the information, in nats, that each node's ties in its block give on its position.

    It is half the log ratio of posterior to prior precision on each axis, in a normal approximation
    in which each tie adds the precision `per_tie`.
    """
    return dim / 2 * np.log(1 + per_tie * degree * np.minimum(sigma, _MOST_SIGMA) ** 2)


def rough_log_mass(ties: Any, dim: int, block: Any, sigma: Any, log_likelihood: Any) -> float:
    """Estimate the log posterior mass around a chain's draws, up to a constant.

    It is the mean log-likelihood, less the prior cost of blocks and positions, plus the entropy of
    the memberships.

    The likelihood alone cannot rank modes, because one wide latent space fits several blocks as
    well as they fit themselves. This mean-field estimate can be off by sqrt(N) or more: enough to
    tell a poor mode from a good one, and not to weigh good ones. `ties` holds (node, node) rows.
    """
    used = slice(None, None, 1 + len(block) // _DRAWS_USED)
    count = block.shape[1]
    costs = []
    for labels, spreads in zip(block[used], sigma[used], strict=True):
        shares = np.bincount(labels) / count
        is_within = labels[ties[:, 0]] == labels[ties[:, 1]]
        degree = np.bincount(ties[is_within].ravel(), minlength=count)
        costs.append((position_cost(degree, spreads[labels], dim) - np.log(shares[labels])).sum())
    freedom = sum(
        entr((block[used] == label).mean(axis=0)).sum() for label in range(sigma.shape[1])
    )
    return float(log_likelihood.mean() - np.mean(costs) + freedom)
