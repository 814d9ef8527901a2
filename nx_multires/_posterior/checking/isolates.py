"""Whether a graph has probably lost its isolates, as one read from an edge list has."""

import numpy as np

from nx_multires._network import Network
from nx_multires._posterior.predicting.prediction import predictive_edges
from nx_multires._posterior.record import Posterior

_MANY, _MANY_PER_NODE = 5, 0.02
_MOST_SIMULATIONS, _SIMULATED_NODES = 20, 50_000


def missing_isolates(network: Network, posterior: Posterior) -> float:
    """Return the expected number of isolates if it is large and the graph has none, else 0."""
    degree, many = np.diff(network.ties.indptr), max(_MANY, _MANY_PER_NODE * len(network))
    if degree.min() == 0 or (degree == 1).sum() < many:  # lost ones leave such nodes behind
        return 0.0
    rng = np.random.default_rng(0)
    count = np.clip(_SIMULATED_NODES // len(network), 1, _MOST_SIMULATIONS)
    graphs = (predictive_edges(rng, network, posterior)[1] for _ in range(count))
    expected = len(network) - float(np.mean([len(np.unique(drawn.edges)) for drawn in graphs]))
    return expected if expected >= many else 0.0
