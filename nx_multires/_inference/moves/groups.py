"""Moves of the groups within a block: clusters of positions, or a nested block model."""

import math

import numpy as np

from nx_multires._inference.likelihood import block_totals, mark, unmark
from nx_multires._inference.moves.block_parameters import population_log_density
from nx_multires._inference.moves.metropolis import accept, varied_step
from nx_multires._inference.state import (
    Extras,
    Pairs,
    Space,
    State,
    copy_point,
    scale_of,
    span_of,
    squared_norm,
)
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.pairs import Terms, log_likelihood_change
from nx_multires._kernels.variates import log_add, log_gamma_variate
from nx_multires._models.priors import (
    CLUSTER_CENTRE_VARIANCE,
    CLUSTER_VARIANCE_SCALE,
    CLUSTER_VARIANCE_SHAPE,
    GROUP_CONCENTRATION,
)


@inlined
def cluster_log_odds(extras: Extras | None, space: Space, block: int, slot: int) -> float:
    """log of a point's density in its cluster over the standard normal's; 0 without clusters."""
    if extras is None:
        return 0.0
    if len(extras.centre) == 0:
        return 0.0
    group, squares = extras.terms.group[slot], 0.0
    for axis in range(space.dim):
        squares += (space.points[axis, slot] - extras.centre[block, group, axis]) ** 2
    variance = extras.variance[block, group]
    return 0.5 * (squared_norm(space, slot) - squares / variance - space.dim * math.log(variance))


@inlined
def set_group(extras: Extras, block: int, slot: int, group: int) -> None:
    terms = extras.terms
    terms.group[slot] = group
    for row in range(len(terms.gaps)):
        terms.gaps[row, slot] = -extras.table[block, row, group]


@internal
def _copy_table_to_members(extras: Extras, space: Space, block: int) -> None:
    start, stop = span_of(space, block)
    for slot in range(start, stop):
        set_group(extras, block, slot, extras.terms.group[slot])


@inlined
def propose_group(rng: np.random.Generator, extras: Extras | None, block: int, slot: int) -> None:
    """Put the point in `slot` in a group drawn from the block's shares."""
    if extras is None:
        return
    if len(extras.log_share):
        remaining, group = rng.random(), 0
        while group < extras.log_share.shape[1] - 1:
            remaining -= math.exp(extras.log_share[block, group])
            if remaining < 0.0:
                break
            group += 1
        set_group(extras, block, slot, group)


@internal
def move_groups(
    rng: np.random.Generator, pairs: Pairs, state: State, extras: Extras, block: int
) -> None:
    """Offer every member another group."""
    space, terms, count = state.space, extras.terms, extras.log_share.shape[1]
    beta, scale = state.blocks.beta[block], scale_of(state.blocks.log_sigma[block])
    span, proposal = span_of(space, block), len(space.signs) - 1
    for slot in range(span[0], span[1]):
        old = terms.group[slot]
        new = (old + 1 + int(rng.random() * (count - 1))) % count
        copy_point(space, terms, slot, proposal)
        set_group(extras, block, proposal, new)
        log_ratio = extras.log_share[block, new] - extras.log_share[block, old]
        log_ratio += cluster_log_odds(extras, space, block, proposal)
        log_ratio -= cluster_log_odds(extras, space, block, slot)
        if len(extras.table):
            mark(pairs, space, space.occupant[slot])
            step = slot, proposal
            change = log_likelihood_change(
                space.points, space.signs, terms, step, span, beta, scale
            )
            log_ratio += state.power[0] * change
            unmark(pairs, space, space.occupant[slot])
        if accept(rng, log_ratio):
            set_group(extras, block, slot, new)


@inlined
def _group_size(terms: Terms, span: tuple[int, int], group: int) -> int:
    size = 0
    for slot in range(span[0], span[1]):
        size += terms.group[slot] == group
    return size


@internal
def draw_group_shares(rng: np.random.Generator, space: Space, extras: Extras, block: int) -> None:
    log_total, count = -math.inf, extras.log_share.shape[1]
    for group in range(count):
        shape = GROUP_CONCENTRATION + _group_size(extras.terms, span_of(space, block), group)
        extras.log_share[block, group] = log_gamma_variate(rng, shape)
        log_total = log_add(log_total, extras.log_share[block, group])
    for group in range(count):
        extras.log_share[block, group] -= log_total


@internal
def draw_clusters(rng: np.random.Generator, space: Space, extras: Extras, block: int) -> None:
    """Draw each cluster's centre, then its variance, from their conjugate conditionals."""
    span, group_of = span_of(space, block), extras.terms.group
    for group in range(extras.variance.shape[1]):
        size, variance = _group_size(extras.terms, span, group), extras.variance[block, group]
        precision, squares = 1 / CLUSTER_CENTRE_VARIANCE + size / variance, 0.0
        for axis in range(space.dim):
            centre = rng.standard_normal() / math.sqrt(precision)
            for slot in range(span[0], span[1]):
                centre += (
                    (group_of[slot] == group) * space.points[axis, slot] / (variance * precision)
                )
            for slot in range(span[0], span[1]):
                squares += (group_of[slot] == group) * (space.points[axis, slot] - centre) ** 2
            extras.centre[block, group, axis] = centre
        gamma = rng.standard_gamma(CLUSTER_VARIANCE_SHAPE + 0.5 * size * space.dim)
        extras.variance[block, group] = (CLUSTER_VARIANCE_SCALE + 0.5 * squares) / gamma


@internal
def walk_table(
    rng: np.random.Generator, pairs: Pairs, state: State, extras: Extras, block: int
) -> None:
    """Step the logit of each two groups of a nested block model."""
    space, blocks, table, count = state.space, state.blocks, extras.table, extras.table.shape[1]
    beta, log_sigma = blocks.beta[block], blocks.log_sigma[block]
    width = 2.0 / math.sqrt(1.0 + blocks.ties[block] * (scale_of(log_sigma) / count) ** 2)
    for row in range(count):
        for column in range(row + 1):
            old = table[block, row, column]
            new = table[block, row, column] = table[block, column, row] = old + varied_step(
                rng, width
            )
            _copy_table_to_members(extras, space, block)
            log_likelihood, ties, length = block_totals(
                pairs, space, extras.terms, block, beta, log_sigma
            )
            log_ratio = state.power[0] * (log_likelihood - blocks.log_likelihood[block])
            if accept(rng, log_ratio + 0.5 * (old * old - new * new)):
                blocks.log_likelihood[block] = log_likelihood
                blocks.tie_length[block] = length / max(ties, 1.0)
            else:
                table[block, row, column] = table[block, column, row] = old
    _copy_table_to_members(extras, space, block)


@internal
def recentre_table(rng: np.random.Generator, state: State, extras: Extras, block: int) -> None:
    """Step beta and sigma while the logits of all groups stay put."""
    blocks, table, count = state.blocks, extras.table, extras.table.shape[1]
    beta, log_sigma, entries = blocks.beta[block], blocks.log_sigma[block], count * (count + 1) // 2
    step, lift = (
        rng.standard_normal() / math.sqrt(entries),
        rng.standard_normal() / math.sqrt(entries),
    )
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
        blocks.tie_length[block] = (
            (blocks.tie_length[block] + shift) * shrink * (blocks.ties[block] > 0)
        )
        for row in range(count):
            for column in range(count):
                table[block, row, column] = (table[block, row, column] - shift) * shrink
        _copy_table_to_members(extras, state.space, block)


@internal
def rescale_clusters(rng: np.random.Generator, state: State, extras: Extras, block: int) -> None:
    """Step sigma while positions and clusters stay put."""
    space, blocks, count = state.space, state.blocks, extras.variance.shape[1]
    beta, log_sigma = blocks.beta[block], blocks.log_sigma[block]
    step = 0.6 * rng.standard_normal() / math.sqrt(count)
    shrink = math.exp(-step)
    log_ratio = population_log_density(state.population, beta, log_sigma + step)
    log_ratio -= population_log_density(state.population, beta, log_sigma)
    for group in range(count):
        log_ratio += (2 * CLUSTER_VARIANCE_SHAPE - space.dim) * step
        log_ratio -= CLUSTER_VARIANCE_SCALE / extras.variance[block, group] * (shrink**-2 - 1)
        for axis in range(space.dim):
            squares = extras.centre[block, group, axis] ** 2
            log_ratio -= 0.5 * squares / CLUSTER_CENTRE_VARIANCE * (shrink**2 - 1)
    if not accept(rng, log_ratio):
        return
    blocks.log_sigma[block] += step
    blocks.tie_length[block] *= shrink
    for group in range(count):
        extras.variance[block, group] *= shrink**2
    for axis in range(space.dim):
        for group in range(count):
            extras.centre[block, group, axis] *= shrink
        for slot in range(space.start[block], space.start[block] + space.size[block]):
            space.points[axis, slot] *= shrink


@inlined
def pull_toward_clusters(extras: Extras | None, state: State, block: int, weight: float) -> None:
    """Add the gradient of `cluster_log_odds`, over `weight`, to the forces of a flight."""
    if extras is None:
        return
    space, (start, stop) = state.space, span_of(state.space, block)
    for slot in range(start, stop if len(extras.centre) else start):
        group = extras.terms.group[slot]
        for axis in range(space.dim):
            offset = space.points[axis, slot] - extras.centre[block, group, axis]
            pull = space.points[axis, slot] - offset / extras.variance[block, group]
            state.flight.push[axis, slot] += pull / weight
