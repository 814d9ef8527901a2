"""The likelihood of the directions of ties, given that the ties exist.

`direction_law.py` has the state and the formulas, and `direction_moves.py` the updates.

A node's tilt is half its sender effect less half its receiver effect. A node's slot is its index in
arrays that keep each block's members adjacent. A node is marked while `Space.signs` holds its row
of the adjacency matrix. A block's totals are its cached log-likelihood, number of ties and mean tie
length.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Row, Stream, Totals
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import (
    IN,
    OUT,
    UNSURE,
    Moves,
    Pairs,
    Space,
    State,
    scale_of,
    signed,
)
from nx_multires._inference.terms.direction_law import (
    BETWEEN,
    EVEN,
    MAY_BE_MUTUAL,
    ONE_WAY,
    WITHIN,
    Direction,
    Work,
    direction_in,
    direction_probability,
    lean_of_blocks,
    lean_of_nodes,
    may_be_mutual,
    mutual_between,
    observed_weight,
)
from nx_multires._inference.terms.direction_moves import move_direction
from nx_multires._inference.terms.marks import (
    add_force,
    block_table_size,
    squared_gap,
    start_clock,
)
from nx_multires._inference.terms.roles import has_roles
from nx_multires._inference.terms.term import Beginning, Shape, Term
from nx_multires._inference.terms.tie_lists import (
    Lists,
    Span,
    earlier_ties,
    tie_lists_in,
    ties_in_block,
)
from nx_multires._kernels import lanes
from nx_multires._kernels.forces import squared_blur
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, Terms, live_lanes, powers, two_to_the
from nx_multires._kernels.products import log_of, times
from nx_multires._models import priors


class DirectionPage(NamedTuple):
    """The draws of reciprocity and of each node's tilt."""

    reciprocity: Floats
    tilt: NDArray[np.float32]
    tau: Floats  # the page of the rates, which is made directed


class DirectionTerm(Term):
    """The term for a directed network."""

    page, per_node = DirectionPage, ("tilt",)

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Direction:
        """Return the term's state with neutral values."""
        on, count = plan.model.directed, block_table_size(space, plan.model.directed)
        entries, nodes = (len(pairs.tie_partner), len(space.block)) if on else (0, 0)
        rows = (
            np.ones((3, entries + lanes.WIDEST), np.float32),
            np.ones((2, nodes + lanes.WIDEST), np.float32),
        )
        work = Work(np.zeros(entries), np.zeros((count, count)), np.zeros((count, count)), *rows)
        traits = pairs.traits
        n_links = traits.forth.shape[1] if traits.forth.size else 0
        return Direction(
            active=on,
            social=plan.model.sociality,
            has_roles=has_roles(traits),
            prior_sd=priors.EFFECT_SD,
            mutual=np.zeros(2),
            lean=np.ones(nodes),
            role=np.ones((nodes, 2)),
            link_start=traits.link_start if n_links else np.zeros(0, np.uint32),
            link_partner=traits.link_partner,
            link_role=np.ones((2, n_links), np.float32),
            tilt_variance=np.full(1, 0.1),
            block_lean=np.ones((count, count)),
            clock=start_clock(plan),
            scratch=work,
        )

    def start(self, direction: Direction, rng: Stream, state: State, beginning: Beginning) -> None:
        """Start each node's tilt at half the log ratio of its smoothed one-way ties out and in."""
        marks = beginning.pairs.marks
        if direction.active and direction.social:
            node = np.repeat(np.arange(len(direction.lean)), np.diff(marks.start))
            out, into = (
                np.bincount(node, marks.way[: len(node)] == way, len(direction.lean))
                for way in (OUT, IN)
            )
            direction.lean[:] = ((out + 2) / (into + 2)) ** 0.5
            direction.tilt_variance[0] = max(np.log(direction.lean).var(), 0.05)

    def restored(self, direction: Direction, pairs: Pairs, state: State, draw: Arrays) -> Direction:
        """Return the term's state with the draw's values, and the frozen tilts' own variance."""
        if not direction.active:
            return direction
        direction.mutual[:] = draw["mutual"]
        if direction.social:
            direction.lean[:] = np.exp(draw["tilt"])
            direction.tilt_variance[0] = np.square(draw["tilt"][: state.n_frozen]).mean()
        return direction._replace(block_lean=np.array(draw["block_lean"], float))

    def beside_others(self, direction: Direction, pairs: Pairs, blocks: slice) -> Direction:
        """Return the state with working space of its own for one thread."""
        most_ties = int(np.diff(pairs.marks.start).max(initial=0))
        gathered = np.ones((2, most_ties + lanes.WIDEST), np.float32)
        return direction._replace(scratch=direction.scratch._replace(gathered=gathered))

    def empty_page(self, plan: Plan, shape: Shape) -> DirectionPage:
        """Return zeroed arrays for the term's draws."""
        rows = shape.rows if plan.model.directed and plan.model.sociality else 0
        taus = shape.draws if plan.kept.tau else 0
        return DirectionPage(
            np.zeros(shape.draws if plan.model.directed else 0),
            np.zeros((rows, shape.nodes), np.float32),
            np.zeros((taus, shape.blocks, shape.blocks)),
        )


@answers(hooks.record_term, DirectionPage)
@internal
def _record(page: DirectionPage, state: State, draw: int, row: int) -> None:
    """Record reciprocity and tilts, and turn the recorded tau of ties into that of arcs."""
    direction = direction_in(state.terms)
    if not direction.active:
        return
    page.reciprocity[draw] = direction.mutual[WITHIN]
    if row >= 0 and direction.social:
        for node in range(len(direction.lean)):
            page.tilt[row, node] = math.log(direction.lean[node])
    if not len(page.tau):
        return
    count, mutual = page.tau.shape[1], math.exp(direction.mutual[BETWEEN])
    for block in range(count):
        for other in range(count):
            page.tau[draw, block, other] *= direction_probability(
                OUT | UNSURE, mutual, lean_of_blocks(direction, block, other)
            )


@internal
def _cache_ties(
    direction: Direction, pairs: Pairs, space: Space, lists: Lists, node: int, ties: Span
) -> None:
    """Cache the parts of these ties' direction probabilities that do not depend on positions."""
    listed = direction.scratch.listed
    for place in range(np.uint64(ties[0]), np.uint64(ties[1])):
        way = signed(pairs.marks.way[lists.entry[place]])
        lean = lean_of_nodes(direction, node, signed(space.occupant[lists.other[place]]))
        listed[EVEN, place] = 0.5 * (lean + 1.0 / lean)
        listed[MAY_BE_MUTUAL, place] = may_be_mutual(way)
        listed[ONE_WAY, place] = observed_weight(way, 0.0, lean) / lean


@answers(hooks.sort_pairs, Direction)
@internal
def cache_tie_directions(direction: Direction, pairs: Pairs, state: State, moved: bool) -> None:
    """Run `_cache_ties` on every node's ties within its block."""
    lists = tie_lists_in(state.terms).scratch
    for node in range(len(direction.lean)):
        ties = ties_in_block(lists, pairs, state.space, node, signed(state.space.block[node]))
        _cache_ties(direction, pairs, state.space, lists, node, ties)


@inlined
def _gather(direction: Direction, space: Space, terms: Terms, row: Row, ties: Span) -> None:
    """Copy each tie's squared distance and base-2 logit into contiguous rows, for vector loads."""
    others, near = tie_lists_in(terms).scratch.other, direction.scratch.gathered
    for index in range(np.uint64(ties[1] - ties[0])):
        other = signed(others[np.uint64(ties[0]) + index])
        near[0, index] = squared_gap(space, row.slot, other)
        gap = lanes.repeat(math.sqrt(near[0, index]))
        near[1, index] = lanes.first(powers(gap, terms, row.slot, other, row.beta, row.scale))


@inlined
def _direction_weights(
    direction: Direction, index: int, place: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return four vectors that describe the directions of the gathered ties from `index` on.

    They are the weight of the outcomes that agree with the data, the total weight m + L + 1 / L, 1
    if the tie may be mutual and otherwise 0, and dm / d logit.
    """
    near = direction.scratch.gathered
    listed = direction.scratch.listed
    columns = direction.scratch.listed.shape[1]
    power = lanes.add(lanes.load(near, near.shape[1] + index), LOG2_E * direction.mutual[WITHIN])
    boosted = two_to_the(lanes.minimum(power, 90.0))
    even = lanes.load(listed, EVEN * columns + place)
    root = lanes.square_root(lanes.multiply_add(even, even, boosted))
    may = lanes.load(listed, MAY_BE_MUTUAL * columns + place)
    whole = lanes.add(root, even)
    seen = lanes.multiply_add(
        may, lanes.divide(boosted, whole), lanes.load(listed, ONE_WAY * columns + place)
    )
    return seen, whole, may, lanes.divide(lanes.multiply(boosted, 0.5), root)


@internal
def _row_log_likelihood(
    direction: Direction, space: Space, terms: Terms, row: Row, ties: Span
) -> float:
    """Return the log probability of the observed directions of these ties of the marked node."""
    _gather(direction, space, terms, row, ties)
    total = 0.0
    for place in range(ties[0], ties[1], lanes.WIDTH):
        seen, whole, _, _ = _direction_weights(direction, place - ties[0], place)
        against = lanes.minimum(lanes.subtract(lanes.divide(whole, seen), 1.0), 1e18)
        total -= math.log(
            lanes.product_of_one_plus(lanes.multiply(against, live_lanes(place, ties[1])))
        )
    return total


@answers(hooks.add_point, Direction)
@inlined
def _add_point(
    direction: Direction, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the log-likelihood of the directions of a node's ties in `block`, at `slot`'s point."""
    if not direction.active:
        return total
    row = Row(block, slot, state.blocks.beta[block], scale_of(state.blocks.log_sigma[block]))
    lists = tie_lists_in(state.terms).scratch
    ties = ties_in_block(lists, pairs, state.space, node, block)
    if not lists.fresh[0]:
        _cache_ties(direction, pairs, state.space, lists, node, ties)
    return total + _row_log_likelihood(direction, state.space, state.terms, row, ties)


@answers(hooks.add_row_totals, Direction)
@inlined
def _add_row_totals(
    direction: Direction, totals: Totals, pairs: Pairs, space: Space, terms: Terms, row: Row
) -> Totals:
    """Add to a block's totals the directions of one node's ties to earlier slots."""
    if not direction.active:
        return totals
    ties = earlier_ties(tie_lists_in(terms).scratch, row.slot)
    more = _row_log_likelihood(direction, space, terms, row, ties)
    return totals[0] + more, totals[1], totals[2]


@internal
def _add_tie_forces(
    direction: Direction, state: State, row: Row, ties: Span, sums: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """Add the gradient of these ties' directions to the forces, and return the updated `sums`.

    `sums` is as in `add_pair_forces`.
    """
    near, (residual, moment), blur = direction.scratch.gathered, sums, squared_blur(row.scale)
    _gather(direction, state.space, state.terms, row, ties)
    for place in range(ties[0], ties[1], lanes.WIDTH):
        index = place - ties[0]
        gaps = lanes.square_root(lanes.add(lanes.load(near, index), blur))
        seen, whole, may, growth = _direction_weights(direction, index, place)
        excess = lanes.subtract(lanes.divide(1.0, whole), lanes.divide(may, seen))
        excess = lanes.multiply(lanes.multiply(excess, growth), live_lanes(place, ties[1]))
        residual, moment = lanes.add(residual, excess), lanes.multiply_add(excess, gaps, moment)
        lanes.store(
            near, near.shape[1] + index, lanes.divide(excess, gaps)
        )  # reuses the logits' row
    others = tie_lists_in(state.terms).scratch.other
    for index in range(ties[1] - ties[0]):
        add_force(state, row.slot, signed(others[ties[0] + index]), near[1, index])
    return residual, moment


@answers(hooks.add_row_forces, Direction)
@inlined
def _add_row_forces(
    direction: Direction, sums: tuple[Lanes, Lanes], pairs: Pairs, state: State, row: Row
) -> tuple[Lanes, Lanes]:
    """Add to the forces the gradient of the directions of one node's ties to earlier slots."""
    if not direction.active:
        return sums
    ties = earlier_ties(tie_lists_in(state.terms).scratch, row.slot)
    return _add_tie_forces(direction, state, row, ties, sums) if ties[1] > ties[0] else sums


@answers(hooks.add_outside, Direction)
@internal
def _add_outside(
    direction: Direction, total: float, pairs: Pairs, state: State, node: int, block: int
) -> float:
    """Add the log-likelihood of the directions of a node's ties out of `block`, were it there."""
    if not direction.active:
        return total
    marks, usual, running = pairs.marks, math.exp(direction.mutual[BETWEEN]), (total, 1.0)
    for entry in range(marks.start[node], marks.start[node + 1]):
        partner = signed(marks.partner[entry])
        other = signed(state.space.block[partner])
        if other != block:
            lean = lean_of_nodes(direction, node, partner) * lean_of_blocks(direction, block, other)
            mutual = mutual_between(direction, usual, node, partner)
            running = times(running, direction_probability(signed(marks.way[entry]), mutual, lean))
    return log_of(running)


@answers(hooks.add_log_likelihood, Direction)
@internal
def add_directions_between(direction: Direction, total: float, pairs: Pairs, state: State) -> float:
    """Add the log-likelihood of the directions of all ties between blocks."""
    for node in range(len(direction.lean)):  # each tie is met from both ends
        total += 0.5 * _add_outside(
            direction, 0.0, pairs, state, node, signed(state.space.block[node])
        )
    return total


@answers(hooks.move_members, Direction)
@inlined
def _is_stale(
    direction: Direction,
    moved: bool,
    rng: Stream,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
) -> bool:
    """Return whether a block's totals need recomputing, as they always do with directions."""
    return moved or direction.active


answers(hooks.begin_iteration, Direction)(move_direction)
