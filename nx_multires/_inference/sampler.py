"""The compiled loop that composes the moves and records draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._inference.likelihood import refresh_block, total_log_likelihood
from nx_multires._inference.moves.between import count_between, draw_between
from nx_multires._inference.moves.block_parameters import (
    redraw_from_population,
    walk_intercept,
    walk_ridge,
    walk_spread,
)
from nx_multires._inference.moves.hamiltonian import fly_block, learn_usual_shape
from nx_multires._inference.moves.membership import move_memberships
from nx_multires._inference.moves.metropolis import tune
from nx_multires._inference.moves.population import draw_cov, draw_mu
from nx_multires._inference.moves.positions import redraw_centre, walk_positions
from nx_multires._inference.moves.shift import shift_population
from nx_multires._inference.state import (
    INTERCEPT_STEP,
    LEAP_STEP,
    POSITION_STEP,
    RIDGE_STEP,
    SHIFT_STEP,
    Floats,
    Pairs,
    State,
    scale_of,
)
from nx_multires._kernels.jit import compiled, spliced
from nx_multires._models.priors import Hyperparameters


class Moves(NamedTuple):
    """How often each move runs in an iteration."""

    membership: int = 1
    sweeps: int = 1  # repeats the moves from `position` to `leaps`
    position: int = 1
    intercept: int = 1
    ridge: int = 1
    centre: int = 1
    spread: int = 1
    leaps: int = 0  # the length of one Hamiltonian trajectory
    shift: int = 1
    mu: int = 1
    cov: int = 1
    between: int = 1
    walk_every: int = 1  # position, intercept, ridge and shift skip the iterations in between


class Schedule(NamedTuple):
    """The course of a chain, in iterations."""

    moves: Moves
    settle: int  # the partition stays put this long, while the latent spaces take shape
    warmup: int
    thin: int


class Trace(NamedTuple):
    """Kept draws, along the first axis. An array with no rows is not recorded."""

    beta: Floats
    log_sigma: Floats
    mu: Floats
    cov: Floats
    log_likelihood: Floats
    pi: Floats
    tau: Floats
    block: NDArray[np.int32]
    position: NDArray[np.float32]


@spliced
def _sweep_block(
    rng: np.random.Generator,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
    gain: float,
    walk: bool,
) -> None:
    steps, size = state.steps, state.space.size[block]
    if size > 0:
        for _ in range(moves.position * walk):
            tune(steps, POSITION_STEP, block, walk_positions(rng, pairs, state, block), gain)
        for _ in range(moves.centre):
            redraw_centre(rng, state.space, block)
    if walk or moves.membership:
        refresh_block(pairs, state, block)
    if size < 2:
        if moves.intercept:
            redraw_from_population(rng, state, block)
        return
    for _ in range(moves.intercept * walk):
        tune(steps, INTERCEPT_STEP, block, walk_intercept(rng, pairs, state, block), gain)
    for _ in range(moves.ridge * walk):
        tune(steps, RIDGE_STEP, block, walk_ridge(rng, pairs, state, block), gain)
    for _ in range(moves.spread):
        walk_spread(rng, state, block)
    if moves.leaps:
        learn_usual_shape(state, block, gain)
        tune(steps, LEAP_STEP, block, fly_block(rng, pairs, state, block, moves.leaps), gain)


@spliced
def _iterate(
    rng: np.random.Generator,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    schedule: Schedule,
    iteration: int,
) -> None:
    moves, blocks = schedule.moves, state.blocks
    gain = 1.0 / math.sqrt(4.0 + iteration) if iteration < schedule.warmup else 0.0
    walk = iteration % moves.walk_every == 0
    if iteration >= schedule.settle:
        for _ in range(moves.membership):
            move_memberships(rng, pairs, state)
    for block in range(len(blocks.beta)):
        for _ in range(moves.sweeps):
            _sweep_block(rng, pairs, state, moves, block, gain, walk)
    for _ in range(moves.shift * walk):
        axis = iteration // moves.walk_every % 2
        tune(state.steps, SHIFT_STEP, axis, shift_population(rng, pairs, prior, state, axis), gain)
    for _ in range(moves.mu):
        draw_mu(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    for _ in range(moves.cov):
        draw_cov(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    if len(state.between.log_pi):
        count_between(pairs, state)
        for _ in range(moves.between):
            draw_between(rng, prior, state)


@spliced
def _record(state: State, trace: Trace, draw: int) -> None:
    space, blocks, between = state.space, state.blocks, state.between
    trace.log_likelihood[draw] = total_log_likelihood(state)
    for row in range(2):
        trace.mu[draw, row] = state.population.mu[row]
        for column in range(2):
            trace.cov[draw, row, column] = state.population.cov[row, column]
    for block in range(len(blocks.beta)):
        trace.beta[draw, block] = blocks.beta[block]
        trace.log_sigma[draw, block] = blocks.log_sigma[block]
    if len(trace.block) == 0:
        return
    for block in range(len(blocks.beta)):
        trace.pi[draw, block] = math.exp(between.log_pi[block])
        for other in range(block):
            tau = math.exp(between.log_tau[block, other])
            trace.tau[draw, block, other] = trace.tau[draw, other, block] = tau
    for node in range(len(space.block)):
        trace.block[draw, node] = space.block[node]
        scale = scale_of(blocks.log_sigma[space.block[node]])
        for axis in range(space.dim):
            trace.position[draw, node, axis] = scale * space.points[axis, space.slot[node]]


@compiled
def advance(
    rng: np.random.Generator,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    schedule: Schedule,
    trace: Trace,
    first: int,
    stop: int,
) -> None:
    """Run iterations `first` to `stop`. How a run is cut into calls does not change it."""
    for iteration in range(first, stop):
        _iterate(rng, pairs, prior, state, schedule, iteration)
        kept = iteration + 1 - schedule.warmup
        if kept > 0 and kept % schedule.thin == 0 and kept <= schedule.thin * len(trace.mu):
            _record(state, trace, kept // schedule.thin - 1)
