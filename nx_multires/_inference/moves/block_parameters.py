"""Moves of one block's beta and sigma. They need, and keep, up-to-date block totals.

A block's totals are its cached log-likelihood, number of ties and mean tie length. The ridge is the
curve of (beta, log sigma) on which the mean logit of a block's ties is constant.
"""

import math

import numpy as np

from nx_multires._inference.likelihood import block_totals
from nx_multires._inference.moves.metropolis import accept, varied_step
from nx_multires._inference.state import (
    INTERCEPT_STEP,
    RIDGE_STEP,
    Blocks,
    Pairs,
    Population,
    State,
    scale_of,
    span_of,
    squared_norm,
)
from nx_multires._kernels.jit import inlined, internal


@inlined
def population_log_density(population: Population, beta: float, log_sigma: float) -> float:
    """Return log Normal((beta, log sigma)

    mu, Cov), without the terms in Cov alone.
    """
    cov = population.cov
    across, up = beta - population.mu[0], log_sigma - population.mu[1]
    form = cov[1, 1] * across * across - 2.0 * cov[0, 1] * across * up + cov[0, 0] * up * up
    return -0.5 * form / (cov[0, 0] * cov[1, 1] - cov[0, 1] * cov[0, 1])


@inlined
def beta_along_ridge(blocks: Blocks, block: int, log_sigma: float) -> float:
    """Return the beta that keeps the mean logit of the block's ties fixed at a new sigma.

    The shear has unit Jacobian and the opposite step undoes it, so proposals stay symmetric.
    """
    growth = scale_of(log_sigma) - scale_of(blocks.log_sigma[block])
    return blocks.beta[block] + growth * blocks.tie_length[block]


@internal
def _accept_or_reject(
    rng: np.random.Generator, pairs: Pairs, state: State, block: int, beta: float, log_sigma: float
) -> bool:
    """Accept or reject a symmetric proposal of beta and log sigma, and return whether accepted.

    Positions are stored in units of sigma, so they stretch with it.
    """
    blocks, population = state.blocks, state.population
    log_likelihood = block_totals(pairs, state.space, state.terms, block, beta, log_sigma)[0]
    log_ratio = state.power[0] * (log_likelihood - blocks.log_likelihood[block])
    log_ratio += population_log_density(population, beta, log_sigma)
    log_ratio -= population_log_density(population, blocks.beta[block], blocks.log_sigma[block])
    if not accept(rng, log_ratio):
        return False
    blocks.beta[block], blocks.log_sigma[block] = beta, log_sigma
    blocks.log_likelihood[block] = log_likelihood
    return True


@inlined
def _proposal_sd(state: State, kind: int, block: int, axis: int) -> float:
    """Return the tuned step size over the square root of a rough posterior precision."""
    precision = 0.5 * state.blocks.ties[block] + 1.0 / state.population.cov[axis, axis]
    return state.steps[kind, block] / math.sqrt(precision)


@inlined
def walk_intercept(rng: np.random.Generator, pairs: Pairs, state: State, block: int) -> bool:
    """Make a random-walk update of a block's beta, and return whether it was accepted."""
    beta = state.blocks.beta[block] + varied_step(
        rng, _proposal_sd(state, INTERCEPT_STEP, block, 0)
    )
    return _accept_or_reject(rng, pairs, state, block, beta, state.blocks.log_sigma[block])


@inlined
def walk_ridge(rng: np.random.Generator, pairs: Pairs, state: State, block: int) -> bool:
    """Make a random-walk update of log sigma along the ridge, and return whether it was accepted.

    The positions stretch with sigma, and beta compensates as in `beta_along_ridge`.
    """
    blocks = state.blocks
    log_sigma = blocks.log_sigma[block] + varied_step(
        rng, _proposal_sd(state, RIDGE_STEP, block, 1)
    )
    return _accept_or_reject(
        rng, pairs, state, block, beta_along_ridge(blocks, block, log_sigma), log_sigma
    )


@internal
def walk_spread(rng: np.random.Generator, state: State, block: int) -> bool:
    """Make a random-walk update of log sigma at fixed positions, and return whether accepted.

    The likelihood does not change, so the ratio has only the priors.
    """
    space, blocks = state.space, state.blocks
    start, stop = span_of(space, block)
    coordinates, squares = (stop - start) * space.dim, 0.0
    for slot in range(start, stop):
        squares += squared_norm(space, slot)
    step = 2.4 * rng.standard_normal() / math.sqrt(2.0 * coordinates + 1.0)
    shrink, beta, log_sigma = math.exp(-step), blocks.beta[block], blocks.log_sigma[block]
    log_ratio = -coordinates * step - 0.5 * squares * (shrink * shrink - 1.0)
    log_ratio += population_log_density(state.population, beta, log_sigma + step)
    log_ratio -= population_log_density(state.population, beta, log_sigma)
    if not accept(rng, log_ratio):
        return False
    blocks.log_sigma[block] += step
    blocks.tie_length[block] *= shrink
    for axis in range(space.dim):
        for slot in range(start, stop):
            space.points[axis, slot] *= shrink
    return True


@inlined
def redraw_from_population(rng: np.random.Generator, state: State, block: int) -> None:
    """Draw beta and log sigma from Normal(mu, Cov), for a block too small to have any pair."""
    mu, cov = state.population.mu, state.population.cov
    offset = math.sqrt(cov[0, 0]) * rng.standard_normal()
    slope = cov[0, 1] / cov[0, 0]
    residual = math.sqrt(cov[1, 1] - slope * cov[0, 1]) * rng.standard_normal()
    state.blocks.beta[block] = mu[0] + offset
    state.blocks.log_sigma[block] = mu[1] + slope * offset + residual
