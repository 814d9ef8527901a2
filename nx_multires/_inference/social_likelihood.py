"""The likelihood between blocks when nodes have sociality.

With width w = exp(sociality) and rate r = -log(1 - tau), a pair is tied with 1 - exp(-r w_i w_j).
The log-likelihood is then a sum over ties, less r times the product of two blocks' total widths,
so it costs no more than the edges.
"""

import math

import numpy as np

from nx_multires._inference.state import Extras, Floats, Pairs, Space, State
from nx_multires._kernels.jit import inlined, internal


@inlined
def width_of(extras: Extras, space: Space, node: int) -> float:
    return math.exp(np.float64(extras.terms.sociality[space.slot[node]]))


@inlined
def _log_odds(events: float) -> float:
    """log P(tie) - log P(no tie) for this expected number of events."""
    return events + math.log(max(-math.expm1(-events), 1e-300))


@internal
def total_widths(extras: Extras, space: Space) -> None:
    for block in range(len(extras.width)):
        extras.width[block] = 0.0
    for node in range(len(space.block)):
        extras.width[space.block[node]] += width_of(extras, space, node)


@internal
def node_between(
    pairs: Pairs, state: State, extras: Extras, node: int, block: int, width: float
) -> float:
    """The log-likelihood of the node's pairs outside `block`, were it there with this width."""
    space, log_no_tau, total = state.space, state.between.log_no_tau, 0.0
    for other in range(len(extras.width)):
        if other != block:
            others = extras.width[other] - (other == space.block[node]) * width_of(
                extras, space, node
            )
            total += log_no_tau[block, other] * width * others
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        if space.block[partner] != block:
            rate = -log_no_tau[block, space.block[partner]]
            total += _log_odds(rate * width * width_of(extras, space, partner))
    for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
        partner = pairs.missing_partner[entry]
        if space.block[partner] != block:
            total -= (
                log_no_tau[block, space.block[partner]] * width * width_of(extras, space, partner)
            )
    return total


@internal
def block_pairs_between(
    pairs: Pairs, space: Space, extras: Extras, log_no_tau: Floats, out: Floats
) -> None:
    """Write the log-likelihood of each two blocks into the lower triangle of `out`."""
    for block in range(len(out)):
        for other in range(block):
            out[block, other] = log_no_tau[block, other] * extras.width[block] * extras.width[other]
    for node in range(len(space.block)):
        block, width = space.block[node], width_of(extras, space, node)
        for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
            partner = pairs.tie_partner[entry]
            other = space.block[partner]
            if other < block:
                events = -log_no_tau[block, other] * width * width_of(extras, space, partner)
                out[block, other] += _log_odds(events)
        for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
            partner = pairs.missing_partner[entry]
            other = space.block[partner]
            if other < block:
                out[block, other] -= (
                    log_no_tau[block, other] * width * width_of(extras, space, partner)
                )
