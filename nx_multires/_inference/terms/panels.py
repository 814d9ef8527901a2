"""Sampled non-ties, which keep the cost of a large block in proportion to its size.

Each iteration shuffles the block and cuts it into panels. A node's non-ties within its panel then
stand for all its non-ties. Ties, and all pairs with one of the block's hubs, still count exactly.
The estimate of the log-likelihood has no bias, but the chain that it steers is approximate.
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
    least_size: int
    panels: Integers  # by block; 1 where all pairs are visited
    hubs: Integers  # by block; they have its first slots


class PanelTerm(Term):
    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Panels:
        size = plan.panel or len(space.block)
        return Panels(size, np.ones_like(space.size), np.zeros_like(space.size))

    def beside_others(self, panels: Panels, pairs: Pairs, blocks: slice) -> Panels | None:
        return None if (panels.panels[blocks] > 1).any() else panels  # they share working space


@inlined
def _degree(pairs: Pairs, space: Space, slot: int) -> int:
    node = space.occupant[slot]
    return signed(pairs.tie_start[node + 1]) - signed(pairs.tie_start[node])


@internal
def _bring_hubs_forward(pairs: Pairs, state: State, block: int, least: float) -> int:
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
def _deal(panels: Panels, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State) -> None:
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
def _is_dealt(
    panels: Panels, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    return moved or panels.panels[block] > 1


@inlined
def _is_sampled(panels: Panels, space: Space, block: int, slot: int) -> bool:
    """Whether the row of the node in `slot`, which may be in another block, is sampled."""
    return panels.panels[block] > 1 and not 0 <= slot - space.start[block] < panels.hubs[block]


@answers(hooks.exact_stop, Panels)
@inlined
def _exact_stop(panels: Panels, stop: int, space: Space, block: int, slot: int) -> int:
    if _is_sampled(panels, space, block, slot):
        return min(stop, space.start[block] + panels.hubs[block])
    return stop


@inlined
def _panel_of(panels: Panels, space: Space, block: int, slot: int) -> tuple[tuple[int, int], float]:
    """The span of a node's panel, and how many pairs each of its pairs stands for."""
    first, count = space.start[block] + panels.hubs[block], panels.panels[block]
    size = space.size[block] - panels.hubs[block]
    if size < 2 * count:  # the block has all but emptied since it was dealt
        return (first, first + size), 1.0
    member = int(0 <= slot - first < size)
    index = (((slot - first) % size + 1) * count - 1) // size
    start, stop = size * index // count, size * (index + 1) // count
    return (first + start, first + stop), (size - member) / (stop - start - member)


@inlined
def _fetch_column(rows: Rows, slot: int) -> None:
    lanes.prefetch(rows, slot)
    lanes.prefetch(rows, slot + rows.shape[1])


@inlined
def _look_ahead(pairs: Pairs, space: Space, terms: Terms, slot: int, stop: int) -> None:
    """A shuffled block's rows lie all over memory, so fetch the next ones in stages."""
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
def _stage(
    panels: Panels,
    pairs: Pairs,
    space: Space,
    terms: Terms,
    block: int,
    entries: tuple[int, int],
    stop: int,
) -> tuple[int, tuple[int, int]]:
    """Copy up to a vector of tied partners, from the panels before `stop`, side by side.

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
    """The totals of the marked node's pairs before `stop`, were it at the row's point."""
    points, signs, (block, origin, beta, scale) = space.points, space.signs, row
    entry, last = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    total = ties = length = 0.0
    _look_ahead(pairs, space, terms, signed(space.slot[node]), stop)
    while entry < last:
        entry, span = _stage(panels, pairs, space, terms, block, (entry, last), stop)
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
    space, blocks = state.space, state.blocks
    if not _is_sampled(panels, space, block, signed(space.slot[node])):
        return total
    row = Row(block, slot, blocks.beta[block], scale_of(blocks.log_sigma[block]))
    stop = span_of(space, block)[1]
    return total + _sampled_row(panels, pairs, space, state.terms, node, row, stop)[0]


@internal
def _sampled_step(panels: Panels, pairs: Pairs, state: State, block: int, slot: int) -> float:
    """Like two calls of `_sampled_row`, with the partners fetched once."""
    space, terms, blocks = state.space, state.terms, state.blocks
    points, signs, node = space.points, space.signs, signed(space.occupant[slot])
    beta, scale = blocks.beta[block], scale_of(blocks.log_sigma[block])
    step, stop, change = (slot, len(signs) - 1), span_of(space, block)[1], 0.0
    entry, last = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    _look_ahead(pairs, space, terms, slot, stop)
    while entry < last:
        entry, span = _stage(panels, pairs, space, terms, block, (entry, last), stop)
        change += log_likelihood_change(points, signs, terms, step, span, beta, scale)
    panel, weight = _panel_of(panels, space, block, slot)
    return change + weight * log_likelihood_change(points, signs, terms, step, panel, beta, scale)


@answers(hooks.add_sampled_step, Panels)
@inlined
def _add_step(
    panels: Panels, total: float, pairs: Pairs, state: State, block: int, slot: int
) -> float:
    if not _is_sampled(panels, state.space, block, slot):
        return total
    return total + _sampled_step(panels, pairs, state, block, slot)


@answers(hooks.add_row_totals, Panels)
@inlined
def _add_row_totals(
    panels: Panels, totals: Totals, pairs: Pairs, space: Space, terms: Terms, row: Row
) -> Totals:
    if not _is_sampled(panels, space, row.block, row.slot):
        return totals
    more = _sampled_row(
        panels, pairs, space, terms, signed(space.occupant[row.slot]), row, row.slot
    )
    return totals[0] + more[0], totals[1] + more[1], totals[2] + more[2]


@internal
def _sampled_forces(panels: Panels, pairs: Pairs, state: State, row: Row) -> tuple[float, float]:
    space, terms, (block, origin, beta, scale) = state.space, state.terms, row
    points, signs, node = space.points, space.signs, space.occupant[origin]
    forces = (state.trajectory.push, state.trajectory.recoil)
    sums = (lanes.repeat(0.0), lanes.repeat(0.0))
    entry, last = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    _look_ahead(pairs, space, terms, origin, origin)
    next_up = space.occupant[min(origin + 1, len(space.occupant) - END_SLOTS - 1)]
    for ahead in range(pairs.tie_start[next_up], pairs.tie_start[next_up + 1]):
        _fetch_column(forces[0], min(signed(space.slot[pairs.tie_partner[ahead]]), origin))
    while entry < last:
        entry, span = _stage(panels, pairs, space, terms, block, (entry, last), origin)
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
    if not _is_sampled(panels, state.space, row.block, row.slot):
        return sums
    residual, moment = _sampled_forces(panels, pairs, state, row)
    return lanes.add(sums[0], residual / lanes.WIDTH), lanes.add(sums[1], moment / lanes.WIDTH)
