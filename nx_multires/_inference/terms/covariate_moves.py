"""Moves of the effects. Beside roles, the two parameters of mutual ties are further axes."""

import math

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.likelihood import block_totals
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.moves.population import lowest_mu_1
from nx_multires._inference.moves.shift import log_prior_of_mu
from nx_multires._inference.state import Moves, Pairs, State
from nx_multires._inference.terms.covariates import Covariates, apply_effects, value_of
from nx_multires._inference.terms.direction import add_ways_between, describe_all
from nx_multires._inference.terms.direction_law import direction_in
from nx_multires._inference.terms.marks import tick
from nx_multires._inference.terms.rates import add_between, rates_in, total_widths
from nx_multires._inference.terms.roles import RECEIVES, SENDS
from nx_multires._inference.terms.sociality import INACTIVE, sociality_in
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._models.priors import Hyperparameters

_FEWEST_STEPS, _MOST_STEPS = 2, 12  # in an iteration; each costs a pass over all pairs
_CLIMBS = 10  # for each axis, early in warm-up
_SD_OF_MUTUAL = 0.1  # a first guess, which the climbs correct


@inlined
def _steps(covariates: Covariates) -> int:
    count = len(covariates.stride)
    return min(max(count // 2, _FEWEST_STEPS), _MOST_STEPS, count)


@internal
def _update(covariates: Covariates, pairs: Pairs, state: State) -> None:
    apply_effects(covariates, pairs, state)
    total_widths(rates_in(state.terms), state)
    if direction_in(state.terms).has_roles:
        describe_all(direction_in(state.terms), pairs, state, True)


@internal
def _step(covariates: Covariates, pairs: Pairs, state: State, axis: int, length: float) -> None:
    """Move along an axis. Every beta and mu make up for it at the average tie."""
    shift = 0.0
    if axis >= covariates.n_effects:
        direction_in(state.terms).mutual[axis - covariates.n_effects] += length * _SD_OF_MUTUAL
    else:
        for index in range(covariates.n_effects):
            covariates.effect[index] += length * pairs.traits.axes[axis, index]
            shift -= length * pairs.traits.axes[axis, index] * pairs.traits.tie_mean[index]
    state.population.mu[0] += shift
    for block in range(len(state.blocks.beta)):
        state.blocks.beta[block] += shift
    _update(covariates, pairs, state)


@internal
def _log_likelihood(pairs: Pairs, state: State, stale: bool) -> float:
    """All of it that effects change. The blocks' shares are left in `state.scratch`."""
    blocks, rates, direction = state.blocks, rates_in(state.terms), direction_in(state.terms)
    total = add_between(rates, 0.0, pairs, state)
    if direction.has_roles:
        total += add_ways_between(direction, 0.0, pairs, state)
    for block in range(len(blocks.beta)):
        beta, log_sigma = blocks.beta[block], blocks.log_sigma[block]
        share = blocks.log_likelihood[block]
        if stale:
            share = block_totals(rates.inner, state.space, state.terms, block, beta, log_sigma)[0]
        state.scratch[block], total = share, total + share
    return total


@internal
def _log_prior(covariates: Covariates, prior: Hyperparameters, state: State) -> float:
    total, mutual = (
        log_prior_of_mu(prior, state.population, 0.0, 0.0),
        direction_in(state.terms).mutual,
    )
    for index in range(covariates.n_effects):
        total -= 0.5 * (covariates.effect[index] / covariates.prior_sd) ** 2
    return total - 0.5 * (mutual[0] ** 2 + mutual[1] ** 2) / covariates.prior_sd**2


@internal
def _keep_shares(state: State) -> None:
    for block in range(len(state.scratch)):
        state.blocks.log_likelihood[block] = state.scratch[block]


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
    turn, count = covariates.clock.turn[0], len(covariates.stride)
    if turn > covariates.clock.warmup // 2 or _steps(covariates) * turn > _CLIMBS * count:
        return covariates.stride[axis] * rng.standard_normal()
    probe = covariates.stride[axis]
    _step(covariates, pairs, state, axis, probe)
    ahead = _log_likelihood(pairs, state, True) + _log_prior(covariates, prior, state)
    _step(covariates, pairs, state, axis, -2 * probe)
    behind = _log_likelihood(pairs, state, True) + _log_prior(covariates, prior, state)
    _step(covariates, pairs, state, axis, probe)
    unit = pairs.traits.axes[axis, axis] if axis < covariates.n_effects else _SD_OF_MUTUAL
    curvature = max((2 * here - ahead - behind) / probe**2, min(0.05, unit**2))
    covariates.stride[axis], most = 2.4 / math.sqrt(curvature), 0.5 / unit
    return min(max((ahead - behind) / (2 * probe * curvature), -most), most)


@inlined
def _tilt_share(pairs: Pairs, index: int) -> float:
    kind = pairs.traits.form[index, 0]
    return 0.5 if kind == SENDS else -0.5 if kind == RECEIVES else 0.0


@internal
def _draw_trade(
    covariates: Covariates, rng: Stream, pairs: Pairs, state: State, index: int
) -> float:
    """How much of the nodes' socialities and tilts an effect takes over, under the priors alone."""
    social, direction, slots = (
        sociality_in(state.terms),
        direction_in(state.terms),
        state.space.slot,
    )
    precision = covariates.prior_sd**-2
    pull, tilted = -covariates.effect[index] * precision, _tilt_share(pairs, index)
    for node in range(len(slots)):
        effect, value = social.effect[slots[node]], value_of(pairs, index, node)
        lever = value * pairs.traits.form[index, 3] * (effect != INACTIVE)
        precision += (lever / social.sd[0]) ** 2
        pull += lever * effect / social.sd[0] ** 2
        if tilted:
            precision += (tilted * value) ** 2 / direction.tilt_variance[0]
            pull += tilted * value * math.log(direction.lean[node]) / direction.tilt_variance[0]
    return pull / precision + rng.standard_normal() / math.sqrt(precision)


@internal
def _trade(covariates: Covariates, pairs: Pairs, state: State, index: int, change: float) -> None:
    social, slots, tilted = sociality_in(state.terms), state.space.slot, _tilt_share(pairs, index)
    covariates.effect[index] += change
    for node in range(len(slots)):
        taken = change * value_of(pairs, index, node)
        if social.effect[slots[node]] != INACTIVE:
            social.effect[slots[node]] -= taken * pairs.traits.form[index, 3]
        if tilted:
            direction_in(state.terms).lean[node] *= math.exp(-tilted * taken)


@internal
def _trade_role(
    covariates: Covariates, rng: Stream, pairs: Pairs, state: State, index: int, here: float
) -> float:
    """Socialities and tilts mimic a role only nearly, so the likelihood decides. Returns it."""
    change = _draw_trade(covariates, rng, pairs, state, index)
    _trade(covariates, pairs, state, index, change)
    _update(covariates, pairs, state)
    there = _log_likelihood(pairs, state, True)
    if accept(rng, there - here):
        _keep_shares(state)
        return there
    _trade(covariates, pairs, state, index, -change)
    _update(covariates, pairs, state)
    return here


@answers(hooks.move_network, Covariates)
@internal
def move_effects(
    covariates: Covariates,
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    moves: Moves,
) -> None:
    if not covariates.n_effects or not moves.term_parameters:
        return
    turn, mu, social = tick(covariates.clock), state.population.mu, sociality_in(state.terms).free
    here, traded = _log_likelihood(pairs, state, False), False
    for repeat in range(_steps(covariates)):
        axis = (turn * _steps(covariates) + repeat) % len(covariates.stride)
        before = here + _log_prior(covariates, prior, state)
        length = _propose(covariates, rng, pairs, prior, state, axis, before)
        _step(covariates, pairs, state, axis, length)
        there = _log_likelihood(pairs, state, True)
        after = there + _log_prior(covariates, prior, state)
        if mu[0] >= lowest_mu_1(prior, mu[1]) and accept(rng, after - before):
            here = there
            _keep_shares(state)
        else:
            _step(covariates, pairs, state, axis, -length)
        if social and axis < covariates.n_effects and _tilt_share(pairs, axis):
            here = _trade_role(covariates, rng, pairs, state, axis, here)
    for index in range(covariates.n_effects * social):
        if pairs.traits.form[index, 3] and not _tilt_share(pairs, index):  # a sum is mimicked fully
            _trade(
                covariates, pairs, state, index, _draw_trade(covariates, rng, pairs, state, index)
            )
            traded = True
    if traded:
        _update(covariates, pairs, state)
