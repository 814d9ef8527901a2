"""Metropolis updates of the covariates' effects.

The effects move along the directions in `Traits.axes`, which are roughly uncorrelated in the
posterior. With effects on senders, receivers or arcs, the two parameters in `Direction.mutual`
change the odds of ties too, and are two more axes.

A node's tilt is half its sender effect less half its receiver effect.
"""

import math

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.likelihood import block_totals
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.moves.population import lowest_mu_1
from nx_multires._inference.moves.shift import log_prior_of_mu
from nx_multires._inference.state import Moves, Pairs, State, signed
from nx_multires._inference.terms.covariates import Covariates, apply_effects, value_of
from nx_multires._inference.terms.direction import add_directions_between, cache_tie_directions
from nx_multires._inference.terms.direction_law import direction_in, shift_mutual, shift_tilt
from nx_multires._inference.terms.marks import tick
from nx_multires._inference.terms.rates import add_between, rates_in, refresh_propensities
from nx_multires._inference.terms.roles import RECEIVES, SENDS
from nx_multires._inference.terms.sociality import shift_sociality, sociality_in
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._models.priors import Hyperparameters

_FEWEST_STEPS, _MOST_STEPS = 2, 12  # in an iteration; each costs a pass over all pairs
_NEWTON_STEPS = 10  # for each axis, early in warm-up
_SD_OF_MUTUAL = 0.1  # a first guess, which the Newton steps correct
_LONGEST_STEP_OF_MUTUAL = 0.5


@inlined
def _steps_per_iteration(covariates: Covariates) -> int:
    """Return the number of axes that one iteration updates."""
    count = len(covariates.stride)
    return min(max(count // 2, _FEWEST_STEPS), _MOST_STEPS, count)


@internal
def _refresh_derived(covariates: Covariates, pairs: Pairs, state: State) -> None:
    """Recompute everything that is cached from the effects."""
    apply_effects(covariates, pairs, state)
    refresh_propensities(rates_in(state.terms), state)
    if direction_in(state.terms).has_roles:
        cache_tie_directions(direction_in(state.terms), pairs, state, True)


@internal
def _move_along_axis(
    covariates: Covariates, pairs: Pairs, state: State, axis: int, length: float
) -> None:
    """Move the effects along an axis, and shift mu and each beta to keep the ties' mean logit."""
    shift, direction = 0.0, direction_in(state.terms)
    if axis >= covariates.n_effects:
        shift_mutual(direction, axis - covariates.n_effects, length * _SD_OF_MUTUAL)
    else:
        for kind in range(2):
            shift_mutual(direction, kind, length * pairs.traits.with_mutual[axis, 0])
        shift -= length * pairs.traits.with_mutual[axis, 1]
        for index in range(covariates.n_effects):
            covariates.effect[index] += length * pairs.traits.axes[axis, index]
            shift -= length * pairs.traits.axes[axis, index] * pairs.traits.tie_mean[index]
    state.population.mu[0] += shift
    for block in range(len(state.blocks.beta)):
        state.blocks.beta[block] += shift
    _refresh_derived(covariates, pairs, state)


@internal
def _log_likelihood(pairs: Pairs, state: State, stale: bool) -> float:
    """Return the part of the log-likelihood that depends on the effects.

    Each block's part is left in `state.scratch`. It is recomputed if `stale`, and otherwise taken
    from the block's totals.
    """
    blocks, rates, direction = state.blocks, rates_in(state.terms), direction_in(state.terms)
    total = add_between(rates, 0.0, pairs, state)
    if direction.has_roles:
        total += add_directions_between(direction, 0.0, pairs, state)
    for block in range(len(blocks.beta)):
        beta, log_sigma = blocks.beta[block], blocks.log_sigma[block]
        within = blocks.log_likelihood[block]
        if stale:
            within = block_totals(rates.inner, state.space, state.terms, block, beta, log_sigma)[0]
        state.scratch[block], total = within, total + within
    return total


@internal
def _log_prior(covariates: Covariates, prior: Hyperparameters, state: State) -> float:
    """Return the log prior of mu, the effects and `Direction.mutual`, up to a constant."""
    total, mutual = (
        log_prior_of_mu(prior, state.population, 0.0, 0.0),
        direction_in(state.terms).mutual,
    )
    for index in range(covariates.n_effects):
        total -= 0.5 * (covariates.effect[index] / covariates.prior_sd) ** 2
    return total - 0.5 * (mutual[0] ** 2 + mutual[1] ** 2) / covariates.prior_sd**2


@internal
def _store_block_likelihoods(state: State) -> None:
    """Store the blocks' log-likelihoods that `_log_likelihood` left in `state.scratch`."""
    for block in range(len(state.scratch)):
        state.blocks.log_likelihood[block] = state.scratch[block]


@internal
def _propose_step(
    covariates: Covariates,
    rng: Stream,
    pairs: Pairs,
    prior: Hyperparameters,
    state: State,
    axis: int,
    here: float,
) -> float:
    """Return a step length along an axis, given the current log posterior `here`.

    It is normally a random-walk step. Early in warm-up it is a Newton step from central
    differences, because large graphs get few iterations. That also sets the random walk's sd to 2.4
    / sqrt(curvature).
    """
    turn, count = covariates.clock.turn[0], len(covariates.stride)
    if (
        turn > covariates.clock.warmup // 2
        or _steps_per_iteration(covariates) * turn > _NEWTON_STEPS * count
    ):
        return covariates.stride[axis] * rng.standard_normal()
    probe = covariates.stride[axis]
    _move_along_axis(covariates, pairs, state, axis, probe)
    ahead = _log_likelihood(pairs, state, True) + _log_prior(covariates, prior, state)
    _move_along_axis(covariates, pairs, state, axis, -2 * probe)
    behind = _log_likelihood(pairs, state, True) + _log_prior(covariates, prior, state)
    _move_along_axis(covariates, pairs, state, axis, probe)
    unit, longest = _SD_OF_MUTUAL, _LONGEST_STEP_OF_MUTUAL
    if axis < covariates.n_effects:
        unit, longest = pairs.traits.axes[axis, axis], pairs.traits.longest_step[axis]
    curvature = max((2 * here - ahead - behind) / probe**2, min(0.05, unit**2))
    covariates.stride[axis], most = 2.4 / math.sqrt(curvature), longest / unit
    return min(max((ahead - behind) / (2 * probe * curvature), -most), most)


@inlined
def _tilt_coefficient(pairs: Pairs, index: int) -> float:
    """Return the part of an effect that acts as a tilt: 1/2 if sender, -1/2 if receiver, else 0."""
    kind = pairs.traits.form[index, 0]
    return 0.5 if kind == SENDS else -0.5 if kind == RECEIVES else 0.0


@internal
def _draw_transfer(
    covariates: Covariates, rng: Stream, pairs: Pairs, state: State, index: int
) -> float:
    """Draw a change of one effect that the nodes' socialities and tilts will offset.

    The priors of all three are normal, so the change is normal given them. The likelihood is
    ignored.
    """
    social, direction, slots = (
        sociality_in(state.terms),
        direction_in(state.terms),
        state.space.slot,
    )
    precision = covariates.prior_sd**-2
    pull, tilted = -covariates.effect[index] * precision, _tilt_coefficient(pairs, index)
    for node in range(len(slots)):
        effect, value = social.effect[slots[node]], value_of(pairs, index, node)
        if hooks.is_active(state.terms, True, signed(slots[node])):
            usual, lever = (0.0, social.sd[0] ** 2), value * pairs.traits.form[index, 3]
            mean, variance = hooks.prior_of_effect(state.terms, usual, hooks.SOCIALITY, node)
            precision += lever**2 / variance
            pull += lever * (effect - mean) / variance
        if tilted:
            usual = (0.0, direction.tilt_variance[0])
            mean, variance = hooks.prior_of_effect(state.terms, usual, hooks.TILT, node)
            precision += (tilted * value) ** 2 / variance
            pull += tilted * value * (math.log(direction.lean[node]) - mean) / variance
    return pull / precision + rng.standard_normal() / math.sqrt(precision)


@internal
def _transfer(
    covariates: Covariates, pairs: Pairs, state: State, index: int, change: float
) -> None:
    """Add `change` to one effect, and take the matching amounts from socialities and tilts."""
    social, slots, tilted = (
        sociality_in(state.terms),
        state.space.slot,
        _tilt_coefficient(pairs, index),
    )
    covariates.effect[index] += change
    for node in range(len(slots)):
        taken = change * value_of(pairs, index, node)
        shift_sociality(social, signed(slots[node]), -taken * pairs.traits.form[index, 3])
        if tilted:
            shift_tilt(direction_in(state.terms), node, -tilted * taken)


@internal
def _transfer_role(
    covariates: Covariates, rng: Stream, pairs: Pairs, state: State, index: int, here: float
) -> float:
    """Propose a transfer to a sender or receiver effect, and return the resulting log-likelihood.

    Socialities and tilts offset such an effect only approximately, so the likelihood ratio decides.
    """
    change = _draw_transfer(covariates, rng, pairs, state, index)
    _transfer(covariates, pairs, state, index, change)
    _refresh_derived(covariates, pairs, state)
    there = _log_likelihood(pairs, state, True)
    if accept(rng, there - here):
        _store_block_likelihoods(state)
        return there
    _transfer(covariates, pairs, state, index, -change)
    _refresh_derived(covariates, pairs, state)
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
    """Update the effects along some of their axes, and then jointly with the nodes' socialities."""
    if not covariates.n_effects or not moves.term_parameters:
        return
    turn, mu, social = tick(covariates.clock), state.population.mu, sociality_in(state.terms).free
    here, transferred = _log_likelihood(pairs, state, False), False
    for repeat in range(_steps_per_iteration(covariates)):
        axis = (turn * _steps_per_iteration(covariates) + repeat) % len(covariates.stride)
        before = here + _log_prior(covariates, prior, state)
        length = _propose_step(covariates, rng, pairs, prior, state, axis, before)
        _move_along_axis(covariates, pairs, state, axis, length)
        there = _log_likelihood(pairs, state, True)
        after = there + _log_prior(covariates, prior, state)
        if mu[0] >= lowest_mu_1(prior, mu[1]) and accept(rng, after - before):
            here = there
            _store_block_likelihoods(state)
        else:
            _move_along_axis(covariates, pairs, state, axis, -length)
        if social and axis < covariates.n_effects and _tilt_coefficient(pairs, axis):
            here = _transfer_role(covariates, rng, pairs, state, axis, here)
    if not social:
        return
    for index in range(covariates.n_effects):
        # Sociality offsets a "sum" covariate exactly, so this is a Gibbs draw.
        if pairs.traits.form[index, 3] and not _tilt_coefficient(pairs, index):
            _transfer(
                covariates,
                pairs,
                state,
                index,
                _draw_transfer(covariates, rng, pairs, state, index),
            )
            transferred = True
    if transferred:
        _refresh_derived(covariates, pairs, state)
