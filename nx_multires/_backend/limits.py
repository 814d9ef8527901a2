"""What the backend cannot do as NetworkX would, and what it would not do faster."""

import math
import numbers
from typing import Any

import networkx as nx

Arguments = dict[str, Any]

# Below this size NetworkX finishes in less time than igraph takes to load.
_LEAST_NODES_FOR_COMMUNITIES = 5000


def _has_loops(graph: Any) -> bool:
    if isinstance(graph, nx.Graph):
        return any(node in partners for node, partners in graph.adjacency())
    return bool((graph.pairs[:, 0] == graph.pairs[:, 1]).any())


def _has_odd_weights(graph: Any, weight: Any) -> bool:
    if weight is None:
        return False
    if isinstance(graph, nx.Graph):
        values: Any = (value for *_, value in graph.edges(data=weight, default=1))
    else:
        values = graph.weights(weight) or ()
    plain = (int, float, numbers.Real)  # the abstract class alone is slow
    return not all(isinstance(value, plain) and 0 < value < math.inf for value in values)  # type: ignore[operator]


def _block_sizes(arguments: Arguments) -> Any:
    return arguments["sizes"] if "sizes" in arguments else [arguments["k"]] * arguments["l"]


def obstacle(name: str, arguments: Arguments) -> str | None:
    """Why this call cannot be honoured, if it cannot."""
    if "G" not in arguments:
        whole = all(
            isinstance(size, numbers.Integral) and int(size) >= 0
            for size in _block_sizes(arguments)
        )
        return None if whole else "block sizes must be whole numbers"
    graph = arguments["G"]
    weight = arguments["weight"]
    metric = arguments.get("metric", "modularity")
    if metric not in ("cpm", "modularity"):
        return f"the metric {metric!r} is unknown"
    if graph.is_directed() and name != "fast_label_propagation_communities" and metric != "cpm":
        return "igraph would not follow directed edges as NetworkX does"
    if name == "leiden_communities" and (arguments["max_level"] or 0) > 0:
        return "igraph's Leiden cannot stop at max_level"
    if arguments.get("resolution", 0) < 0 or arguments.get("theta", 1) <= 0:
        return "igraph needs a resolution of 0 or more and a positive theta"
    if "resolution" not in arguments and _has_loops(graph):
        return "igraph's label propagation does not count self-loops as NetworkX does"
    if callable(weight) or _has_odd_weights(graph, weight):
        return "igraph needs weights that are positive, finite numbers"
    return None


def no_gain(name: str, arguments: Arguments) -> str | None:
    """Why NetworkX should keep this call, if it should. It asks only before converting a graph."""
    if "G" not in arguments or "networkx" not in getattr(nx.community, name).backends:
        return None
    small = len(arguments["G"]) < _LEAST_NODES_FOR_COMMUNITIES
    return "NetworkX is done with a graph this small before our libraries load" if small else None
