"""Warnings for a graph that is probably not what the model assumes."""

import warnings
from typing import Any

from nx_multires._models.assumptions import bipartite_caution, edge_cautions
from nx_multires._network import Network
from nx_multires._posterior.checking.assortativity import AssortativityWarning
from nx_multires._support.caller import outside_level


def warn_of_input(graph: Any, network: Network, where: str = "") -> None:
    for message in edge_cautions(graph, network):
        warnings.warn(where + message, stacklevel=outside_level())
    warn_of_covariates(network, where)
    if network.side is None and (caution := bipartite_caution(network)):
        warnings.warn(where + caution, AssortativityWarning, outside_level())


def warn_of_covariates(network: Network, where: str = "") -> None:
    cautions = (covariate.caution for covariate in network.attributes.covariates)
    for caution in dict.fromkeys(filter(None, cautions)):
        warnings.warn(where + caution, stacklevel=outside_level())
