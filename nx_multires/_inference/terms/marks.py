"""What the terms for a tie's direction and weight share. They visit the ties alone."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Space, State
from nx_multires._inference.terms.rates import holds_every_rate
from nx_multires._kernels.jit import inlined


class Clock(NamedTuple):
    warmup: int
    turn: Integers  # one entry: the iterations begun


def start_clock(plan: Plan) -> Clock:
    return Clock(plan.warmup * plan.thin, np.zeros(1, np.int64))


@inlined
def tick(clock: Clock) -> int:
    clock.turn[0] += 1
    return clock.turn[0]


def table_size(space: Space, active: bool) -> int:
    """The blocks, if each two can have an effect of their own at little cost, and otherwise 0."""
    count = len(space.size)
    return count * (active and holds_every_rate(count, len(space.block)))


@inlined
def _offset(space: Space, axis: int, slot: int, other: int) -> float:
    return space.points[axis, np.uint64(other)] - space.points[axis, np.uint64(slot)]


@inlined
def squared_gap(space: Space, slot: int, other: int) -> float:
    """In units of sigma. As in the pair kernel, the first two axes are spelt out."""
    squares, axis = _offset(space, 0, slot, other) ** 2 + _offset(space, 1, slot, other) ** 2, 2
    while axis < len(space.points):
        squares, axis = squares + _offset(space, axis, slot, other) ** 2, axis + 1
    return np.float64(squares)


@inlined
def _pull(state: State, axis: int, slot: int, other: int, tension: float) -> None:
    force = np.float32(tension) * _offset(state.space, axis, slot, other)
    state.trajectory.push[axis, np.uint64(other)] += force
    state.trajectory.recoil[axis, np.uint64(slot)] += force


@inlined
def add_force(state: State, slot: int, other: int, tension: float) -> None:
    """Add a pair to the forces. `tension` is -d log-likelihood / d logit, over the gap."""
    _pull(state, 0, slot, other, tension)
    _pull(state, 1, slot, other, tension)
    axis = 2
    while axis < len(state.space.points):
        _pull(state, axis, slot, other, tension)
        axis += 1


@inlined
def draw_variance(
    rng: np.random.Generator, prior: tuple[float, float], count: float, squares: float
) -> float:
    """Of so many normal values with mean 0, under an inverse gamma prior."""
    return (prior[1] + 0.5 * squares) / rng.standard_gamma(prior[0] + 0.5 * count)
