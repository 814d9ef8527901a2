"""The move of one node to another block, and to a position there."""

import math

import numpy as np

from nx_multires._inference.likelihood import mark, unmark
from nx_multires._inference.moves.groups import cluster_log_odds, propose_group
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.social_likelihood import node_between, width_of
from nx_multires._inference.state import (
    Extras,
    Pairs,
    State,
    copy_point,
    scale_of,
    signed,
    span_of,
    squared_norm,
)
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.pairs import point_log_likelihood

# A block is proposed in proportion to the node's ties to it plus this, over all blocks together.
_STRANGER_WEIGHT = 1.0
# A position is proposed near one of the node's neighbours or, with this weight, from the prior.
_PRIOR_WEIGHT = 0.25
# Typical distance along an axis between tied nodes.
_NEIGHBOUR_DISTANCE = 1.2


@inlined
def _count_partners(pairs: Pairs, state: State, node: int) -> None:
    scratch, block_of = state.scratch, state.space.block
    for block in range(len(scratch.ties_to)):
        scratch.ties_to[block] = scratch.missing_to[block] = 0
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        scratch.ties_to[block_of[pairs.tie_partner[entry]]] += 1
    for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
        scratch.missing_to[block_of[pairs.missing_partner[entry]]] += 1


@inlined
def _propose_block(rng: np.random.Generator, state: State, source: int) -> tuple[int, float]:
    """Pick a block; also return log q(source | target) - log q(target | source).

    Picking the node's own block costs nothing, so time goes to the nodes that could well move.
    """
    ties_to = state.scratch.ties_to
    base, total = _STRANGER_WEIGHT / len(ties_to), _STRANGER_WEIGHT
    for block in range(len(ties_to)):
        total += ties_to[block]
    remaining, target = rng.random() * total, source
    for block in range(len(ties_to)):
        if remaining >= 0.0:
            target = block
            remaining -= ties_to[block] + base
    if target == source:
        return source, 0.0
    return target, math.log((ties_to[source] + base) / (ties_to[target] + base))


@inlined
def _neighbour_width(state: State, block: int) -> float:
    relative = scale_of(state.blocks.log_sigma[block]) / _NEIGHBOUR_DISTANCE
    return max(1.0 / math.sqrt(1.0 + relative * relative), 1e-3)  # well above float32's grain


@inlined
def _propose_point(
    rng: np.random.Generator, pairs: Pairs, state: State, node: int, block: int
) -> None:
    space, proposal = state.space, len(state.space.signs) - 1
    for axis in range(space.dim):
        space.points[axis, proposal] = rng.standard_normal()
    choice = rng.random() * (state.scratch.ties_to[block] + _PRIOR_WEIGHT)
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        if space.block[partner] == block:
            choice -= 1.0
            if choice < 0.0:
                width = _neighbour_width(state, block)
                for axis in range(space.dim):
                    step = width * space.points[axis, proposal]
                    space.points[axis, proposal] = space.points[axis, space.slot[partner]] + step
                return


@inlined
def _log_prior_over_proposal(pairs: Pairs, state: State, node: int, block: int, slot: int) -> float:
    """log of the prior density of the point in `slot` over that of `_propose_point`."""
    space, width = state.space, _neighbour_width(state, block)
    offset = 0.5 * squared_norm(space, slot) - space.dim * math.log(width)
    mixture = _PRIOR_WEIGHT
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        if space.block[partner] == block:
            squares = 0.0
            for axis in range(space.dim):
                squares += (space.points[axis, slot] - space.points[axis, space.slot[partner]]) ** 2
            mixture += math.exp(min(offset - 0.5 * squares / (width * width), 700.0))
    return math.log((state.scratch.ties_to[block] + _PRIOR_WEIGHT) / mixture)


@inlined
def _between(pairs: Pairs, state: State, extras: Extras | None, node: int, block: int) -> float:
    """The log-likelihood of the node's pairs outside `block`, were it there."""
    space, between, scratch, total = state.space, state.between, state.scratch, 0.0
    if extras is not None:  # noqa: SIM102 - numba prunes only a bare test for None
        if len(extras.width):
            return node_between(pairs, state, extras, node, block, width_of(extras, space, node))
    for other in range(len(space.size)):
        if other != block:
            others = space.size[other] - (other == space.block[node])
            non_ties = others - scratch.ties_to[other] - scratch.missing_to[other]
            total += scratch.ties_to[other] * between.log_tau[block, other]
            total += non_ties * between.log_no_tau[block, other]
    return total


@inlined
def _log_weight(pairs: Pairs, state: State, node: int, block: int, slot: int) -> float:
    """log posterior over position proposal for the marked node, at `slot`'s point in `block`."""
    space, span = state.space, span_of(state.space, block)
    beta, scale = state.blocks.beta[block], scale_of(state.blocks.log_sigma[block])
    within = point_log_likelihood(space.points, space.signs, state.terms, slot, span, beta, scale)
    total = state.power[0] * (within + _between(pairs, state, state.extras, node, block))
    total += state.between.log_pi[block]
    total += cluster_log_odds(state.extras, space, block, slot)
    return total + _log_prior_over_proposal(pairs, state, node, block, slot)


@inlined
def _relocate(state: State, extras: Extras | None, node: int, target: int) -> None:
    """Move the node to the proposed point in `target`, and close the gap that it leaves."""
    space = state.space
    source, gap = space.block[node], space.slot[node]
    if extras is not None:  # noqa: SIM102
        if len(extras.width):
            extras.width[source] -= width_of(extras, space, node)
            extras.width[target] += width_of(extras, space, node)
    space.size[source] -= 1
    last = space.start[source] + space.size[source]
    copy_point(space, state.terms, last, gap)
    space.occupant[gap] = space.occupant[last]
    space.slot[space.occupant[gap]] = gap
    slot = space.start[target] + space.size[target]
    space.size[target] += 1
    copy_point(space, state.terms, len(space.signs) - 1, slot)
    space.block[node], space.slot[node], space.occupant[slot] = target, slot, node


@internal
def move_memberships(rng: np.random.Generator, pairs: Pairs, state: State) -> None:
    """Offer every node a block."""
    space, proposal = state.space, len(state.space.signs) - 1
    for node in range(len(space.block)):
        source, slot = signed(space.block[node]), signed(space.slot[node])
        _count_partners(pairs, state, node)
        target, log_ratio = _propose_block(rng, state, source)
        if target == source:
            continue
        copy_point(space, state.terms, slot, proposal)
        _propose_point(rng, pairs, state, node, target)
        propose_group(rng, state.extras, target, proposal)
        mark(pairs, space, node)
        log_ratio += _log_weight(pairs, state, node, target, proposal)
        log_ratio -= _log_weight(pairs, state, node, source, slot)
        unmark(pairs, space, node)
        if accept(rng, log_ratio):
            _relocate(state, state.extras, node, target)
