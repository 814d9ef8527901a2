"""Predictive draws (views) built from a fit's snapshots, if its chains kept none of their own.

A snapshot is a draw at which each node's values are kept.
"""

import numpy as np

from nx_multires._arrays import Arrays, Integers
from nx_multires._inference.view import as_view
from nx_multires._models.between import count_between
from nx_multires._models.priors import Priors
from nx_multires._network import Network
from nx_multires._posterior.record import Forecast, end_to_end

_ALL_LISTED_UP_TO = 150  # blocks


def _views_with_tau(draws: Arrays, views: list[Arrays]) -> list[Arrays]:
    """Add to each predictive draw the rates between blocks, from its sampled tau."""
    count = draws["beta"].shape[2]
    rows, columns = np.tril_indices(count, -1)
    rates = -np.log1p(-end_to_end(draws["tau"])[:, rows, columns].clip(1e-300, 1 - 1e-12))
    shared = {"keys": rows * count + columns, "law": np.ones(2)}
    for view, row in zip(views, np.ascontiguousarray(rates), strict=True):
        widths = np.exp(view["sociality"]) if "sociality" in view else np.ones(len(view["block"]))
        view |= shared | {"rates": row, "width": np.bincount(view["block"], widths, count)}
    return views


def _views_with_counts(
    labels: Integers, network: Network, priors: Priors, views: list[Arrays]
) -> list[Arrays]:
    """Add to each predictive draw the rates between blocks, from counts on a fixed partition.

    tau is then the density between two blocks, so sociality is taken relative to the block's mean
    propensity.
    """
    counts, a, b = count_between(network, labels), priors.tau_a or 1.0, priors.tau_b or 1.0
    sizes = counts.sizes
    if len(sizes) <= _ALL_LISTED_UP_TO:
        rows, columns = np.tril_indices(len(sizes), -1)
    else:
        rows, columns = np.divmod(np.sort(counts.columns * len(sizes) + counts.rows), len(sizes))
    ties, observed = counts.look_up(rows, columns)
    shared = {
        "block": labels.astype(np.int32),
        "width": sizes.astype(float),
        "keys": rows * len(sizes) + columns,
        "rates": -np.log1p(-(a + ties) / (a + b + observed)),
        "shapes": a + ties,
        "law": np.array([a, a / 2 + b]),  # as a rate, the Beta mean to second order
    }
    for view in views:
        view |= shared
        if "sociality" in view:
            level = np.log(np.bincount(labels, np.exp(view["sociality"])) / sizes)
            view["sociality"] = (view["sociality"] - level[labels]).astype(np.float32)
            view["beta"] = view["beta"] + 2 * level
    return views


def forecast_of_snapshots(
    draws: Arrays,
    snapshots: Arrays,
    kept: Integers,
    labels: Integers,
    network: Network,
    priors: Priors,
) -> Forecast:
    """Return a predictive draw for each snapshot. They share memory with the posterior draws."""
    by_draw = [name for name in ("beta", "sigma", "sociality_sd") if name in draws]
    chains = np.arange(len(draws["mu"]))
    views = [
        {name: values[chain, row] for name, values in snapshots.items()}
        | {name: draws[name][chain, draw, ...] for name in by_draw}
        for chain in chains
        for row, draw in enumerate(kept)
    ]
    if "tau" in draws:
        views = _views_with_tau(draws, views)
    else:
        views = _views_with_counts(labels, network, priors, views)
    return Forecast(list(map(as_view, views)), np.repeat(chains, len(kept)), aligned=True)
