"""The population model that a fit estimates."""

from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.special import betaln

from nx_multires._arrays import Integers
from nx_multires._inference.plan import ModelPlan
from nx_multires._models.assignment import CategoricalBlocks
from nx_multires._models.between import BlockPairCounts
from nx_multires._models.between_law import BetweenBlocks
from nx_multires._models.examples import Examples
from nx_multires._models.intercepts import sociality_sums
from nx_multires._models.multiresolution import LSSBM, MultiresolutionModel, block_rule
from nx_multires._models.within_kind import Within
from nx_multires._network import Network, pairs_of
from nx_multires._posterior.record import Posterior

_SIGMA_DRAWS = 50


def population_model(
    network: Network,
    posterior: Posterior,
    model_plan: ModelPlan,
    counts: BlockPairCounts,
    blocks: Any,
) -> MultiresolutionModel:
    """Return the population model that a fit estimates, from which new graphs can be drawn.

    `blocks` says how nodes are assigned to blocks. If None, they follow the fitted proportions.
    """
    mu, cov = (posterior.flat(name).mean(axis=0) for name in ("mu", "cov"))
    shares = counts.sizes / counts.sizes.sum()
    rule = CategoricalBlocks(shares) if blocks is None else block_rule(blocks)
    spread = float(posterior.flat("sociality_sd").mean()) if model_plan.sociality else 0.0
    tau = _tau_distribution(counts, spread)
    shared: dict[str, Any] = {"examples": _examples(network, posterior), "sociality": spread}
    within = model_plan.within.distribution(mu, cov, model_plan.dim, model_plan.n_groups, **shared)
    if model_plan.within != Within.LATENT_SPACE or model_plan.sociality:  # not the paper's LS-SBM
        return MultiresolutionModel(rule, within, BetweenBlocks(tau), sociality=spread)
    model = LSSBM(rule, tau=tau)
    model.within = within
    return model


def _examples(network: Network, posterior: Posterior) -> Examples:
    """Return the fit's communities, with their sizes, densities and some draws of sigma."""
    labels, sigmas = posterior.labels, posterior.leading("sigma")
    sizes = np.bincount(labels)
    observed = sizes * (sizes - 1) // 2 - _pairs_inside(network.missing, labels)
    ties = _pairs_inside(network.ties, labels)
    densities = np.where(observed, ties / np.maximum(observed, 1), network.density)
    kept = sigmas[:: -(-len(sigmas) // _SIGMA_DRAWS), : len(sizes)]
    return Examples(sizes, densities, kept.copy())


def _pairs_inside(pattern: sparse.csr_array, labels: Integers) -> Integers:
    """Count the pairs of a symmetric pattern that lie within each block."""
    first, second = labels[pairs_of(pattern)].T
    return np.bincount(first[first == second], minlength=labels.max() + 1)


def _tau_distribution(counts: BlockPairCounts, sociality: float) -> tuple[float, float] | float:
    """Return the Beta (a, b) that matches the mean and variance of the density between blocks.

    It returns 0 if there are no ties between blocks.

    Each two blocks count by their pairs of nodes, so that the expected ties are the data's.
    """
    if not counts.ties.any():
        return 0.0
    ties, observed, repeats = counts.histogram
    pairs = repeats @ observed
    mean = min(repeats @ ties, pairs - 0.5) / pairs
    # E ties (ties - 1) = pairs (pairs - 1) tau^2, which leaves out the binomial noise.
    telling = repeats * (observed > 1)
    telling = telling / max(float(telling @ observed), 1.0)
    square = telling @ (ties * (ties - 1.0) / np.maximum(observed - 1, 1))
    variance = max(square - (telling @ ties) ** 2, 0) + mean * (1 - mean) / (pairs + 1)
    size = max(mean * (1 - mean) / variance - 1, 0.1)
    a, b = float(mean * size), float((1 - mean) * size)
    return a, _allow_for_sociality(a, b, sociality) if sociality else b


def _allow_for_sociality(a: float, b: float, sociality: float) -> float:
    """Return the b that keeps the mean density when pairs tie with 1 - (1 - tau)^exp(s_u + s_v)."""
    sums, weights = sociality_sums(sociality)

    def excess(log_factor: float) -> float:
        new = b * np.exp(log_factor)
        return -weights @ np.expm1(betaln(a, new + np.exp(sums)) - betaln(a, new)) - a / (a + b)

    reach = 1 + 2 * sociality**2  # the factor is exp(sociality^2) for a small tau
    return float(b * np.exp(optimize.brentq(excess, -reach, reach)))
