"""Waves of one network: who is in which, and what each pair's earlier edges were.

Nodes are numbered across all waves, in the order in which they first appear. A row is one node in
one wave, and the rows run wave after wave.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._network.covariates import ARC, LINK, Covariate
from nx_multires._network.network import Network, Node
from nx_multires._network.patterns import entries_of, ordered_pattern

# The names of the covariates that make edges persist. Only a directed network has the first two.
EARLIER_EDGE, EARLIER_REVERSE = "earlier edge", "earlier reverse edge"
EARLIER_TIE, EARLIER_TIE_WITHIN = "earlier tie", "earlier tie, within blocks"
OLDER_EDGE = "older edge"  # from the third wave on: there in any wave before the last
OF_EARLIER_WAVES = EARLIER_EDGE, EARLIER_REVERSE, EARLIER_TIE, EARLIER_TIE_WITHIN, OLDER_EDGE


class Roster(NamedTuple):
    """Which node each row is, and the same node's other rows."""

    node: Integers  # by row
    wave: Integers  # by row
    bounds: Integers  # the first row of each wave, and then the number of rows
    adjacent: Integers  # (2, row): the node's row in its wave before and after, or -1
    ties: sparse.csr_array  # (node, node): tied in any wave

    def rows(self, wave: int) -> slice:
        """Return the rows of one wave."""
        return slice(self.bounds[wave], self.bounds[wave + 1])

    def nodes_of(self, wave: int) -> Integers:
        """Return the numbers of one wave's nodes."""
        return self.node[self.rows(wave)]

    def reordered(self, orders: Sequence[Integers]) -> "Roster":
        """Return the roster with each wave's nodes taken in its own order."""
        return _roster([self.nodes_of(wave)[order] for wave, order in enumerate(orders)], self.ties)


def all_nodes(waves: Sequence[Network]) -> list[Node]:
    """Return the labels of all waves' nodes, in the order in which they first appear."""
    return list(dict.fromkeys(node for wave in waves for node in wave.nodes))


def among_all(pattern: sparse.csr_array, nodes: Integers, n_nodes: int) -> sparse.csr_array:
    """Return a boolean pattern of one wave's `nodes` as a pattern of all nodes."""
    sources, targets = nodes[entries_of(pattern)].T
    return ordered_pattern(sources, targets, n_nodes)


def roster_of(waves: Sequence[Network]) -> Roster:
    """Match the waves' nodes by their labels."""
    number = {node: position for position, node in enumerate(all_nodes(waves))}
    members = [np.array([number[node] for node in wave.nodes]) for wave in waves]
    ties = [
        among_all(wave.ties, own, len(number)) for wave, own in zip(waves, members, strict=True)
    ]
    return _roster(members, sum(ties[1:], ties[0]))


def _roster(members: list[Integers], ties: sparse.csr_array) -> Roster:
    """Return the roster of waves with these nodes. A node that skips a wave steps over it."""
    node, sizes = np.concatenate(members), list(map(len, members))
    by_node = np.argsort(node, kind="stable")
    is_step = node[by_node[1:]] == node[by_node[:-1]]
    before, after = by_node[:-1][is_step], by_node[1:][is_step]
    adjacent = np.full((2, len(node)), -1)
    adjacent[0, after], adjacent[1, before] = before, after
    wave = np.repeat(np.arange(len(members)), sizes)
    return Roster(node, wave, np.cumsum([0, *sizes]), adjacent, ties)


class Past(NamedTuple):
    """The edges that a wave's pairs had before it."""

    latest: sparse.csr_array  # when each pair was last observed
    older: sparse.csr_array | None  # in any wave before the last, if there was one


class History:
    """The edges of the waves so far, among all nodes."""

    def __init__(self, n_nodes: int) -> None:
        self._latest = self._older = sparse.csr_array((n_nodes, n_nodes), dtype=bool)
        self._n_waves = 0

    def add(self, edges: sparse.csr_array, unseen: sparse.csr_array, nodes: Integers) -> None:
        """Take in a wave on these nodes, with its edges and its unobserved ordered pairs."""
        n_nodes = self._latest.shape[0]
        self._older, self._n_waves = self._older + self._latest, self._n_waves + 1
        observed_again = among_all(self._latest[nodes][:, nodes] > unseen, nodes, n_nodes)
        self._latest = (self._latest > observed_again) + among_all(edges, nodes, n_nodes)

    def among(self, nodes: Integers) -> Past:
        """Return the past of these nodes' pairs, renumbered in their order."""
        latest, older = (
            edges[nodes][:, nodes].sorted_indices() for edges in (self._latest, self._older)
        )
        return Past(latest, older if self._n_waves > 1 else None)


def with_past(wave: Network, past: Past) -> Network:
    """Return the wave with the covariates of this past, in place of any that it had."""
    is_directed, no_values = wave.arcs is not None, np.zeros(0)
    ties = sparse.csr_array(past.latest + past.latest.T).sorted_indices()
    covariates = [one for one in wave.attributes.covariates if one.name not in OF_EARLIER_WAVES]
    if is_directed:
        reverse = sparse.csr_array(past.latest.T).sorted_indices()
        covariates.append(Covariate(EARLIER_EDGE, ARC, no_values, past.latest))
        covariates.append(Covariate(EARLIER_REVERSE, ARC, no_values, reverse))
    covariates.append(Covariate(EARLIER_TIE, LINK, no_values, ties))
    covariates.append(Covariate(EARLIER_TIE_WITHIN, LINK, no_values, ties, between=False))
    if past.older is not None:
        covariates.append(
            Covariate(OLDER_EDGE, ARC if is_directed else LINK, no_values, past.older)
        )
    return replace(wave, attributes=replace(wave.attributes, covariates=tuple(covariates)))


def past_of(wave: Network) -> Past:
    """Return the past that `with_past` gave a wave."""
    links = {one.name: one.links for one in wave.attributes.covariates}
    return Past(links[EARLIER_TIE if wave.arcs is None else EARLIER_EDGE], links.get(OLDER_EDGE))


def linked_waves(waves: Sequence[Network], roster: Roster) -> list[Network]:
    """Return the waves, each after the first with the edges before it as covariates."""
    history, linked = History(roster.ties.shape[0]), []
    for index, wave in enumerate(waves):
        nodes = roster.nodes_of(index)
        wave = replace(wave, attributed=True)
        linked.append(with_past(wave, history.among(nodes)) if index else wave)
        history.add(*wave.edges_and_unseen(), nodes)
    return linked
