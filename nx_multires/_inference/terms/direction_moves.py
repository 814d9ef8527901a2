"""Metropolis updates of reciprocity, the nodes' tilts and the leans between blocks.

None of them changes the odds of a tie, so those are computed once for all three. `direction_law.py`
defines m and L.

A node's tilt is half its sender effect less half its receiver effect. A node's slot is its index in
arrays that keep each block's members adjacent. A node is marked while `Space.signs` holds its row
of the adjacency matrix.
"""

import math

import numpy as np

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Row, Stream
from nx_multires._inference.moves.metropolis import accept, varied_step
from nx_multires._inference.state import (
    Pairs,
    Space,
    State,
    scale_of,
    signed,
)
from nx_multires._inference.terms.direction_law import (
    BETWEEN,
    Direction,
    direction_probability,
    direction_score,
    lean_of_blocks,
    lean_of_nodes,
    mutual_between,
    mutual_within,
)
from nx_multires._inference.terms.marks import (
    draw_variance,
    squared_gap,
    tick,
)
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.pairs import powers, two_to_the
from nx_multires._kernels.products import log_of, times
from nx_multires._models.priors import BLOCK_LEAN_SD, Hyperparameters

_NEWTON_STEPS, _ITERATIONS_PER_MOVE = 10, 3


@inlined
def row_of(state: State, node: int) -> Row:
    """Return a node's block and slot, with that block's beta and sigma."""
    block, blocks = signed(state.space.block[node]), state.blocks
    slot = signed(state.space.slot[node])
    return Row(block, slot, blocks.beta[block], scale_of(blocks.log_sigma[block]))


@internal
def odds_within(state: State, row: Row, partner: int) -> float:
    """Return the odds of a tie from the marked node to `partner`, or -1 if their blocks differ."""
    if state.space.block[partner] != row.block:
        return -1.0
    other = signed(state.space.slot[partner])
    gap = math.sqrt(squared_gap(state.space, row.slot, other))
    power = powers(lanes.repeat(gap), state.terms, row.slot, other, row.beta, row.scale)
    return np.float64(lanes.first(two_to_the(lanes.minimum(power, 90.0))))


@internal
def _cache_odds(direction: Direction, pairs: Pairs, state: State) -> None:
    """Store `odds_within` for every tie."""
    space, marks = state.space, pairs.marks
    for node in range(len(direction.lean)):
        row = row_of(state, node)
        hooks.mark_row(state.terms, pairs, space, node, True)
        for entry in range(marks.start[node], marks.start[node + 1]):
            direction.scratch.odds[entry] = odds_within(state, row, signed(marks.partner[entry]))
        hooks.mark_row(state.terms, pairs, space, node, False)


@inlined
def direction_parameters(
    direction: Direction,
    space: Space,
    node: int,
    partner: int,
    odds: float,
    boosts: tuple[float, float],
) -> tuple[float, float, float]:
    """Return a tie's m, the derivative of log m in its parameter, and its L.

    `odds` is negative for a tie between blocks. `boosts` is exp(`Direction.mutual`).
    """
    lean = lean_of_nodes(direction, node, partner)
    if odds < 0:
        lean *= lean_of_blocks(direction, signed(space.block[node]), signed(space.block[partner]))
        return mutual_between(direction, boosts[1], node, partner), 1.0, lean
    mutual, growth = mutual_within(odds * boosts[0], lean)
    return mutual, growth, lean


@internal
def _node_log_likelihood(
    direction: Direction, pairs: Pairs, space: Space, node: int, boosts: tuple[float, float]
) -> float:
    """Return the log-likelihood of the directions of all of a node's ties."""
    marks, running = pairs.marks, (0.0, 1.0)
    for entry in range(marks.start[node], marks.start[node + 1]):
        partner, odds = signed(marks.partner[entry]), direction.scratch.odds[entry]
        mutual, _, lean = direction_parameters(direction, space, node, partner, odds, boosts)
        running = times(running, direction_probability(signed(marks.way[entry]), mutual, lean))
    return log_of(running)


@internal
def _walk_tilts(direction: Direction, rng: Stream, pairs: Pairs, state: State) -> float:
    """Make a random-walk update of the unfrozen tilts, and return their sum of squares."""
    boosts = (math.exp(direction.mutual[0]), math.exp(direction.mutual[1]))
    space, usual, squares = state.space, (0.0, direction.tilt_variance[0]), 0.0
    for node in range(state.n_frozen, len(direction.lean)):
        mean, variance = hooks.prior_of_effect(state.terms, usual, hooks.TILT, node)
        degree = signed(pairs.marks.start[node + 1]) - signed(pairs.marks.start[node])
        lean, old = direction.lean[node], math.log(direction.lean[node])
        new = old + 2.4 * rng.standard_normal() / math.sqrt(1 / variance + 0.4 * degree)
        log_ratio = 0.5 * ((old - mean) ** 2 - (new - mean) ** 2) / variance
        log_ratio -= _node_log_likelihood(direction, pairs, space, node, boosts)
        direction.lean[node] = math.exp(new)
        if not accept(rng, log_ratio + _node_log_likelihood(direction, pairs, space, node, boosts)):
            direction.lean[node], new = lean, old
        squares += new * new
    return squares


@internal
def _mutual_log_posterior(
    direction: Direction, pairs: Pairs, space: Space, kind: int, value: float
) -> tuple[float, float, float]:
    """Return the log posterior of `mutual[kind]` at `value`, its slope and rough curvature."""
    marks = pairs.marks
    boost = math.exp(value)
    running = (-0.5 * (value / direction.prior_sd) ** 2, 1.0)
    slope, curvature = -value / direction.prior_sd**2, direction.prior_sd**-2
    for node in range(len(direction.lean)):
        for entry in range(marks.start[node], marks.start[node + 1]):
            partner, odds = signed(marks.partner[entry]), direction.scratch.odds[entry]
            if partner < node and (odds < 0) == kind:
                way = signed(marks.way[entry])
                mutual, growth, lean = direction_parameters(
                    direction, space, node, partner, odds, (boost, boost)
                )
                score, p_mutual = direction_score(way, mutual, lean)
                running = times(running, direction_probability(way, mutual, lean))
                slope = slope + growth * score
                curvature = curvature + growth**2 * p_mutual * (1 - p_mutual)
    return log_of(running), slope, curvature


@internal
def _walk_mutual(
    direction: Direction, rng: Stream, pairs: Pairs, space: Space, kind: int, use_newton: bool
) -> None:
    """Update `mutual[kind]` by a random walk scaled to the curvature, or by a Newton step.

    The proposal's sd depends on where it starts, so the ratio has a Hastings correction.
    """
    old = direction.mutual[kind]
    before, slope, curvature = _mutual_log_posterior(direction, pairs, space, kind, old)
    if use_newton:
        direction.mutual[kind] += min(max(slope / curvature, -1.0), 1.0)
        return
    step = 2.4 * rng.standard_normal() / math.sqrt(curvature)
    after, _, back = _mutual_log_posterior(direction, pairs, space, kind, old + step)
    hastings = 0.5 * (math.log(back / curvature) - (back - curvature) * (step / 2.4) ** 2)
    if accept(rng, after - before + hastings):
        direction.mutual[kind] += step


@internal
def _walk_block_leans(direction: Direction, rng: Stream, pairs: Pairs, space: Space) -> None:
    """Make a random-walk update of the lean between each two blocks, in one pass over the ties."""
    marks, change, proposed = pairs.marks, direction.scratch.change, direction.scratch.proposed
    usual, count = math.exp(direction.mutual[BETWEEN]), len(direction.block_lean)
    if count < 2:
        return
    for block in range(count):
        for other in range(block):
            old = math.log(direction.block_lean[block, other])
            new = old + varied_step(rng, 1.0 if rng.random() < 0.5 else 0.2)
            proposed[block, other] = math.exp(new)
            change[block, other] = 0.5 * (old**2 - new**2) / BLOCK_LEAN_SD**2
    for node in range(len(direction.lean)):
        block = space.block[node]
        for entry in range(marks.start[node], marks.start[node + 1]):
            other, way = space.block[marks.partner[entry]], signed(marks.way[entry])
            if other < block:
                partner = signed(marks.partner[entry])
                lean = lean_of_nodes(direction, node, partner)
                mutual = mutual_between(direction, usual, node, partner)
                after = direction_probability(way, mutual, lean * proposed[block, other])
                change[block, other] += math.log(
                    after
                    / direction_probability(way, mutual, lean * direction.block_lean[block, other])
                )
    for block in range(count):
        for other in range(block):
            if accept(rng, change[block, other]):
                direction.block_lean[block, other] = proposed[block, other]
                direction.block_lean[other, block] = 1 / proposed[block, other]


@internal
def move_direction(
    direction: Direction, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Update the parameters of direction: in every iteration at first, and then in every third."""
    if not direction.active:
        return
    turn = tick(direction.clock)
    use_newton = turn <= min(direction.clock.warmup // 2, _NEWTON_STEPS)
    if turn % _ITERATIONS_PER_MOVE and not (use_newton or state.n_frozen):
        return
    _cache_odds(direction, pairs, state)
    squares = _walk_tilts(direction, rng, pairs, state) if direction.social else 0.0
    if state.n_frozen:
        return
    for kind in range(0 if direction.has_roles else 2):
        _walk_mutual(direction, rng, pairs, state.space, kind, use_newton)
    _walk_block_leans(direction, rng, pairs, state.space)
    if direction.social:
        of_variance, count = (prior.sociality_a, prior.sociality_b), float(len(direction.lean))
        direction.tilt_variance[0] = draw_variance(rng, of_variance, count, squares)
