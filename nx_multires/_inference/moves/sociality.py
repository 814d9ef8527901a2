"""Moves of the nodes' sociality, its variance, and tau in its presence."""

import math

import numpy as np

from nx_multires._inference.likelihood import mark, unmark
from nx_multires._inference.moves.metropolis import accept, varied_step
from nx_multires._inference.social_likelihood import block_pairs_between, node_between
from nx_multires._inference.state import Extras, Pairs, Space, State, copy_point, scale_of, span_of
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.pairs import log_likelihood_change
from nx_multires._models.priors import Hyperparameters


@internal
def walk_sociality(
    rng: np.random.Generator, pairs: Pairs, state: State, extras: Extras, block: int
) -> None:
    """Offer every member a step of its sociality. Needs, and keeps, the blocks' total widths.

    Where tau is not sampled, a block's ties to other blocks count by how they fall on its members,
    which is in proportion to width.
    """
    space, terms, outside, variance = (
        state.space,
        extras.terms,
        extras.outside,
        extras.sociality_sd[0] ** 2,
    )
    beta, scale = state.blocks.beta[block], scale_of(state.blocks.log_sigma[block])
    span, proposal, all_outside = span_of(space, block), len(space.signs) - 1, 0.0
    for slot in range(span[0], span[1]):
        all_outside += outside[space.occupant[slot]]
    for slot in range(span[0], span[1]):
        node = space.occupant[slot]
        degree = outside[node] + pairs.tie_start[node + 1] - pairs.tie_start[node]
        copy_point(space, terms, slot, proposal)
        terms.sociality[proposal] += (
            2.4 * rng.standard_normal() / math.sqrt(1 / variance + 0.7 * degree)
        )
        old, new = np.float64(terms.sociality[slot]), np.float64(terms.sociality[proposal])
        growth, step = math.exp(new) - math.exp(old), (slot, proposal)
        mark(pairs, space, node)
        change = log_likelihood_change(space.points, space.signs, terms, step, span, beta, scale)
        unmark(pairs, space, node)
        if len(state.between.log_pi):
            change += node_between(pairs, state, extras, node, block, math.exp(new))
            change -= node_between(pairs, state, extras, node, block, math.exp(old))
        else:
            change += outside[node] * (new - old) - all_outside * math.log1p(
                growth / extras.width[block]
            )
        if accept(rng, state.power[0] * change + 0.5 * (old * old - new * new) / variance):
            terms.sociality[slot] = new
            extras.width[block] += growth


@internal
def draw_sociality_sd(
    rng: np.random.Generator, prior: Hyperparameters, space: Space, extras: Extras
) -> None:
    """The variance is InvGamma(a + N / 2, b + sum of squares / 2)."""
    squares = 0.0
    for node in range(len(space.slot)):
        squares += np.float64(extras.terms.sociality[space.slot[node]]) ** 2
    gamma = rng.standard_gamma(prior.sociality_a + 0.5 * len(space.slot))
    extras.sociality_sd[0] = math.sqrt((prior.sociality_b + 0.5 * squares) / gamma)


@inlined
def _log_prior_of_log_rate(prior: Hyperparameters, log_no_tau: float) -> float:
    """The Beta prior of tau as a density of log(-log(1 - tau))."""
    log_tau = math.log(-math.expm1(log_no_tau))
    return (prior.tau_a - 1) * log_tau + prior.tau_b * log_no_tau + math.log(-log_no_tau)


@internal
def walk_tau(
    rng: np.random.Generator, pairs: Pairs, prior: Hyperparameters, state: State, extras: Extras
) -> None:
    """Step each log rate. Sociality costs tau its conjugate prior."""
    between, (proposed, before, after) = state.between, extras.pair_scratch
    for block in range(len(proposed)):
        for other in range(block):
            step = varied_step(rng, 2.0 / math.sqrt(prior.tau_a + between.ties[block, other]))
            proposed[block, other] = between.log_no_tau[block, other] * math.exp(step)
    block_pairs_between(pairs, state.space, extras, between.log_no_tau, before)
    block_pairs_between(pairs, state.space, extras, proposed, after)
    for block in range(len(proposed)):
        for other in range(block):
            old, new = between.log_no_tau[block, other], proposed[block, other]
            log_ratio = state.power[0] * (after[block, other] - before[block, other])
            log_ratio += _log_prior_of_log_rate(prior, new) - _log_prior_of_log_rate(prior, old)
            if new < -1e-300 and accept(rng, log_ratio):
                between.log_no_tau[block, other] = between.log_no_tau[other, block] = new
                log_tau = math.log(-math.expm1(new))
                between.log_tau[block, other] = between.log_tau[other, block] = log_tau
