"""The top level of a joint fit: the distribution of the networks' means.

    (beta, log sigma) ~ Normal(mu_g, Cov)       for each block of network g
    mu_g              ~ Normal(mean, Between)   cut to the assortative set

Between has the prior of Huang and Wand (2013): half-t sds, and a uniform correlation.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.moves.population import (
    Symmetric,
    draw_assortative,
    draw_inverse_wishart,
)
from nx_multires._kernels.jit import compiled, inlined, internal
from nx_multires._models.priors import NETWORK_SD_SCALES, Hyperparameters

_FREEDOM = 2.0  # degrees of freedom of the half-t priors


class Level(NamedTuple):
    """The parameters above the blocks: each network's mu, their mean, Cov and Between."""

    mu: Floats  # (network, 2)
    mean: Floats
    cov: Floats  # three entries, as in `Symmetric`
    between: Floats


class Members(NamedTuple):
    """The blocks of all networks, one network after another."""

    bounds: Integers
    beta: Floats
    log_sigma: Floats
    between_logit: Floats  # by network


@inlined
def _inverse(matrix: Floats | Symmetric, factor: float) -> Symmetric:
    """Return `factor` times the inverse of a symmetric 2 x 2 matrix."""
    factor /= matrix[0] * matrix[2] - matrix[1] * matrix[1]
    return factor * matrix[2], -factor * matrix[1], factor * matrix[0]


@inlined
def _times(matrix: Symmetric, vector: tuple[float, float]) -> tuple[float, float]:
    """Return the product of a symmetric 2 x 2 matrix and a vector."""
    first = matrix[0] * vector[0] + matrix[1] * vector[1]
    second = matrix[1] * vector[0] + matrix[2] * vector[1]
    return first, second


@inlined
def _normal_product(
    first: Symmetric, at: tuple[float, float], second: Symmetric, other: tuple[float, float]
) -> tuple[tuple[float, float], Symmetric]:
    """Return the mean and covariance of the product of two normal densities.

    They have the precisions `first` and `second`, and the means `at` and `other`.
    """
    covariance = _inverse((first[0] + second[0], first[1] + second[1], first[2] + second[2]), 1.0)
    one, two = _times(first, at), _times(second, other)
    return _times(covariance, (one[0] + two[0], one[1] + two[1])), covariance


@inlined
def _add_outer(matrix: Symmetric, across: float, up: float) -> Symmetric:
    """Return a symmetric matrix plus the outer product of (across, up) with itself."""
    return matrix[0] + across * across, matrix[1] + across * up, matrix[2] + up * up


@internal
def _draw_networks(
    rng: np.random.Generator, prior: Hyperparameters, members: Members, level: Level
) -> None:
    """Draw each network's mu, and then the shared Cov, from their conditionals."""
    scatter, above = prior.psi0, _inverse(level.between, 1.0)
    for network in range(len(level.mu)):
        start, stop, across, up = members.bounds[network], members.bounds[network + 1], 0.0, 0.0
        for block in range(start, stop):
            across += members.beta[block] / (stop - start)
            up += members.log_sigma[block] / (stop - start)
        below, mu = _inverse(level.cov, float(stop - start)), level.mu[network]
        mean, covariance = _normal_product(
            below, (across, up), above, (level.mean[0], level.mean[1])
        )
        draw_assortative(
            rng, mu, mean, covariance, 1.0, (members.between_logit[network], prior.mean_distance)
        )
        for block in range(start, stop):
            scatter = _add_outer(
                scatter, members.beta[block] - mu[0], members.log_sigma[block] - mu[1]
            )
    level.cov[0], level.cov[1], level.cov[2] = draw_inverse_wishart(
        rng, scatter, prior.nu0 + len(members.beta)
    )


@internal
def _draw_population(rng: np.random.Generator, prior: Hyperparameters, level: Level) -> None:
    """Draw the mean over networks, the auxiliary scales of Huang and Wand's prior, and Between."""
    count, across, up = len(level.mu), 0.0, 0.0
    for network in range(count):
        across, up = across + level.mu[network, 0] / count, up + level.mu[network, 1] / count
    prior_precision = _inverse(prior.psi0, prior.nu0 * prior.s0)
    mean, covariance = _normal_product(
        _inverse(level.between, float(count)), (across, up), prior_precision, prior.mu0
    )
    offset, slope = math.sqrt(covariance[0]) * rng.standard_normal(), covariance[1] / covariance[0]
    level.mean[0] = mean[0] + offset
    level.mean[1] = (
        mean[1]
        + slope * offset
        + math.sqrt(covariance[2] - slope * covariance[1]) * rng.standard_normal()
    )

    precision, shape = _inverse(level.between, _FREEDOM), 0.5 * _FREEDOM + 1.0
    first = rng.standard_gamma(shape) / (precision[0] + NETWORK_SD_SCALES[0] ** -2)
    second = rng.standard_gamma(shape) / (precision[2] + NETWORK_SD_SCALES[1] ** -2)
    scatter = 2 * _FREEDOM * first, 0.0, 2 * _FREEDOM * second
    for network in range(count):
        scatter = _add_outer(
            scatter, level.mu[network, 0] - level.mean[0], level.mu[network, 1] - level.mean[1]
        )
    level.between[0], level.between[1], level.between[2] = draw_inverse_wishart(
        rng, scatter, _FREEDOM + 1.0 + count
    )


@compiled
def move_level(
    rng: np.random.Generator, prior: Hyperparameters, members: Members, level: Level, sweeps: int
) -> None:
    """Run Gibbs sweeps of all parameters above the blocks."""
    for _ in range(sweeps):
        _draw_networks(rng, prior, members, level)
        _draw_population(rng, prior, level)


def network_prior(prior: Hyperparameters, level: Level) -> Hyperparameters:
    """Return one network's prior, with Normal(mean, Between) as the prior of its mu."""
    first, both, second = level.between.tolist()
    determinant = first * second - both * both
    precision = second / determinant, -both / determinant, first / determinant
    return prior._replace(
        mu0=(float(level.mean[0]), float(level.mean[1])), s0=0.0, mu_precision=precision
    )
