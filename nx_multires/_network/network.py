"""`Network`, the array form of a graph that the rest of the package works on."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Booleans, Integers
from nx_multires._network.attributes import MATRICES, NO_ATTRIBUTES, Attributes
from nx_multires._network.covariates import look_up
from nx_multires._network.layers import Layers, pattern_of_layer
from nx_multires._network.patterns import entries_of, ordered_pattern, pairs_of, symmetric_pattern

Node = Hashable


@dataclass(frozen=True, eq=False)
class Network:
    """A simple undirected graph on nodes 0..N-1, with the user's labels beside it.

    `ties` and `missing` are symmetric boolean CSR arrays with no pair in common. In a directed
    network, a pair is tied if it has an arc either way, and missing if neither way was observed.
    """

    nodes: list[Node]
    ties: sparse.csr_array
    missing: sparse.csr_array
    attributes: Attributes = NO_ATTRIBUTES
    attributed: bool = False  # it or its source has attributes, which decides the sampler
    known: Integers | None = None  # each node's given block, or -1

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def index(self) -> dict[Node, int]:
        """The index of each node label."""
        return {node: position for position, node in enumerate(self.nodes)}

    @property
    def n_ties(self) -> int:
        return self.ties.nnz // 2

    @property
    def arcs(self) -> sparse.csr_array | None:
        return self.attributes.arcs

    @property
    def weights(self) -> sparse.csr_array | None:
        return self.attributes.weights

    @property
    def layers(self) -> Layers | None:
        return self.attributes.layers

    @property
    def side(self) -> Booleans | None:
        return self.attributes.side

    @property
    def possible_share(self) -> float:
        """The fraction of pairs that could be tied, which is 1 except in a two-mode network."""
        if self.side is None:
            return 1.0
        first = int(self.side.sum())
        return max(2 * first * (len(self) - first), 1) / max(len(self) * (len(self) - 1), 1)

    @property
    def density(self) -> float:
        """The fraction of observed, possible pairs that are tied."""
        observed = len(self) * (len(self) - 1) * self.possible_share - self.missing.nnz
        return self.ties.nnz / max(observed, 1)

    def possible(self, pairs: Integers) -> Booleans:
        """Return whether each pair could be tied. Two nodes on the same side cannot."""
        if self.side is None:
            return np.ones(len(pairs), bool)
        return self.side[pairs[:, 0]] != self.side[pairs[:, 1]]

    def edges_and_unseen(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return two matrices of ordered pairs: those with an edge, and the unobserved ones."""
        if self.arcs is None:
            return self.ties, self.missing
        return self.arcs, self.attributes.unseen

    def unanswered(self) -> sparse.csr_array:
        """Return the unobserved arcs whose reverse was observed to be absent.

        Each of them could be a one-way tie.
        """
        if (unseen := self.attributes.unseen) is None:
            return sparse.csr_array(self.ties.shape, dtype=bool)
        return unseen > self.ties + self.missing

    def partly_observed(self) -> sparse.csr_array:
        """Return the symmetric pattern of the pairs that lack some answers, but not all."""
        unknown = self.edges_and_unseen()[1]
        if self.layers:
            unknown = unknown + self.layers.unknown.astype(bool)
        return sparse.csr_array(unknown + unknown.T) > self.missing

    def unknown_layers(self, pairs: Integers) -> Integers:
        """Return, as bits, the layers in which each ordered pair was not observed."""
        assert self.layers
        is_unseen = look_up(self.edges_and_unseen()[1], pairs)
        return np.where(is_unseen, self.layers.everything, look_up(self.layers.unknown, pairs))

    def one_layer(self, layer: int) -> "Network":
        """Return the network of the edges that have this layer, with its own unobserved pairs."""
        assert self.layers
        edges = pattern_of_layer(self.layers.present, layer)
        unseen = self.edges_and_unseen()[1] + pattern_of_layer(self.layers.unknown, layer)
        attributes = replace(self.attributes, layers=None)
        if self.arcs is not None:
            attributes = replace(attributes, arcs=edges, unseen=unseen)
        ties, missing = sparse.csr_array(edges + edges.T), sparse.csr_array(unseen * unseen.T)
        return replace(self, ties=ties, missing=missing, attributes=attributes)

    def linked(self) -> sparse.csr_array:
        """Return the symmetric pattern of the pairs with a value in any pair covariate."""
        patterns = (one.pattern() for one in self.attributes.covariates if one.links is not None)
        return sum(patterns, sparse.csr_array(self.ties.shape, dtype=bool)).sorted_indices()

    def other_pairs(self) -> int:
        """Return the sampler's cost for the ordered pairs that it lists besides the ties.

        The unit is one missing pair. A pair that was observed only in part, or that has a value in
        a pair covariate, counts as three.
        """
        unseen, covariates = self.edges_and_unseen()[1], self.attributes.covariates
        linked = max((one.pattern().nnz for one in covariates if one.links is not None), default=0)
        in_part = unseen.nnz - self.missing.nnz + (self.layers.unknown.nnz if self.layers else 0)
        return self.missing.nnz + 3 * (in_part + linked)

    def shape(self) -> dict[str, Any]:
        """Return the fields of a fit's `ModelPlan` that the network itself determines."""
        return {
            "attributed": self.attributed,
            "directed": self.arcs is not None,
            "weighted": self.weights is not None,
            "n_effects": len(self.attributes.covariates),
            "n_layers": len(self.layers.names) if self.layers else 0,
        }

    def affinity(self) -> sparse.csr_array:
        """Return the adjacency matrix for clustering, with weights as ranks scaled to mean 1.

        With several relations, a tie's weight is the number that it has.
        """
        weights = self.layers.counts() if self.layers else self.weights
        if weights is None or not self.n_ties:
            return self.ties
        strength = sparse.csr_array(weights + weights.T).sorted_indices()
        _, place, counts = np.unique(strength.data, return_inverse=True, return_counts=True)
        strength.data = ((2 * np.cumsum(counts) - counts) / strength.nnz)[place]
        return strength

    def among(self, nodes: Integers) -> "Network":
        """Return the subnetwork induced by `nodes`, relabelled 0, 1, ... in that order."""
        ties, missing = (
            part[nodes][:, nodes].sorted_indices() for part in (self.ties, self.missing)
        )
        known = None if self.known is None else self.known[nodes]
        attributes = self.attributes.among(nodes)
        return Network(list(range(len(nodes))), ties, missing, attributes, self.attributed, known)

    def numbered(self) -> "Network":
        """Return a copy without the user's labels and values, which may not be picklable."""
        attributes = replace(self.attributes, columns={})
        if self.layers:
            numbers = tuple(range(len(self.layers.names)))
            attributes = replace(attributes, layers=self.layers._replace(names=numbers))
        return replace(self, nodes=list(range(len(self))), attributes=attributes)

    def traits_among(self, nodes: Integers) -> "Network":
        """Return a network of `nodes`, which may repeat, with sides and covariates but no ties."""
        empty = sparse.csr_array((len(nodes), len(nodes)), dtype=bool)
        of_ties: dict[str, Any] = dict.fromkeys([*MATRICES, "layers"])
        attributes = replace(self.attributes, **of_ties).among(nodes)
        columns = {name: column[nodes] for name, column in self.attributes.columns.items()}
        arcs = None if self.arcs is None else empty
        layers = self.layers.emptied(len(nodes)) if self.layers else None
        attributes = replace(attributes, arcs=arcs, unseen=arcs, layers=layers, columns=columns)
        return Network(list(range(len(nodes))), empty, empty, attributes)

    def without_pairs(self, pairs: Integers) -> "Network":
        """Return a copy in which these (index, index) rows are unobserved too, in both orders."""
        hidden = symmetric_pattern(pairs[self.possible(pairs)], len(self))
        missing = self.missing + hidden
        attributes = self.attributes.without(hidden, unobserved=True)
        return replace(self, ties=self.ties > missing, missing=missing, attributes=attributes)

    def without_ties(self, pairs: Integers) -> "Network":
        """Return a copy in which these pairs have no tie."""
        gone = symmetric_pattern(pairs, len(self))
        attributes = self.attributes.without(gone, unobserved=False)
        return replace(self, ties=self.ties > gone, attributes=attributes)

    def only_ties_from(self, first: int) -> "Network":
        """Return a copy in which the pairs among the nodes before `first` are observed non-ties.

        All unobserved pairs must be among those nodes.
        """
        ties = pairs_of(self.ties)
        rest = self.without_ties(ties[ties.max(axis=1) < first])
        empty = sparse.csr_array(self.ties.shape, dtype=bool)
        attributes = replace(rest.attributes, unseen=None if self.arcs is None else empty)
        return replace(rest, missing=empty, attributes=attributes)

    def ties_only(self) -> "Network":
        """Return a copy without direction, weights, sides, covariates, layers or known blocks."""
        return replace(self, attributes=NO_ATTRIBUTES, known=None)


def network_from_arcs(nodes: list[Node], sources: NDArray[Any], targets: NDArray[Any]) -> Network:
    """Return the fully observed network whose `ties` are these arcs, not made symmetric."""
    ties = ordered_pattern(sources, targets, len(nodes))
    return Network(nodes, ties, sparse.csr_array(ties.shape, dtype=bool))


def edges_of(network: Network) -> Integers:
    """Return the arcs of a directed network, or each tie of an undirected one once."""
    return pairs_of(network.ties) if network.arcs is None else entries_of(network.arcs)


def unobserved_pairs(network: Network) -> Integers:
    """Return the unobserved pairs as index rows, in the direction that `missing=` expects."""
    if (unseen := network.attributes.unseen) is None:
        return network.attributes.oriented(pairs_of(network.missing))
    return entries_of(unseen)
