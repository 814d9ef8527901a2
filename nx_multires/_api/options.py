"""Checking the arguments that say what to fit, and how."""

from dataclasses import replace
from typing import Any

import networkx as nx

from nx_multires._api.reading.covariates import Study
from nx_multires._api.reading.network import read_observed
from nx_multires._api.reading.values import no_such_attribute
from nx_multires._fitting.request import Model, Run
from nx_multires._inference.effort import EFFORTS
from nx_multires._models.priors import Priors
from nx_multires._models.within_kind import Within
from nx_multires._network import Network
from nx_multires._partition.given import complete_labels, gives_names, read_named
from nx_multires._selection.call import Call
from nx_multires._selection.first_stage import FIRST_STAGES
from nx_multires._support import arguments as check
from nx_multires._support.archive import writable_path

ATTRIBUTE_OPTIONS = "weight", "bipartite", "covariates"


def read_call(
    graph: nx.Graph,
    missing: Any,
    directed: bool | None = None,
    study: Study | None = None,
    **given: Any,
) -> tuple[Call, Network]:
    """Check a graph and the arguments of its fit, and return them as a `Call` and a `Network`.

    `given` has every argument of `multiresolution_fit` that says what to fit, and how.
    """
    network = read_observed(
        graph,
        missing,
        directed=directed,
        study=study,
        **{name: given[name] for name in ATTRIBUTE_OPTIONS},
    )
    call, asked = _check_call(graph, network, **given), network.attributes.named()
    if given["known"] is not None:
        call, network = _with_known(call, graph, network, given["known"])
    if asked and call.model.within.has_groups:
        undirected = "" if network.arcs is None else ", or G.to_undirected()"
        raise ValueError(
            f"within={call.model.within!r} does not combine with {asked[0]}. Use 'latent_space' or "
            f"'erdos_renyi'{undirected}."
        )
    if network.known is not None:
        asked.append("known")
    if asked and call.run.second_stage == "variational":
        raise ValueError(
            f"second_stage='variational' does not combine with {asked[0]}. Use 'sampling'."
        )
    return call, network


def _with_known(call: Call, graph: nx.Graph, network: Network, known: Any) -> tuple[Call, Network]:
    """Check `known=`, and add its blocks to the call and the network."""
    if call.partition is not None:
        raise ValueError("partition gives every node's block, so known has no use. Omit one.")
    if call.max_block_size is not None:
        raise ValueError(
            "max_block_size does not combine with known, whose blocks stay whole. Omit one."
        )
    if not gives_names(known):
        raise TypeError(
            "known must map some nodes to the names of their blocks, or name a node attribute, "
            f"not {known!r:.60}."
        )
    named = read_named(known, graph, network, "known")
    if not named.names:
        if isinstance(known, str):
            raise no_such_attribute("known", known, "node", getattr(graph.nodes, "values", list)())
        return call, network
    if (call.n_blocks or len(named.names)) < len(named.names):
        raise ValueError(
            f"n_blocks is {call.n_blocks}, but known names {len(named.names)} blocks. Raise "
            "n_blocks, or omit it."
        )
    return replace(call, named=named), replace(network, known=named.of_node)


def _check_call(graph: nx.Graph, network: Network, **given: Any) -> Call:
    """Check the arguments on blocks, model and run, and collect them in a `Call`."""

    def count(name: str, minimum: int = 1) -> int | None:
        """Return an optional whole-number argument, checked, or None if it was left open."""
        return None if given[name] is None else check.whole_number(name, given[name], minimum)

    model, partition = _check_model(given), given["partition"]
    second_stage = check.one_of("second_stage", given["second_stage"], ("sampling", "variational"))
    if second_stage == "variational" and (model.sociality or model.within != "latent_space"):
        raise ValueError(
            "second_stage='variational' fits only the plain latent space. Use 'sampling'."
        )
    named = None if partition is None else read_named(partition, graph, network, "partition")
    resolution = given.get("resolution")
    call = Call(
        resolution=None
        if resolution is None
        else check.finite_number("resolution", resolution, above=0),
        method=check.one_of("method", given["method"], ("auto", "mcmc", "two_stage")),
        first_stage=check.one_of("first_stage", given["first_stage"], FIRST_STAGES),
        n_blocks=count("n_blocks"),
        partition=complete_labels(named, partition, network, "partition") if named else None,
        named=named if gives_names(partition) else None,
        max_block_size=count("max_block_size"),
        model=model,
        sociality_open=given["sociality"] is None,
        run=Run(
            chains=count("chains"),
            draws=count("draws"),
            warmup=count("warmup", minimum=0),
            thin=count("thin"),
            effort=check.one_of("effort", given["effort"], tuple(EFFORTS)),
            second_stage=second_stage,
        ),
    )
    if call.resolution is not None and not call.is_bare:
        raise ValueError(
            "resolution sets the scale of the blocks that the library finds, so it does not "
            "combine with n_blocks, partition, method, first_stage, second_stage or "
            "max_block_size. Omit those, or resolution."
        )
    return call


def _check_model(given: dict[str, Any]) -> Model:
    """Check the arguments that define the model, and collect them in a `Model`."""
    within = Within(check.one_of("within", given["within"], tuple(map(str, Within))))
    n_groups, priors = given["n_groups"], given["priors"]
    if within.has_groups:
        n_groups = check.whole_number("n_groups", 3 if n_groups is None else n_groups, 2)
    elif n_groups is not None:
        grouped = tuple(other for other in Within if other.has_groups)
        raise ValueError(f"n_groups needs within to be one of {grouped}, not {within!r}.")
    if not isinstance(priors, Priors | None):
        raise TypeError(f"priors must be an nxm.Priors, such as Priors(tau_a=1), not {priors!r}.")
    return Model(
        within=within,
        sociality=given["sociality"] is not None and check.flag("sociality", given["sociality"]),
        dim=check.whole_number("dim", given["dim"]),
        n_groups=n_groups or 0,
        priors=priors or Priors(),
    )


def with_checkpoint(call: Call, checkpoint: Any, seed: Any) -> Call:
    """Return the call with its checked checkpoint path, if one was given."""
    if checkpoint is None:
        return call
    if call.run.second_stage == "variational":
        raise ValueError("checkpoint records sampling. Omit it with second_stage='variational'.")
    path = writable_path("checkpoint", checkpoint)
    return replace(call, checkpoint=path, seed_given=seed is not None)
