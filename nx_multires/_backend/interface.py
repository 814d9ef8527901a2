"""What NetworkX's dispatcher calls. igraph and numba load only when a function runs."""

import inspect
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import networkx as nx

from nx_multires._backend.graph import ConvertedGraph
from nx_multires._backend.limits import Arguments, no_gain, obstacle
from nx_multires._support.caller import outside_level

_DETECTION = {"G", "weight", "seed"}
_GENERATION = {"seed", "directed"}
# Any other keyword is declined, unless it is NetworkX's own and left at its default.
_UNDERSTOOD = {
    "asyn_lpa_communities": _DETECTION,
    "fast_label_propagation_communities": _DETECTION,
    "leiden_communities": _DETECTION | {"resolution", "max_level", "metric", "theta"},
    "louvain_communities": _DETECTION | {"resolution", "max_level", "threshold"},
    "planted_partition_graph": _GENERATION | {"l", "k", "p_in", "p_out"},
    "random_partition_graph": _GENERATION | {"sizes", "p_in", "p_out"},
    "stochastic_block_model": _GENERATION | {"sizes", "p", "nodelist", "selfloops", "sparse"},
}


def _dispatchable(name: str) -> Any:
    return getattr(nx.community if "communities" in name else nx, name)


def _bind(name: str, args: Any, kwargs: Any) -> tuple[Arguments, list[str]]:
    """Arguments by name under the installed NetworkX's signature, and any that we do not know."""
    signature = inspect.signature(_dispatchable(name))
    bound = signature.bind(*args, **kwargs)
    bound.apply_defaults()
    given = dict(bound.arguments)
    given |= given.pop("backend_kwargs", {})
    unknown = [
        key
        for key in sorted(given.keys() - _UNDERSTOOD[name] - {"backend"})
        if key not in signature.parameters or given[key] != signature.parameters[key].default
    ]
    return {key: given[key] for key in given.keys() & _UNDERSTOOD[name]}, unknown


def _served(module: str, name: str) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        function = getattr(import_module(f"nx_multires._backend.{module}"), name)
        return function(**_bind(name, args, kwargs)[0])

    return call


asyn_lpa_communities = _served("communities", "asyn_lpa_communities")
fast_label_propagation_communities = _served("communities", "fast_label_propagation_communities")
leiden_communities = _served("communities", "leiden_communities")
louvain_communities = _served("communities", "louvain_communities")
planted_partition_graph = _served("generators", "planted_partition_graph")
random_partition_graph = _served("generators", "random_partition_graph")
stochastic_block_model = _served("generators", "stochastic_block_model")


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    arguments, unknown = _bind(name, args, kwargs)
    if unknown:
        reason: str | None = f"the options {unknown} are unknown to this backend"
    else:
        reason = obstacle(name, arguments)
    # With nothing to fall back on the call is about to fail, and NetworkX's error omits the reason.
    if reason and _dispatchable(name).backends == {"multires"}:
        message = f"The multires backend cannot run this call of {name}: {reason}."
        warnings.warn(message, stacklevel=outside_level("networkx"))
    return reason or True


def should_run(name: str, args: Any, kwargs: Any) -> bool | str:
    return no_gain(name, _bind(name, args, kwargs)[0]) or True


def convert_from_nx(G: nx.Graph, *_: Any, **__: Any) -> ConvertedGraph:
    """Keep every attribute, whichever this call needs: a cached graph may go on to a fit."""
    return ConvertedGraph(G)


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result.to_networkx() if isinstance(result, ConvertedGraph) else result


# NetworkX's own tests that hold only on its exact random stream, each with the reason.
_ONE_OF_SEVERAL = "expects the one local optimum that NetworkX's stream reaches from this seed"
_SAME_EDGES = "the harness demands the very edges that NetworkX draws from this seed"
_PINNED = {
    ("test_louvain.py", "test_karate_club_partition"): _ONE_OF_SEVERAL,
    ("test_louvain.py", "test_undirected_selfloops"): _ONE_OF_SEVERAL,
    ("test_louvain.py", "test_none_weight_param"): _ONE_OF_SEVERAL,
    ("test_louvain.py", "test_petersen"): _ONE_OF_SEVERAL,
    ("test_louvain.py", "test_multigraph"): "needs one optimum for two differently weighted graphs",
    ("test_louvain.py", "test_max_level"): "compares with louvain_partitions on NetworkX's stream",
    ("test_leiden.py", "test_expected_stable_across_code_changes_cpm"): _ONE_OF_SEVERAL,
    ("test_community.py", "test_random_partition_graph"): _SAME_EDGES,
    ("test_community.py", "test_planted_partition_graph"): _SAME_EDGES,
    ("test_community.py", "test_gaussian_random_partition_graph"): _SAME_EDGES,
    ("test_community.py", "test_stochastic_block_model"): _SAME_EDGES,
    ("test_community.py", "test_sbm_sparse_applies_to_diagonal_blocks"): _SAME_EDGES,
}


def on_start_tests(items: list[Any]) -> None:
    import pytest

    for item in items:
        if reason := _PINNED.get((item.path.name, item.originalname)):
            item.add_marker(pytest.mark.skip(reason=reason))
