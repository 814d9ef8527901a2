"""Scoring a partition by ties that neither its clustering nor its fit has seen.

Hidden ties are deleted rather than marked as unobserved, so that the cost follows the edges. A fit
to the rest then predicts every tie a little less, which the score makes up for.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.brief import fit_briefly
from nx_multires._fitting.request import Model
from nx_multires._models.lssbm import block_bounds
from nx_multires._network import Network, pairs_of, symmetric_pattern
from nx_multires._network.covariates import look_up
from nx_multires._partition.components import is_apart
from nx_multires._posterior.predicting.dyads import Dyads
from nx_multires._support.parallel import Monitor

FOLDS = 10
_ALL_PAIRS_UP_TO = 300  # nodes
_PAIRS_PER_NODE = 15  # sampled within blocks, and again between them
# A few draws can give a pair next to no chance, and one such tie must not decide.
_LEAST_SHARE_OF_DENSITY, _HIGHEST_CHANCE = 0.01, 0.99


class Fold(NamedTuple):
    """The main part of a network without some of its ties."""

    nodes: Integers  # their numbers in the whole
    seen: Network
    hidden: Integers  # (node, node) rows
    marks: Floats  # the weights of their arcs, forth and back; 0 if absent, and 1 if unweighted

    def among(self, nodes: Integers) -> "Fold":
        place = np.full(len(self.seen), -1)
        place[nodes] = np.arange(len(nodes))
        hidden = place[self.hidden]
        kept = (hidden >= 0).all(axis=1)
        return Fold(self.nodes[nodes], self.seen.among(nodes), hidden[kept], self.marks[kept])


class Score(NamedTuple):
    """The log-likelihood of some hidden ties, and of as large a share of the non-ties."""

    of_ties: Floats
    of_non_ties: float
    variance: float = 0.0  # of the latter, if it is estimated from a sample

    @classmethod
    def pooled(cls, scores: list["Score"]) -> "Score":
        of_ties, of_non_ties, variances = zip(*scores, strict=True)
        return cls(np.concatenate(of_ties), sum(of_non_ties), sum(variances))

    @property
    def mean(self) -> float:
        """In nats per hidden tie."""
        return float(self.of_ties.sum() + self.of_non_ties) / max(len(self.of_ties), 1)

    def error_against(self, other: "Score") -> float:
        """The standard error of the difference in `mean`, if no tie was hidden twice."""
        if other is self or not (count := len(self.of_ties)):
            return 0.0
        paired = (self.of_ties - other.of_ties).var() * count
        return float(np.sqrt(paired + self.variance + other.variance)) / count


def make_folds(rng: np.random.Generator, network: Network, count: int) -> list[Fold]:
    """Each hides another tenth of the ties, in rounds of ten. Nodes that it cuts off stay out."""
    kinds, ties = (network.weights, network.arcs, network.ties), pairs_of(network.ties)
    folds, values = [], next(matrix for matrix in kinds if matrix is not None)
    tenths = [
        part
        for _ in range(0, count, FOLDS)
        for part in np.array_split(rng.permutation(ties), FOLDS)
    ]
    for hidden in tenths[:count]:
        marks = np.column_stack([look_up(values, pairs) for pairs in (hidden, hidden[:, ::-1])])
        whole = Fold(np.arange(len(network)), network.without_ties(hidden), hidden, marks * 1.0)
        apart = is_apart(whole.seen)
        folds.append(whole.among(np.flatnonzero(~apart)) if apart.any() else whole)
    return folds


def _sample_pairs(rng: np.random.Generator, labels: Integers) -> tuple[Integers, Floats]:
    """Pairs within blocks and between them, and how many pairs each stands for."""
    count = len(labels)
    if count <= _ALL_PAIRS_UP_TO:
        pairs = np.column_stack(np.triu_indices(count, 1))
        return pairs, np.ones(len(pairs))
    sizes, first = np.bincount(labels), np.repeat(np.arange(count), _PAIRS_PER_NODE)
    places = block_bounds(sizes)[labels[first]] + rng.integers(sizes[labels[first]])
    inside = np.argsort(labels, kind="stable")[places]
    anywhere = rng.integers(count, size=len(first))
    reach = [sizes[labels[first]] * (inside != first), count * (labels[anywhere] != labels[first])]
    pairs = np.column_stack([np.tile(first, 2), np.concatenate([inside, anywhere])])
    weights = np.concatenate(reach) / (2 * _PAIRS_PER_NODE)
    return pairs[weights > 0], weights[weights > 0]


def score_by_fit(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    fold: Fold,
    labels: Integers,
    model: Model,
) -> Score:
    """From a brief fit of the model with these blocks."""
    seen, (fit_seed, sample_seed) = fold.seen, seed.spawn(2)
    views = fit_briefly(monitor, fit_seed, seen, labels, model)
    pairs, weights = _sample_pairs(np.random.default_rng(sample_seed), labels)
    known = seen.ties + seen.missing + symmetric_pattern(fold.hidden, len(seen))
    weights = weights * (~look_up(known, pairs) & seen.possible(pairs)) / FOLDS
    asked = np.concatenate([fold.hidden, pairs])
    chances = Dyads(seen, asked).tie_chances(views) / (1 - 1 / FOLDS)
    chances = chances.clip(_LEAST_SHARE_OF_DENSITY * seen.density, _HIGHEST_CHANCE)
    of_ties, of_pairs = np.split(chances, [len(fold.hidden)])
    if seen.arcs is not None and (unanswered := seen.unanswered()).nnz:
        # Where one way alone was observed, only a tie with an arc that way would have shown.
        of_pairs[look_up(unanswered + unanswered.T, pairs)] *= seen.arcs.nnz / max(seen.ties.nnz, 1)
    terms = weights * np.log1p(-of_pairs)
    return Score(
        np.log(of_ties) + Dyads(seen, fold.hidden).log_chance_of_marks(views, fold.marks),
        float(terms.sum()),
        float(terms @ terms) * (weights.max(initial=0) * FOLDS > 1),
    )
