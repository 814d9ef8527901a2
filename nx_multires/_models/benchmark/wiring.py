"""The ties of a layout: from a latent space inside each block, and by pairing ends between them.

A plain draw would miss each degree by its square root. So a node takes ties only while it has room,
and the model is solved and drawn again among the nodes that still have some.
"""

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.degrees import (
    Slots,
    accept_ties,
    add_expected_degrees,
    switch_ties,
)
from nx_multires._kernels.lanes import WIDTH
from nx_multires._kernels.ties import (
    add_tie_probabilities,
    draw_latent_ties,
    latent_record,
    sum_of_both,
)
from nx_multires._models.benchmark.contacts import Contacts, pair_by_contacts
from nx_multires._models.benchmark.layout import Layout, rounded
from nx_multires._models.lssbm import block_bounds

# The width, in logits, of a square that holds as many nodes as each has partners.
_SHARPEST = 24.0
_ROUNDS, _NEWTON_STEPS, _DAMPING = 4, 8, 0.7


def _empty_slots(room: Integers) -> Slots:
    """Return a graph without ties, in which each node has this much room."""
    return Slots(block_bounds(room), np.zeros(len(room), np.int64), np.full(room.sum(), -1))


def _free(slots: Slots) -> Integers:
    """Return the number of ties that each node still has room for."""
    return np.diff(slots.start) - slots.filled


def _ties_of(slots: Slots) -> Integers:
    """Return each tie of the graph once, as a (node, node) row."""
    nodes = np.repeat(np.arange(len(slots.filled)), np.diff(slots.start))
    once = nodes < slots.partners
    return np.column_stack([nodes[once], slots.partners[once]])


def _solve_sociality(pos: Floats, bounds: Integers, degree: Floats, start: Floats) -> Floats:
    """Return socialities that give about these expected degrees, by damped Newton steps."""
    count = len(pos)
    values = np.zeros((4, count + WIDTH), np.float32)
    values[:3, :count], values[3, :WIDTH] = [*pos.T, start], np.arange(WIDTH)
    sociality, wanted = values[2, :count], degree.astype(np.float32)
    for _ in range(_NEWTON_STEPS):
        sums = np.zeros((2, count + WIDTH), np.float32)
        add_expected_degrees(values, bounds, sums)
        mean, variance = sums[:, :count] + np.float32(1e-6)
        limit = 1 + abs(sociality) / 2
        sociality += (_DAMPING * np.log(wanted / mean) * mean / variance).clip(-limit, limit)
    return sociality.astype(float)


def _candidate_ties(
    rng: np.random.Generator, places: Floats, labels: Integers, degree: Integers, locality: float
) -> Integers:
    """Draw ties from a latent space model with these expected degrees, likeliest first by block."""
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    bounds, total = block_bounds(sizes), np.bincount(labels, degree)[labels]
    size = sizes[labels]
    wanted = np.minimum(degree, size - 0.9)
    # Up to a locality of a half the space is a square that grows. Then it narrows to a line.
    sharpness, narrowing = _SHARPEST * min(2 * locality, 1) ** 2, max(2 * locality - 1, 0)
    circles = np.maximum(size**2 / total, 1)
    extent = [circles ** ((1 + narrowing) / 2), circles ** ((1 - narrowing) / 2) * (1 - narrowing)]
    pos = sharpness * places * np.transpose(extent)
    start = np.log(wanted / np.sqrt(total)) if sharpness < 2 else 0.25 * sharpness + 0 * wanted
    latent = latent_record(pos, [sum_of_both(_solve_sociality(pos, bounds, wanted, start))])
    beta = np.zeros(len(sizes))
    ties = draw_latent_ties(rng, latent, bounds, beta)
    chances = np.zeros(len(ties))
    add_tie_probabilities(ties, labels.astype(np.int32), latent, beta, chances)
    return ties[np.argsort(labels[ties[:, 0]] - chances / 2)]


def _random_pairs(rng: np.random.Generator, slots: Slots, pool: Integers) -> Integers:
    """Pair the nodes' free stubs at random within each pool, as in the configuration model."""
    ends = rng.permutation(np.repeat(np.arange(len(pool)), _free(slots)))
    if pool[-1]:
        ends = ends[np.argsort(pool[ends], kind="stable")]
        first = np.searchsorted(pool[ends], pool[ends])
        ends = ends[np.arange(len(ends)) - first < np.bincount(pool[ends])[pool[ends]] // 2 * 2]
    return ends[: len(ends) // 2 * 2].reshape(-1, 2)


def _complete(rng: np.random.Generator, slots: Slots, pool: Integers, group: Integers) -> Integers:
    """Join the free stubs at random, within pools and across groups, and return all the ties."""
    for _ in range(_ROUNDS):
        accept_ties(slots, group, _random_pairs(rng, slots, pool))
    bounds = block_bounds(np.bincount(pool))
    for _ in range(2):
        pairs = _random_pairs(rng, slots, pool)
        switch_ties(rng, slots, group, pairs, bounds[pool[pairs[:, :1]] + np.arange(2)])
    return _ties_of(slots)


def wire_inside(rng: np.random.Generator, layout: Layout, locality: float) -> Integers:
    """Draw the ties within blocks.

    `locality` runs from 0, where positions do not matter, to 1, which gives the most triangles.
    """
    slots, labels = _empty_slots(layout.inside), layout.labels
    places, everyone = rng.random((len(labels), 2)), np.arange(len(labels))
    for _ in range(_ROUNDS):
        free = _free(slots)
        if len(nodes := np.flatnonzero(free)) > 1:
            offers = _candidate_ties(rng, places[nodes], labels[nodes], free[nodes], locality)
            accept_ties(slots, everyone, nodes[offers])
    return _complete(rng, slots, labels, everyone)


def wire_outside(rng: np.random.Generator, layout: Layout, contacts: Contacts | None) -> Integers:
    """Draw the ties between blocks: along the contacts if there are any, and the rest at random."""
    slots, labels = _empty_slots(layout.outside), layout.labels
    if contacts is not None:
        for _ in range(2 * _ROUNDS):
            accept_ties(slots, labels, pair_by_contacts(rng, contacts, _free(slots)))
    return _complete(rng, slots, np.zeros_like(labels), labels)


def choose_mutual(rng: np.random.Generator, ties: Integers, n: int, share: float) -> Floats:
    """Return 1 for a fraction `share` of the ties and 0 for the rest, spread evenly over nodes."""
    chosen = np.zeros(len(ties))
    if not 0 < share < 1:
        return chosen + share
    slots = _empty_slots(rounded(rng, share * np.bincount(ties.ravel(), minlength=n).astype(float)))
    accept_ties(slots, np.arange(n), ties[rng.permutation(len(ties))])
    taken = np.isin(ties @ [n, 1], _ties_of(slots) @ [n, 1])
    rank = np.argsort(rng.random(len(ties)) - taken)
    chosen[rank[: round(share * len(ties))]] = 1
    return chosen
