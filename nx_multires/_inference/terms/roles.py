"""Roles: the effects of covariates on sending and on receiving, as derived in docs/model.md.

They multiply the weight of an arc from i to j by S_i R_j. A pair's odds of a tie, whose kinds have
the weights 1 : 1 : m without them, then grow by (F + B + m F B) / (2 + m), with F = S_i R_j and
B = S_j R_i. Covariates of arcs multiply F by X = exp(effects . x_ij), and B by Y, likewise with
x_ji. `covariate_moves.py` updates the effects, and this term passes them to the kernel.

A node's slot is its index in arrays that keep each block's members adjacent. A node's degree
propensity is its factor on the rate of its ties to other blocks. A class is a set of nodes that
covariates treat alike in the rates between blocks. A node is marked while `Space.signs` holds its
row of the adjacency matrix.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats
from nx_multires._inference import hooks
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Pairs, Space, State, Traits, copy_slot, signed
from nx_multires._inference.terms.direction_law import BETWEEN, WITHIN, direction_in, set_node_role
from nx_multires._inference.terms.rate_table import scale_class_factor, scale_link_factor
from nx_multires._inference.terms.rates import rates_in
from nx_multires._inference.terms.term import Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, add_to_powers, log_two, two_to_the
from nx_multires._kernels.records import finder
from nx_multires._network.covariates import DIRECTED, KINDS, RECEIVER, SENDER

SENDS, RECEIVES = KINDS.index(SENDER), KINDS.index(RECEIVER)
# Limits on log S and log R, and on log X and log Y, so that float32 can hold F B and F / B.
MOST_LOG_FACTOR, MOST_LOG_ARC = 10.0, 15.0


class Roles(NamedTuple):
    """Each node's sender and receiver factors, as the pair kernel reads them."""

    active: bool
    has_arcs: bool  # whether any pair has a value in a covariate of arcs
    by_slot: NDArray[np.float32]  # (2, slot): S and R
    by_link: NDArray[np.float32]  # (2, entry): X and Y
    marked: NDArray[np.float32]  # (2, slot): X and Y of the marked node's pairs
    boost: NDArray[np.float32]  # one entry: the reciprocity, in base 2
    scratch: Floats  # (class, 2): sqrt(S / R) and sqrt(S R)


def has_roles(traits: Traits) -> bool:
    """Return whether any covariate acts on arcs: by their sender, their receiver or both."""
    return bool(np.isin(traits.form[:, 0], [KINDS.index(kind) for kind in DIRECTED]).any())


class RoleTerm(Term):
    """The term for sender and receiver covariates, and for covariates of arcs."""

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Roles:
        """Return the term's state with neutral values."""
        active, n_classes = has_roles(pairs.traits), pairs.traits.class_mean.shape[1]
        has_arcs = pairs.traits.forth.size > 0
        return Roles(
            active,
            has_arcs,
            by_slot=np.ones((2, len(space.signs) if active else 0), np.float32),
            by_link=np.ones((2, pairs.traits.forth.shape[1] if has_arcs else 0), np.float32),
            marked=np.ones((2, len(space.signs) if has_arcs else 0), np.float32),
            boost=np.zeros(1, np.float32),
            scratch=np.ones((n_classes, 2)),
        )


roles_in = finder(Roles)


@inlined
def set_arc_factors(roles: Roles, first: int, forth: Lanes, back: Lanes) -> None:
    """Store X and Y for a vector of entries, from `first` on."""
    lanes.store(roles.by_link, first, forth)
    lanes.store(roles.by_link, roles.by_link.shape[1] + first, back)


@internal
def _log_growth(roles: Roles, power: Lanes, origin: int, first: int) -> Lanes:
    """Return log2((F + B + m F B) / (2 + m)) for a vector of pairs with these base-2 logits."""
    rows, second = roles.by_slot, roles.by_slot.shape[1]
    forth = lanes.multiply(lanes.load_one(rows, origin), lanes.load(rows, second + first))
    back = lanes.multiply(lanes.load_one(rows, second + origin), lanes.load(rows, first))
    if roles.has_arcs:
        forth = lanes.multiply(forth, lanes.load(roles.marked, first))
        back = lanes.multiply(back, lanes.load(roles.marked, second + first))
    boosted = two_to_the(lanes.minimum(lanes.add(power, lanes.load_one(roles.boost, 0)), 90.0))
    # The shares 1 / (2 + m) and m / (2 + m) come first, since m F B could overflow.
    one_way = lanes.divide(1.0, lanes.add(lanes.square_root(lanes.add(boosted, 1.0)), 1.0))
    mutual = lanes.multiply(lanes.multiply(boosted, one_way), one_way)
    both = lanes.multiply(mutual, lanes.multiply(forth, back))
    return log_two(lanes.multiply_add(lanes.add(forth, back), one_way, both))


@answers(add_to_powers, Roles)
@inlined
def _add_roles(roles: Roles, power: Lanes, origin: int, first: int) -> Lanes:
    """Add the effect of roles to the base-2 logits of a vector of pairs."""
    return lanes.add(power, _log_growth(roles, power, origin, first)) if roles.active else power


@internal
def _write_arcs(roles: Roles, traits: Traits, space: Space, node: int, on: bool) -> None:
    """Write X and Y of the node's pairs at its partners' slots, or reset them to 1."""
    for entry in range(traits.link_start[node], traits.link_start[node + 1]):
        slot = space.slot[traits.link_partner[entry]]
        if on:
            roles.marked[0, slot] = roles.by_link[0, entry]
            roles.marked[1, slot] = roles.by_link[1, entry]
        else:
            roles.marked[0, slot] = roles.marked[1, slot] = 1.0


@answers(hooks.mark_row, Roles)
@inlined
def _mark_arcs(roles: Roles, pairs: Pairs, space: Space, node: int, on: bool) -> None:
    """Run `_write_arcs`, if there are covariates of arcs."""
    if roles.has_arcs:
        _write_arcs(roles, pairs.traits, space, signed(node), on)


@answers(hooks.log_width, Roles)
@inlined
def _add_log_propensity(roles: Roles, total: float, slot: int) -> float:
    """Add log sqrt(S R) to a node's log degree propensity."""
    if not roles.active:
        return total
    return total + 0.5 * math.log(np.float64(roles.by_slot[0, slot]) * roles.by_slot[1, slot])


@answers(copy_slot, Roles)
@inlined
def _copy_slot(roles: Roles, source: int, target: int) -> None:
    """Copy a node's factors, with those of its pair with the marked node, slot to slot."""
    if roles.active:
        roles.by_slot[0, target] = roles.by_slot[0, source]
        roles.by_slot[1, target] = roles.by_slot[1, source]
    if roles.has_arcs:
        roles.marked[0, target] = roles.marked[0, source]
        roles.marked[1, target] = roles.marked[1, source]


@internal
def _factors(traits: Traits, effect: Floats, values: Floats, column: int) -> tuple[float, float]:
    """Return sqrt(S / R) and sqrt(S R) for the node or class in one column of `values`."""
    sends = receives = 0.0
    for index in range(len(effect)):
        if not math.isnan(values[index, column]):
            if traits.form[index, 0] == SENDS:
                sends += effect[index] * values[index, column]
            elif traits.form[index, 0] == RECEIVES:
                receives += effect[index] * values[index, column]
    sends = min(max(sends, -MOST_LOG_FACTOR), MOST_LOG_FACTOR)
    receives = min(max(receives, -MOST_LOG_FACTOR), MOST_LOG_FACTOR)
    return math.exp(0.5 * (sends - receives)), math.exp(0.5 * (sends + receives))


@internal
def _apply_arcs_between(roles: Roles, state: State) -> None:
    """Multiply each linked pair's factor on rates by its growth with X and Y over that without."""
    direction, rates = direction_in(state.terms), rates_in(state.terms)
    classes = rates.classes
    role, mutual = direction.role, math.exp(direction.mutual[BETWEEN])
    for node in range(len(classes.link_start) - 1):
        for entry in range(classes.link_start[node], classes.link_start[node + 1]):
            partner = classes.link_partner[entry]
            # F, B and m F B of the nodes' roles alone, up to a common factor
            forth, back = role[node, 0] ** 2, role[partner, 0] ** 2
            both = mutual * role[node, 0] * role[partner, 0] * role[node, 1] * role[partner, 1]
            own, reverse = np.float64(roles.by_link[0, entry]), np.float64(roles.by_link[1, entry])
            grown = forth * own + back * reverse + both * own * reverse
            scale_link_factor(rates, signed(entry), grown / (forth + back + both))


@internal
def apply_roles(roles: Roles, traits: Traits, effect: Floats, state: State) -> None:
    """Recompute the sender and receiver factors of all nodes and classes from the effects.

    Between blocks, sqrt(F B) goes into the two nodes' propensities, and the rest of the formula
    into the factor for their classes. `Roles.by_link` must be up to date.
    """
    direction, rates = direction_in(state.terms), rates_in(state.terms)
    roles.boost[0] = LOG2_E * direction.mutual[WITHIN]
    for node in range(len(direction.lean)):
        lean, width = _factors(traits, effect, traits.values, node)
        set_node_role(direction, node, lean, width)
        slot = state.space.slot[node]
        roles.by_slot[0, slot], roles.by_slot[1, slot] = width * lean, width / lean
    if roles.has_arcs:
        _apply_arcs_between(roles, state)
    of_class, mutual = roles.scratch, math.exp(direction.mutual[BETWEEN])
    count = len(rates.classes.factor)
    if count < 2:
        return
    for kind in range(count):
        of_class[kind, 0], of_class[kind, 1] = _factors(traits, effect, traits.class_mean, kind)
    for kind in range(count):
        for other in range(count):
            lean = of_class[kind, 0] / of_class[other, 0]
            both = mutual * of_class[kind, 1] * of_class[other, 1]
            scale_class_factor(rates, kind, other, (lean + 1.0 / lean + both) / (2.0 + mutual))
