"""Draws of mu and Cov, given block parameters that were sampled without them."""

import numpy as np

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.moves.population import draw_cov, draw_mu
from nx_multires._inference.state import Population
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
    """Run a few Gibbs sweeps of mu and Cov, given one draw of the blocks' parameters."""
    for _ in range(_GIBBS_SWEEPS):
        draw_mu(rng, prior, beta, log_sigma, population)
        draw_cov(rng, prior, beta, log_sigma, population)


def draw_population(seed: np.random.SeedSequence, prior: Hyperparameters, draws: Arrays) -> Arrays:
    """Return a draw of mu and Cov for each draw of "beta" and "log_sigma" (chain, draw, block)."""
    rng, beta, log_sigma = chain_stream(seed), draws["beta"], draws["log_sigma"]
    mu, cov = np.empty((*beta.shape[:2], 2)), np.empty((*beta.shape[:2], 2, 2))
    population = Population(np.array([beta[0, 0].mean(), log_sigma[0, 0].mean()]), np.eye(2))
    for draw in np.ndindex(beta.shape[:2]):
        _update(rng, prior, beta[draw], log_sigma[draw], population)
        mu[draw], cov[draw] = population
    return {"mu": mu, "cov": cov}
