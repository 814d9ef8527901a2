"""A graph and the options that describe it, as one network."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from nx_multires._api.reading.covariates import Study, read_covariates
from nx_multires._api.reading.sides import read_sides, require_ties_across
from nx_multires._api.reading.weights import read_weights, require_variety
from nx_multires._network import (
    Network,
    entries_of,
    index_pairs,
    ordered_pattern,
    read_arcs,
    symmetric_pattern,
)
from nx_multires._network.attributes import Attributes
from nx_multires._network.covariates import Covariate
from nx_multires._support.arguments import is_absent


def read_observed(
    graph: Any,
    missing: Iterable[Any] | None = None,
    *,
    weight: Any = None,
    bipartite: Any = None,
    covariates: Any = None,
    directed: bool | None = None,
    study: Study | None = None,
) -> Network:
    """Read a graph, with its unobserved pairs, weights, sides and covariates, as a `Network`.

    By default it counts as directed if some pair is observed to have an arc one way only.
    """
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
    found = () if covariates is None else read_covariates(graph, network, covariates, study)
    network = with_covariates(graph, network, found)
    return replace(network, attributed=bool(network.attributes.named() or covariates))


def _from_arcs(network: Network, directed: bool | None) -> Network:
    """Make `ties` and `missing` symmetric, keeping the ordered pairs if direction is modelled."""
    arcs, unseen, attributes = network.ties, network.missing, network.attributes
    ties = sparse.csr_array(arcs + arcs.T).sorted_indices()
    either, weights, share = sparse.csr_array(unseen + unseen.T), attributes.weights, 0.5
    if not directed and network.side is not None:
        sources = np.unique(network.side[np.diff(arcs.indptr) > 0])
        if len(sources) == 1:
            attributes, share = replace(attributes, source_side=bool(sources[0])), 1.0
            hidden = entries_of(unseen)
            either = symmetric_pattern(hidden[attributes.run_forth(hidden)], len(network))
            directed = False
    whole = arcs > either
    if (whole > whole.T).nnz if directed is None else directed:
        attributes = replace(attributes, arcs=arcs, unseen=unseen)
        missing = sparse.csr_array(unseen * unseen.T)
        return replace(network, ties=ties, missing=missing, attributes=attributes)
    ties = ties > either
    if weights is not None:
        weights = sparse.csr_array((weights * share + weights.T * share) * ties)
    attributes = replace(attributes, weights=weights)
    return replace(network, ties=ties, missing=either, attributes=attributes)


def with_covariates(graph: nx.Graph, network: Network, found: tuple[Covariate, ...]) -> Network:
    """Return the network with these covariates, and the raw node attributes that it models."""
    names = [one.source for one in found if one.links is None] + [network.attributes.side_name]
    columns = {
        name: np.fromiter(
            (None if is_absent(value) else value for _, value in graph.nodes(data=name)), object
        )
        for name in dict.fromkeys(names)
        if name is not None
    }
    attributes = replace(network.attributes, covariates=found, columns=columns)
    return replace(network, attributes=attributes)
