"""Scores of predicted tie probabilities against the truth."""

import numpy as np

from nx_multires._arrays import Booleans, Floats

_LEAST_PROBABILITY = 1e-12


def _by_falling_score(truth: Booleans, scores: Floats) -> tuple[Floats, Floats]:
    """Return the numbers of ties and of non-ties at each distinct score, from the highest down."""
    level = np.unique(-scores, return_inverse=True)[1]
    return np.bincount(level, truth).astype(float), np.bincount(level, ~truth).astype(float)


def auc(truth: Booleans, scores: Floats) -> float:
    """Return the probability that a tie outscores a non-tie, or NaN unless there are both.

    This is the Mann-Whitney form of the area under the ROC curve: equal scores count half.
    """
    if truth.all() or not truth.any():
        return np.nan
    ties, others = _by_falling_score(truth, scores)
    return float(others @ (np.cumsum(ties) - ties / 2) / (ties.sum() * others.sum()))


def average_precision(truth: Booleans, scores: Floats) -> float:
    """Return the area under the precision-recall curve as a sum of steps, or NaN without a tie."""
    if not truth.any():
        return np.nan
    ties, others = _by_falling_score(truth, scores)
    return float(ties @ (np.cumsum(ties) / np.cumsum(ties + others)) / ties.sum())


def log_score(truth: Booleans, probabilities: Floats) -> float:
    """Return the mean log-likelihood of a pair in nats, or NaN if there are no pairs."""
    if not len(truth):
        return np.nan
    likelihoods = np.where(truth, probabilities, 1 - probabilities)
    return float(np.log(likelihoods.clip(_LEAST_PROBABILITY)).mean())
