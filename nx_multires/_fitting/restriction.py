"""A fit of only some of its nodes, or of its nodes in another order.

A view, or predictive draw, is a dict of all that one draw needs to predict ties.
"""

from dataclasses import replace

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.view import View, by_name, node_values, with_entries
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.result import MultiresolutionFit

_PER_BLOCK = "beta", "sigma", "pi", "width"  # the entries of draws and views with a value for each
_PER_LISTED_PAIR = "rates", "shapes"  # those that go with a view's "keys"


def of_nodes(posterior: Posterior, order: Integers) -> Posterior:
    """Return the posterior with node i taken from `order[i]`, and without the nodes not listed."""
    views = [
        with_entries(view, {name: own.take(order, 0) for name, own in node_values(view).items()})
        for view in posterior.forecast.views
    ]
    return replace(
        posterior,
        snapshots={name: own.take(order, 2) for name, own in posterior.snapshots.items()},
        partitions=posterior.partitions.of_nodes(order),
        named=None if posterior.named is None else posterior.named.take(order, 2),
        forecast=posterior.forecast._replace(views=views),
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
    draws, named = dict(posterior.draws), posterior.named
    for name in draws.keys() & _PER_BLOCK:
        draws[name] = draws[name].take(order, axis=2)
    if "tau" in draws:
        draws["tau"] = draws["tau"].take(order, axis=2).take(order, axis=3)
    if named is not None:
        named = number.astype(named.dtype)[named]
    if forecast.aligned:
        views = [_renumbered_view(view, order) for view in forecast.views]
        forecast = forecast._replace(views=views)
    return replace(
        posterior,
        draws=draws,
        named=named,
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
    posterior = of_nodes(fit._posterior, staying)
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
