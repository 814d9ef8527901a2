"""Warnings for a graph that is probably not what the model assumes."""

import warnings
from typing import Any

from nx_multires._models.assumptions import bipartite_caution, weight_caution
from nx_multires._network import Network
from nx_multires._posterior.checking.assortativity import AssortativityWarning
from nx_multires._support.caller import outside_level


def warn_of_input(graph: Any, network: Network, where: str = "") -> None:
    if network.weights is None and (caution := weight_caution(graph, network)):
        warnings.warn(where + caution, stacklevel=outside_level())
    if network.side is None and (caution := bipartite_caution(network)):
        warnings.warn(where + caution, AssortativityWarning, outside_level())
