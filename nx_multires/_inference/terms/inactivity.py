"""Zero inflation: each node is inactive, and forms no ties at all, with some probability.

This absorbs the isolates that the blocks would not leave, and is the same in any sample of the
nodes. The probability is integrated out. A node's activity, 1 or 0, multiplies the odds of its ties
within its block and its degree propensity, which is its factor on the rates to other blocks. An
inactive node keeps a block and a position, which then follow their priors.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Booleans, Floats, Integers
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.moves.node_values import accept_proposal, copy_to_proposal
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves, Pairs, Space, State, copy_slot, signed, span_of
from nx_multires._inference.terms.rates import rates_in
from nx_multires._inference.terms.term import Shape, Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, add_to_powers
from nx_multires._kernels.records import finder
from nx_multires._kernels.ties import Addend, sum_of_both
from nx_multires._models import priors

# It must be finite, since the pair kernel drops an unobserved pair by multiplying its logit by 0.
LOG_OF_ZERO = -40.0


class Inactivity(NamedTuple):
    """Which nodes are inactive, and the prior of their fraction."""

    modelled: bool
    beta_prior: tuple[float, float]
    log_activity: NDArray[np.float32]  # by slot: 0, or `LOG_OF_ZERO`
    total: Integers  # one entry: the number of inactive nodes


class InactivityPage(NamedTuple):
    """The draws of the inactive fraction, and of which nodes are inactive."""

    inactive_share: Floats
    inactive: Booleans


def log_activities(inactive: NDArray[Any]) -> NDArray[np.float32]:
    """Return each node's log activity, given whether it is inactive."""
    return np.where(inactive, np.float32(LOG_OF_ZERO), np.float32(0))


class InactivityTerm(Term):
    """The term for inactive nodes."""

    page, per_node = InactivityPage, ("inactive",)

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Inactivity:
        """Return the term's state with all nodes active."""
        return Inactivity(
            modelled=plan.model.inactivity,
            beta_prior=priors.INACTIVE_SHARE,
            log_activity=np.zeros(len(space.signs), np.float32),
            total=np.zeros(1, np.int64),
        )

    def restored(
        self, inactivity: Inactivity, pairs: Pairs, state: State, draw: Arrays
    ) -> Inactivity:
        """Return the term's state with the draw's inactive nodes."""
        if "inactive" in draw:
            inactivity.log_activity[state.space.slot] = log_activities(draw["inactive"])
            inactivity.total[0] = draw["inactive"].sum()
        return inactivity

    def empty_page(self, plan: Plan, shape: Shape) -> InactivityPage:
        """Return zeroed arrays for the term's draws."""
        draws, rows = (shape.draws, shape.rows) if plan.model.inactivity else (0, 0)
        return InactivityPage(np.zeros(draws), np.zeros((rows, shape.nodes), bool))

    def addends(self, draw: Arrays) -> list[Addend]:
        """Return the sum of both nodes' log activities as a part of the logit, if drawn."""
        return [sum_of_both(log_activities(draw["inactive"]))] if "inactive" in draw else []

    def log_width(self, draw: Arrays) -> NDArray[Any] | None:
        """Return the log activities, which add to the log degree propensities, or None."""
        return log_activities(draw["inactive"]) if "inactive" in draw else None


_inactivity_in = finder(Inactivity)


@answers(hooks.is_active, Inactivity)
@inlined
def _is_active(inactivity: Inactivity, so_far: bool, slot: int) -> bool:
    """Return whether the node in this slot can form ties."""
    return so_far and inactivity.log_activity[slot] == 0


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
            page.inactive[row, node] = inactivity.log_activity[slots[node]] < 0


@answers(add_to_powers, Inactivity)
@inlined
def _add_log_activities(inactivity: Inactivity, power: Lanes, origin: int, first: int) -> Lanes:
    """Add both nodes' log activities to the base-2 logits of a vector of pairs."""
    if not inactivity.modelled:
        return power
    logs = inactivity.log_activity
    both = lanes.add(lanes.load(logs, first), lanes.load_one(logs, origin))
    return lanes.multiply_add(both, LOG2_E, power)


@answers(hooks.log_width, Inactivity)
@inlined
def _add_log_propensity(inactivity: Inactivity, total: float, slot: int) -> float:
    """Add a node's log activity to its log degree propensity."""
    return total + np.float64(inactivity.log_activity[slot])


@answers(copy_slot, Inactivity)
@inlined
def _copy_slot(inactivity: Inactivity, source: int, target: int) -> None:
    """Copy a node's activity from one slot to another."""
    if inactivity.modelled:
        inactivity.log_activity[target] = inactivity.log_activity[source]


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

    The prior odds of being inactive are beta-binomial, given the other nodes. Returns whether the
    block's totals are out of date.
    """
    if not inactivity.modelled or not moves.term_members:
        return moved
    space, outer = state.space, rates_in(state.terms).outer
    (start, stop), (a, b) = span_of(space, block), inactivity.beta_prior
    for slot in range(start, stop):
        node = signed(space.occupant[slot])
        if node < state.n_frozen or _has_ties(pairs, node) or _has_ties(outer, node):
            continue
        is_inactive = inactivity.log_activity[slot] < 0
        others = inactivity.total[0] - is_inactive
        log_odds = math.log((a + others) / (b + len(space.slot) - 1 - others))
        log_ratio = -log_odds if is_inactive else log_odds
        proposal = copy_to_proposal(state, slot)
        inactivity.log_activity[proposal] = 0.0 if is_inactive else LOG_OF_ZERO
        if accept_proposal(rng, pairs, state, block, slot, log_ratio):
            inactivity.total[0], moved = others + (not is_inactive), True
    return moved
