"""Sociality: a normal random effect for each node, on its ties within and between blocks.

A node's slot is its index in arrays that keep each block's members adjacent. A node's degree
propensity is its factor on the rate of its ties to other blocks.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.moves.node_values import accept_proposal, copy_to_proposal
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import (
    Moves,
    Pairs,
    Space,
    State,
    copy_slot,
    signed,
    span_of,
)
from nx_multires._inference.terms.term import Beginning, Shape, Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import (
    LOG2_E,
    add_to_powers,
)
from nx_multires._kernels.records import finder
from nx_multires._kernels.ties import Addend, sum_of_both
from nx_multires._models.priors import (
    Hyperparameters,
)


class Sociality(NamedTuple):
    """Each node's sociality, and their standard deviation."""

    free: bool  # if not, all effects stay 0
    effect: NDArray[np.float32]  # by slot
    sd: Floats  # one entry
    outside: Floats  # by node: the ties to other blocks at the start


class SocialityPage(NamedTuple):
    """The draws of each node's sociality, and of their standard deviation."""

    sociality_sd: Floats
    sociality: NDArray[np.float32]


def guess_sociality(degree: NDArray[Any]) -> Floats:
    """Return centred log degrees, shrunk as far as Poisson noise explains their variance."""
    mean = degree.mean()
    logs = np.log(degree + 0.25 + mean**2 / max(degree.var() - mean, 1e-9))
    return logs - logs.mean()


class SocialityTerm(Term):
    """The term for the nodes' sociality."""

    page, per_node = SocialityPage, ("sociality",)

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Sociality:
        """Return the term's state with neutral values."""
        effect = np.zeros(len(space.signs), np.float32)
        return Sociality(plan.model.sociality, effect, np.full(1, 0.4), np.zeros(len(space.block)))

    def start(self, social: Sociality, rng: Stream, state: State, beginning: Beginning) -> None:
        """Start the socialities from the degrees, and lower each beta to compensate."""
        social.outside[:] = beginning.outside
        if social.free:
            space = state.space
            effect = social.effect[space.slot] = guess_sociality(beginning.degree)
            social.sd[0] = max(effect.std(), 0.2)
            widths = np.bincount(space.block, np.exp(effect), len(space.size))
            state.blocks.beta[:] -= np.log((widths + 1) / (space.size + 1))

    def restored(self, social: Sociality, pairs: Pairs, state: State, draw: Arrays) -> Sociality:
        """Return the term's state with the draw's socialities and their sd."""
        if social.free:
            social.effect[state.space.slot] = draw["sociality"]
            social.sd[0] = draw["sociality_sd"]
        return social

    def empty_page(self, plan: Plan, shape: Shape) -> SocialityPage:
        """Return zeroed arrays for the term's draws."""
        draws, rows = (shape.draws, shape.rows) if plan.model.sociality else (0, 0)
        return SocialityPage(np.zeros(draws), np.zeros((rows, shape.nodes), np.float32))

    def addends(self, draw: Arrays) -> list[Addend]:
        """Return the sum of both nodes' socialities as a part of the logit, if drawn."""
        return [sum_of_both(draw["sociality"])] if "sociality" in draw else []

    def log_width(self, draw: Arrays) -> NDArray[Any] | None:
        """Return the socialities, which add to the log degree propensities, or None."""
        return draw.get("sociality")


sociality_in = finder(Sociality)


@answers(hooks.record_term, SocialityPage)
@internal
def _record(page: SocialityPage, state: State, draw: int, row: int) -> None:
    """Record the sd and each node's sociality, with 0 for an inactive node."""
    social = sociality_in(state.terms)
    if not social.free:
        return
    page.sociality_sd[draw] = social.sd[0]
    if row < 0:
        return
    for node in range(len(state.space.slot)):
        slot = signed(state.space.slot[node])
        is_active = hooks.is_active(state.terms, True, slot)
        page.sociality[row, node] = social.effect[slot] if is_active else 0.0


@answers(add_to_powers, Sociality)
@inlined
def _add_socialities(social: Sociality, power: Lanes, origin: int, first: int) -> Lanes:
    """Add both nodes' socialities to the base-2 logits of a vector of pairs."""
    both = lanes.add(lanes.load(social.effect, first), lanes.load_one(social.effect, origin))
    return lanes.multiply_add(both, LOG2_E, power)


@answers(hooks.log_width, Sociality)
@inlined
def _add_log_propensity(social: Sociality, total: float, slot: int) -> float:
    """Add a node's sociality to its log degree propensity."""
    return total + np.float64(social.effect[slot])


@answers(copy_slot, Sociality)
@inlined
def _copy_slot(social: Sociality, source: int, target: int) -> None:
    """Copy a node's sociality from one slot to another."""
    social.effect[target] = social.effect[source]


@answers(hooks.fetch_slot, Sociality)
@inlined
def _prefetch_slot(social: Sociality, slot: int) -> None:
    """Prefetch the sociality in a slot."""
    lanes.prefetch(social.effect, slot)


@inlined
def shift_sociality(social: Sociality, slot: int, change: float) -> None:
    """Add to the sociality of the node in `slot`, for a move that makes up for it elsewhere."""
    social.effect[slot] += change


@answers(hooks.move_members, Sociality)
@internal
def _walk_socialities(
    social: Sociality,
    moved: bool,
    rng: Stream,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
) -> bool:
    """Make a random-walk update of each member's sociality, and return that totals are stale.

    The data say nothing of an inactive node's, so that is drawn from the prior.
    """
    if not social.free:
        return moved
    space, usual, (start, stop) = state.space, (0.0, social.sd[0] ** 2), span_of(state.space, block)
    for slot in range(start, stop if moves.term_members else start):
        node, old = signed(space.occupant[slot]), np.float64(social.effect[slot])
        if node < state.n_frozen:
            continue
        mean, variance = hooks.prior_of_effect(state.terms, usual, hooks.SOCIALITY, node)
        if not hooks.is_active(state.terms, True, slot):
            from_prior = math.sqrt(variance) * rng.standard_normal()
            social.effect[slot] = mean + from_prior
            continue
        degree = social.outside[node] + pairs.tie_start[node + 1] - pairs.tie_start[node]
        new = old + 2.4 * rng.standard_normal() / math.sqrt(1 / variance + 0.7 * degree)
        log_ratio = 0.5 * ((old - mean) ** 2 - (new - mean) ** 2) / variance
        proposal = copy_to_proposal(state, slot)
        social.effect[proposal] = new
        accept_proposal(rng, pairs, state, block, slot, log_ratio)
    return True


@answers(hooks.move_network, Sociality)
@internal
def _draw_sd(
    social: Sociality, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State, moves: Moves
) -> None:
    """Draw the socialities' variance from InvGamma(a + active nodes / 2, b + their squares / 2).

    Inactive nodes' socialities are integrated out, and drawn anew before any move uses them. In one
    wave of several the variance only describes that wave, since `prior_of_effect` overrides it.
    """
    if not social.free:
        return
    slots, squares, active = state.space.slot, 0.0, 0
    for node in range(len(slots)):
        if hooks.is_active(state.terms, True, signed(slots[node])):
            squares, active = squares + np.float64(social.effect[slots[node]]) ** 2, active + 1
    for _ in range(moves.term_parameters):
        gamma = rng.standard_gamma(prior.sociality_a + 0.5 * active)
        social.sd[0] = math.sqrt((prior.sociality_b + 0.5 * squares) / gamma)
