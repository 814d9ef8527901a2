"""Held-out predictions of spectral block models, for choosing the number of blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._partition.spectral import DENSE_UP_TO, cluster, embed, refine
from nx_multires._support.parallel import Monitor

_PROBABILITY_LIMITS = (1e-4, 1 - 1e-4)
# Imputation has settled once its values move by less than this share of their size.
_SETTLED = 0.05


def _weighted(pairs: Integers, weights: Floats, size: int) -> Any:
    """Return the symmetric matrix with these weights on these pairs, dense if it is small."""
    if size <= DENSE_UP_TO:
        matrix = np.zeros((size, size))
        matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = weights
        return matrix
    one_way = sparse.csr_array((weights, (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return one_way + one_way.T


def _block_sums(labels: Integers, pairs: Integers, weights: Floats | None) -> Floats:
    """Return the symmetric (block, block) sums of the pairs' weights, counting both orders."""
    count = labels.max() + 1
    cells = labels[pairs[:, 0]] * count + labels[pairs[:, 1]]
    sums = np.bincount(cells, weights, count * count).reshape(count, count).astype(np.float64)
    return sums + sums.T


def block_model_predictions(
    labels: Integers, ties: Integers, hidden: Integers, activity: Floats
) -> Floats:
    """Fit P(tie) = activity_i activity_j rate_kl to the pairs not hidden, and predict the rest."""
    products = activity[hidden[:, 0]] * activity[hidden[:, 1]]
    totals = np.bincount(labels, activity)
    exposure = np.outer(totals, totals) - np.diag(np.bincount(labels, activity**2))
    exposure -= _block_sums(labels, hidden, products)
    tied = _block_sums(labels, ties, None)
    # Half an imagined tie, at the overall rate, keeps empty block pairs off zero.
    overall = (tied.sum() + 1) / (exposure.sum() + 2)
    rate = (tied + 0.5) / (exposure + 0.5 / overall)
    return np.clip(products * rate[tuple(labels[hidden].T)], *_PROBABILITY_LIMITS)


def predict_fold(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    size: int,
    ties: Integers,
    hidden: Integers,
    candidates: Sequence[int],
    degree_correction: bool,
    imputations: int,
) -> Floats:
    """Predict the hidden pairs for each candidate K, clustering and imputing in turn."""
    rng = np.random.default_rng(seed)
    degree = np.bincount(ties.ravel(), minlength=size)
    share = (degree + 0.5) / (size - np.bincount(hidden.ravel(), minlength=size))
    activity = share / share.mean() if degree_correction else np.ones(size)
    observed = _weighted(ties, np.ones(len(ties)), size)
    by_degree = block_model_predictions(
        np.zeros(size, np.int64), ties, hidden, share / share.mean()
    )
    first_vectors = embed(rng, observed + _weighted(hidden, by_degree, size), max(candidates))

    predictions = np.empty((len(candidates), len(hidden)))
    for row, n_blocks in enumerate(candidates):
        labels = cluster(rng, first_vectors[:, :n_blocks], restarts=2)
        imputed = block_model_predictions(labels, ties, hidden, activity)
        for _ in range(imputations if n_blocks > 1 else 0):
            vectors = embed(rng, observed + _weighted(hidden, imputed, size), n_blocks)
            labels = refine(vectors, labels)
            previous, imputed = imputed, block_model_predictions(labels, ties, hidden, activity)
            if np.linalg.norm(imputed - previous) < _SETTLED * np.linalg.norm(previous):
                break
        predictions[row] = imputed
        monitor.reach((row + 1) / len(candidates))
    return predictions
