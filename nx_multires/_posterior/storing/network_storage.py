"""A network in a saved fit."""

from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Arrays
from nx_multires._network import (
    Network,
    Node,
    entries_of,
    ordered_pattern,
    pairs_of,
    symmetric_pattern,
)
from nx_multires._network.attributes import Attributes
from nx_multires._network.covariates import ARC, LINK, Covariate, look_up
from nx_multires._network.layers import MOST_LAYERS, Layers
from nx_multires._network.patterns import ordered_values
from nx_multires._posterior.storing.shapes import require_shapes

_COVARIATE_FACTS = "name", "kind", "centre", "unit", "between", "attribute", "category", "remark"
_SETS_OF_LAYERS = "present", "unknown"


def encode_label(label: Any) -> Any:
    """Return a label in a form that JSON restores exactly, or raise TypeError."""
    # Exact types only: a subclass, such as an enum, would come back as something else.
    if type(label) in (int, float, str, bool):
        return label
    if type(label) is tuple:
        return [encode_label(part) for part in label]
    if isinstance(label, np.generic) and label.dtype.kind in "biufcUSMm":
        array = np.asarray(label)
        return {"dtype": array.dtype.str, "hex": array.tobytes().hex()}
    raise TypeError(
        f"The node label {label!r:.80}, of type {type(label).__name__}, cannot be saved. Labels "
        "may be ints, floats, strings, NumPy scalars and tuples of these. Pickle this fit, or "
        "relabel the graph with nx.relabel_nodes before fitting."
    )


def encode_name(name: Any) -> Any:
    """Encode a name as `encode_label` does, or as its text if its type cannot be saved."""
    try:
        return None if name is None else encode_label(name)
    except TypeError:
        return str(name)


def decode_label(value: Any) -> Node:
    """Restore a label that `encode_label` encoded."""
    if isinstance(value, list):
        return tuple(map(decode_label, value))
    if isinstance(value, dict):
        return np.frombuffer(bytes.fromhex(value["hex"]), value["dtype"])[0]
    # Each NaN was a node of its own, and JSON gives one object for them all.
    return float("nan") if value != value else value


def decode_distinct_labels(values: list[Any], what: str) -> list[Node]:
    """Restore a list of labels, and raise ValueError if one is repeated or None."""
    labels = list(map(decode_label, values))
    if len(set(labels) - {None}) < len(labels):
        raise ValueError(f"some of its {what} are repeated or have no name")
    return labels


def network_entries(network: Network) -> tuple[dict[str, Any], Arrays]:
    """Return the header fields and the arrays that store a network."""
    attributes = network.attributes
    header = dict[str, Any](nodes=list(map(encode_label, network.nodes)))
    lists = {"ties": pairs_of(network.ties), "missing": pairs_of(network.missing)}
    arrays: dict[str, Any] = {"side": attributes.side, "known": network.known}
    if attributes.arcs is not None:
        lists |= {"arcs": entries_of(attributes.arcs), "unseen": entries_of(attributes.unseen)}
    if attributes.weights is not None:
        lists["weighted"] = entries_of(attributes.weights)
        arrays["weights"] = attributes.weights.data
    for index, covariate in enumerate(attributes.covariates):
        arrays[f"covariate/{index}"] = (
            covariate.values if covariate.links is None else covariate.listed_pairs()
        )
        if covariate.links is not None and covariate.links.dtype != bool:
            arrays[f"by_pair/{index}"] = look_up(covariate.links, arrays[f"covariate/{index}"])
    if network.attributed:
        header["details"] = {
            "weight": attributes.weight_name,
            "bipartite": attributes.side_name,
            "source_side": attributes.source_side,
            "columns": {
                name: list(map(encode_name, column)) for name, column in attributes.columns.items()
            },
            "covariates": [
                {name: getattr(covariate, name) for name in _COVARIATE_FACTS}
                for covariate in attributes.covariates
            ],
        }
    if layers := attributes.layers:
        names = list(map(encode_name, layers.names))
        header["details"]["layers"] = {"names": names, "given_order": layers.given_order}
        for name in _SETS_OF_LAYERS:
            lists[f"layers/{name}_pairs"] = entries_of(getattr(layers, name))
            arrays[f"layers/{name}"] = getattr(layers, name).data
    found = {name: array for name, array in arrays.items() if array is not None}
    return header, {name: pairs.astype(np.int32) for name, pairs in lists.items()} | found


def read_network_entries(header: dict[str, Any], arrays: Arrays) -> Network:
    """Rebuild a network from what `network_entries` stored."""
    nodes = decode_distinct_labels(header["nodes"], "nodes")
    ties, missing = (symmetric_pattern(arrays[name], len(nodes)) for name in ("ties", "missing"))
    if any(len(arrays.get(name, nodes)) != len(nodes) for name in ("side", "known")):
        raise ValueError("its arrays do not fit each other")
    attributes = (
        _read_attributes(header["details"], arrays, len(nodes))
        if "details" in header
        else Attributes()
    )
    return Network(nodes, ties, missing, attributes, "details" in header, arrays.get("known"))


def _read_layers(facts: dict[str, Any], arrays: Arrays, count: int) -> Layers:
    """Rebuild and validate a stored network's layers."""
    names, order = decode_distinct_labels(facts["names"], "relations"), facts["given_order"]
    if sorted(order) != list(range(len(names))) or not 2 <= len(names) <= MOST_LAYERS:
        raise ValueError("its relations do not fit each other")
    sets = {name: arrays[f"layers/{name}"] for name in _SETS_OF_LAYERS}
    require_shapes([], [(values, 1 << len(names)) for values in sets.values()])
    matrices = (
        ordered_values(arrays[f"layers/{name}_pairs"], count, values.astype(np.int64))
        for name, values in sets.items()
    )
    return Layers(tuple(names), tuple(map(int, order)), *matrices)


def _read_attributes(facts: dict[str, Any], arrays: Arrays, count: int) -> Attributes:
    """Rebuild a stored network's directions, weights, sides, covariates and layers."""
    matrices = {
        name: ordered_pattern(arrays[name][:, 0], arrays[name][:, 1], count)
        for name in ("arcs", "unseen")
        if "arcs" in arrays
    }
    if "weights" in arrays:
        matrices["weights"] = sparse.csr_array(
            (arrays["weights"], tuple(arrays["weighted"].T)), (count, count)
        )
    covariates = []
    for index, facts_of_one in enumerate(facts["covariates"]):
        stored = arrays[f"covariate/{index}"]
        if facts_of_one["kind"] in (LINK, ARC):
            matrix_of = ordered_values if facts_of_one["kind"] == ARC else symmetric_pattern
            links = matrix_of(stored, count, arrays.get(f"by_pair/{index}"))
            covariates.append(Covariate(values=np.zeros(0), links=links, **facts_of_one))
        else:
            covariates.append(Covariate(values=stored.reshape(count), **facts_of_one))
    return Attributes(
        side=arrays.get("side"),
        covariates=tuple(covariates),
        layers=_read_layers(facts["layers"], arrays, count) if "layers" in facts else None,
        weight_name=facts["weight"],
        side_name=facts["bipartite"],
        source_side=facts.get("source_side"),
        columns={
            name: np.fromiter(map(decode_label, column), object, count)
            for name, column in facts.get("columns", {}).items()
        },
        **matrices,
    )
