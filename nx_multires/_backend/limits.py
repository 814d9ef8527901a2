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


def _weight_obstacle(graph: Any, weight: Any, *, takes_zero: bool) -> str | None:
    if weight is None:
        return None
    if callable(weight):
        return "weights must be an edge attribute, so store the function's values in one"
    if isinstance(graph, nx.Graph):
        values: Any = (value for *_, value in graph.edges(data=weight, default=1))
    else:
        values = graph.weights(weight) or ()
    plain: Any = (int, float, numbers.Real)  # the abstract class alone is slow
    for value in values:
        if not (isinstance(value, plain) and (0 < value < math.inf or (takes_zero and value == 0))):
            return (
                f"weights must be finite numbers {'of 0 or more' if takes_zero else 'above 0'}, "
                f"and an edge has {value!r:.40}, so mend such edges or pass weight=None"
            )
    return None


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
        return f"the metric {metric!r} is unknown, so pass 'modularity' or 'cpm'"
    if graph.is_directed() and name != "fast_label_propagation_communities" and metric != "cpm":
        return "igraph would not follow directed edges as NetworkX does, so pass G.to_undirected()"
    if name == "leiden_communities" and (arguments["max_level"] or 0) > 0:
        return "igraph's Leiden cannot stop at max_level, so leave that out"
    if arguments.get("resolution", 0) < 0 or arguments.get("theta", 1) <= 0:
        return "igraph needs a resolution of 0 or more and a positive theta"
    propagates_labels = "resolution" not in arguments
    if propagates_labels and _has_loops(graph):
        return "igraph's label propagation does not count self-loops as NetworkX does"
    # NetworkX lets a label spread along an edge of weight 0, and igraph does not.
    return _weight_obstacle(graph, weight, takes_zero=not propagates_labels)


def no_gain(name: str, arguments: Arguments) -> str | None:
    """Why NetworkX should keep this call, if it should. It asks only before converting a graph."""
    if "G" not in arguments or "networkx" not in getattr(nx.community, name).backends:
        return None
    small = len(arguments["G"]) < _LEAST_NODES_FOR_COMMUNITIES
    return "NetworkX is done with a graph this small before our libraries load" if small else None
