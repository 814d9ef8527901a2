"""Choosing the number of blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from nx_multires._arrays import Floats
from nx_multires._network import Network
from nx_multires._support.parallel import Workers
from nx_multires._support.progress import stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES = 5000
_SPREAD_WITH_HUBS = 0.75  # the standard deviation of degree, over its mean
DEFAULT_SECONDS = 45.0  # so about half a minute on two cores, at worst
_CANDIDATES_AT_ONCE, _CANDIDATES_WITHOUT_STOPPING = 4, 16
_SHARE_OF_A_ROUND = 0.4  # of what is left of the progress display
_UPPER_QUANTILE = 0.975  # of a 95% interval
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
    _out_of_time: bool = False

    def __repr__(self) -> str:
        """Return the choice by each score, above the table of mean scores."""
        choices = ", ".join(f"{name.upper()} {count}" for name, count in self.choices.items())
        scores = self.table[list(self.choices)].to_string(float_format="{:.5f}".format)
        if self.n_blocks == self.table.index[-1] > 1 and self.criterion != "hidden_ties":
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
    scored_folds: int | None = None  # of each repeat, if a large graph cannot afford all
    most_seconds: float = np.inf  # of estimated work, on one core


def require_few_pairs(network: Network) -> None:
    """Refuse a network that has too many nodes to cross-validate over all pairs."""
    if len(network) > _MOST_NODES:
        raise ValueError(
            f"G has {len(network):,} nodes, and cross-validation over all pairs stops at "
            f"{_MOST_NODES:,}. Give n_blocks, or let label propagation find the blocks."
        )


class Round(NamedTuple):
    """Some values of K, to be scored on folds that all rounds share."""

    seed: np.random.SeedSequence
    fold_seeds: list[np.random.SeedSequence]
    candidates: range

    @property
    def title(self) -> str:
        return f"Trying K = {self.candidates[0]} to {self.candidates[-1]}"


class Scorer(NamedTuple):
    """A way to score values of K. `score` returns a (repeat, candidate, name) array."""

    names: tuple[str, ...]
    score: Callable[[Round, Network, Protocol, Workers], Floats]
    seconds: Callable[[Network, range, Protocol], float]  # a round's estimated cost for one fold
    paired: bool  # a repeat is one fold, so only differences within it count


def _afford_folds(network: Network, protocol: Protocol, scorer: Scorer) -> Protocol:
    """Return the protocol with as many scored folds as leave time for a dozen values of K."""
    if scorer.paired:
        return protocol
    rounds = (range(first, first + _CANDIDATES_AT_ONCE) for first in (1, 5, 9))
    one_fold = protocol.repeats * sum(
        scorer.seconds(network, candidates, protocol) for candidates in rounds
    )
    return replace(
        protocol, scored_folds=int(np.clip(protocol.most_seconds / one_fold, 1, protocol.folds))
    )


def cross_validate(
    seed: np.random.SeedSequence,
    network: Network,
    protocol: Protocol,
    scorer: Scorer,
    workers: Workers,
) -> BlockSelection:
    """Choose the number of blocks, by scoring ever larger K until they stop helping."""
    largest = protocol.max_blocks or max(len(network) // 4, min(len(network) // 3, 8), 1)
    fold_seeds = seed.spawn(protocol.repeats)
    names, score, seconds, paired = scorer
    protocol = _afford_folds(network, protocol, scorer)
    spent = 0.0
    scores = np.empty((protocol.repeats, 0, len(names)))
    while (tried := scores.shape[1]) < largest:
        if protocol.stop_early:
            more = max(_CANDIDATES_AT_ONCE, tried // 2)
        else:
            more = _CANDIDATES_WITHOUT_STOPPING
        candidates = range(tried + 1, min(tried + more, largest) + 1)
        spent += (
            protocol.repeats * (protocol.scored_folds or 1) * seconds(network, candidates, protocol)
        )
        if tried and spent > protocol.most_seconds:
            break
        with stage(None, 1.0 if candidates[-1] == largest else _SHARE_OF_A_ROUND, own_pace=True):
            trial = Round(seed.spawn(1)[0], fold_seeds, candidates)
            added = score(trial, network, protocol, workers)
        scores = np.concatenate([scores, added], axis=1)
        best = _best(_tabulate(scores, names, paired=paired), protocol.criterion)
        if protocol.stop_early and candidates[-1] - best >= _PATIENCE:
            break
    table = _tabulate(scores, names, paired=paired)
    choices = {name: _smallest_near_best(table, name) for name in names}
    return BlockSelection(
        choices[protocol.criterion],
        protocol.criterion,
        choices,
        table,
        spent > protocol.most_seconds,
    )


def _tabulate(scores: Floats, names: Sequence[str], *, paired: bool) -> pd.DataFrame:
    """Return a row for each K, with each score's mean over repeats and its 95% t interval."""
    repeats, mean = len(scores), scores.mean(axis=0)
    spread = scores.std(axis=0, ddof=1)
    if paired:  # one fold may be far harder than another, which says nothing about K
        spread[:] = (
            np.sqrt(np.diff(scores, axis=1).var(axis=0, ddof=1)[-_PATIENCE:].mean(axis=0))
            if mean.shape[0] > 1
            else 0
        )
    margin = stdtrit(repeats - 1, _UPPER_QUANTILE) * spread / np.sqrt(repeats)
    columns = {
        name + suffix: mean[:, index] + side * margin[:, index]
        for index, name in enumerate(names)
        for suffix, side in (("", 0), ("_low", -1), ("_high", 1))
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(mean) + 1, name="n_blocks"))


def _best(table: pd.DataFrame, name: str) -> int:
    """Return the K with the best mean of this score: the lowest "mse", or else the highest."""
    merit = -table[name] if name == "mse" else table[name]
    return int(merit.fillna(-np.inf).idxmax())


def _smallest_near_best(table: pd.DataFrame, name: str) -> int:
    """Return the smallest K whose mean score lies within the interval of the best one."""
    best = _best(table, name)
    near = table[name].between(table.at[best, f"{name}_low"], table.at[best, f"{name}_high"])
    return int(min([best, *table.index[near]]))


def share_from_degrees(network: Network, selection: BlockSelection) -> float:
    """Return the fraction of the chosen blocks' gain over one block that degrees alone give.

    It is 0 if there are no hubs to speak of.
    """
    degree, scores = np.diff(network.ties.indptr), selection.table["mpi"]
    gain = (scores[selection.n_blocks] - scores[1]) * len(network) * (len(network) - 1) / 2
    if not gain > 0 or degree.std() < _SPREAD_WITH_HUBS * degree.mean():
        return 0.0
    # Each end of a tie is predicted from the node's other ties, shrunk toward the mean.
    mean = degree.mean()
    imagined = 0.5 + mean**2 / max(degree.var() - mean, 1e-9)
    return float(degree @ np.log((np.maximum(degree - 1, 0) + imagined) / (mean + imagined)) / gain)
