"""Warnings about input graphs that break the models' assumptions."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nx_multires._network import Network, Node
from nx_multires._network.covariates import look_up
from nx_multires._support.arguments import is_absent

# Each tie beyond a spanning tree halves the chance that a graph is bipartite by accident.
_LEAST_EVEN_CYCLES = 20
_LEAST_NODES_IF_COMPLETE, _NEARLY_ALL = 5, 0.95
_NUMBERS: Any = float, int, str, np.bool_, Real  # the abstract class alone is slow


def _as_number(weight: Any) -> float:
    """Return a weight as a float: NaN for blank text, and 1 for anything else that is no number."""
    try:
        return float(weight) if isinstance(weight, _NUMBERS) else 1.0
    except ValueError:
        return 1.0 if weight.strip() else np.nan
    except OverflowError:
        return 1.0


def _weighted_edges(graph: Any) -> Iterable[tuple[Node, Node, Any]]:
    """Return (u, v, weight) for each edge, or nothing if no edge has attributes."""
    if not isinstance(graph, nx.Graph):  # converted by the backend
        rows = zip(graph.pairs, graph.weights("weight") or (), strict=False)
        return ((graph.labels[u], graph.labels[v], weight) for (u, v), weight in rows)
    attributes = chain.from_iterable(partners.values() for _, partners in graph.adjacency())
    return graph.edges(data="weight", default=1) if any(attributes) else ()  # the quicker pass


def edge_cautions(graph: Any, network: Network) -> list[str]:
    """Return warnings if some edges are probably not ties, or some nodes are blank cells."""
    found = [_blank_nodes(network)]
    if network.weights is None:
        found += weights_of_no_tie(graph, network) or [_nearly_complete(graph, network)]
    return [caution for caution in found if caution]


def weights_of_no_tie(graph: Any, network: Network) -> list[str]:
    """Return warnings about edges that count as ties although their weight is not positive."""
    suspects = [edge for edge in _weighted_edges(graph) if not _as_number(edge[2]) > 0]
    if not suspects:
        return []
    ends = np.array([(network.index[u], network.index[v]) for u, v, _ in suspects])
    counted = look_up(network.edges_and_unseen()[0], ends)  # not loops, not missing
    blank, found = np.isnan([_as_number(weight) for *_, weight in suspects]), []
    for rows, fault, remedy in (
        (
            np.flatnonzero(counted & ~blank),
            "zero or negative",
            "Keep only the ties first, as in G.remove_edges_from([(u, v) for u, v, w in "
            "G.edges(data='weight', default=1) if float(w) <= 0]). If none is negative, you can "
            "fit with weight='weight' instead.",
        ),
        (
            np.flatnonzero(counted & blank),
            "NaN or blank",
            "If those pairs were not observed, as when someone did not answer, list them in "
            "missing=. If they are known not to be tied, remove their edges.",
        ),
    ):
        if len(rows):
            u, v, weight = suspects[rows[0]]
            shown = repr(weight) if isinstance(weight, str) else weight
            found.append(
                f"The weight is {fault} on {len(rows):,} of G's edges, such as {(u, v)!r} with "
                f"{shown}. Every edge counts as a tie, whatever its weight. {remedy}"
            )
    return found


def _nearly_complete(graph: Any, network: Network) -> str:
    """Return a warning if nearly every pair has an edge, and otherwise an empty string."""
    edges, unseen = network.edges_and_unseen()
    observed = len(network) * (len(network) - 1) * network.possible_share - unseen.nnz
    if len(network) < _LEAST_NODES_IF_COMPLETE or edges.nnz < _NEARLY_ALL * max(observed, 1):
        return ""
    seen: dict[Any, set[str]] = defaultdict(set)
    for *_, row in (graph if isinstance(graph, nx.Graph) else graph.to_networkx()).edges(data=True):
        for key, value in row.items():
            if len(seen[key]) < 2:
                seen[key].add(repr(value))
    remedy = "If it was read from a table with a row for every pair, keep only the rows of ties."
    if varying := [key for key in seen if len(seen[key]) > 1]:
        remedy = (
            f"They differ in {', '.join(map(repr, varying[:5]))}. Remove the edges that are no "
            f"ties first, or fit with weight={varying[0]!r}, where 0 is no tie."
        )
    share = "every pair" if edges.nnz >= observed else f"{edges.nnz / observed:.1%} of its pairs"
    return f"G has an edge for {share}, and every edge counts as a tie. {remedy}"


def _blank_nodes(network: Network) -> str:
    """Return a warning if some nodes are None, NaN or blank, and otherwise an empty string."""
    if set(map(type, network.nodes)) == {int}:
        return ""
    if not (blank := [node for node in network.nodes if is_absent(node)]):
        return ""
    return (
        f"{len(blank):,} of G's nodes, such as {blank[0]!r}, look like blank cells of a table. "
        "They count as nodes, and their edges as ties. Drop those rows first, as in "
        "table.dropna(subset=['source', 'target']), and add whoever named nobody with G.add_node."
    )


def bipartite_caution(network: Network) -> str | None:
    """Return a warning if nearly all ties run between two sides, and too many for chance."""
    size, ties = len(network), network.ties
    # A node reaches its own copy in this double graph only along a cycle of odd length.
    double = sparse.block_array([[None, ties], [ties, None]], format="csr")
    original, copy = connected_components(double, connection="strong")[1].reshape(2, size)
    two_sided = original != copy
    across = np.diff(ties.indptr)[two_sided].sum() // 2
    cycles = across - two_sided.sum() + len(np.unique(np.minimum(original, copy)[two_sided]))
    if cycles < _LEAST_EVEN_CYCLES or across < 0.9 * network.n_ties:
        return None
    return (
        f"G is bipartite: {across:,} of its {network.n_ties:,} ties run between two sides with no "
        "tie inside either. The model takes any two nodes to be able to tie, so it will predict "
        "ties that cannot exist. Pass one side's nodes as bipartite= to multiresolution_fit, or "
        "project G onto one side "
        "with nx.bipartite.projected_graph."
    )
