"""Posterior predictive probabilities and graphs."""

from typing import Any

import numpy as np

from nx_multires._kernels.ties import add_tie_probabilities, draw_latent_ties
from nx_multires._models.lssbm import block_bounds, draw_between_ties
from nx_multires._network import Integers
from nx_multires._posterior.record import Floats, Posterior


def tie_probabilities(posterior: Posterior, tau: Any, pairs: Integers) -> Floats:
    """Average each pair's probability over the snapshots. `tau` serves a fixed partition."""
    beta, totals = posterior.flat("beta"), np.zeros(len(pairs))
    snapshots = zip(posterior.latent_draws()["pos"], posterior.snapshot_draws, strict=True)
    if "block" in posterior.draws:
        blocks, taus = posterior.flat("block"), posterior.flat("tau")
        for positions, draw in snapshots:
            add_tie_probabilities(pairs, blocks[draw], positions, beta[draw], taus[draw], totals)
        return totals / len(posterior.snapshot_draws)
    labels, no_tau = posterior.labels.astype(np.int32), np.zeros((0, 0))
    for positions, draw in snapshots:
        add_tie_probabilities(pairs, labels, positions, beta[draw], no_tau, totals)
    return totals / len(posterior.snapshot_draws) + tau[tuple(posterior.labels[pairs].T)]


def predictive_ties(
    rng: np.random.Generator, posterior: Posterior, tau: Any
) -> tuple[Integers, Integers]:
    """Pick a snapshot, and return its block labels and fresh ties drawn from it."""
    snapshot = rng.integers(len(posterior.snapshot_draws))
    draw, sampled_blocks = posterior.snapshot_draws[snapshot], "block" in posterior.draws
    labels = posterior.flat("block")[draw] if sampled_blocks else posterior.labels
    beta, order = posterior.flat("beta")[draw], np.argsort(labels, kind="stable")
    bounds = block_bounds(np.bincount(labels, minlength=len(beta)))
    positions = posterior.latent_draws()["pos"][snapshot, order].astype(np.float64)
    within = draw_latent_ties(rng, positions, bounds, beta)
    if sampled_blocks:
        between = draw_between_ties(rng, bounds, posterior.flat("tau")[draw])
    else:
        between = tau._draw_ties(rng)
    return labels, order[np.concatenate([within, between])]
