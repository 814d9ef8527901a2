"""Moves of the positions within one block."""

import math

import numpy as np

from nx_multires._inference.hooks import add_position_prior
from nx_multires._inference.likelihood import step_change
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.state import (
    POSITION_STEP,
    Pairs,
    Space,
    State,
    copy_point,
    scale_of,
    span_of,
    squared_norm,
)
from nx_multires._kernels.jit import inlined, internal

# Roughly the precision that one tie gives a position along an axis.
PRECISION_PER_TIE = 0.2


@inlined
def position_precision(pairs: Pairs, node: int, scale: float) -> float:
    """Return a rough posterior precision of a node's position, in units of sigma."""
    degree = np.float64(pairs.tie_start[node + 1]) - pairs.tie_start[node]
    return 1.0 + PRECISION_PER_TIE * degree * scale * scale


@internal
def walk_positions(rng: np.random.Generator, pairs: Pairs, state: State, block: int) -> float:
    """Make a random-walk update of each member's position, and return the fraction accepted."""
    space = state.space
    scale = scale_of(state.blocks.log_sigma[block])
    span, proposal = span_of(space, block), len(space.signs) - 1
    accepted = 0
    for slot in range(span[0], span[1]):
        node = space.occupant[slot]
        if node < state.n_frozen:
            continue
        width = state.steps[POSITION_STEP, block] / math.sqrt(
            position_precision(pairs, node, scale)
        )
        copy_point(space, state.terms, slot, proposal)
        for axis in range(space.dim):
            space.points[axis, proposal] += width * rng.standard_normal()
        log_ratio = 0.5 * (squared_norm(space, slot) - squared_norm(space, proposal))
        log_ratio = add_position_prior(state.terms, log_ratio, state, block, proposal)
        log_ratio -= add_position_prior(state.terms, 0.0, state, block, slot)
        log_ratio += state.power[0] * step_change(pairs, state, block, slot)
        if accept(rng, log_ratio):
            copy_point(space, state.terms, proposal, slot)
            accepted += 1
    return accepted / space.size[block]


@internal
def redraw_centre(rng: np.random.Generator, space: Space, block: int) -> None:
    """Translate a block to a centre drawn from Normal(0, I / size). The data ignore it."""
    start, stop = span_of(space, block)
    for axis in range(space.dim):
        shift = rng.standard_normal() / math.sqrt(stop - start)
        for slot in range(start, stop):
            shift -= space.points[axis, slot] / (stop - start)
        for slot in range(start, stop):
            space.points[axis, slot] += shift
