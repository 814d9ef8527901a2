"""The partitions that a call with no options compares, and the data on which it does."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from nx_multires._arrays import Integers
from nx_multires._inference.cost import scoring_seconds
from nx_multires._network import Network, pairs_of
from nx_multires._network.covariates import look_up
from nx_multires._partition.communities import Clusterer
from nx_multires._partition.components import connected_part
from nx_multires._partition.given import largest_first
from nx_multires._support.tables import row_argmax, table

LEAST_BLOCK = 3  # nodes
_SECONDS_FOR_SAMPLE = 0.8  # to score one partition of it
_MOST_EXCESS = 1.5  # times the cost or the size of a sample that is still scored whole


def is_too_fine(labels: Integers) -> bool:
    """Return whether the blocks are too small on average to be communities.

    Such blocks predict ties only by degree.
    """
    return bool(labels.any() and len(labels) < LEAST_BLOCK * (labels.max() + 1))


class Cutter:
    """Makes candidates' partitions of one network. The options are those of `Clusterer`."""

    def __init__(
        self, network: Network, degree: Integers | None = None, total: float | None = None
    ) -> None:
        self._affinity = network.affinity()
        self._clusterer = Clusterer(self._affinity, degree, total)

    def raw(self, rng: np.random.Generator, resolution: float, rounds: int = 2) -> Integers:
        """Return Leiden's blocks at this resolution, or one block if it is 0."""
        if not resolution:
            return np.zeros(self._affinity.shape[0], np.int64)
        return largest_first(self._clusterer.leiden(rng, resolution, rounds))

    def without_crumbs(self, labels: Integers) -> Integers:
        """Merge each block too small for a community into the larger one with most of its ties."""
        is_crumb = np.bincount(labels) < LEAST_BLOCK
        nodes = np.flatnonzero(is_crumb[labels])
        ties = self._affinity[nodes].tocoo()
        crumb, other = labels[nodes[ties.row]], labels[ties.col]
        useful = ~is_crumb[other]
        if not useful.any():
            return labels
        votes = table(crumb[useful], other[useful], ties.data[useful] * 1.0, (len(is_crumb),) * 2)
        moves = np.diff(votes.indptr) > 0
        return largest_first(np.where(moves[labels], row_argmax(votes)[labels], labels))

    def __call__(self, rng: np.random.Generator, resolution: float) -> Integers:
        """Return Leiden's blocks at this resolution, with the tiny ones merged into others."""
        return self.without_crumbs(self.raw(rng, resolution))


def needs_sample(network: Network) -> bool:
    """Return whether to score candidates on only a part of the network, to save time."""
    return scoring_seconds(network) > _MOST_EXCESS * _SECONDS_FOR_SAMPLE


def sample_of_communities(rng: np.random.Generator, network: Network) -> tuple[Network, Cutter]:
    """Return a random part of the network that is quick to score, and a cutter for it.

    The part is made of whole coarse communities, but the last is cut to a connected piece if it is
    too large. A resolution means the same to the cutter as it does in the whole network.
    """
    wanted = int(len(network) * _SECONDS_FOR_SAMPLE / scoring_seconds(network))
    labels = Cutter(network).raw(rng, 1.0, rounds=1)
    order = rng.permutation(labels.max() + 1)
    count = 1 + np.searchsorted(np.cumsum(np.bincount(labels)[order]), wanted)
    whole = np.flatnonzero(np.isin(labels, order[: count - 1]))
    last = np.flatnonzero(labels == order[count - 1])
    if len(whole) + len(last) > _MOST_EXCESS * wanted:
        ties = network.ties[last][:, last].astype(float)
        last = last[breadth_first_order(ties, 0, return_predecessors=False)[: wanted - len(whole)]]
    nodes = np.sort(np.concatenate([whole, last]))
    degree = network.affinity().sum(axis=1)
    kept, sample = connected_part(network.among(nodes))
    return sample, Cutter(sample, degree[nodes[kept]], degree.sum())


def stronger_half(network: Network) -> Network | None:
    """Return the network without its ties up to the median weight, or None if none can go.

    Each node keeps its strongest tie.
    """
    if network.weights is None or not network.n_ties:
        return None
    weights = sparse.csr_array(network.weights + network.weights.T)
    ties = pairs_of(network.ties)
    strength = look_up(weights, ties)
    strongest = weights.max(axis=1).toarray().ravel()
    weak = (strength <= np.median(strength)) & (strength < strongest[ties].min(axis=1))
    return network.without_ties(ties[weak]) if weak.any() else None
