"""The move of mu together with every block.

Where blocks are small, each follows mu and mu follows them, so separate updates crawl.

The ridge is the curve of (beta, log sigma) on which the mean logit of a block's ties is constant.
"""

import math

import numpy as np

from nx_multires._inference.likelihood import block_totals
from nx_multires._inference.moves.block_parameters import beta_along_ridge, population_log_density
from nx_multires._inference.moves.metropolis import accept, tune, varied_step
from nx_multires._inference.moves.population import lowest_mu_1
from nx_multires._inference.state import SHIFT_STEP, Pairs, Population, State
from nx_multires._kernels.jit import inlined, internal
from nx_multires._models.priors import Hyperparameters

# Near sigma = 0, and for cliques, the likelihood is flat over the whole breadth of mu's prior.
_LONG_STEP = 5.0


@inlined
def log_prior_of_mu(
    prior: Hyperparameters, population: Population, across: float, up: float
) -> float:
    """Return the log prior of mu + (across, up), up to a constant.

    The prior Normal(mu0, Cov / s0) is symmetric in mu and mu0, so it is s0 times the population's
    log density at mu0. In a joint fit s0 is 0, and `mu_precision` applies instead.
    """
    first, second = population.mu[0] + across - prior.mu0[0], population.mu[1] + up - prior.mu0[1]
    precision = prior.mu_precision
    form = precision[0] * first**2 + 2 * precision[1] * first * second + precision[2] * second**2
    density = population_log_density(population, prior.mu0[0] - across, prior.mu0[1] - up)
    return prior.s0 * density - 0.5 * form


@internal
def shift_population(
    rng: np.random.Generator,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    turn: int,
    gain: float,
) -> None:
    """Add one step to mu_1 and every beta, or to mu_2 and every log sigma, along the ridges.

    Turns alternate between the two, and between tuned and long steps.
    """
    blocks, population, axis, long = state.blocks, state.population, turn % 2, turn % 4 > 1
    mu, proposed, count = population.mu, state.scratch, len(blocks.beta)
    step = varied_step(
        rng, _LONG_STEP if long else state.steps[SHIFT_STEP, axis] / math.sqrt(count)
    )
    lift, up = (step, 0.0) if axis == 0 else (0.0, step)
    across = lift
    for block in range(count):
        across += (
            beta_along_ridge(blocks, block, blocks.log_sigma[block] + up) - blocks.beta[block]
        ) / count
    log_ratio = log_prior_of_mu(prior, population, across, up)
    log_ratio -= log_prior_of_mu(prior, population, 0.0, 0.0)
    allowed = mu[0] + across >= lowest_mu_1(prior, mu[1] + up)
    for block in range(count if allowed else 0):
        log_sigma = blocks.log_sigma[block]
        beta = lift + beta_along_ridge(blocks, block, log_sigma + up)
        proposed[block] = block_totals(
            pairs, state.space, state.terms, block, beta, log_sigma + up
        )[0]
        log_ratio += state.power[0] * (proposed[block] - blocks.log_likelihood[block])
        log_ratio += population_log_density(population, beta - across, log_sigma)
        log_ratio -= population_log_density(population, blocks.beta[block], log_sigma)
    accepted = allowed and accept(rng, log_ratio)
    tune(state.steps, SHIFT_STEP, axis, accepted, 0.0 if long else gain)
    if accepted:
        mu[0], mu[1] = mu[0] + across, mu[1] + up
        for block in range(count):
            blocks.beta[block] = lift + beta_along_ridge(
                blocks, block, blocks.log_sigma[block] + up
            )
            blocks.log_sigma[block] += up
            blocks.log_likelihood[block] = proposed[block]
