"""The prior that one wave's nodes get from their adjacent waves.

Each wave of a longitudinal fit has a chain of its own. Before each of its turns, `passage.py`
writes here where each node is in the wave before and in the wave after. docs/model.md has the
model, under "Waves".

A node's slot is its index in arrays that keep each block's members adjacent. A node's tilt is half
its sender effect less half its receiver effect.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Indices, Pairs, Space, State, copy_slot, span_of
from nx_multires._inference.terms.term import Term
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal

POSITION = 2  # after `hooks.SOCIALITY` and `hooks.TILT`, in `CarryOver.correlation`


class Adjacent(NamedTuple):
    """What the adjacent waves say of each node. A side is the wave before, or the wave after."""

    block: NDArray[np.int32]  # (side, node); -1 if the node has no wave on that side
    bonus: Floats  # (side, node): what it adds to the log prior to be in that same block
    point: NDArray[np.float32]  # (side, node, axis), in units of sigma
    mean: Floats  # (sociality or tilt, node): of the prior, given both sides
    variance: Floats


class CarryOver(NamedTuple):
    """The parameters of the step into this wave, and the adjacent waves' values."""

    active: bool
    node: Indices  # by slot. Unlike `Space.occupant`, it covers the spare slot of a proposal
    keep: Floats  # one entry: the chance that a node does not draw its block anew
    log_share: Floats  # by block: the chance that a node which does draws this one
    correlation: Floats  # of sociality, tilt and position with those in the wave before
    variance: Floats  # of sociality and of tilt
    scratch: Adjacent

    def as_view(self) -> Arrays:
        """Return the parameters with which a predictive draw steps on to the next wave."""
        names = ("keep", "log_share", "correlation", "variance") if self.active else ()
        return {f"carried_{name}": getattr(self, name) for name in names}


class CarryOverTerm(Term):
    """The term for one wave of several."""

    def applies(self, plan: Plan) -> bool:
        """Return whether the sampler is the shared one, in which `active` switches this term on."""
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> CarryOver:
        """Return the term's state with neutral values."""
        active = plan.model.carries_over
        shape = 2, len(space.block) if active else 0
        adjacent = Adjacent(
            np.full(shape, -1, np.int32),
            np.zeros(shape),
            np.zeros((*shape, space.dim), np.float32),
            np.zeros(shape),
            np.ones(shape),
        )
        parameters = np.zeros(1), np.zeros(len(space.size)), np.zeros(3), np.ones(2)
        return CarryOver(active, space.occupant.copy(), *parameters, adjacent)


@answers(copy_slot, CarryOver)
@inlined
def _copy_slot(carry: CarryOver, source: int, target: int) -> None:
    """Copy a node's index from one slot to another."""
    if carry.active:
        carry.node[target] = carry.node[source]


@answers(hooks.add_block_prior, CarryOver)
@inlined
def _add_block_prior(carry: CarryOver, total: float, state: State, node: int, block: int) -> float:
    """Add the log probability of the steps into this block and out of it, up to a constant."""
    if not carry.active:
        return total
    total += carry.log_share[block]
    for side in range(2):
        if carry.scratch.block[side, node] == block:
            total += carry.scratch.bonus[side, node]
    return total


@internal
def _log_prior_ratio(carry: CarryOver, space: Space, block: int, slot: int) -> float:
    """Return what the adjacent waves add to the log prior of a point in `block`.

    A side on which the node is in the same block, at y, adds the log of Normal(x | r y, 1 - r^2)
    over Normal(x | 0, 1). That is symmetric in x and y, so it serves both sides.
    """
    adjacent, node, r, total = carry.scratch, carry.node[slot], carry.correlation[POSITION], 0.0
    for side in range(2):
        if adjacent.block[side, node] == block:
            total -= 0.5 * space.dim * math.log(1 - r * r)
            for axis in range(space.dim):
                here = np.float64(space.points[axis, slot])
                innovation = here - r * adjacent.point[side, node, axis]
                total += 0.5 * (here**2 - innovation**2 / (1 - r * r))
    return total


@answers(hooks.add_position_prior, CarryOver)
@inlined
def _add_position_prior(
    carry: CarryOver, total: float, state: State, block: int, slot: int
) -> float:
    """Add `_log_prior_ratio`, if this is one wave of several."""
    return total + _log_prior_ratio(carry, state.space, block, slot) if carry.active else total


@answers(hooks.add_prior_forces, CarryOver)
@internal
def _add_prior_forces(carry: CarryOver, state: State, block: int, weight: float) -> None:
    """Add the gradient of `_log_prior_ratio`, divided by `weight`, to the block's forces."""
    if not carry.active:
        return
    space, adjacent, r = state.space, carry.scratch, carry.correlation[POSITION]
    start, stop = span_of(space, block)
    for slot in range(start, stop):
        node = carry.node[slot]
        for side in range(2):
            if adjacent.block[side, node] == block:
                for axis in range(space.dim):
                    pull = r * (adjacent.point[side, node, axis] - r * space.points[axis, slot])
                    state.trajectory.push[axis, slot] += pull / ((1 - r * r) * weight)


@answers(hooks.prior_of_effect, CarryOver)
@inlined
def _prior_of_effect(
    carry: CarryOver, prior: tuple[float, float], effect: int, node: int
) -> tuple[float, float]:
    """Return the mean and variance of a node's sociality or tilt, given its adjacent waves."""
    if not carry.active:
        return prior
    return carry.scratch.mean[effect, node], carry.scratch.variance[effect, node]
