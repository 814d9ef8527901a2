"""k-means for the thousands of small problems of a cross-validation.

On a few hundred points, SciPy's spends nearly all its time between iterations, and holds the GIL.
Points are the columns of an (axis, point) array, so that loops over them become vector code.
"""

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.jit import compiled, internal

Singles = NDArray[np.float32]

_SETTLED, _MOST_ITERATIONS = 1e-4, 300  # the first is a fall in the mean distance to a centre


@internal
def _measure(points: Singles, centres: Singles, centre: int, squares: Singles) -> None:
    """Fill `squares` with each point's squared distance to one column of `centres`."""
    for point in range(len(squares)):
        squares[point] = 0.0
    for axis in range(len(points)):
        middle = centres[axis, centre]
        for point in range(len(squares)):
            gap = points[axis, point] - middle
            squares[point] += gap * gap


@internal
def _weighted_choice(weights: Singles, target: float) -> int:
    """Return the first index at which the running sum of `weights` reaches `target`."""
    for index in range(len(weights)):
        target -= weights[index]
        if target <= 0:
            return index
    return len(weights) - 1


@compiled
def choose_centres(points: Singles, uniforms: Floats, chosen: Integers, scratch: Singles) -> None:
    """Fill `chosen` with points far apart, by greedy k-means++ (Arthur and Vassilvitskii 2007).

    Each is the best of as many trials as `uniforms` has columns. `scratch` is (2, point), and must
    start at an upper bound on the squared distances.
    """
    nearest, squares = scratch[0], scratch[1]
    total: float = np.float64(nearest[0]) * len(nearest)
    for centre in range(len(chosen)):
        least = np.inf
        for trial in range(uniforms.shape[1]):
            tried, left = _weighted_choice(nearest, uniforms[centre, trial] * total), 0.0
            _measure(points, points, tried, squares)
            for point in range(len(squares)):
                left += min(nearest[point], squares[point])
            if left < least:
                least, chosen[centre] = left, tried
        total = least
        _measure(points, points, chosen[centre], squares)
        for point in range(len(squares)):
            nearest[point] = min(nearest[point], squares[point])


@internal
def _assign(points: Singles, centres: Singles, labels: Integers, scratch: Singles) -> float:
    """Label each point with its nearest centre, and return the mean distance to it."""
    nearest, squares, total = scratch[0], scratch[1], 0.0
    for centre in range(centres.shape[1]):
        _measure(points, centres, centre, squares)
        for point in range(len(labels)):
            if centre == 0 or squares[point] < nearest[point]:
                nearest[point], labels[point] = squares[point], centre
    for point in range(len(labels)):
        total += np.sqrt(nearest[point])
    return total / len(labels)


@compiled
def lloyd(
    points: Singles, centres: Singles, labels: Integers, sizes: Integers, scratch: Singles
) -> float:
    """Run Lloyd's algorithm from `centres` to fill `labels`, and return the mean distance.

    `sizes`, by centre, and the (2, point) `scratch` are working space. A centre without points
    stays where it is.
    """
    distance = _assign(points, centres, labels, scratch)
    for _ in range(_MOST_ITERATIONS):
        for centre in range(len(sizes)):
            sizes[centre] = 0
        for point in range(len(labels)):  # a running mean
            own = labels[point]
            sizes[own] += 1
            for axis in range(len(points)):
                centres[axis, own] += (points[axis, point] - centres[axis, own]) / sizes[own]
        before, distance = distance, _assign(points, centres, labels, scratch)
        if abs(before - distance) <= _SETTLED:
            break
    return distance
