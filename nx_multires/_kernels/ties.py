"""Drawing ties, and their probabilities, from given parameters."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._kernels.jit import allocating, compiled, inlined

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Latent(NamedTuple):
    """What decides ties within blocks, a row per node. An array with no rows plays no part.

    logit P(tie) = beta - |pos_i - pos_j| + sociality_i + sociality_j + affinity[i, group_j]
    """

    pos: NDArray[np.float32]
    sociality: NDArray[np.float32]
    group: NDArray[np.int32]
    affinity: NDArray[np.float32]


def latent_record(pos: Any, sociality: Any = (), group: Any = (), affinity: Any = None) -> Latent:
    affinity = np.empty((0, 0)) if affinity is None else affinity
    kinds = np.float32, np.float32, np.int32, np.float32
    arrays = zip((pos, sociality, group, affinity), kinds, strict=True)
    return Latent(*(np.require(array, kind, ["C", "W"]) for array, kind in arrays))


@inlined
def _tie_probability(latent: Latent, first: int, second: int, beta: float) -> float:
    squares = 0.0
    for axis in range(latent.pos.shape[1]):
        squares += (np.float64(latent.pos[first, axis]) - latent.pos[second, axis]) ** 2
    logit = beta - math.sqrt(squares)
    if len(latent.sociality):
        logit += latent.sociality[first] + latent.sociality[second]
    if len(latent.affinity):
        logit += latent.affinity[first, latent.group[second]]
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
    latent: Latent,
    beta: Floats,
    tau: Floats,
    totals: Floats,
) -> None:
    """Add one draw's tie probabilities to `totals`. An empty `tau` skips pairs across blocks."""
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        if block[first] == block[second]:
            totals[index] += _tie_probability(latent, first, second, beta[block[first]])
        elif len(tau):
            chance = tau[block[first], block[second]]
            if len(latent.sociality):
                trials = math.exp(np.float64(latent.sociality[first] + latent.sociality[second]))
                chance = -math.expm1(trials * math.log1p(-chance))
            totals[index] += chance
