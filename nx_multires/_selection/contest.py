"""Folds of some networks, on which candidates are compared."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from nx_multires._arrays import Integers
from nx_multires._fitting.brief import compile_for
from nx_multires._fitting.request import Model
from nx_multires._inference.effort import Effort
from nx_multires._network import Network
from nx_multires._partition.components import connected_part
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.candidates import Candidate, Cutter, is_too_fine, shared_totals
from nx_multires._selection.density_score import DensityScorer, Trial
from nx_multires._selection.hidden_ties import FOLDS, Fold, Score, make_folds, score_by_fit
from nx_multires._support.parallel import Monitor, Workers, run_tasks
from nx_multires._support.progress import stage

# In nodes, of which 15 ties cost as much as one: the work for all folds, and for a sample.
_FIT_BUDGET, _SAMPLE_BUDGET = 8000, 9000
_DENSITY_BUDGET, _MOST_FOLDS = 50_000, 40
# A race may end after this share of the folds, if the rest would have to surprise by so many sds.
_FIRST_HEAT, _SURPRISE = 0.3, 2.0
_SHARE_OF_A_RESOLUTION, _SHARE_OF_A_HEAT = 0.06, 0.4  # of what is left of the progress display
_COMPARED = 3  # partitions, for a resolution's stability


class Result(NamedTuple):
    """What a resolution's blocks have shown by their densities, over all folds."""

    score: Score
    beyond_chance: float  # how many standard errors more hidden ties they hold than chance would
    n_blocks: float


def _cost(network: Network) -> float:
    return len(network) + network.n_ties / 15 + network.other_pairs() / 300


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


class _Part(NamedTuple):
    owner: int  # the number of its network
    fold: Fold
    cut: Cutter
    scorer: DensityScorer


def _try(
    _: Monitor, seed: np.random.SeedSequence, parts: list[_Part], resolution: float
) -> list[tuple[Integers, Trial]]:
    rng = np.random.default_rng(seed)
    return [(labels := part.cut(rng, resolution), part.scorer(labels)) for part in parts]


class Contest:
    """With `for_fits` it has only as many folds, and nodes, as brief fits can afford."""

    def __init__(
        self,
        seed: np.random.SeedSequence,
        networks: list[Network],
        workers: Workers,
        *,
        for_fits: bool,
        effort: Effort,
    ) -> None:
        self._seed = seed
        self._workers = workers
        self._rng = np.random.default_rng(seed.spawn(1)[0])
        self._hurried = effort.folds < 1
        budget, most = _DENSITY_BUDGET * effort.folds, _MOST_FOLDS * min(effort.folds, 1)
        if for_fits:
            budget, most = _FIT_BUDGET * max(effort.folds, 1), FOLDS
        order, totals = self._rng.permutation(len(networks)), shared_totals(networks)
        order = order[[networks[index].n_ties > 0 for index in order]]
        costs = np.array(
            [_cost(networks[index]) for index in order]
        )  # a sample, if all are too much
        used = order[: 1 + np.searchsorted(np.cumsum(costs.clip(max=_SAMPLE_BUDGET)), budget)]
        count = int(np.clip(budget / costs[: len(used)].sum(), 1, most))
        self._parts: list[_Part] = []
        for index in used:
            self._add(index, networks[index], count, totals[index], for_fits)
        self.rounds = max(count / FOLDS, 1)  # how often each tie is hidden
        self.results: dict[float, Result] = {}
        self._partitions: dict[float, list[Integers]] = {}
        self._fits: dict[Candidate, list[Score]] = {}  # for the first so many parts
        self.compares_folds = count >= _COMPARED

    def _add(
        self, owner: int, network: Network, count: int, total: float | None, may_sample: bool
    ) -> None:
        folds, total = make_folds(self._rng, network, count), total and total * (1 - 1 / FOLDS)
        if may_sample and _cost(network) > 1.5 * _SAMPLE_BUDGET:
            nodes, degree = _sample(self._rng, folds[0]), folds[0].seen.affinity().sum(axis=1)
            nodes = nodes[connected_part(folds[0].seen.among(nodes))[0]]
            folds = [folds[0].among(nodes)]
            cutters = [Cutter(folds[0].seen, degree[nodes], total or degree.sum())]
        else:
            cutters = [Cutter(fold.seen, None, total) for fold in folds]
        self._parts += [
            _Part(owner, fold, cut, DensityScorer(fold))
            for fold, cut in zip(folds, cutters, strict=True)
        ]

    def enter(self, resolutions: Iterable[float]) -> None:
        """Score these by their densities. Blocks too fine to be communities get no result."""
        new = [
            resolution
            for resolution in dict.fromkeys(resolutions)
            if resolution not in self._partitions
        ]
        if not new:
            return
        tasks = [(self._seed.spawn(1)[0], self._parts, resolution) for resolution in new]
        with stage(None, 1 - (1 - _SHARE_OF_A_RESOLUTION) ** len(new)):
            trials = list(run_tasks(_try, tasks, len(new), "Choosing blocks", self._workers))
        for resolution, found in zip(new, trials, strict=True):
            partitions = self._partitions[resolution] = [labels for labels, _ in found]
            if not all(map(is_too_fine, partitions)):
                scores, surpluses, variances = zip(*(trial for _, trial in found), strict=True)
                self.results[resolution] = Result(
                    Score.pooled(list(scores)),
                    sum(surpluses) / max(sum(variances) * self.rounds, 1e-9) ** 0.5,
                    float(np.mean([labels.max() + 1 for labels in partitions])),
                )

    def _fit(self, candidates: list[Candidate], model: Model, count: int) -> list[Score]:
        """Score these by brief fits to the first so many parts."""
        wanted = [
            (candidate, index)
            for candidate in candidates
            for index in range(len(self._fits.setdefault(candidate, [])), count)
        ]
        tasks = [
            (
                self._seed.spawn(1)[0],
                self._parts[index].fold,
                self._partitions[resolution][index],
                replace(model, sociality=sociality),
            )
            for (resolution, sociality), index in wanted
        ]
        with stage(None, _SHARE_OF_A_HEAT):
            scores = list(
                run_tasks(score_by_fit, tasks, len(tasks), "Choosing a model", self._workers)
            )
        for (candidate, _), score in zip(wanted, scores, strict=True):
            self._fits[candidate].append(score)
        return [Score.pooled(self._fits[candidate][:count]) for candidate in candidates]

    def race(
        self,
        rivals: list[Candidate],
        model: Model,
        undecided: tuple[float, float],
        margin: float = 0.0,
    ) -> float:
        """The first one's lead beyond the margin, in standard errors of all the folds.

        If the first few leave little chance that it ends up `undecided`, it is projected from them.
        """
        self.enter(resolution for resolution, _ in rivals)
        compile_for(self._parts[0].fold.seen, model, self._workers)
        total = len(self._parts)
        for count in (math.ceil(_FIRST_HEAT * total), total):
            first, second = self._fit(rivals, model, count)
            error = max(first.error_against(second), 1e-9) * (count / total) ** 0.5
            lead = (first.mean - second.mean - margin) / error
            doubt = _SURPRISE * (total / count - 1) ** 0.5
            if self._hurried or not undecided[0] - doubt < lead < undecided[1] + doubt:
                break
        return lead

    def fit_scores(self) -> dict[Candidate, float]:
        """One that dropped out is set against one that did not, on the folds that both had."""
        longest = max(self._fits.values(), key=len, default=[])
        return {
            candidate: Score.pooled(scores).mean
            + (Score.pooled(longest).mean - Score.pooled(longest[: len(scores)]).mean)
            for candidate, scores in self._fits.items()
        }

    def stability(self, resolution: float) -> float:
        """The mean adjusted Rand index between partitions of one network's folds, or repeats."""
        self.enter([resolution])
        first = self._parts[0]
        found = [
            (part.fold.nodes, labels)
            for part, labels in zip(
                self._parts[:_COMPARED], self._partitions[resolution], strict=False
            )
            if part.owner == first.owner
        ]
        found += [
            (first.fold.nodes, first.cut(self._rng, resolution))
            for _ in range(_COMPARED - len(found))
        ]
        indices = []
        for (nodes, labels), (other_nodes, others) in itertools.combinations(found, 2):
            _, here, there = np.intersect1d(nodes, other_nodes, return_indices=True)
            indices.append(adjusted_rand(labels[here], others[there]))
        return float(np.mean(indices))
