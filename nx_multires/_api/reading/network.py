"""A graph and the options that describe it, as one network."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from nx_multires._api.reading.covariates import read_covariates
from nx_multires._api.reading.sides import read_sides, require_ties_across
from nx_multires._api.reading.weights import read_weights, require_variety
from nx_multires._network import (
    Network,
    index_pairs,
    ordered_pattern,
    pairs_of,
    read_arcs,
    symmetric_pattern,
)
from nx_multires._network.attributes import Attributes


def read_observed(
    graph: Any,
    missing: Iterable[Any] | None = None,
    *,
    weight: Any = None,
    bipartite: Any = None,
    covariates: Any = None,
    directed: bool | None = None,
) -> Network:
    """By default a graph is directed if a pair is observed to have an arc one way only."""
    network = read_arcs(graph)
    hidden = index_pairs("missing", () if missing is None else missing, network)
    if not isinstance(graph, nx.Graph) and (weight, bipartite, covariates) != (None,) * 3:
        graph = graph.to_networkx()  # converted by the backend
    attributes = Attributes()
    if bipartite is not None:
        name = bipartite if isinstance(bipartite, str) else None
        attributes = Attributes(side=read_sides(graph, network, bipartite), side_name=name)
        hidden = hidden[replace(network, attributes=attributes).possible(hidden)]
    unseen = symmetric_pattern(hidden, len(network))
    if graph.is_directed():
        unseen = ordered_pattern(hidden[:, 0], hidden[:, 1], len(network))
    arcs = network.ties > unseen if unseen.nnz else network.ties
    if weight is not None:
        weights = read_weights(graph, network, weight, unseen)
        arcs = weights > 0
        attributes = replace(attributes, weights=weights, weight_name=str(weight))
    network = replace(network, ties=arcs, missing=unseen, attributes=attributes)
    if graph.is_directed():
        network = _from_arcs(network, directed)
    if network.weights is not None:
        require_variety(network.weights, weight)
    if network.side is not None:
        require_ties_across(network)
    if covariates is not None:
        found = read_covariates(graph, network, covariates)
        network = replace(network, attributes=replace(network.attributes, covariates=found))
    return replace(network, attributed=bool(network.attributes.named()))


def _from_arcs(network: Network, directed: bool | None) -> Network:
    """`ties` and `missing` come in by ordered pair."""
    arcs, unseen, weights = network.ties, network.missing, network.weights
    either = sparse.csr_array(unseen + unseen.T)
    whole = arcs > either
    one_way = (whole > whole.T).nnz
    ties = sparse.csr_array(arcs + arcs.T).sorted_indices()
    if not (one_way > 0 if directed is None else directed):
        ties = ties > either
        if weights is not None:
            weights = sparse.csr_array((weights / 2 + weights.T / 2) * ties)
        return replace(
            network,
            ties=ties,
            missing=either,
            attributes=replace(network.attributes, weights=weights),
        )
    # Where one direction was seen to be absent and the other not seen, a tie could have escaped
    # notice. Such pairs count as not tied about as often as a tie has an arc in a given direction.
    half = pairs_of(either > (ties + unseen * unseen.T))
    share = (whole.nnz + 1.5) / (whole.nnz + one_way + 2)
    counted = symmetric_pattern(
        half[np.random.default_rng(0).random(len(half)) < share], len(network)
    )
    attributes = replace(network.attributes, arcs=arcs, unseen=unseen)
    return replace(network, ties=ties, missing=either > (ties + counted), attributes=attributes)
