"""Giving nodes the degrees that are wanted, and counting the triangles that result."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import allocating, compiled, inlined
from nx_multires._kernels.lanes import WIDTH
from nx_multires._kernels.pairs import two_to_the

_LOG2_E = 1 / math.log(2)
_TRIES_PER_SWITCH = 100


@compiled
def add_expected_degrees(
    values: NDArray[np.float32], bounds: Integers, sums: NDArray[np.float32]
) -> None:
    """Add each node's mean degree within its block to `sums[0]`, and the variance to `sums[1]`.

    The rows of `values` are x, y, sociality and 0, 1, 2 and so on. Both arrays have `WIDTH` spare
    columns.
    """
    row = values.shape[1]
    for block in range(len(bounds) - 1):
        size = bounds[block + 1] - bounds[block]
        for node in range(bounds[block], bounds[block + 1]):
            mean = variance = lanes.repeat(0.0)
            for first in range(node + 1, bounds[block + 1], WIDTH):
                x = lanes.subtract(lanes.load(values, first), values[0, node])
                y = lanes.subtract(lanes.load(values, row + first), values[1, node])
                distance = lanes.square_root(lanes.multiply_add(x, x, lanes.multiply(y, y)))
                social = lanes.add(lanes.load(values, 2 * row + first), values[2, node])
                power = lanes.multiply(lanes.subtract(social, distance), _LOG2_E)
                odds = two_to_the(lanes.minimum(power, 40.0))
                rank = lanes.add(lanes.load(values, 3 * row), float(first - bounds[block]))
                inside = lanes.minimum(lanes.maximum(lanes.subtract(float(size), rank), 0.0), 1.0)
                untied = lanes.divide(inside, lanes.add(odds, 1.0))
                chance = lanes.multiply(odds, untied)
                spread = lanes.multiply(chance, untied)
                mean, variance = lanes.add(mean, chance), lanes.add(variance, spread)
                lanes.store(sums, first, lanes.add(lanes.load(sums, first), chance))
                lanes.store(sums, row + first, lanes.add(lanes.load(sums, row + first), spread))
            sums[0, node] += lanes.rough_total(mean)
            sums[1, node] += lanes.rough_total(variance)


class Slots(NamedTuple):
    """Adjacency lists in which each node has a fixed capacity, its target degree."""

    start: Integers
    filled: Integers
    partners: Integers


@inlined
def _find(slots: Slots, node: int, other: int) -> int:
    """Return the place of `other` in the node's list, or -1."""
    for place in range(slots.start[node], slots.start[node] + slots.filled[node]):
        if slots.partners[place] == other:
            return place
    return -1


@inlined
def _may_tie(slots: Slots, group: Integers, first: int, second: int) -> bool:
    """Return whether two nodes lie in different groups and are not yet tied."""
    if slots.filled[first] > slots.filled[second]:
        first, second = second, first
    return bool(group[first] != group[second] and _find(slots, first, second) < 0)


@inlined
def _has_room(slots: Slots, node: int) -> bool:
    return bool(slots.start[node] + slots.filled[node] < slots.start[node + 1])


@inlined
def _append(slots: Slots, node: int, other: int) -> None:
    """Add `other` to the node's list, but not the reverse."""
    slots.partners[slots.start[node] + slots.filled[node]] = other
    slots.filled[node] += 1


@compiled
def accept_ties(slots: Slots, group: Integers, offered: Integers) -> None:
    """Add each offered tie that is new, if both its nodes have room and lie in different groups."""
    for index in range(len(offered)):
        first, second = offered[index, 0], offered[index, 1]
        if (
            _has_room(slots, first)
            and _has_room(slots, second)
            and _may_tie(slots, group, first, second)
        ):
            _append(slots, first, second)
            _append(slots, second, first)


@allocating
def switch_ties(
    rng: np.random.Generator, slots: Slots, group: Integers, pairs: Integers, ranges: Integers
) -> None:
    """Give both nodes of each pair one more tie, by cutting a random tie and joining its ends.

    This preserves all other degrees. One end of the cut tie comes from the pair's row of `ranges`.
    A pair is skipped if no suitable tie turns up.
    """
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        low, high = ranges[index, 0], ranges[index, 1]
        for _ in range(_TRIES_PER_SWITCH):
            left = low + int(rng.random() * (high - low))
            if not slots.filled[left]:
                continue
            place = slots.start[left] + int(rng.random() * slots.filled[left])
            right = slots.partners[place]
            if _may_tie(slots, group, first, left) and _may_tie(slots, group, second, right):
                slots.partners[_find(slots, right, left)] = second
                slots.partners[place] = first
                _append(slots, first, left)
                _append(slots, second, right)
                break


@compiled
def add_triangles(
    start: Integers, later: Integers, weight: Floats, marks: Floats, totals: Floats
) -> None:
    """Add each triangle's product of weights to its nodes. Each tie is listed at one end only."""
    for node in range(len(totals)):
        for place in range(start[node], start[node + 1]):
            marks[later[place]] = weight[place]
        for place in range(start[node], start[node + 1]):
            middle = later[place]
            for onward in range(start[middle], start[middle + 1]):
                product = marks[later[onward]] * weight[onward] * weight[place]
                if product > 0:
                    totals[node] += product
                    totals[middle] += product
                    totals[later[onward]] += product
        for place in range(start[node], start[node + 1]):
            marks[later[place]] = 0.0
