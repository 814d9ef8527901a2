"""Noticing that the graphs of a joint fit are relations or waves among the same nodes.

Labels alone cannot tell, since unrelated graphs are often numbered 0, 1, 2 and so on. The same
nodes also have many of the same ties. Unrelated graphs that are numbered group by group have some
in common too, but they still do when one end of each tie is moved to an adjacent label.
"""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from nx_multires._arrays import Integers
from nx_multires._network import Network, Node, entries_of
from nx_multires._support.caller import outside_level

_LEAST_EXCESS = 0.15  # of the ties that chance does not already put in both graphs
_FALSE_ALARMS = 0.005  # the chance of one among all pairs of unrelated graphs


def _label_ranks(networks: Iterable[Network]) -> dict[Node, int]:
    """Number all the networks' node labels, in sorted order if they can be sorted."""
    labels: list = list(dict.fromkeys(node for network in networks for node in network.nodes))
    with suppress(TypeError):  # labels of mixed types stay in the order in which they came
        labels = sorted(labels)
    return {label: rank for rank, label in enumerate(labels)}


def _incidence(sets: Sequence[Integers]) -> sparse.csr_array:
    """Count the numbers in each array: a row for each array, and a column for each number."""
    members, columns = np.unique(np.concatenate(sets), return_inverse=True)
    rows = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(sets), len(members)))


def _stand_ins(network: Network, ranks: Integers) -> Integers:
    """Return for each node the one with the next label up or down that shares more partners."""
    order, ties = np.argsort(ranks), network.ties
    above, below = (np.roll(order, step)[np.argsort(order)] for step in (-1, 1))
    return np.where(
        (ties * ties[above]).sum(axis=1) >= (ties * ties[below]).sum(axis=1), above, below
    )


def _pairs_on_the_same_nodes(networks: Sequence[Network]) -> Integers:
    """Return the index pairs of networks that share most labels, and more ties than by chance."""
    ranks, count = _label_ranks(networks), len(networks)
    labels, ties, moved_ties = [], [], []
    for network in networks:
        own = np.array([ranks[node] for node in network.nodes])
        first, second = entries_of(network.ties).T
        moved = _stand_ins(network, own)[second]
        moved = np.where(moved == first, second, moved)  # a loop could be in no other graph
        labels.append(own)
        ties.append(own[first] * len(ranks) + own[second])
        moved_ties.append(own[first] * len(ranks) + own[moved])
    has_label, has_tie = _incidence(labels), _incidence(ties + moved_ties)
    shared_labels = (has_label @ has_label.T).toarray()
    shared_ties, by_chance = np.split((has_tie @ has_tie[:count].T).toarray() / 2, 2)
    fewer_nodes, fewer_ties = (
        np.minimum.outer(own, own) for own in (shared_labels.diagonal(), shared_ties.diagonal())
    )
    excess, room = shared_ties - by_chance, (fewer_ties - by_chance).clip(0)
    error = np.sqrt(by_chance * room / fewer_ties.clip(1) + 1)
    limit = -ndtri(_FALSE_ALARMS / (count * (count - 1) / 2))
    alike = (excess > _LEAST_EXCESS * room) & (excess > limit * error)
    return np.argwhere(np.triu(alike & (2 * shared_labels > fewer_nodes), 1))


def warn_of_shared_nodes(networks: Mapping[Hashable, Network]) -> None:
    """Warn once if any two networks seem to be among the same nodes."""
    names, pairs = list(networks), _pairs_on_the_same_nodes(list(networks.values()))
    if not len(pairs):
        return
    first, second = (names[index] for index in pairs[0])
    others = f", and so do others, {len(np.unique(pairs)):,} in all" if len(pairs) > 1 else ""
    warnings.warn(
        f"The networks {first!r} and {second!r} share most of their nodes and many ties{others}. "
        "joint_fit takes networks to be independent, so its intervals do not hold for these. For "
        "several relations among the same nodes use multiplex_fit, and for waves longitudinal_fit.",
        stacklevel=outside_level(),
    )
