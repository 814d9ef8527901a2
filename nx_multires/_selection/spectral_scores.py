"""The paper's scores for a number of blocks, from block models on spectral clusters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nx_multires._arrays import Floats
from nx_multires._network import Network
from nx_multires._partition.cross_validation import predict_fold
from nx_multires._partition.spectral import DENSE_UP_TO
from nx_multires._selection.n_blocks import Protocol, Round, Scorer
from nx_multires._selection.scores import auc, log_score
from nx_multires._support.parallel import Workers, run_tasks


def _score(trial: Round, network: Network, protocol: Protocol, workers: Workers) -> Floats:
    """Return scores by (repeat, candidate, score), with the same folds for every candidate.

    The scores of held-out pairs are AUC, mean squared error, and 1 + mean log-likelihood ("mpi").
    """
    seed, fold_seeds, candidates = trial
    scored = protocol.scored_folds or protocol.folds
    pairs = np.column_stack(np.triu_indices(len(network), 1)).astype(np.int32)
    tied, unseen = (part.toarray()[tuple(pairs.T)] for part in (network.ties, network.missing))
    if unseen.all():
        return np.full((protocol.repeats, len(candidates), len(SPECTRAL.names)), np.nan)

    def folds_of(repeat: np.random.SeedSequence) -> list[np.ndarray]:
        """Return the scored folds of one repeat, each as sorted indices into `pairs`."""
        shuffled = np.random.default_rng(repeat).permutation(np.flatnonzero(~unseen))
        return [np.sort(fold) for fold in np.array_split(shuffled, protocol.folds)[:scored]]

    def tasks() -> Iterator[tuple[Any, ...]]:
        """Yield the arguments of `predict_fold` for each fold of each repeat."""
        options = candidates, protocol.degree_correction, protocol.imputations
        for repeat in fold_seeds:
            for fold, child in zip(folds_of(repeat), seed.spawn(scored), strict=True):
                ties = pairs[np.setdiff1d(np.flatnonzero(tied), fold, assume_unique=True)]
                hidden = np.concatenate([pairs[fold], pairs[unseen]])
                yield child, len(network), ties, hidden, *options

    count = protocol.repeats * scored
    scores: list[Any] = []
    collected = []
    for predictions in run_tasks(predict_fold, tasks(), count, trial.title, workers):
        collected.append(predictions[:, : predictions.shape[1] - unseen.sum()])
        if len(collected) == scored:
            truth = tied[np.concatenate(folds_of(fold_seeds[len(scores)]))]
            scores.append(
                [
                    [auc(truth, row), np.mean((truth - row) ** 2), 1 + log_score(truth, row)]
                    for row in np.concatenate(collected, axis=1)
                ]
            )
            collected = []
    return np.array(scores)


def _seconds(network: Network, candidates: range, protocol: Protocol) -> float:
    """Estimate the seconds that it takes to score these values of K on one fold.

    Each K is embedded and clustered once for each imputation, and its predictions are sorted.
    """
    size, counts = len(network), np.array(candidates)
    if size <= DENSE_UP_TO:
        each = 1e-3 + 4e-8 * size**2 + 1.2e-6 * size * counts
    else:
        each = 5e-3 + 5e-8 * size**2 + (4e-9 * size**2 + 3e-6 * size) * counts
    return float(each.sum() * max(protocol.imputations, 1) + each[-1])


SPECTRAL = Scorer(("auc", "mse", "mpi"), _score, _seconds, paired=False)
