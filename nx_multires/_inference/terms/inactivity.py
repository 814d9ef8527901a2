"""Zero inflation: each node is inactive, and forms no ties at all, with some probability.

This absorbs the isolates that the blocks would not leave, and is the same in any sample of the
nodes. The probability is integrated out. An inactive node keeps a block and a position, and has
`INACTIVE` in place of its sociality.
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
    """The prior of the inactive fraction, and the current number of inactive nodes."""

    modelled: bool
    law: tuple[float, float]  # the Beta prior of the inactive fraction
    total: Integers  # one entry: the inactive nodes


class InactivityPage(NamedTuple):
    """The draws of the inactive fraction, and of which nodes are inactive."""

    inactive_share: Floats
    inactive: Booleans


class InactivityTerm(Term):
    """The term for inactive nodes."""

    page, per_node = InactivityPage, ("inactive",)

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Inactivity:
        """Return the term's state with neutral values."""
        return Inactivity(plan.model.inactivity, priors.INACTIVE_SHARE, np.zeros(1, np.int64))

    def empty_page(self, plan: Plan, shape: Shape) -> InactivityPage:
        """Return zeroed arrays for the term's draws."""
        draws, rows = (shape.draws, shape.rows) if plan.model.inactivity else (0, 0)
        return InactivityPage(np.zeros(draws), np.zeros((rows, shape.nodes), bool))


_inactivity_in = finder(Inactivity)


@answers(hooks.record_term, InactivityPage)
@internal
def _record(page: InactivityPage, state: State, draw: int, row: int) -> None:
    """Record the fraction of inactive nodes, and which they are."""
    inactivity, slots = _inactivity_in(state.terms), state.space.slot
    if inactivity.modelled:
        page.inactive_share[draw] = inactivity.total[0] / len(slots)
        if row < 0:
            return
        for node in range(len(slots)):
            page.inactive[row, node] = sociality_in(state.terms).effect[slots[node]] == INACTIVE


@inlined
def _has_ties(pairs: Pairs, node: int) -> bool:
    return pairs.tie_start[node + 1] > pairs.tie_start[node]


@answers(hooks.move_members, Inactivity)
@internal
def _switch_isolates(
    inactivity: Inactivity,
    moved: bool,
    rng: Stream,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
) -> bool:
    """Propose to switch each isolate of a block between active and inactive.

    A node that turns active draws its sociality from the prior. The prior odds of being inactive
    are beta-binomial, given the other nodes. Returns whether the block's totals are out of date.
    """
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
        new = INACTIVE
        if is_inactive:
            from_prior = social.sd[0] * rng.standard_normal()
            new = from_prior if social.free else 0.0
        log_ratio = -log_odds if is_inactive else log_odds
        if offer_effect(rng, pairs, state, block, slot, new, log_ratio):
            inactivity.total[0], moved = others + (not is_inactive), True
    return moved
