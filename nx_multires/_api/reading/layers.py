"""The graphs of `multiplex_fit`, as one graph of being tied at all and the layers of its edges."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from nx_multires._api.reading.values import no_such_attribute
from nx_multires._api.several import is_by_name, naming
from nx_multires._models.assumptions import weights_of_no_tie
from nx_multires._network import (
    Network,
    Node,
    add_ties,
    entries_of,
    index_pairs,
    ordered_pattern,
    read_arcs,
)
from nx_multires._network.layers import MOST_LAYERS, Layers
from nx_multires._network.waves import among_all
from nx_multires._support.arguments import is_absent
from nx_multires._support.caller import outside_level

_EXAMPLE = "{'advice': A, 'friendship': F}"


class Multiplex(NamedTuple):
    """Several relations as the arguments of an ordinary fit, and their layers."""

    union: nx.Graph  # with an edge wherever any relation was observed to have one
    missing: list[tuple[Node, Node]]  # the pairs that no relation observed
    layers: Layers


def graphs_by_layer(graphs: Any, layer: Any) -> dict[Hashable, nx.Graph]:
    """Check the first two arguments of `multiplex_fit`, and return a graph for each relation."""
    if isinstance(graphs, nx.Graph):
        named = _split(graphs, "layer" if layer is None else layer)
    elif not isinstance(graphs, Mapping):
        raise TypeError(
            f"graphs must map the relations' names to graphs, as in {_EXAMPLE}, or be a multigraph "
            f"whose edges name their relation. It is a {type(graphs).__name__}."
        )
    elif layer is not None:
        raise ValueError("layer names an edge attribute of a multigraph. Omit it with a mapping.")
    else:
        named = dict(graphs)
    if len(named) < 2:
        raise ValueError(
            f"graphs must hold two or more relations, but has only {list(named)!r:.80}. For one, "
            "use multiresolution_fit."
        )
    if len(named) > MOST_LAYERS:
        raise ValueError(
            f"graphs has {len(named):,} relations, and at most {MOST_LAYERS} can be fitted. Merge "
            "the rare ones, and check that layer= names the right attribute."
        )
    return named


def _split(graph: nx.Graph, attribute: Any) -> dict[Hashable, nx.Graph]:
    """Return a graph on all nodes for each value of an edge attribute."""
    rows = [row for *_, row in graph.edges(data=True)]
    if not any(attribute in row for row in rows):
        raise no_such_attribute("layer", attribute, "edge", rows)
    edges: dict[Hashable, list[Any]] = {}
    for source, target, row in graph.edges(data=True):
        name = row.get(attribute)
        if not isinstance(name, Hashable) or is_absent(name):
            raise ValueError(
                f"The edge {(source, target)!r} has {name!r:.60} as its {attribute!r}. Give each "
                "edge the name of one relation, with parallel edges for several."
            )
        edges.setdefault(name, []).append((source, target, row))
    named: dict[Hashable, nx.Graph] = {}
    for name in list(edges)[: MOST_LAYERS + 1]:
        named[name] = nx.DiGraph() if graph.is_directed() else nx.Graph()
        named[name].add_nodes_from(graph.nodes(data=True) if len(named) == 1 else graph)
        named[name].add_edges_from(edges[name])
    return dict.fromkeys(edges, graph) | named  # any beyond the limit are only counted


def _nodes_of_all(named: dict[Hashable, nx.Graph]) -> nx.Graph:
    """Return a graph of all relations' nodes, with their attributes, and warn if some lack any."""
    kinds = {graph.is_directed(): name for name, graph in named.items()}
    if len(kinds) > 1:
        raise ValueError(
            f"The relation {kinds[True]!r} is directed and {kinds[False]!r} is not. Convert one "
            "kind: to_directed() gives each undirected tie both its edges, and loses nothing."
        )
    union = nx.DiGraph() if True in kinds else nx.Graph()
    for graph in named.values():
        union.add_nodes_from(graph.nodes(data=True))
    if short := [name for name, graph in named.items() if len(graph) < len(union)]:
        lacking = [node for node in union if node not in named[short[0]]]
        others = f", and so do {len(short) - 1:,} more relations" if len(short) > 1 else ""
        warnings.warn(
            f"The relation {short[0]!r} lacks {len(lacking):,} of the {len(union):,} nodes, such "
            f"as {lacking[0]!r}{others}. They count as having no edge in it. If so, add them with "
            "add_nodes_from to silence this. If they were not asked, list their pairs in missing=.",
            stacklevel=outside_level(),
        )
    return union


def _hidden_pairs(
    names: list[Hashable], missing: Any, everyone: Network, *, directed: bool
) -> list[sparse.csr_array]:
    """Return the pattern of each relation's unobserved pairs. Plain pairs count for them all."""

    def pattern(pairs: Any) -> sparse.csr_array:
        """Return the pattern of these pairs, in both orders if the graphs are undirected."""
        indices = index_pairs("missing", () if pairs is None else pairs, everyone)
        ordered = ordered_pattern(indices[:, 0], indices[:, 1], len(everyone))
        return ordered if directed else sparse.csr_array(ordered + ordered.T)

    if not is_by_name(missing):
        return [pattern(missing)] * len(names)
    if stray := [name for name in missing if name not in names]:
        raise ValueError(
            f"missing names {stray[0]!r}, which is none of the relations {names!r:.200}. Map each "
            "relation's name to its unobserved pairs."
        )
    hidden = []
    for name in names:
        with naming(name, "relation"):
            hidden.append(pattern(missing.get(name)))
    return hidden


def _observed_edges(
    name: Hashable, graph: nx.Graph, hidden: sparse.csr_array, everyone: Network
) -> sparse.csr_array:
    """Return the pattern of one relation's edges among all nodes, without the hidden ones."""
    edges = everyone.ties
    if len(graph):
        own = read_arcs(graph)
        nodes = np.array([everyone.index[node] for node in own.nodes])
        edges = among_all(own.ties, nodes, len(everyone)) > hidden
    if not edges.nnz:
        raise ValueError(
            f"The relation {name!r} has no observed edge between two nodes, so nothing can be "
            "learned of it. Leave it out."
        )
    observed = Network(everyone.nodes, edges, hidden)
    for caution in weights_of_no_tie(graph, observed):
        warnings.warn(f"In the relation {name!r}: {caution}", stacklevel=outside_level())
    return edges


def _as_sets(patterns: list[sparse.csr_array]) -> sparse.csr_array:
    """Return a matrix whose entries have a bit for each of the patterns that holds them."""
    parts = [pattern.astype(np.int64) * (1 << bit) for bit, pattern in enumerate(patterns)]
    return sparse.csr_array(sum(parts[1:], parts[0])).sorted_indices()


def _has_one_way_edge(edges: sparse.csr_array, hidden: sparse.csr_array) -> bool:
    """Return whether some edge's reverse was observed to be absent."""
    return bool((edges > edges.T + hidden.T).nnz)


def read_multiplex(named: dict[Hashable, nx.Graph], missing: Any) -> Multiplex:
    """Read the relations, which count as directed only if one has an edge that is not returned."""
    for name, graph in named.items():
        if not isinstance(graph, nx.Graph):
            with naming(name, "relation"):
                read_arcs(graph)
    union, names = _nodes_of_all(named), list(named)
    everyone = read_arcs(union)
    hidden = _hidden_pairs(names, missing, everyone, directed=union.is_directed())
    edges = [
        _observed_edges(name, named[name], own, everyone)
        for name, own in zip(names, hidden, strict=True)
    ]
    if union.is_directed() and not any(map(_has_one_way_edge, edges, hidden)):
        union = union.to_undirected()
        edges = [sparse.csr_array(own + own.T) for own in edges]
        hidden = [(own + own.T) > seen for own, seen in zip(hidden, edges, strict=True)]
    order = np.argsort([own.nnz for own in edges], kind="stable").tolist()
    present, unknown = (_as_sets([part[index] for index in order]) for part in (edges, hidden))
    layers = Layers(
        tuple(names[index] for index in order), tuple(np.argsort(order).tolist()), present, unknown
    )
    unseen = unknown == layers.everything
    add_ties(union, everyone.nodes, entries_of(present))
    pairs = [(everyone.nodes[u], everyone.nodes[v]) for u, v in entries_of(unseen).tolist()]
    return Multiplex(union, pairs, layers._replace(unknown=unknown - unknown * unseen))
