"""Telling blocks that can barely be seen from blocks that lie within each other."""

from nx_multires._arrays import Integers
from nx_multires._fitting.brief import priors_for
from nx_multires._fitting.request import Model
from nx_multires._network import Network
from nx_multires._posterior.summarising.consensus import adjusted_rand

_EVEN_SHAPE = 5.0  # from here, rates between blocks differ by less than half their mean
_LEAST_BLOCKS = 10  # to show that
_CLEAR = 0.85  # the adjusted Rand index between two clusterings


def _has_even_rates(network: Network, labels: Integers) -> bool:
    """Per pair of nodes, or in proportion to degrees. Those differ among unequal blocks."""
    laws = (priors_for(network, labels, Model(sociality=social)) for social in (False, True))
    return labels.max() + 1 >= _LEAST_BLOCKS and any((law.tau_a or 1) > _EVEN_SHAPE for law in laws)


def are_faint(network: Network, labels: Integers, again: Integers) -> bool:
    """Whether two clusterings differ because blocks can barely be seen, and not since they nest."""
    return bool(adjusted_rand(labels, again) < _CLEAR and _has_even_rates(network, labels))
