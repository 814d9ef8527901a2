"""The records that a chain is made of.

Positions are stored in units of their block's sigma. They are then of order one whatever sigma is,
which lets float32 hold them, and their prior is a standard normal in every block.

What a node has within its block is stored at its slot, an index chosen so that the members of a
block are adjacent. A node is marked while `Space.signs` holds its row of the adjacency matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._kernels.hooks import hook
from nx_multires._kernels.jit import inlined
from nx_multires._kernels.pairs import Terms

Indices = NDArray[np.uint32]

# A tie's arcs, seen from one end. UNSURE: the direction that is not set was not observed.
OUT, IN, UNSURE = 1, 2, 4

# Rows of `State.steps`.
POSITION_STEP, INTERCEPT_STEP, RIDGE_STEP, SHIFT_STEP, LEAP_STEP = range(5)
USUAL_LOG_SIGMA, USUAL_TIE_LENGTH = 5, 6
FIRST_STEPS = 1.5, 2.5, 2.0, 1.0, 0.5, 0.5, 2.0

MOST_LOG_SIGMA = 60.0


class Moves(NamedTuple):
    """How often each move runs in an iteration. A move that the model lacks is skipped."""

    membership: int = 1
    position: int = 1
    centre: int = 1
    term_members: int = 1  # what the model's terms keep for each node
    term_parameters: int = 1  # and for each block, or for all
    term_spread: int = 1  # sigma, where a term has its own way to move it
    intercept: int = 1
    ridge: int = 1
    spread: int = 1
    leaps: int = 0  # the length of one Hamiltonian trajectory
    shift: int = 1
    mu: int = 1
    cov: int = 1
    between: int = 1
    walk_every: int = 1  # position, intercept, ridge and shift skip the iterations in between


class Marks(NamedTuple):
    """Each tie's direction and weight, by entry of a CSR pattern. Unmodelled ones are empty."""

    start: Indices = np.zeros(0, np.uint32)
    partner: Indices = np.zeros(0, np.uint32)
    way: NDArray[np.uint8] = np.zeros(0, np.uint8)  # OUT, IN and UNSURE, as bits
    # (entry, 3): the number of arcs, and their standardised log weights' mean and scatter
    weight: NDArray[np.float32] = np.zeros((0, 3), np.float32)
    weight_scale: Floats = np.array([0.0, 1.0])  # the log weights' mean and sd


class Halves(NamedTuple):
    """All ties that could exist, if some pair was observed only in part and had no edge there."""

    marks: Marks = Marks()  # the observed ties, and a tie for each such pair
    twin: NDArray[np.int32] = np.zeros(0, np.int32)  # by entry of an unobserved arc: its reverse's


class Traits(NamedTuple):
    """The covariates as arrays. The sides of a two-mode network come last, as one more."""

    # (covariate, 4): index of its kind, centre, unit, and the fraction that sociality can offset
    form: Floats = np.zeros((0, 4))
    values: Floats = np.zeros((0, 0))  # (covariate, node)
    class_of: Indices = np.zeros(0, np.uint32)  # by node
    class_mean: Floats = np.zeros((0, 1))  # (covariate, class)
    # ("same" or "difference", class, class), and 0 for one that acts within blocks only
    by_class: NDArray[np.float32] = np.zeros((0, 1, 1), np.float32)
    between: Booleans = np.zeros(0, bool)  # by covariate: whether it acts between blocks too
    link_start: Indices = np.zeros(0, np.uint32)  # the pairs of all other graphs, in both orders
    link_partner: Indices = np.zeros(0, np.uint32)
    linked: NDArray[np.float32] = np.zeros((0, 0), np.float32)  # (undirected graph, entry)
    # (directed graph, entry): the value of the entry's own arc, and that of its reverse
    forth: NDArray[np.float32] = np.zeros((0, 0), np.float32)
    back: NDArray[np.float32] = np.zeros((0, 0), np.float32)
    tie_mean: Floats = np.zeros(0)  # of each covariate, over the ties
    axes: Floats = np.zeros((0, 0))  # rows: steps of the effects, each of about one posterior sd
    # (axis, 2): what a step adds to both of `Direction.mutual`, and so to the ties' mean logit
    with_mutual: Floats = np.zeros((0, 2))
    longest_step: Floats = np.zeros(0)  # by axis: the most that a Newton step adds to its effect


class LayerData(NamedTuple):
    """The layers of every pair that is or could be tied, as sets of bits on a CSR pattern."""

    start: Indices = np.zeros(0, np.uint32)
    partner: Indices = np.zeros(0, np.uint32)
    reverse: Indices = np.zeros(0, np.uint32)  # by entry: that of the same pair the other way
    present: Integers = np.zeros(0, np.int64)  # by entry: the layers with an observed edge
    unknown: Integers = np.zeros(0, np.int64)  # and the unobserved layers; empty if none has any
    # From a rough fit of the regressions, whose rows `terms/layer_law.py` lists:
    first_effects: NDArray[np.float32] = np.zeros((0, 0), np.float32)  # (row, layer)
    # (axis, row, layer): steps of the coefficients, each of about one posterior sd
    axes: NDArray[np.float32] = np.zeros((0, 0, 0), np.float32)
    information: Floats = np.zeros(0)  # by layer: the Fisher information of a tie about its logit


class Pairs(NamedTuple):
    """The data: ties and unobserved pairs, each as a symmetric CSR pattern, and attributes."""

    tie_start: Indices
    tie_partner: Indices
    missing_start: Indices
    missing_partner: Indices
    marks: Marks = Marks()
    traits: Traits = Traits()
    known: Booleans = np.zeros(0, bool)  # by node, if any must stay in its block
    halves: Halves = Halves()
    layers: LayerData = LayerData()


class Space(NamedTuple):
    """Each node's block, slot and position. Block k has `size[k]` slots from `start[k]` on."""

    dim: int
    block: Indices  # by node
    slot: Indices  # by node
    occupant: Indices  # by slot
    start: Integers
    size: Integers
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
    """The mean and covariance of the blocks' (beta, log sigma), which is normal."""

    mu: Floats
    cov: Floats


class Trajectory(NamedTuple):
    """Working space of the Hamiltonian move, laid out like `Space.points`."""

    origin: NDArray[np.float32]  # the positions to restore after a rejection
    momentum: NDArray[np.float32]
    push: NDArray[np.float32]  # forces from pairs with later slots
    recoil: NDArray[np.float32]  # negated forces from pairs with earlier slots
    reach: NDArray[np.float32]  # by slot: 1 / sqrt(mass)


class State(NamedTuple):
    """Everything that a chain changes."""

    space: Space
    blocks: Blocks
    population: Population
    steps: Floats  # (kind of move, block): step sizes, tuned in warm-up
    scratch: Floats  # by block
    trajectory: Trajectory
    power: Floats  # one entry: the likelihood's exponent, which is below 1 during annealing
    terms: Terms  # the state of each of the model's terms
    n_frozen: int = 0  # the first so many nodes keep their values, and all parameters with them


@inlined
def scale_of(log_sigma: float) -> float:
    """Return sigma, clipped to suit float32. No tie probability changes beyond either limit."""
    return math.exp(min(max(log_sigma, -40.0), MOST_LOG_SIGMA))


@inlined
def span_of(space: Space, block: int) -> tuple[int, int]:
    """Return the first slot of a block, and the slot after its last."""
    return space.start[block], space.start[block] + space.size[block]


@inlined
def squared_norm(space: Space, slot: int) -> float:
    """Return the squared distance of a slot's point from the origin, in units of sigma."""
    total = 0.0
    for axis in range(space.dim):
        total += np.float64(space.points[axis, slot]) ** 2
    return total


@hook
def copy_slot(terms: Terms, source: int, target: int) -> None:
    """Copy what a term stores by slot."""


@inlined
def copy_point(space: Space, terms: Terms, source: int, target: int) -> None:
    """Copy a position, and all else that is stored by slot."""
    for axis in range(space.dim):
        space.points[axis, target] = space.points[axis, source]
    copy_slot(terms, signed(source), signed(target))


@inlined
def signed(index: Any) -> Any:
    """Return an index as int64, since numba compiles a callee again for each integer type."""
    return np.int64(index)
