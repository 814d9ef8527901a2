"""A block model within each block: every two groups have a logit of their own.

A node's slot is its index in arrays that keep each block's members adjacent.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.likelihood import block_totals, step_change
from nx_multires._inference.moves.block_parameters import population_log_density
from nx_multires._inference.moves.metropolis import accept, varied_step
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import (
    Moves,
    Pairs,
    Space,
    State,
    copy_point,
    copy_slot,
    scale_of,
    signed,
    span_of,
)
from nx_multires._inference.terms.groups import (
    Groups,
    blank_groups,
    draw_group,
    draw_group_shares,
    propose_other_group,
    start_groups,
)
from nx_multires._inference.terms.term import Beginning, Shape, Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import (
    add_to_distances,
)
from nx_multires._kernels.records import finder
from nx_multires._kernels.ties import Addend, by_partners_group


class Nested(NamedTuple):
    """Each node's group, and each block's table of logits by pair of groups."""

    groups: Groups
    table: Floats  # (block, group, group): (logit - beta) / sigma
    gaps: NDArray[np.float32]  # (group, slot): gaps[group_i, j] stands for the distance


class NestedPage(NamedTuple):
    """The draws of each node's group, and of its row of the table."""

    group: NDArray[np.int32]
    affinity: NDArray[np.float32]  # what a partner in each group adds to the node's logit


class NestedTerm(Term):
    """The term for `within="block_model"`."""

    page, per_node, forbids = NestedPage, ("group", "affinity"), ("centre", "spread")

    def applies(self, plan: Plan) -> bool:
        return plan.model.within.has_affinities

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Nested:
        """Return the term's state with neutral values."""
        count = plan.model.n_groups
        table = np.zeros((len(space.size), count, count))
        return Nested(
            blank_groups(space, count), table, np.zeros((count, len(space.signs)), np.float32)
        )

    def start(self, nested: Nested, rng: Stream, state: State, beginning: Beginning) -> None:
        """Assign groups by the initial layout, and start with likelier ties within groups."""
        group = start_groups(nested.groups, rng, state.space, beginning.layout)
        nested.table[:] = 1.5 * np.eye(len(nested.gaps)) - 0.75
        nested.gaps[:, state.space.slot] = -nested.table[0][:, group]

    def empty_page(self, plan: Plan, shape: Shape) -> NestedPage:
        """Return zeroed arrays for the term's draws."""
        size = shape.rows, shape.nodes
        return NestedPage(
            np.zeros(size, np.int32), np.zeros((*size, plan.model.n_groups), np.float32)
        )

    def addends(self, draw: Arrays) -> list[Addend]:
        """Return what a partner's group adds to each node's logit, if the draw has that."""
        return [by_partners_group(draw["affinity"], draw["group"])] if "affinity" in draw else []


_nested_in = finder(Nested)


@answers(hooks.record_term, NestedPage)
@internal
def _record(page: NestedPage, state: State, draw: int, row: int) -> None:
    """Record each node's group, and what a partner in each group adds to its logit."""
    space, nested = state.space, _nested_in(state.terms)
    if row < 0:
        return
    for node in range(len(space.slot)):
        slot, scale = space.slot[node], scale_of(state.blocks.log_sigma[space.block[node]])
        page.group[row, node] = nested.groups.group[slot]
        for group in range(len(nested.gaps)):
            page.affinity[row, node, group] = -scale * nested.gaps[group, slot]


@answers(add_to_distances, Nested)
@inlined
def _add_gaps(nested: Nested, gaps: Lanes, origin: int, first: int) -> Lanes:
    """Add the groups' table entries, negated, to the distances of a vector of pairs."""
    return lanes.add(
        gaps, lanes.load(nested.gaps, nested.groups.group[origin] * nested.gaps.shape[1] + first)
    )


@answers(copy_slot, Nested)
@inlined
def _copy_slot(nested: Nested, source: int, target: int) -> None:
    """Copy a node's group and its column of `gaps` from one slot to another."""
    nested.groups.group[target] = nested.groups.group[source]
    for row in range(len(nested.gaps)):
        nested.gaps[row, target] = nested.gaps[row, source]


@inlined
def _set_group(nested: Nested, block: int, slot: int, group: int) -> None:
    """Put a slot in a group, and fill its column of `gaps` from the block's table."""
    nested.groups.group[slot] = group
    for row in range(len(nested.gaps)):
        nested.gaps[row, slot] = -nested.table[block, row, group]


@internal
def _copy_table_to_members(nested: Nested, space: Space, block: int) -> None:
    """Refill `gaps` for all members of a block, after its table has changed."""
    start, stop = span_of(space, block)
    for slot in range(start, stop):
        _set_group(nested, block, slot, signed(nested.groups.group[slot]))


@answers(hooks.propose_in_block, Nested)
@inlined
def _propose_group(nested: Nested, rng: Stream, block: int, slot: int) -> None:
    """Draw a group from the block's mixture weights, for a node that is proposed to join it."""
    _set_group(nested, block, slot, draw_group(rng, nested.groups, block))


@answers(hooks.move_members, Nested)
@internal
def _move_members(
    nested: Nested, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Make a Metropolis update of each member's group. Always return True."""
    space, (start, stop) = state.space, span_of(state.space, block)
    proposal = len(space.signs) - 1
    for slot in range(start, stop if moves.term_members else start):
        new, log_ratio = propose_other_group(rng, nested.groups, block, slot)
        copy_point(space, state.terms, slot, proposal)
        _set_group(nested, block, proposal, new)
        log_ratio += state.power[0] * step_change(pairs, state, block, slot)
        if accept(rng, log_ratio):
            _set_group(nested, block, slot, new)
    return True


@internal
def walk_table(rng: Stream, pairs: Pairs, state: State, nested: Nested, block: int) -> None:
    """Make a random-walk update of each entry in a block's table of logits."""
    space, blocks, table, count = state.space, state.blocks, nested.table, nested.table.shape[1]
    beta, log_sigma = blocks.beta[block], blocks.log_sigma[block]
    width = 2.0 / math.sqrt(1.0 + blocks.ties[block] * (scale_of(log_sigma) / count) ** 2)
    for row in range(count):
        for column in range(row + 1):
            old = table[block, row, column]
            new = table[block, row, column] = table[block, column, row] = old + varied_step(
                rng, width
            )
            _copy_table_to_members(nested, space, block)
            log_likelihood, ties, length = block_totals(
                pairs, space, state.terms, block, beta, log_sigma
            )
            log_ratio = state.power[0] * (log_likelihood - blocks.log_likelihood[block])
            if accept(rng, log_ratio + 0.5 * (old * old - new * new)):
                blocks.log_likelihood[block] = log_likelihood
                blocks.tie_length[block] = length / max(ties, 1.0)
            else:
                table[block, row, column] = table[block, column, row] = old
    _copy_table_to_members(nested, space, block)


@internal
def recentre_table(rng: Stream, state: State, nested: Nested, block: int) -> None:
    """Make a Metropolis update of beta and sigma that keeps the logits of all groups fixed.

    The table is shifted and rescaled to match, so the ratio has only the priors and the Jacobian.
    """
    blocks, table, count = state.blocks, nested.table, nested.table.shape[1]
    beta, log_sigma, entries = blocks.beta[block], blocks.log_sigma[block], count * (count + 1) // 2
    step = rng.standard_normal() / math.sqrt(entries)
    lift = rng.standard_normal() / math.sqrt(entries)
    # The lift is in units of the geometric mean of both sigmas, so the opposite step undoes it.
    shrink, shift = math.exp(-step), lift * math.exp(0.5 * step)
    new_beta = beta + shift * scale_of(log_sigma)
    log_ratio = (
        population_log_density(state.population, new_beta, log_sigma + step) - entries * step
    )
    log_ratio -= population_log_density(state.population, beta, log_sigma)
    for row in range(count):
        for column in range(row + 1):
            old = table[block, row, column]
            log_ratio += 0.5 * (old * old - ((old - shift) * shrink) ** 2)
    if accept(rng, log_ratio):
        blocks.beta[block], blocks.log_sigma[block] = new_beta, log_sigma + step
        if blocks.ties[block] > 0:
            blocks.tie_length[block] = (blocks.tie_length[block] + shift) * shrink
        else:
            blocks.tie_length[block] = 0.0
        for row in range(count):
            for column in range(count):
                table[block, row, column] = (table[block, row, column] - shift) * shrink
        _copy_table_to_members(nested, state.space, block)


@answers(hooks.move_block, Nested)
@internal
def _move_block(
    nested: Nested, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> None:
    """Update a block's mixture weights, its table of logits, and its beta and sigma."""
    for _ in range(moves.term_parameters):
        draw_group_shares(rng, state.space, nested.groups, block)
        walk_table(rng, pairs, state, nested, block)
    for _ in range(moves.term_spread):
        recentre_table(rng, state, nested, block)
