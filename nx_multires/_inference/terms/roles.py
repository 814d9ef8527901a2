"""Roles: the effects of covariates on sending and on receiving, as derived in docs/model.md.

They multiply the weight of an arc from i to j by S_i R_j. A pair's odds of a tie, whose kinds have
the weights 1 : 1 : m without them, then grow by (F + B + m F B) / (2 + m), with F = S_i R_j and
B = S_j R_i. `covariate_moves.py` updates the effects, and this term passes them to the kernel.

A node's slot is its index in arrays that keep each block's members adjacent. A node's degree
propensity is its factor on the rate of its ties to other blocks. A class is a set of nodes that
covariates treat alike in the rates between blocks.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats
from nx_multires._inference import hooks
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Pairs, Space, State, Traits, copy_slot
from nx_multires._inference.terms.direction_law import BETWEEN, WITHIN, direction_in
from nx_multires._inference.terms.rates import rates_in
from nx_multires._inference.terms.term import Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, add_to_powers, log_two, two_to_the
from nx_multires._kernels.records import finder
from nx_multires._network.covariates import KINDS, RECEIVER, SENDER

SENDS, RECEIVES = KINDS.index(SENDER), KINDS.index(RECEIVER)
MOST_LOG_FACTOR = 10.0  # so that float32 can hold m F B


class Roles(NamedTuple):
    """Each node's sender and receiver factors, as the pair kernel reads them."""

    active: bool
    by_slot: NDArray[np.float32]  # (2, slot): S and R
    boost: NDArray[np.float32]  # one entry: the reciprocity, in base 2
    scratch: Floats  # (class, 2): sqrt(S / R) and sqrt(S R)


def has_roles(traits: Traits) -> bool:
    """Return whether any covariate is of the kind "sender" or "receiver"."""
    return bool((traits.form[:, 0] >= SENDS).any())


class RoleTerm(Term):
    """The term for sender and receiver covariates."""

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Roles:
        """Return the term's state with neutral values."""
        active, n_classes = has_roles(pairs.traits), pairs.traits.class_mean.shape[1]
        by_slot = np.ones((2, len(space.signs) if active else 0), np.float32)
        return Roles(active, by_slot, np.zeros(1, np.float32), np.ones((n_classes, 2)))


roles_in = finder(Roles)


@internal
def _log_growth(roles: Roles, power: Lanes, origin: int, first: int) -> Lanes:
    """Return log2((F + B + m F B) / (2 + m)) for a vector of pairs with these base-2 logits."""
    rows, second = roles.by_slot, roles.by_slot.shape[1]
    forth = lanes.multiply(lanes.load_one(rows, origin), lanes.load(rows, second + first))
    back = lanes.multiply(lanes.load_one(rows, second + origin), lanes.load(rows, first))
    boosted = two_to_the(lanes.minimum(lanes.add(power, lanes.load_one(roles.boost, 0)), 90.0))
    whole = lanes.add(lanes.square_root(lanes.add(boosted, 1.0)), 1.0)  # 2 + m
    mutual = lanes.multiply(lanes.divide(boosted, whole), lanes.multiply(forth, back))
    return log_two(lanes.divide(lanes.add(lanes.add(forth, back), mutual), whole))


@answers(add_to_powers, Roles)
@inlined
def _add_roles(roles: Roles, power: Lanes, origin: int, first: int) -> Lanes:
    """Add the effect of roles to the base-2 logits of a vector of pairs."""
    return lanes.add(power, _log_growth(roles, power, origin, first)) if roles.active else power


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
    """Copy a node's sender and receiver factors from one slot to another."""
    if roles.active:
        roles.by_slot[0, target] = roles.by_slot[0, source]
        roles.by_slot[1, target] = roles.by_slot[1, source]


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
def apply_roles(roles: Roles, traits: Traits, effect: Floats, state: State) -> None:
    """Recompute the sender and receiver factors of all nodes and classes from the effects.

    Between blocks, sqrt(F B) goes into the two nodes' propensities, and the rest of the formula
    into the factor for their classes.
    """
    direction, factor = direction_in(state.terms), rates_in(state.terms).classes.factor
    roles.boost[0] = LOG2_E * direction.mutual[WITHIN]
    for node in range(len(direction.lean)):
        lean, width = _factors(traits, effect, traits.values, node)
        direction.role[node, 0], direction.role[node, 1] = lean, width
        slot = state.space.slot[node]
        roles.by_slot[0, slot], roles.by_slot[1, slot] = width * lean, width / lean
    of_class, mutual = roles.scratch, math.exp(direction.mutual[BETWEEN])
    count = len(factor)
    if count < 2:
        return
    for kind in range(count):
        of_class[kind, 0], of_class[kind, 1] = _factors(traits, effect, traits.class_mean, kind)
    for kind in range(count):
        for other in range(count):
            lean = of_class[kind, 0] / of_class[other, 0]
            both = mutual * of_class[kind, 1] * of_class[other, 1]
            factor[kind, other] *= (lean + 1.0 / lean + both) / (2.0 + mutual)
