"""Choosing the number of blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nx_multires import _arguments as check
from nx_multires._arguments import Seed
from nx_multires._network import Network, Node, read_network
from nx_multires._parallel import run_tasks
from nx_multires._partition.cross_validation import predict_fold
from nx_multires._scores import Floats, auc, average_precision, log_score

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPECTRAL_SCORES = "auc", "mse", "mpi"
_HELD_OUT_SCORES = "auc", "average_precision", "held_out"
# Predictions average over draws, so they need far shorter chains than parameters do.
_HELD_OUT_RUN = {"chains": 2, "draws": 200, "warmup": 300, "thin": 3}
_MOST_NODES = 5000
_CANDIDATES_AT_ONCE = 4
# The search ends when this many larger K have all failed to beat the best.
_PATIENCE = 3


@dataclass(frozen=True, repr=False, eq=False)
class BlockSelection:
    """What `select_n_blocks` found.

    Attributes
    ----------
    n_blocks : int
        The choice by `criterion`.
    criterion : str
        The score that decided.
    choices : dict
        The choice by each score.
    table : pandas.DataFrame
        A row per K. Each score has its mean over repeats, and the ends of that mean's 95% interval
        in columns ending "_low" and "_high".
    """

    n_blocks: int
    criterion: str
    choices: dict[str, int]
    table: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        choices = ", ".join(f"{name.upper()} {count}" for name, count in self.choices.items())
        scores = self.table[list(self.choices)].to_string(float_format="{:.5f}".format)
        if self.n_blocks == self.table.index[-1] > 1:
            choices += "; the largest K tried, so raise max_blocks"
        return f"n_blocks = {self.n_blocks}, by {self.criterion.upper()} ({choices})\n{scores}"

    def plot(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Draw each score against K on its own axes, and return them."""
        from nx_multires.plot._selection import selection_curves

        return selection_curves(self, axes)


@dataclass(frozen=True)
class Protocol:
    """How the cross-validation runs."""

    repeats: int = 4
    folds: int = 10
    degree_correction: bool = False
    imputations: int = 2
    criterion: str = "mpi"
    max_blocks: int | None = None
    stop_early: bool = True


def select_n_blocks(
    G: nx.Graph,
    seed: Seed = None,
    *,
    criterion: str = "mpi",
    repeats: int = 4,
    folds: int = 10,
    degree_correction: bool = False,
    imputations: int = 2,
    max_blocks: int | None = None,
    stop_early: bool = True,
    missing: Iterable[tuple[Node, Node]] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> BlockSelection:
    """Choose the number of blocks by repeated cross-validation over node pairs.

    Each fold of pairs is hidden in turn and predicted by a block model on spectral clusters. The
    choice is the smallest K whose mean score lies in the 95% interval of the best K.

    Parameters
    ----------
    G : networkx.Graph
        At most 5,000 nodes, since every pair is predicted.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness.
    criterion : {"mpi", "mse", "auc", "held_out"}
        The deciding score. MPI is 1 plus the mean held-out log-likelihood, in nats. "held_out" is
        the log score of the LS-SBM itself, fitted as in `evaluate_models` with one fold hidden in
        each repeat. It is slower, and does not mistake a latent space for several blocks.
    repeats, folds : int
        The paper's full protocol is ``repeats=20, folds=10, imputations=10, stop_early=False``.
    degree_correction : bool
        Whether predictions allow for each node's degree. For "held_out" this means sociality.
    imputations : int
        How often, at most, hidden pairs are filled with predictions and the nodes clustered again.
    max_blocks : int, optional
        The largest K to try. Default: a quarter of the nodes, or a third in a tiny graph.
    stop_early : bool
        Whether to stop once three larger K have failed to beat the best.
    missing : iterable of (node, node), optional
        Pairs that were not observed. They are never scored.
    n_jobs : int, optional
        As in `multiresolution_fit`.
    progress : bool
        Whether long runs show a bar.

    Returns
    -------
    BlockSelection

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable, or the graph too large.

    Examples
    --------
    >>> G = nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=1)
    >>> nxm.select_n_blocks(G, seed=1).n_blocks
    3
    """
    protocol = Protocol(
        check.whole_number("repeats", repeats, 2),
        check.whole_number("folds", folds, 2),
        check.flag("degree_correction", degree_correction),
        check.whole_number("imputations", imputations, 0),
        check.one_of("criterion", criterion, (*_SPECTRAL_SCORES, "held_out")),
        None if max_blocks is None else check.whole_number("max_blocks", max_blocks),
        check.flag("stop_early", stop_early),
    )
    n_jobs, progress = check.job_count(n_jobs), check.flag("progress", progress)
    root, network = check.seed_sequence(seed), read_network(G, missing)
    require_few_pairs(network)
    if (protocol.max_blocks or 0) > len(network):
        raise ValueError(f"max_blocks must not exceed the {len(network)} nodes of G.")
    return cross_validate(root, network, protocol, n_jobs=n_jobs, progress=progress)


def require_few_pairs(network: Network) -> None:
    if len(network) > _MOST_NODES:
        raise ValueError(
            f"G has {len(network):,} nodes, and cross-validation over all pairs stops at "
            f"{_MOST_NODES:,}. Give n_blocks, or let label propagation find the blocks."
        )


def cross_validate(
    seed: np.random.SeedSequence, network: Network, protocol: Protocol, **running: Any
) -> BlockSelection:
    """Score ever larger K until they stop helping."""
    largest = protocol.max_blocks or max(len(network) // 4, min(len(network) // 3, 8), 1)
    fold_seeds, held_out = seed.spawn(protocol.repeats), protocol.criterion == "held_out"
    names, score = (
        (_HELD_OUT_SCORES, _score_fits) if held_out else (_SPECTRAL_SCORES, _score_spectral)
    )
    scores = np.empty((protocol.repeats, 0, len(names)))
    while (tried := scores.shape[1]) < largest:
        more = max(_CANDIDATES_AT_ONCE, tried // 2) if protocol.stop_early else 16
        candidates = range(tried + 1, min(tried + more, largest) + 1)
        added = score(seed.spawn(1)[0], fold_seeds, network, candidates, protocol, running)
        scores = np.concatenate([scores, added], axis=1)
        best = _best(_tabulate(scores, names, paired=held_out), protocol.criterion)
        if protocol.stop_early and candidates[-1] - best >= _PATIENCE:
            break
    table = _tabulate(scores, names, paired=held_out)
    choices = {name: _smallest_near_best(table, name) for name in names}
    return BlockSelection(choices[protocol.criterion], protocol.criterion, choices, table)


def _title(candidates: range) -> str:
    return f"Trying K = {candidates[0]} to {candidates[-1]}"


def _score_fits(
    seed: np.random.SeedSequence,
    fold_seeds: list[np.random.SeedSequence],
    network: Network,
    candidates: range,
    protocol: Protocol,
    running: dict[str, Any],
) -> Floats:
    """(repeat, candidate, score), from fits of the LS-SBM."""
    from nx_multires._evaluation.held_out import hide_pairs, predict_hidden

    splits = [hide_pairs(repeat, network, 1 / protocol.folds) for repeat in fold_seeds]
    options: list[Any] = [
        _HELD_OUT_RUN | {"n_blocks": count, "sociality": protocol.degree_correction}
        for count in candidates
    ]
    results = predict_hidden(seed, network, splits, options, _title(candidates), running)
    truths = [network.ties[hidden[:, 0], hidden[:, 1]] for hidden in splits]
    return np.array(
        [
            [
                [score(truth, own[0]) for score in (auc, average_precision, log_score)]
                for own in outcomes
            ]
            for truth, outcomes in zip(truths, results, strict=True)
        ]
    )


def _score_spectral(
    seed: np.random.SeedSequence,
    fold_seeds: list[np.random.SeedSequence],
    network: Network,
    candidates: range,
    protocol: Protocol,
    running: dict[str, Any],
) -> Floats:
    """(repeat, candidate, score), with the same folds for every candidate."""
    pairs = np.column_stack(np.triu_indices(len(network), 1)).astype(np.int32)
    tied, unseen = (part.toarray()[tuple(pairs.T)] for part in (network.ties, network.missing))
    if unseen.all():
        return np.full((protocol.repeats, len(candidates), len(_SPECTRAL_SCORES)), np.nan)

    def folds_of(repeat: np.random.SeedSequence) -> list[np.ndarray]:
        shuffled = np.random.default_rng(repeat).permutation(np.flatnonzero(~unseen))
        return [np.sort(fold) for fold in np.array_split(shuffled, protocol.folds)]

    def tasks() -> Iterator[tuple[Any, ...]]:
        options = candidates, protocol.degree_correction, protocol.imputations
        for repeat in fold_seeds:
            for fold, child in zip(folds_of(repeat), seed.spawn(protocol.folds), strict=True):
                ties = pairs[np.setdiff1d(np.flatnonzero(tied), fold, assume_unique=True)]
                hidden = np.concatenate([pairs[fold], pairs[unseen]])
                yield child, len(network), ties, hidden, *options

    count, title = protocol.repeats * protocol.folds, _title(candidates)
    scores: list[Any] = []
    collected = []
    for predictions in run_tasks(predict_fold, tasks(), count, description=title, **running):
        collected.append(predictions[:, : predictions.shape[1] - unseen.sum()])
        if len(collected) == protocol.folds:
            truth = tied[np.concatenate(folds_of(fold_seeds[len(scores)]))]
            scores.append(
                [
                    [auc(truth, row), np.mean((truth - row) ** 2), 1 + log_score(truth, row)]
                    for row in np.concatenate(collected, axis=1)
                ]
            )
            collected = []
    return np.array(scores)


def _tabulate(scores: Floats, names: Sequence[str], *, paired: bool) -> pd.DataFrame:
    repeats, mean = len(scores), scores.mean(axis=0)
    spread = scores.std(axis=0, ddof=1)
    if paired:  # one fold may be far harder than another, which says nothing about K
        spread[:] = (
            np.sqrt(np.diff(scores, axis=1).var(axis=0, ddof=1)[-_PATIENCE:].mean(axis=0))
            if mean.shape[0] > 1
            else 0
        )
    margin = stdtrit(repeats - 1, 0.975) * spread / np.sqrt(repeats)
    columns = {
        name + suffix: mean[:, index] + side * margin[:, index]
        for index, name in enumerate(names)
        for suffix, side in (("", 0), ("_low", -1), ("_high", 1))
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(mean) + 1, name="n_blocks"))


def _best(table: pd.DataFrame, name: str) -> int:
    return int((table[name] * (-1 if name == "mse" else 1)).fillna(-np.inf).idxmax())


def _smallest_near_best(table: pd.DataFrame, name: str) -> int:
    best = _best(table, name)
    near = table[name].between(table.at[best, f"{name}_low"], table.at[best, f"{name}_high"])
    return int(min([best, *table.index[near]]))
