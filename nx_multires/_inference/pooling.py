"""Draws of (mu, Cov) for block parameters that were sampled elsewhere."""

import numpy as np

from nx_multires._inference.moves.population import draw_cov, draw_mu
from nx_multires._inference.state import Floats, Population
from nx_multires._kernels.jit import compiled
from nx_multires._models.priors import Hyperparameters

_GIBBS_SWEEPS = 4


@compiled
def _update(
    rng: np.random.Generator,
    prior: Hyperparameters,
    beta: Floats,
    log_sigma: Floats,
    population: Population,
) -> None:
    for _ in range(_GIBBS_SWEEPS):
        draw_mu(rng, prior, beta, log_sigma, population)
        draw_cov(rng, prior, beta, log_sigma, population)


def draw_population(
    rng: np.random.Generator, prior: Hyperparameters, beta: Floats, log_sigma: Floats
) -> tuple[Floats, Floats]:
    """A draw of mu and Cov given each (draw, block) row."""
    mu, cov = np.empty((len(beta), 2)), np.empty((len(beta), 2, 2))
    population = Population(np.array([beta[0].mean(), log_sigma[0].mean()]), np.eye(2))
    for draw in range(len(beta)):
        _update(rng, prior, beta[draw], log_sigma[draw], population)
        mu[draw], cov[draw] = population
    return mu, cov
