"""The three steps of Leiden clustering (Traag, Waltman and van Eck, 2019), free of the GIL.

The score of a partition is the weight of the ties within its groups, less the product of the two
masses for every pair of nodes within a group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import allocating, inlined

Labels = NDArray[np.int32]

_LEAST_GAIN = 1e-9  # rounding must not send a node to and fro


class Level(NamedTuple):
    """A graph as a symmetric CSR matrix with an empty diagonal, and its nodes' masses."""

    start: NDArray[np.int64]
    partner: Labels
    weight: NDArray[np.float32]
    mass: Floats


@inlined
def _gather(level: Level, node: int, labels: Labels, pull: Floats, met: Labels, count: int) -> int:
    """Add the node's tie weights to `pull` by group, and return the new number of groups met.

    The first `count` entries of `met` list the groups that have any weight so far.
    """
    for entry in range(level.start[node], level.start[node + 1]):
        group = labels[level.partner[entry]]
        met[count] = group
        count += pull[group] == 0.0
        pull[group] += level.weight[entry]
    return count


@inlined
def _look_ahead(level: Level, order: Labels, place: int, labels: Labels) -> None:
    """Prefetch the data of the next few nodes, which come in a random order."""
    last = len(order) - 1
    far, near = np.int64(order[min(place + 12, last)]), order[min(place + 8, last)]
    lanes.prefetch(level.start, far)
    lanes.prefetch(level.mass, far)
    lanes.prefetch(labels, far)
    lanes.prefetch(level.partner, level.start[near])
    lanes.prefetch(level.weight, level.start[near])
    soon = order[min(place + 4, last)]
    for entry in range(level.start[soon], level.start[soon + 1]):
        lanes.prefetch(labels, np.int64(level.partner[entry]))


@inlined
def _fetch_groups(level: Level, node: int, labels: Labels, pull: Floats, total: Floats) -> None:
    """Prefetch the totals of the groups of a node's neighbours."""
    for entry in range(level.start[node], level.start[node + 1]):
        group = np.int64(labels[level.partner[entry]])
        lanes.prefetch(pull, group)
        lanes.prefetch(total, group)


@allocating
def move_nodes(level: Level, order: Labels, labels: Labels, visits: int) -> None:
    """Move each node to its best group, and revisit its neighbours, for at most `visits` visits."""
    size = len(order)
    total, members = np.zeros(size), np.zeros(size, np.int32)
    for node in range(size):
        total[labels[node]] += level.mass[node]
        members[labels[node]] += 1
    vacant, n_vacant = np.empty(size, np.int32), 0
    for group in range(size):
        vacant[n_vacant] = group
        n_vacant += members[group] == 0
    pull, met = np.zeros(size), np.empty(size + 1, np.int32)
    queue, waits, done, queued = order.copy(), np.ones(size, np.bool_), 0, size
    while done < min(queued, visits):
        _look_ahead(level, queue, done % size, labels)
        _fetch_groups(level, queue[min(done % size + 1, size - 1)], labels, pull, total)
        node, done = queue[done % size], done + 1
        waits[node], home, mass = False, labels[node], level.mass[node]
        count = _gather(level, node, labels, pull, met, 0)
        total[home] -= mass
        best, most = home, pull[home] - mass * total[home] + _LEAST_GAIN
        if most < 0.0 and members[home] > 1:
            best, most = vacant[n_vacant - 1], 0.0
        for index in range(count):
            group = met[index]
            gain, pull[group] = pull[group] - mass * total[group], 0.0
            if gain > most:
                best, most = group, gain
        total[best] += mass
        if best == home:
            continue
        n_vacant -= members[best] == 0
        labels[node], members[best], members[home] = best, members[best] + 1, members[home] - 1
        vacant[n_vacant] = home
        n_vacant += members[home] == 0
        for entry in range(level.start[node], level.start[node + 1]):
            other = level.partner[entry]
            if labels[other] != best and not waits[other]:
                queue[queued % size], waits[other], queued = other, True, queued + 1


@allocating
def refine(level: Level, order: Labels, labels: Labels) -> Labels:
    """Return connected pieces of the groups. Each node that is still alone joins its best piece."""
    size = len(order)
    pieces, total, alone = np.empty(size, np.int32), level.mass.copy(), np.ones(size, np.bool_)
    for node in range(size):
        pieces[node] = node
    pull, met = np.zeros(size), np.empty(size + 1, np.int32)
    for place, node in enumerate(order):
        _look_ahead(level, order, place, pieces)
        if not alone[node]:
            continue
        best, most, mass = node, 0.0, level.mass[node]
        for index in range(_gather(level, node, pieces, pull, met, 0)):
            piece = met[index]
            gain, pull[piece] = pull[piece] - mass * total[piece], 0.0
            if gain > most and labels[piece] == labels[node]:
                best, most = piece, gain
        if best != node:
            pieces[node], alone[best] = best, False
            total[best] += mass
    return pieces


@allocating
def contract(level: Level, pieces: Labels, count: int) -> Level:
    """Return the graph whose nodes are the pieces, which are numbered from 0 to `count - 1`."""
    first, following = np.full(count, -1, np.int32), np.empty(len(pieces), np.int32)
    for node in range(len(pieces)):
        following[node], first[pieces[node]] = first[pieces[node]], node
    start, mass = np.zeros(count + 1, np.int64), np.zeros(count)
    partner, weight = np.empty_like(level.partner), np.empty_like(level.weight)
    pull, met, used = np.zeros(count), np.empty(count + 1, np.int32), 0
    for piece in range(count):
        node, n_met = first[piece], 0
        while node >= 0:
            n_met = _gather(level, node, pieces, pull, met, n_met)
            mass[piece] += level.mass[node]
            node = following[node]
        for index in range(n_met):
            other = met[index]
            if other != piece:
                partner[used], weight[used], used = other, pull[other], used + 1
            pull[other] = 0.0
        start[piece + 1] = used
    return Level(start, partner[:used], weight[:used], mass)
