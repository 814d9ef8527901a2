"""Comparing two laws by drawing graphs from each."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from nx_multires._api.projectivity.permutation import max_t_test
from nx_multires._api.projectivity.statistics import graph_statistics
from nx_multires._arrays import Booleans, Integers
from nx_multires._models.graph_model import GraphModel
from nx_multires._network import Node

Adjacency = Booleans
Generator = Callable[[int, int], nx.Graph]


def _block_labels(graph: nx.Graph, nodes: list[Node]) -> Integers:
    """Return each node's block, with blocks numbered in order of their first node."""
    label_of = nx.get_node_attributes(graph, "block") or {
        node: label
        for label, block in enumerate(graph.graph.get("partition", ()))
        for node in block
    }
    if len(label_of) != len(nodes):
        raise ValueError(
            "unit='blocks' and scope='within' need blocks, and model's graphs have none. Give each "
            "node the attribute 'block', or set G.graph['partition']."
        )
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(label_of[node], len(numbers)) for node in nodes], np.int64)


def _call(model: Generator, size: int, seed: int, blocks: bool) -> tuple[int, Integers, Any, bool]:
    """Draw a graph from `model`; return its order, edges, any blocks and whether it is directed."""
    graph = model(size, seed)
    if not isinstance(graph, nx.Graph):
        raise TypeError(f"model must return a NetworkX graph, not {type(graph).__name__}.")
    numbered = all(node in graph for node in range(len(graph)))
    nodes: list[Node] = list(range(len(graph)) if numbered else graph)
    index = {node: position for position, node in enumerate(nodes)}
    ties = np.array([(index[u], index[v]) for u, v in graph.edges()], np.int64).reshape(-1, 2)
    return len(nodes), ties, _block_labels(graph, nodes) if blocks else None, graph.is_directed()


def draw_start(
    model: Generator, size: int, kept: int, seed: int, unit: str, scope: str
) -> Adjacency:
    """Draw a graph of `size` nodes or blocks, and return the part on the first `kept`."""
    labels: Any
    if isinstance(model, GraphModel) and unit == "nodes":
        count, directed = size, model._directed
        ties, labels = model._draw(size, np.random.default_rng(seed))
    else:
        count, ties, labels, directed = _call(
            model, size, seed, unit == "blocks" or scope == "within"
        )
    found = count if unit == "nodes" else len(np.unique(labels))
    if found != size:
        raise ValueError(f"model({size}, seed) must return {size} {unit}, but it returned {found}.")
    chosen: Any = np.arange(count) < kept if unit == "nodes" else labels < kept
    ties = ties[chosen[ties].all(axis=1) & (ties[:, 0] != ties[:, 1])]
    if scope == "within" and labels is not None:
        ties = ties[labels[ties[:, 0]] == labels[ties[:, 1]]]
    first, second = (np.cumsum(chosen) - 1)[ties].T
    adjacency = np.zeros((chosen.sum(), chosen.sum()), bool)
    adjacency[first, second] = True
    return adjacency if directed else adjacency | adjacency.T


def measure(graphs: Iterable[Adjacency]) -> pd.DataFrame:
    """Return a row of statistics per graph. Graphs of one size are measured together."""
    rows, stream = [], iter(graphs)
    for first in stream:
        batch = [first, *islice(stream, 2_000_000 // first.size)]
        for size in {len(graph) for graph in batch}:
            stack = np.array([graph for graph in batch if len(graph) == size])
            rows.append(pd.DataFrame(graph_statistics(stack) | {"nodes": float(size)}))
    return pd.concat(rows, ignore_index=True)


def compare_samples(
    rng: np.random.Generator, samples: dict[str, pd.DataFrame], level: float
) -> dict[str, Any]:
    """Compare two named samples of equal length, and return the fields of a `Comparison`."""
    values = pd.concat(samples).fillna(0)  # some samples may have no one-way tie
    if values["nodes"].nunique() == 1:
        values = values.drop(columns="nodes")
    # Laws with equal means can still differ in spread.
    values["spread of edges"] = (values["edges"] - values["edges"].mean()).abs()
    first, second = (values.loc[name] for name in samples)
    permutations = max(1999, round(20 / level) - 1)
    scores, p_values = max_t_test(rng, first.to_numpy(), second.to_numpy(), permutations)
    table = pd.DataFrame({name: values.loc[name].mean() for name in samples})
    table["difference"], table["p_value"] = scores * 2 / np.sqrt(len(values)), p_values

    def laws(statistic: str) -> pd.DataFrame:
        """Return a statistic's empirical distribution in each sample."""
        shares = {
            name: values.loc[name][statistic].value_counts(normalize=True) for name in samples
        }
        return pd.DataFrame(shares).fillna(0).sort_index()

    shown = table["difference"].abs().idxmax()
    gaps = [laws(statistic).cumsum().diff(axis=1).abs().max(axis=None) for statistic in values]
    return {
        "exact": False,
        "distance": float(max(gaps)),
        "p_value": float(p_values.min()),
        "statistic": shown if p_values.min() <= level else None,
        "table": table,
        "_shown": shown,
        "_laws": laws(shown),
        "_samples": len(first),
    }
