"""NetworkX's block model generators, at a cost of the edges drawn."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._arrays import Integers
from nx_multires._models.lssbm import block_bounds, draw_between_ties, draw_block_pair_ties
from nx_multires._network import Node, add_ties
from nx_multires._support.arguments import random_stream


def _assemble(
    nodes: Sequence[Node], bounds: Integers, pairs: Integers, directed: bool, selfloops: bool
) -> nx.Graph:
    """Build the graph from ordered pairs, of which an undirected graph uses one triangle."""
    graph = nx.DiGraph() if directed else nx.Graph()
    blocks = [nodes[start:stop] for start, stop in pairwise(bounds.tolist())]
    graph.graph.update(partition=[set(block) for block in blocks], name="stochastic_block_model")
    for label, block in enumerate(blocks):
        for node in block:
            graph.add_node(node, block=label)
    first, second = pairs.T
    add_ties(graph, nodes, pairs[((first <= second) | directed) & ((first != second) | selfloops)])
    return graph


def _probability_matrix(p: Any, count: int, directed: bool) -> Any:
    if len(p) != count or any(len(row) != count for row in p):
        raise nx.NetworkXException(f"p must be {count} x {count}, to match sizes.")
    matrix = np.array(p, float).reshape(count, count)
    if not ((matrix >= 0) & (matrix <= 1)).all():
        raise nx.NetworkXException("p must hold probabilities from 0 to 1.")
    if not directed and abs(matrix - matrix.T).max(initial=0) > 1e-8:
        raise nx.NetworkXException("p must be symmetric, unless directed=True.")
    return matrix


def stochastic_block_model(
    sizes: Sequence[int],
    p: Any,
    nodelist: Sequence[Node] | None,
    seed: Any,
    directed: bool,
    selfloops: bool,
    sparse: bool,  # picks an algorithm in NetworkX, and leaves the law as it is
) -> nx.Graph:
    matrix, bounds = _probability_matrix(p, len(sizes), directed), block_bounds(np.array(sizes))
    nodes = list(range(bounds[-1]) if nodelist is None else nodelist)
    if not len(nodes) == len(set(nodes)) == bounds[-1]:
        raise nx.NetworkXException(
            f"nodelist must hold {bounds[-1]} distinct nodes, to match sizes."
        )
    rows, columns = np.nonzero(matrix if directed else np.triu(matrix))
    pairs = draw_block_pair_ties(random_stream(seed), bounds, rows, columns, matrix[rows, columns])
    return _assemble(nodes, bounds, pairs, bool(directed), bool(selfloops))


def random_partition_graph(
    sizes: Sequence[int], p_in: float, p_out: float, seed: Any, directed: bool
) -> nx.Graph:
    for name, chance in {"p_in": p_in, "p_out": p_out}.items():
        if not 0 <= chance <= 1:
            raise nx.NetworkXError(f"{name} must be a probability from 0 to 1, not {chance}.")
    rng, bounds, blocks = random_stream(seed), block_bounds(np.array(sizes)), np.arange(len(sizes))
    parts = [draw_block_pair_ties(rng, bounds, blocks, blocks, np.full(len(sizes), p_in))]
    parts.append(draw_between_ties(rng, bounds, p_out))
    if directed:
        parts.append(draw_between_ties(rng, bounds, p_out)[:, ::-1])
    return _assemble(list(range(bounds[-1])), bounds, np.concatenate(parts), bool(directed), False)


def planted_partition_graph(
    l: int,  # noqa: E741 - NetworkX's name
    k: int,
    p_in: float,
    p_out: float,
    seed: Any,
    directed: bool,
) -> nx.Graph:
    return random_partition_graph([k] * l, p_in, p_out, seed, directed)
