"""The move of mu together with every block.

Where blocks are small, each follows mu and mu follows them, so separate updates crawl.
"""

import math

import numpy as np

from nx_multires._inference.likelihood import block_totals
from nx_multires._inference.moves.block_parameters import population_log_density
from nx_multires._inference.moves.metropolis import accept, varied_step
from nx_multires._inference.moves.population import lowest_mu_1
from nx_multires._inference.state import SHIFT_STEP, Pairs, State
from nx_multires._kernels.jit import internal
from nx_multires._models.priors import Hyperparameters


@internal
def shift_population(
    rng: np.random.Generator, pairs: Pairs, prior: Hyperparameters, state: State, axis: int
) -> bool:
    """Add one step to mu_1 and every beta (axis 0), or to mu_2 and every log sigma (axis 1)."""
    blocks, population = state.blocks, state.population
    mu, proposed = population.mu, state.scratch.log_likelihood
    step = varied_step(rng, state.steps[SHIFT_STEP, axis] / math.sqrt(len(blocks.beta)))
    across, up = (step, 0.0) if axis == 0 else (0.0, step)
    if mu[0] + across < lowest_mu_1(prior, mu[1] + up):
        return False
    # The prior of mu is the population's density at mu0, with Cov / s0.
    log_ratio = prior.s0 * (
        population_log_density(population, prior.mu0[0] - across, prior.mu0[1] - up)
        - population_log_density(population, prior.mu0[0], prior.mu0[1])
    )
    for block in range(len(blocks.beta)):
        beta, log_sigma = blocks.beta[block] + across, blocks.log_sigma[block] + up
        proposed[block] = block_totals(pairs, state.space, block, beta, log_sigma)[0]
        log_ratio += state.power * (proposed[block] - blocks.log_likelihood[block])
    if not accept(rng, log_ratio):
        return False
    mu[axis] += step
    for block in range(len(blocks.beta)):
        blocks.beta[block] += across
        blocks.log_sigma[block] += up
        blocks.log_likelihood[block] = proposed[block]
    return True
