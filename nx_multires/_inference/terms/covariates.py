"""Effects of covariates on the logit of a tie, and the two sides of a two-mode network.

Being on the same side is one more covariate, with an effect that rules a tie out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.likelihood import block_totals
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.moves.population import lowest_mu_1
from nx_multires._inference.moves.shift import log_prior_of_mu
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves, Pairs, Space, State, copy_slot
from nx_multires._inference.terms.marks import Clock, start_clock, tick
from nx_multires._inference.terms.rates import add_between, rates_in, total_widths
from nx_multires._inference.terms.sociality import INACTIVE, sociality_in
from nx_multires._inference.terms.term import Beginning, Shape, Term
from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, add_to_powers
from nx_multires._kernels.records import finder
from nx_multires._models import priors
from nx_multires._models.priors import Hyperparameters
from nx_multires._network.covariates import DIFFERENCE, KINDS, SAME, SUM

_SAME, _DIFFERENCE, _SUM = (KINDS.index(kind) for kind in (SAME, DIFFERENCE, SUM))
_IMPOSSIBLE = -200.0
# Rows of `by_slot`. Each "same" and "difference" then has two: its value, and 1 if that is known.
_LIFT, _BONUS, _PAIRED = 0, 1, 2
_STEPS_PER_ITERATION = 2  # each costs a pass over all pairs
_CLIMBS = 10  # for each effect, early in warm-up


class Covariates(NamedTuple):
    n_effects: int
    prior_sd: float
    has_rows: bool  # whether the first two rows of `by_slot` are in use
    effect: Floats  # per unit of each covariate, the sides included
    paired: NDArray[np.int64]  # the covariates that have rows of their own
    by_slot: NDArray[np.float32]  # the summed effect of sums, and of the marked node's links
    kernel: NDArray[np.float32]  # (paired, 3): a pair adds slope * min(gap, cap) + offset
    link_bonus: NDArray[np.float32]  # by entry
    stride: Floats  # by axis: the width of a step, tuned in warm-up
    clock: Clock

    def as_view(self) -> Arrays:
        return {"effects": self.effect[: self.n_effects]} if self.n_effects else {}


class CovariatePage(NamedTuple):
    effects: Floats


class CovariateTerm(Term):
    page = CovariatePage

    def applies(self, plan: Plan) -> bool:
        return plan.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Covariates:
        traits, kinds = pairs.traits, pairs.traits.form[:, 0]
        paired, n_effects = np.flatnonzero(kinds <= _DIFFERENCE), len(traits.tie_mean)
        by_slot = np.zeros((_PAIRED + 2 * len(paired), len(space.signs)), np.float32)
        for row, values in enumerate(traits.values[paired]):
            by_slot[_PAIRED + 2 * row, space.slot] = np.nan_to_num(values)
            by_slot[_PAIRED + 2 * row + 1, space.slot] = ~np.isnan(values)
        return Covariates(
            n_effects,
            priors.EFFECT_SD,
            len(paired) < len(kinds),
            np.where(np.arange(len(kinds)) < n_effects, 0.0, _IMPOSSIBLE),
            paired,
            by_slot,
            np.zeros((len(paired), 3), np.float32),
            np.zeros(len(traits.link_partner), np.float32),
            np.full(n_effects, 2.4),
            start_clock(plan),
        )

    def start(
        self, covariates: Covariates, rng: Stream, state: State, beginning: Beginning
    ) -> None:
        if (
            len(covariates.effect) > covariates.n_effects
        ):  # the density was taken over twice the possible pairs
            state.blocks.beta[:] += math.log(2)

    def empty_page(self, plan: Plan, shape: Shape) -> CovariatePage:
        return CovariatePage(np.zeros((shape.draws, plan.n_effects)))


_covariates_in = finder(Covariates)


@answers(hooks.record_term, CovariatePage)
@internal
def _record(page: CovariatePage, state: State, draw: int, row: int) -> None:
    covariates, form = _covariates_in(state.terms), rates_in(state.terms).inner.traits.form
    for index in range(covariates.n_effects):
        page.effects[draw, index] = covariates.effect[index] / form[index, 2]


@answers(add_to_powers, Covariates)
@inlined
def _add_effects(covariates: Covariates, power: Lanes, origin: int, first: int) -> Lanes:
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
    if len(covariates.link_bonus):
        traits = pairs.traits
        for entry in range(traits.link_start[node], traits.link_start[node + 1]):
            covariates.by_slot[_BONUS, space.slot[traits.link_partner[entry]]] = (
                covariates.link_bonus[entry] * on
            )


@answers(hooks.log_width, Covariates)
@inlined
def _log_width(covariates: Covariates, total: float, slot: int) -> float:
    return total + np.float64(covariates.by_slot[_LIFT, slot])


@answers(copy_slot, Covariates)
@inlined
def _copy(covariates: Covariates, source: int, target: int) -> None:
    row = 0 if covariates.has_rows else _PAIRED
    while row < len(covariates.by_slot):
        covariates.by_slot[row, target] = covariates.by_slot[row, source]
        row += 1


@inlined
def _summand(pairs: Pairs, index: int, node: int) -> float:
    value = pairs.traits.values[index, node]
    return value if pairs.traits.form[index, 0] == _SUM and not math.isnan(value) else 0.0


@internal
def _apply(covariates: Covariates, pairs: Pairs, state: State) -> None:
    """Work out all that follows from the effects, for the kernel and for the rates."""
    traits, rates, count = pairs.traits, rates_in(state.terms), len(covariates.effect)
    for row in range(len(covariates.paired)):
        effect = LOG2_E * covariates.effect[covariates.paired[row]]
        centre = traits.form[covariates.paired[row], 1]
        same = traits.form[covariates.paired[row], 0] == _SAME
        covariates.kernel[row, 0], covariates.kernel[row, 1] = (
            (-effect, 1.0) if same else (effect, 1e30)
        )
        covariates.kernel[row, 2] = effect * (same - centre)
    for node in range(len(state.space.slot) * covariates.has_rows):
        total = 0.0
        for index in range(count):
            total += covariates.effect[index] * _summand(pairs, index, node)
        covariates.by_slot[_LIFT, state.space.slot[node]] = total
    for entry in range(len(covariates.link_bonus)):
        total = 0.0
        for index in range(count):
            total += covariates.effect[index] * traits.linked[entry, index]
        covariates.link_bonus[entry], rates.classes.link_factor[entry] = total, math.exp(total)
    for first in range(len(rates.classes.factor)):
        for second in range(len(rates.classes.factor)):
            total = 0.0
            for index in range(count):
                total += covariates.effect[index] * traits.by_class[index, first, second]
            rates.classes.factor[first, second] = math.exp(total)


@answers(hooks.begin_iteration, Covariates)
@inlined
def _begin(
    covariates: Covariates, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    if len(covariates.effect):
        _apply(covariates, pairs, state)


@internal
def _step(covariates: Covariates, pairs: Pairs, state: State, axis: int, length: float) -> None:
    """Move the effects along an axis. Every beta and mu make up for it at the average tie."""
    shift = 0.0
    for index in range(covariates.n_effects):
        covariates.effect[index] += length * pairs.traits.axes[axis, index]
        shift -= length * pairs.traits.axes[axis, index] * pairs.traits.tie_mean[index]
    state.population.mu[0] += shift
    for block in range(len(state.blocks.beta)):
        state.blocks.beta[block] += shift
    _apply(covariates, pairs, state)
    total_widths(rates_in(state.terms), state)


@internal
def _log_posterior(
    covariates: Covariates, pairs: Pairs, prior: Hyperparameters, state: State, stale: bool
) -> float:
    """All that a step changes. The blocks' shares are left in `state.scratch`."""
    blocks, rates = state.blocks, rates_in(state.terms)
    total = add_between(rates, 0.0, pairs, state) + log_prior_of_mu(
        prior, state.population, 0.0, 0.0
    )
    for block in range(len(blocks.beta)):
        beta = blocks.beta[block]
        log_sigma = blocks.log_sigma[block]
        share = blocks.log_likelihood[block]
        if stale:
            share = block_totals(rates.inner, state.space, state.terms, block, beta, log_sigma)[0]
        state.scratch[block], total = share, total + share
    for index in range(covariates.n_effects):
        total -= 0.5 * (covariates.effect[index] / covariates.prior_sd) ** 2
    return total


@internal
def _propose(
    covariates: Covariates,
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    axis: int,
    here: float,
) -> float:
    """A random length. Early in warm-up it is Newton's, since large graphs have few iterations."""
    turn = covariates.clock.turn[0]
    if turn > covariates.clock.warmup // 2 or _STEPS_PER_ITERATION * turn > _CLIMBS * max(
        covariates.n_effects, 2
    ):
        return covariates.stride[axis] * rng.standard_normal()
    probe = covariates.stride[axis]
    _step(covariates, pairs, state, axis, probe)
    ahead = _log_posterior(covariates, pairs, prior, state, True)
    _step(covariates, pairs, state, axis, -2 * probe)
    behind = _log_posterior(covariates, pairs, prior, state, True)
    _step(covariates, pairs, state, axis, probe)
    curvature = max((2 * here - ahead - behind) / probe**2, 0.05)
    covariates.stride[axis], most = 2.4 / math.sqrt(curvature), 0.5 / pairs.traits.axes[axis, axis]
    return min(max((ahead - behind) / (2 * probe * curvature), -most), most)


@internal
def _trade_with_sociality(covariates: Covariates, rng: Stream, pairs: Pairs, state: State) -> None:
    """A sum's effect and the nodes' socialities can change places, and only priors object."""
    social, slots = sociality_in(state.terms), state.space.slot
    for index in range(covariates.n_effects * social.free * covariates.has_rows):
        if pairs.traits.form[index, 0] == _SUM:
            precision = covariates.prior_sd**-2
            pull = -covariates.effect[index] / covariates.prior_sd**2
            for node in range(len(slots)):
                effect = social.effect[slots[node]]
                value = _summand(pairs, index, node) * (effect != INACTIVE)
                precision += (value / social.sd[0]) ** 2
                pull += value * effect / social.sd[0] ** 2
            change = pull / precision + rng.standard_normal() / math.sqrt(precision)
            covariates.effect[index] += change
            for node in range(len(slots)):
                if social.effect[slots[node]] != INACTIVE:
                    social.effect[slots[node]] -= change * _summand(pairs, index, node)
            _apply(covariates, pairs, state)


@answers(hooks.move_network, Covariates)
@internal
def _move(
    covariates: Covariates,
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    moves: Moves,
) -> None:
    if not covariates.n_effects or not moves.term_parameters:
        return
    turn, mu = tick(covariates.clock), state.population.mu
    here = _log_posterior(covariates, pairs, prior, state, False)
    for repeat in range(min(covariates.n_effects, _STEPS_PER_ITERATION)):
        axis = (turn * _STEPS_PER_ITERATION + repeat) % covariates.n_effects
        length = _propose(covariates, rng, pairs, prior, state, axis, here)
        _step(covariates, pairs, state, axis, length)
        there = _log_posterior(covariates, pairs, prior, state, True)
        if mu[0] >= lowest_mu_1(prior, mu[1]) and accept(rng, there - here):
            here = there
            for block in range(len(state.scratch)):
                state.blocks.log_likelihood[block] = state.scratch[block]
        else:
            _step(covariates, pairs, state, axis, -length)
    _trade_with_sociality(covariates, rng, pairs, state)
