"""Kept draws, and how they are taken from a state."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._inference.likelihood import total_log_likelihood
from nx_multires._inference.settings import Settings
from nx_multires._inference.state import Extras, Floats, Pairs, State, scale_of
from nx_multires._kernels.jit import inlined, internal

PER_NODE = "pos", "sociality", "group", "affinity"


class Trace(NamedTuple):
    """Draws along the first axis. An array with no entries is not recorded."""

    beta: Floats
    log_sigma: Floats
    mu: Floats
    cov: Floats
    log_likelihood: Floats
    sociality_sd: Floats
    pi: Floats
    tau: Floats
    block: NDArray[np.int32]
    pos: NDArray[np.float32]
    sociality: NDArray[np.float32]
    group: NDArray[np.int32]
    affinity: NDArray[np.float32]  # what a partner in each group adds to the node's logit


def empty_trace(
    settings: Settings, draws: int, n_blocks: int, n_nodes: int, node_draws: int | None = None
) -> Trace:
    """Room for `draws`, and for `node_draws` of what each node has."""
    whole, rows = draws * (settings.method == "mcmc"), draws if node_draws is None else node_draws
    nested = settings.n_groups * (settings.within == "block_model")
    return Trace(
        beta=np.zeros((draws, n_blocks)),
        log_sigma=np.zeros((draws, n_blocks)),
        mu=np.zeros((draws, 2)),
        cov=np.zeros((draws, 2, 2)),
        log_likelihood=np.zeros(draws),
        sociality_sd=np.zeros(draws * settings.sociality),
        pi=np.zeros((whole, n_blocks)),
        tau=np.zeros((whole, n_blocks, n_blocks)),
        block=np.zeros((whole, n_nodes), np.int32),
        pos=np.zeros((rows, n_nodes, settings.latent_dim), np.float32),
        sociality=np.zeros((rows * settings.sociality, n_nodes), np.float32),
        group=np.zeros((rows * (settings.n_groups > 0), n_nodes), np.int32),
        affinity=np.zeros((rows, n_nodes, nested), np.float32),
    )


@inlined
def _record_extras(extras: Extras | None, state: State, trace: Trace, draw: int, row: int) -> None:
    if extras is None:
        return
    space, terms = state.space, extras.terms
    if len(trace.sociality_sd):
        trace.sociality_sd[draw] = extras.sociality_sd[0]
    for node in range(len(space.slot) if len(trace.pos) else 0):
        slot, scale = space.slot[node], scale_of(state.blocks.log_sigma[space.block[node]])
        if len(trace.sociality):
            trace.sociality[row, node] = terms.sociality[slot]
        if len(trace.group):
            trace.group[row, node] = terms.group[slot]
        for group in range(len(terms.gaps)):
            trace.affinity[row, node, group] = -scale * terms.gaps[group, slot]


@internal
def record(pairs: Pairs, state: State, trace: Trace, draw: int) -> None:
    """Write a draw. Per-node arrays with fewer rows keep overwriting their last."""
    space, blocks, between, row = (
        state.space,
        state.blocks,
        state.between,
        min(draw, len(trace.pos) - 1),
    )
    trace.log_likelihood[draw] = total_log_likelihood(pairs, state, state.extras)
    for first in range(2):
        trace.mu[draw, first] = state.population.mu[first]
        for second in range(2):
            trace.cov[draw, first, second] = state.population.cov[first, second]
    for block in range(len(blocks.beta)):
        trace.beta[draw, block] = blocks.beta[block]
        trace.log_sigma[draw, block] = blocks.log_sigma[block]
        if len(trace.pi):
            trace.pi[draw, block] = math.exp(between.log_pi[block])
            for other in range(block):
                tau = math.exp(between.log_tau[block, other])
                trace.tau[draw, block, other] = trace.tau[draw, other, block] = tau
    _record_extras(state.extras, state, trace, draw, row)
    for node in range(len(space.block) if len(trace.pos) else 0):
        if len(trace.block):
            trace.block[row, node] = space.block[node]
        scale = scale_of(blocks.log_sigma[space.block[node]])
        for axis in range(space.dim):
            trace.pos[row, node, axis] = scale * space.points[axis, space.slot[node]]
