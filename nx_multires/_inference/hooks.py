"""What the sampler asks of a model's terms. A term answers only the hooks that concern it.

The pair kernel has two more, `add_to_distances` and `add_to_powers`, and the state `copy_slot`.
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


class Row(NamedTuple):
    """A slot of a block, and the parameters at which its pairs are wanted."""

    block: int
    slot: int
    beta: float
    scale: float


# A term's own moves, in the order in which an iteration comes to them.


@hook
def begin_iteration(
    terms: Terms, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Work out totals that the moves then keep up to date, or make moves that outdate them."""


@hook
def sort_pairs(terms: Terms, pairs: Pairs, state: State, moved: bool) -> None:
    """Make the data ready for moves within blocks. `moved` if the partition may have changed."""


@hook
def inner_pairs(terms: Terms, pairs: Pairs, state: State) -> Pairs:
    """What those moves need of the data."""


@hook
def move_members(
    terms: Terms, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Move what each member of a block has. True if the block's totals are out of date."""


@hook
def move_block(
    terms: Terms, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> None:
    """Move what a block has, keeping its totals up to date."""


@hook
def move_network(
    terms: Terms, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State, moves: Moves
) -> None:
    """Move what all blocks share."""


# A term's part in the moves of others.


@hook
def add_position_prior(terms: Terms, total: float, state: State, block: int, slot: int) -> float:
    """Add the log of a point's prior density over the standard normal's."""


@hook
def add_prior_forces(terms: Terms, state: State, block: int, weight: float) -> None:
    """Add the gradient of that log density, over `weight`, to the forces of a trajectory."""


@hook
def propose_block(
    terms: Terms, offer: tuple[int, float], rng: Stream, pairs: Pairs, state: State, node: int
) -> tuple[int, float]:
    """A block for the node, and log q(its block | that one) - log q(that one | its block)."""


@hook
def propose_in_block(terms: Terms, rng: Stream, block: int, slot: int) -> None:
    """Draw from the prior what a node needs anew in another block."""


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
    """The node is about to move to `target`."""


@hook
def log_width(terms: Terms, total: float, slot: int) -> float:
    """Add the log of the factor that a node puts on the rate of its ties to other blocks."""


@hook
def add_widening(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, old: float, new: float
) -> float:
    """Add the change in log-likelihood outside the node's block, if its log width changed."""


@hook
def note_widening(terms: Terms, state: State, node: int, growth: float) -> None:
    """The node's width has grown by this much."""


@hook
def mark_row(terms: Terms, pairs: Pairs, space: Space, node: int, on: bool) -> None:
    """Write, or wipe, what else the kernel needs of a node's pairs."""


# What the pair kernel leaves out of a block's likelihood. The node of the row is marked.


@hook
def exact_stop(terms: Terms, stop: int, space: Space, block: int, slot: int) -> int:
    """The slot at which the kernel stops, for the row of the node in `slot`."""


@hook
def add_point(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the log-likelihood of the node's pairs in `block`, were it at `slot`'s point."""


@hook
def add_sampled_point(
    terms: Terms, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """The same, for the pairs beyond `exact_stop`."""


@hook
def add_sampled_step(
    terms: Terms, total: float, pairs: Pairs, state: State, block: int, slot: int
) -> float:
    """Add the change in those pairs, if the proposal took the place of `slot`."""


@hook
def add_row_totals(
    terms: Terms, totals: Totals, pairs: Pairs, space: Space, everything: Terms, row: Row
) -> Totals:
    """Add to a block's totals the pairs of one row with the slots before it."""


@hook
def add_row_forces(
    terms: Terms, sums: tuple[Lanes, Lanes], pairs: Pairs, state: State, row: Row
) -> tuple[Lanes, Lanes]:
    """Differentiate the same pairs, as `add_pair_forces` does."""


@hook
def fetch_slot(terms: Terms, slot: int) -> None:
    """Bring what a term stores by slot into the caches."""


# Recording.


@hook
def add_log_likelihood(terms: Terms, total: float, pairs: Pairs, state: State) -> float:
    """Add the log-likelihood of what the blocks' own totals leave out."""


@hook
def record_term(pages: Terms, state: State, draw: int, row: int) -> None:
    """Write a draw on the term's page. Per-node values go in `row`, unless that is negative."""
