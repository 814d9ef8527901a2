"""Ways to sample part of an observed network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from nx_multires._arrays import Integers


def random_nodes(
    rng: np.random.Generator, ties: sparse.csr_array, labels: Integers, size: int
) -> Integers:
    """Sample `size` nodes uniformly, without replacement."""
    return rng.permutation(len(labels))[:size]  # so that one seed gives nested samples


def whole_blocks(
    rng: np.random.Generator, ties: sparse.csr_array, labels: Integers, size: int
) -> Integers:
    """Sample whole blocks, taking the same fraction of the blocks as `size` is of the nodes.

    Filling a quota of nodes instead would favour blocks of some sizes.
    """
    count = labels.max() + 1
    chosen = rng.permutation(count)[: max(1, round(count * size / len(labels)))]
    return np.flatnonzero(np.isin(labels, chosen))


def snowball(
    rng: np.random.Generator, ties: sparse.csr_array, labels: Integers, size: int
) -> Integers:
    """Follow ties outward from a random node, and start again where a component runs out."""
    shuffle = rng.permutation(len(labels))  # so that the last wave is cut at random
    shuffled = ties[shuffle][:, shuffle].sorted_indices().astype(float)
    taken = np.zeros(len(labels), bool)
    while (wanted := size - taken.sum()) > 0:
        reached = breadth_first_order(shuffled, taken.argmin(), return_predecessors=False)
        taken[reached[:wanted]] = True
    return shuffle[taken]


SAMPLERS = {"nodes": random_nodes, "blocks": whole_blocks, "snowball": snowball}
