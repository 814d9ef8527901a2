"""The resolution for a network whose communities all lie at one scale.

Most networks have groups within groups, and the coarsest good partition serves. But where the ties
between blocks fall evenly, there is one right number of blocks, and mu depends on finding it. The
contest is too noisy for that. Scoring blocks by their densities alone is cheap enough to use far
more hidden ties.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.brief import priors_for
from nx_multires._fitting.request import Model
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._network import Network, pairs_of
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.candidates import Cutter, is_too_fine
from nx_multires._selection.hidden_ties import FOLDS, Fold, make_folds
from nx_multires._selection.reshaping import largest_refit
from nx_multires._support.parallel import Monitor, Workers, run_tasks

_EVEN_SHAPE = 5.0  # from here, rates between blocks differ by less than half their mean
# It takes this many blocks to show that, or a few with many ties between each two.
_LEAST_BLOCKS, _FEW_BLOCKS, _MANY_TIES = 10, 6, 10
_ALIKE = 0.25  # clear blocks of one size are found with less spread than this
_CLEAR = 0.85  # the adjusted Rand index between two clusterings
_TIES_IN_ALL_FOLDS = 200_000
_MOST_DOUBLINGS = 4
# A clustering in doubt predicts best with a few more blocks than there are. In doublings.
_HEDGE = 0.2
_CLEARLY_BETTER = 0.05  # in the log rate of a hidden tie


class Trial(NamedTuple):
    score: float
    evenness: float
    large: float = 0.0  # nine nodes in ten are in a block of at most this size
    spread: float = 0.0  # of the size of a node's block: the interquartile range over the median


def _evenness(network: Network, labels: Integers) -> float:
    """Above 0 if the rates between blocks are even. It falls as true blocks get cut.

    They may be even per pair of nodes, or in proportion to degrees. Those differ among unequal
    blocks, since the members of a large one have more ties.
    """
    count = labels.max() + 1
    if count < _LEAST_BLOCKS:
        between = np.not_equal(*labels[pairs_of(network.ties)].T).sum()
        if count < _FEW_BLOCKS or between < _MANY_TIES * count * (count - 1) / 2:
            return -np.inf
    laws = (priors_for(network, labels, Model(sociality=social)) for social in (False, True))
    return np.log(max(law.tau_a or 1 for law in laws) / _EVEN_SHAPE)


def are_faint(network: Network, labels: Integers, again: Integers) -> bool:
    """Whether two clusterings differ because blocks can barely be seen, and not since they nest."""
    return bool(adjusted_rand(labels, again) < _CLEAR and _evenness(network, labels) > 0)


def _are_faint_at(seed: np.random.SeedSequence, network: Network, resolution: float) -> bool:
    cut, rng = Cutter(network), np.random.default_rng(seed.spawn(1)[0])
    return are_faint(network, *(cut(rng, resolution) for _ in range(2)))


def _density_score(fold: Fold, labels: Integers) -> float:
    """The hidden ties' mean log rate, up to a constant, with one rate for all pairs of blocks."""
    width = np.exp(guess_sociality(np.diff(fold.seen.ties.indptr)))
    total = np.bincount(labels, width)
    room = (total**2 - np.bincount(labels, width**2)) / 2
    ends, hidden = labels[pairs_of(fold.seen.ties)], labels[fold.hidden]
    seen = np.bincount(ends[ends[:, 0] == ends[:, 1], 0], minlength=len(room))
    density = (seen + 1) / (room + room.sum() / seen.sum())
    # A clustering holds more of the ties that it has seen than of others.
    inside = hidden[:, 0] == hidden[:, 1]
    share = (inside.sum() + 1) / (len(inside) + 2)
    between = (1 - share) / ((total.sum() ** 2 - total @ total) / 2)
    rates = np.where(inside, share * density[hidden[:, 0]] / (density @ room), between)
    return float(np.log(rates).mean())


def _try(
    _: Monitor, seed: np.random.SeedSequence, fold: Fold, cut: Cutter, resolution: float
) -> Trial:
    labels = cut(np.random.default_rng(seed), resolution)
    if not labels.any() or is_too_fine(labels) or not len(fold.hidden):
        return Trial(-np.inf, -np.inf)
    low, middle, high, large = np.quantile(np.bincount(labels)[labels], [0.25, 0.5, 0.75, 0.9])
    of_sizes = large, (high - low) / middle
    return Trial(_density_score(fold, labels), _evenness(fold.seen, labels), *of_sizes)


def _way_to_peak(coarser: Trial, best: Trial, finer: Trial) -> float:
    """In doublings: to the top of a parabola through the scores, while the rates stay even."""
    falls = best.score - np.array([coarser.score, finer.score])
    if not np.isfinite(falls).all() or falls[0] <= 0:
        return 0.0
    way = min((falls[0] - falls[1]) / (2 * falls.sum()), 1.0) if falls.sum() > 0 else 1.0
    even = best.evenness / (best.evenness - finer.evenness) if finer.evenness < 0 else 1.0
    return min(way - _HEDGE, even)


def sharpest_resolution(
    seed: np.random.SeedSequence, network: Network, near: float, workers: Workers
) -> float | None:
    """Near the best of those that leave even rates between blocks, if any does."""
    count = int(np.clip(_TIES_IN_ALL_FOLDS / network.n_ties, 1, FOLDS))
    folds = make_folds(np.random.default_rng(seed.spawn(1)[0]), network, count)
    cutters = [Cutter(fold.seen) for fold in folds]
    trials, steps = dict[int, Trial](), [-1, 0]  # in doublings
    while True:
        tasks = [
            (seed.spawn(1)[0], fold, cut, near * 2.0**step)
            for step in steps
            for fold, cut in zip(folds, cutters, strict=True)
        ]
        found = list(run_tasks(_try, tasks, len(tasks), "Choosing a resolution", workers))
        means = np.reshape(found, (len(steps), count, -1)).mean(axis=1)
        trials |= dict(zip(steps, map(Trial._make, means), strict=True))
        if not (even := [step for step in trials if trials[step].evenness > 0]):
            return None
        best = max(even, key=trials.__getitem__)
        if trials[0].score > trials[best].score + _CLEARLY_BETTER:  # groups within even groups
            return None
        steps = [near_step for near_step in (best - 1, best + 1) if near_step not in trials]
        if not steps or abs(best) == _MOST_DOUBLINGS:
            break
    if steps or trials[best].large > largest_refit(len(network)):  # a cut could not be mended
        way = 0.0
    elif trials[best].spread > _ALIKE and not _are_faint_at(seed, network, near * 2.0**best):
        # No one resolution suits unequal blocks. A large one that is cut is easily merged again,
        # while a small one that is scattered over its neighbours is never found.
        way = 1.0
    else:
        way = _way_to_peak(*(trials[best + side] for side in (-1, 0, 1)))
    return near * 2.0 ** (best + way)
