"""Predictions of a fit with sparse rates, for all its nodes."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from nx_multires._models.lssbm import block_bounds
from nx_multires._network import Integers, Network
from nx_multires._posterior.dyads import Dyads
from nx_multires._posterior.record import Floats, Forecast
from nx_multires._posterior.simulation import Drawn, draw_edges
from nx_multires._support.tables import row_argmax, table

_WEIGHTS_AT_ONCE = 10_000


class Outskirts:
    """The ties of the nodes that were set aside.

    A pair in a tiny component has a chance halfway between its own outcome and the component's
    density. Half a tie is expected to join any two parts of the network, since none was seen to,
    and more among pairs that were never observed.
    """

    def __init__(self, network: Network, modelled: Integers) -> None:
        self._network, self.component = network, np.full(len(network), -1)
        self.nodes = np.setdiff1d(np.arange(len(network)), modelled, assume_unique=True)
        ties = network.ties[self.nodes][:, self.nodes]
        self.component[self.nodes] = connected_components(ties, directed=False)[1]
        own = self.component[self.nodes]
        self.sizes = np.bincount(own)
        ends = np.bincount(own, np.diff(ties.indptr))
        inner = self.sizes * (self.sizes - 1.0)
        self.density = (ends + 1) / (inner + 2)
        count, kept = len(network), len(network) - len(self.nodes)
        self.elsewhere = 1 / max(count * (count - 1) - kept * (kept - 1) - inner.sum(), 2)
        self._unobserved = min(network.density, 1 / count)

    def chances(self, pairs: Integers) -> Floats:
        """For pairs with at least one end here."""
        first, second = self.component[pairs].T
        tied, unobserved = (
            part[pairs[:, 0], pairs[:, 1]] for part in (self._network.ties, self._network.missing)
        )
        inside = np.where(unobserved, self.density[first], (self.density[first] + tied) / 2)
        outside = np.where(unobserved, self._unobserved, self.elsewhere)
        return np.where(first == second, inside, outside) * self._network.possible(pairs)

    @property
    def arc_share(self) -> float:
        """The chance that a tie has an arc in a given direction."""
        arcs = self._network.arcs
        return 1.0 if arcs is None else (arcs.nnz + 1.5) / (self._network.ties.nnz + 2)

    def inner_pairs(self) -> Integers:
        order = self.nodes[np.argsort(self.component[self.nodes], kind="stable")]
        starts, parts = block_bounds(self.sizes)[:-1], [np.empty((0, 2), np.int64)]
        for size in np.unique(self.sizes):
            within = np.column_stack(np.triu_indices(size, 1))
            parts.append(order[starts[self.sizes == size, None, None] + within].reshape(-1, 2))
        return np.concatenate(parts)

    def draw_edges(self, rng: np.random.Generator) -> Drawn:
        inner, count = self.inner_pairs(), len(self.component)
        stray = rng.choice(self.nodes, rng.poisson(self.elsewhere * len(self.nodes) * count))
        outer = np.column_stack([stray, rng.integers(count, size=len(stray))])
        first, second = self.component[outer].T
        once = (first != second) & ((second < 0) | (first < second))
        kept = rng.random(len(inner)) < (self.chances(inner) if len(inner) else 0)
        network, ties = self._network, np.concatenate([inner[kept], outer[once]])
        ties = ties[network.possible(ties)]
        if network.arcs is not None:
            luck = rng.random(len(ties))
            ties = np.vstack([ties[luck < self.arc_share], ties[luck >= 1 - self.arc_share, ::-1]])
        weights = network.weights
        return Drawn(ties, None if weights is None else rng.choice(weights.data, len(ties)))


def _modelled(network: Network, forecast: Forecast, pairs: Integers) -> tuple[Any, Dyads]:
    """Which pairs have no end that was set aside, and those pairs."""
    place = np.full(len(network), -1)
    place[forecast.nodes] = np.arange(len(forecast.nodes))
    modelled = (place[pairs] >= 0).all(axis=1)
    return modelled, Dyads(network, pairs[modelled], place[pairs[modelled]])


def forecast_chances(network: Network, forecast: Forecast, pairs: Integers) -> Floats:
    (modelled, dyads), chances = _modelled(network, forecast, pairs), np.empty(len(pairs))
    chances[modelled] = dyads.chances(forecast.views)
    if not modelled.all():
        outskirts = Outskirts(network, forecast.nodes)
        chances[~modelled] = outskirts.chances(pairs[~modelled]) * outskirts.arc_share
    return chances


def forecast_weights(network: Network, forecast: Forecast, pairs: Integers) -> Floats:
    """Medians given a tie. Nodes that were set aside get that of all ties, and one side's NaN."""
    assert network.weights is not None
    found = np.full(len(pairs), np.median(network.weights.data))
    for start in range(0, len(pairs), _WEIGHTS_AT_ONCE):
        part = slice(start, start + _WEIGHTS_AT_ONCE)
        modelled, dyads = _modelled(network, forecast, pairs[part])
        found[part][modelled] = dyads.median_weights(forecast.views)
    return np.where(network.possible(pairs), found, np.nan)


def forecast_edges(
    rng: np.random.Generator, network: Network, forecast: Forecast, communities: Integers
) -> tuple[Integers, Drawn]:
    """Fresh edges from one view, and its blocks, each named for its commonest community."""
    view, nodes = forecast.views[rng.integers(len(forecast.views))], forecast.nodes
    labels = communities.copy()
    labels[nodes] = row_argmax(table(view["block"], communities[nodes]))[view["block"]]
    edges, weights = draw_edges(rng, view, network.traits_among(nodes))
    if len(nodes) == len(network):
        return labels, Drawn(nodes[edges], weights)
    more = Outskirts(network, nodes).draw_edges(rng)
    if weights is not None and more.weights is not None:
        weights = np.append(weights, more.weights)
    return labels, Drawn(np.concatenate([nodes[edges], more.edges]), weights)
