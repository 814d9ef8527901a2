"""The Metropolis-Hastings move of one node to another block, and to a position there.

A node's slot is its index in arrays that keep each block's members adjacent. The proposal slot is a
spare one that holds a proposed point. A node is marked while `Space.signs` holds its row of the
adjacency matrix.
"""

import math

import numpy as np

from nx_multires._inference import hooks
from nx_multires._inference.likelihood import mark, unmark
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.slots import make_room, shift_node
from nx_multires._inference.state import (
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

# A position is proposed near one of the node's neighbours or, with this weight, from the prior.
_PRIOR_WEIGHT = 0.25
# Typical distance along an axis between tied nodes.
_NEIGHBOUR_DISTANCE = 1.2


@inlined
def _ties_to(pairs: Pairs, state: State, node: int, block: int) -> int:
    """Return the number of the node's ties to members of `block`."""
    count = 0
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        count += state.space.block[pairs.tie_partner[entry]] == block
    return count


@inlined
def _neighbour_sd(state: State, block: int) -> float:
    """Return the sd of a position that is proposed near a neighbour, in units of sigma."""
    relative = scale_of(state.blocks.log_sigma[block]) / _NEIGHBOUR_DISTANCE
    return max(1.0 / math.sqrt(1.0 + relative * relative), 1e-3)  # well above float32's resolution


@inlined
def _propose_point(
    rng: np.random.Generator, pairs: Pairs, state: State, node: int, block: int
) -> None:
    """Write to the proposal slot a point near a neighbour in `block`, or one from the prior."""
    space, proposal = state.space, len(state.space.signs) - 1
    for axis in range(space.dim):
        space.points[axis, proposal] = rng.standard_normal()
    choice = rng.random() * (_ties_to(pairs, state, node, block) + _PRIOR_WEIGHT)
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        if space.block[partner] == block:
            choice -= 1.0
            if choice < 0.0:
                width = _neighbour_sd(state, block)
                for axis in range(space.dim):
                    step = width * space.points[axis, proposal]
                    space.points[axis, proposal] = space.points[axis, space.slot[partner]] + step
                return


@inlined
def _log_prior_over_proposal(pairs: Pairs, state: State, node: int, block: int, slot: int) -> float:
    """Return log(prior density / density under `_propose_point`) for the point in `slot`."""
    space, width = state.space, _neighbour_sd(state, block)
    offset = 0.5 * squared_norm(space, slot) - space.dim * math.log(width)
    mixture = weight = _PRIOR_WEIGHT
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        if space.block[partner] == block:
            squares, weight = 0.0, weight + 1.0
            for axis in range(space.dim):
                squares += (space.points[axis, slot] - space.points[axis, space.slot[partner]]) ** 2
            mixture += math.exp(min(offset - 0.5 * squares / (width * width), 700.0))
    return math.log(weight / mixture)


@internal
def _log_weight(pairs: Pairs, state: State, node: int, block: int, slot: int) -> float:
    """Return log(posterior / position proposal) of the marked node, at `slot` in `block`."""
    space, (start, stop) = state.space, span_of(state.space, block)
    span = start, hooks.exact_stop(state.terms, stop, space, block, signed(space.slot[node]))
    beta, scale = state.blocks.beta[block], scale_of(state.blocks.log_sigma[block])
    within = point_log_likelihood(space.points, space.signs, state.terms, slot, span, beta, scale)
    within = hooks.add_sampled_point(state.terms, within, pairs, state, node, block, slot)
    within = hooks.add_point(state.terms, within, pairs, state, node, block, slot)
    total = state.power[0] * (
        within + hooks.add_outside(state.terms, 0.0, pairs, state, node, block)
    )
    total = hooks.add_block_prior(state.terms, total, state, node, block)
    total = hooks.add_position_prior(state.terms, total, state, block, slot)
    return total + _log_prior_over_proposal(pairs, state, node, block, slot)


@inlined
def _relocate(state: State, node: int, target: int) -> None:
    """Move the node to the proposed point in `target`, and close the gap that it leaves."""
    space = state.space
    make_room(state, target)
    source = space.block[node]
    hooks.note_relocation(state.terms, state, node, target)
    space.size[source] -= 1
    shift_node(state, space.start[source] + space.size[source], signed(space.slot[node]))
    slot = space.start[target] + space.size[target]
    space.size[target] += 1
    copy_point(space, state.terms, len(space.signs) - 1, slot)
    space.block[node], space.slot[node], space.occupant[slot] = target, slot, node


@internal
def move_memberships(rng: np.random.Generator, pairs: Pairs, state: State) -> None:
    """Propose a block and a position for every node that is not frozen or of known block."""
    space, proposal = state.space, len(state.space.signs) - 1
    for node in range(state.n_frozen, len(space.block)):
        if len(pairs.known) and pairs.known[node]:
            continue
        source, slot = signed(space.block[node]), signed(space.slot[node])
        target, log_ratio = hooks.propose_block(state.terms, (source, 0.0), rng, pairs, state, node)
        if target == source:
            continue
        copy_point(space, state.terms, slot, proposal)
        _propose_point(rng, pairs, state, node, target)
        hooks.propose_in_block(state.terms, rng, target, proposal)
        mark(pairs, space, state.terms, node)
        log_ratio += _log_weight(pairs, state, node, target, proposal)
        log_ratio -= _log_weight(pairs, state, node, source, slot)
        unmark(pairs, space, state.terms, node)
        if accept(rng, log_ratio):
            _relocate(state, node, target)
