"""A fit with further nodes, which are placed in each of its draws.

A view, or predictive draw, is a dict of all that one draw needs to predict ties. A snapshot is a
draw at which each node's values are kept.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nx_multires._arrays import Arrays, Booleans, Integers
from nx_multires._fitting.placement import Newcomers, place_along, with_new_nodes
from nx_multires._fitting.restriction import of_nodes
from nx_multires._inference.chain import compile_sampler
from nx_multires._inference.keeping import view_count
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.view import View, node_values, with_entries
from nx_multires._network import Network
from nx_multires._posterior.record import Forecast, Labels, Partitions, Posterior, end_to_end
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.consensus import name_views, shares_of
from nx_multires._posterior.summarising.positions import turn_onto
from nx_multires._support.parallel import Workers, run_tasks
from nx_multires._support.tables import row_argmax

_SWEEPS_BETWEEN_DRAWS = 2


def _nearest_old(network: Network, n_old: int) -> Integers:
    """Return for each node from `n_old` on the nearest of those before, or -1 if it has no path."""
    options = {"unweighted": True, "min_only": True, "return_predecessors": True}
    sources = dijkstra(network.ties.astype(float), indices=np.arange(n_old), **options)[2]
    return sources[n_old:].clip(-1)


def _completed(view: View, posterior: Posterior) -> View:
    """Return the view with sigma and sociality's sd, which the prior of a new node needs.

    If it has no sigma, that comes from its positions and from mu.
    """
    found = {}
    if "sigma" not in view:
        block, count = view["block"], len(view["beta"])
        squares = np.square(view["pos"], dtype=float).mean(axis=1) if "pos" in view else None
        usual = np.exp(2 * np.median(posterior.draws["mu"][..., 1]).clip(-10, 10))
        sizes = np.bincount(block, minlength=count)
        found["sigma"] = np.sqrt((np.bincount(block, squares, count) + usual) / (sizes + 1))
    if "sociality_sd" not in view:
        found["sociality_sd"] = np.array(np.mean(posterior.draws.get("sociality_sd", 0)))
    return with_entries(view, found)


def _mean_sociality(view: View, n_old: int) -> float:
    """Return by how much a view's socialities lie above those of the model, whose mean is 0.

    Only views with counted rates have shifted them, to a mean degree propensity of 1.
    """
    is_shifted = "shapes" in view and "sociality" in view
    return float(view["sociality"][:n_old].mean()) if is_shifted else 0.0


def _less_sociality(view: View, amount: float) -> View:
    """Return a view with the same tie probabilities, and every sociality lower by `amount`."""
    if not amount:
        return view
    growth = np.exp(2 * amount)
    return view | {
        "sociality": view["sociality"] - amount,
        "beta": view["beta"] + 2 * amount,
        "rates": view["rates"] * growth,
        "law": view["law"] / [1, growth],
    }


def _with_placed(
    posterior: Posterior,
    forecast: Forecast,
    new: Newcomers,
    in_turn: bool,
    seed: np.random.SeedSequence,
    workers: Workers,
) -> Forecast:
    """Return the forecast with the new nodes sampled in each view.

    `in_turn` means that a chain's views share labels and axes, so each starts from the last.
    """
    means = [_mean_sociality(view, len(posterior.labels)) for view in forecast.views]
    views = [_completed(view, posterior) for view in map(_less_sociality, forecast.views, means)]
    starts = np.flatnonzero(np.diff(forecast.chains, prepend=-2) | (not in_turn)).tolist()
    tasks = [
        (child, new, views[start:stop], _SWEEPS_BETWEEN_DRAWS)
        for child, start, stop in zip(
            seed.spawn(len(starts)), starts, [*starts[1:], len(views)], strict=True
        )
    ]
    compile_sampler(make_sampler(new.prior, new.plan, 1), workers)
    runs = run_tasks(place_along, tasks, len(tasks), "Placing new nodes", workers)
    found = [values for run in runs for values in run]
    for values, mean in zip(found, means, strict=True):
        if mean:
            values["sociality"] += mean
    return forecast._replace(views=list(map(with_new_nodes, forecast.views, found)))


def _in_the_fits_terms(old: Posterior, view: View, in_turn: bool) -> Arrays:
    """Return the new nodes' values in a view, with the fit's block numbers and axes.

    Each also gets a "neighbour": an old node of the same block in that view.
    """
    n_old, blocks = len(old.labels), view["block"]
    found = {name: values[n_old:] for name, values in node_values(view).items()}
    if mean := _mean_sociality(view, n_old):
        found["sociality"] = found["sociality"] - mean
    named = blocks[:n_old]
    if not old.forecast.aligned:
        [named] = name_views(named[None], old.labels, old.aside)
    at_home = (named == old.labels) & ~old.is_aside()
    member, order = np.zeros(len(view["beta"]), np.int64), np.argsort(at_home, kind="stable")
    member[blocks[order]] = order
    found["neighbour"] = member[found["block"]]
    found["block"] = named[found["neighbour"]]
    if "pos" in view and not in_turn:
        grown = [(0, len(blocks) - n_old)]
        target, anchored = np.pad(old.positions, [*grown, (0, 0)]), np.pad(at_home, grown)
        found["pos"] = turn_onto(target, view["pos"][None], blocks[None], anchored[None])[0, n_old:]
    return found


def _by_snapshot(old: Posterior, forecast: Forecast, in_turn: bool) -> Arrays:
    """Return the new nodes' (chain, snapshot, node, ...) values, from each chain's nearest view."""
    n_chains, n_kept = len(old.mode_of_chain), len(old.kept)
    of_chains = [np.flatnonzero(forecast.chains == chain) for chain in range(n_chains)]
    nearest = np.array([rows[np.arange(n_kept) * len(rows) // n_kept] for rows in of_chains])
    used, nearest = np.unique(nearest, return_inverse=True)
    found = [_in_the_fits_terms(old, forecast.views[row], in_turn) for row in used]
    return {name: np.array([values[name] for values in found])[nearest] for name in found[0]}


def _with_neighbours_blocks(old: Partitions, neighbours: Labels) -> Partitions:
    """Return the partitions with each new node in the block of its (chain, snapshot) neighbour."""
    main = np.broadcast_to(old.main, (*neighbours.shape[:2], old.main.shape[2]))
    main = np.dstack([main, np.take_along_axis(main, neighbours, axis=2)])
    if not len(old.short):
        return Partitions(main)
    return Partitions(main, np.dstack([old.short, old.short[..., neighbours[0, -1]]]))


def _extended(old: Posterior, forecast: Forecast, unreached: Booleans, in_turn: bool) -> Posterior:
    """Return the posterior with the new nodes of `forecast` appended."""
    new = _by_snapshot(old, forecast, in_turn)
    if old.aside is not None:
        new["block"][..., unreached] = old.aside
    leading = old.pooled | (old.mode_of_chain == 0)
    named = end_to_end(new["block"][leading])
    shares = shares_of(named, named[0], old.membership.shape[1])
    labels = row_argmax(shares[:, : old.labels.max() + 1])  # the other blocks are no communities
    positions = np.zeros((len(labels), old.positions.shape[1]))
    if "pos" in new:
        at_home = ((named == labels) & (labels != old.aside))[..., None]
        total = (end_to_end(new["pos"][leading]) * at_home).sum(axis=0)
        positions = total / at_home.sum(axis=0).clip(1)

    def appended(values: Any, name: str) -> Any:
        """Return the old nodes' (chain, snapshot, node, ...) values with those of the new."""
        return np.concatenate([values, new[name].astype(values.dtype)], axis=2)

    return replace(
        old,
        snapshots={name: appended(values, name) for name, values in old.snapshots.items()},
        partitions=_with_neighbours_blocks(old.partitions, new["neighbour"]),
        named=None if old.named is None else appended(old.named, "block"),
        forecast=forecast,
        labels=np.append(old.labels, labels),
        membership=sparse.vstack([old.membership, shares], format="csr"),
        positions=np.vstack([old.positions, positions]),
    )


def extend_fit(
    fit: MultiresolutionFit,
    network: Network,
    old: Integers,
    seed: np.random.SeedSequence,
    workers: Workers,
) -> MultiresolutionFit:
    """Return the fit with the further nodes of `network` placed in its draws.

    `old` has the index in `network` of each fitted node.
    """
    order = np.concatenate([old, np.setdiff1d(np.arange(len(network)), old)])
    posterior, forecast, plan = fit._posterior, fit._posterior.forecast, fit._plan
    if len(old) < len(network):
        in_turn = forecast.aligned and plan.kept.has_all_snapshots
        if forecast.aligned and not in_turn:  # each would cost as much as the first
            forecast = forecast.thinned(max(view_count(len(old)), 2 * plan.run.chains))
        old_first = network.among(order)
        anchors = _nearest_old(old_first, len(old))
        new = Newcomers.of(old_first, anchors, plan, fit.priors, forecast.views[0])
        forecast = _with_placed(posterior, forecast, new, in_turn, seed, workers)
        posterior = _extended(posterior, forecast, anchors < 0, in_turn)
    if (order != np.arange(len(order))).any():
        posterior = of_nodes(posterior, np.argsort(order))
    return MultiresolutionFit(network, plan, fit.priors, posterior, replace(fit._notes, uncut=None))
