"""The resolution for a network whose communities all lie at one scale.

Most networks have groups within groups, and the coarsest good partition serves. But where the ties
between blocks fall evenly, there is one right number of blocks, and mu depends on finding it. The
contest is too noisy for that. Scoring blocks by their densities alone is cheap enough to use far
more hidden ties.
"""

import numpy as np

from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._models.between import BlockPairCounts
from nx_multires._models.mild_priors import EVEN_SHAPE, estimate_rate_law
from nx_multires._network import Integers, Network, pairs_of
from nx_multires._selection.candidates import LEIDEN, Candidate, Cutter, is_too_fine
from nx_multires._selection.hidden_ties import FOLDS, Fold, make_folds
from nx_multires._selection.scores import Floats
from nx_multires._support.parallel import Monitor, Workers, run_tasks

_LEAST_BLOCKS = 10  # fewer have too few pairs to show that their rates are even
_TIES_IN_ALL_FOLDS = 200_000
_MOST_DOUBLINGS = 4


def _density_score(fold: Fold, ties: Integers, labels: Integers, width: Floats) -> float:
    """The hidden ties' mean log rate, up to a constant, with one rate for all pairs of blocks."""
    total = np.bincount(labels, width)
    room = (total**2 - np.bincount(labels, width**2)) / 2
    ends, hidden = labels[ties], labels[fold.hidden]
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
) -> tuple[float, float]:
    """A clustering's score, and the shape of the law of its rates between blocks."""
    seen, labels = fold.seen, cut(np.random.default_rng(seed), Candidate(LEIDEN, resolution))
    if not labels.any() or is_too_fine(labels) or not len(fold.hidden):
        return -np.inf, 0.0
    ties, width = pairs_of(seen.ties), np.exp(guess_sociality(np.diff(seen.ties.indptr)))
    counts = BlockPairCounts.tally(labels, ties, pairs_of(seen.missing))
    shape, _mean = estimate_rate_law(counts, np.bincount(labels, width), seen.density)
    return _density_score(fold, ties, labels, width), shape * (labels.max() + 1 >= _LEAST_BLOCKS)


def sharpest_resolution(
    seed: np.random.SeedSequence, network: Network, near: float, workers: Workers
) -> float:
    """The best of those that leave even rates between blocks, or `near` if none near it does."""
    count = int(np.clip(_TIES_IN_ALL_FOLDS / network.n_ties, 1, FOLDS))
    folds = make_folds(np.random.default_rng(seed.spawn(1)[0]), network, count)
    cutters = [Cutter(fold.seen) for fold in folds]
    scores, even = dict[int, float](), set[int]()  # by the number of doublings
    steps, best = [-1, 0], 0
    while steps:
        tasks = [
            (seed.spawn(1)[0], fold, cut, near * 2.0**step)
            for step in steps
            for fold, cut in zip(folds, cutters, strict=True)
        ]
        found = list(run_tasks(_try, tasks, len(tasks), "Choosing a resolution", workers))
        for step, own in zip(steps, np.reshape(found, (len(steps), count, 2)), strict=True):
            scores[step] = own[:, 0].mean()
            if np.median(own[:, 1]) >= EVEN_SHAPE:
                even.add(step)
        if not even:
            return near
        best = max(sorted(even), key=scores.__getitem__)
        steps = [own for own in (best - 1, best + 1) if own not in scores]
        steps *= abs(best) < _MOST_DOUBLINGS
    falls = np.array([scores[best] - scores.get(best + side, -np.inf) for side in (-1, 1)])
    is_peak = np.isfinite(falls).all() and (falls > 0).all()
    offset = (falls[0] - falls[1]) / (2 * falls.sum()) if is_peak else 0.0  # a parabola's top
    return float(f"{near * 2.0 ** (best + offset):.3g}")
