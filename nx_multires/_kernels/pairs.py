"""The hot loop: the log-likelihood of one point's pairs with a run of others.

With x = beta - distance, a tie contributes -softplus(-x) and a non-tie -softplus(x). Both are
-softplus(sign * x), and a sign of 0 drops the pair. Since

    sum softplus(t) = sum max(t, 0) + log prod (1 + exp(-|t|)),

each pair costs one polynomial exponential, and a logarithm is needed only once per run.

A "power" is a logit in base 2. The functions take a vector of pairs at a time: the point in column
`origin` with the `WIDTH` points from column `first` on.
"""

# mypy: disable-error-code="empty-body"

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._kernels import lanes
from nx_multires._kernels.hooks import hook
from nx_multires._kernels.jit import inlined
from nx_multires._kernels.lanes import WIDTH, Lanes

TIE, UNOBSERVED, NO_TIE = -1.0, 0.0, 1.0

# Each factor is at most 2, so over this many pairs a lane's product fits float32, and all float64.
RUN = 512

LOG2_E = 1.0 / math.log(2.0)
# exp(-30) is lost in any sum, and stopping there keeps slow denormals away.
_LOWEST_POWER = -30.0 * LOG2_E
# Adding this rounds to an integer and leaves that integer's biased exponent in the low bits.
_ROUNDER = 1.5 * 2.0**23 + 127.0
# Least-squares fit of 2^f on [-1/2, 1/2], highest power first; relative error 1e-7.
_C5, _C4, _C3, _C2, _C1 = 0.00132186725, 0.00967169794, 0.0555089295, 0.24022238, 0.693146856
_ONES_THEN_ZEROS = np.repeat(np.array([1, 0], np.float32), WIDTH)


# The addresses of the model's terms. Each keeps what it adds to a pair by column, like the points.
Terms = tuple[Any, ...]


@hook
def add_to_distances(terms: Terms, gaps: Lanes, origin: int, first: int) -> Lanes:
    """Add a term's part to the distances of a vector of pairs, in units of sigma."""


@hook
def add_to_powers(terms: Terms, power: Lanes, origin: int, first: int) -> Lanes:
    """Add a term's part to the base-2 logits of a vector of pairs."""


@inlined
def split_power(power: Lanes) -> tuple[Lanes, Lanes]:
    """Return 2^round(power) and power - round(power)."""
    rounded = lanes.add(power, _ROUNDER)
    fraction = lanes.subtract(power, lanes.subtract(rounded, _ROUNDER))
    return lanes.low_bits_as_exponent(rounded), fraction


@inlined
def two_to_the(power: Lanes) -> Lanes:
    """Return 2^power for power < 127, but no less than exp(-30)."""
    whole, fraction = split_power(lanes.maximum(power, _LOWEST_POWER))
    series = lanes.multiply_add(fraction, _C5, _C4)
    series = lanes.multiply_add(fraction, series, _C3)
    series = lanes.multiply_add(fraction, series, _C2)
    series = lanes.multiply_add(fraction, series, _C1)
    series = lanes.multiply_add(fraction, series, 1.0)
    return lanes.multiply(series, whole)


@inlined
def log_two(values: Lanes) -> Lanes:
    """Return log2 of positive numbers below 2^126, from log x = 2 artanh((x - 1) / (x + 1))."""
    whole = lanes.exponent(lanes.multiply(values, math.sqrt(2.0)))
    nearest = lanes.low_bits_as_exponent(lanes.add(whole, _ROUNDER))
    ratio = lanes.divide(lanes.subtract(values, nearest), lanes.add(values, nearest))
    square = lanes.multiply(ratio, ratio)
    series = lanes.multiply_add(square, 2 * LOG2_E / 7, 2 * LOG2_E / 5)
    series = lanes.multiply_add(square, series, 2 * LOG2_E / 3)
    return lanes.multiply_add(ratio, lanes.multiply_add(square, series, 2 * LOG2_E), whole)


@inlined
def empty_sum() -> tuple[Lanes, Lanes]:
    """Return an empty sum of softplus terms, held as linear * log(2) + log(1 + excess)."""
    return lanes.repeat(0.0), lanes.repeat(0.0)


@inlined
def add_softplus(running: tuple[Lanes, Lanes], power: Lanes, signs: Lanes) -> tuple[Lanes, Lanes]:
    """Add log(1 + 2^(sign * power)) wherever the sign is not 0."""
    linear, excess = running
    linear = lanes.add(linear, lanes.maximum(lanes.multiply(signs, power), 0.0))
    small = lanes.multiply(two_to_the(lanes.minus_absolute(power)), lanes.absolute(signs))
    return linear, lanes.multiply_add(excess, lanes.add(small, 1.0), small)


@inlined
def close_sum(running: tuple[Lanes, Lanes]) -> float:
    """Return the value of a running sum of at most `RUN` softplus terms."""
    return lanes.total(running[0]) / LOG2_E + math.log(lanes.product_of_one_plus(running[1]))


@inlined
def live_lanes(first: int, stop: int) -> Lanes:
    """Return 1 in the lanes from `first` that lie before `stop`, and 0 in the rest."""
    return lanes.load(_ONES_THEN_ZEROS, max(first + WIDTH - stop, 0))


@inlined
def load_signs(signs: NDArray[np.float32], first: int, stop: int) -> Lanes:
    """Return a vector of signs from `first`, with 0 for those from `stop` on."""
    return lanes.multiply(lanes.load(signs, first), live_lanes(first, stop))


@inlined
def offsets(points: NDArray[np.float32], row: int, origin: int, first: int) -> Lanes:
    """Return the coordinates from `first` less that of `origin`, in the row starting at `row`."""
    return lanes.subtract(lanes.load(points, row + first), lanes.load_one(points, row + origin))


@inlined
def squared_distances(points: NDArray[np.float32], origin: int, first: int) -> Lanes:
    """Return the squared distances of a vector of pairs. `points` needs two or more rows."""
    columns = points.shape[1]
    across, up = offsets(points, 0, origin, first), offsets(points, columns, origin, first)
    squares = lanes.multiply_add(across, across, lanes.multiply(up, up))
    row = 2 * columns
    while row < points.size:  # LLVM would unroll a `for`, at a cost to the usual two dimensions
        gap = offsets(points, row, origin, first)
        squares = lanes.multiply_add(gap, gap, squares)
        row += columns
    return squares


@inlined
def distances(points: NDArray[np.float32], terms: Terms, origin: int, first: int) -> Lanes:
    """Return the distances of a vector of pairs in units of sigma, with what the terms add."""
    return add_to_distances(
        terms, lanes.square_root(squared_distances(points, origin, first)), origin, first
    )


@inlined
def powers(gaps: Lanes, terms: Terms, origin: int, first: int, beta: float, scale: float) -> Lanes:
    """Return the base-2 logits of a vector of pairs at these distances, with what the terms add."""
    power = lanes.multiply_add(gaps, -scale * LOG2_E, beta * LOG2_E)
    return add_to_powers(terms, power, origin, first)


@inlined
def point_log_likelihood(
    points: NDArray[np.float32],
    signs: NDArray[np.float32],
    terms: Terms,
    origin: int,
    span: tuple[int, int],
    beta: float,
    scale: float,
) -> float:
    """Return the log-likelihood of the pairs of the point at `origin` with those in `span`.

    That is -sum_j softplus(sign_j * (beta - scale * distance_j)), with what the terms add. Both
    arrays must reach `WIDTH - 1` finite entries past the span.
    """
    first, stop = span
    result = 0.0
    while first < stop:
        running, run_stop = empty_sum(), min(first + RUN, stop)
        while first < run_stop:
            power = powers(
                distances(points, terms, origin, first), terms, origin, first, beta, scale
            )
            running = add_softplus(running, power, load_signs(signs, first, stop))
            first += WIDTH
        result -= close_sum(running)
    return result


@inlined
def log_likelihood_change(
    points: NDArray[np.float32],
    signs: NDArray[np.float32],
    terms: Terms,
    step: tuple[int, int],
    span: tuple[int, int],
    beta: float,
    scale: float,
) -> float:
    """Return `point_log_likelihood` at `step[1]` less that at `step[0]`, in a single pass."""
    first, stop = span
    result = 0.0
    while first < stop:
        before, after, run_stop = empty_sum(), empty_sum(), min(first + RUN, stop)
        while first < run_stop:
            old = distances(points, terms, step[0], first)
            new = distances(points, terms, step[1], first)
            live = load_signs(signs, first, stop)
            before = add_softplus(before, powers(old, terms, step[0], first, beta, scale), live)
            after = add_softplus(after, powers(new, terms, step[1], first, beta, scale), live)
            first += WIDTH
        result += lanes.total(lanes.subtract(before[0], after[0])) / LOG2_E
        odds = lanes.product_of_one_plus(before[1]) / lanes.product_of_one_plus(after[1])
        result += math.log(odds)
    return result
