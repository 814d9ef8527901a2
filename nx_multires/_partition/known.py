"""Partitions that agree with the blocks given for some nodes."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nx_multires._arrays import Integers
from nx_multires._network import Network, pairs_of, symmetric_pattern
from nx_multires._partition.given import largest_first
from nx_multires._support.tables import row_argmax, table


def honour_known(network: Network, labels: Integers) -> Integers:
    """Return a partition near `labels` that puts each node of known block in that block.

    Blocks take the numbers of their known members, and the others follow them. A block that is the
    main home of several known blocks is divided, each node going with its nearest known one.
    """
    if (known := network.known) is None:
        return labels
    seeds, n_names = np.flatnonzero(known >= 0), known.max() + 1
    votes = table(labels[seeds], known[seeds], shape=(labels.max() + 1, n_names))
    leader, home = row_argmax(votes), row_argmax(votes.T.tocsr())
    at_home = (leader[labels[seeds]] == known[seeds]) | (home[known[seeds]] == labels[seeds])
    ties = pairs_of(network.ties)
    inner = symmetric_pattern(ties[np.equal(*labels[ties].T)], len(labels)).astype(float)
    nearest = dijkstra(inner, indices=seeds[at_home], return_predecessors=True, min_only=True)[2]
    found = np.where(nearest >= 0, known[nearest.clip(0)], leader[labels])
    unnamed = (np.diff(votes.indptr) == 0)[labels]
    found[unnamed] = n_names + largest_first(labels[unnamed])
    found[seeds] = known[seeds]
    return found


def at_most(count: int, labels: Integers, ties: Integers) -> Integers:
    """Merge each block numbered `count` or higher into the lower one that it has most ties with."""
    if labels.max() < count:
        return labels
    first, second = labels[np.concatenate([ties, ties[:, ::-1]])].T
    kept = second < count
    target = row_argmax(table(first[kept], second[kept], shape=(labels.max() + 1, count)))
    return np.where(labels < count, labels, target[labels])
