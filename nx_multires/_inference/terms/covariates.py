"""Effects of covariates on the logit of a tie, and the two sides of a two-mode network.

Being on the same side is one more covariate, with an effect that rules a tie out.
`covariate_moves.py` has the moves.

A node's slot is its index in arrays that keep each block's members adjacent. A node's degree
propensity is its factor on the rate of its ties to other blocks.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Pairs, Space, State, Traits, copy_slot
from nx_multires._inference.terms.direction_law import direction_in, set_link_roles
from nx_multires._inference.terms.marks import Clock, start_clock
from nx_multires._inference.terms.rate_table import set_class_factors, set_link_factors
from nx_multires._inference.terms.rates import rates_in
from nx_multires._inference.terms.roles import (
    MOST_LOG_ARC,
    apply_roles,
    has_roles,
    roles_in,
    set_arc_factors,
)
from nx_multires._inference.terms.term import Beginning, Shape, Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, add_to_powers, two_to_the
from nx_multires._kernels.records import finder
from nx_multires._models import priors
from nx_multires._models.priors import Hyperparameters
from nx_multires._network.covariates import ARC, DIFFERENCE, KINDS, LINK, SAME, SUM

_SAME, _DIFFERENCE, _SUM, _LINK = (KINDS.index(kind) for kind in (SAME, DIFFERENCE, SUM, LINK))
IMPOSSIBLE = -200.0
# Rows of `by_slot`. Each "same" and "difference" then has two: its value, and 1 if that is known.
_SUM_EFFECT, _LINK_EFFECT, _PAIRED = 0, 1, 2


class Covariates(NamedTuple):
    """The effects, and the tables that the pair kernel reads them from."""

    n_effects: int
    prior_sd: float
    has_rows: bool  # whether the first two rows of `by_slot` are in use
    effect: Floats  # per unit of each covariate, the sides included
    paired: Integers  # the covariates that have rows of their own
    linking: Integers  # those that are undirected graphs
    of_arcs: Integers  # and those that are directed ones
    effect_between: Floats  # `effect`, but 0 for a covariate that acts within blocks only
    by_slot: NDArray[np.float32]  # the summed effect of sums, and of the marked node's links
    kernel: NDArray[np.float32]  # (paired, 3): a pair adds slope * min(gap, cap) + offset
    link_bonus: NDArray[np.float32]  # by entry
    stride: Floats  # by axis: the sd of a random-walk step, tuned in warm-up
    clock: Clock

    def as_view(self) -> Arrays:
        """Return the effects that a predictive draw needs."""
        return {"effects": self.effect[: self.n_effects]} if self.n_effects else {}


class CovariatePage(NamedTuple):
    """The draws of the effects, on the user's scale."""

    effects: Floats


def _write_paired(by_slot: NDArray[np.float32], values: Floats, space: Space) -> None:
    """Store the (covariate, node) values of each "same" and "difference" at the nodes' slots."""
    for row, own in enumerate(values):
        by_slot[_PAIRED + 2 * row, space.slot] = np.nan_to_num(own)
        by_slot[_PAIRED + 2 * row + 1, space.slot] = ~np.isnan(own)


class CovariateTerm(Term):
    """The term for covariates and for the sides of a two-mode network."""

    page = CovariatePage

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Covariates:
        """Return the term's state with neutral values."""
        traits, kinds = pairs.traits, pairs.traits.form[:, 0]
        paired, n_effects = np.flatnonzero(kinds <= _DIFFERENCE), len(traits.tie_mean)
        by_slot = np.zeros((_PAIRED + 2 * len(paired), len(space.signs)), np.float32)
        _write_paired(by_slot, traits.values[paired], space)
        n_axes = n_effects + 2 if has_roles(traits) else n_effects
        return Covariates(
            n_effects,
            priors.EFFECT_SD,
            bool(np.isin(kinds, [_SUM, _LINK]).any()),
            np.where(np.arange(len(kinds)) < n_effects, 0.0, IMPOSSIBLE),
            paired,
            np.flatnonzero(kinds == _LINK),
            np.flatnonzero(kinds == KINDS.index(ARC)),
            np.zeros(len(kinds)),
            by_slot,
            np.zeros((len(paired), 3), np.float32),
            np.zeros(traits.linked.shape[1], np.float32),
            np.full(n_axes, 2.4),
            start_clock(plan),
        )

    def start(
        self, covariates: Covariates, rng: Stream, state: State, beginning: Beginning
    ) -> None:
        """Raise each beta in a two-mode network, where about half the pairs are impossible."""
        if len(covariates.effect) > covariates.n_effects:
            state.blocks.beta[:] += math.log(2)  # the density was over twice the possible pairs

    def restored(
        self, covariates: Covariates, pairs: Pairs, state: State, draw: Arrays
    ) -> Covariates:
        """Return the term's state with the draw's effects."""
        covariates.effect[: covariates.n_effects] = draw.get("effects", 0)
        _write_paired(covariates.by_slot, pairs.traits.values[covariates.paired], state.space)
        return covariates

    def beside_others(
        self, covariates: Covariates, pairs: Pairs, blocks: slice
    ) -> Covariates | None:
        """Return None if there are pair covariates, which are marked at slots of any block."""
        return None if len(covariates.link_bonus) else covariates

    def ignores_blocks(self, covariates: Covariates) -> bool:
        """Return whether there are no effects, whose update would need all the blocks."""
        return not covariates.n_effects

    def empty_page(self, plan: Plan, shape: Shape) -> CovariatePage:
        """Return zeroed arrays for the term's draws."""
        return CovariatePage(np.zeros((shape.draws, plan.model.n_effects)))


_covariates_in = finder(Covariates)


@answers(hooks.record_term, CovariatePage)
@internal
def _record(page: CovariatePage, state: State, draw: int, row: int) -> None:
    """Record the effects, per unit of the user's own values."""
    covariates, form = _covariates_in(state.terms), rates_in(state.terms).inner.traits.form
    for index in range(covariates.n_effects):
        page.effects[draw, index] = covariates.effect[index] / form[index, 2]


@answers(add_to_powers, Covariates)
@inlined
def _add_effects(covariates: Covariates, power: Lanes, origin: int, first: int) -> Lanes:
    """Add the covariates' effects to the base-2 logits of a vector of pairs."""
    rows, columns = covariates.by_slot, covariates.by_slot.shape[1]
    if covariates.has_rows:
        both = lanes.add(lanes.load(rows, first), lanes.load_one(rows, origin))
        both = lanes.add(both, lanes.load(rows, columns + first))
        power = lanes.multiply_add(both, LOG2_E, power)
    row, form = _PAIRED * columns, 0
    while row < rows.size:
        gap = lanes.subtract(lanes.load(rows, row + first), lanes.load_one(rows, row + origin))
        gap = lanes.minimum(lanes.absolute(gap), lanes.load_one(covariates.kernel, form + 1))
        added = lanes.multiply_add(
            gap,
            lanes.load_one(covariates.kernel, form),
            lanes.load_one(covariates.kernel, form + 2),
        )
        row += columns
        known = lanes.multiply(lanes.load(rows, row + first), lanes.load_one(rows, row + origin))
        power = lanes.multiply_add(added, known, power)
        row, form = row + columns, form + 3
    return power


@answers(hooks.mark_row, Covariates)
@inlined
def _mark_links(covariates: Covariates, pairs: Pairs, space: Space, node: int, on: bool) -> None:
    """Write, or clear, the effects of the node's pair covariates at its partners' slots."""
    if len(covariates.link_bonus):
        traits = pairs.traits
        for entry in range(traits.link_start[node], traits.link_start[node + 1]):
            slot = space.slot[traits.link_partner[entry]]
            if on:
                covariates.by_slot[_LINK_EFFECT, slot] = covariates.link_bonus[entry]
            else:
                covariates.by_slot[_LINK_EFFECT, slot] = 0.0


@answers(hooks.log_width, Covariates)
@inlined
def _add_log_propensity(covariates: Covariates, total: float, slot: int) -> float:
    """Add the effects of a node's "sum" covariates to its log degree propensity."""
    return total + np.float64(covariates.by_slot[_SUM_EFFECT, slot])


@answers(copy_slot, Covariates)
@inlined
def _copy_slot(covariates: Covariates, source: int, target: int) -> None:
    """Copy a node's covariate values from one slot to another."""
    row = 0 if covariates.has_rows else _PAIRED
    while row < len(covariates.by_slot):
        covariates.by_slot[row, target] = covariates.by_slot[row, source]
        row += 1


@inlined
def value_of(pairs: Pairs, index: int, node: int) -> float:
    """Return a node's value of one covariate, or 0 if it is absent."""
    value = pairs.traits.values[index, node]
    return 0.0 if math.isnan(value) else value


@internal
def _linear_predictor(
    features: NDArray[np.float32], rows: Integers, effect: Floats, first: int, size: int
) -> Lanes:
    """Return the sum of effect times feature, for the vector of entries that starts at `first`.

    `features` has a row of `size` entries for each covariate in `rows`.
    """
    total = lanes.repeat(0.0)
    for row in range(len(rows)):
        total = lanes.multiply_add(
            lanes.load(features, row * size + first), effect[rows[row]], total
        )
    return total


@internal
def _capped_exp(logs: Lanes) -> Lanes:
    """Return exp(logs), capped at 2^60."""
    return two_to_the(lanes.minimum(lanes.multiply(logs, LOG2_E), 60.0))


@internal
def _arc_factors(covariates: Covariates, features: NDArray[np.float32], first: int) -> Lanes:
    """Return X or Y of `roles.py`, for the vector of entries that starts at `first`."""
    size = features.shape[1]
    logs = _linear_predictor(features, covariates.of_arcs, covariates.effect, first, size)
    return _capped_exp(lanes.minimum(lanes.maximum(logs, -MOST_LOG_ARC), MOST_LOG_ARC))


@internal
def _apply_links(covariates: Covariates, traits: Traits, state: State) -> None:
    """Recompute what pair covariates do to each entry. `apply_roles` completes it for arcs."""
    rates, size = rates_in(state.terms), len(covariates.link_bonus)
    effects, outer, rows = covariates.effect, covariates.effect_between, covariates.linking
    for index in range(len(effects)):
        outer[index] = effects[index] if traits.between[index] else 0.0
    for first in range(0, size, lanes.WIDTH):
        inside = _linear_predictor(traits.linked, rows, effects, first, size)
        outside = _linear_predictor(traits.linked, rows, outer, first, size)
        lanes.store(covariates.link_bonus, first, inside)
        set_link_factors(rates, first, _capped_exp(outside))
    for first in range(0, roles_in(state.terms).by_link.shape[1], lanes.WIDTH):
        forth = _arc_factors(covariates, traits.forth, first)
        back = _arc_factors(covariates, traits.back, first)
        set_arc_factors(roles_in(state.terms), first, forth, back)
        set_link_roles(direction_in(state.terms), first, forth, back)


@internal
def apply_effects(covariates: Covariates, pairs: Pairs, state: State) -> None:
    """Recompute from the effects the pair kernel's tables and the factors on rates."""
    traits, rates, effects = pairs.traits, rates_in(state.terms), covariates.effect
    for row in range(len(covariates.paired)):
        effect = LOG2_E * effects[covariates.paired[row]]
        centre = traits.form[covariates.paired[row], 1]
        same = traits.form[covariates.paired[row], 0] == _SAME
        covariates.kernel[row, 0] = -effect if same else effect
        covariates.kernel[row, 1] = 1.0 if same else 1e30
        covariates.kernel[row, 2] = effect * (same - centre)
    if covariates.has_rows:
        for node in range(len(state.space.slot)):
            total = 0.0
            for index in range(len(effects)):
                if traits.form[index, 0] == _SUM:
                    total += effects[index] * value_of(pairs, index, node)
            covariates.by_slot[_SUM_EFFECT, state.space.slot[node]] = total
    _apply_links(covariates, traits, state)
    size = rates.classes.factor.size
    if size > 1:
        for first in range(0, size, lanes.WIDTH):
            bonus = _linear_predictor(traits.by_class, covariates.paired, effects, first, size)
            set_class_factors(rates, first, _capped_exp(bonus))
    if roles_in(state.terms).active:
        apply_roles(roles_in(state.terms), traits, effects, state)


@answers(hooks.begin_iteration, Covariates)
@inlined
def _begin_iteration(
    covariates: Covariates, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Bring the tables that depend on the effects up to date."""
    if len(covariates.effect):
        apply_effects(covariates, pairs, state)
