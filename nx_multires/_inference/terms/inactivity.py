"""A share of the nodes that form no ties at all, each independently of the others.

It absorbs the isolates that the blocks would not leave, and is the same in any sample of the nodes.
The share is integrated out. An inactive node keeps a block and a position, and has `INACTIVE` in
place of its sociality.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves, Pairs, Space, State, signed, span_of
from nx_multires._inference.terms.rates import rates_in
from nx_multires._inference.terms.sociality import INACTIVE, offer_effect, sociality_in
from nx_multires._inference.terms.term import Shape, Term
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.records import finder
from nx_multires._models import priors


class Inactivity(NamedTuple):
    modelled: bool
    law: tuple[float, float]  # the Beta prior of the share
    total: Integers  # one entry: the inactive nodes


class InactivityPage(NamedTuple):
    inactive_share: Floats
    inactive: Booleans


class InactivityTerm(Term):
    page, per_node = InactivityPage, ("inactive",)

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Inactivity:
        return Inactivity(plan.inactivity, priors.INACTIVE_SHARE, np.zeros(1, np.int64))

    def empty_page(self, plan: Plan, shape: Shape) -> InactivityPage:
        draws, rows = shape.draws * plan.inactivity, shape.rows * plan.inactivity
        return InactivityPage(np.zeros(draws), np.zeros((rows, shape.nodes), bool))


_inactivity_in = finder(Inactivity)


@answers(hooks.record_term, InactivityPage)
@internal
def _record(page: InactivityPage, state: State, draw: int, row: int) -> None:
    inactivity, slots = _inactivity_in(state.terms), state.space.slot
    if inactivity.modelled:
        page.inactive_share[draw] = inactivity.total[0] / len(slots)
        for node in range(len(slots) * (row >= 0)):
            page.inactive[row, node] = sociality_in(state.terms).effect[slots[node]] == INACTIVE


@inlined
def _has_ties(pairs: Pairs, node: int) -> bool:
    return pairs.tie_start[node + 1] > pairs.tie_start[node]


@answers(hooks.move_members, Inactivity)
@internal
def _switch(
    inactivity: Inactivity,
    moved: bool,
    rng: Stream,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
) -> bool:
    """Offer each isolate the other state. One that turns active draws its effect from the prior."""
    if not inactivity.modelled or not moves.term_members:
        return moved
    space, social, outer = state.space, sociality_in(state.terms), rates_in(state.terms).outer
    (start, stop), (a, b) = span_of(space, block), inactivity.law
    for slot in range(start, stop):
        node = signed(space.occupant[slot])
        if _has_ties(pairs, node) or _has_ties(outer, node):
            continue
        is_inactive = social.effect[slot] == INACTIVE
        others = inactivity.total[0] - is_inactive
        log_odds = math.log((a + others) / (b + len(space.slot) - 1 - others))
        new = social.free * social.sd[0] * rng.standard_normal() if is_inactive else INACTIVE
        if offer_effect(rng, pairs, state, block, slot, new, (1 - 2 * is_inactive) * log_odds):
            inactivity.total[0], moved = others + (not is_inactive), True
    return moved
