"""Subspace iteration toward the slowest modes of a random walk within each block."""

import math

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.jit import compiled, inlined

_ROUNDS, _STEPS_PER_ROUND = 40, 2
# A walk is lost at each step, as if every node had so many further ties that lead nowhere. That
# keeps dangling chains of nodes from taking an axis for themselves.
_DAMPING = 3


@inlined
def _walk(start: Integers, partner: Integers, axis: Floats, before: Floats) -> None:
    """Replace each value by the damped mean of its own and its partners' values."""
    for node in range(len(axis)):
        before[node] = axis[node]
    for node in range(len(axis)):
        total = before[node]
        for entry in range(start[node], start[node + 1]):
            total += before[partner[entry]]
        axis[node] = total / (start[node + 1] - start[node] + _DAMPING)


@inlined
def _mean_products(
    block: Integers, size: Floats, first: Floats, second: Floats, means: Floats
) -> None:
    """Fill `means` with each block's mean of first * second."""
    for index in range(len(means)):
        means[index] = 0.0
    for node in range(len(block)):
        means[block[node]] += first[node] * second[node]
    for index in range(len(means)):
        means[index] /= size[index]


@compiled
def smooth_axes(
    start: Integers,
    partner: Integers,
    block: Integers,
    size: Floats,
    axes: Floats,
    by_node: Floats,
    by_block: Floats,
) -> None:
    """Smooth the rows of `axes` over a CSR graph, and keep them orthonormal within each block.

    Row 0 must be all ones. It stays so, and centres the others. The last two arrays are scratch.
    """
    for _ in range(_ROUNDS):
        for row in range(1, len(axes)):
            axis = axes[row]
            for _ in range(_STEPS_PER_ROUND):
                _walk(start, partner, axis, by_node)
            for earlier in range(row):
                _mean_products(block, size, axis, axes[earlier], by_block)
                for node in range(len(block)):
                    axis[node] -= by_block[block[node]] * axes[earlier, node]
            _mean_products(block, size, axis, axis, by_block)
            for index in range(len(by_block)):
                by_block[index] = 1 / (math.sqrt(by_block[index]) + 1e-9)
            for node in range(len(block)):
                axis[node] *= by_block[block[node]]
