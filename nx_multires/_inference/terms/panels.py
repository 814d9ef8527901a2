"""Subsampling of non-ties, which keeps the cost of a large block linear in its size.

Each iteration shuffles the block and cuts it into panels. A node's non-ties within its panel then
stand for all its non-ties. Ties, and all pairs with one of the block's hubs, still count exactly.
The estimate of the log-likelihood has no bias, but the chain that it steers is approximate.

A node's slot is its index in arrays that keep each block's members adjacent. A node is marked while
`Space.signs` holds its row of the adjacency matrix. A block's totals are its cached log-likelihood,
number of ties and mean tie length.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Row, Stream, Totals
from nx_multires._inference.plan import Plan
from nx_multires._inference.slots import END_SLOTS, swap_nodes
from nx_multires._inference.state import (
    Moves,
    Pairs,
    Space,
    State,
    copy_point,
    scale_of,
    signed,
    span_of,
)
from nx_multires._inference.terms.term import Term
from nx_multires._kernels import lanes
from nx_multires._kernels.forces import Rows, add_pair_forces
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import (
    TIE,
    UNOBSERVED,
    Terms,
    distances,
    load_signs,
    log_likelihood_change,
    point_log_likelihood,
)
from nx_multires._models.priors import (
    Hyperparameters,
)

_MOST_HUBS = 32
_HUB_DEGREE = 4.0  # times the block's mean
# A panel is at least this many times the mean degree. In a smaller one, noise would drown the ties.
PANEL_PER_DEGREE = 8


class Panels(NamedTuple):
    """How each block is currently divided into hubs and panels."""

    least_size: int
    panels: Integers  # by block; 1 where all pairs are visited
    hubs: Integers  # by block; they have its first slots


class PanelTerm(Term):
    """The term that subsamples the non-ties of blocks with more than `plan.model.panel` nodes."""

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Panels:
        """Return the term's state with neutral values."""
        size = plan.model.panel or len(space.block)
        return Panels(size, np.ones_like(space.size), np.zeros_like(space.size))

    def beside_others(self, panels: Panels, pairs: Pairs, blocks: slice) -> Panels | None:
        """Return None if any of these blocks has several panels, and so must move alone."""
        return None if (panels.panels[blocks] > 1).any() else panels  # they share working space


@inlined
def _degree(pairs: Pairs, space: Space, slot: int) -> int:
    """Return the number of ties that `pairs` lists for the node in a slot."""
    node = space.occupant[slot]
    return signed(pairs.tie_start[node + 1]) - signed(pairs.tie_start[node])


@internal
def _bring_hubs_forward(pairs: Pairs, state: State, block: int, least: float) -> int:
    """Move the nodes of degree above `least` to the block's first slots, and return how many.

    The threshold rises until at most `_MOST_HUBS` pass it.
    """
    (start, stop), hubs = span_of(state.space, block), _MOST_HUBS + 1
    while hubs > _MOST_HUBS:
        hubs = 0
        for slot in range(start, stop):
            if _degree(pairs, state.space, slot) > least:
                swap_nodes(state, start + hubs, slot)
                hubs += 1
        stop, least = start + hubs, 1.25 * least
    return hubs


@answers(hooks.begin_iteration, Panels)
@internal
def _shuffle_into_panels(
    panels: Panels, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Choose each large block's hubs and number of panels, and shuffle its other members."""
    for block in range(len(panels.panels)):
        (start, stop), panels.panels[block], ends = span_of(state.space, block), 1, 0
        if stop - start <= panels.least_size:
            continue
        for slot in range(start, stop):
            ends += _degree(pairs, state.space, slot)
        mean = ends / (stop - start)
        panels.panels[block] = math.ceil(
            (stop - start) / max(panels.least_size, PANEL_PER_DEGREE * mean)
        )
        if panels.panels[block] > 1:
            panels.hubs[block] = _bring_hubs_forward(pairs, state, block, _HUB_DEGREE * mean)
            for slot in range(start + panels.hubs[block], stop):
                swap_nodes(state, slot, slot + int(rng.random() * (stop - slot)))


@answers(hooks.move_members, Panels)
@inlined
def _is_stale(
    panels: Panels, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Return whether a block's totals need recomputing, as they do after each shuffle."""
    return moved or panels.panels[block] > 1


@inlined
def _is_sampled(panels: Panels, space: Space, block: int, slot: int) -> bool:
    """Return whether the node in `slot`, which may lie elsewhere, has sampled pairs in `block`."""
    return panels.panels[block] > 1 and not 0 <= slot - space.start[block] < panels.hubs[block]


@answers(hooks.exact_stop, Panels)
@inlined
def _exact_stop(panels: Panels, stop: int, space: Space, block: int, slot: int) -> int:
    """Limit the exact pair kernel to the block's hubs, for a node whose pairs are sampled."""
    if _is_sampled(panels, space, block, slot):
        return min(stop, space.start[block] + panels.hubs[block])
    return stop


@inlined
def _panel_of(panels: Panels, space: Space, block: int, slot: int) -> tuple[tuple[int, int], float]:
    """Return the slots of a node's panel, and how many pairs each of its pairs stands for."""
    first, count = space.start[block] + panels.hubs[block], panels.panels[block]
    size = space.size[block] - panels.hubs[block]
    if size < 2 * count:  # the block has all but emptied since it was shuffled
        return (first, first + size), 1.0
    member = int(0 <= slot - first < size)
    index = (((slot - first) % size + 1) * count - 1) // size
    start, stop = size * index // count, size * (index + 1) // count
    return (first + start, first + stop), (size - member) / (stop - start - member)


@inlined
def _fetch_column(rows: Rows, slot: int) -> None:
    """Prefetch a slot's entries in the first two rows."""
    lanes.prefetch(rows, slot)
    lanes.prefetch(rows, slot + rows.shape[1])


@inlined
def _prefetch_next_rows(pairs: Pairs, space: Space, terms: Terms, slot: int, stop: int) -> None:
    """Prefetch the ties of the next few slots, which a shuffle has scattered over memory."""
    last = len(space.occupant) - END_SLOTS - 1
    far = space.occupant[min(slot + 6, last)]
    near = space.occupant[min(slot + 4, last)]
    soon = space.occupant[min(slot + 2, last)]
    next_up = space.occupant[min(slot + 1, last)]
    lanes.prefetch(pairs.tie_start, signed(far))
    lanes.prefetch(pairs.missing_start, signed(far))
    lanes.prefetch(pairs.tie_partner, signed(pairs.tie_start[near]))
    lanes.prefetch(pairs.tie_partner, signed(pairs.tie_start[near + 1]) - 1)
    for entry in range(pairs.tie_start[soon], pairs.tie_start[soon + 1]):
        lanes.prefetch(space.slot, signed(pairs.tie_partner[entry]))
    for entry in range(pairs.tie_start[next_up], pairs.tie_start[next_up + 1]):
        other = signed(space.slot[pairs.tie_partner[entry]])
        lanes.prefetch(space.signs, other)
        _fetch_column(space.points, min(other, stop))
        hooks.fetch_slot(terms, min(other, stop))


@internal
def _gather_partners(
    panels: Panels,
    pairs: Pairs,
    space: Space,
    terms: Terms,
    block: int,
    entries: tuple[int, int],
    stop: int,
) -> tuple[int, tuple[int, int]]:
    """Copy up to a vector of a node's partners, from the panels before `stop`, to adjacent slots.

    Returns the first entry that is left, and the span of the copies. Their `occupant` is the slot
    that they came from, where the panel now leaves them out.
    """
    (entry, last), first = entries, len(space.signs) - END_SLOTS
    place, lowest = first, space.start[block] + panels.hubs[block]
    while entry < last and place < first + lanes.WIDTH:
        slot, entry = signed(space.slot[pairs.tie_partner[entry]]), entry + 1
        space.occupant[place] = slot
        place += (lowest <= slot) & (slot < stop)  # a branch would be a coin toss
    for copy in range(first, place):
        slot = signed(space.occupant[copy])
        copy_point(space, terms, slot, copy)
        space.signs[slot], space.signs[copy] = UNOBSERVED, TIE
    return entry, (first, place)


@internal
def _sampled_row(
    panels: Panels, pairs: Pairs, space: Space, terms: Terms, node: int, row: Row, stop: int
) -> Totals:
    """Estimate the totals of the marked node's pairs with non-hubs before `stop`.

    The node is taken to be at the row's point. Ties count exactly, and the non-ties of its panel
    are weighted up.
    """
    points, signs, (block, origin, beta, scale) = space.points, space.signs, row
    entry, last = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    total = ties = length = 0.0
    _prefetch_next_rows(pairs, space, terms, signed(space.slot[node]), stop)
    while entry < last:
        entry, span = _gather_partners(panels, pairs, space, terms, block, (entry, last), stop)
        total += point_log_likelihood(points, signs, terms, origin, span, beta, scale)
        gaps = distances(points, terms, origin, span[0])
        length -= lanes.rough_total(lanes.multiply(gaps, load_signs(signs, span[0], span[1])))
        ties += span[1] - span[0]
    panel, weight = _panel_of(panels, space, block, signed(space.slot[node]))
    span = panel[0], min(panel[1], stop)
    total += weight * point_log_likelihood(points, signs, terms, origin, span, beta, scale)
    return total, ties, length


@answers(hooks.add_sampled_point, Panels)
@inlined
def _add_point(
    panels: Panels, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the estimated log-likelihood of a node's pairs with non-hubs, at `slot`'s point."""
    space, blocks = state.space, state.blocks
    if not _is_sampled(panels, space, block, signed(space.slot[node])):
        return total
    row = Row(block, slot, blocks.beta[block], scale_of(blocks.log_sigma[block]))
    stop = span_of(space, block)[1]
    return total + _sampled_row(panels, pairs, space, state.terms, node, row, stop)[0]


@internal
def _sampled_step(panels: Panels, pairs: Pairs, state: State, block: int, slot: int) -> float:
    """Estimate the change in a node's pairs with non-hubs, if it moved to the proposed point.

    This equals the difference of two calls of `_sampled_row`, but gathers the partners once.
    """
    space, terms, blocks = state.space, state.terms, state.blocks
    points, signs, node = space.points, space.signs, signed(space.occupant[slot])
    beta, scale = blocks.beta[block], scale_of(blocks.log_sigma[block])
    step, stop, change = (slot, len(signs) - 1), span_of(space, block)[1], 0.0
    entry, last = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    _prefetch_next_rows(pairs, space, terms, slot, stop)
    while entry < last:
        entry, span = _gather_partners(panels, pairs, space, terms, block, (entry, last), stop)
        change += log_likelihood_change(points, signs, terms, step, span, beta, scale)
    panel, weight = _panel_of(panels, space, block, slot)
    return change + weight * log_likelihood_change(points, signs, terms, step, panel, beta, scale)


@answers(hooks.add_sampled_step, Panels)
@inlined
def _add_step(
    panels: Panels, total: float, pairs: Pairs, state: State, block: int, slot: int
) -> float:
    """Add `_sampled_step` to `total`, if the node's pairs are sampled."""
    if not _is_sampled(panels, state.space, block, slot):
        return total
    return total + _sampled_step(panels, pairs, state, block, slot)


@answers(hooks.add_row_totals, Panels)
@inlined
def _add_row_totals(
    panels: Panels, totals: Totals, pairs: Pairs, space: Space, terms: Terms, row: Row
) -> Totals:
    """Add to a block's totals the estimate for one node's pairs with earlier non-hubs."""
    if not _is_sampled(panels, space, row.block, row.slot):
        return totals
    more = _sampled_row(
        panels, pairs, space, terms, signed(space.occupant[row.slot]), row, row.slot
    )
    return totals[0] + more[0], totals[1] + more[1], totals[2] + more[2]


@internal
def _sampled_forces(panels: Panels, pairs: Pairs, state: State, row: Row) -> tuple[float, float]:
    """Add the estimated gradient of one node's pairs with earlier non-hubs to the forces.

    Returns the two sums of `add_pair_forces`, as numbers.
    """
    space, terms, (block, origin, beta, scale) = state.space, state.terms, row
    points, signs, node = space.points, space.signs, space.occupant[origin]
    forces = (state.trajectory.push, state.trajectory.recoil)
    sums = (lanes.repeat(0.0), lanes.repeat(0.0))
    entry, last = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    _prefetch_next_rows(pairs, space, terms, origin, origin)
    next_up = space.occupant[min(origin + 1, len(space.occupant) - END_SLOTS - 1)]
    for ahead in range(pairs.tie_start[next_up], pairs.tie_start[next_up + 1]):
        _fetch_column(forces[0], min(signed(space.slot[pairs.tie_partner[ahead]]), origin))
    while entry < last:
        entry, span = _gather_partners(panels, pairs, space, terms, block, (entry, last), origin)
        sums = add_pair_forces(points, signs, terms, forces, origin, span, beta, scale, 1.0, sums)
        for axis in range(len(points)):
            for place in range(span[0], span[1]):
                forces[0][axis, space.occupant[place]] += forces[0][axis, place]
                forces[0][axis, place] = 0.0
    panel, weight = _panel_of(panels, space, block, origin)
    span = panel[0], origin
    sums = add_pair_forces(points, signs, terms, forces, origin, span, beta, scale, weight, sums)
    return lanes.rough_total(sums[0]), lanes.rough_total(sums[1])


@answers(hooks.add_row_forces, Panels)
@inlined
def _add_row_forces(
    panels: Panels, sums: tuple[Lanes, Lanes], pairs: Pairs, state: State, row: Row
) -> tuple[Lanes, Lanes]:
    """Apply `_sampled_forces` and add its results to `sums`, if the node's pairs are sampled."""
    if not _is_sampled(panels, state.space, row.block, row.slot):
        return sums
    residual, moment = _sampled_forces(panels, pairs, state, row)
    return lanes.add(sums[0], residual / lanes.WIDTH), lanes.add(sums[1], moment / lanes.WIDTH)
