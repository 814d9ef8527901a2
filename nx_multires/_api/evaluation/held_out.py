"""`evaluate_models`."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from nx_multires._api.fit import multiresolution_fit
from nx_multires._api.input_warnings import warn_of_covariates, warn_of_input
from nx_multires._api.options import read_call
from nx_multires._api.reading.network import read_observed
from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network, Node, to_graph
from nx_multires._network.attributes import Attributes
from nx_multires._network.covariates import look_up
from nx_multires._partition.given import read_partition
from nx_multires._selection.held_out import Fitter, Outcome, Predictor, hide_pairs, predict_hidden
from nx_multires._selection.scores import auc, average_precision, log_score
from nx_multires._support import arguments as check
from nx_multires._support.arguments import Seed
from nx_multires._support.parallel import check_workers

Candidate = Mapping[str, Any] | Callable[..., Any]


_OURS_TO_SET = {"G", "missing", "seed", "n_jobs", "progress", "checkpoint"}


def evaluate_models(
    G: nx.Graph,
    candidates: Mapping[str, Candidate] | None = None,
    *,
    holdout: float = 0.1,
    repeats: int = 1,
    blocks: Any = None,
    missing: Iterable[tuple[Node, Node]] | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Hide a share of the node pairs, fit each candidate to the rest, and score its predictions.

    Parameters
    ----------
    G : networkx.Graph
        The observed graph.
    candidates : mapping, optional
        For each name, keyword arguments of `multiresolution_fit`, or a function
        ``(graph, pairs) -> scores`` that gets the graph without hidden ties or any attributes.
        Scores may also come as NetworkX's (u, v, p). Default: the LS-SBM with and without
        sociality, and the block model.
    holdout : float
        The share of pairs to hide, tied or not. All candidates get the same splits. In a
        directed graph both directions of a pair are hidden, and each is scored.
    repeats : int
        The number of splits. Scores are averaged over them.
    blocks : iterable of sets, mapping or str, optional
        The partition that tells "within" from "between". Default: the communities of the first
        candidate that is a fit.
    missing : iterable of (node, node), optional
        Pairs that were not observed. They are never scored.
    seed, n_jobs, progress : optional
        As in `multiresolution_fit`.
    **options
        Arguments of `multiresolution_fit` for all candidates, such as `n_blocks`.

    Returns
    -------
    pandas.DataFrame
        A row per candidate and set of pairs ("all", "within", "between"), with average precision,
        AUC, log score (mean log-likelihood; NaN for a function), the mean number of hidden ties,
        and the share of fits that converged. With weights, "weight_correlation" is Spearman's
        between the hidden ties' weights and their predictions. Higher is better.

    Examples
    --------
    >>> G = nxm.generate_lssbm([40, 40], beta=3, sigma=2, tau=0.02, seed=1)
    >>> rivals = {"latent": {}, "flat": {"within": "erdos_renyi"}, "index": nx.jaccard_coefficient}
    >>> table = nxm.evaluate_models(G, rivals, partition="block", method="two_stage", seed=1)
    >>> table.xs("within", level="pairs")["log_score"].idxmax()
    'latent'
    """
    share = check.finite_number("holdout", holdout, above=0, below=1)
    workers = check_workers(n_jobs, progress)
    root = check.seed_sequence(seed)
    missing = list(missing) if isinstance(missing, Iterator) else missing  # it is read repeatedly
    network = read_observed(
        G, missing, **{name: options.get(name) for name in ("weight", "bipartite")}
    )
    warn_of_input(G, network)
    prepared = _prepare(
        _default_candidates(options) if candidates is None else candidates, options, G, missing
    )
    given = None if blocks is None else read_partition(blocks, G, network, "blocks")
    splits = [
        hide_pairs(child, network, share)
        for child in root.spawn(check.whole_number("repeats", repeats))
    ]
    results = predict_hidden(root, network, splits, list(prepared.values()), "Evaluating", workers)
    rows = [
        row
        for hidden, outcomes in zip(splits, results, strict=True)
        for row in _score_split(
            network, hidden, dict(zip(prepared, outcomes, strict=True)), given, prepared
        )
    ]
    columns = ["model", "pairs", "average_precision", "auc", "log_score", "ties", "converged"]
    table = pd.DataFrame(rows, columns=[*columns, "weight_correlation"])
    if all(outcome.weights is None for outcome in results[0]):
        table = table[columns]
    return table.groupby(["model", "pairs"], sort=False).mean()


def _default_candidates(options: dict[str, Any]) -> dict[str, Candidate]:
    """Return the models compared by default: the LS-SBM, with sociality too, and a block model."""
    plain = {"sociality": options.get("sociality") or False}  # left open, it would be chosen
    return {
        "LS-SBM": plain,
        "LS-SBM with sociality": {"sociality": True},
        "block model": plain | {"within": "erdos_renyi"},
    }


def _score_split(
    network: Network,
    hidden: Integers,
    outcomes: dict[str, Outcome],
    labels: Integers | None,
    predictors: dict[str, Any],
) -> Iterator[list[Any]]:
    """Yield a row of scores for each model and subset of hidden pairs: all, within, between.

    Without `labels`, the blocks are those of the first model that found any.
    """
    truth = look_up(network.ties if network.arcs is None else network.arcs, hidden)
    subsets = {"all": np.ones(len(hidden), bool)}
    if labels is None:
        labels = next(
            (
                outcome.communities
                for outcome in outcomes.values()
                if outcome.communities is not None
            ),
            None,
        )
    if labels is not None:
        subsets["within"] = labels[hidden[:, 0]] == labels[hidden[:, 1]]
        subsets["between"] = ~subsets["within"]
    for name, (scores, found_blocks, converged, weights) in outcomes.items():
        for subset, chosen in subsets.items():
            data = truth[chosen], scores[chosen]
            found = (
                average_precision(*data),
                auc(*data),
                np.nan if found_blocks is None else log_score(*data),
            )
            agreement = np.nan
            if weights is not None:
                real = look_up(predictors[name].network.weights, hidden[chosen])
                agreement = _rank_correlation(real[real > 0], weights[chosen][real > 0])
            yield [name, subset, *found, data[0].sum(), converged, agreement]


def _rank_correlation(first: Floats, second: Floats) -> float:
    """Return Spearman's correlation, or NaN if either variable is constant or too short."""
    if len(first) < 2 or not (np.ptp(first) and np.ptp(second)):
        return np.nan
    return float(pd.Series(first).rank().corr(pd.Series(second).rank()))


def _prepare(
    candidates: Any, options: dict[str, Any], graph: nx.Graph, missing: Any
) -> dict[str, Predictor]:
    """Check the candidates, and turn each into a predictor of hidden pairs."""
    if not isinstance(candidates, Mapping) or not candidates:
        raise TypeError(
            "candidates must map names to options, such as {'flat': {'within': 'erdos_renyi'}}."
        )
    parameters = inspect.signature(multiresolution_fit).parameters
    defaults = {name: parameters[name].default for name in parameters.keys() - _OURS_TO_SET}
    allowed, prepared = defaults.keys(), dict[str, Predictor]()
    if unknown := sorted(options.keys() - allowed):
        raise TypeError(f"The options {unknown} are unknown. Choose from {sorted(allowed)}.")
    for name, candidate in candidates.items():
        if callable(candidate):
            prepared[name] = partial(_ask_function, candidate)
            continue
        if not isinstance(candidate, Mapping):
            raise TypeError(
                f"candidates[{name!r}] must be a dict of options or a function, not {candidate!r}."
            )
        merged = options | dict(candidate)
        if unknown := sorted(merged.keys() - allowed):
            raise TypeError(
                f"candidates[{name!r}] cannot take {unknown}. Choose from {sorted(allowed)}."
            )
        call, network = read_call(graph, missing, **defaults | merged)
        warn_of_covariates(network)
        prepared[name] = Fitter(call, network)
    return prepared


def _ask_function(function: Callable[..., Any], network: Network, hidden: Integers) -> Floats:
    """Score the hidden pairs with a user's function, which gets a graph and node labels."""
    pairs = [(network.nodes[first], network.nodes[second]) for first, second in hidden]
    bare = replace(network, attributes=Attributes(arcs=network.arcs))
    key = frozenset if network.arcs is None else tuple
    return _read_scores(function(to_graph(bare), pairs), pairs, key)


def _read_scores(result: Any, pairs: list[tuple[Node, Node]], key: Any) -> Floats:
    """Return scores in the order of `pairs`, from numbers in that order, triples or a mapping."""
    scores = (
        [(*pair, p) for pair, p in result.items()] if isinstance(result, Mapping) else list(result)
    )
    if all(isinstance(item, tuple) and len(item) == 3 for item in scores):
        by_pair = {key((u, v)): p for u, v, p in scores}
        scores = [by_pair[pair] for pair in map(key, pairs) if pair in by_pair]
    checked = check.finite_array("A candidate function's scores", scores)
    if checked.shape != (len(pairs),):
        raise ValueError(
            f"A candidate function must score each of the {len(pairs)} pairs it is given, as "
            "numbers in their order or as (u, v, score) triples."
        )
    return checked
