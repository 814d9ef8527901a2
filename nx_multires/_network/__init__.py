"""The border between NetworkX graphs and arrays."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._network.attributes import NO_ATTRIBUTES, Attributes
from nx_multires._network.covariates import look_up

Node = Hashable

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


@dataclass(frozen=True, eq=False)
class Network:
    """A simple undirected graph on nodes 0..N-1, with the user's labels beside it.

    `ties` and `missing` are symmetric boolean CSR arrays with no pair in common. In a directed
    network, a pair is tied if it has an arc either way, and missing if neither way was observed.
    """

    nodes: list[Node]
    ties: sparse.csr_array
    missing: sparse.csr_array
    attributes: Attributes = NO_ATTRIBUTES
    attributed: bool = False  # it or its source has attributes, which decides the sampler
    known: Integers | None = None  # each node's given block, or -1

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def index(self) -> dict[Node, int]:
        return {node: position for position, node in enumerate(self.nodes)}

    @property
    def n_ties(self) -> int:
        return self.ties.nnz // 2

    @property
    def arcs(self) -> sparse.csr_array | None:
        return self.attributes.arcs

    @property
    def weights(self) -> sparse.csr_array | None:
        return self.attributes.weights

    @property
    def side(self) -> Booleans | None:
        return self.attributes.side

    @property
    def possible_share(self) -> float:
        """The share of pairs that could be tied: all of them, except in a two-mode network."""
        if self.side is None:
            return 1.0
        first = int(self.side.sum())
        return max(2 * first * (len(self) - first), 1) / max(len(self) * (len(self) - 1), 1)

    @property
    def density(self) -> float:
        """The share of observed, possible pairs that are tied."""
        observed = len(self) * (len(self) - 1) * self.possible_share - self.missing.nnz
        return self.ties.nnz / max(observed, 1)

    def possible(self, pairs: Integers) -> Booleans:
        if self.side is None:
            return np.ones(len(pairs), bool)
        return self.side[pairs[:, 0]] != self.side[pairs[:, 1]]

    def edges_and_unseen(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """By ordered pair: those with an edge, and those that were not observed."""
        if self.arcs is None:
            return self.ties, self.missing
        return self.arcs, self.attributes.unseen

    def unanswered(self) -> sparse.csr_array:
        """The unobserved arcs whose reverse was seen to be absent. Each could be a one-way tie."""
        if (unseen := self.attributes.unseen) is None:
            return sparse.csr_array(self.ties.shape, dtype=bool)
        return unseen > self.ties + self.missing

    def other_pairs(self) -> int:
        """The work of the ordered pairs that a sampler lists beside the ties, in missing ones."""
        unseen, covariates = self.edges_and_unseen()[1], self.attributes.covariates
        linked = max((one.links.nnz for one in covariates if one.links is not None), default=0)
        return self.missing.nnz + 3 * (unseen.nnz - self.missing.nnz + linked)

    def shape(self) -> dict[str, Any]:
        """Its fields of a fit's `Plan`."""
        return {
            "attributed": self.attributed,
            "directed": self.arcs is not None,
            "weighted": self.weights is not None,
            "n_effects": len(self.attributes.covariates),
        }

    def affinity(self) -> sparse.csr_array:
        """The ties as clusterings take them. Weights count by rank, and 1 on average."""
        if self.weights is None or not self.n_ties:
            return self.ties
        strength = sparse.csr_array(self.weights + self.weights.T).sorted_indices()
        _, place, counts = np.unique(strength.data, return_inverse=True, return_counts=True)
        strength.data = ((2 * np.cumsum(counts) - counts) / strength.nnz)[place]
        return strength

    def among(self, nodes: Integers) -> "Network":
        """The network of these nodes, in this order, with numbers for labels."""
        ties, missing = (
            part[nodes][:, nodes].sorted_indices() for part in (self.ties, self.missing)
        )
        known = None if self.known is None else self.known[nodes]
        attributes = self.attributes.among(nodes)
        return Network(list(range(len(nodes))), ties, missing, attributes, self.attributed, known)

    def numbered(self) -> "Network":
        """With numbers for labels, which any worker can be sent."""
        attributes = replace(self.attributes, columns={})
        return replace(self, nodes=list(range(len(self))), attributes=attributes)

    def traits_among(self, nodes: Integers) -> "Network":
        """These nodes, which may repeat, with their sides and covariates but no ties."""
        empty = sparse.csr_array((len(nodes), len(nodes)), dtype=bool)
        attributes = replace(self.attributes, arcs=None, unseen=None, weights=None).among(nodes)
        columns = {name: column[nodes] for name, column in self.attributes.columns.items()}
        arcs = None if self.arcs is None else empty
        attributes = replace(attributes, arcs=arcs, unseen=arcs, columns=columns)
        return Network(list(range(len(nodes))), empty, empty, attributes)

    def without_pairs(self, pairs: Integers) -> "Network":
        """The same network with these (index, index) rows unobserved as well, in both orders."""
        hidden = symmetric_pattern(pairs[self.possible(pairs)], len(self))
        missing = self.missing + hidden
        attributes = self.attributes.without(hidden, unobserved=True)
        return replace(self, ties=self.ties > missing, missing=missing, attributes=attributes)

    def without_ties(self, pairs: Integers) -> "Network":
        """The same network with these pairs observed as not tied."""
        gone = symmetric_pattern(pairs, len(self))
        attributes = self.attributes.without(gone, unobserved=False)
        return replace(self, ties=self.ties > gone, attributes=attributes)

    def ties_only(self) -> "Network":
        return replace(self, attributes=NO_ATTRIBUTES, known=None)


def symmetric_pattern(pairs: Integers, size: int, values: Floats | None = None) -> sparse.csr_array:
    """The adjacency array of (index, index) rows. Without `values`, loops and repeats go."""
    if values is None:
        one_way = ordered_pattern(pairs[:, 0], pairs[:, 1], size)
    else:
        one_way = sparse.csr_array((values, tuple(pairs.T.astype(np.int32))), shape=(size, size))
    return sparse.csr_array(one_way + one_way.T)


def ordered_pattern(rows: NDArray[Any], columns: NDArray[Any], size: int) -> sparse.csr_array:
    kept = rows != columns
    where = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
    return sparse.csr_array((np.ones(len(where[0]), bool), where), shape=(size, size))


def entries_of(matrix: sparse.csr_array) -> Integers:
    """A (row, column) row for each entry, in the order of `matrix.data`."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.column_stack([rows, matrix.indices])


def pairs_of(pattern: sparse.csr_array) -> Integers:
    """Each pair of a symmetric pattern once, as an (index, higher index) row."""
    rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
    upper = rows < pattern.indices
    return np.column_stack([rows[upper], pattern.indices[upper]])


def check_graph(graph: Any) -> None:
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
    """Index a graph. `ties` is not yet symmetric if the graph is directed."""
    if isinstance(getattr(graph, "network", None), Network):  # converted by the backend
        return graph.network
    check_graph(graph)
    return _index_graph(graph)


def read_network(graph: Any, missing: Iterable[Any] | None = None) -> Network:
    """Index an undirected graph. Weights, self-loops and repeated edges are dropped."""
    network = read_arcs(graph)
    if missing is not None:
        network = network.without_pairs(index_pairs("missing", missing, network))
    if graph.is_directed():
        _require_reciprocity(network)
    return network


def _index_graph(graph: nx.Graph) -> Network:
    nodes = list(graph)
    index = {node: position for position, node in enumerate(nodes)}.__getitem__
    # Two passes, because a million (node, neighbours) tuples would keep the garbage collector busy.
    sources = np.fromiter((index(node) for node, _ in graph.adjacency()), np.int32, len(nodes))
    neighbours = [partners for _, partners in graph.adjacency()]
    degrees = np.fromiter(map(len, neighbours), np.int64, len(nodes))
    targets = np.fromiter(map(index, chain.from_iterable(neighbours)), np.int32, degrees.sum())
    return network_from_arcs(nodes, np.repeat(sources, degrees), targets)


def network_from_arcs(nodes: list[Node], sources: NDArray[Any], targets: NDArray[Any]) -> Network:
    ties = ordered_pattern(sources, targets, len(nodes))
    return Network(nodes, ties, sparse.csr_array(ties.shape, dtype=bool))


def _require_reciprocity(network: Network) -> None:
    sources, targets = (network.ties > network.ties.T).nonzero()
    if len(sources):
        example = network.nodes[sources[0]], network.nodes[targets[0]]
        raise ValueError(
            f"G is directed, and {len(sources)} of its edges, such as {example!r}, are not "
            "reciprocated. This function is for undirected graphs: pass G.to_undirected() to count "
            "ties in either direction, or G.to_undirected(reciprocal=True) for mutual ties only."
        )


def index_pairs(name: str, pairs: Any, network: Network, advice: str = "") -> Integers:
    """Turn (node, node) pairs into (index, index) rows."""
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
    if len(table.columns) != 2:
        raise ValueError(
            f"{name} is a table of {len(table.columns)} columns, and needs two: one for each end. "
            "Pick them, as in table[['source', 'target']]."
        )
    return table.itertuples(index=False, name=None)


def unknown_node(name: str, node: object, advice: str = "") -> ValueError:
    return ValueError(
        f"{name} names {node!r}, which is not a node of the graph. Use the graph's own labels."
        + advice
    )


def group_nodes(nodes: Sequence[Node], labels: NDArray[Any]) -> list[set[Node]]:
    """One set of nodes for each label from 0 to the highest."""
    groups: list[set[Node]] = [set() for _ in range(labels.max(initial=-1) + 1)]
    for node, label in zip(nodes, labels.tolist(), strict=True):
        groups[label].add(node)
    return groups


def add_ties(graph: nx.Graph, nodes: Sequence[Node], pairs: Integers) -> None:
    """Add (index, index) rows as edges, reusing the graph's node objects."""
    for start in range(0, len(pairs), 1 << 16):
        first, second = pairs[start : start + (1 << 16)].T.tolist()
        graph.add_edges_from(
            zip(map(nodes.__getitem__, first), map(nodes.__getitem__, second), strict=True)
        )


def build_graph(
    nodes: Sequence[Node], attributes: Attributes, edges: Integers, weights: Any = None
) -> nx.Graph:
    """A graph of this kind with these edges. Weights go under their own name."""
    directed = attributes.arcs is not None or attributes.source_side is not None
    graph, edges = nx.DiGraph() if directed else nx.Graph(), attributes.oriented(edges)
    graph.add_nodes_from(nodes)
    if attributes.side is not None and attributes.side_name != "bipartite":
        sides = dict(zip(nodes, attributes.side.astype(int).tolist(), strict=True))
        nx.set_node_attributes(graph, sides, attributes.free_name("bipartite"))
    for name, column in attributes.columns.items():
        present = zip(nodes, column.tolist(), strict=True)
        nx.set_node_attributes(graph, {node: v for node, v in present if v is not None}, name)
    if weights is None:
        add_ties(graph, nodes, edges)
    else:
        rows = zip(edges.tolist(), weights.tolist(), strict=True)
        graph.add_weighted_edges_from(
            ((nodes[u], nodes[v], weight) for (u, v), weight in rows), attributes.weight_name
        )
    return graph


def edges_of(network: Network) -> Integers:
    """The arcs of a directed network, and otherwise each tie once."""
    return pairs_of(network.ties) if network.arcs is None else entries_of(network.arcs)


def unobserved_pairs(network: Network) -> Integers:
    """As `missing=` takes them."""
    if (unseen := network.attributes.unseen) is None:
        return network.attributes.oriented(pairs_of(network.missing))
    return entries_of(unseen)


def to_graph(network: Network) -> nx.Graph:
    edges = edges_of(network)
    weights = None if network.weights is None else look_up(network.weights, edges)
    return build_graph(network.nodes, network.attributes, edges, weights)
