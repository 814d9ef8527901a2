"""Synthetic networks."""

from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._models.lssbm import draw_lssbm, expected_ties
from nx_multires._network import add_ties, group_nodes
from nx_multires._support.arguments import (
    Seed,
    finite_array,
    probabilities,
    random_stream,
    real_array,
    whole_number,
)
from nx_multires._support.memory import require_graph_memory


def generate_lssbm(
    sizes: Iterable[int],
    beta: ArrayLike,
    sigma: ArrayLike,
    tau: Any,
    dim: int = 2,
    seed: Seed = None,
    *,
    plain: bool = False,
) -> nx.Graph:
    """Draw a graph from the latent space stochastic block model.

    A node of block k gets a position from Normal(0, sigma[k]^2 I). Two nodes of block k are tied
    with probability expit(beta[k] - distance), and nodes of blocks k and l with tau[k, l]. With a
    scalar or sparse `tau`, the cost is linear in edges plus within-block pairs.

    Parameters
    ----------
    sizes : sequence of int
        The number of nodes in each of the K blocks.
    beta : float or sequence of K floats
        The logit of a tie between two nodes at the same position.
    sigma : float or sequence of K floats
        The spread of positions. At 0 the block is an Erdos-Renyi graph.
    tau : float, K x K array or SciPy sparse array
        Between-block tie probabilities. The diagonal is ignored. A matrix must be symmetric, except
        that a sparse one may hold a single triangle.
    dim : int
        The dimension of the latent spaces.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness.
    plain : bool
        Give only attributes that GraphML, GEXF and GML can hold: "latent_0", "latent_1" and so on
        in place of "pos", and no "partition".

    Returns
    -------
    networkx.Graph
        Nodes 0..n-1 in block order, with attributes "block" and "pos" (a NumPy array).
        ``G.graph["partition"]`` lists each block's set of nodes.

    Raises
    ------
    TypeError, ValueError
        If an argument has the wrong type, shape or range.
    MemoryError
        At once, if the graph would not fit in memory.

    References
    ----------
    Fosdick, McCormick, Murphy, Ng and Westling, "Multiresolution network models".

    Examples
    --------
    >>> G = nxm.generate_lssbm([30, 20], beta=[2, 1], sigma=1, tau=0.01, seed=1)
    >>> len(G), G.nodes[30]["block"], G.nodes[30]["pos"].shape
    (50, 1, (2,))
    """
    block_sizes = _sizes(sizes)
    count = len(block_sizes)
    intercepts, spreads = _per_block("beta", beta, count), _per_block("sigma", sigma, count)
    if (spreads < 0).any():
        raise ValueError(
            f"sigma is a spread and must not be negative, but it holds {spreads.min():g}."
        )
    tau, dim = _between(tau, count), whole_number("dim", dim)
    edges = expected_ties(block_sizes, intercepts, spreads, tau, dim)
    require_graph_memory(block_sizes.sum(dtype=float), edges)
    positions, ties = draw_lssbm(random_stream(seed), block_sizes, intercepts, spreads, tau, dim)

    nodes, blocks = list(range(len(positions))), np.repeat(np.arange(count), block_sizes)
    graph, axes = nx.Graph(name="lssbm"), [f"latent_{axis}" for axis in range(dim)]
    graph.add_nodes_from(nodes)
    for (_, data), block, position in zip(
        graph.nodes.data(), blocks.tolist(), positions, strict=True
    ):
        data["block"] = block
        data |= dict(zip(axes, position.tolist(), strict=True)) if plain else {"pos": position}
    add_ties(graph, nodes, ties)
    if plain:
        return graph
    partition = group_nodes(nodes, blocks)
    graph.graph["partition"] = partition + [set() for _ in range(count - len(partition))]
    return graph


def _sizes(sizes: Any) -> Integers:
    """Check the block sizes, and return them as an array."""
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise TypeError(f"sizes must list each block's size, such as [30, 20], not {sizes!r}.")
    checked = [whole_number("Each of sizes", size, minimum=0) for size in sizes]
    if not checked:
        raise ValueError("sizes is empty. List each block's size, such as [30, 20].")
    return np.array(checked, dtype=np.int64)


def _per_block(name: str, value: ArrayLike, count: int) -> Floats:
    """Check one number or one per block, and return an array with one per block."""
    array = finite_array(name, value)
    if array.shape not in {(), (count,)}:
        raise ValueError(
            f"{name} must be one number or one for each of the {count} blocks, "
            f"but its shape is {array.shape}."
        )
    return np.full(count, array)


def _between(tau: Any, count: int) -> Any:
    """Check tau, and return it as one number or as a sparse upper triangle."""
    matrix = tau if sparse.issparse(tau) else real_array("tau", tau)
    if matrix.ndim == 0:
        return float(probabilities("tau", matrix))
    if matrix.shape != (count, count):
        raise ValueError(
            f"tau must be one number or {count} x {count}, but its shape is {matrix.shape}."
        )
    matrix = sparse.coo_array(matrix)
    upper = sparse.triu(matrix, k=1, format="csr").astype(float)
    lower = sparse.triu(matrix.T, k=1, format="csr").astype(float)
    probabilities("tau", np.concatenate([upper.data, lower.data]))
    if sparse.issparse(tau) and not (upper.count_nonzero() and lower.count_nonzero()):
        return upper + lower
    if abs(upper - lower).max() > 1e-12:
        raise ValueError(
            "tau must be symmetric, as ties are undirected: make tau[k, l] = tau[l, k]."
        )
    return upper
