"""Comparing candidates on hidden ties."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.brief import compile_for
from nx_multires._fitting.request import Model
from nx_multires._inference.checkpoint import digest
from nx_multires._network import Network
from nx_multires._partition.components import connected_part
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.candidates import Candidate, Cutter, is_too_fine
from nx_multires._selection.hidden_ties import FOLDS, Fold, Score, make_folds, score_partition
from nx_multires._support.parallel import Workers, run_tasks

# In nodes, of which 15 ties cost as much as one: the work for all folds, and for a sample.
_FOLD_BUDGET, _SAMPLE_BUDGET = 8000, 9000
_COMPARED = 3  # partitions at least, for a candidate's stability


class Result(NamedTuple):
    """A candidate's scores over all folds."""

    of_ties: Floats
    score: float  # in nats per hidden tie
    variance: float  # of the sampled part
    n_blocks: float
    beyond_chance: float  # how many standard errors more hidden ties its blocks hold than chance

    @classmethod
    def of(cls, scores: list[Score]) -> "Result":
        of_ties = np.concatenate([score.of_ties for score in scores])
        _, of_non_ties, variance, blocks, surplus, chance = (
            0.0 if index == 0 else sum(column)
            for index, column in enumerate(zip(*scores, strict=True))
        )
        count = max(len(of_ties), 1)
        score = (of_ties.sum() + of_non_ties) / count
        return cls(
            of_ties,
            score,
            variance / count**2,
            blocks / len(scores),
            surplus / max(chance, 1e-9) ** 0.5,
        )

    def error_against(self, other: "Result") -> float:
        """The standard error of the difference in score."""
        if other is self or not len(self.of_ties):
            return 0.0
        paired = (self.of_ties - other.of_ties).var() / len(self.of_ties)
        return float(np.sqrt(paired + self.variance + other.variance))


def _cost(network: Network) -> float:
    return len(network) + network.n_ties / 15 + network.missing.nnz / 300


def _sample(rng: np.random.Generator, fold: Fold) -> Integers:
    """Whole coarse communities, or a connected part of one that is too large by itself."""
    wanted = int(len(fold.seen) * _SAMPLE_BUDGET / _cost(fold.seen))
    labels = Cutter(fold.seen)(rng, 1.0, rounds=1)
    order = rng.permutation(labels.max() + 1)
    count = 1 + np.searchsorted(np.cumsum(np.bincount(labels)[order]), wanted)
    whole = np.flatnonzero(np.isin(labels, order[: count - 1]))
    last = np.flatnonzero(labels == order[count - 1])
    if len(whole) + len(last) > 1.5 * wanted:
        ties = fold.seen.ties[last][:, last].astype(float)
        last = last[breadth_first_order(ties, 0, return_predecessors=False)[: wanted - len(whole)]]
    return np.sort(np.concatenate([whole, last]))


def _parts(
    rng: np.random.Generator, network: Network, count: int, total: float | None
) -> tuple[list[Fold], list[Cutter], float]:
    """Folds, their cutters, and the share of the nodes that they score."""
    folds, total = make_folds(rng, network, count), total and total * (1 - 1 / FOLDS)
    if _cost(network) <= 1.5 * _SAMPLE_BUDGET:
        return folds, [Cutter(fold.seen, None, total) for fold in folds], 1.0
    nodes, degree = _sample(rng, folds[0]), folds[0].seen.affinity().sum(axis=1)
    nodes = nodes[connected_part(folds[0].seen.among(nodes))[0]]
    part = folds[0].among(nodes)
    return (
        [part],
        [Cutter(part.seen, degree[nodes], total or degree.sum())],
        len(nodes) / len(degree),
    )


class Contest:
    """Folds of some networks, and the results of the candidates that have been tried on them.

    `totals` are from `shared_totals`.
    """

    def __init__(
        self,
        seed: np.random.SeedSequence,
        networks: list[Network],
        model: Model,
        workers: Workers,
        totals: list[float | None],
    ) -> None:
        self._seed, self._model, self._workers = seed, model, workers
        self._rng = np.random.default_rng(seed.spawn(1)[0])
        order = self._rng.permutation(len(networks))  # a sample of them, if all would be too much
        costs = np.array([_cost(networks[index]) for index in order])
        used = 1 + np.searchsorted(np.cumsum(costs.clip(max=_SAMPLE_BUDGET)), _FOLD_BUDGET)
        count = int(np.clip(_FOLD_BUDGET / costs[:used].sum(), 1, FOLDS))
        parts = [_parts(self._rng, networks[index], count, totals[index]) for index in order[:used]]
        self._folds = [fold for part in parts for fold in part[0]]
        self._cutters = [cut for part in parts for cut in part[1]]
        self._owners = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        self.share = float(np.mean([part[2] for part in parts]))
        self.results: dict[Candidate, Result] = {}
        self._partitions: dict[Any, list[Integers]] = {}
        self._stabilities: dict[Any, float] = {}
        self._scores: dict[Any, Score] = {}

    def _partitions_of(self, candidate: Candidate) -> list[Integers]:
        key = candidate.resolution
        if key not in self._partitions:
            self._partitions[key] = [cut(self._rng, key) for cut in self._cutters]
        return self._partitions[key]

    def stability(self, candidate: Candidate) -> float:
        """The mean adjusted Rand index between its partitions of different folds, or repeats."""
        if candidate.resolution not in self._stabilities:
            owners = range(min(self._owners[-1] + 1, _COMPARED))
            found = [self._compare_partitions(candidate, owner) for owner in owners]
            self._stabilities[candidate.resolution] = float(np.mean(found))
        return self._stabilities[candidate.resolution]

    def _compare_partitions(self, candidate: Candidate, owner: int) -> float:
        used, partitions = np.flatnonzero(self._owners == owner), self._partitions_of(candidate)
        found = [(self._folds[index], partitions[index]) for index in used]
        found += [
            (self._folds[used[0]], self._cutters[used[0]](self._rng, candidate.resolution))
            for _ in range(_COMPARED - len(found))
        ]
        indices = []
        for (first, labels), (second, others) in zip(found, found[1:] + found[:1], strict=True):
            _, here, there = np.intersect1d(first.nodes, second.nodes, return_indices=True)
            found_none = candidate.resolution > 0 and not labels.any()
            indices.append(0.0 if found_none else adjusted_rand(labels[here], others[there]))
        return float(np.mean(indices))

    def enter(self, candidates: list[Candidate]) -> None:
        """Score these. Those too fine to be communities are passed over."""
        tasks, keys = {}, {}
        for candidate in candidates:
            partitions = self._partitions_of(candidate)
            model = replace(self._model, sociality=candidate.sociality)
            if candidate in self.results or all(map(is_too_fine, partitions)):
                continue
            compile_for(self._folds[0].seen, model)
            keys[candidate] = [
                (index, digest(labels), candidate.sociality)
                for index, labels in enumerate(partitions)
            ]
            for key, fold, labels in zip(keys[candidate], self._folds, partitions, strict=True):
                if key not in self._scores:  # candidates often find the very same blocks
                    tasks[key] = self._seed.spawn(1)[0], fold, labels, model
        found = run_tasks(
            score_partition, tasks.values(), len(tasks), "Choosing blocks", self._workers
        )
        self._scores |= dict(zip(tasks, found, strict=True))
        for candidate, fold_keys in keys.items():
            self.results[candidate] = Result.of([self._scores[key] for key in fold_keys])
