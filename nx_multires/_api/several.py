"""Reading several graphs, and the options that they share, for the functions that fit them.

`noun` is what a function's messages call one of its graphs: a network, a relation or a wave.
"""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any

import networkx as nx

from nx_multires._api.fit import multiresolution_fit
from nx_multires._api.input_warnings import warn_of_input
from nx_multires._api.options import read_call
from nx_multires._api.reading.covariates import Study
from nx_multires._models.within_kind import Within
from nx_multires._network import Network, check_graph
from nx_multires._network.covariates import ARC
from nx_multires._selection.call import Call
from nx_multires._selection.first_stage import plan_first_stage
from nx_multires._support.caller import outside_level

_BY_NETWORK = "n_blocks", "partition", "known", "missing", "bipartite"
_NOT_OPTIONS = "G", "checkpoint", "seed", "n_jobs", "progress"


def filled_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return all options of `multiresolution_fit`, with their defaults where not in `options`."""
    parameters = inspect.signature(multiresolution_fit).parameters
    defaults = {name: one.default for name, one in parameters.items() if name not in _NOT_OPTIONS}
    if unknown := sorted(options.keys() - defaults.keys()):
        raise TypeError(f"The options {unknown} are unknown. Choose from {sorted(defaults)}.")
    return defaults | options


def refuse_unless_plain(given: dict[str, Any], function: str) -> None:
    """Refuse the options that neither several relations nor several waves combine with."""
    for option in ("weight", "bipartite"):
        if given[option] is not None:
            raise ValueError(f"{option} does not combine with {function}. Omit it.")
    if given["second_stage"] == "variational":
        raise ValueError(
            f"second_stage='variational' does not combine with {function}. Use 'sampling'."
        )
    if given["within"] in [within for within in Within if within.has_groups]:
        raise ValueError(
            f"within={given['within']!r} does not combine with {function}. Use 'latent_space' or "
            "'erdos_renyi'."
        )


def named_graphs(graphs: Any, noun: str, example: str) -> dict[Hashable, nx.Graph]:
    """Check that there are two or more graphs, and return them by name or by position."""
    if isinstance(graphs, nx.Graph | str) or not isinstance(graphs, Iterable):
        raise TypeError(
            f"graphs must be a mapping or a list of graphs, such as {example}, not a "
            f"{type(graphs).__name__}. For one graph, use multiresolution_fit."
        )
    named = dict(graphs.items() if hasattr(graphs, "items") else enumerate(graphs))
    if len(named) < 2:
        raise ValueError(
            f"graphs must hold two or more graphs, not {len(named)}. For one, use "
            "multiresolution_fit."
        )
    for name, graph in named.items():
        with naming(name, noun):
            check_graph(graph)
    return named


@contextmanager
def naming(name: Hashable, noun: str) -> Iterator[None]:
    """Prefix a graph's name to any TypeError or ValueError raised inside the block."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In the {noun} {name!r}: {error}") from None


def is_by_name(value: Any) -> bool:
    """Return whether an option is a mapping, and so gives each network its own value."""
    return isinstance(value, Mapping) and not isinstance(value, Set)  # G.edges is both


def _lasting(value: Any) -> Any:
    """Return an option with its iterators as lists, since it may be read more than once."""
    if is_by_name(value):
        return {
            name: list(part) if isinstance(part, Iterator) else part for name, part in value.items()
        }
    return list(value) if isinstance(value, Iterator) else value


def _own_options(
    named: dict[Hashable, nx.Graph], name: Hashable, given: dict[str, Any], noun: str
) -> dict[str, Any]:
    """Return one network's options, taking its own value from each that is given by network."""

    def pick(option: str, value: Any, *, needed: bool) -> Any:
        """Return this network's value of an option. If `needed`, a mapping must have one."""
        if not is_by_name(value):
            return value
        if stray := [key for key in value if key not in named]:
            raise ValueError(
                f"Here a mapping for {option} goes from the {noun}s' names to each one's own "
                f"value, but {stray[0]!r} is no {noun}."
            )
        if needed and value.get(name) is None:
            raise ValueError(
                f"{option} has nothing for the {noun} {name!r}. Give it for all, or for none."
            )
        return value.get(name)

    picked = {
        option: pick(option, given[option], needed=option not in ("known", "missing"))
        for option in _BY_NETWORK
    }
    if isinstance(kinds := given["covariates"], Mapping):
        picked["covariates"] = {
            key: pick(f"covariates[{key!r}]", kinds[key], needed=True) for key in kinds
        }
    return given | picked


def read_all(
    named: dict[Hashable, nx.Graph], given: dict[str, Any], noun: str
) -> tuple[list[Call], list[Network]]:
    """Read each graph and its options, treating all as directed if any one is."""
    given |= {option: _lasting(given[option]) for option in _BY_NETWORK}
    study = Study(list(named.values()))

    def read(name: Hashable, directed: bool | None, **changes: Any) -> tuple[Call, Network]:
        """Read one network with its own options, overridden by `changes`."""
        options = _own_options(named, name, given, noun) | changes
        with naming(name, noun):
            call, network = read_call(
                named[name], options.pop("missing"), directed, study, **options
            )
            if call.n_blocks or call.partition is not None:  # refuses here, where the name is known
                plan_first_stage(network, call.first_stage, call.n_blocks, call.partition, None)
        return call, network

    # Whether one is directed decides for all, and senders and receivers need to know.
    bare = {name: read(name, None, covariates=None) for name in named}
    if directed := [name for name, (_, network) in bare.items() if network.arcs is not None]:
        for name in (name for name in named if name not in directed):
            if not named[name].is_directed():
                raise ValueError(
                    f"The {noun} {directed[0]!r} is directed and {name!r} is not, so they cannot "
                    "share a model. Convert one kind with to_undirected() or to_directed()."
                )
    found = bare
    if directed or given["covariates"] is not None:
        found = {name: read(name, bool(directed) or None) for name in named}
    _report_left_out(named, study, [network for _, network in found.values()], noun)
    _require_same_direction({name: network for name, (_, network) in found.items()}, noun)
    for name, (_, network) in found.items():
        warn_of_input(named[name], network, f"In the {noun} {name!r}: ")
    return [call for call, _ in found.values()], [network for _, network in found.values()]


def _require_same_direction(networks: dict[Hashable, Network], noun: str) -> None:
    """Raise ValueError if a covariate acts on edges in one network and on ties in another."""
    seen: dict[str, dict[bool, Hashable]] = {}
    for name, network in networks.items():
        for covariate in network.attributes.covariates:
            where = seen.setdefault(covariate.name, {})
            where.setdefault(covariate.kind == ARC, name)
            if len(where) > 1:
                raise ValueError(
                    f"covariates[{covariate.name!r}] has a direction in the {noun} "
                    f"{where[True]!r} and none in {where[False]!r}, so its effects cannot be "
                    "pooled. Give it as a DiGraph for all, or without direction for all."
                )


def _report_left_out(
    named: dict[Hashable, nx.Graph], study: Study, read: list[Network], noun: str
) -> None:
    """Warn of covariates left out of some networks, and raise if one is left out of all."""
    kept = {covariate.name for network in read for covariate in network.attributes.covariates}
    places = []
    for covariate, faults in study.left_out.items():
        names = [name for name, graph in named.items() if id(graph) in faults]
        if covariate not in kept:
            with naming(names[0], noun):
                raise faults[id(named[names[0]])]
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        places.append(f"{covariate!r} in {', '.join(map(repr, names[:3]))}{more}")
    if places:
        fate = "its effect comes from the others" if noun == "network" else "it has no effect there"
        warnings.warn(
            f"A covariate is left out of a {noun} where it is absent, is constant or follows from "
            f"others: {'; '.join(places[:10])}. So {fate}.",
            stacklevel=outside_level(),
        )
