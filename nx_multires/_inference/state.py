"""The records that a chain is made of.

Positions are stored in units of their block's sigma. They are then of order one whatever sigma is,
which lets float32 hold them, and their prior is a standard normal in every block.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._kernels.jit import inlined
from nx_multires._kernels.pairs import Terms

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Counts = NDArray[np.int64]

# Rows of `State.steps`.
POSITION_STEP, INTERCEPT_STEP, RIDGE_STEP, SHIFT_STEP, LEAP_STEP = range(5)
USUAL_LOG_SIGMA, USUAL_TIE_LENGTH = 5, 6
FIRST_STEPS = 1.5, 2.5, 2.0, 1.0, 0.5, 0.5, 2.0


class Pairs(NamedTuple):
    """The data: ties and unobserved pairs, each as a symmetric CSR pattern."""

    tie_start: Indices
    tie_partner: Indices
    missing_start: Indices
    missing_partner: Indices


class Space(NamedTuple):
    """Who is where. Block k fills the slots from `start[k]` to `start[k] + size[k]`."""

    dim: int
    block: Indices  # by node
    slot: Indices  # by node
    occupant: Indices  # by slot
    start: Counts
    size: Counts
    points: NDArray[np.float32]  # (axis, slot); the last slot holds the proposal
    signs: NDArray[np.float32]  # by slot; all NO_TIE unless a node is marked


class Blocks(NamedTuple):
    """Each block's parameters, and totals that `refresh_block` derives from its pairs."""

    beta: Floats
    log_sigma: Floats
    log_likelihood: Floats
    ties: Floats
    tie_length: Floats  # mean over the block's ties, in units of sigma


class Population(NamedTuple):
    """The normal law of (beta, log sigma)."""

    mu: Floats
    cov: Floats


class Between(NamedTuple):
    """Block shares and between-block probabilities. Empty where only latent spaces are sampled."""

    log_pi: Floats
    log_tau: Floats
    log_no_tau: Floats  # log(1 - tau)
    ties: Counts  # (block, block)
    missing: Counts  # (block, block)


class Scratch(NamedTuple):
    """Per-block working space of single moves."""

    ties_to: Counts
    missing_to: Counts
    log_likelihood: Floats


class Flight(NamedTuple):
    """Working space of the Hamiltonian move, laid out like `Space.points`."""

    origin: NDArray[np.float32]
    momentum: NDArray[np.float32]
    push: NDArray[np.float32]
    recoil: NDArray[np.float32]
    reach: NDArray[np.float32]  # by slot: 1 / sqrt(mass)


class Extras(NamedTuple):
    """What models other than the plain LS-SBM add. Arrays that a model lacks have no entries."""

    terms: Terms  # by slot
    sociality_sd: Floats  # one entry
    width: Floats  # by block: the sum of exp(sociality)
    outside: Floats  # by node: ties to other blocks that `Pairs` leaves out
    pair_scratch: tuple[Floats, Floats, Floats]  # each (block, block)
    log_share: Floats  # (block, group)
    centre: Floats  # (block, group, axis) of clusters, in units of sigma
    variance: Floats  # (block, group) of clusters
    table: Floats  # (block, group, group) of a nested block model: (logit - beta) / sigma


class State(NamedTuple):
    """Everything that a chain changes."""

    space: Space
    blocks: Blocks
    population: Population
    between: Between
    steps: Floats  # (kind of move, block): proposal widths, tuned in warm-up
    scratch: Scratch
    flight: Flight
    power: Floats  # one entry, that of the likelihood: 1 for the posterior, less to flatten it
    extras: Extras | None
    terms: Terms | None  # those of `extras`, as the kernels take them


@inlined
def has_sociality(extras: Extras | None) -> bool:
    if extras is None:
        return False
    return len(extras.width) > 0


@inlined
def has_groups(extras: Extras | None) -> bool:
    if extras is None:
        return False
    return len(extras.log_share) > 0


@inlined
def scale_of(log_sigma: float) -> float:
    """sigma, kept to what float32 can multiply by. No tie probability moves at either limit."""
    return math.exp(min(max(log_sigma, -40.0), 60.0))


@inlined
def span_of(space: Space, block: int) -> tuple[int, int]:
    return space.start[block], space.start[block] + space.size[block]


@inlined
def squared_norm(space: Space, slot: int) -> float:
    total = 0.0
    for axis in range(space.dim):
        total += np.float64(space.points[axis, slot]) ** 2
    return total


@inlined
def copy_point(space: Space, terms: Terms | None, source: int, target: int) -> None:
    """Copy a position, and all else that is stored by slot."""
    for axis in range(space.dim):
        space.points[axis, target] = space.points[axis, source]
    if terms is not None:
        if len(terms.sociality):
            terms.sociality[target] = terms.sociality[source]
        terms.group[target] = terms.group[source]
        for row in range(len(terms.gaps)):
            terms.gaps[row, target] = terms.gaps[row, source]


@inlined
def signed(index: Any) -> Any:
    """An index as int64, since numba compiles a callee again for each integer type."""
    return np.int64(index)
