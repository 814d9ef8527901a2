"""The compiled loop that composes the moves.

The plain LS-SBM has `extras` None. numba then drops every branch for the other models, which
therefore cost it neither time nor compilation.
"""

import math

import numpy as np

from nx_multires._inference.likelihood import refresh_block
from nx_multires._inference.moves import groups
from nx_multires._inference.moves.between import count_between, draw_pi, draw_tau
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
from nx_multires._inference.moves.sociality import draw_sociality_sd, walk_sociality, walk_tau
from nx_multires._inference.schedule import Moves, Schedule
from nx_multires._inference.social_likelihood import total_widths
from nx_multires._inference.state import (
    INTERCEPT_STEP,
    LEAP_STEP,
    POSITION_STEP,
    RIDGE_STEP,
    Extras,
    Pairs,
    State,
    has_groups,
    has_sociality,
)
from nx_multires._inference.trace import Trace, record
from nx_multires._kernels.jit import compiled, spliced
from nx_multires._models.priors import Hyperparameters

Stream = np.random.Generator

_ANNEALED_SHARE_OF_WARMUP = 0.8


@spliced
def _move_members(
    rng: Stream,
    pairs: Pairs,
    state: State,
    extras: Extras | None,
    moves: Moves,
    block: int,
    gain: float,
    walk: bool,
) -> None:
    """The moves after which the block's totals must be worked out anew."""
    if state.space.size[block] > 0:
        for _ in range(moves.position * walk):
            tune(state.steps, POSITION_STEP, block, walk_positions(rng, pairs, state, block), gain)
        for _ in range(0 if has_groups(extras) else moves.centre):
            redraw_centre(rng, state.space, block)
    if extras is not None:
        for _ in range(moves.group * has_groups(extras)):
            groups.move_groups(rng, pairs, state, extras, block)
        for _ in range(moves.sociality * has_sociality(extras)):
            walk_sociality(rng, pairs, state, extras, block)
    if walk or moves.membership or has_groups(extras) or has_sociality(extras):
        refresh_block(pairs, state, block)


@spliced
def _move_groups(
    rng: Stream, pairs: Pairs, state: State, extras: Extras, moves: Moves, block: int
) -> None:
    for _ in range(moves.group_parameters * has_groups(extras)):
        groups.draw_group_shares(rng, state.space, extras, block)
        if len(extras.centre):
            groups.draw_clusters(rng, state.space, extras, block)
        else:
            groups.walk_table(rng, pairs, state, extras, block)
    for _ in range(moves.spread * has_groups(extras)):
        if len(extras.centre):
            groups.rescale_clusters(rng, state, extras, block)
        else:
            groups.recentre_table(rng, state, extras, block)


@spliced
def _move_parameters(
    rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int, gain: float, walk: bool
) -> None:
    if state.space.size[block] < 2:
        for _ in range(moves.intercept):
            redraw_from_population(rng, state, block)
        return
    for _ in range(moves.intercept * walk):
        tune(state.steps, INTERCEPT_STEP, block, walk_intercept(rng, pairs, state, block), gain)
    for _ in range(moves.ridge * walk):
        tune(state.steps, RIDGE_STEP, block, walk_ridge(rng, pairs, state, block), gain)
    for _ in range(0 if has_groups(state.extras) else moves.spread):
        walk_spread(rng, state, block)
    if moves.leaps:
        learn_usual_shape(state, block, gain)
        tune(state.steps, LEAP_STEP, block, fly_block(rng, pairs, state, block, moves.leaps), gain)


@spliced
def _move_hierarchy(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    extras: Extras | None,
    moves: Moves,
    annealing: bool,
) -> None:
    blocks, sampled = state.blocks, len(state.between.log_pi) > 0
    for _ in range(0 if annealing else moves.mu):
        draw_mu(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    for _ in range(0 if annealing else moves.cov):
        draw_cov(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    if sampled:
        count_between(pairs, state)
    for _ in range(moves.between * sampled):
        draw_pi(rng, prior, state.between.log_pi, state.space.size)
        if not has_sociality(extras):
            draw_tau(rng, prior, state)
    if extras is not None:
        for _ in range(moves.between * sampled * has_sociality(extras)):
            walk_tau(rng, pairs, prior, state, extras)
        for _ in range(moves.sociality * has_sociality(extras)):
            draw_sociality_sd(rng, prior, state.space, extras)


@spliced
def _iterate(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    extras: Extras | None,
    schedule: Schedule,
    iteration: int,
) -> None:
    moves, gain, annealing = schedule.moves, 0.0, False
    if iteration < schedule.warmup:
        gain = 1.0 / math.sqrt(4.0 + iteration)
        cold = min((iteration + 1) / (_ANNEALED_SHARE_OF_WARMUP * schedule.warmup), 1.0)
        state.power[0] = 1.0 - (1.0 - schedule.first_power) * (1.0 - cold)
        # mu and Cov wait meanwhile. A flattened likelihood would let all sigmas of a sparse
        # network sink to 0 together, and they take thousands of iterations to come back.
        annealing = state.power[0] < 1.0
    walk = iteration % moves.walk_every == 0
    if extras is not None:  # noqa: SIM102 - numba prunes only a bare test for None
        if has_sociality(extras):
            total_widths(extras, state.space)
    for _ in range(moves.membership * (iteration >= schedule.settle)):
        move_memberships(rng, pairs, state)
    for block in range(len(state.blocks.beta)):
        for _ in range(moves.sweeps):
            _move_members(rng, pairs, state, extras, moves, block, gain, walk)
            if extras is not None:
                _move_groups(rng, pairs, state, extras, moves, block)
            _move_parameters(rng, pairs, state, moves, block, gain, walk)
    for turn in range(0 if annealing else moves.shift * walk):
        shift_population(
            rng, pairs, prior, state, iteration // moves.walk_every * moves.shift + turn, gain
        )
    _move_hierarchy(rng, pairs, prior, state, extras, moves, annealing)


@compiled
def _advance(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    extras: Extras | None,
    schedule: Schedule,
    trace: Trace,
    span: tuple[int, int],
) -> None:
    for iteration in range(span[0], span[1]):
        _iterate(rng, pairs, prior, state, extras, schedule, iteration)
        kept = iteration + 1 - schedule.warmup
        if kept > 0 and kept % schedule.thin == 0 and kept <= schedule.thin * len(trace.mu):
            record(pairs, state, trace, kept // schedule.thin - 1)


def advance(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    schedule: Schedule,
    trace: Trace,
    span: tuple[int, int],
) -> None:
    """Run the iterations in `span`. How a run is cut into calls does not change it."""
    _advance(rng, pairs, prior, state, state.extras, schedule, trace, span)
