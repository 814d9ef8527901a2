"""Reading NetworkX graphs, and pairs of their nodes, into arrays of indices."""

import os
from collections.abc import Iterable
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._arrays import Integers
from nx_multires._network.network import (
    Network,
    network_from_arcs,
)

_IF_DIRECTED = "Add create_using=nx.DiGraph if ties have a direction."
_READ_THE_FILE = (
    "Read the file first, as with nx.read_graphml(path), or for a CSV file with a row for each tie "
    "nx.from_pandas_edgelist(pd.read_csv(path), 'source', 'target')."
)
_CONVERSIONS = {
    "nx_multires": "Pass the graph itself. A fit has it as fit.observed_graph().",
    "igraph": "Convert it with G.to_networkx().",
    "networkit": "Convert it with networkit.nxadapter.nk2nx(G).",
    "numpy": "Convert a square matrix with nx.from_numpy_array(G), or rows of two nodes with "
    f"nx.from_edgelist(G). {_IF_DIRECTED}",
    "scipy": f"Convert it with nx.from_scipy_sparse_array(G). {_IF_DIRECTED}",
    "pandas": "Convert a row for each tie with nx.from_pandas_edgelist(G, 'source', 'target'), or "
    f"a square table with nx.from_pandas_adjacency(G). {_IF_DIRECTED}",
}


def check_graph(graph: Any) -> None:
    """Raise an error that says how to convert `graph`, unless it is a non-empty NetworkX graph."""
    if not isinstance(graph, nx.Graph):
        package, kind = type(graph).__module__.split(".")[0], type(graph).__name__
        remedy = _CONVERSIONS.get(package, "Build one with, for example, nx.Graph(edges).")
        if isinstance(graph, str | os.PathLike):
            remedy = _READ_THE_FILE
        kind = kind if package == "builtins" else f"{package}'s {kind}"
        raise TypeError(f"G must be a NetworkX graph, not {kind}. {remedy}")
    if len(graph) == 0:
        raise ValueError("G is empty: it has no nodes. Check how the graph was read or filtered.")


def read_arcs(graph: Any) -> Network:
    """Return a graph as a `Network`, whose `ties` are not yet symmetric if it is directed."""
    if isinstance(getattr(graph, "network", None), Network):  # converted by the backend
        return graph.network
    check_graph(graph)
    return _index_graph(graph)


def read_network(graph: Any, missing: Iterable[Any] | None = None) -> Network:
    """Return an undirected graph as a `Network`, without weights, loops or repeated edges."""
    network = read_arcs(graph)
    if missing is not None:
        network = network.without_pairs(index_pairs("missing", missing, network))
    if graph.is_directed():
        _require_reciprocity(network)
    return network


def _index_graph(graph: nx.Graph) -> Network:
    """Number the nodes in the graph's order, and return the network of its adjacency lists."""
    nodes = list(graph)
    index = {node: position for position, node in enumerate(nodes)}.__getitem__
    # Two passes, because a million (node, neighbours) tuples would keep the garbage collector busy.
    sources = np.fromiter((index(node) for node, _ in graph.adjacency()), np.int32, len(nodes))
    neighbours = [partners for _, partners in graph.adjacency()]
    degrees = np.fromiter(map(len, neighbours), np.int64, len(nodes))
    targets = np.fromiter(map(index, chain.from_iterable(neighbours)), np.int32, degrees.sum())
    return network_from_arcs(nodes, np.repeat(sources, degrees), targets)


def _require_reciprocity(network: Network) -> None:
    """Raise a ValueError if any arc lacks its reverse."""
    sources, targets = (network.ties > network.ties.T).nonzero()
    if len(sources):
        example = network.nodes[sources[0]], network.nodes[targets[0]]
        raise ValueError(
            f"G is directed, and {len(sources)} of its edges, such as {example!r}, are not "
            "reciprocated. This function is for undirected graphs: pass G.to_undirected() to count "
            "ties in either direction, or G.to_undirected(reciprocal=True) for mutual ties only."
        )


def index_pairs(name: str, pairs: Any, network: Network, advice: str = "") -> Integers:
    """Convert the user's (node, node) pairs into (index, index) rows. Errors cite `name`."""
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise TypeError(f"{name} must be a collection of (node, node) pairs, not {pairs!r}.")
    if hasattr(pairs, "columns"):
        pairs = _rows_of_table(name, pairs)
    if isinstance(pairs, np.ndarray):
        pairs = pairs.tolist()
    index, flat = network.index, []
    for pair in pairs:
        try:
            first, second = () if isinstance(pair, str) else pair  # type: ignore[misc]
        except (TypeError, ValueError):
            raise ValueError(
                f"{name} must hold (node, node) pairs, but it holds {pair!r:.80}. "
                "Pass a list such as [(u, v)], even for a single pair."
            ) from None
        for node in (first, second):
            try:
                flat.append(index[node])
            except (KeyError, TypeError):
                raise unknown_node(name, node, advice) from None
    return np.array(flat, dtype=np.int64).reshape(-1, 2)


def _rows_of_table(name: str, table: Any) -> Iterable[Any]:
    """Return the rows of a two-column DataFrame as tuples."""
    if len(table.columns) != 2:
        raise ValueError(
            f"{name} is a table of {len(table.columns)} columns, and needs two: one for each end. "
            "Pick them, as in table[['source', 'target']]."
        )
    return table.itertuples(index=False, name=None)


def unknown_node(name: str, node: object, advice: str = "") -> ValueError:
    """Return the error for an argument that names a node which is not in the graph."""
    return ValueError(
        f"{name} names {node!r}, which is not a node of the graph. Use the graph's own labels."
        + advice
    )
