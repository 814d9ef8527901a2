"""Hiding node pairs, and predicting them from fits to the rest."""

from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from typing import Any, NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.core import fit_alone
from nx_multires._fitting.request import Model, Run
from nx_multires._network import Network
from nx_multires._network.covariates import look_up
from nx_multires._posterior.predicting.prediction import median_weights, tie_probabilities
from nx_multires._selection.call import Call
from nx_multires._selection.n_blocks import Protocol, Round, Scorer
from nx_multires._selection.resolve import resolve
from nx_multires._selection.scores import auc, average_precision, log_score
from nx_multires._support.parallel import Monitor, Workers, run_tasks


class Fitter(NamedTuple):
    """A call, with the network as its options read it."""

    call: Call
    network: Network


# Or else a function that scores the hidden pairs of a network.
Predictor = Fitter | Callable[[Network, Integers], Floats]

_MOST_HIDDEN = 5_000_000
_DRAWS_FOR_PREDICTION = 1000
# Predictions average over draws, so they need far shorter chains than parameters do.
_SHORT_RUN = Run(chains=2, draws=200, warmup=300, thin=3)


class Outcome(NamedTuple):
    """A predictor's answer. A function has no communities, and NaN for `converged`."""

    scores: Floats
    communities: Integers | None
    converged: float
    weights: Floats | None = None  # predicted for the hidden ties, and NaN for other pairs


def hide_pairs(seed: np.random.SeedSequence, network: Network, share: float) -> Integers:
    """Return a random fraction of the observed pairs, in both orders if the network is directed."""
    total = len(network) * (len(network) - 1) // 2
    if share * total > _MOST_HIDDEN:
        most = Context(prec=1, rounding=ROUND_DOWN).divide(_MOST_HIDDEN - 1, total)
        raise ValueError(
            f"holdout={share:g} would hide {share * total:,.0f} pairs, and the limit is "
            f"{_MOST_HIDDEN:,}. Use holdout={most:f} or less."
        )
    ranks = np.random.default_rng(seed).choice(total, round(share * total), replace=False)
    second = ((1 + np.sqrt(1 + 8 * ranks)) // 2).astype(np.int64)
    pairs = np.column_stack([ranks - second * (second - 1) // 2, second])
    unseen = network.missing if network.arcs is None else network.attributes.unseen
    pairs = pairs[
        network.possible(pairs) & ~look_up(unseen, pairs) & ~look_up(unseen, pairs[:, ::-1])
    ]
    if not len(pairs):
        raise ValueError(
            f"A holdout of {share:g} hides no observed pair of G. Hide a larger share."
        )
    return pairs if network.arcs is None else np.vstack([pairs, pairs[:, ::-1]])


def predict_hidden(
    seed: np.random.SeedSequence,
    network: Network,
    splits: list[Integers],
    predictors: list[Predictor],
    description: str,
    workers: Workers,
) -> list[list[Outcome]]:
    """Predict each split's hidden pairs from the rest. Return outcomes by split and predictor."""
    parts = [
        (predictor.network.numbered(), replace(predictor.call, named=None))
        if isinstance(predictor, Fitter)
        else (network, predictor)
        for predictor in predictors
    ]
    tasks = [
        (seen, hidden, predictor, number)
        for hidden, number in zip(splits, seed.generate_state(len(splits)).tolist(), strict=True)
        for seen, predictor in parts
    ]
    outcomes = list(run_tasks(_predict, tasks, len(tasks), description, workers))
    return [
        outcomes[start : start + len(predictors)] for start in range(0, len(tasks), len(predictors))
    ]


def _predict(
    monitor: Monitor, network: Network, hidden: Integers, predictor: Any, seed: int
) -> Outcome:
    """Return one predictor's outcome for the hidden pairs, from the network without them."""
    seen = network.without_pairs(hidden)
    if not isinstance(predictor, Call):
        return Outcome(predictor(seen, hidden), None, np.nan)
    with monitor.watching():
        fit = fit_alone(resolve([predictor], [seen], np.random.SeedSequence(seed)))
    chances = tie_probabilities(seen, fit._posterior, hidden, _DRAWS_FOR_PREDICTION)
    weights = None
    if network.weights is not None:
        weights = np.full(len(hidden), np.nan)
        tied = look_up(network.weights, hidden) > 0
        weights[tied] = median_weights(seen, fit._posterior, hidden[tied])
    return Outcome(chances, fit._posterior.labels, float(fit.converged), weights)


def _score_fits(trial: Round, network: Network, protocol: Protocol, workers: Workers) -> Floats:
    """Return held-out scores by (repeat, candidate, score), from a short fit for each K."""
    splits = [hide_pairs(repeat, network, 1 / protocol.folds) for repeat in trial.fold_seeds]
    model = Model(sociality=protocol.degree_correction)
    calls: list[Predictor] = [
        Fitter(Call(n_blocks=count, model=model, run=_SHORT_RUN), network)
        for count in trial.candidates
    ]
    results = predict_hidden(trial.seed, network, splits, calls, trial.title, workers)
    truths = [network.ties[hidden[:, 0], hidden[:, 1]] for hidden in splits]
    return np.array(
        [
            [
                [score(truth, outcome.scores) for score in (auc, average_precision, log_score)]
                for outcome in outcomes
            ]
            for truth, outcomes in zip(truths, results, strict=True)
        ]
    )


HELD_OUT = Scorer(
    ("auc", "average_precision", "held_out"), _score_fits, lambda *_: 0.0, paired=True
)
