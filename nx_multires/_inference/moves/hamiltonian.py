"""A Hamiltonian move of one block's positions, beta and sigma together.

Moving one node at a time, a block changes its shape and scale only by diffusion. Following the
gradient moves them all at once. The masses depend only on what the move leaves alone.

The ridge is the curve of (beta, log sigma) on which the mean logit of a block's ties is constant.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._inference import hooks
from nx_multires._inference.likelihood import block_totals, mark, unmark
from nx_multires._inference.moves.block_parameters import population_log_density
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.moves.positions import position_precision
from nx_multires._inference.state import (
    LEAP_STEP,
    USUAL_LOG_SIGMA,
    USUAL_TIE_LENGTH,
    Pairs,
    State,
    scale_of,
    span_of,
)
from nx_multires._kernels import lanes
from nx_multires._kernels.forces import add_pair_forces
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes


class Particle(NamedTuple):
    """A block's beta and log sigma during a trajectory, with their two momenta.

    The momentum `level` moves beta alone, and `stretch` moves both along the ridge.
    """

    beta: float
    log_sigma: float
    level: float
    stretch: float


class Metric(NamedTuple):
    """The two momenta's 1 / sqrt(mass), and the ridge's slope d beta / d log sigma."""

    level: float
    stretch: float
    slope: float


@inlined
def _start_trajectory(rng: np.random.Generator, pairs: Pairs, state: State, block: int) -> Metric:
    """Save the positions, give each a mass and a fresh momentum, and return the block's metric."""
    space, trajectory, cov = state.space, state.trajectory, state.population.cov
    scale, (start, stop) = scale_of(state.steps[USUAL_LOG_SIGMA, block]), span_of(space, block)
    for slot in range(start, stop):
        trajectory.reach[slot] = 1 / math.sqrt(
            position_precision(pairs, space.occupant[slot], scale)
        )
        for axis in range(space.dim):
            trajectory.origin[axis, slot] = space.points[axis, slot]
            trajectory.momentum[axis, slot] = rng.standard_normal()
    ties, slope = state.blocks.ties[block], state.steps[USUAL_TIE_LENGTH, block]
    determinant = cov[0, 0] * cov[1, 1] - cov[0, 1] * cov[0, 1]
    along_ridge = (cov[1, 1] * slope * slope - 2 * cov[0, 1] * slope + cov[0, 0]) / determinant
    level = 1 / math.sqrt(0.8 * ties + cov[1, 1] / determinant)
    return Metric(level, 1 / math.sqrt(0.4 * ties * slope * slope + along_ridge), slope)


@internal
def _energy(state: State, block: int, particle: Particle) -> float:
    """Return the kinetic energy less the log prior: the Hamiltonian without the likelihood."""
    start, stop = span_of(state.space, block)
    squares = particle.level**2 + particle.stretch**2
    for axis in range(state.space.dim):
        for slot in range(start, stop):
            squares += np.float64(state.space.points[axis, slot]) ** 2
            squares += np.float64(state.trajectory.momentum[axis, slot]) ** 2
    prior = population_log_density(state.population, particle.beta, particle.log_sigma)
    for slot in range(start, stop):
        prior = hooks.add_position_prior(state.terms, prior, state, block, slot)
    return 0.5 * squares - prior


@inlined
def _gather_forces(
    pairs: Pairs, state: State, block: int, beta: float, scale: float
) -> tuple[Lanes, Lanes]:
    """Compute the forces of all of a block's pairs, and return the sums of `add_pair_forces`."""
    space, terms, (start, stop) = state.space, state.terms, span_of(state.space, block)
    forces = (state.trajectory.push, state.trajectory.recoil)
    sums = (lanes.repeat(0.0), lanes.repeat(0.0))
    for axis in range(space.dim):
        for slot in range(np.uint64(start), np.uint64(stop)):
            forces[0][axis, slot] = forces[1][axis, slot] = 0.0
    for row in range(start + 1, stop):
        span = start, hooks.exact_stop(terms, row, space, block, row)
        mark(pairs, space, terms, space.occupant[row])
        sums = add_pair_forces(
            space.points, space.signs, terms, forces, row, span, beta, scale, 1.0, sums
        )
        sums = hooks.add_row_forces(terms, sums, pairs, state, hooks.Row(block, row, beta, scale))
        unmark(pairs, space, terms, space.occupant[row])
    return sums


@internal
def _leap(
    pairs: Pairs,
    state: State,
    block: int,
    metric: Metric,
    particle: Particle,
    kick: float,
    drift: float,
) -> Particle:
    """Add `kick` times the gradient to the momenta, then follow them for a time `drift`."""
    space, trajectory, (start, stop) = state.space, state.trajectory, span_of(state.space, block)
    scale = scale_of(particle.log_sigma)
    sums = _gather_forces(pairs, state, block, particle.beta, scale)
    gain, time, weight = np.float32(kick), np.float32(drift), np.float32(state.power[0] * scale)
    hooks.add_prior_forces(state.terms, state, block, state.power[0] * scale)
    for axis in range(space.dim):
        for slot in range(np.uint64(start), np.uint64(stop)):
            force = weight * (trajectory.push[axis, slot] - trajectory.recoil[axis, slot])
            trajectory.momentum[axis, slot] += (
                gain * trajectory.reach[slot] * (force - space.points[axis, slot])
            )
            space.points[axis, slot] += (
                time * trajectory.reach[slot] * trajectory.momentum[axis, slot]
            )

    mu, cov = state.population.mu, state.population.cov
    across, up = particle.beta - mu[0], particle.log_sigma - mu[1]
    determinant = cov[0, 0] * cov[1, 1] - cov[0, 1] * cov[0, 1]
    on_beta = (
        -state.power[0] * lanes.total(sums[0]) - (cov[1, 1] * across - cov[0, 1] * up) / determinant
    )
    on_log_sigma = (
        state.power[0] * scale * lanes.total(sums[1])
        - (cov[0, 0] * up - cov[0, 1] * across) / determinant
    )
    level = particle.level + kick * metric.level * on_beta
    stretch = particle.stretch + kick * metric.stretch * (on_log_sigma + metric.slope * on_beta)
    growth = drift * metric.stretch * stretch
    beta = particle.beta + drift * metric.level * level + metric.slope * growth
    return Particle(beta, particle.log_sigma + growth, level, stretch)


@internal
def hamiltonian_step(
    rng: np.random.Generator, pairs: Pairs, state: State, block: int, leaps: int
) -> float:
    """Accept or reject the end of a leapfrog trajectory, and return its acceptance probability."""
    space, blocks = state.space, state.blocks
    metric = _start_trajectory(rng, pairs, state, block)
    momenta = rng.standard_normal(), rng.standard_normal()
    particle = Particle(blocks.beta[block], blocks.log_sigma[block], momenta[0], momenta[1])
    log_ratio = _energy(state, block, particle) - state.power[0] * blocks.log_likelihood[block]
    step = state.steps[LEAP_STEP, block] * (0.5 + rng.random()) / space.size[block] ** 0.25
    for leap in range(leaps + 1):
        kick = step if 0 < leap < leaps else 0.5 * step
        particle = _leap(pairs, state, block, metric, particle, kick, step if leap < leaps else 0.0)
    totals = block_totals(pairs, space, state.terms, block, particle.beta, particle.log_sigma)
    log_ratio += state.power[0] * totals[0] - _energy(state, block, particle)
    if accept(rng, log_ratio):
        blocks.beta[block], blocks.log_sigma[block] = particle.beta, particle.log_sigma
        blocks.log_likelihood[block] = totals[0]
        blocks.tie_length[block] = totals[2] / max(totals[1], 1.0)
    else:
        start, stop = span_of(space, block)
        for axis in range(space.dim):
            for slot in range(start, stop):
                space.points[axis, slot] = state.trajectory.origin[axis, slot]
    return math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0


@inlined
def learn_usual_shape(state: State, block: int, gain: float) -> None:
    """Update the running means of a block's log sigma and tie length, which set the masses."""
    steps, log_sigma = state.steps, state.blocks.log_sigma[block]
    length = min(scale_of(log_sigma) * state.blocks.tie_length[block], 30.0)
    steps[USUAL_LOG_SIGMA, block] += gain * (log_sigma - steps[USUAL_LOG_SIGMA, block])
    steps[USUAL_TIE_LENGTH, block] += gain * (length - steps[USUAL_TIE_LENGTH, block])
