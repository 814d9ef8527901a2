"""Which communities another seed, and another order of the nodes, would find again."""

import numpy as np

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._posterior.checking.reproducibility import consensus_of
from nx_multires._posterior.record import Posterior
from nx_multires._support.tables import table

# Two runs agree better than two halves of one, which leaves room for the noise that the halves
# share: that of the scores by which the resolutions were chosen.
_LEAST_OVERLAP = 0.85


def best_overlaps(labels: Integers, others: Integers) -> Floats:
    """Return, for each block of `labels`, its highest Jaccard index with a block of `others`."""
    shared = table(labels, others).tocoo()
    union = np.bincount(labels)[shared.row] + np.bincount(others)[shared.col] - shared.data
    best = np.zeros(labels.max() + 1)
    np.maximum.at(best, shared.row, shared.data / union)
    return best


def firm_communities(posterior: Posterior, together: float) -> Booleans:
    """Return, for each community, whether both halves of the chains find nearly the same one.

    `together` is the co-membership threshold of `find_consensus`.
    """
    placed, blocks = ~posterior.is_aside(), posterior.partitions.pooled()
    firm = np.zeros(posterior.labels.max() + 1, bool)
    if len(blocks) < 2:
        return firm
    labels, halves = posterior.labels[placed], np.array_split(blocks.compress(placed, axis=2), 2)
    overlaps = [best_overlaps(labels, consensus_of(half, together)) for half in halves]
    firm[: labels.max() + 1] = np.prod(overlaps, axis=0) >= _LEAST_OVERLAP
    return firm
