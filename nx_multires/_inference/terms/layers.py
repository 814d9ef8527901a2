"""The likelihood of the layers of ties, given that the ties exist.

`layer_law.py` has the state and the formulas, `layer_moves.py` updates the coefficients, and
`layer_answers.py` imputes the layers that were not observed.

An entry is an ordered pair's index in `LayerData`. A node's slot is its index in arrays that keep
each block's members adjacent. A block's totals are its cached log-likelihood, number of ties and
mean tie length.
"""

import math

import numpy as np

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Row, Stream, Totals
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves, Pairs, Space, State, scale_of, signed
from nx_multires._inference.terms.layer_answers import impute_layers, list_ties
from nx_multires._inference.terms.layer_law import (
    DISTANCE,
    EARLIER,
    Layers,
    Work,
    coefficients,
    dyad_at,
    edge_logits,
    fit_of_dyad,
    position_logits,
)
from nx_multires._inference.terms.layer_moves import draw_leaning_variances, move_coefficients
from nx_multires._inference.terms.marks import (
    BETWEEN_BLOCKS,
    add_force,
    squared_gap,
    start_clock,
    tick,
)
from nx_multires._inference.terms.term import Beginning, Term
from nx_multires._inference.terms.tie_lists import Span, earlier_ties, tie_lists_in, ties_in_block
from nx_multires._kernels import lanes
from nx_multires._kernels.forces import squared_blur
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import WIDEST, WIDTH, Lanes
from nx_multires._kernels.pairs import Terms
from nx_multires._models.priors import Hyperparameters

_FIRST_VARIANCE, _FIRST_LEANING_SD = 0.5, 0.3
# The coefficients move in every iteration at first, while the leanings take shape.
_EAGER_ITERATIONS, _ITERATIONS_PER_MOVE = 8, 3


def padded(n_layers: int) -> int:
    """Return the number of columns of a table by layer: whole vectors on any processor."""
    return -(-n_layers // WIDEST) * WIDEST


class LayerTerm(Term):
    """The term for a network with several relations."""

    per_node = ("leanings",)  # only predictive draws keep them

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Layers:
        """Return the term's state with neutral values."""
        count, n_ends, data = plan.model.n_layers, 1 + plan.model.directed, pairs.layers
        rows, width = EARLIER + count + n_ends * len(space.block), padded(count)
        table, reach, origin, momentum, gradient = np.zeros((5, rows, width), np.float32)
        work = Work(
            fresh=np.zeros(1, bool),
            entry=np.zeros(len(data.partner), np.uint32),
            logits=np.zeros((len(data.partner), width), np.float32),
            distance=np.zeros(len(data.partner), np.float32),
            axes=data.axes.copy(),
            reach=reach,
            origin=origin,
            momentum=momentum,
            gradient=gradient,
            log_posterior=np.zeros(width),
            log_ratio=np.zeros(width),
            spill=np.zeros(WIDEST, np.float32),
        )
        variance, step = np.full((n_ends, count), _FIRST_VARIANCE), np.full(count, rows**-0.25)
        bits = data.present.copy()
        return Layers(count, n_ends, table.copy(), variance, step, bits, start_clock(plan), work)

    def start(self, layers: Layers, rng: Stream, state: State, beginning: Beginning) -> None:
        """Start from the regressions without nodes or positions, and from small leanings."""
        if layers.n_layers:
            effects, leanings = np.split(layers.table, [EARLIER + layers.n_layers])
            effects[:] = beginning.pairs.layers.first_effects
            shape = len(leanings), layers.n_layers
            leanings[:, : layers.n_layers] = rng.normal(0, _FIRST_LEANING_SD, shape)


@internal
def _cache_logits(layers: Layers, pairs: Pairs) -> None:
    """Store `edge_logits` for every current tie, from both of its ends."""
    marks, work = pairs.marks, layers.scratch
    for node in range(len(marks.start) - 1):
        for tie in range(marks.start[node], marks.start[node + 1]):
            entry, partner = signed(work.entry[tie]), signed(marks.partner[tie])
            dyad = dyad_at(layers, pairs.layers.reverse, entry)
            for first in range(0, layers.n_layers, WIDTH):
                logits = edge_logits(layers, node, partner, dyad, first)
                lanes.store(work.logits, entry * work.logits.shape[1] + first, logits)


@inlined
def _fit_of_tie(layers: Layers, pairs: Pairs, tie: int, distance: float) -> tuple[Lanes, Lanes]:
    """Return vectors that sum to the log probability of a tie's layers, and to its slope.

    The slope is the derivative in the distance.
    """
    cached, entry = layers.scratch.logits, signed(layers.scratch.entry[tie])
    dyad = dyad_at(layers, pairs.layers.reverse, entry)
    reverse = signed(pairs.layers.reverse[entry]) if dyad.back else entry
    total = slope = lanes.repeat(0.0)
    for first in range(0, layers.n_layers, WIDTH):
        shift = position_logits(layers, distance, first)
        forth = lanes.add(lanes.load(cached, entry * cached.shape[1] + first), shift)
        back = lanes.add(lanes.load(cached, reverse * cached.shape[1] + first), shift)
        fit, of_forth, of_back, _ = fit_of_dyad(layers, dyad, (forth, back), first)
        residual = lanes.add(of_forth, of_back)
        total = lanes.add(total, fit)
        slope = lanes.multiply_add(residual, coefficients(layers, DISTANCE, first), slope)
    return total, slope


@internal
def _row_log_likelihood(
    layers: Layers, pairs: Pairs, space: Space, terms: Terms, row: Row, ties: Span
) -> float:
    """Return the log probability of the layers of these listed ties of one node."""
    lists, total = tie_lists_in(terms).scratch, lanes.repeat(0.0)
    for place in range(ties[0], ties[1]):
        distance = row.scale * math.sqrt(squared_gap(space, row.slot, signed(lists.other[place])))
        total = lanes.add(
            total, _fit_of_tie(layers, pairs, signed(lists.entry[place]), distance)[0]
        )
    return lanes.total(total)


@answers(hooks.add_point, Layers)
@inlined
def _add_point(
    layers: Layers, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the log-likelihood of the layers of a node's ties in `block`, at `slot`'s point."""
    if not layers.n_layers:
        return total
    row = Row(block, slot, 0.0, scale_of(state.blocks.log_sigma[block]))
    ties = ties_in_block(tie_lists_in(state.terms).scratch, pairs, state.space, node, block)
    return total + _row_log_likelihood(layers, pairs, state.space, state.terms, row, ties)


@answers(hooks.add_row_totals, Layers)
@inlined
def _add_row_totals(
    layers: Layers, totals: Totals, pairs: Pairs, space: Space, terms: Terms, row: Row
) -> Totals:
    """Add to a block's totals the layers of one node's ties to earlier slots."""
    if not layers.n_layers:
        return totals
    ties = earlier_ties(tie_lists_in(terms).scratch, row.slot)
    more = _row_log_likelihood(layers, pairs, space, terms, row, ties)
    return totals[0] + more, totals[1], totals[2]


@internal
def _add_tie_forces(layers: Layers, pairs: Pairs, state: State, row: Row) -> float:
    """Add the gradient of the layers of one node's ties to earlier slots to the forces.

    Returns the derivative of their log-likelihood with respect to sigma.
    """
    lists, blur, moment = tie_lists_in(state.terms).scratch, squared_blur(row.scale), 0.0
    ties = earlier_ties(lists, row.slot)
    for place in range(ties[0], ties[1]):
        other = signed(lists.other[place])
        gap = math.sqrt(squared_gap(state.space, row.slot, other) + blur)
        slopes = _fit_of_tie(layers, pairs, signed(lists.entry[place]), row.scale * gap)[1]
        slope = np.float64(lanes.rough_total(slopes))
        add_force(state, row.slot, other, slope / gap)
        moment += slope * gap
    return moment


@answers(hooks.add_row_forces, Layers)
@inlined
def _add_row_forces(
    layers: Layers, sums: tuple[Lanes, Lanes], pairs: Pairs, state: State, row: Row
) -> tuple[Lanes, Lanes]:
    """Apply `_add_tie_forces` and add its result to `sums`, if the network has layers."""
    if not layers.n_layers:
        return sums
    return sums[0], lanes.add(sums[1], _add_tie_forces(layers, pairs, state, row) / WIDTH)


@answers(hooks.add_outside, Layers)
@internal
def _add_outside(
    layers: Layers, total: float, pairs: Pairs, state: State, node: int, block: int
) -> float:
    """Add the log-likelihood of the layers of a node's ties out of `block`, were it there."""
    if not layers.n_layers:
        return total
    marks, outside = pairs.marks, lanes.repeat(0.0)
    for tie in range(marks.start[node], marks.start[node + 1]):
        if state.space.block[marks.partner[tie]] != block:
            outside = lanes.add(outside, _fit_of_tie(layers, pairs, signed(tie), BETWEEN_BLOCKS)[0])
    return total + lanes.total(outside)


@answers(hooks.add_log_likelihood, Layers)
@internal
def _add_layers_between(layers: Layers, total: float, pairs: Pairs, state: State) -> float:
    """Add the log-likelihood of the layers of all ties between blocks."""
    if not layers.n_layers:
        return total
    for node in range(len(state.space.block)):  # each tie is met from both ends
        total += 0.5 * _add_outside(
            layers, 0.0, pairs, state, node, signed(state.space.block[node])
        )
    return total


@answers(hooks.move_members, Layers)
@inlined
def _is_stale(
    layers: Layers, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Return whether a block's totals need recomputing, as they always do with layers."""
    return moved or layers.n_layers > 0


@answers(hooks.begin_iteration, Layers)
@internal
def _update(
    layers: Layers, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Impute unobserved layers and update the regressions, in every third iteration."""
    if not layers.n_layers:
        return
    turn, warmup = tick(layers.clock), layers.clock.warmup
    is_eager = turn <= min(warmup // 2, _EAGER_ITERATIONS)
    is_due = is_eager or turn % _ITERATIONS_PER_MOVE == 1
    if layers.scratch.fresh[0] and not is_due:
        return
    if is_due:
        impute_layers(layers, rng, pairs, state)
    list_ties(layers, pairs)
    if is_due:
        move_coefficients(layers, rng, pairs, state, turn**-0.5 if turn <= warmup else 0.0)
        if not is_eager:  # from leanings that are still small, the variances would collapse
            draw_leaning_variances(layers, rng)
    _cache_logits(layers, pairs)
    layers.scratch.fresh[0] = True
