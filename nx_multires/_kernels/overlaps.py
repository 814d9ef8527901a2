"""Which communities the blocks of many partitions overlap most."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.jit import compiled


class Roster(NamedTuple):
    """The members of each community: `nodes[bounds[k]:bounds[k + 1]]` for community k."""

    nodes: Integers
    bounds: Integers
    say: Floats  # the weight of each entry of `nodes`


class Matches(NamedTuple):
    """The best match of each block among the communities, and the reverse, in each draw."""

    owners: NDArray[np.int32]  # (draw, block): the community with most of the block, or -1
    homes: NDArray[np.int32]  # (draw, community): the block with most of the community


@compiled
def find_matches(
    blocks: NDArray[np.int32], members: Roster, matches: Matches, sums: Floats
) -> float:
    """Fill in `matches`, and return the sum of the squared overlaps. `sums` is (3, block) zeros."""
    squares, (nodes, bounds, weight) = 0.0, members
    for draw in range(len(blocks)):
        for block in range(sums.shape[1]):
            sums[2, block], matches.owners[draw, block] = 0.0, -1
        for community in range(len(bounds) - 1):
            most = 0.0
            for place in range(bounds[community], bounds[community + 1]):
                sums[0, blocks[draw, nodes[place]]] += 1.0
                sums[1, blocks[draw, nodes[place]]] += weight[place]
            for place in range(bounds[community], bounds[community + 1]):
                block = blocks[draw, nodes[place]]
                squares += sums[0, block] ** 2
                if sums[1, block] > most:
                    most, matches.homes[draw, community] = sums[1, block], block
                if sums[1, block] > sums[2, block]:
                    sums[2, block], matches.owners[draw, block] = sums[1, block], community
                sums[0, block] = sums[1, block] = 0.0
    return squares
