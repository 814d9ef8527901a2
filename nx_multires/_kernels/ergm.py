"""Gibbs sampling of an exponential random graph model."""

import math

import numpy as np
from numpy.typing import NDArray

from nx_multires._kernels.jit import compiled


@compiled
def gibbs_sweep(
    rng: np.random.Generator,
    adjacency: NDArray[np.uint8],
    degree: NDArray[np.int64],
    weights: tuple[float, float, float],
    sweeps: int,
) -> None:
    """Redraw each pair given the rest. `weights` are for edges, two-stars and triangles."""
    for _ in range(sweeps):
        for first in range(len(degree)):
            for second in range(first):
                tied, shared = np.int64(adjacency[first, second]), 0
                for other in range(len(degree)):
                    shared += adjacency[first, other] & adjacency[second, other]
                stars = degree[first] + degree[second] - 2 * tied
                logit = weights[0] + weights[1] * stars + weights[2] * shared
                now = np.int64(rng.random() * (1.0 + math.exp(-logit)) < 1.0)
                adjacency[first, second] = adjacency[second, first] = now
                degree[first] += now - tied
                degree[second] += now - tied
