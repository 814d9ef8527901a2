"""The gradient of the pair log-likelihood, for gradient moves.

A gradient only steers a proposal that the exact likelihood then judges, so this one trades
accuracy for speed: a quadratic exponential, and distances blurred to round off the kink at zero.
"""

import numpy as np
from numpy.typing import NDArray

from nx_multires._kernels import lanes
from nx_multires._kernels.jit import inlined
from nx_multires._kernels.lanes import WIDTH, Lanes
from nx_multires._kernels.pairs import (
    Terms,
    load_signs,
    offsets,
    powers,
    split_power,
    squared_distances,
)

Rows = NDArray[np.float32]

_BLUR = 0.15


@inlined
def squared_blur(scale: float) -> float:
    """Return what gradients add to each squared distance to smooth it, in units of sigma."""
    return min(_BLUR / scale, 0.3) ** 2 + 1e-12


@inlined
def _one_plus_half_to_the(power: Lanes) -> Lanes:
    """Return 1 + 2^-power to within 0.2%, with the power clipped to +-30."""
    whole, fraction = split_power(
        lanes.maximum(lanes.minimum(lanes.multiply(power, -1.0), 30.0), -30.0)
    )
    series = lanes.multiply_add(lanes.multiply_add(fraction, 0.2384, 0.7034), fraction, 1.0004)
    return lanes.multiply_add(series, whole, 1.0)


@inlined
def _push(forces: Rows, offset: int, tension: Lanes, gap: Lanes) -> None:
    """Add `tension` times `gap` to the vector of forces at a flat offset."""
    lanes.store(forces, offset, lanes.multiply_add(tension, gap, lanes.load(forces, offset)))


@inlined
def add_pair_forces(
    points: Rows,
    signs: Rows,
    terms: Terms,
    forces: tuple[Rows, Rows],
    origin: int,
    span: tuple[int, int],
    beta: float,
    scale: float,
    weight: float,
    sums: tuple[Lanes, Lanes],
) -> tuple[Lanes, Lanes]:
    """Add `weight` times the gradient of the pairs of `origin` with the span to `forces`.

    With r = P(tie) - tie and d the distance, r (x_j - x_i) / d is added to `forces[0]` at each j,
    and the sum of these is added to `forces[1]` at i. `sums` gathers r and r d.
    """
    (start, stop), columns = span, points.shape[1]
    (others, recoil), (residual, moment) = forces, sums
    blur = squared_blur(scale)
    along_first = along_second = lanes.repeat(0.0)
    for first in range(start, stop, WIDTH):
        live = load_signs(signs, first, stop)
        squares = lanes.add(squared_distances(points, origin, first), blur)
        gaps = lanes.square_root(squares)
        power = lanes.multiply(live, powers(gaps, terms, origin, first, beta, scale))
        tension = lanes.divide(
            lanes.multiply(live, weight), lanes.multiply(_one_plus_half_to_the(power), gaps)
        )
        residual = lanes.multiply_add(tension, gaps, residual)
        moment = lanes.multiply_add(tension, squares, moment)
        across, up = offsets(points, 0, origin, first), offsets(points, columns, origin, first)
        along_first = lanes.multiply_add(tension, across, along_first)
        along_second = lanes.multiply_add(tension, up, along_second)
        axis, row = 2, 2 * columns
        while row < points.size:
            gap = offsets(points, row, origin, first)
            recoil[axis, origin] += lanes.rough_total(lanes.multiply(tension, gap))
            _push(others, row + first, tension, gap)
            axis, row = axis + 1, row + columns
        _push(others, first, tension, across)
        _push(others, columns + first, tension, up)
    recoil[0, origin] += lanes.rough_total(along_first)
    recoil[1, origin] += lanes.rough_total(along_second)
    return residual, moment
