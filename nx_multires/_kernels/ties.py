"""Drawing ties, and their probabilities, from given parameters."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.jit import allocating, compiled, inlined

# Two (node, column) arrays, which add left[i] . right[j] to the logit of nodes i and j.
Addend = tuple[NDArray[Any], NDArray[Any]]


class Latent(NamedTuple):
    """The latent variables that determine ties within blocks, with a row for each node.

    logit P(tie) = beta - |pos_i - pos_j| + left_i . right_j
    """

    pos: NDArray[np.float32]
    left: NDArray[np.float32]
    right: NDArray[np.float32]


def sum_of_both(values: Any) -> Addend:
    """Return the addend that adds values[i] + values[j] to the logit of nodes i and j."""
    left = np.column_stack([values, np.ones_like(values)])
    return left, left[:, ::-1]


def by_partners_group(affinity: Any, group: Any) -> Addend:
    """Return the addend that adds affinity[i, group[j]] to the logit of nodes i and j."""
    return affinity, np.eye(affinity.shape[1])[group]


def latent_record(pos: Any, addends: Sequence[Addend] = ()) -> Latent:
    """Return positions and addends as one `Latent` of contiguous float32 arrays."""
    sides = [np.hstack(side) for side in zip(*addends, strict=True)] or [np.empty((0, 0))] * 2
    return Latent(*(np.require(array, np.float32, ["C", "W"]) for array in (pos, *sides)))


@inlined
def _tie_probability(latent: Latent, first: int, second: int, beta: float) -> float:
    """Return the probability of a tie between two nodes of a block with this beta."""
    squares = 0.0
    for axis in range(latent.pos.shape[1]):
        squares += (np.float64(latent.pos[first, axis]) - latent.pos[second, axis]) ** 2
    logit = beta - math.sqrt(squares)
    for column in range(latent.left.shape[1]):
        logit += latent.left[first, column] * latent.right[second, column]
    return 1.0 / (1.0 + math.exp(-logit))


@allocating
def draw_latent_ties(
    rng: np.random.Generator, latent: Latent, bounds: Integers, beta: Floats
) -> Integers:
    """Draw the ties within blocks. Block k holds the rows from `bounds[k]` to `bounds[k + 1]`."""
    ends = []
    for block in range(len(beta)):
        for first in range(bounds[block], bounds[block + 1]):
            for second in range(first + 1, bounds[block + 1]):
                if rng.random() < _tie_probability(latent, first, second, beta[block]):
                    ends.append(first)
                    ends.append(second)
    return np.array(ends, np.int64).reshape(-1, 2)


@allocating
def draw_rectangle_ties(rng: np.random.Generator, rectangles: Integers, chance: Floats) -> Integers:
    """Keep each cell of each rectangle with its chance, at a cost of the cells kept.

    A rectangle is (first row, row stop, first column, column stop). Gaps between kept cells are
    geometric, so the cells between them are never visited.
    """
    ends = []
    for index in range(len(chance)):
        if chance[index] <= 0.0:
            continue
        top, left = rectangles[index, 0], rectangles[index, 2]
        width = rectangles[index, 3] - left
        cells, cell = (rectangles[index, 1] - top) * width, 0
        rate = -math.log1p(-chance[index]) if chance[index] < 1.0 else math.inf
        while True:
            gap = rng.standard_exponential() / rate
            if gap >= cells - cell:
                break
            cell += int(gap)
            ends.append(top + cell // width)
            ends.append(left + cell % width)
            cell += 1
    return np.array(ends, np.int64).reshape(-1, 2)


@compiled
def add_tie_probabilities(
    pairs: Integers, block: NDArray[np.int32], latent: Latent, beta: Floats, totals: Floats
) -> None:
    """Add one draw's tie probabilities to `totals`, for the pairs that share a block."""
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        if block[first] == block[second]:
            totals[index] += _tie_probability(latent, first, second, beta[block[first]])


class RateList(NamedTuple):
    """The rates between blocks. An unlisted pair has a / (b + the product of its propensities)."""

    keys: Integers  # higher block * K + lower, rising
    rates: NDArray[Any]
    law: Floats  # a and b
    width: Floats  # by block: the sum of its members' degree propensities


@inlined
def rate_between(listed: RateList, block: int, other: int) -> float:
    """Return the rate between two different blocks, whether or not it is listed."""
    count, high, low = len(listed.width), max(block, other), min(block, other)
    first, length, key = 0, len(listed.keys), high * count + low
    if 2 * length == count * (count - 1):
        return listed.rates[high * (high - 1) // 2 + low]
    while length > 1:
        half = length // 2
        first, length = first + half * (listed.keys[first + half] <= key), length - half
    if length and listed.keys[first] == key:
        return listed.rates[first]
    return listed.law[0] / (listed.law[1] + listed.width[block] * listed.width[other])


@compiled
def find_rates(pairs: Integers, block: NDArray[np.int32], listed: RateList, rates: Floats) -> None:
    """Write the rate between the blocks of each pair of nodes, or 0 if they share one."""
    for index in range(len(pairs)):
        first, second = block[pairs[index, 0]], block[pairs[index, 1]]
        rates[index] = 0.0 if first == second else rate_between(listed, first, second)


@compiled
def add_rate_chances(
    pairs: Integers, width: Floats, rates: Floats, weight: float, totals: Floats
) -> None:
    """Add `weight` times each pair's tie probability 1 - exp(-rate w_i w_j) to `totals`.

    `width` holds the degree propensities w. If it is empty, they are all 1.
    """
    for index in range(len(pairs)):
        events = rates[index]
        if len(width):
            events *= width[pairs[index, 0]] * width[pairs[index, 1]]
        totals[index] += weight * (
            events * (1 - events / 2) if events < 1e-4 else -math.expm1(-events)
        )
