"""Gibbs draws of mu and Cov given every block's (beta, log sigma)."""

import math

import numpy as np

from nx_multires._inference.state import Floats, Population
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.variates import normal_above
from nx_multires._models.priors import Hyperparameters


@inlined
def lowest_mu_1(prior: Hyperparameters, mu_2: float) -> float:
    """The edge of the assortative set."""
    return prior.between_logit + prior.mean_distance * math.exp(mu_2)


@internal
def draw_mu(
    rng: np.random.Generator,
    prior: Hyperparameters,
    beta: Floats,
    log_sigma: Floats,
    population: Population,
) -> None:
    """Draw each component given the other, from a normal cut at the assortative set."""
    mu, cov, weight = population.mu, population.cov, len(beta) + prior.s0
    mean_1, mean_2 = prior.s0 * prior.mu0[0] / weight, prior.s0 * prior.mu0[1] / weight
    for block in range(len(beta)):
        mean_1 += beta[block] / weight
        mean_2 += log_sigma[block] / weight
    determinant = cov[0, 0] * cov[1, 1] - cov[0, 1] * cov[0, 1]

    centre = mean_1 + cov[0, 1] / cov[1, 1] * (mu[1] - mean_2)
    spread = math.sqrt(determinant / cov[1, 1] / weight)
    mu[0] = centre + spread * normal_above(rng, (lowest_mu_1(prior, mu[1]) - centre) / spread)

    centre = mean_2 + cov[0, 1] / cov[0, 0] * (mu[0] - mean_1)
    spread = math.sqrt(determinant / cov[0, 0] / weight)
    highest = math.log(max(mu[0] - prior.between_logit, 1e-300) / prior.mean_distance)
    mu[1] = centre - spread * normal_above(rng, (centre - highest) / spread)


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
    freedom = prior.nu0 + len(beta) + 1.0

    # A 2 x 2 inverse Wishart is one variance, and a regression of the second variable on the first.
    variance = scatter_11 / (2.0 * rng.standard_gamma(0.5 * (freedom - 1.0)))
    unexplained = scatter_22 - scatter_12 * scatter_12 / scatter_11
    residual = unexplained / (2.0 * rng.standard_gamma(0.5 * freedom))
    slope = scatter_12 / scatter_11 + math.sqrt(residual / scatter_11) * rng.standard_normal()
    cov[0, 0] = variance
    cov[0, 1] = cov[1, 0] = slope * variance
    cov[1, 1] = residual + slope * slope * variance
