"""A fit on other nodes. Each of its draws loses the nodes that left, and gains the new ones.

A view, or predictive draw, is a dict of all that one draw needs to predict ties. A snapshot is a
draw at which each node's values are kept.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nx_multires._arrays import Arrays, Booleans, Integers
from nx_multires._fitting.placement import place_along
from nx_multires._inference.keeping import view_count
from nx_multires._inference.terms import PER_NODE
from nx_multires._inference.terms.sociality import INACTIVE
from nx_multires._inference.view import View, as_view, by_name, node_values, with_entries
from nx_multires._kernels.compiler import compile_notice
from nx_multires._network import Network
from nx_multires._posterior.record import Forecast, Posterior, end_to_end
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.consensus import name_views, shares_of
from nx_multires._posterior.summarising.positions import turn_onto
from nx_multires._support.parallel import Workers, run_tasks
from nx_multires._support.progress import clear_line
from nx_multires._support.tables import row_argmax

_SWEEPS_BETWEEN_DRAWS = 2
_PER_BLOCK = "beta", "sigma", "pi", "width"  # the entries of draws and views with a value for each
_PER_LISTED_PAIR = "rates", "shapes"  # those that go with a view's "keys"


def _newcomers(network: Network, n_old: int) -> tuple[Integers, Booleans, Network]:
    """Order the nodes: the first `n_old`, and then the new ones by their distance from those.

    Return the order, which new nodes have no path to an old one, and the reordered network.
    """
    ties = network.ties.astype(float)
    steps = dijkstra(ties, indices=np.arange(n_old), unweighted=True, min_only=True)[n_old:]
    order = np.append(np.arange(n_old), n_old + np.argsort(steps, kind="stable"))
    return order, np.isinf(np.sort(steps)), network.among(order)


def _ready(view: View, posterior: Posterior) -> View:
    """Return the view with what placing new nodes needs: open blocks, sigma and sociality's sd.

    If it has no sigma, that comes from its positions and from mu.
    """
    count, sizes = len(view["beta"]), np.bincount(view["block"], minlength=len(view["beta"]))
    is_open = (sizes > 0) & (np.arange(count) <= posterior.labels.max())
    found = {"open": is_open if posterior.forecast.aligned and is_open.any() else sizes > 0}
    if "sigma" not in view:
        squares = np.square(view["pos"], dtype=float).mean(axis=1) if "pos" in view else None
        usual = np.exp(2 * np.median(posterior.draws["mu"][..., 1]).clip(-10, 10))
        found["sigma"] = np.sqrt((np.bincount(view["block"], squares, count) + usual) / (sizes + 1))
    if "sociality_sd" not in view:
        found["sociality_sd"] = np.array(np.mean(posterior.draws.get("sociality_sd", 0)))
    return with_entries(view, found)


def _place(
    posterior: Posterior,
    forecast: Forecast,
    new: Network,
    in_turn: bool,
    seed: np.random.SeedSequence,
    workers: Workers,
) -> list[Arrays]:
    """Sample the new nodes' values in each view.

    `in_turn` means that a chain's views share labels and axes, so each starts from the last.
    """
    views = [_ready(view, posterior) for view in forecast.views]
    starts = np.flatnonzero(np.diff(forecast.chains, prepend=-2) | (not in_turn)).tolist()
    tasks = [
        (child, new, views[start:stop], _SWEEPS_BETWEEN_DRAWS)
        for child, start, stop in zip(
            seed.spawn(len(starts)), starts, [*starts[1:], len(views)], strict=True
        )
    ]
    with compile_notice("the placing of new nodes", clear_line):
        runs = list(run_tasks(place_along, tasks, len(tasks), "Placing new nodes", workers))
    return [
        dict(zip(run, values, strict=True))
        for run in runs
        for values in zip(*run.values(), strict=True)
    ]


def _with_new(view: View, found: Arrays, isolated: Booleans, rng: np.random.Generator) -> View:
    """Return the view with the new nodes' values, `found`, appended.

    A new isolate is inactive as often as the old ones are. Other effects are average.
    """
    n_old, nodes = len(view["block"]), node_values(view)
    for name, values in nodes.items():
        added = found.get(name, np.zeros(len(found["block"])))
        nodes[name] = np.concatenate([values, added.astype(values.dtype)])
    view = with_entries(view, nodes)
    if "sociality" in view and isolated[n_old:].any() and isolated[:n_old].any():
        share = np.mean(view["sociality"][:n_old][isolated[:n_old]] == INACTIVE)
        inactive = isolated[n_old:] & (rng.random(len(isolated) - n_old) < share)
        view["sociality"][n_old:][inactive] = INACTIVE
    return view


def _in_the_fits_terms(old: Posterior, view: View, in_turn: bool) -> Arrays:
    """Return the new nodes' values in a view, with the fit's block numbers and axes.

    Each also gets a "neighbour": an old node of the same block in that view.
    """
    n_old, blocks = len(old.labels), view["block"]
    found = {name: values[n_old:] for name, values in node_values(view).items()}
    named = (
        blocks[:n_old]
        if old.forecast.aligned
        else name_views(blocks[None, :n_old], old.labels, old.aside)[0]
    )
    at_home = (named == old.labels) & ~old.is_aside()
    member, order = np.zeros(len(view["beta"]), np.int64), np.argsort(at_home, kind="stable")
    member[blocks[order]] = order
    found["neighbour"] = member[found["block"]]
    found["block"] = named[found["neighbour"]]
    if "pos" in view and not in_turn:
        grown = [(0, len(blocks) - n_old)]
        target, anchored = np.pad(old.positions, [*grown, (0, 0)]), np.pad(at_home, grown)
        found["pos"] = turn_onto(target, view["pos"][None], blocks[None], anchored[None])[0, n_old:]
    if "sociality" in found:
        found["inactive"] = found["sociality"] == INACTIVE
        found["sociality"] = np.where(found["inactive"], 0, found["sociality"])
    return found


def _extended(old: Posterior, forecast: Forecast, unreached: Booleans, in_turn: bool) -> Posterior:
    """Return the posterior with the new nodes appended.

    Each snapshot takes their values from the nearest view of its chain.
    """
    of_chains = [
        np.flatnonzero(forecast.chains == chain) for chain in range(len(old.mode_of_chain))
    ]
    lenders = np.array(
        [rows[np.arange(len(old.kept)) * len(rows) // len(old.kept)] for rows in of_chains]
    )
    used, lenders = np.unique(lenders, return_inverse=True)
    found = [_in_the_fits_terms(old, forecast.views[row], in_turn) for row in used]
    lent = {name: np.array([values[name] for values in found])[lenders] for name in found[0]}
    if old.aside is not None:
        lent["block"][..., unreached] = old.aside
    snapshots = {
        name: np.concatenate([values, lent[name].astype(values.dtype)], axis=2)
        for name, values in old.snapshots.items()
    }
    raw = dict(old.raw)
    if "block" not in snapshots or "block" in raw:
        blocks = np.broadcast_to(old.partitions(), (*lenders.shape, len(old.labels)))
        raw["block"] = np.dstack([blocks, np.take_along_axis(blocks, lent["neighbour"], axis=2)])
    leading = old.pooled | (old.mode_of_chain == 0)
    named = end_to_end(lent["block"][leading])
    shares = shares_of(named, named[0], old.membership.shape[1])
    labels, positions = row_argmax(shares), np.zeros((named.shape[1], old.positions.shape[1]))
    if "pos" in lent:
        at_home = ((named == labels) & (labels != old.aside))[..., None]
        positions = (end_to_end(lent["pos"][leading]) * at_home).sum(axis=0) / at_home.sum(
            axis=0
        ).clip(1)
    short = old.short_partitions
    if len(short):
        short = np.dstack([short, short[..., lent["neighbour"][0, -1]]])
    return replace(
        old,
        short_partitions=short,
        snapshots=snapshots,
        raw=raw,
        forecast=forecast,
        labels=np.append(old.labels, labels),
        membership=sparse.vstack([old.membership, shares], format="csr"),
        positions=np.vstack([old.positions, positions]),
    )


def _reordered(posterior: Posterior, order: Integers) -> Posterior:
    """Return the posterior with node i taken from `order[i]`, and without the nodes not listed."""

    def taken(arrays: Arrays, axis: int) -> Arrays:
        """Reorder the per-node arrays, whose nodes lie along `axis`."""
        return arrays | {
            name: arrays[name].take(order, axis) for name in PER_NODE if name in arrays
        }

    short = posterior.short_partitions
    return replace(
        posterior,
        short_partitions=short.take(order, axis=2) if len(short) else short,
        snapshots=taken(posterior.snapshots, 2),
        raw=taken(posterior.raw, 2),
        forecast=posterior.forecast._replace(
            views=[as_view(taken(by_name(view), 0)) for view in posterior.forecast.views]
        ),
        labels=posterior.labels[order],
        membership=posterior.membership[order],
        positions=posterior.positions[order],
        unmodelled=np.flatnonzero(np.isin(order, posterior.unmodelled)),
    )


def _gapless_order(labels: Integers, n_blocks: int) -> Integers:
    """Return the old number of each block, once those with members come before the empty ones.

    The last communities trade places with those that emptied, so that the fewest numbers change.
    """
    order, filled = np.arange(n_blocks), np.unique(labels)
    gaps, last = np.setdiff1d(order[: len(filled)], filled), filled[filled >= len(filled)]
    order[gaps], order[last] = last, gaps
    return order


def _renumbered_view(view: View, order: Integers) -> View:
    """Return a predictive draw, built from snapshots, with block k taken from `order[k]`."""
    number = np.argsort(order)
    ends = number[np.array(np.divmod(view["keys"], len(order)))]
    keys = ends.max(axis=0) * len(order) + ends.min(axis=0)
    rising = np.argsort(keys)
    moved = {"block": number[view["block"]].astype(view["block"].dtype), "keys": keys[rising]}
    moved |= {name: by_name(view)[name][order] for name in _PER_BLOCK if name in view}
    moved |= {name: by_name(view)[name][rising] for name in _PER_LISTED_PAIR if name in view}
    return with_entries(view, moved)


def _renumbered(posterior: Posterior, order: Integers) -> Posterior:
    """Return the posterior with block k taken from `order[k]`.

    Whatever has the chains' own numbers stays as it is.
    """
    number, forecast = np.argsort(order), posterior.forecast
    draws, snapshots = dict(posterior.draws), dict(posterior.snapshots)
    for name in draws.keys() & _PER_BLOCK:
        draws[name] = draws[name].take(order, axis=2)
    if "tau" in draws:
        draws["tau"] = draws["tau"].take(order, axis=2).take(order, axis=3)
    if "block" in snapshots:
        snapshots["block"] = number.astype(snapshots["block"].dtype)[snapshots["block"]]
    if forecast.aligned:
        views = [_renumbered_view(view, order) for view in forecast.views]
        forecast = forecast._replace(views=views)
    return replace(
        posterior,
        draws=draws,
        snapshots=snapshots,
        forecast=forecast,
        labels=number[posterior.labels],
        membership=posterior.membership[:, order].sorted_indices(),
        aside=None if posterior.aside is None else int(number[posterior.aside]),
    )


def restrict_fit(fit: MultiresolutionFit, staying: Integers) -> MultiresolutionFit:
    """Return the fit of only the nodes with these indices, one of which must be in a community.

    The views keep their blocks' "width", from which rates follow, so no prediction changes.
    """
    nodes = [fit._network.nodes[index] for index in staying]
    network = replace(fit._network.among(staying), nodes=nodes)
    posterior = _reordered(fit._posterior, staying)
    if not posterior.is_aside().any():
        posterior = replace(posterior, aside=None)
    order = _gapless_order(posterior.labels, fit.n_blocks)
    if (order != np.arange(len(order))).any():
        posterior = _renumbered(posterior, order)
    names = fit._notes.names
    if names:
        names = [names[block] for block in order[: posterior.labels.max() + 1]]
    notes = replace(fit._notes, names=names, uncut=None)
    return MultiresolutionFit(network, fit._plan, fit.priors, posterior, notes)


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
    posterior, forecast = fit._posterior, fit._posterior.forecast
    if len(old) < len(network):
        nearest, unreached, new = _newcomers(network.among(order), len(old))
        order, in_turn = order[nearest], forecast.aligned and fit._plan.kept.has_all_snapshots
        if forecast.aligned and not in_turn:  # each would cost as much as the first
            forecast = forecast.thinned(max(view_count(len(old)), 2 * fit._plan.run.chains))
        found = _place(posterior, forecast, new, in_turn, seed, workers)
        rng, isolated = np.random.default_rng(seed), np.diff(new.ties.indptr) == 0
        views = [
            _with_new(*pair, isolated, rng) for pair in zip(forecast.views, found, strict=True)
        ]
        posterior = _extended(posterior, forecast._replace(views=views), unreached, in_turn)
    if (order != np.arange(len(order))).any():
        posterior = _reordered(posterior, np.argsort(order))
    return MultiresolutionFit(
        network, fit._plan, fit.priors, posterior, replace(fit._notes, uncut=None)
    )
