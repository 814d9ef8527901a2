"""The compiled loop that composes the moves. It is compiled once for each set of terms.

There is no tempering between chains and no cluster move. At equal cost, tempered chains agree no
better than plain ones, and a rigid move of five tied nodes is next to never accepted.

A block's totals are its cached log-likelihood, number of ties and mean tie length.
"""

import math
from typing import NamedTuple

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
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.parts import assembled, part
from nx_multires._kernels.records import address_of
from nx_multires._models.priors import Hyperparameters

_ANNEALED_FRACTION = 0.8
# An iteration's stages, as bits. In the second, no block depends on another.
NODES, BLOCKS, POPULATION, NETWORK, RECORD = 1, 2, 4, 8, 16
_ALL_STAGES = NODES | BLOCKS | POPULATION | NETWORK | RECORD


class Course(NamedTuple):
    """Everything that an iteration reads and writes, as one record to pass by address."""

    pairs: Pairs
    prior: Hyperparameters
    state: State
    schedule: Schedule
    ledger: Ledger


@inlined
def _adaptation_rate(schedule: Schedule, iteration: int) -> float:
    """Return the rate at which step sizes adapt. It decays during warm-up, and is 0 afterwards."""
    return 1.0 / math.sqrt(4.0 + iteration) if iteration < schedule.warmup else 0.0


@inlined
def _is_walk_iteration(schedule: Schedule, iteration: int) -> bool:
    """Return whether the random-walk moves run in this iteration."""
    return iteration % schedule.moves.walk_every == 0


@part
def _move_partition(rng: Stream, course: Course, iteration: int) -> None:
    """Set the annealing power, let the terms begin the iteration, and update the memberships."""
    pairs, state, schedule = course.pairs, course.state, course.schedule
    if iteration < schedule.warmup:
        progress = min((iteration + 1) / (_ANNEALED_FRACTION * schedule.warmup), 1.0)
        state.power[0] = 1.0 - (1.0 - schedule.first_power) * (1.0 - progress)
    hooks.begin_iteration(state.terms, rng, pairs, course.prior, state)
    sweeps = schedule.moves.membership if iteration >= schedule.settle else 0
    for _ in range(sweeps):
        move_memberships(rng, pairs, state)
    hooks.sort_pairs(state.terms, pairs, state, sweeps > 0 or iteration == 0)


@part
def _move_members(rng: Stream, course: Course, iteration: int) -> None:
    """Update the positions and other per-node values in every block.

    A block whose totals are then out of date is flagged with a log-likelihood of NaN.
    """
    state, moves = course.state, course.schedule.moves
    walk = _is_walk_iteration(course.schedule, iteration)
    pairs = hooks.inner_pairs(state.terms, course.pairs, state)
    gain = _adaptation_rate(course.schedule, iteration)
    moved = walk or moves.membership > 0
    for block in range(len(state.blocks.beta)):
        if state.space.size[block] > 0:
            for _ in range(moves.position if walk else 0):
                accepted = walk_positions(rng, pairs, state, block)
                tune(state.steps, POSITION_STEP, block, accepted, gain)
            for _ in range(moves.centre):
                redraw_centre(rng, state.space, block)
        if hooks.move_members(state.terms, moved, rng, pairs, state, moves, block):
            state.blocks.log_likelihood[block] = math.nan


@internal
def _move_parameters(
    rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int, gain: float, walk: bool
) -> None:
    """Update one block's beta and sigma, run its Hamiltonian move, and tune the step sizes."""
    if state.space.size[block] < 2:
        for _ in range(moves.intercept):
            redraw_from_population(rng, state, block)
        return
    for _ in range(moves.intercept if walk else 0):
        tune(state.steps, INTERCEPT_STEP, block, walk_intercept(rng, pairs, state, block), gain)
    for _ in range(moves.ridge if walk else 0):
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


@part
def _move_blocks(rng: Stream, course: Course, iteration: int, first: int, stop: int) -> None:
    """Refresh the totals of the blocks from `first` to `stop`, and update their parameters."""
    state, moves = course.state, course.schedule.moves
    walk = _is_walk_iteration(course.schedule, iteration)
    pairs = hooks.inner_pairs(state.terms, course.pairs, state)
    for block in range(first, stop):
        if math.isnan(state.blocks.log_likelihood[block]):
            refresh_block(pairs, state, block)
        hooks.move_block(state.terms, rng, pairs, state, moves, block)
        gain = _adaptation_rate(course.schedule, iteration)
        _move_parameters(rng, pairs, state, moves, block, gain, walk)


@part
def _move_network(rng: Stream, course: Course, iteration: int, stages: int) -> None:
    """Update the parameters that all blocks share, and record the draw if it is kept."""
    pairs, prior, state, schedule = course.pairs, course.prior, course.state, course.schedule
    moves, blocks, gain = schedule.moves, state.blocks, _adaptation_rate(schedule, iteration)
    # mu and Cov wait for annealing to end. A flattened likelihood would let all sigmas of a sparse
    # network sink to 0 together, and they take thousands of iterations to come back.
    if stages & POPULATION and not (iteration < schedule.warmup and state.power[0] < 1.0):
        inner = hooks.inner_pairs(state.terms, pairs, state)
        first_turn = iteration // moves.walk_every * moves.shift
        for turn in range(moves.shift if _is_walk_iteration(schedule, iteration) else 0):
            shift_population(rng, inner, prior, state, first_turn + turn, gain)
        for _ in range(moves.mu):
            draw_mu(rng, prior, blocks.beta, blocks.log_sigma, state.population)
        for _ in range(moves.cov):
            draw_cov(rng, prior, blocks.beta, blocks.log_sigma, state.population)
    if stages & NETWORK:
        hooks.move_network(state.terms, rng, pairs, prior, state, moves)
    kept = iteration + 1 - schedule.warmup if stages & RECORD else 0
    if 0 < kept <= schedule.thin * len(course.ledger.mu) and kept % schedule.thin == 0:
        record(pairs, state, course.ledger, kept // schedule.thin - 1)


@assembled(_move_partition, _move_members, _move_blocks, _move_network)
def run_stages(
    rng: Stream, course: Course, span: tuple[int, int], stages: int, blocks: tuple[int, int]
) -> None:
    """Run these stages of the iterations in `span`. `BLOCKS` moves only the given range."""
    place = address_of(course)
    for iteration in range(span[0], span[1]):
        if stages & NODES:
            _move_partition(rng, place, iteration)
            _move_members(rng, place, iteration)
        if stages & BLOCKS:
            _move_blocks(rng, place, iteration, blocks[0], blocks[1])
        _move_network(rng, place, iteration, stages)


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
    course = Course(pairs, prior, state, schedule, trace.ledger())
    run_stages(rng, course, span, _ALL_STAGES, (0, len(state.blocks.beta)))
