"""Data augmentation for pairs that were observed one way only, and had no arc that way.

Such a pair has either no tie, or one that runs the unobserved way alone. Each iteration begins by
drawing which, and every other move then takes the result for data. That makes the sampler exact.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Booleans, Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Row, Stream
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import OUT, Pairs, Space, State, signed
from nx_multires._inference.terms.direction_law import direction_in, direction_probability
from nx_multires._inference.terms.direction_moves import direction_parameters, odds_within, row_of
from nx_multires._inference.terms.rate_table import effective_propensity, rate_of
from nx_multires._inference.terms.rates import rates_in
from nx_multires._inference.terms.term import Term
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.products import log_of, times
from nx_multires._models.priors import Hyperparameters

_MOST_EVENTS = 80.0


class Work(NamedTuple):
    """Working space, by entry of `Halves`."""

    odds: Floats  # of the unobserved arc
    tied: Booleans


class Unanswered(NamedTuple):
    """The state of the term, which is all working space."""

    scratch: Work


class UnansweredTerm(Term):
    """The term that imputes the unobserved arc of each such pair."""

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Unanswered:
        """Return the term's state with neutral values."""
        count = 0 if plan.model.n_layers else len(pairs.halves.twin)  # layers impute their own
        return Unanswered(Work(np.zeros(count), np.ones(count, bool)))


@internal
def odds_of_tie(state: State, row: Row, node: int, partner: int) -> tuple[float, float, float]:
    """Return the odds of a tie from the marked node to `partner`, and that tie's m and L."""
    direction, rates, space = direction_in(state.terms), rates_in(state.terms), state.space
    odds, mutual, lean = odds_within(state, row, partner), 1.0, 1.0
    if direction.active:
        boosts = math.exp(direction.mutual[0]), math.exp(direction.mutual[1])
        mutual, _, lean = direction_parameters(direction, space, node, partner, odds, boosts)
    if odds < 0:
        rate = rate_of(rates, row.block, signed(space.block[partner]))
        events = rate * rates.node_width[node] * effective_propensity(rates, node, partner)
        odds = math.expm1(min(events, _MOST_EVENTS))
    return odds, mutual, lean


@internal
def _cache_odds(work: Work, pairs: Pairs, state: State) -> None:
    """Store for each unobserved arc the odds of a one-way tie that way, against no tie."""
    marks, space = pairs.halves.marks, state.space
    for node in range(len(space.block)):
        row = row_of(state, node)
        hooks.mark_row(state.terms, pairs, space, node, True)
        for entry in range(marks.start[node], marks.start[node + 1]):
            if pairs.halves.twin[entry] >= 0:
                odds, mutual, lean = odds_of_tie(state, row, node, signed(marks.partner[entry]))
                work.odds[entry] = max(odds * direction_probability(OUT, mutual, lean), 1e-50)
        hooks.mark_row(state.terms, pairs, space, node, False)


@inlined
def _list_ties(work: Work, pairs: Pairs) -> None:
    """Rewrite `pairs.marks` to hold the observed ties and the imputed ones.

    It shares its index arrays with the ties of `pairs`, so those change too.
    """
    possible, marks, place = pairs.halves.marks, pairs.marks, 0
    for node in range(len(marks.start) - 1):
        for entry in range(possible.start[node], possible.start[node + 1]):
            if work.tied[entry]:
                marks.partner[place], marks.way[place] = (
                    possible.partner[entry],
                    possible.way[entry],
                )
                for column in range(3 if len(marks.weight) else 0):
                    marks.weight[place, column] = possible.weight[entry, column]
                place += 1
        marks.start[node + 1] = place


@answers(hooks.begin_iteration, Unanswered)
@internal
def _impute(
    unanswered: Unanswered, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Draw whether each unobserved arc exists, from its conditional, and update the tie lists."""
    work, twin, power = unanswered.scratch, pairs.halves.twin, state.power[0]
    if not len(work.odds):
        return
    _cache_odds(work, pairs, state)
    for entry in range(len(twin)):
        if twin[entry] >= 0:
            odds = work.odds[entry] if power == 1.0 else work.odds[entry] ** power
            work.tied[entry] = work.tied[twin[entry]] = rng.random() * (1.0 + odds) < odds
    _list_ties(work, pairs)


@answers(hooks.add_log_likelihood, Unanswered)
@internal
def _marginalise_imputed(unanswered: Unanswered, total: float, pairs: Pairs, state: State) -> float:
    """Turn the log-likelihood with imputed arcs into that of the observed data alone.

    It subtracts the log conditional probability of each imputed outcome.
    """
    work, twin, running = unanswered.scratch, pairs.halves.twin, (0.0, 1.0)
    if not len(work.odds):
        return total
    _cache_odds(work, pairs, state)
    for entry in range(len(twin)):
        if twin[entry] >= 0:
            odds = work.odds[entry]
            running = times(running, (odds if work.tied[entry] else 1.0) / (1.0 + odds))
    return total - log_of(running)
