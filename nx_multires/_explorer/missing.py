"""Each node's likeliest missing ties, found without visiting all pairs of a large graph."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network
from nx_multires._posterior.predicting.prediction import tie_probabilities
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._spaces import Space

_LISTED, _SHORTLISTED = 3, 8
_ALL_PAIRS_UP_TO = 500
_NEAREST, _HUBS, _TWO_STEPS_AWAY = 20, 4, 10
_MOST_TIES_OF_A_GO_BETWEEN = 60
_SCREENING_WORK, _LEAST_SCREENING_DRAWS, _MOST_SCREENING_DRAWS = 8_000_000, 12, 300


def best_of_each(owners: Integers, scores: Floats, count: int) -> Integers:
    """The rows of each owner's `count` highest scores, by owner and then by falling score."""
    order = np.lexsort((-scores, owners))
    rank = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    return order[rank < count]


def _each_with(nodes: Integers, partners: Integers) -> Integers:
    """Pair every node with its own row of partners, or with one row that all share."""
    return np.stack(np.broadcast_arrays(nodes[:, None], partners), axis=-1).reshape(-1, 2)


def _two_steps_away(network: Network, degree: Integers) -> Integers:
    """Each node's best partners by the resource allocation index."""
    shares = (degree <= _MOST_TIES_OF_A_GO_BETWEEN) / np.maximum(degree, 1)
    paths = network.ties @ sparse.diags_array(shares) @ network.ties
    paths = sparse.coo_array(paths - paths * network.ties)
    best = best_of_each(paths.row, paths.data, _TWO_STEPS_AWAY + 1)  # one is the node itself
    return np.column_stack([paths.row[best], paths.col[best]])


def _candidates(network: Network, spaces: list[Space]) -> Integers:
    """Untied pairs: all, or those close in a block, with a common neighbour, or with a hub."""
    everyone, degree = np.arange(len(network)), np.diff(network.ties.indptr).astype(np.int64)
    if len(network) <= _ALL_PAIRS_UP_TO:
        parts = [_each_with(everyone, everyone)]
    else:
        hubs = np.argsort(-degree, kind="stable")[:_HUBS]
        parts = [_two_steps_away(network, degree), _each_with(everyone, hubs)]
        for members, points, *_ in spaces:
            nearest = KDTree(points).query(points, range(1, min(_NEAREST, len(members)) + 1))[1]
            hubs = np.argsort(-degree[members], kind="stable")[:_HUBS]
            parts += [_each_with(members, members[nearest]), _each_with(members, members[hubs])]
    first, second = np.concatenate(parts).T
    wanted = sparse.csr_array((np.ones(len(first), bool), (first, second)), network.ties.shape)
    arcs, side = network.arcs, network.side
    first, second = (wanted > (network.ties if arcs is None else arcs)).nonzero()
    possible = first != second if side is None else side[first] != side[second]
    return np.column_stack([first, second])[possible].astype(np.int64)


def likeliest_partners(fit: MultiresolutionFit, spaces: list[Space]) -> tuple[Integers, Floats]:
    """A few (node, partner) rows for each node, and their probabilities as in `fit.predict`."""
    pairs = _candidates(fit._network, spaces)
    if not len(pairs):
        return pairs, np.empty(0)
    draws = np.clip(_SCREENING_WORK // len(pairs), _LEAST_SCREENING_DRAWS, _MOST_SCREENING_DRAWS)
    rough = tie_probabilities(fit._network, fit._posterior, pairs, int(draws))
    pairs = pairs[best_of_each(pairs[:, 0], rough, _SHORTLISTED)]
    chances = tie_probabilities(fit._network, fit._posterior, pairs)
    best = best_of_each(pairs[:, 0], chances, _LISTED)
    return pairs[best], chances[best]
