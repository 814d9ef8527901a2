"""Which block each node joins, and how many of its ties stay inside."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from nx_multires._arrays import Floats, Integers
from nx_multires._models.lssbm import block_bounds

ROOM_PER_TIE = 1.25  # a block holds a node with ease if it has so many others for each tie inside


class Layout(NamedTuple):
    """Nodes in block order, with the numbers of partners that they are to have."""

    sizes: Integers
    inside: Integers
    outside: Integers

    @property
    def labels(self) -> Integers:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


def power_law(n: int, mean: float, top: float, least: float, exponent: float) -> Floats:
    """Return `n` evenly spaced quantiles of a truncated power law, with about this mean."""
    ranks, tail = np.arange(n), 1 / (exponent - 1)
    steepest, flattest = -20 * (exponent - 1), 40

    def degrees(log_offset: float) -> Floats:
        return np.maximum(top * (1 + ranks / np.exp(log_offset)) ** -tail, least)

    if not degrees(steepest).mean() < mean < degrees(flattest).mean():
        return degrees(flattest if mean >= top * (1 - 1e-9) else steepest)
    return degrees(
        brentq(lambda point: degrees(point).mean() - mean, steepest, flattest, xtol=1e-4)
    )


def draw_sizes(rng: np.random.Generator, n: int, low: int, high: int, one: int) -> Integers:
    """Draw log-uniform block sizes from `low` to `high` that sum to `n`.

    The first is made about as large as `one`, if it would be smaller.
    """
    drawn = np.exp(rng.uniform(np.log(low), np.log(high + 1), n // low + 1)).astype(np.int64)
    drawn[0] = max(drawn[0], one)
    drawn = drawn.clip(low, high)
    count = int(np.clip(np.abs(np.cumsum(drawn) - n).argmin() + 1, -(-n // high), n // low))
    sizes = drawn[:count]
    gap = n - int(sizes.sum())
    room = high - sizes if gap > 0 else sizes - low
    if room[1:].sum() >= abs(gap):
        room[0] = 0
    return sizes + np.sign(gap) * rng.multivariate_hypergeometric(room, abs(gap))


def rounded(rng: np.random.Generator, values: Floats) -> Integers:
    """Round at random without bias, so that any run of values keeps its sum to within 1."""
    floor = np.floor(values + 1e-9)
    steps = np.floor(np.cumsum((values - floor).clip(0)) + rng.random())
    return (floor + np.diff(steps, prepend=0)).astype(np.int64)


def place_nodes(rng: np.random.Generator, inside: Floats, sizes: Integers) -> Integers:
    """Return the nodes in block order.

    Each joins a random block that is large enough for its ties inside, or else the largest one
    left.
    """
    by_size, nodes = np.argsort(-sizes, kind="stable"), np.argsort(-inside, kind="stable")
    seats, turn = np.repeat(by_size, sizes[by_size]), np.arange(len(nodes))
    roomy = np.searchsorted(-sizes[seats], -(ROOM_PER_TIE * inside[nodes] + 1), "right")
    picks, blocks = rng.integers(turn, np.maximum(roomy, turn + 1)).tolist(), seats.tolist()
    for place, pick in enumerate(picks):
        blocks[place], blocks[pick] = blocks[pick], blocks[place]
    shuffle = rng.permutation(len(nodes))
    return nodes[shuffle][np.argsort(np.array(blocks)[shuffle], kind="stable")]


def scaled_to(total: float, wish: Floats, least: Floats, most: Floats) -> Floats:
    """Return a multiple of `wish`, clipped to the bounds, whose sum is nearest to `total`."""

    def excess(log_factor: float) -> float:
        return float((np.exp(log_factor) * wish).clip(least, most).sum() - total)

    if excess(-20) >= 0:
        return least
    if excess(20) <= 0:
        return most
    near = excess(-1) < 0 < excess(1)
    return (np.exp(brentq(excess, *((-1, 1) if near else (-20, 20)))) * wish).clip(least, most)


def outside_degrees(
    degree: Integers, share: Floats, mixing: float, sizes: Integers, room: Integers
) -> Floats:
    """Return each node's number of ties to other blocks, for the nearest possible mixing.

    They are proportional to degree times `share`, as far as the bounds allow.

    `room` is the most ties that each node can have inside.
    """
    labels, total = np.repeat(np.arange(len(sizes)), sizes), mixing * degree.sum()
    least = (degree - room).clip(0).astype(float)
    most = np.maximum(np.minimum(degree, len(degree) - sizes[labels]), least)
    wish = degree * (share + 1e-4)
    outside = scaled_to(total, wish, least, most)
    by_block = np.bincount(labels, outside)
    if 2 * by_block.max() > by_block.sum():  # one block cannot send more than the others receive
        chief = labels == by_block.argmax()
        half = min(outside.sum() / 2, most[~chief].sum())
        for part in (chief, ~chief):
            outside[part] = scaled_to(half, wish[part], least[part], most[part])
    return outside


def mixing_range(
    degree: Integers, share: Floats, sizes: Integers, room: Integers
) -> tuple[float, float]:
    """Return the least and the greatest share of ties that can run between blocks."""
    fewest, most = (outside_degrees(degree, share, end, sizes, room) for end in (0, 1))
    # Whatever one block has to send, the others have to receive.
    sent = np.bincount(np.repeat(np.arange(len(sizes)), sizes), fewest).max()
    total = max(int(degree.sum()), 1)
    highest = float(most.sum())
    return min(max(float(fewest.sum()), 2 * float(sent)), highest) / total, highest / total


def lay_out(rng: np.random.Generator, degree: Integers, outside: Floats, sizes: Integers) -> Layout:
    """Round the degrees inside and outside blocks, so that each block's inside sum is even."""
    away = rounded(rng, outside).clip(0, degree)
    inside, labels = degree - away, np.repeat(np.arange(len(sizes)), sizes)
    odd = np.flatnonzero(np.bincount(labels, inside, len(sizes)) % 2)
    # A node with a middling number gains or loses one, since an extreme one may not be able to.
    starts = block_bounds(sizes)[odd]
    ranked = np.lexsort((inside, labels))
    nodes = ranked[starts + 3 * sizes[odd] // 4]
    step = np.where((np.arange(len(odd)) + rng.integers(2)) % 2, 1, -1)
    step[degree[nodes] < 2] = 1
    step[inside[nodes] >= sizes[odd] - 1] = -1
    step[inside[nodes] == 0] = 0
    inside[nodes] += step
    if away.any():
        away[nodes] = (away[nodes] - step).clip(0)
    return Layout(sizes, inside, away)
