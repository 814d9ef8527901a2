"""Log-likelihoods of a chain's state."""

from nx_multires._inference.social_likelihood import block_pairs_between
from nx_multires._inference.state import Extras, Pairs, Space, State, scale_of, span_of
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
    powers,
)


@inlined
def _write_signs(pairs: Pairs, space: Space, node: int, tie: float, unobserved: float) -> None:
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        space.signs[space.slot[pairs.tie_partner[entry]]] = tie
    for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
        space.signs[space.slot[pairs.missing_partner[entry]]] = unobserved
    space.signs[space.slot[node]] = unobserved


@inlined
def mark(pairs: Pairs, space: Space, node: int) -> None:
    """Turn `space.signs` into the node's row of the data, at a cost of its degree."""
    _write_signs(pairs, space, node, TIE, UNOBSERVED)


@inlined
def unmark(pairs: Pairs, space: Space, node: int) -> None:
    _write_signs(pairs, space, node, NO_TIE, NO_TIE)


@internal
def block_totals(
    pairs: Pairs, space: Space, terms: Terms | None, block: int, beta: float, log_sigma: float
) -> tuple[float, float, float]:
    """A block's log-likelihood, its number of ties, and their summed length in units of sigma."""
    start, stop = span_of(space, block)
    scale = scale_of(log_sigma)
    running, ties, length = empty_sum(), lanes.repeat(0.0), lanes.repeat(0.0)
    log_likelihood, pending = 0.0, 0
    for slot in range(start + 1, stop):
        mark(pairs, space, space.occupant[slot])
        for first in range(start, slot, lanes.WIDTH):
            signs = load_signs(space.signs, first, slot)
            gaps = distances(space.points, terms, slot, first)
            running = add_softplus(running, powers(gaps, terms, slot, first, beta, scale), signs)
            tied = lanes.maximum(lanes.multiply(signs, TIE), 0.0)
            ties, length = lanes.add(ties, tied), lanes.multiply_add(tied, gaps, length)
            pending += lanes.WIDTH
            if pending == RUN:
                log_likelihood -= close_sum(running)
                running, pending = empty_sum(), 0
        unmark(pairs, space, space.occupant[slot])
    return log_likelihood - close_sum(running), lanes.total(ties), lanes.total(length)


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
def between_non_ties(state: State, block: int, other: int) -> int:
    between, size = state.between, state.space.size
    return size[block] * size[other] - between.ties[block, other] - between.missing[block, other]


@inlined
def total_log_likelihood(pairs: Pairs, state: State, extras: Extras | None) -> float:
    """log P(observed pairs | state), from up-to-date block totals and counts."""
    between, total = state.between, 0.0
    for block in range(len(state.blocks.beta)):
        total += state.blocks.log_likelihood[block]
    if extras is not None:  # noqa: SIM102 - numba prunes only a bare test for None
        if len(extras.width) and len(between.log_pi):
            by_pair = extras.pair_scratch[0]
            block_pairs_between(pairs, state.space, extras, between.log_no_tau, by_pair)
            for block in range(len(by_pair)):
                for other in range(block):
                    total += by_pair[block, other]
            return total
    for block in range(len(between.log_pi)):
        for other in range(block):
            total += between.ties[block, other] * between.log_tau[block, other]
            total += between_non_ties(state, block, other) * between.log_no_tau[block, other]
    return total
