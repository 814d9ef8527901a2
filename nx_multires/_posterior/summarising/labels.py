"""Giving the blocks of every draw the numbers of the communities."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.recorder import spaced
from nx_multires._network import Network, pairs_of
from nx_multires._partition.given import largest_first
from nx_multires._posterior.record import Labels
from nx_multires._posterior.summarising.consensus import (
    OFTEN,
    find_consensus,
    match,
    name_views,
    named_by_owner,
    node_weights,
    shares_of,
)
from nx_multires._support.tables import row_argmax

_MOST_ROUNDS = 6
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples fall evenly on a circle


class Naming(NamedTuple):
    """How the blocks of (draw, node) labels relate to the blocks that a fit shows."""

    labels: Integers
    named: Labels  # (draw, node)
    homes: Labels  # (draw, shown block): the draw's block whose parameters it takes
    membership: sparse.csr_array
    aside: int | None = None


def fixed_naming(labels: Integers, n_draws: int) -> Naming:
    """Return the naming of a fixed partition, in which every draw has these labels."""
    count = int(labels.max()) + 1
    named = np.broadcast_to(labels.astype(np.int32), (n_draws, len(labels)))
    homes = np.broadcast_to(np.arange(count, dtype=np.int32), (n_draws, count))
    return Naming(labels, named, homes, shares_of(named[:1], labels, count))


def _assignments(blocks: Labels, labels: Integers, n_blocks: int, weights: Floats) -> Labels:
    """Return each draw's permutation of labels that agrees best with `labels`, by node weight."""
    overlaps = (np.bincount(row * n_blocks + labels, weights, n_blocks**2) for row in blocks)
    names = [linear_sum_assignment(cells.reshape(n_blocks, -1), True)[1] for cells in overlaps]
    return np.array(names, np.int32)


def one_to_one_naming(blocks: Labels, n_blocks: int, known: Integers | None = None) -> Naming:
    """Undo label switching by permuting each draw's labels, for a fixed number of blocks."""
    labels, weights = find_consensus(blocks, known), node_weights(known, blocks.shape[1])
    labels = np.minimum(labels, n_blocks - 1)
    some = blocks[spaced(500, len(blocks))]
    for rows in [some] * _MOST_ROUNDS + [blocks]:  # neither step raises the nodes misplaced
        names = _assignments(rows, labels, n_blocks, weights)
        shares = shares_of(np.take_along_axis(names, rows, axis=1), labels, n_blocks)
        labels = row_argmax(shares)
    for _ in range(_MOST_ROUNDS):  # a node with equal shares takes the lower of the new labels
        order = np.argsort(-np.bincount(labels, minlength=n_blocks), kind="stable")
        names, shares = np.argsort(order).astype(np.int32)[names], shares[:, order]
        labels = row_argmax(shares)
    named = np.take_along_axis(names, blocks, axis=1)
    return Naming(labels, named, np.argsort(names, axis=1).astype(np.int32), shares)


def leftovers(network: Network, labels: Integers) -> Booleans:
    """Return whether each block merely collects loose nodes: at least half have no tie in it.

    A block with a node of known membership is never such a leftover.
    """
    ties = pairs_of(network.ties)
    held = np.zeros(len(labels), bool)
    held[ties[np.equal(*labels[ties].T)]] = True
    loose = 2 * np.bincount(labels, held) <= np.bincount(labels)
    if network.known is not None:
        loose[labels[network.known >= 0]] = False
    return loose


def consensus_with_aside(blocks: Labels, network: Network, apart: Booleans) -> Integers:
    """Return the consensus partition, with the label -1 for nodes `apart` or in leftovers."""
    nodes, labels = np.flatnonzero(~apart), np.full(len(network), -1)
    known = None if network.known is None else network.known[nodes]
    labels[nodes] = find_consensus(
        blocks.take(nodes, axis=1) if apart.any() else blocks, known, OFTEN
    )
    return np.where(leftovers(network, labels + 1)[labels + 1], -1, labels)


def _place_by_partners(named: Labels, network: Network, spare: int, apart: Booleans) -> None:
    """Where a draw has a tied node in a leftover, give it the community of one of its partners.

    The partners take turns over the draws, so a hub's memberships show how its ties are spread.
    """
    start, partners = network.ties.indptr, network.ties.indices
    draws, nodes = np.nonzero((named == spare) & ~apart & (np.diff(start) > 0))
    for attempt in range(_MOST_ROUNDS):  # a partner may be in a leftover too
        unplaced = named[draws, nodes] == spare
        draws, nodes = draws[unplaced], nodes[unplaced]
        turn = ((draws + attempt) * _GOLDEN_RATIO % 1 * np.diff(start)[nodes]).astype(np.int64)
        named[draws, nodes] = named[draws, partners[start[nodes] + turn]]


def naming_by_community(blocks: Labels, network: Network, apart: Booleans | None) -> Naming:
    """Name each block after a community, for chains that may differ in their number of blocks.

    Given the nodes that are `apart` from all communities, those are set aside, and the members
    of any leftover are placed by their ties.
    """
    if apart is None:
        labels, apart = find_consensus(blocks, network.known), np.zeros(len(network), bool)
    else:
        labels = consensus_with_aside(blocks, network, apart)
    spare = int(labels.max()) + 1  # the label of the nodes set aside
    labels = np.where(labels < 0, spare, labels)
    weights = node_weights(network.known, len(labels))
    matches = match(blocks, np.where(apart, -1, labels), weights)[0]
    named = named_by_owner(blocks, matches)
    named[:, apart] = spare
    _place_by_partners(named, network, spare, apart)
    voted = row_argmax(shares_of(named, labels, spare + 1))
    if len(np.unique(voted[voted != spare])) < 2:  # then no node's place is in doubt
        whole = np.zeros(len(labels), np.int64)
        home = match(blocks, whole)[0].homes
        return fixed_naming(whole, len(blocks))._replace(homes=home)
    labels, new = largest_first(voted), np.full(spare + 1, -1, np.int32)
    new[voted] = labels
    named = new[named]
    # A name that is no node's most probable one is dropped, and the node takes its own label.
    np.copyto(named, labels.astype(np.int32), where=named < 0)
    aside = int(new[spare]) if new[spare] >= 0 else None
    homes = match(blocks, labels, weights)[0].homes
    return Naming(labels, named, homes, shares_of(named, labels, int(labels.max()) + 1), aside)


def renamed_for(blocks: Labels, naming: Naming, network: Network) -> Naming:
    """Keep the communities and memberships of a naming, and relate other draws' blocks to them."""
    homes = match(blocks, naming.labels, node_weights(network.known, len(network)))[0].homes
    return naming._replace(named=name_views(blocks, naming.labels, naming.aside), homes=homes)
