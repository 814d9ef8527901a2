"""Log-likelihoods of a chain's state.

A node's slot is its index in arrays that keep each block's members adjacent.
"""

from nx_multires._inference import hooks
from nx_multires._inference.state import Pairs, Space, State, scale_of, signed, span_of
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.pairs import (
    NO_TIE,
    RUN,
    TIE,
    UNOBSERVED,
    Terms,
    add_softplus,
    close_sum,
    distances,
    empty_sum,
    load_signs,
    log_likelihood_change,
    powers,
)


@inlined
def _write_signs(pairs: Pairs, space: Space, node: int, tie: float, unobserved: float) -> None:
    """Write `tie` at the slots of a node's ties, and `unobserved` at its own and missing ones."""
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        space.signs[space.slot[pairs.tie_partner[entry]]] = tie
    for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
        space.signs[space.slot[pairs.missing_partner[entry]]] = unobserved
    space.signs[space.slot[node]] = unobserved


@inlined
def mark(pairs: Pairs, space: Space, terms: Terms, node: int) -> None:
    """Write the node's row of the adjacency matrix to `space.signs`, in time linear in degree."""
    _write_signs(pairs, space, node, TIE, UNOBSERVED)
    hooks.mark_row(terms, pairs, space, signed(node), True)


@inlined
def unmark(pairs: Pairs, space: Space, terms: Terms, node: int) -> None:
    """Reset what `mark` wrote for this node."""
    _write_signs(pairs, space, node, NO_TIE, NO_TIE)
    hooks.mark_row(terms, pairs, space, signed(node), False)


@internal
def block_totals(
    pairs: Pairs, space: Space, terms: Terms, block: int, beta: float, log_sigma: float
) -> tuple[float, float, float]:
    """Return a block's log-likelihood, number of ties, and total tie length in units of sigma."""
    start, stop = span_of(space, block)
    scale = scale_of(log_sigma)
    running, ties, length = empty_sum(), lanes.repeat(0.0), lanes.repeat(0.0)
    log_likelihood, pending, rest = 0.0, 0, (0.0, 0.0, 0.0)
    for slot in range(start + 1, stop):
        mark(pairs, space, terms, space.occupant[slot])
        last = hooks.exact_stop(terms, slot, space, block, slot)
        for first in range(start, last, lanes.WIDTH):
            signs = load_signs(space.signs, first, last)
            gaps = distances(space.points, terms, slot, first)
            running = add_softplus(running, powers(gaps, terms, slot, first, beta, scale), signs)
            tied = lanes.maximum(lanes.multiply(signs, TIE), 0.0)
            ties, length = lanes.add(ties, tied), lanes.multiply_add(tied, gaps, length)
            pending += lanes.WIDTH
            if pending == RUN:
                log_likelihood -= close_sum(running)
                running, pending = empty_sum(), 0
        row = hooks.Row(block, slot, beta, scale)
        rest = hooks.add_row_totals(terms, rest, pairs, space, terms, row)
        unmark(pairs, space, terms, space.occupant[slot])
    log_likelihood -= close_sum(running)
    return log_likelihood + rest[0], lanes.total(ties) + rest[1], lanes.total(length) + rest[2]


@internal
def step_change(pairs: Pairs, state: State, block: int, slot: int) -> float:
    """Return the change in a block's log-likelihood if the proposal replaced the node in `slot`."""
    space, step = state.space, (slot, len(state.space.signs) - 1)
    beta, scale = state.blocks.beta[block], scale_of(state.blocks.log_sigma[block])
    node, (start, stop) = signed(space.occupant[slot]), span_of(space, block)
    span = start, hooks.exact_stop(state.terms, stop, space, block, slot)
    mark(pairs, space, state.terms, node)
    change = log_likelihood_change(space.points, space.signs, state.terms, step, span, beta, scale)
    change = hooks.add_sampled_step(state.terms, change, pairs, state, block, slot)
    change = hooks.add_point(state.terms, change, pairs, state, node, block, step[1])
    change -= hooks.add_point(state.terms, 0.0, pairs, state, node, block, slot)
    unmark(pairs, space, state.terms, node)
    return change


@inlined
def refresh_block(pairs: Pairs, state: State, block: int) -> None:
    """Bring a block's totals up to date after its members or their positions have changed."""
    blocks = state.blocks
    log_likelihood, ties, length = block_totals(
        pairs, state.space, state.terms, block, blocks.beta[block], blocks.log_sigma[block]
    )
    blocks.log_likelihood[block] = log_likelihood
    blocks.ties[block] = ties
    blocks.tie_length[block] = length / max(ties, 1.0)


@inlined
def total_log_likelihood(pairs: Pairs, state: State) -> float:
    """Return log P(observed pairs | state). The blocks' totals must be up to date."""
    total = 0.0
    for block in range(len(state.blocks.beta)):
        total += state.blocks.log_likelihood[block]
    return hooks.add_log_likelihood(state.terms, total, pairs, state)
