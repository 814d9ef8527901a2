"""The weights of a graph's edges."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from nx_multires._api.reading.values import as_number, no_such_attribute, remedy_for
from nx_multires._network import Network
from nx_multires._network.covariates import look_up


def read_weights(
    graph: nx.Graph, network: Network, name: Any, unseen: sparse.csr_array
) -> sparse.csr_array:
    """Return weights by (source, target), summing parallel edges.

    Loops and unobserved pairs are left out.
    """
    if not isinstance(name, Hashable) or isinstance(name, bool):
        raise TypeError(
            f"weight must name an edge attribute, as in weight='weight', not {name!r:.60}."
        )
    index, flat, values = network.index, list[int](), []
    for source, target, value in graph.edges(data=name):
        flat += index[source], index[target]
        values.append(value if type(value) is float else as_number(value))
    ends = np.array(flat, np.int64).reshape(-1, 2)
    if all(value is None or value != value for value in values) and None not in values:
        raise no_such_attribute("weight", name, "edge", (row for *_, row in graph.edges(data=True)))
    weights, counted = np.array(values, float), (ends[:, 0] != ends[:, 1]) & ~look_up(unseen, ends)
    if len(bad := np.flatnonzero(counted & ~(np.isfinite(weights) & (weights >= 0)))):
        raise _unusable(graph, name, values[bad[0]], bad)
    ends, weights, shape = ends[counted], weights[counted], network.ties.shape
    found = sparse.csr_array((weights, tuple(ends.T)), shape=shape)
    found = found if graph.is_directed() else sparse.csr_array(found + found.T)
    found.eliminate_zeros()
    if not np.isfinite(found.data).all():
        raise ValueError(
            "The weights of parallel edges add up to infinity. Divide them all by a constant."
        )
    return found


def _unusable(graph: nx.Graph, name: Any, number: float | None, bad: Any) -> ValueError:
    """Return the error for the first of the `bad` edges, whose weight was read as `number`."""
    source, target, value = next(
        edge for at, edge in enumerate(graph.edges(data=name)) if at == bad[0]
    )
    if number is None:
        fault = f"{value!r:.40}, which is not a number"
        remedy = remedy_for(value, "Convert it to a number.")
    elif number != number:
        fault, remedy = "absent", "Give it one, or list the pair in missing=."
    elif number < 0:
        fault = f"{number:g}, which is negative"
        remedy = "A weight is a tie's strength. Remove such edges, or set them to 0 for no tie."
    else:
        fault, remedy = "infinite", "Cap it at a finite strength, or list the pair in missing=."
    others = f" {len(bad) - 1:,} other edges have unusable weights too." if len(bad) > 1 else ""
    return ValueError(
        f"The weight {name!r} of the edge {(source, target)!r} is {fault}. {remedy}{others}"
    )


def require_variety(weights: sparse.csr_array, name: Any) -> None:
    """Raise ValueError if no weight is positive, or if all are equal."""
    if weights.nnz and np.allclose(weights.data, weights.data[0], rtol=1e-9, atol=0):
        raise ValueError(
            f"Every tie has the weight {name!r} = {weights.data[0]:g}, so there is no strength to "
            "model. Omit weight, and remove any edges of weight 0."
        )
    if not weights.nnz:
        raise ValueError(
            f"No observed edge has a weight {name!r} above 0. Check the attribute, or omit weight."
        )
