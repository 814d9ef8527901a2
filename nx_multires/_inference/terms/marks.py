"""Helpers for the terms that model a tie's direction, weight or layers, and visit only ties.

A node's slot is its index in arrays that keep each block's members adjacent.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Space, State, scale_of, signed
from nx_multires._inference.terms.rates import holds_every_rate
from nx_multires._kernels.jit import inlined

BETWEEN_BLOCKS = -1.0  # in place of a distance


class Clock(NamedTuple):
    """An iteration counter, for terms whose moves depend on how far the run has come."""

    warmup: int
    turn: Integers  # one entry: the iterations begun


def start_clock(plan: Plan) -> Clock:
    """Return a counter at 0 that knows the number of warm-up iterations."""
    return Clock(plan.run.warmup * plan.run.thin, np.zeros(1, np.int64))


@inlined
def tick(clock: Clock) -> int:
    """Count one more iteration, and return the count."""
    clock.turn[0] += 1
    return clock.turn[0]


def block_table_size(space: Space, active: bool) -> int:
    """Return the side of a table of effects by pair of blocks: 0 if unused or too costly."""
    count = len(space.size)
    return count if active and holds_every_rate(count, len(space.block)) else 0


@inlined
def _offset(space: Space, axis: int, slot: int, other: int) -> float:
    """Return the coordinate of `other` less that of `slot`, along one axis."""
    return space.points[axis, np.uint64(other)] - space.points[axis, np.uint64(slot)]


@inlined
def squared_gap(space: Space, slot: int, other: int) -> float:
    """Return the squared distance between two slots, in units of sigma.

    As in the pair kernel, the first two axes are unrolled for speed.
    """
    squares, axis = _offset(space, 0, slot, other) ** 2 + _offset(space, 1, slot, other) ** 2, 2
    while axis < len(space.points):
        squares, axis = squares + _offset(space, axis, slot, other) ** 2, axis + 1
    return np.float64(squares)


@inlined
def distance_of(state: State, node: int, partner: int) -> float:
    """Return the distance of two nodes in their block, or `BETWEEN_BLOCKS` if they share none."""
    space, block = state.space, state.space.block[node]
    if space.block[partner] != block:
        return BETWEEN_BLOCKS
    squares = squared_gap(space, signed(space.slot[node]), signed(space.slot[partner]))
    return scale_of(state.blocks.log_sigma[block]) * math.sqrt(squares)


@inlined
def _add_axis_force(state: State, axis: int, slot: int, other: int, tension: float) -> None:
    """Add one axis of a pair's force to both of its nodes."""
    force = np.float32(tension) * _offset(state.space, axis, slot, other)
    state.trajectory.push[axis, np.uint64(other)] += force
    state.trajectory.recoil[axis, np.uint64(slot)] += force


@inlined
def add_force(state: State, slot: int, other: int, tension: float) -> None:
    """Add one pair to the forces. `tension` is -d log-likelihood / d logit, over the distance."""
    _add_axis_force(state, 0, slot, other, tension)
    _add_axis_force(state, 1, slot, other, tension)
    axis = 2
    while axis < len(state.space.points):
        _add_axis_force(state, axis, slot, other, tension)
        axis += 1


@inlined
def draw_variance(
    rng: np.random.Generator, prior: tuple[float, float], count: float, squares: float
) -> float:
    """Draw the variance of `count` zero-mean normal values, given their sum of squares.

    The prior is InvGamma(shape, scale), which is conjugate.
    """
    return (prior[1] + 0.5 * squares) / rng.standard_gamma(prior[0] + 0.5 * count)
