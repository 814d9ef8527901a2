"""What clusters and nested block models share: each node's group within its block."""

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
    group: Indices  # by slot
    log_share: Floats  # (block, group)


def blank_groups(space: Space, count: int) -> Groups:
    return Groups(
        np.zeros(len(space.signs), np.uint32), np.full((len(space.size), count), -np.log(count))
    )


def start_groups(groups: Groups, rng: Stream, space: Space, layout: Floats) -> Integers:
    """Cut each block's layout into sectors, and return each node's."""
    count = groups.log_share.shape[1]
    turns = np.arctan2(layout[:, 1], layout[:, 0]) / (2 * np.pi) + rng.random()
    group = groups.group[space.slot] = (turns * count).astype(int) % count
    return group


@inlined
def draw_group(rng: Stream, groups: Groups, block: int) -> int:
    """A group drawn from the block's shares."""
    remaining, group = rng.random(), 0
    while group < groups.log_share.shape[1] - 1:
        remaining -= math.exp(groups.log_share[block, group])
        if remaining < 0.0:
            break
        group += 1
    return group


@inlined
def propose_other_group(rng: Stream, groups: Groups, block: int, slot: int) -> tuple[int, float]:
    """Any other group, and the log of its share over that of the point's own."""
    count, old = groups.log_share.shape[1], groups.group[slot]
    new = (old + 1 + int(rng.random() * (count - 1))) % count
    return new, groups.log_share[block, new] - groups.log_share[block, old]


@inlined
def group_size(groups: Groups, span: tuple[int, int], group: int) -> int:
    size = 0
    for slot in range(span[0], span[1]):
        size += groups.group[slot] == group
    return size


@internal
def draw_group_shares(rng: np.random.Generator, space: Space, groups: Groups, block: int) -> None:
    log_total, count = -math.inf, groups.log_share.shape[1]
    for group in range(count):
        shape = GROUP_CONCENTRATION + group_size(groups, span_of(space, block), group)
        groups.log_share[block, group] = log_gamma_variate(rng, shape)
        log_total = log_add(log_total, groups.log_share[block, group])
    for group in range(count):
        groups.log_share[block, group] -= log_total
