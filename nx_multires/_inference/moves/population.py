"""Gibbs draws of mu and Cov given every block's (beta, log sigma)."""

import math

import numpy as np

from nx_multires._arrays import Floats
from nx_multires._inference.state import Population
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.variates import normal_above
from nx_multires._models.priors import Hyperparameters

Symmetric = tuple[float, float, float]  # entries (1, 1), (1, 2) and (2, 2)


@inlined
def lowest_mu_1(prior: Hyperparameters, mu_2: float) -> float:
    """Return the lowest mean beta that is assortative, given the mean log sigma `mu_2`.

    There the mean logit within blocks equals that between them. See docs/model.md.
    """
    return prior.between_logit + prior.mean_distance * math.exp(mu_2)


@inlined
def draw_assortative(
    rng: np.random.Generator,
    mu: Floats,
    mean: tuple[float, float],
    cov: Symmetric,
    weight: float,
    edge: tuple[float, float],
) -> None:
    """Update `mu` by one Gibbs sweep of Normal(mean, cov / weight), truncated to be assortative.

    `edge` is the prior's `between_logit` and `mean_distance`.
    """
    determinant = cov[0] * cov[2] - cov[1] * cov[1]
    centre = mean[0] + cov[1] / cov[2] * (mu[1] - mean[1])
    spread = math.sqrt(determinant / cov[2] / weight)
    mu[0] = centre + spread * normal_above(
        rng, (edge[0] + edge[1] * math.exp(mu[1]) - centre) / spread
    )

    centre = mean[1] + cov[1] / cov[0] * (mu[0] - mean[0])
    spread = math.sqrt(determinant / cov[0] / weight)
    highest = math.log(max(mu[0] - edge[0], 1e-300) / edge[1])
    mu[1] = centre - spread * normal_above(rng, (centre - highest) / spread)


@internal
def draw_mu(
    rng: np.random.Generator,
    prior: Hyperparameters,
    beta: Floats,
    log_sigma: Floats,
    population: Population,
) -> None:
    """Update mu given the blocks and Cov. Its conjugate normal is truncated to be assortative."""
    cov, weight = population.cov, len(beta) + prior.s0
    mean_1, mean_2 = prior.s0 * prior.mu0[0] / weight, prior.s0 * prior.mu0[1] / weight
    for block in range(len(beta)):
        mean_1 += beta[block] / weight
        mean_2 += log_sigma[block] / weight
    entries, edge = (cov[0, 0], cov[0, 1], cov[1, 1]), (prior.between_logit, prior.mean_distance)
    draw_assortative(rng, population.mu, (mean_1, mean_2), entries, weight, edge)


@inlined
def draw_inverse_wishart(rng: np.random.Generator, scatter: Symmetric, freedom: float) -> Symmetric:
    """Draw from a 2 x 2 inverse Wishart distribution.

    It factors into the first variance and the regression of the second variable on the first, as in
    the Bartlett decomposition.
    """
    variance = scatter[0] / (2.0 * rng.standard_gamma(0.5 * (freedom - 1.0)))
    unexplained = scatter[2] - scatter[1] * scatter[1] / scatter[0]
    residual = unexplained / (2.0 * rng.standard_gamma(0.5 * freedom))
    slope = scatter[1] / scatter[0] + math.sqrt(residual / scatter[0]) * rng.standard_normal()
    return variance, slope * variance, residual + slope * slope * variance


@internal
def draw_cov(
    rng: np.random.Generator,
    prior: Hyperparameters,
    beta: Floats,
    log_sigma: Floats,
    population: Population,
) -> None:
    """Draw from InvWishart(psi0 + scatter about mu + s0 (mu - mu0)(mu - mu0)', nu0 + K + 1)."""
    mu, cov = population.mu, population.cov
    across, up = mu[0] - prior.mu0[0], mu[1] - prior.mu0[1]
    scatter_11 = prior.psi0[0] + prior.s0 * across * across
    scatter_12 = prior.psi0[1] + prior.s0 * across * up
    scatter_22 = prior.psi0[2] + prior.s0 * up * up
    for block in range(len(beta)):
        across, up = beta[block] - mu[0], log_sigma[block] - mu[1]
        scatter_11 += across * across
        scatter_12 += across * up
        scatter_22 += up * up
    scatter, freedom = (scatter_11, scatter_12, scatter_22), prior.nu0 + len(beta) + 1.0
    cov[0, 0], cov[0, 1], cov[1, 1] = draw_inverse_wishart(rng, scatter, freedom)
    cov[1, 0] = cov[0, 1]
