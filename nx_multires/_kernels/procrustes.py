"""Orthogonal Procrustes for many small problems at once."""

import numpy as np
from numpy.typing import NDArray


def best_rotations(cross: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return, for each matrix X'Y of a stack, the orthogonal R that minimises |X R - Y|."""
    if cross.shape[-1] == 2:  # the better of a turn and a mirrored turn, some 30 times as fast
        (a, b), (c, d) = np.moveaxis(cross, (-2, -1), (0, 1))
        sign = np.where(a * d >= b * c, 1.0, -1.0)
        angle = np.arctan2(b - sign * c, a + sign * d)
        cos, sin = np.cos(angle), np.sin(angle)
        return np.stack([cos, sin, -sign * sin, sign * cos], axis=-1).reshape(cross.shape)
    left, _, right = np.linalg.svd(cross)
    return left @ right
