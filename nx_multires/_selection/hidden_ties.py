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
from nx_multires._partition.components import connected_part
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
    """The log-likelihood of the hidden ties, and of as large a share of the non-ties."""

    of_ties: Floats
    of_non_ties: float
    variance: float  # of the latter, which is estimated from a sample
    n_blocks: int
    surplus: float  # the hidden ties within blocks, less as many as degrees alone would put there
    surplus_variance: float


def make_folds(rng: np.random.Generator, network: Network, count: int) -> list[Fold]:
    """Each hides another tenth of the ties. Nodes that this cuts off are left out."""
    kinds = network.weights, network.arcs, network.ties
    folds, values = [], next(matrix for matrix in kinds if matrix is not None)
    for hidden in np.array_split(rng.permutation(pairs_of(network.ties)), FOLDS)[:count]:
        marks = np.column_stack([look_up(values, pairs) for pairs in (hidden, hidden[:, ::-1])])
        whole = Fold(np.arange(len(network)), network.without_ties(hidden), hidden, marks * 1.0)
        folds.append(whole.among(connected_part(whole.seen)[0]))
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


def _worth(fold: Fold) -> Floats:
    """What each hidden tie counts, as in `Network.affinity`."""
    strength = fold.marks.sum(axis=1) * (fold.seen.weights is not None)
    ordered = np.sort(strength)
    ranks = np.searchsorted(ordered, strength) + np.searchsorted(ordered, strength, "right")
    return ranks / max(len(ranks), 1)


def _share_by_chance(seen: Network, labels: Integers) -> float:
    """Of the hidden ties that degrees alone would put within blocks.

    They lie among the pairs that are not yet tied, of which a small, dense block has few.
    """
    degree, taken = seen.affinity().sum(axis=1) * 1.0, pairs_of(seen.ties + seen.missing)
    volume, squares, weights = (
        np.bincount(labels, degree),
        degree @ degree,
        degree[taken].prod(axis=1),
    )
    inside, anywhere = volume @ volume - squares, degree.sum() ** 2 - squares
    if seen.side is not None:
        first = np.bincount(labels, degree * seen.side)
        inside, anywhere = 2 * first @ (volume - first), 2 * first.sum() * (volume - first).sum()
    inside -= 2 * weights @ np.equal(*labels[taken].T)
    return float(np.clip(inside / max(anywhere - 2 * weights.sum(), 1e-9), 0, 1))


def surplus_within(fold: Fold, labels: Integers) -> tuple[float, float]:
    """How many more hidden ties the blocks hold than chance would give them, and its variance."""
    worth, by_chance = _worth(fold), _share_by_chance(fold.seen, labels)
    inside = np.equal(*labels[fold.hidden].T)
    return float(worth @ (inside - by_chance)), float(by_chance * (1 - by_chance) * (worth @ worth))


def score_partition(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    fold: Fold,
    labels: Integers,
    model: Model,
) -> Score:
    seen, (fit_seed, sample_seed) = fold.seen, seed.spawn(2)
    views = fit_briefly(monitor, fit_seed, seen, labels, model)
    pairs, weights = _sample_pairs(np.random.default_rng(sample_seed), labels)
    known = seen.ties + seen.missing + symmetric_pattern(fold.hidden, len(seen))
    weights = weights * (~look_up(known, pairs) & seen.possible(pairs)) / FOLDS
    asked = np.concatenate([fold.hidden, pairs])
    chances = Dyads(seen, asked).tie_chances(views) / (1 - 1 / FOLDS)
    chances = chances.clip(_LEAST_SHARE_OF_DENSITY * seen.density, _HIGHEST_CHANCE)
    of_ties, of_pairs = np.split(chances, [len(fold.hidden)])
    terms = weights * np.log1p(-of_pairs)
    return Score(
        np.log(of_ties) + Dyads(seen, fold.hidden).log_chance_of_marks(views, fold.marks),
        float(terms.sum()),
        float(terms @ terms) * (weights.max(initial=0) * FOLDS > 1),
        int(labels.max()) + 1,
        *surplus_within(fold, labels),
    )
