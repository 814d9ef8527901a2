"""The Metropolis decision on a value that a term keeps for one node, such as its sociality.

A node's slot is its index in arrays that keep each block's members adjacent. The proposal slot is a
spare one. A node's degree propensity is its factor on the rate of its ties to other blocks.
"""

import math

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.likelihood import step_change
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.state import Pairs, State, copy_point, signed
from nx_multires._kernels.jit import inlined, internal


@inlined
def copy_to_proposal(state: State, slot: int) -> int:
    """Copy a node to the proposal slot, for a term to change its value, and return that slot."""
    proposal = len(state.space.signs) - 1
    copy_point(state.space, state.terms, slot, proposal)
    return proposal


@internal
def accept_proposal(
    rng: Stream, pairs: Pairs, state: State, block: int, slot: int, log_ratio: float
) -> bool:
    """Accept or reject the proposal slot's values for the node in `slot`, and return which.

    `log_ratio` is the part of the log acceptance ratio that comes from the prior and the proposal.
    """
    node, proposal = signed(state.space.occupant[slot]), len(state.space.signs) - 1
    change = step_change(pairs, state, block, slot)
    before = hooks.log_width(state.terms, 0.0, slot)
    after = hooks.log_width(state.terms, 0.0, proposal)
    change = hooks.add_propensity_change(state.terms, change, pairs, state, node, before, after)
    if not accept(rng, state.power[0] * change + log_ratio):
        return False
    copy_point(state.space, state.terms, proposal, slot)
    hooks.note_propensity_change(state.terms, state, node, math.exp(after) - math.exp(before))
    return True
