"""One partition that stands for many draws, where blocks are too many to match one to one."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from nx_multires._network import Integers
from nx_multires._partition.given import largest_first
from nx_multires._posterior.labels import Labels
from nx_multires._support.tables import row_argmax, table

_MOST_ROUNDS, _MOST_STARTS = 4, 3
_NODES_TIMES_STARTS = 300_000


class Consensus(NamedTuple):
    labels: Integers
    membership: sparse.csr_array  # (node, community) probabilities
    homes: Integers  # (chain, community): the chain's block that holds most of the community


def adjusted_rand(first: Integers, second: Integers) -> float:
    """Agreement on which nodes go together: 1 for the same partition, and 0 by chance."""

    def pairs(counts: Any) -> float:
        return float(counts.astype(float) @ (counts - 1.0)) / 2

    rows, columns = pairs(np.bincount(first)), pairs(np.bincount(second))
    chance = rows * columns / max(len(first) * (len(first) - 1) / 2, 1)
    room = (rows + columns) / 2 - chance
    return (pairs(table(first, second).data) - chance) / room if room > 0 else 1.0


def _shares(blocks: Labels) -> sparse.csr_array:
    """(node, block): how often one chain's (draw, node) labels have the node in the block."""
    draws, count = blocks.shape
    parts = (
        np.full(blocks.size, 1 / draws, np.float32),
        blocks.T.ravel(),
        draws * np.arange(count + 1),
    )
    shares = sparse.csr_array(parts, shape=(count, blocks.max() + 1), copy=True)
    shares.sum_duplicates()
    return shares


def _vote(chains: list[sparse.csr_array], labels: Integers, known: Integers) -> Consensus:
    """Count a node for its community while it is in that one's home, and else for its block's."""
    say = np.ones(len(labels), np.float32)
    say[known] = len(labels)  # a known node outvotes all others on where its community is
    members = table(labels, np.arange(len(labels)), say)
    total, homes = sparse.csr_array(members.shape[::-1], dtype=np.float32), []
    for shares in chains:
        overlap, entries = members @ shares, shares.tocoo()
        home, owner = row_argmax(overlap), row_argmax(overlap.T.tocsr())
        own = labels[entries.row]
        community = np.where(home[own] == entries.col, own, owner[entries.col])
        total = total + table(entries.row, community, entries.data, total.shape)
        homes.append(home)
    return Consensus(labels, total / len(chains), np.array(homes))


def _join(chains: list[sparse.csr_array], labels: Integers, known: Integers) -> Integers:
    """Join each community to the one, if any, whose members more often than not share its block."""
    members = table(labels, np.arange(len(labels)), 1 / np.bincount(labels)[labels])
    profile = sparse.hstack([members @ shares for shares in chains], format="csr")
    profile.data[profile.data < 0.1] = 0
    profile.eliminate_zeros()
    together = sparse.tril(profile @ profile.T, -1, format="csr") / len(chains)
    partner, within = row_argmax(together), (profile * profile).sum(axis=1) / len(chains)
    close = together.max(axis=1).toarray().ravel() > 0.5 * np.sqrt(within * within[partner])
    close[labels[known]] = False
    target = np.where(close, partner, np.arange(len(partner)))
    while (target != target[target]).any():
        target = target[target]
    return largest_first(target[labels])


def _binder_loss(chains: list[sparse.csr_array], labels: Integers) -> float:
    """The expected number of pairs that are wrongly joined or parted, less a constant."""
    members, sizes = table(labels, np.arange(len(labels))), np.bincount(labels).astype(float)
    shared = np.mean([np.square((members @ shares).data, dtype=float).sum() for shares in chains])
    return float(sizes @ sizes - 2 * shared)


def _settle(chains: list[sparse.csr_array], labels: Integers, known: Integers) -> Integers:
    for _ in range(_MOST_ROUNDS):
        previous = labels
        labels = largest_first(row_argmax(_vote(chains, labels, known).membership))
        labels = _join(chains, labels, known)
        if np.array_equal(previous, labels):
            break
    return labels


def find_consensus(blocks: Labels, given: Integers | None = None) -> Consensus:
    """From (chain, draw, node) labels. Every node ends in its likeliest community.

    `given` is as `Network.known`.
    """
    known = np.zeros(0, np.int64) if given is None else np.flatnonzero(given >= 0)
    chains = [_shares(chain) for chain in blocks]
    starts = [largest_first(row_argmax(shares)) for shares in chains[:16]]
    starts.sort(key=lambda labels: _binder_loss(chains, labels))
    count = int(np.clip(_NODES_TIMES_STARTS // blocks.shape[2], 1, _MOST_STARTS))
    settled = [_settle(chains, labels, known) for labels in starts[:count]]
    best = min(settled, key=lambda own: _binder_loss(chains, own))
    _, membership, homes = _vote(chains, best, known)
    voted = row_argmax(membership)
    labels = largest_first(voted)
    old = np.zeros(labels.max() + 1, np.int64)
    old[labels] = voted
    membership = membership[:, old]  # a community that is no node's likeliest gives up its share
    membership.data /= np.repeat(membership.sum(axis=1), np.diff(membership.indptr))
    return Consensus(labels, membership.sorted_indices(), homes[:, old])
