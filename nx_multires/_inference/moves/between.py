"""Gibbs draws of pi and tau given the partition."""

import math

import numpy as np

from nx_multires._inference.likelihood import between_non_ties
from nx_multires._inference.state import Counts, Floats, Indices, Pairs, State
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.variates import log_add, log_gamma_variate
from nx_multires._models.priors import Hyperparameters


@internal
def _tally(start: Indices, partner: Indices, block: Indices, counts: Counts) -> None:
    for row in range(len(counts)):
        for column in range(len(counts)):
            counts[row, column] = 0
    for node in range(len(block)):
        for entry in range(start[node], start[node + 1]):
            counts[block[node], block[partner[entry]]] += 1


@inlined
def count_between(pairs: Pairs, state: State) -> None:
    """Count the ties and the unobserved pairs between each two blocks."""
    _tally(pairs.tie_start, pairs.tie_partner, state.space.block, state.between.ties)
    _tally(pairs.missing_start, pairs.missing_partner, state.space.block, state.between.missing)


@internal
def draw_pi(rng: np.random.Generator, prior: Hyperparameters, log_pi: Floats, size: Counts) -> None:
    """pi ~ Dirichlet(c + sizes)."""
    log_total = -math.inf
    for block in range(len(log_pi)):
        log_pi[block] = log_gamma_variate(rng, prior.concentration + size[block])
        log_total = log_add(log_total, log_pi[block])
    for block in range(len(log_pi)):
        log_pi[block] -= log_total


@internal
def draw_tau(rng: np.random.Generator, prior: Hyperparameters, state: State) -> None:
    """tau ~ Beta(a + ties, b + non-ties), from current counts."""
    between, power = state.between, state.power[0]
    for block in range(len(between.log_pi)):
        for other in range(block):
            non_ties = between_non_ties(state, block, other)
            tied = log_gamma_variate(rng, prior.tau_a + power * between.ties[block, other])
            untied = log_gamma_variate(rng, prior.tau_b + power * non_ties)
            both = log_add(tied, untied)
            between.log_tau[block, other] = between.log_tau[other, block] = tied - both
            between.log_no_tau[block, other] = between.log_no_tau[other, block] = untied - both
