"""Ties between blocks, at a cost that does not grow with the number of blocks.

With degree propensities w and rate r = -log(1 - tau), a pair is tied with probability
1 - exp(-r w_i w_j), that of any event in a Poisson process. The log-likelihood is then the sum of
the ties' log odds, less r times the product of each two blocks' total propensities. The blocks'
prior probabilities pi are integrated out. `rate_table.py` defines the state and its vocabulary.

If every rate is held, the sampler is exact. Among many blocks, a sparse plan holds one only for the
pairs of blocks with a tie or an unobserved pair. The others take the mean that their lack of ties
leaves them. A plan that counts the rates gives the chain no ties between blocks at all. Such ties
then inform only the propensities, by how they fall on each block's members.

A block's exposure is the sum, over other blocks, of rate times total propensity: the expected
number of events for a member of propensity 1. A class is a set of nodes that covariates treat alike
in the rates between blocks.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.plan import COUNTED, EXACT, Plan
from nx_multires._inference.state import (
    MOST_LOG_SIGMA,
    Indices,
    Moves,
    Pairs,
    Space,
    State,
    Traits,
    signed,
)
from nx_multires._inference.terms.links import empty_links, links_of
from nx_multires._inference.terms.rate_table import (
    BINS,
    Classes,
    Rates,
    Tally,
    class_factor,
    draw_rates,
    effective_propensity,
    extra_propensity,
    link_span,
    rate_of,
    refresh_exposure,
    refresh_exposures,
)
from nx_multires._inference.terms.term import Beginning, Shape, Term, state_of
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.products import add_log_odds, log_of
from nx_multires._kernels.records import finder
from nx_multires._models.priors import (
    Hyperparameters,
)

# A block is proposed uniformly with this weight, against 1 for following each of the node's ties.
_UNIFORM_WEIGHT = 0.25
# Most proposals would trade several ties for one, and nearly all of those are rejected. So if a
# node has this many ties in its own block, only this fraction of them is evaluated.
_MANY_TIES, _EVALUATED_FRACTION = 4, 0.125


def holds_every_rate(n_blocks: int, n_nodes: int) -> bool:
    """Return whether storing a rate for every pair of blocks adds little to an iteration."""
    return n_blocks**2 <= 2000 + 2 * n_nodes


class RatePage(NamedTuple):
    """The draws of tau, the tie probabilities between blocks."""

    tau: Floats


class RateTerm(Term):
    """The term for ties between blocks, and for the prior of the partition."""

    page = RatePage

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Rates:
        """Return the term's state with neutral values."""
        count, n_nodes, counted = len(space.size), len(space.block), plan.model.rates == COUNTED
        every = plan.model.rates == EXACT or (not counted and holds_every_rate(count, n_nodes))
        most = 0 if counted else count * (count - 1) // 2
        if not every:
            listed = pairs.tie_partner, pairs.missing_partner, pairs.traits.link_partner
            most = min(most, sum(map(len, listed)) // 2)
        lists = [np.zeros(0 if counted else len(part), np.uint32) for part in pairs[:4]]
        inner, outer = (Pairs._make([*map(np.copy, lists), *pairs[4:]]) for _ in range(2))
        classes = _blank_classes(pairs.traits, count, n_nodes)
        links, drawn = empty_links(count, most)
        return Rates(
            every=every,
            counted=counted,
            has_block_prior=not plan.model.carries_over,
            law=np.zeros(3),
            learning=np.array(
                [plan.run.warmup * plan.run.thin if plan.model.learns_rates else 0, 0.0]
            ),
            inner=inner,
            outer=outer,
            links=links,
            drawn=drawn,
            node_width=np.ones(n_nodes),
            width=np.zeros(count),
            node_outside=np.zeros(n_nodes if counted else 0),
            outside=np.zeros(count),
            classes=classes,
            unheld=np.zeros_like(classes.felt),
            exposure=np.zeros_like(classes.felt),
            scratch=Tally(
                ties=np.zeros(count, np.int64),
                spared=np.zeros(count),
                seen_by=np.zeros(count, np.int64),
                bins=np.zeros((BINS, 2 + len(classes.factor))),
            ),
        )

    def start(self, rates: Rates, rng: Stream, state: State, beginning: Beginning) -> None:
        """Store each node's and each block's ties to other blocks, if the rates are counted."""
        if rates.counted:
            rates.node_outside[:] = beginning.outside
            rates.outside[:] = np.bincount(state.space.block, beginning.outside, len(rates.width))

    def restored(self, rates: Rates, pairs: Pairs, state: State, draw: Arrays) -> Rates:
        """Return the term's state with the rates that the draw lists."""
        return rates._replace(links=links_of(draw["keys"], draw["rates"], len(rates.width)))

    def empty_page(self, plan: Plan, shape: Shape) -> RatePage:
        """Return zeroed arrays for the term's draws."""
        draws = shape.draws if plan.kept.tau else 0
        return RatePage(np.zeros((draws, shape.blocks, shape.blocks)))


def _blank_classes(traits: Traits, n_blocks: int, n_nodes: int) -> Classes:
    """Return the nodes' covariate classes, with all factors at 1."""
    count, n_links = traits.by_class.shape[1] if n_blocks > 1 else 1, traits.linked.shape[1]
    return Classes(
        count > 1 or n_links > 0,
        traits.class_of if count > 1 else np.zeros(n_nodes, np.uint32),
        np.ones((count, count), np.float32),
        np.zeros((n_blocks, count)),
        np.zeros((n_blocks, count)),
        traits.link_start if n_links and n_blocks > 1 else np.zeros(0, np.uint32),
        traits.link_partner,
        np.ones(n_links, np.float32),
    )


def view_of(state: State, nodes: Arrays) -> Arrays:
    """Return a predictive draw: a copy of all that is needed to predict ties from this state.

    Its rates are their conditional means, given the rest of the state.
    """
    rates = state_of(state.terms, Rates)
    drawn, used, count = rates.drawn, rates.drawn.start[-1], len(state.space.size)
    keys = np.repeat(np.arange(count) * count, np.diff(drawn.start)) + drawn.other[:used]
    order = np.argsort(keys)
    shared = (term.as_view() for term in state.terms if hasattr(term, "as_view"))
    view = {name: values.copy() for part in (nodes, *shared) for name, values in part.items()}
    return view | {
        "beta": state.blocks.beta.copy(),
        "sigma": np.exp(state.blocks.log_sigma.clip(max=MOST_LOG_SIGMA)),
        "width": rates.width.copy(),
        "keys": keys[order],
        "rates": drawn.mean[order].astype(np.float32),
        "law": rates.law[:2].copy(),
    }


rates_in = finder(Rates)


@answers(hooks.record_term, RatePage)
@internal
def _record(page: RatePage, state: State, draw: int, row: int) -> None:
    """Record tau = 1 - exp(-rate) for each pair of blocks, if the trace has room for it."""
    rates = rates_in(state.terms)
    for block in range(len(rates.width) if len(page.tau) else 0):
        for other in range(block):
            tau = -math.expm1(-rate_of(rates, block, other))
            page.tau[draw, block, other] = page.tau[draw, other, block] = tau


@inlined
def _add_propensity(rates: Rates, block: int, node: int, growth: float) -> None:
    """Add `growth` of a node's propensity to a block's totals, but not to any exposure."""
    classes, own_class = rates.classes, rates.classes.of_node[node]
    rates.width[block] += growth
    classes.width[block, own_class] += growth
    for kind in range(len(classes.factor)):
        classes.felt[block, kind] += classes.factor[own_class, kind] * growth


@internal
def refresh_propensities(rates: Rates, state: State) -> None:
    """Recompute each node's degree propensity from the terms, and each block's totals."""
    classes, count = rates.classes, len(rates.classes.factor)
    for block in range(len(rates.width)):
        rates.width[block] = 0.0
        for kind in range(count):
            classes.width[block, kind] = classes.felt[block, kind] = 0.0
    for node in range(len(rates.node_width)):
        log_width = hooks.log_width(state.terms, 0.0, signed(state.space.slot[node]))
        rates.node_width[node] = math.exp(log_width) if log_width else 1.0
        classes.width[state.space.block[node], classes.of_node[node]] += rates.node_width[node]
    for block in range(len(rates.width)):
        for kind in range(count):
            width = classes.width[block, kind]
            rates.width[block] += width
            if width > 0.0:
                for other in range(count):
                    classes.felt[block, other] += classes.factor[kind, other] * width


@answers(hooks.begin_iteration, Rates)
@inlined
def _begin_iteration(
    rates: Rates, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Load the prior, and recompute the propensities and exposures."""
    rates.law[0], rates.law[2] = prior.tau_a, prior.concentration
    rates.law[1] = min(rates.learning[1], prior.tau_b) if rates.learning[1] else prior.tau_b
    refresh_propensities(rates, state)
    if not rates.counted:
        refresh_exposures(rates)


@internal
def _split_pattern(
    block: Indices,
    whole: tuple[Indices, Indices],
    inner: tuple[Indices, Indices],
    outer: tuple[Indices, Indices],
) -> None:
    """Split a CSR pattern into its entries within blocks and between blocks.

    To avoid a branch, each entry is written to both outputs and kept in only one.
    """
    within = between = np.uint64(0)
    for node in range(len(block)):
        for entry in range(whole[0][node], whole[0][node + 1]):
            partner = inner[1][within] = outer[1][between] = whole[1][entry]
            same = np.uint64(block[partner] == block[node])
            within, between = within + same, between + np.uint64(1) - same
        inner[0][node + 1], outer[0][node + 1] = within, between


@answers(hooks.sort_pairs, Rates)
@inlined
def _split_pairs(rates: Rates, pairs: Pairs, state: State, moved: bool) -> None:
    """Rebuild `rates.inner` and `rates.outer` if the partition or the ties may have changed."""
    inner, outer, block = rates.inner, rates.outer, state.space.block
    if not rates.counted and (moved or len(pairs.halves.twin)):  # imputed ties change too
        _split_pattern(
            block,
            (pairs.tie_start, pairs.tie_partner),
            (inner.tie_start, inner.tie_partner),
            (outer.tie_start, outer.tie_partner),
        )
        _split_pattern(
            block,
            (pairs.missing_start, pairs.missing_partner),
            (inner.missing_start, inner.missing_partner),
            (outer.missing_start, outer.missing_partner),
        )


@answers(hooks.inner_pairs, Rates)
@inlined
def _inner_pairs(rates: Rates, pairs: Pairs, state: State) -> Pairs:
    """Return the ties and unobserved pairs that lie within blocks."""
    return pairs if rates.counted else rates.inner


@inlined
def _try_probability(ties_here: int, ties_there: int) -> float:
    """Return the probability that a proposed move is evaluated, given its ties to both blocks."""
    return _EVALUATED_FRACTION if ties_there <= 1 and ties_here >= _MANY_TIES else 1.0


@answers(hooks.propose_block, Rates)
@inlined
def _propose_block(
    rates: Rates, offer: tuple[int, float], rng: Stream, pairs: Pairs, state: State, node: int
) -> tuple[int, float]:
    """Propose the block of a random neighbour, or sometimes a uniformly random block.

    Returns the block and the log Hastings ratio. Returning the node's own block skips the move.
    """
    block_of, source, count = state.space.block, offer[0], len(rates.width)
    first, stop = signed(pairs.tie_start[node]), signed(pairs.tie_start[node + 1])
    entry = first + int(rng.random() * (stop - first + _UNIFORM_WEIGHT))
    target = (
        signed(block_of[pairs.tie_partner[entry]]) if entry < stop else int(rng.random() * count)
    )
    if target == source:
        return source, 0.0
    here = there = 0
    for entry in range(first, stop):
        here += block_of[pairs.tie_partner[entry]] == source
        there += block_of[pairs.tie_partner[entry]] == target
    if _try_probability(here, there) < 1.0 and rng.random() >= _EVALUATED_FRACTION:
        return source, 0.0
    back, forth = here + _UNIFORM_WEIGHT / count, there + _UNIFORM_WEIGHT / count
    log_skip_ratio = math.log(_try_probability(there, here) / _try_probability(here, there))
    return target, log_skip_ratio + math.log(back / forth)


@answers(hooks.add_block_prior, Rates)
@inlined
def _add_block_prior(rates: Rates, total: float, state: State, node: int, block: int) -> float:
    """Add the log prior of a node's block given all others, which is Dirichlet-multinomial."""
    if not rates.has_block_prior:
        return total
    others = state.space.size[block] - (state.space.block[node] == block)
    return total + math.log(others + rates.law[2])


@internal
def _observed_exposure(rates: Rates, pairs: Pairs, space: Space, node: int, block: int) -> float:
    """Return a node's exposure to its observed partners outside `block`, were it there.

    That is the block's exposure, corrected for the node itself, its unobserved pairs and its pair
    covariates.
    """
    total, home = rates.exposure[block, rates.classes.of_node[node]], signed(space.block[node])
    if home != block:
        total -= (
            rate_of(rates, block, home) * rates.node_width[node] * class_factor(rates, node, node)
        )
    for entry in range(pairs.missing_start[node], pairs.missing_start[node + 1]):
        partner = pairs.missing_partner[entry]
        other = signed(space.block[partner])
        if other != block:
            total -= rate_of(rates, block, other) * effective_propensity(rates, node, partner)
    first, last = link_span(rates, node)
    for entry in range(first, last):
        other = signed(space.block[rates.classes.link_partner[entry]])
        if other != block:
            total += rate_of(rates, block, other) * extra_propensity(rates, node, entry)
    return total


@internal
def _tie_odds(rates: Rates, pairs: Pairs, space: Space, node: int, block: int, stop: int) -> float:
    """Return the summed log odds of a node's ties out of `block`, to nodes before `stop`."""
    running, width = (0.0, 1.0), rates.node_width[node]
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        other = signed(space.block[partner])
        if partner < stop and other != block:
            events = (
                rate_of(rates, block, other) * width * effective_propensity(rates, node, partner)
            )
            running = add_log_odds(running, events)
    return log_of(running)


@internal
def _change_in_odds(rates: Rates, space: Space, node: int, width: float) -> float:
    """Return the change in the log odds of a node's ties to other blocks, at propensity `width`."""
    pairs, block = rates.outer, signed(space.block[node])
    before = after = 0.0, 1.0
    for entry in range(pairs.tie_start[node], pairs.tie_start[node + 1]):
        partner = pairs.tie_partner[entry]
        rate = rate_of(rates, block, signed(space.block[partner])) * effective_propensity(
            rates, node, partner
        )
        before = add_log_odds(before, rate * rates.node_width[node])
        after = add_log_odds(after, rate * width)
    return log_of(after) - log_of(before)


@answers(hooks.add_outside, Rates)
@inlined
def _add_outside(
    rates: Rates, total: float, pairs: Pairs, state: State, node: int, block: int
) -> float:
    """Add the log-likelihood of a node's pairs with nodes outside `block`, were it there."""
    total -= rates.node_width[node] * _observed_exposure(rates, pairs, state.space, node, block)
    return total + _tie_odds(rates, pairs, state.space, node, block, len(rates.node_width))


@internal
def _add_propensity_and_exposure(rates: Rates, block: int, node: int, growth: float) -> None:
    """Add `growth` of a node's propensity to a block, and to the exposures of linked blocks."""
    links, classes = rates.links, rates.classes
    _add_propensity(rates, block, node, growth)
    for kind in range(len(classes.factor)):
        felt = classes.factor[classes.of_node[node], kind] * growth
        for entry in range(links.start[block], links.start[block + 1]):
            rates.exposure[links.other[entry], kind] += links.rate[entry] * felt


@answers(hooks.note_relocation, Rates)
@inlined
def _note_relocation(rates: Rates, state: State, node: int, target: int) -> None:
    """Move a node's propensity from its block's totals to those of `target`."""
    _add_propensity_and_exposure(
        rates, signed(state.space.block[node]), node, -rates.node_width[node]
    )
    _add_propensity_and_exposure(rates, target, node, rates.node_width[node])


@answers(hooks.move_members, Rates)
@inlined
def _enter_block(
    rates: Rates, moved: bool, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> bool:
    """Refresh a block's exposure before its members move, and return `moved` unchanged.

    Moves in earlier blocks have changed their propensities. This block's own moves do not affect
    its exposure.
    """
    refresh_exposure(rates, block)
    return moved


@answers(hooks.add_propensity_change, Rates)
@inlined
def _add_propensity_change(
    rates: Rates, total: float, pairs: Pairs, state: State, node: int, old: float, new: float
) -> float:
    """Add the change in log-likelihood between blocks if a node's log propensity became `new`.

    With counted rates, the likelihood is multinomial: a block's outside ties fall on its members in
    proportion to their propensities.
    """
    space, block = state.space, signed(state.space.block[node])
    before, after = rates.node_width[node], math.exp(new)
    if rates.counted:
        dilution = math.log1p((after - before) / rates.width[block])
        return total + rates.node_outside[node] * (new - old) - rates.outside[block] * dilution
    total -= (after - before) * _observed_exposure(rates, rates.outer, space, node, block)
    return total + _change_in_odds(rates, space, node, after)


@answers(hooks.note_propensity_change, Rates)
@inlined
def _note_propensity_change(rates: Rates, state: State, node: int, growth: float) -> None:
    """Add `growth` to a node's propensity and to its block's totals."""
    rates.node_width[node] += growth
    _add_propensity(rates, signed(state.space.block[node]), node, growth)


@answers(hooks.add_log_likelihood, Rates)
@internal
def add_between(rates: Rates, total: float, pairs: Pairs, state: State) -> float:
    """Add the log-likelihood of all observed pairs between blocks, unless rates are counted."""
    if rates.counted:
        return total
    refresh_exposures(rates)
    space, outer = state.space, rates.outer
    for node in range(len(rates.node_width)):
        block = signed(space.block[node])
        exposure = rates.node_width[node] * _observed_exposure(rates, outer, space, node, block)
        total += _tie_odds(rates, outer, space, node, block, node) - 0.5 * exposure  # met twice
    return total


answers(hooks.move_network, Rates)(draw_rates)
