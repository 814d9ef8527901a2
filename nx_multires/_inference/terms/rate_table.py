"""The rates of ties between blocks: looking them up, summing them, and drawing them.

`rates.py` states the model. Fields named `width` hold degree propensities, and a block's is the sum
of its members'. An effective propensity (`felt`) is multiplied by the factor that covariates put on
the pair. An exposure is a sum of rate times effective propensity: the expected number of Poisson
events for a node of propensity 1. A link is a pair with a value in a pair covariate, except in
`Rates.links`, the table of stored rates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.hooks import Stream
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.state import Indices, Moves, Pairs, Space, State, signed, span_of
from nx_multires._inference.terms.links import Drawn, Links, find_link, is_complete, mirror
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._models.priors import (
    Hyperparameters,
)

BINS, _BINS_PER_E = 128, 5.0  # of the blocks' propensities, on a log scale


class Tally(NamedTuple):
    """Working space, by block."""

    ties: Integers
    spared: Floats  # the part of two blocks' product of propensities in which no tie could be seen
    seen_by: Integers  # the last block to have met this one
    bins: Floats  # (bin, 2 + class): number of blocks, their propensity, and the effective one


class Classes(NamedTuple):
    """The factors that covariates put on rates: by the two nodes' classes, and on linked pairs."""

    mixed: bool  # if not, all factors are 1
    of_node: Indices
    factor: NDArray[np.float32]  # (class, class)
    width: Floats  # (block, class): the summed propensity of those members
    felt: Floats  # (block, class): the block's propensity, times its factors with that class
    link_start: Indices  # empty if there are no links
    link_partner: Indices
    link_factor: NDArray[np.float32]


class Rates(NamedTuple):
    """The rates between blocks, and the totals that their likelihood needs."""

    every: bool  # whether each two blocks hold a rate
    counted: bool  # whether none do, since the chain sees only the ties within blocks
    has_block_prior: bool  # False where another term gives the prior of a node's block
    law: Floats  # the Beta prior's a and b, and the Dirichlet's concentration
    learning: Floats  # the iterations in which b may still change, and the b that they have set
    inner: Pairs  # the pairs within blocks
    outer: Pairs  # the pairs between blocks
    links: Links
    drawn: Drawn
    node_width: Floats  # by node: the degree propensity
    width: Floats  # by block
    node_outside: Floats  # the ties to other blocks, if the rates are counted
    outside: Floats  # by block: the sum of `node_outside`
    classes: Classes
    unheld: Floats  # (block, class): the exposure to the blocks with no stored rate
    exposure: Floats  # (block, class): the exposure to all other blocks
    scratch: Tally


@inlined
def unstored_rate(rates: Rates, width: float, other_width: float) -> float:
    """Return the posterior mean rate of two blocks with these propensities and no tie.

    Under a Gamma(a, b) prior it is a / (b + the product of the propensities).
    """
    return rates.law[0] / (rates.law[1] + width * other_width)


@inlined
def rate_of(rates: Rates, block: int, other: int) -> float:
    """Return the rate between two different blocks: the stored one, or else its posterior mean."""
    entry = find_link(rates.links, block, other)
    if entry < 0:
        return unstored_rate(rates, rates.width[block], rates.width[other])
    return rates.links.rate[entry]


@inlined
def class_factor(rates: Rates, node: int, partner: int) -> float:
    """Return the factor that covariates put on the rate between the classes of two nodes."""
    classes = rates.classes
    return np.float64(classes.factor[classes.of_node[node], classes.of_node[partner]])


@inlined
def set_class_factors(rates: Rates, first: int, factors: Lanes) -> None:
    """Store the covariates' factors for a vector of pairs of classes, from flat index `first`."""
    lanes.store(rates.classes.factor, first, factors)


@inlined
def scale_class_factor(rates: Rates, kind: int, other: int, growth: float) -> None:
    """Multiply the covariates' factor for two classes by `growth`."""
    rates.classes.factor[kind, other] *= growth


@inlined
def set_link_factors(rates: Rates, first: int, factors: Lanes) -> None:
    """Store the pair covariates' factors for a vector of their entries, from `first` on."""
    lanes.store(rates.classes.link_factor, first, factors)


@inlined
def scale_link_factor(rates: Rates, entry: int, growth: float) -> None:
    """Multiply the pair covariates' factor for one of their entries by `growth`."""
    rates.classes.link_factor[entry] *= growth


@inlined
def link_span(rates: Rates, node: int) -> tuple[int, int]:
    """Return the range of a node's entries in the pair covariates."""
    start = rates.classes.link_start
    return (signed(start[node]), signed(start[node + 1])) if len(start) else (0, 0)


@inlined
def find_entry(partners: Indices, span: tuple[int, int], partner: int) -> int:
    """Return the entry of `partner` in a sorted range of `partners`, or -1 if it has none."""
    low, stop = span
    length = stop - low
    while length > 1:
        half = length // 2
        low, length = low + half * (partners[low + half] <= partner), length - half
    return low if low < stop and partners[low] == partner else -1


@internal
def _pair_factor(rates: Rates, node: int, partner: int) -> float:
    """Return the factor that all covariates, pair covariates included, put on a pair's rate."""
    classes, factor = rates.classes, class_factor(rates, node, partner)
    entry = find_entry(classes.link_partner, link_span(rates, node), partner)
    return factor * classes.link_factor[entry] if entry >= 0 else factor


@inlined
def effective_propensity(rates: Rates, node: int, partner: int) -> float:
    """Return the partner's degree propensity, times the covariates' factor for the pair."""
    width = rates.node_width[partner]
    return (
        width * _pair_factor(rates, signed(node), signed(partner)) if rates.classes.mixed else width
    )


@inlined
def extra_propensity(rates: Rates, node: int, entry: int) -> float:
    """Return what an entry of the pair covariates adds to its partner's effective propensity."""
    partner = signed(rates.classes.link_partner[entry])
    growth = rates.classes.link_factor[entry] - 1.0
    return rates.node_width[partner] * class_factor(rates, node, partner) * growth


@internal
def refresh_exposure(rates: Rates, block: int) -> None:
    """Recompute one block's exposure from the stored rates and from `rates.unheld`."""
    links, felt = rates.links, rates.classes.felt
    for kind in range(felt.shape[1]):
        total = rates.unheld[block, kind]
        for entry in range(links.start[block], links.start[block + 1]):
            total += links.rate[entry] * felt[links.other[entry], kind]
        rates.exposure[block, kind] = total


@inlined
def _add_unstored(
    rates: Rates, block: int, rate: float, widths: Floats, row: int, first: int
) -> None:
    """Add `rate` times a row of effective propensities to a block's `unheld` exposure."""
    for kind in range(rates.unheld.shape[1]):
        rates.unheld[block, kind] += rate * widths[row, first + kind]


@internal
def refresh_exposures(rates: Rates) -> None:
    """Recompute every block's exposure.

    For the rates that are not stored, blocks of nearly equal propensity are binned, so that no
    block has to visit all others.
    """
    links, bins, felt, used = rates.links, rates.scratch.bins, rates.classes.felt, 0
    for index in range(BINS):
        for column in range(bins.shape[1]):
            bins[index, column] = 0.0
    for block in range(len(rates.width)):
        index = min(int(_BINS_PER_E * math.log1p(max(rates.width[block], 0.0))), BINS - 1)
        bins[index, 0], bins[index, 1] = bins[index, 0] + 1.0, bins[index, 1] + rates.width[block]
        used = max(used, index + 1)
        for kind in range(felt.shape[1]):
            bins[index, 2 + kind] += felt[block, kind]
            rates.unheld[block, kind] = 0.0
    for block in range(len(rates.width)):
        width = rates.width[block]
        if not is_complete(links, block):
            _add_unstored(rates, block, -unstored_rate(rates, width, width), felt, block, 0)
            for index in range(used):
                rate = unstored_rate(rates, width, bins[index, 1] / max(bins[index, 0], 1.0))
                _add_unstored(rates, block, rate, bins, index, 2)
            for entry in range(links.start[block], links.start[block + 1]):
                other = signed(links.other[entry])
                _add_unstored(
                    rates, block, -unstored_rate(rates, width, rates.width[other]), felt, other, 0
                )
        for kind in range(felt.shape[1]):
            rates.unheld[block, kind] = max(rates.unheld[block, kind], 0.0)
        refresh_exposure(rates, block)


@inlined
def _list_pair(rates: Rates, block: int, other: int) -> None:
    """List a pair of blocks for a draw of its rate and zero its tally, unless it is listed."""
    tally, drawn = rates.scratch, rates.drawn
    if tally.seen_by[other] != block:
        tally.seen_by[other], tally.ties[other], tally.spared[other] = block, 0, 0.0
        drawn.other[drawn.start[block + 1]] = other
        drawn.start[block + 1] += 1


@inlined
def _first_event(rng: Stream, events: float) -> float:
    """Draw the time of a Poisson process's first event, given that it has one in unit time."""
    if events > 1.0:
        return -math.log1p(rng.random() * math.expm1(-events)) / events
    while True:  # rejection, which seldom needs the exponential
        time, uniform = rng.random(), rng.random()
        if uniform < 1.0 - events * time or uniform < math.exp(-events * time):
            return time


@internal
def _tally_row(rates: Rates, rng: Stream, space: Space, block: int) -> None:
    """Tally the ties and the unobserved exposure between a block and each lower-numbered one.

    A tie is the first event of a Poisson process in unit time. Given when that came, the rest of
    the time tells nothing, and the likelihood of the rate is a Gamma kernel.
    """
    pairs, tally, (start, stop) = rates.outer, rates.scratch, span_of(space, block)
    if rates.every:
        for other in range(block):
            _list_pair(rates, block, other)
    for slot in range(start, stop):
        node = signed(space.occupant[slot])
        for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
            partner = pairs.tie_partner[entry]
            other = signed(space.block[partner])
            if other < block:
                _list_pair(rates, block, other)
                both = rates.node_width[node] * effective_propensity(rates, node, partner)
                events = max(rate_of(rates, block, other) * both, 1e-300)
                tally.ties[other] += 1
                tally.spared[other] += both * (1.0 - _first_event(rng, events))
        for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
            partner = pairs.missing_partner[entry]
            other = signed(space.block[partner])
            if other < block:
                _list_pair(rates, block, other)
                tally.spared[other] += rates.node_width[node] * effective_propensity(
                    rates, node, partner
                )
        first, last = link_span(rates, node)
        for entry in range(first, last):
            other = signed(space.block[rates.classes.link_partner[entry]])
            if other < block:
                _list_pair(rates, block, other)
                tally.spared[other] -= rates.node_width[node] * extra_propensity(rates, node, entry)


@inlined
def _beta_over_gamma(rates: Rates, rate: float, tilt: float) -> float:
    """Return the log ratio of a rate's true prior to Gamma(a, b + tilt), up to a constant.

    If tau ~ Beta(a, b), then r = -log(1 - tau) has a density proportional to
    (1 - exp(-r))^(a - 1) exp(-b r).
    """
    return (rates.law[0] - 1.0) * math.log(-math.expm1(-rate) / rate) + tilt * rate


@inlined
def _tilt(rates: Rates) -> float:
    """Return the tilt that makes `_beta_over_gamma` flat at the prior mean.

    Without it, most proposals would be rejected under a sharp prior.
    """
    rate = max(math.log1p(rates.law[0] / rates.law[1]), 1e-4)
    return max(rates.law[0] - 1.0, 0.0) * (1.0 / rate - 1.0 / math.expm1(rate))


@inlined
def _propensity_product(rates: Rates, block: int, other: int) -> float:
    """Return the sum, over all pairs across two blocks, of w_i w_j times their class factor."""
    total = 0.0
    for kind in range(rates.classes.felt.shape[1]):
        total += rates.classes.width[block, kind] * rates.classes.felt[other, kind]
    return total


@inlined
def _learn_mean(rates: Rates, ties: float, spared: float) -> None:
    """Set the prior's b so that its mean is the overall rate of ties between blocks.

    A clustering draws chance ties into its blocks, so the start's own rate is too low. The mean
    may only rise from there: left free, it sinks among hubs while their sociality makes up for it.
    """
    classes, seen = rates.classes, -spared
    for kind in range(classes.felt.shape[1]):
        felt = 0.0
        for block in range(len(rates.width)):
            seen += classes.width[block, kind] * felt
            felt += classes.felt[block, kind]
    rates.learning[0] -= 1.0
    rates.learning[1] = rates.law[0] * (max(seen, 0.0) + 1.0) / (ties + 1.0)


@internal
def draw_rates(
    rates: Rates, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State, moves: Moves
) -> None:
    """Update each stored rate by an independence Metropolis-Hastings step.

    The proposal is the conjugate conditional under a Gamma prior, which is close to the true prior.
    `_beta_over_gamma` corrects for the difference.
    """
    tally, drawn, count = rates.scratch, rates.drawn, len(rates.width)
    power, tilt = state.power[0], _tilt(rates)
    for _ in range(0 if rates.counted else moves.between):
        ties = spared = 0.0
        for block in range(count):
            tally.seen_by[block], drawn.start[block + 1] = -1, drawn.start[block]
            _tally_row(rates, rng, state.space, block)
            for entry in range(drawn.start[block], drawn.start[block + 1]):
                other = signed(drawn.other[entry])
                ties, spared = ties + tally.ties[other], spared + tally.spared[other]
                seen = max(_propensity_product(rates, block, other) - tally.spared[other], 0.0)
                shape = rates.law[0] + power * tally.ties[other]
                inverse_scale = rates.law[1] + tilt + power * seen
                old = rate_of(rates, block, other)
                new = max(rng.standard_gamma(shape) / inverse_scale, 1e-100)
                log_ratio = _beta_over_gamma(rates, new, tilt) - _beta_over_gamma(rates, old, tilt)
                drawn.rate[entry] = new if accept(rng, log_ratio) else old
                drawn.mean[entry] = shape / inverse_scale
        mirror(drawn, rates.links, tally.ties)
        if rates.learning[0] > 0.0 and count > 1:
            _learn_mean(rates, ties, spared)
