"""Isolates and tiny components, which no clustering can place."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from nx_multires._arrays import Booleans, Integers
from nx_multires._network import Network

# A component is tiny if it has fewer nodes than this, and under this share of the largest one's.
_TINY_BELOW, _TINY_SHARE = 10, 0.1
_DENSE = 0.5  # the share of its pairs that are tied


def is_apart(network: Network) -> Booleans:
    """Return whether each node is in a tiny, sparse component that has no node of known block.

    One that is dense and has a cycle is a community. Where most tied nodes lie in small components,
    those are the network, and only isolates count.
    """
    component = connected_components(network.ties, directed=False)[1]
    size = np.bincount(component)[component]
    ties = np.bincount(component, np.diff(network.ties.indptr))[component] / 2
    tiny = size < min(_TINY_BELOW, _TINY_SHARE * size.max())
    tiny &= (ties < size) | (ties < _DENSE * size * (size - 1) / 2 * network.possible_share)
    if (tiny & (size > 1)).sum() > (~tiny).sum():
        tiny[:] = False
    tiny |= (size == 1) & (size.max() > 1)
    if network.known is not None:
        tiny &= ~np.isin(component, component[network.known >= 0])
    return tiny


def connected_part(network: Network) -> tuple[Integers, Network]:
    """Return the nodes outside tiny components, and the subnetwork that they induce."""
    nodes = np.flatnonzero(~is_apart(network))
    return nodes, network if len(nodes) == len(network) else network.among(nodes)
