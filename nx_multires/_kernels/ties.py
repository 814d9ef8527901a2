"""Drawing ties, and their probabilities, from given parameters."""

import math

import numpy as np
from numpy.typing import NDArray

from nx_multires._kernels.jit import allocating, compiled, inlined

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@inlined
def _tie_probability(
    positions: NDArray[np.floating], first: int, second: int, beta: float
) -> float:
    """expit(beta - |z_first - z_second|)."""
    squares = 0.0
    for axis in range(positions.shape[1]):
        squares += (np.float64(positions[first, axis]) - positions[second, axis]) ** 2
    return 1.0 / (1.0 + math.exp(math.sqrt(squares) - beta))


@allocating
def draw_latent_ties(
    rng: np.random.Generator, positions: Floats, bounds: Integers, beta: Floats
) -> Integers:
    """Draw the ties within blocks. Block k holds the rows from `bounds[k]` to `bounds[k + 1]`."""
    ends = []
    for block in range(len(beta)):
        for first in range(bounds[block], bounds[block + 1]):
            for second in range(first + 1, bounds[block + 1]):
                if rng.random() < _tie_probability(positions, first, second, beta[block]):
                    ends.append(first)
                    ends.append(second)
    return np.array(ends).reshape(-1, 2)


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
    return np.array(ends).reshape(-1, 2)


@compiled
def add_tie_probabilities(
    pairs: Integers,
    block: NDArray[np.int32],
    positions: NDArray[np.float32],
    beta: Floats,
    tau: Floats,
    totals: Floats,
) -> None:
    """Add one draw's tie probabilities to `totals`. An empty `tau` skips pairs across blocks."""
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        if block[first] == block[second]:
            totals[index] += _tie_probability(positions, first, second, beta[block[first]])
        elif len(tau):
            totals[index] += tau[block[first], block[second]]
