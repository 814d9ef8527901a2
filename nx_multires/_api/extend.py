"""`MultiresolutionFit.extend`."""

import warnings
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.input_warnings import warn_of_covariates
from nx_multires._api.reading.network import read_observed, with_covariates
from nx_multires._api.reading.recoding import read_again
from nx_multires._fitting.extension import extend_fit
from nx_multires._fitting.restriction import restrict_fit
from nx_multires._network import Network, check_graph, pairs_of, read_arcs, unobserved_pairs
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support.arguments import Seed, seed_sequence
from nx_multires._support.parallel import check_workers

_CHANGES_SHOWN = 5


def extend(
    fit: MultiresolutionFit, graph: nx.Graph, by_pair: Any, seed: Seed, n_jobs: Any, progress: Any
) -> MultiresolutionFit:
    workers, root = check_workers(n_jobs, progress), seed_sequence(seed)
    check_graph(graph)
    if fit._network.layers:
        raise ValueError("extend does not combine with several relations. Use multiplex_fit anew.")
    if fit._plan.model.carries_over:
        raise ValueError("extend does not combine with one wave of several. Add G as a new wave.")
    if fit._plan.model.n_groups:
        raise ValueError(
            f"extend does not combine with within={fit._plan.model.within!r}. Fit G anew with "
            "multiresolution_fit."
        )
    remaining = _without_leavers(fit, graph)
    before = remaining._network
    network = _read_alike(before, graph)
    old = np.array([network.index[node] for node in before.nodes])
    network = with_covariates(graph, network, read_again(graph, network, before, old, by_pair))
    network = replace(network, attributed=before.attributed)
    warn_of_covariates(network)
    if before.known is not None:
        network = replace(network, known=np.full(len(network), -1))
        network.known[old] = before.known  # type: ignore[index]
    if len(changed := pairs_of(network.ties[old][:, old] != before.ties)):
        example = tuple(before.nodes[end] for end in changed[0])
        warnings.warn(
            f"{len(changed):,} ties among the fitted nodes, such as {example!r}, differ in G. "
            "extend "
            "only places new nodes, and learns nothing from that. Fit G anew to take it in.",
            stacklevel=3,
        )
    if remaining is not fit:
        _warn_of_new_numbers(fit, remaining)
    return extend_fit(remaining, network, old, root, workers)


def _without_leavers(fit: MultiresolutionFit, graph: nx.Graph) -> MultiresolutionFit:
    """Return the fit of those of its nodes that are still in the graph."""
    nodes = fit._network.nodes
    staying = np.flatnonzero([node in graph for node in nodes])
    if len(staying) == len(nodes):
        return fit
    if not len(staying):
        raise ValueError(
            f"G has none of the fitted nodes, such as {nodes[0]!r}. Give the nodes the labels that "
            "they had in the fit, or fit G anew."
        )
    if fit._posterior.is_aside()[staying].all():
        raise ValueError(
            "Of the fitted nodes, G has only some that were set aside, so no community is left. "
            "Fit G anew."
        )
    for covariate in fit._network.attributes.covariates:
        if covariate.links is None and np.isnan(covariate.values[staying]).all():
            raise ValueError(
                f"G has none of the fitted nodes that had a value of {covariate.source!r}. Fit G "
                "anew."
            )
    return restrict_fit(fit, staying)


def _warn_of_new_numbers(fit: MultiresolutionFit, remaining: MultiresolutionFit) -> None:
    """Warn if a community has taken the number of one whose members have all left."""
    numbers = {fit.membership[node]: block for node, block in remaining.membership.items()}
    if changes := [f"{old} is now {new}" for old, new in sorted(numbers.items()) if old != new]:
        listed = ", ".join(changes[:_CHANGES_SHOWN])
        if len(changes) > _CHANGES_SHOWN:
            listed += f" and {len(changes) - _CHANGES_SHOWN:,} more have changed"
        warnings.warn(
            "Where all members of a community have left, one of the last takes its number: "
            f"community {listed}. The others keep their numbers.",
            stacklevel=4,
        )


def _read_alike(before: Network, graph: nx.Graph) -> Network:
    attributes, directed = before.attributes, before.arcs is not None
    if directed and not graph.is_directed():
        raise ValueError("The fit is of a directed graph, and G is undirected. Pass a DiGraph.")
    hidden = unobserved_pairs(before)
    hidden = hidden if directed else np.vstack([hidden, hidden[:, ::-1]])
    network = read_observed(
        graph,
        [(before.nodes[u], before.nodes[v]) for u, v in hidden],
        weight=None if before.weights is None else _key_spelt(attributes.weight_name, graph),
        bipartite=None
        if before.side is None
        else attributes.side_name or _first_side(before, graph),
        directed=directed or None,
    )
    if attributes.source_side not in (None, network.attributes.source_side):
        raise ValueError("The fitted edges all leave one side, and G's do not. Fit G anew.")
    if network.arcs is not None and not directed:
        raise ValueError(
            "The fit is undirected, and G has edges that are not reciprocated. Pass "
            "G.to_undirected()."
        )
    return network


def _key_spelt(name: str, graph: nx.Graph) -> Any:
    """A fit keeps the weight's name as text, though a year, say, may serve as its key."""
    keys = (key for *_, row in graph.edges(data=True) for key in row if str(key) == name)
    return next(keys, name)


def _first_side(before: Network, graph: nx.Graph) -> list[Any]:
    """Where the sides were given as nodes, a new node's side follows from its ties."""
    whole, side = read_arcs(graph), np.zeros(len(graph))
    side[[whole.index[node] for node in before.nodes]] = np.where(before.side, 1, -1)  # type: ignore[arg-type]
    ties = (whole.ties + whole.ties.T).astype(float)
    while (side == 0).any():
        told = np.where(side == 0, -np.sign(ties @ side), side)
        if (told == side).all():
            raise ValueError(
                f"The ties of the new node {whole.nodes[np.argmin(abs(side))]!r} do not tell its "
                "side. Leave it out, or fit with a node attribute's name for bipartite."
            )
        side = told
    return [node for node, sign in zip(whole.nodes, side, strict=True) if sign < 0]
