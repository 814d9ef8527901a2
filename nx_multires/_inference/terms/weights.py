"""The weight of a tie, given that there is one. docs/model.md has the priors, under "Weights".

The standardised log weight is normal. Its mean is the two nodes' strengths, plus the block's level
less `slope` times their distance, or else the level between their two blocks.

A node's slot is its index in arrays that keep each block's members adjacent. A block's totals are
its cached log-likelihood, number of ties and mean tie length.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Row, Stream, Totals
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves, Pairs, Space, State, scale_of, signed
from nx_multires._inference.terms.marks import (
    add_force,
    block_table_size,
    draw_variance,
    squared_gap,
)
from nx_multires._inference.terms.term import Shape, Term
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
from nx_multires._kernels.pairs import Terms
from nx_multires._kernels.records import finder
from nx_multires._models.priors import (
    WEIGHT_LEVEL_SD,
    WEIGHT_NOISE,
    WEIGHT_SLOPE,
    WEIGHT_SPREAD,
    Hyperparameters,
)

# Entries of `Weights.law`. The last three are the variances of strengths and of the two levels.
SLOPE, NOISE, INNER, OUTER, OF_STRENGTH, OF_LEVEL, OF_TABLE = range(7)
_FIRST_LAW = 0.3, 0.7, 0.5, 0.0, 0.05, 0.1, 0.1


class Sums(NamedTuple):
    """Sufficient statistics for the Gibbs draws. A residual is a log weight less both strengths."""

    distance: Floats  # by entry; -1 between blocks
    by_block: Floats  # (block, 3): its arcs, and the sums of their distances and residuals
    by_pair: Floats  # (block, block, 2): their arcs, and the sum of their residuals


class Weights(NamedTuple):
    """The parameters of the regression of log weights on strengths, blocks and distance."""

    active: bool
    scale: Floats  # the log weights' mean and sd
    law: Floats
    strength: Floats  # by node
    level: Floats  # by block, about law[INNER]
    table: Floats  # (block, block), about law[OUTER]; empty among many blocks
    scratch: Sums

    def as_view(self) -> Arrays:
        """Return the parameters of weights that a predictive draw needs."""
        parts = {"law": self.law, "level": self.level, "table": self.table, "scale": self.scale}
        return {f"weight_{name}": values for name, values in parts.items() if self.active}


class WeightPage(NamedTuple):
    """The draws of the slope, the residual sd and the strengths, in units of log weight."""

    weight_slope: Floats
    weight_sd: Floats
    strength: NDArray[np.float32]


class WeightTerm(Term):
    """The term for a weighted network."""

    page, per_node = WeightPage, ("strength",)

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Weights:
        """Return the term's state with neutral values."""
        on, count, side = (
            plan.model.weighted,
            len(space.size),
            block_table_size(space, plan.model.weighted),
        )
        sums = Sums(
            np.zeros(len(pairs.tie_partner) if on else 0),
            np.zeros((count, 3)),
            np.zeros((side, side, 2)),
        )
        levels = np.zeros(count), np.zeros((side, side))
        return Weights(
            on,
            pairs.marks.weight_scale,
            np.array(_FIRST_LAW),
            np.zeros(len(space.block) if on else 0),
            *levels,
            sums,
        )

    def restored(self, weights: Weights, pairs: Pairs, state: State, draw: Arrays) -> Weights:
        """Return the term's state with the draw's values."""
        if not weights.active:
            return weights
        weights.law[:], weights.level[:] = draw["weight_law"], draw["weight_level"]
        weights.strength[:] = draw["strength"] / weights.scale[1]
        table = np.array(draw["weight_table"], float)
        sums = weights.scratch._replace(by_pair=np.zeros((*table.shape, 2)))
        return weights._replace(table=table, scratch=sums)

    def empty_page(self, plan: Plan, shape: Shape) -> WeightPage:
        """Return zeroed arrays for the term's draws."""
        draws, rows = (shape.draws, shape.rows) if plan.model.weighted else (0, 0)
        return WeightPage(
            np.zeros(draws), np.zeros(draws), np.zeros((rows, shape.nodes), np.float32)
        )


_weights_in = finder(Weights)


@answers(hooks.record_term, WeightPage)
@internal
def _record(page: WeightPage, state: State, draw: int, row: int) -> None:
    """Record the slope, the residual sd and the strengths, in units of log weight."""
    weights = _weights_in(state.terms)
    unit = weights.scale[1]
    if weights.active:
        page.weight_slope[draw] = unit * weights.law[SLOPE]
        page.weight_sd[draw] = unit * math.sqrt(weights.law[NOISE])
        if row < 0:
            return
        for node in range(len(weights.strength)):
            page.strength[row, node] = unit * weights.strength[node]


@inlined
def _less_strengths(weights: Weights, pairs: Pairs, node: int, entry: int) -> float:
    """Return a tie's mean standardised log weight, less the strengths of both its nodes."""
    marks = pairs.marks
    return marks.weight[entry, 1] - weights.strength[node] - weights.strength[marks.partner[entry]]


@inlined
def _level_between(weights: Weights, block: int, other: int) -> float:
    """Return the mean level of weights between two blocks: their own, or else the common one."""
    return weights.table[block, other] if len(weights.table) else weights.law[OUTER]


@inlined
def _error_within(
    weights: Weights, pairs: Pairs, space: Space, lists: Lists, place: int, mean: float
) -> tuple[float, float]:
    """Return a listed tie's arc count, and its log weight less `mean` and partner's strength."""
    weight, entry = pairs.marks.weight, lists.entry[place]
    partner = space.occupant[lists.other[place]]
    return weight[entry, 0], weight[entry, 1] - mean - weights.strength[partner]


@inlined
def _row_log_likelihood(
    weights: Weights, pairs: Pairs, space: Space, lists: Lists, node: int, row: Row, ties: Span
) -> float:
    """Return the part of these ties' weight log-likelihood that depends on the node's position."""
    level = weights.level[row.block] + weights.strength[node]
    fall = weights.law[SLOPE] * row.scale
    squares = 0.0
    for place in range(ties[0], ties[1]):
        gap = math.sqrt(squared_gap(space, row.slot, signed(lists.other[place])))
        arcs, error = _error_within(weights, pairs, space, lists, place, level - fall * gap)
        squares += arcs * error**2
    return -0.5 * squares / weights.law[NOISE]


@answers(hooks.add_point, Weights)
@inlined
def _add_point(
    weights: Weights, total: float, pairs: Pairs, state: State, node: int, block: int, slot: int
) -> float:
    """Add the log-likelihood of the weights of a node's ties in `block`, at `slot`'s point."""
    if not weights.active:
        return total
    row = Row(block, slot, 0.0, scale_of(state.blocks.log_sigma[block]))
    lists = tie_lists_in(state.terms).scratch
    ties = ties_in_block(lists, pairs, state.space, node, block)
    return total + _row_log_likelihood(weights, pairs, state.space, lists, node, row, ties)


@answers(hooks.add_row_totals, Weights)
@inlined
def _add_row_totals(
    weights: Weights, totals: Totals, pairs: Pairs, space: Space, terms: Terms, row: Row
) -> Totals:
    """Add to a block's totals the weights of one node's ties to earlier slots."""
    if not weights.active:
        return totals
    lists, node = tie_lists_in(terms).scratch, signed(space.occupant[row.slot])
    more = _row_log_likelihood(
        weights, pairs, space, lists, node, row, earlier_ties(lists, row.slot)
    )
    return totals[0] + more, totals[1], totals[2]


@inlined
def _add_tie_forces(weights: Weights, pairs: Pairs, state: State, row: Row) -> float:
    """Add the gradient of the weights of one node's ties to earlier slots to the forces.

    Returns the derivative of their log-likelihood with respect to sigma.
    """
    space, lists, moment = state.space, tie_lists_in(state.terms).scratch, 0.0
    level = weights.level[row.block] + weights.strength[space.occupant[row.slot]]
    ties = earlier_ties(lists, row.slot)
    fall = weights.law[SLOPE] * row.scale
    gain = weights.law[SLOPE] / weights.law[NOISE]
    blur = squared_blur(row.scale)
    for place in range(ties[0], ties[1]):
        other = signed(lists.other[place])
        gap = math.sqrt(squared_gap(space, row.slot, other) + blur)
        arcs, error = _error_within(weights, pairs, space, lists, place, level - fall * gap)
        add_force(state, row.slot, other, -gain * arcs * error / gap)
        moment -= gain * arcs * error * gap
    return moment


@answers(hooks.add_row_forces, Weights)
@inlined
def _add_row_forces(
    weights: Weights, sums: tuple[Lanes, Lanes], pairs: Pairs, state: State, row: Row
) -> tuple[Lanes, Lanes]:
    """Apply `_add_tie_forces` and add its result to `sums`, if the network has weights."""
    if not weights.active:
        return sums
    return sums[0], lanes.add(sums[1], _add_tie_forces(weights, pairs, state, row) / lanes.WIDTH)


@answers(hooks.add_outside, Weights)
@internal
def _add_outside(
    weights: Weights, total: float, pairs: Pairs, state: State, node: int, block: int
) -> float:
    """Add the log-likelihood of the weights of a node's ties out of `block`, were it there."""
    if not weights.active:
        return total
    marks, squares = pairs.marks, 0.0
    for entry in range(marks.start[node], marks.start[node + 1]):
        other = signed(state.space.block[marks.partner[entry]])
        if other != block:
            error = _less_strengths(weights, pairs, node, signed(entry)) - _level_between(
                weights, block, other
            )
            squares += marks.weight[entry, 0] * error**2
    return total - 0.5 * squares / weights.law[NOISE]


@answers(hooks.add_log_likelihood, Weights)
@internal
def _add_log_likelihood(weights: Weights, total: float, pairs: Pairs, state: State) -> float:
    """Add the weights between blocks, and the parts of the density that block totals omit.

    Those are the normal constants, and the scatter between a tie's two arcs. Each tie is visited
    from both ends.
    """
    weight, constant = pairs.marks.weight, math.log(2 * math.pi * weights.law[NOISE])
    for node in range(len(weights.strength)):
        total += 0.5 * _add_outside(
            weights, 0.0, pairs, state, node, signed(state.space.block[node])
        )
    for entry in range(signed(pairs.marks.start[-1]) if weights.active else 0):
        total -= 0.25 * (weight[entry, 0] * constant + weight[entry, 2] / weights.law[NOISE])
    return total


@answers(hooks.move_members, Weights)
@inlined
def _is_stale(
    weights: Weights, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Return whether a block's totals need recomputing, as they always do with weights."""
    return moved or weights.active


# The term's own moves, which are all Gibbs draws.


@inlined
def _draw_normal(rng: Stream, weighted_sum: float, precision: float) -> float:
    """Draw from a normal distribution given its precision, and its mean times that precision."""
    return weighted_sum / precision + rng.standard_normal() / math.sqrt(precision)


@internal
def _sum_statistics(weights: Weights, pairs: Pairs, state: State) -> tuple[float, float]:
    """Fill `weights.scratch`, and return the sums of d^2 and of d times residual within blocks.

    d is a tie's distance, and each arc counts once.
    """
    space, marks, sums, squares, products = state.space, pairs.marks, weights.scratch, 0.0, 0.0
    for block in range(len(weights.level)):
        sums.by_block[block, 0] = sums.by_block[block, 1] = sums.by_block[block, 2] = 0.0
        for other in range(len(weights.table)):
            sums.by_pair[block, other, 0] = sums.by_pair[block, other, 1] = 0.0
    for node in range(len(weights.strength)):
        block, slot = space.block[node], signed(space.slot[node])
        scale = scale_of(state.blocks.log_sigma[block])
        for entry in range(marks.start[node], marks.start[node + 1]):
            partner, count, distance = marks.partner[entry], marks.weight[entry, 0], -1.0
            other = space.block[partner]
            residual = _less_strengths(weights, pairs, node, signed(entry))
            if other == block:
                distance = scale * math.sqrt(squared_gap(space, slot, signed(space.slot[partner])))
                count *= 0.5  # the tie is met twice
                sums.by_block[block, 0] += count
                sums.by_block[block, 1] += count * distance
                sums.by_block[block, 2] += count * residual
                squares = squares + count * distance**2
                products = products + count * distance * residual
            elif len(weights.table):
                sums.by_pair[block, other, 0] += count
                sums.by_pair[block, other, 1] += count * residual
            sums.distance[entry] = distance
    return squares, products


@internal
def _draw_within(weights: Weights, rng: Stream, squares: float, products: float) -> None:
    """Draw the slope, the blocks' levels, and the levels' mean and variance.

    All are conjugate draws. The slope is drawn with the levels integrated out, because the two are
    strongly correlated.
    """
    law, sums, count = weights.law, weights.scratch.by_block, len(weights.level)
    precision = WEIGHT_SLOPE[1] ** -2 + squares / law[NOISE]
    weighted_sum = WEIGHT_SLOPE[0] / WEIGHT_SLOPE[1] ** 2 - products / law[NOISE]
    for block in range(count):
        own_precision = sums[block, 0] / law[NOISE] + 1 / law[OF_LEVEL]
        own_weighted_sum = sums[block, 2] / law[NOISE] + law[INNER] / law[OF_LEVEL]
        lever = sums[block, 1] / law[NOISE]
        precision = precision - lever**2 / own_precision
        weighted_sum = weighted_sum + lever * own_weighted_sum / own_precision
    law[SLOPE], total, spread = _draw_normal(rng, weighted_sum, precision), 0.0, 0.0
    for block in range(count):
        from_data = (sums[block, 2] + law[SLOPE] * sums[block, 1]) / law[NOISE]
        weighted_sum = from_data + law[INNER] / law[OF_LEVEL]
        weights.level[block] = _draw_normal(
            rng, weighted_sum, sums[block, 0] / law[NOISE] + 1 / law[OF_LEVEL]
        )
        total += weights.level[block]
    law[INNER] = _draw_normal(
        rng, total / law[OF_LEVEL], count / law[OF_LEVEL] + WEIGHT_LEVEL_SD**-2
    )
    for block in range(count):
        spread += (weights.level[block] - law[INNER]) ** 2
    law[OF_LEVEL] = draw_variance(rng, WEIGHT_SPREAD, float(count), spread)


@internal
def _draw_between(weights: Weights, rng: Stream, pairs: Pairs) -> None:
    """Draw the mean level between blocks, each pair of blocks' level, and their variance.

    All are conjugate draws. The mean is drawn with the pairs' levels integrated out.
    """
    law, sums, marks, size = weights.law, weights.scratch.by_pair, pairs.marks, len(weights.table)
    weighted_sum, precision, spread = 0.0, WEIGHT_LEVEL_SD**-2, 0.0
    if size == 0:
        for node in range(len(weights.strength)):
            for entry in range(marks.start[node], marks.start[node + 1]):
                if weights.scratch.distance[entry] < 0:
                    information = 0.5 * marks.weight[entry, 0] / law[NOISE]
                    weighted_sum = weighted_sum + information * _less_strengths(
                        weights, pairs, node, signed(entry)
                    )
                    precision = precision + information
    for block in range(size):
        for other in range(block):
            variance = law[NOISE] + sums[block, other, 0] * law[OF_TABLE]
            weighted_sum = weighted_sum + sums[block, other, 1] / variance
            precision = precision + sums[block, other, 0] / variance
    law[OUTER] = _draw_normal(rng, weighted_sum, precision)
    for block in range(size):
        for other in range(block):
            weighted_sum = sums[block, other, 1] / law[NOISE] + law[OUTER] / law[OF_TABLE]
            level = _draw_normal(
                rng, weighted_sum, sums[block, other, 0] / law[NOISE] + 1 / law[OF_TABLE]
            )
            weights.table[block, other] = weights.table[other, block] = level
            spread += (level - law[OUTER]) ** 2
    law[OF_TABLE] = draw_variance(rng, WEIGHT_SPREAD, size * (size - 1) / 2, spread)


@inlined
def _error(weights: Weights, pairs: Pairs, space: Space, node: int, entry: int) -> float:
    """Return a tie's mean standardised log weight, less the model's mean for it."""
    block, distance = signed(space.block[node]), weights.scratch.distance[entry]
    residual = _less_strengths(weights, pairs, node, entry)
    if distance < 0:
        return residual - _level_between(
            weights, block, signed(space.block[pairs.marks.partner[entry]])
        )
    return residual - weights.level[block] + weights.law[SLOPE] * distance


@internal
def _draw_strengths(weights: Weights, rng: Stream, pairs: Pairs, state: State) -> None:
    """Draw the strength of each node that is not frozen."""
    law, marks = weights.law, pairs.marks
    for node in range(state.n_frozen, len(weights.strength)):
        weights.strength[node] = count = total = 0.0
        for entry in range(marks.start[node], marks.start[node + 1]):
            error = _error(weights, pairs, state.space, node, signed(entry))
            count, total = count + marks.weight[entry, 0], total + marks.weight[entry, 0] * error
        weights.strength[node] = _draw_normal(
            rng, total / law[NOISE], count / law[NOISE] + 1 / law[OF_STRENGTH]
        )


@internal
def _draw_variances(weights: Weights, rng: Stream, pairs: Pairs, space: Space) -> None:
    """Draw the strengths' variance and the residual variance."""
    law, marks, spread, arcs, squares = weights.law, pairs.marks, 0.0, 0.0, 0.0
    for node in range(len(weights.strength)):
        spread += weights.strength[node] ** 2
        for entry in range(marks.start[node], marks.start[node + 1]):
            if marks.partner[entry] < node:
                error = _error(weights, pairs, space, node, signed(entry))
                arcs += marks.weight[entry, 0]
                squares += marks.weight[entry, 0] * error**2 + marks.weight[entry, 2]
    law[OF_STRENGTH] = draw_variance(rng, WEIGHT_SPREAD, float(len(weights.strength)), spread)
    law[NOISE] = draw_variance(rng, WEIGHT_NOISE, arcs, squares)


@answers(hooks.begin_iteration, Weights)
@internal
def _gibbs_sweep(
    weights: Weights, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Draw all parameters of the weights that are not frozen from their conditionals."""
    if not weights.active:
        return
    squares, products = _sum_statistics(weights, pairs, state)
    if not state.n_frozen:
        _draw_within(weights, rng, squares, products)
        _draw_between(weights, rng, pairs)
    _draw_strengths(weights, rng, pairs, state)
    if not state.n_frozen:
        _draw_variances(weights, rng, pairs, state.space)
