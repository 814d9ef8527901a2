"""Posterior predictive probabilities and graphs."""

from typing import Any

import numpy as np

from nx_multires._kernels.ties import Latent, add_tie_probabilities, draw_latent_ties
from nx_multires._models.lssbm import block_bounds, draw_between_ties
from nx_multires._network import Integers, Network
from nx_multires._posterior.forecast import forecast_chances, forecast_edges
from nx_multires._posterior.record import Floats, Posterior
from nx_multires._posterior.simulation import Drawn
from nx_multires._posterior.views import latent_of


def _latent(posterior: Posterior, snapshot: int, nodes: Any = slice(None)) -> tuple[Latent, Any]:
    return latent_of(
        {name: rows[snapshot] for name, rows in posterior.latent_draws().items()}, nodes
    )


def relative_sociality(sociality: Any, labels: Integers) -> Floats:
    """Sociality less its block's, since a two-stage tau is the density between two blocks."""
    if not len(sociality):
        return sociality
    return sociality - np.log(np.bincount(labels, np.exp(sociality)) / np.bincount(labels))[labels]


def tie_probabilities(
    network: Network,
    posterior: Posterior,
    tau: Any,
    pairs: Integers,
    most: int | None = None,
    chains: Integers | None = None,
) -> Floats:
    """Average each pair's probability over the draws, or `most` of them, or those of some chains.

    `tau` serves a fixed partition.
    """
    forecast, per_chain = posterior.forecast, posterior.draws["mu"].shape[1]
    chain_of = forecast.chains if forecast else posterior.snapshot_draws // per_chain
    used = np.arange(len(chain_of)) if chains is None else np.flatnonzero(np.isin(chain_of, chains))
    used = used[np.linspace(0, len(used) - 1, min(most or len(used), len(used))).astype(int)]
    if forecast:
        views = [forecast.views[index] for index in used]
        return forecast_chances(network, forecast._replace(views=views), pairs)
    beta, totals, pairs = posterior.flat("beta"), np.zeros(len(pairs)), np.ascontiguousarray(pairs)
    snapshots = zip(used, posterior.snapshot_draws[used], strict=True)
    if "block" in posterior.draws:
        blocks, taus = posterior.flat("block"), posterior.flat("tau")
        for snapshot, draw in snapshots:
            latent, log_width = _latent(posterior, snapshot)
            add_tie_probabilities(
                pairs, blocks[draw], latent, beta[draw], taus[draw], log_width, totals
            )
        return totals / len(used)
    labels, no_tau = posterior.labels.astype(np.int32), np.zeros((0, 0))
    between, social = tau[tuple(posterior.labels[pairs].T)], "sociality" in posterior.snapshots
    for snapshot, draw in snapshots:
        latent, log_width = _latent(posterior, snapshot)
        add_tie_probabilities(pairs, labels, latent, beta[draw], no_tau, log_width, totals)
        if social:
            trials = np.exp(relative_sociality(log_width, posterior.labels)[pairs].sum(axis=1))
            totals -= np.expm1(trials * np.log1p(-between))
    return totals / len(used) + (0 if social else between)


def predictive_edges(
    rng: np.random.Generator, network: Network, posterior: Posterior, tau: Any
) -> tuple[Integers, Drawn]:
    """Pick a snapshot, and return its block labels and fresh edges drawn from it."""
    if posterior.forecast:
        return forecast_edges(rng, network, posterior.forecast, posterior.labels)
    snapshot = int(rng.integers(len(posterior.snapshot_draws)))
    draw, sampled_blocks = posterior.snapshot_draws[snapshot], "block" in posterior.draws
    labels = posterior.flat("block")[draw] if sampled_blocks else posterior.labels
    beta, order = posterior.flat("beta")[draw], np.argsort(labels, kind="stable")
    bounds = block_bounds(np.bincount(labels, minlength=len(beta)))
    latent, log_width = _latent(posterior, snapshot, order)
    within = draw_latent_ties(rng, latent, bounds, beta)
    if sampled_blocks:
        between = draw_between_ties(rng, bounds, posterior.flat("tau")[draw], log_width)
    else:
        between = tau._draw_ties(rng, relative_sociality(log_width, labels[order]))
    return labels, Drawn(order[np.concatenate([within, between])])
