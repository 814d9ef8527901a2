"""The compiled interface of model terms. A term implements only the hooks that concern it.

Calling a hook calls each term's implementation in turn. If the hook returns a value, its second
argument is passed from term to term as an accumulator. Three more hooks are declared elsewhere:
`add_to_distances` and `add_to_powers` in the pair kernel, and `copy_slot` in `state.py`.

A node's slot is its index in arrays that keep each block's members adjacent. A block's totals are
its cached log-likelihood, number of ties and mean tie length. A node's degree propensity is its
factor on the rate of its ties to other blocks.
"""

# mypy: disable-error-code="empty-body"

from typing import NamedTuple

import numpy as np

from nx_multires._inference.state import Moves, Pairs, Space, State
from nx_multires._kernels.hooks import hook
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import Terms
from nx_multires._models.priors import Hyperparameters

Stream = np.random.Generator
Totals = tuple[float, float, float]  # log-likelihood, ties, and their summed length
SOCIALITY, TILT = 0, 1  # the two random effects of a node


class Row(NamedTuple):
    """One node's row of a block's pairs: its slot, and the beta and sigma to evaluate it at."""

    block: int
    slot: int
    beta: float
    scale: float


# A term's own moves, in the order in which an iteration comes to them.


@hook
def begin_iteration(
    terms: Terms, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Recompute the totals that later moves maintain, or make moves that would invalidate them."""


@hook
def sort_pairs(terms: Terms, pairs: Pairs, state: State, moved: bool) -> None:
    """Prepare the data for moves within blocks. `moved` means the partition may have changed."""


@hook
def inner_pairs(terms: Terms, pairs: Pairs, state: State) -> Pairs:
    """Return the part of the data that moves within blocks need."""


@hook
def move_members(
    terms: Terms, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Update the term's values for each member, and return whether the block's totals are stale."""


@hook
def move_block(
    terms: Terms, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> None:
    """Update the term's parameters of one block, keeping the block's totals up to date."""


@hook
def move_network(
    terms: Terms, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State, moves: Moves
) -> None:
    """Update the term's parameters that all blocks share."""


# A term's part in the moves of others.


@hook
def add_position_prior(terms: Terms, total: float, state: State, block: int, slot: int) -> float:
    """Add the log ratio of a point's prior density to the standard normal density."""


@hook
def add_prior_forces(terms: Terms, state: State, block: int, weight: float) -> None:
    """Add the gradient of `add_position_prior`, divided by `weight`, to a block's forces."""


@hook
def prior_of_effect(
    terms: Terms, prior: tuple[float, float], effect: int, node: int
) -> tuple[float, float]:
    """Return the mean and variance of the normal prior of a node's `SOCIALITY` or `TILT`."""


@hook
def is_active(terms: Terms, so_far: bool, slot: int) -> bool:
    """Return whether the node in `slot` can form ties, so that the data bear on its effects."""


@hook
def propose_block(
    terms: Terms, offer: tuple[int, float], rng: Stream, pairs: Pairs, state: State, node: int
) -> tuple[int, float]:
    """Return a proposed block for the node, and log q(old | new) - log q(new | old)."""


@hook
def propose_in_block(terms: Terms, rng: Stream, block: int, slot: int) -> None:
    """Draw from their prior the term's values for a node that is proposed to join `block`."""


@hook
def add_outside(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, block: int
) -> float:
    """Add the log-likelihood of the node's pairs outside `block`, were it there."""


@hook
def add_block_prior(terms: Terms, total: float, state: State, node: int, block: int) -> float:
    """Add the log prior probability that the node is in this block."""


@hook
def note_relocation(terms: Terms, state: State, node: int, target: int) -> None:
    """Update the term's totals just before the node moves to block `target`."""


@hook
def log_width(terms: Terms, total: float, slot: int) -> float:
    """Add the term's part of a node's log degree propensity, its factor on rates between blocks."""


@hook
def add_propensity_change(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, old: float, new: float
) -> float:
    """Add the change in log-likelihood between blocks, if a node's log propensity became `new`."""


@hook
def note_propensity_change(terms: Terms, state: State, node: int, growth: float) -> None:
    """Update the term's totals after a node's degree propensity has risen by `growth`."""


@hook
def mark_row(terms: Terms, pairs: Pairs, space: Space, node: int, on: bool) -> None:
    """Write, or clear, what the term's part of the pair kernel needs of one node's pairs."""


# What the pair kernel leaves out of a block's likelihood. The node of the row is marked.


@hook
def exact_stop(terms: Terms, stop: int, space: Space, block: int, slot: int) -> int:
    """Return the slot at which the exact pair kernel stops, for the row of the node in `slot`."""


@hook
def add_point(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the log-likelihood of the node's pairs in `block`, were it at `slot`'s point."""


@hook
def add_sampled_point(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the estimated log-likelihood of a node's pairs beyond `exact_stop`, at `slot`'s point."""


@hook
def add_sampled_step(
    terms: Terms, total: float, pairs: Pairs, state: State, block: int, slot: int
) -> float:
    """Add the estimated change in pairs beyond `exact_stop`, if the proposal replaced `slot`."""


@hook
def add_row_totals(
    terms: Terms, totals: Totals, pairs: Pairs, space: Space, everything: Terms, row: Row
) -> Totals:
    """Add to a block's totals the pairs of one row with the slots before it."""


@hook
def add_row_forces(
    terms: Terms, sums: tuple[Lanes, Lanes], pairs: Pairs, state: State, row: Row
) -> tuple[Lanes, Lanes]:
    """Add the gradient of one row's pairs with earlier slots, as `add_pair_forces` does."""


@hook
def fetch_slot(terms: Terms, slot: int) -> None:
    """Prefetch what a term stores at a slot into the processor's caches."""


# Recording.


@hook
def add_log_likelihood(terms: Terms, total: float, pairs: Pairs, state: State) -> float:
    """Add the log-likelihood of what the blocks' own totals leave out."""


@hook
def record_term(pages: Terms, state: State, draw: int, row: int) -> None:
    """Write a draw to the term's arrays. Per-node values go in `row`, unless that is negative."""
