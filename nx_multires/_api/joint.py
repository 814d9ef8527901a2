"""`joint_fit`."""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any

import networkx as nx

from nx_multires._api.fit import multiresolution_fit
from nx_multires._api.input_warnings import warn_of_input
from nx_multires._api.options import read_call, with_checkpoint
from nx_multires._api.reading.covariates import Study
from nx_multires._api.shared_nodes import warn_of_shared_nodes
from nx_multires._fitting.core import fit_jointly
from nx_multires._network import Network, check_graph
from nx_multires._network.covariates import ARC
from nx_multires._posterior.checking.convergence import ConvergenceWarning
from nx_multires._posterior.checking.wording import not_reproducible
from nx_multires._posterior.joint import JointFit
from nx_multires._selection.call import Call
from nx_multires._selection.first_stage import plan_first_stage
from nx_multires._selection.resolve import resolve
from nx_multires._support import arguments as check
from nx_multires._support.archive import PathLike
from nx_multires._support.arguments import Seed
from nx_multires._support.caller import outside_level
from nx_multires._support.parallel import check_workers
from nx_multires._support.progress import showing, stage

_BY_NETWORK = "n_blocks", "partition", "known", "missing", "bipartite"
_NOT_OPTIONS = "G", "checkpoint", "seed", "n_jobs", "progress"


def joint_fit(
    graphs: Mapping[Any, nx.Graph] | Iterable[nx.Graph],
    n_blocks: int | Mapping[Any, int] | None = None,
    *,
    effort: str = "normal",
    checkpoint: PathLike | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> JointFit:
    """Fit several networks in one model, to compare them.

    Each network has its own blocks and its own mu. The mus come from one population, so a small
    network borrows strength from the others. All networks share one model, and one rule for finding
    blocks that does not depend on their size. No tie joins two networks.

    Parameters
    ----------
    graphs : mapping or list of networkx.Graph
        Two or more, by name. Those of a list are named 0, 1 and so on. Node labels may repeat.
    n_blocks, effort, checkpoint, seed, n_jobs, progress : optional
        As in `multiresolution_fit`.
    **options
        Other arguments of `multiresolution_fit`, for all networks. To give `n_blocks`, `partition`,
        `known`, `missing`, `bipartite` or a covariate's graph or table for each, pass a mapping
        from the networks' names. A covariate that does not vary in some network is left out there.

    Returns
    -------
    JointFit

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable. The message names the network.

    Warns
    -----
    ConvergenceWarning
        If another seed or a longer run might report other mus; see `JointFit.reproducible`.
    UserWarning
        If two graphs share most of their nodes and many ties, as relations or waves do. Those are
        not independent networks: fit their union, or one with another as a covariate.

    Examples
    --------
    >>> close = nxm.generate_lssbm([30] * 5, beta=3, sigma=1, tau=0.01, seed=1)
    >>> loose = nxm.generate_lssbm([30] * 8, beta=1, sigma=1, tau=0.01, seed=2)
    >>> joint = nxm.joint_fit({"close": close, "loose": loose}, partition="block", chains=4, seed=1)
    >>> bool(joint.compare("close", "loose").loc["density", "p_greater"] > 0.95)
    True
    """
    workers = check_workers(n_jobs, progress)
    root = check.seed_sequence(seed)
    named = _named(graphs)
    parameters = inspect.signature(multiresolution_fit).parameters
    given = {
        name: parameter.default
        for name, parameter in parameters.items()
        if name not in _NOT_OPTIONS
    }
    if unknown := sorted(options.keys() - given.keys()):
        raise TypeError(f"The options {unknown} are unknown. Choose from {sorted(given)}.")
    if options.get("second_stage") == "variational":
        raise ValueError(
            "second_stage='variational' does not combine with joint_fit. Use 'sampling'."
        )
    with showing(workers.progress):
        with stage("Reading the graphs", 0.02):
            calls, networks = _read_all(
                named, given | options | {"n_blocks": n_blocks, "effort": effort}
            )
            warn_of_shared_nodes(dict(zip(named, networks, strict=True)))
        calls[0] = with_checkpoint(calls[0], checkpoint, seed)
        joint = fit_jointly(resolve(calls, networks, root, workers), named)
    if not joint.reproducible:
        message = not_reproducible(joint._problems, joint._shared_verdicts, joint._first._plan)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return joint


def _named(graphs: Any) -> dict[Hashable, nx.Graph]:
    """Check that there are two or more graphs, and return them by name or by position."""
    if isinstance(graphs, nx.Graph | str) or not isinstance(graphs, Iterable):
        raise TypeError(
            "graphs must be a mapping or a list of graphs, such as {'north': G, 'south': H}, not a "
            f"{type(graphs).__name__}. For one graph, use multiresolution_fit."
        )
    named = dict(graphs.items() if hasattr(graphs, "items") else enumerate(graphs))
    if len(named) < 2:
        raise ValueError(
            f"graphs must hold two or more graphs, not {len(named)}. For one, use "
            "multiresolution_fit."
        )
    for name, graph in named.items():
        with _naming(name):
            check_graph(graph)
    return named


@contextmanager
def _naming(name: Hashable) -> Iterator[None]:
    """Prefix the network's name to any TypeError or ValueError raised inside the block."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In the network {name!r}: {error}") from None


def _is_by_network(value: Any) -> bool:
    """Return whether an option is a mapping, and so gives each network its own value."""
    return isinstance(value, Mapping) and not isinstance(value, Set)  # G.edges is both


def _lasting(value: Any) -> Any:
    """Return an option with its iterators as lists, since it may be read more than once."""
    if _is_by_network(value):
        return {
            name: list(part) if isinstance(part, Iterator) else part for name, part in value.items()
        }
    return list(value) if isinstance(value, Iterator) else value


def _own_options(
    named: dict[Hashable, nx.Graph], name: Hashable, given: dict[str, Any]
) -> dict[str, Any]:
    """Return one network's options, taking its own value from each that is given by network."""

    def pick(option: str, value: Any, *, needed: bool) -> Any:
        """Return this network's value of an option. If `needed`, a mapping must have one."""
        if not _is_by_network(value):
            return value
        if stray := [key for key in value if key not in named]:
            raise ValueError(
                f"In joint_fit, a mapping for {option} goes from the networks' names to each one's "
                f"own value, but {stray[0]!r} is no network."
            )
        if needed and value.get(name) is None:
            raise ValueError(
                f"{option} has nothing for the network {name!r}. Give it for all, or for none."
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


def _read_all(
    named: dict[Hashable, nx.Graph], given: dict[str, Any]
) -> tuple[list[Call], list[Network]]:
    """Read each graph and its options, treating all as directed if any one is."""
    given |= {option: _lasting(given[option]) for option in _BY_NETWORK}
    study = Study(list(named.values()))

    def read(name: Hashable, directed: bool | None, **changes: Any) -> tuple[Call, Network]:
        """Read one network with its own options, overridden by `changes`."""
        options = _own_options(named, name, given) | changes
        with _naming(name):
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
                    f"The network {directed[0]!r} is directed and {name!r} is not, so they cannot "
                    "share a model. Convert one kind with to_undirected() or to_directed()."
                )
    found = bare
    if directed or given["covariates"] is not None:
        found = {name: read(name, bool(directed) or None) for name in named}
    _report_left_out(named, study, [network for _, network in found.values()])
    _require_same_direction({name: network for name, (_, network) in found.items()})
    for name, (_, network) in found.items():
        warn_of_input(named[name], network, f"In the network {name!r}: ")
    return [call for call, _ in found.values()], [network for _, network in found.values()]


def _require_same_direction(networks: dict[Hashable, Network]) -> None:
    """Raise ValueError if a covariate acts on edges in one network and on ties in another."""
    seen: dict[str, dict[bool, Hashable]] = {}
    for name, network in networks.items():
        for covariate in network.attributes.covariates:
            where = seen.setdefault(covariate.name, {})
            where.setdefault(covariate.kind == ARC, name)
            if len(where) > 1:
                raise ValueError(
                    f"covariates[{covariate.name!r}] has a direction in the network "
                    f"{where[True]!r} and none in {where[False]!r}, so its effects cannot be "
                    "pooled. Give it as a DiGraph for all, or without direction for all."
                )


def _report_left_out(named: dict[Hashable, nx.Graph], study: Study, read: list[Network]) -> None:
    """Warn of covariates left out of some networks, and raise if one is left out of all."""
    kept = {covariate.name for network in read for covariate in network.attributes.covariates}
    places = []
    for covariate, faults in study.left_out.items():
        names = [name for name, graph in named.items() if id(graph) in faults]
        if covariate not in kept:
            with _naming(names[0]):
                raise faults[id(named[names[0]])]
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        places.append(f"{covariate!r} in {', '.join(map(repr, names[:3]))}{more}")
    if places:
        warnings.warn(
            "A covariate is left out of a network where it is absent, is constant or follows from "
            f"others: {'; '.join(places[:10])}. Its pooled effect comes from the other networks.",
            stacklevel=outside_level(),
        )
