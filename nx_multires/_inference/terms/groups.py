"""Each node's group within its block, for latent clusters and for nested block models.

A node's slot is its index in arrays that keep each block's members adjacent.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.hooks import Stream
from nx_multires._inference.state import Indices, Space, span_of
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.variates import log_add, log_gamma_variate
from nx_multires._models.priors import (
    GROUP_CONCENTRATION,
)


class Groups(NamedTuple):
    """Each node's group, and the log of each block's mixture weights."""

    group: Indices  # by slot
    log_share: Floats  # (block, group)


def blank_groups(space: Space, count: int) -> Groups:
    """Return `count` groups of equal weight in each block, with all nodes in the first."""
    return Groups(
        np.zeros(len(space.signs), np.uint32), np.full((len(space.size), count), -np.log(count))
    )


def start_groups(groups: Groups, rng: Stream, space: Space, layout: Floats) -> Integers:
    """Assign groups by cutting the layout into equal sectors, and return each node's group."""
    count = groups.log_share.shape[1]
    turns = np.arctan2(layout[:, 1], layout[:, 0]) / (2 * np.pi) + rng.random()
    group = groups.group[space.slot] = (turns * count).astype(int) % count
    return group


@inlined
def draw_group(rng: Stream, groups: Groups, block: int) -> int:
    """Draw a group with the block's mixture weights."""
    remaining, group = rng.random(), 0
    while group < groups.log_share.shape[1] - 1:
        remaining -= math.exp(groups.log_share[block, group])
        if remaining < 0.0:
            break
        group += 1
    return group


@inlined
def propose_other_group(rng: Stream, groups: Groups, block: int, slot: int) -> tuple[int, float]:
    """Return another group, chosen uniformly, and the log ratio of its weight to the old one's."""
    count, old = groups.log_share.shape[1], groups.group[slot]
    new = (old + 1 + int(rng.random() * (count - 1))) % count
    return new, groups.log_share[block, new] - groups.log_share[block, old]


@inlined
def group_size(groups: Groups, span: tuple[int, int], group: int) -> int:
    """Return the number of slots in `span` that belong to the group."""
    size = 0
    for slot in range(span[0], span[1]):
        size += groups.group[slot] == group
    return size


@internal
def draw_group_shares(rng: np.random.Generator, space: Space, groups: Groups, block: int) -> None:
    """Draw a block's mixture weights from their Dirichlet conditional, on the log scale."""
    log_total, count = -math.inf, groups.log_share.shape[1]
    for group in range(count):
        shape = GROUP_CONCENTRATION + group_size(groups, span_of(space, block), group)
        groups.log_share[block, group] = log_gamma_variate(rng, shape)
        log_total = log_add(log_total, groups.log_share[block, group])
    for group in range(count):
        groups.log_share[block, group] -= log_total
