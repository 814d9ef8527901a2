"""A fit's draws as ArviZ takes them."""

import warnings
from typing import Any

import numpy as np

from nx_multires._arrays import Arrays
from nx_multires._network import Network, Node

_DIMENSIONS = {
    "beta": ["community"],
    "sigma": ["community"],
    "pi": ["community"],
    "tau": ["community", "other_community"],
    "mu": ["parameter"],
    "cov": ["parameter", "other_parameter"],
    "block": ["node"],
    "pos": ["node", "axis"],
    "sociality": ["node"],
    "group": ["node"],
    "affinity": ["node", "partner_group"],
    "effects": ["covariate"],
    "inactive": ["node"],
    "tilt": ["node"],
    "strength": ["node"],
}


def _node_coordinate(nodes: list[Node]) -> list[Any]:
    """Return node labels that netCDF can store: ints, else distinct strings, else positions."""
    if all(isinstance(node, int | np.integer) and abs(int(node)) < 2**63 for node in nodes):
        return nodes
    for spell in (str, repr):
        if len(set(texts := list(map(spell, nodes)))) == len(nodes):
            return texts
    return list(range(len(nodes)))


def to_arviz(values: Arrays, network: Network) -> Any:
    """Convert (chain, draw, ...) arrays to ArviZ's container, with named dimensions."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with: pip install arviz") from error

    draws = dict(values)
    # ArviZ's own log_likelihood group is for pointwise values, and this is their sum.
    groups = {
        "posterior": draws,
        "sample_stats": {"total_log_likelihood": draws.pop("log_likelihood")},
    }
    blocks, parameters = list(range(draws["beta"].shape[2])), ["beta", "log_sigma"]
    coords: dict[str, Any] = {"community": blocks, "other_community": blocks}
    coords |= {"parameter": parameters, "other_parameter": parameters}
    if "block" in draws:
        coords["node"] = _node_coordinate(network.nodes)
    if "effects" in draws:
        coords["covariate"] = [covariate.name for covariate in network.attributes.covariates]
    naming = {"coords": coords, "dims": {k: v for k, v in _DIMENSIONS.items() if k in draws}}
    with warnings.catch_warnings():  # many short chains are meant, and the axes are not swapped
        warnings.filterwarnings("ignore", "More chains|Found chain dimension to be longer")
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, **naming)
        return arviz.from_dict(groups, **naming)
