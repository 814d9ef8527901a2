"""Multidimensional scaling."""

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import pdist, squareform

from nx_multires._arrays import Floats


def weighted_mds(distances: Floats, weights: Floats, dim: int) -> Floats:
    """Points that minimise sum w_ij (|x_i - x_j| - d_ij)^2, from condensed d and w."""
    weights = weights / weights.sum()
    unit = max(float(weights @ distances), 1e-30)
    target = np.where(weights > 0, distances / unit, 1.0)
    squares = squareform(target) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = linalg.eigh(-0.5 * centred)
    classical = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :dim]
    start = np.pad(classical, [(0, 0), (0, dim - classical.shape[1])])

    def stress(flat: Floats) -> tuple[float, Floats]:
        points = flat.reshape(-1, dim)
        lengths = np.maximum(pdist(points), 1e-9)
        pull = squareform(2 * weights * (1 - target / lengths))
        gradient = pull.sum(axis=1)[:, None] * points - pull @ points
        return float((weights * (lengths - target) ** 2).sum()), gradient.ravel()

    best = optimize.minimize(
        stress, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 60, "gtol": 1e-7}
    )
    points = best.x.reshape(-1, dim)
    return unit * (points - points.mean(axis=0))
