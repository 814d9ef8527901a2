"""Orthogonal Procrustes for many small problems at once."""

import numpy as np
from numpy.typing import NDArray


def best_rotations(cross: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each matrix X'Y of a stack, the orthogonal R that minimises |X R - Y|."""
    left, _, right = np.linalg.svd(cross)
    return left @ right


def turn_blocks(
    points: NDArray[np.float64], target: NDArray[np.float64], sizes: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Centre each run of `sizes` rows, and turn it rigidly toward the same rows of `target`."""
    starts = np.cumsum(sizes) - sizes
    centred = points - np.repeat(np.add.reduceat(points, starts) / sizes[:, None], sizes, axis=0)
    rotations = best_rotations(np.add.reduceat(centred[:, :, None] * target[:, None, :], starts))
    return np.einsum("nd,nde->ne", centred, np.repeat(rotations, sizes, axis=0))
