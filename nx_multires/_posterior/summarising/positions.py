"""Undoing the rotations, reflections and shifts of latent spaces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Booleans, Floats
from nx_multires._inference.recorder import spaced
from nx_multires._kernels.procrustes import best_rotations
from nx_multires._posterior.record import Labels

_CELLS_AT_ONCE = 200_000  # draws times nodes
_CELLS_IN_A_MEAN, _LEAST_DRAWS, _MOST_DRAWS = 3e6, 8, 256


def turn_onto(target: Floats, points: NDArray[Any], blocks: Labels, anchored: Booleans) -> Floats:
    """Align each block of (draw, node, axis) points to `target` by a Procrustes transformation.

    Only the `anchored` nodes determine a block's rotation, reflection and shift.
    """
    (count, n_nodes, dim), width = points.shape, int(blocks.max()) + 1
    group = (blocks + width * np.arange(count)[:, None]).ravel()
    parts = anchored.ravel() * 1.0, group, np.arange(len(group) + 1)
    anchors = sparse.csc_array(parts, shape=(count * width, len(group)))
    sizes = np.maximum(anchors.sum(axis=1), 1)[:, None]
    flat, goal = points.reshape(-1, dim).astype(float), np.tile(target, (count, 1))
    flat -= (anchors @ flat / sizes)[group]
    cross = np.stack([anchors @ (flat[:, [axis]] * goal) for axis in range(dim)], axis=1)
    turned = np.einsum("nd,nde->ne", flat, best_rotations(cross)[group])
    return (turned + (anchors @ goal / sizes)[group]).reshape(count, n_nodes, dim)


def mean_positions(points: Sequence[Any], blocks: Labels, at_home: Booleans) -> Floats:
    """Return the mean positions, aligning growing batches of draws to the running mean.

    A node counts only in the draws in which it is `at_home`, that is, in its own community.
    """
    n_nodes = blocks.shape[1]
    count = int(np.clip(_CELLS_IN_A_MEAN / n_nodes, _LEAST_DRAWS, _MOST_DRAWS))
    rows = np.random.default_rng(0).permutation(spaced(count, len(blocks)))
    total, times, done = np.zeros(points[0].shape), np.zeros((n_nodes, 1)), 0
    while done < len(rows):
        part = rows[done : done + 1 + min(done // 2, _CELLS_AT_ONCE // n_nodes)]
        drawn, anchored = np.array([points[row] for row in part]), at_home[part]
        met = anchored & ((times.T > 0) | (done == 0))  # the others have no mean yet
        turned = turn_onto(total / times.clip(1), drawn, blocks[part], met)
        total += (turned * anchored[..., None]).sum(axis=0)
        times += anchored.sum(axis=0)[:, None]
        done += len(part)
    return total / times.clip(1)


def align_positions(points: NDArray[np.float32], blocks: Labels, at_home: Booleans) -> Floats:
    """Align every draw to the mean positions, in place, and return the mean of them all."""
    target = mean_positions(list(points), blocks, at_home)
    step = 1 + _CELLS_AT_ONCE // blocks.shape[1]
    for start in range(0, len(points), step):
        part = slice(start, start + step)
        points[part] = turn_onto(target, points[part], blocks[part], at_home[part])
    total = points.sum(axis=0, where=at_home[..., None], dtype=np.float64)
    return total / at_home.sum(axis=0).clip(1)[:, None]
