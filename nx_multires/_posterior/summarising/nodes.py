"""What a fit says of each node."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from nx_multires._network import Node, check_graph, pairs_of

if TYPE_CHECKING:
    from nx_multires._posterior.result import MultiresolutionFit

_CANVAS = 30.0  # times the root of the nodes: the half-width at which Gephi's dots do not overlap


def node_results(fit: MultiresolutionFit) -> dict[str, list[Any]]:
    """Return each node's block, position and other estimates, as lists of plain numbers."""
    posterior = fit._posterior
    columns = {"block": posterior.labels, "block_probability": posterior.certainty()}
    columns |= {f"latent_{axis}": row for axis, row in enumerate(posterior.positions.T)}
    means: dict[str, Any] = {
        name: posterior.node_means(name)
        for name in ("sociality", "tilt", "strength")
        if name in posterior.snapshots
    }
    if "tilt" in means:
        tilt = means.pop("tilt")
        means |= {"sender": means["sociality"] + tilt, "receiver": means["sociality"] - tilt}
    if fit._plan.model.n_groups:
        columns["group"] = np.array(list(fit.groups.values()))
    return {name: values.tolist() for name, values in (columns | means).items()}


def node_columns(fit: MultiresolutionFit) -> dict[str, Any]:
    """Return the node table's columns: the estimates, block names and observed ties."""
    network, labels, results = fit._network, fit._posterior.labels, node_results(fit)
    columns: dict[str, Any] = {"block": results["block"]}
    if any(name is not None for name in fit._notes.names):
        columns["block_name"] = [fit._notes.names[label] for label in results["block"]]
    ties = pairs_of(network.ties)
    inside = np.bincount(ties[np.equal(*labels[ties].T)].ravel(), minlength=len(labels))
    degree = np.diff(network.ties.indptr).astype(np.int64)
    columns |= results | {"ties": degree, "ties_outside": degree - inside}
    columns |= {"isolate": degree == 0, "set_aside": fit._posterior.is_aside()}
    return columns | {"position_sd": fit._position_spread}


def annotate(fit: MultiresolutionFit, graph: nx.Graph, prefix: str) -> None:
    """Set each node's estimates as attributes of `graph`, with `prefix` before their names."""
    check_graph(graph)
    nodes = fit._network.nodes
    if not any(node in graph for node in nodes):
        raise ValueError(f"G has none of the fitted nodes, such as {nodes[0]!r}. Pass their graph.")
    for name, values in node_results(fit).items():
        nx.set_node_attributes(graph, dict(zip(nodes, values, strict=True)), f"{prefix}{name}")


def write_layout(graph: nx.Graph, places: dict[Node, Any], *, viz: bool) -> None:
    """Set the nodes' places as the attributes "x" and "y", and if asked within "viz".

    Gephi reads "x" and "y" from GraphML, and "viz" from GEXF. The rest of a "viz" is kept.
    """
    scale = _CANVAS * len(places) ** 0.5
    for node, place in places.items():
        if node in graph:
            attributes = graph.nodes[node]
            point = dict(zip("xy", (scale * place).tolist(), strict=True))
            attributes.update(point)
            if viz:
                old = attributes.get("viz")
                attributes["viz"] = (old if isinstance(old, dict) else {}) | {
                    "position": point | {"z": 0.0}
                }
            elif isinstance(old := attributes.get("viz"), dict):  # its position is out of date
                attributes["viz"] = {key: value for key, value in old.items() if key != "position"}
                if not attributes["viz"]:
                    del attributes["viz"]
