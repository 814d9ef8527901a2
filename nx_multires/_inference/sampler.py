"""The compiled loop that composes the moves. It is compiled once for each set of terms."""

import math

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.likelihood import refresh_block
from nx_multires._inference.moves.block_parameters import (
    redraw_from_population,
    walk_intercept,
    walk_ridge,
    walk_spread,
)
from nx_multires._inference.moves.hamiltonian import hamiltonian_step, learn_usual_shape
from nx_multires._inference.moves.membership import move_memberships
from nx_multires._inference.moves.metropolis import tune
from nx_multires._inference.moves.population import draw_cov, draw_mu
from nx_multires._inference.moves.positions import redraw_centre, walk_positions
from nx_multires._inference.moves.shift import shift_population
from nx_multires._inference.schedule import Schedule
from nx_multires._inference.state import (
    INTERCEPT_STEP,
    LEAP_STEP,
    POSITION_STEP,
    RIDGE_STEP,
    Moves,
    Pairs,
    State,
)
from nx_multires._inference.trace import Ledger, Trace, record
from nx_multires._kernels.jit import compiled, inlined, internal
from nx_multires._kernels.records import address_of
from nx_multires._models.priors import Hyperparameters

_ANNEALED_SHARE_OF_WARMUP = 0.8


@internal
def _move_members(
    rng: Stream,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
    gain: float,
    walk: bool,
) -> None:
    """The moves after which the block's totals must be worked out anew."""
    if state.space.size[block] > 0:
        for _ in range(moves.position * walk):
            tune(state.steps, POSITION_STEP, block, walk_positions(rng, pairs, state, block), gain)
        for _ in range(moves.centre):
            redraw_centre(rng, state.space, block)
    moved = walk or moves.membership > 0
    if hooks.move_members(state.terms, moved, rng, pairs, state, moves, block):
        refresh_block(pairs, state, block)


@internal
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
    for _ in range(moves.spread):
        walk_spread(rng, state, block)
    if moves.leaps:
        learn_usual_shape(state, block, gain)
        tune(
            state.steps,
            LEAP_STEP,
            block,
            hamiltonian_step(rng, pairs, state, block, moves.leaps),
            gain,
        )


@inlined
def _move_hierarchy(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    moves: Moves,
    annealing: bool,
) -> None:
    blocks = state.blocks
    for _ in range(0 if annealing else moves.mu):
        draw_mu(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    for _ in range(0 if annealing else moves.cov):
        draw_cov(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    hooks.move_network(state.terms, rng, pairs, prior, state, moves)


@inlined
def _iterate(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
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
    hooks.begin_iteration(state.terms, rng, pairs, prior, state)
    roaming = moves.membership * (iteration >= schedule.settle)
    for _ in range(roaming):
        move_memberships(rng, pairs, state)
    inner = hooks.inner_pairs(state.terms, pairs, state, roaming > 0 or iteration == 0)
    for block in range(len(state.blocks.beta)):
        for _ in range(moves.sweeps):
            _move_members(rng, inner, state, moves, block, gain, walk)
            hooks.move_block(state.terms, rng, inner, state, moves, block)
            _move_parameters(rng, inner, state, moves, block, gain, walk)
    for turn in range(0 if annealing else moves.shift * walk):
        shift_population(
            rng, inner, prior, state, iteration // moves.walk_every * moves.shift + turn, gain
        )
    _move_hierarchy(rng, pairs, prior, state, moves, annealing)


@compiled
def _advance(
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    schedule: Schedule,
    ledger: Ledger,
    span: tuple[int, int],
) -> None:
    data, law, chain = address_of(pairs), address_of(prior), address_of(state)
    course, kept_draws = address_of(schedule), address_of(ledger)
    for iteration in range(span[0], span[1]):
        _iterate(rng, data, law, chain, course, iteration)
        kept = iteration + 1 - schedule.warmup
        if kept > 0 and kept % schedule.thin == 0 and kept <= schedule.thin * len(ledger.mu):
            record(data, chain, kept_draws, kept // schedule.thin - 1)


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
    _advance(rng, pairs, prior, state, schedule, trace.ledger(), span)
