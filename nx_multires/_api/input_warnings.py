"""Warnings for a graph that is probably not what the model assumes."""

import warnings
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from nx_multires._models.assumptions import bipartite_caution, edge_cautions
from nx_multires._network import Network
from nx_multires._posterior.checking.assortativity import AssortativityWarning
from nx_multires._support.caller import outside_level

_MOST_LATTICE_DEGREE = 8  # that of a grid in four dimensions


def warn_of_input(graph: Any, network: Network, where: str = "") -> None:
    """Warn of doubtful edges or covariates, and of a bipartite graph that was not declared so."""
    for message in edge_cautions(graph, network):
        warnings.warn(where + message, stacklevel=outside_level())
    warn_of_covariates(network, where)
    if (
        network.side is None
        and (caution := bipartite_caution(network))
        and not _is_lattice(network)
    ):
        warnings.warn(where + caution, AssortativityWarning, outside_level())


def _is_lattice(network: Network) -> bool:
    """Return whether a bipartite graph looks like a grid, whose sides are no two kinds of node.

    A grid has low degrees, sides of about one size, and much longer paths than a random graph,
    whose diameter is near log(nodes) / log(mean degree - 1).
    """
    degrees = np.diff(network.ties.indptr)
    if degrees.max() > _MOST_LATTICE_DEGREE:
        return False
    component = connected_components(network.ties, directed=False)[1]
    members = np.flatnonzero(component == np.bincount(component).argmax())
    corner = members[degrees[members].argmin()]
    steps = dijkstra(network.ties, indices=corner, unweighted=True)[members]
    branching = degrees[members].mean() - 1
    if branching <= 1 or abs(np.mean(steps % 2) - 0.5) > 0.05:
        return False
    return bool(steps.max() > 1 + 1.5 * np.log(len(members)) / np.log(branching))


def warn_of_covariates(network: Network, where: str = "") -> None:
    """Give each distinct warning that reading the covariates recorded, prefixed with `where`."""
    cautions = (covariate.caution for covariate in network.attributes.covariates)
    for caution in dict.fromkeys(filter(None, cautions)):
        warnings.warn(where + caution, stacklevel=outside_level())
