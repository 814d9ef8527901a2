"""One partition that stands for many draws.

Two steps take turns, from a few fine partitions. Each block of each draw is named after the
community that has most of it, and each node joins the community that it is most often named for.
Then communities whose members often share a block are joined. The result that wrongly joins or
parts the fewest pairs (Binder's loss) is kept.

Nodes that are set aside have no place in any community.
"""

from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.recorder import spaced
from nx_multires._kernels.overlaps import Matches, Roster, find_matches
from nx_multires._models.lssbm import block_bounds
from nx_multires._partition.given import largest_first
from nx_multires._posterior.record import Labels
from nx_multires._support.tables import row_argmax, table

_MOST_ROUNDS, _MOST_STARTS, _DRAWS_IN_A_START = 6, 6, 3
_MOST_DRAWS, _LEAST_DRAWS = 400, 4
_FEW_MOVES = 0.002  # of the nodes
_CELLS_IN_A_ROUND, _CELLS_IN_ALL_STARTS = 1e6, 1e6  # draws times nodes
# Nodes belong together if they share a block this often. Chains from several resolutions cut many
# a border about half the time, so a majority would leave those to chance.
OFTEN, MOSTLY = 0.4, 0.5


def adjusted_rand(first: Integers, second: Integers) -> float:
    """Return Hubert and Arabie's (1985) adjusted Rand index: 1 if equal, and 0 by chance."""

    def pairs(counts: Any) -> float:
        """Count the unordered pairs within groups of these sizes."""
        return float(counts.astype(float) @ (counts - 1.0)) / 2

    rows, columns = pairs(np.bincount(first)), pairs(np.bincount(second))
    chance = rows * columns / max(len(first) * (len(first) - 1) / 2, 1)
    room = (rows + columns) / 2 - chance
    return (pairs(table(first, second).data) - chance) / room if room > 0 else 1.0


def node_weights(known: Integers | None, n_nodes: int) -> Floats:
    """Return each node's weight in matching. One of known block outweighs all unknown ones."""
    return np.ones(n_nodes) if known is None else np.where(known >= 0, float(n_nodes), 1.0)


def match(blocks: Labels, labels: Integers, weights: Floats | None = None) -> tuple[Matches, float]:
    """Match (draw, node) blocks with communities by overlap, ignoring nodes labelled -1.

    Also return the mean number per draw of ordered pairs that share both a community and a block.
    """
    nodes = np.argsort(labels, kind="stable")[(labels < 0).sum() :]
    sizes, count = np.bincount(labels[nodes]), int(blocks.max()) + 1
    roster = Roster(
        nodes, block_bounds(sizes), np.ones(len(nodes)) if weights is None else weights[nodes]
    )
    matches = Matches(*(np.zeros((len(blocks), width), np.int32) for width in (count, len(sizes))))
    blocks = np.require(blocks, np.int32, ["C", "W"])
    squares = find_matches(blocks, roster, matches, np.zeros((3, count)))
    return matches, squares / len(blocks)


def named_by_owner(blocks: Labels, matches: Matches) -> Labels:
    """Relabel (draw, node) blocks with the community that holds most of each block."""
    return np.take_along_axis(matches.owners, blocks, axis=1)


def shares_of(named: Labels, usual: Integers, count: int) -> sparse.csr_array:
    """Return the (node, label) frequencies of (draw, node) labels, as a sparse array.

    `usual` has a frequent label for each node. It only saves work.
    """
    draws, nodes = np.nonzero(named != usual)
    stayed = len(named) - np.bincount(nodes, minlength=len(usual))
    where = np.append(nodes, np.arange(len(usual))), np.append(named[draws, nodes], usual)
    shares = table(*where, np.append(np.ones(len(nodes)), stayed), (len(usual), count))
    shares.eliminate_zeros()
    shares.data /= len(named)
    return shares


def _join(blocks: Labels, labels: Integers, weights: Floats, together: float) -> Integers:
    """Merge communities by average linkage while their co-membership exceeds `together`.

    Each round merges those that are each other's closest, unless both have nodes of known block.
    """
    columns = blocks + (int(blocks.max()) + 1) * np.arange(len(blocks))[:, None]
    overlaps = table(np.tile(labels, len(blocks)), columns.ravel())
    shared = sparse.coo_array(overlaps @ overlaps.T / len(blocks))
    group, (rows, columns) = np.arange(labels.max() + 1), shared.coords
    while True:
        sizes, is_named = np.bincount(group[labels]), np.bincount(group[labels], weights > 1) > 0
        first, second = group[rows], group[columns]
        free = (first != second) & ~(is_named[first] & is_named[second])
        means = shared.data / (sizes[first] * sizes[second])
        linkage = table(first[free], second[free], means[free], (len(sizes), len(sizes)))
        closest, itself = row_argmax(linkage), np.arange(len(sizes))
        joins = (closest[closest] == itself) & (linkage.max(axis=1).toarray().ravel() > together)
        if not joins.any():
            return largest_first(group[labels])
        group = np.where(joins, np.minimum(closest, itself), itself)[group]


def _settle(
    blocks: Labels, labels: Integers, weights: Floats, together: float
) -> tuple[float, Integers]:
    """Refine a partition by reassigning nodes and merging communities, until few nodes move.

    Return Binder's (1978) loss, less a constant, and the partition that has that loss.
    """
    for _ in range(_MOST_ROUNDS):
        judged = labels
        matches, shared = match(blocks, judged, weights)
        shares = shares_of(named_by_owner(blocks, matches), labels, int(labels.max()) + 1)
        labels = _join(blocks, largest_first(row_argmax(shares)), weights, together)
        moved = len(labels) - table(judged, labels).max(axis=1).sum()
        if moved <= _FEW_MOVES * len(labels) and labels.max() == judged.max():
            break
    return together * float(np.square(np.bincount(judged), dtype=float).sum()) - shared, judged


def _common_parts(partitions: Labels) -> Integers:
    """Label the sets of nodes that share a block in all of these (draw, node) partitions."""
    labels = np.zeros(partitions.shape[1], np.int64)
    for blocks in partitions:
        labels = largest_first(labels * (int(blocks.max()) + 1) + blocks)
    return labels


def find_consensus(
    blocks: Labels,
    known: Integers | None = None,
    together: float = MOSTLY,
    most_starts: int = _MOST_STARTS,
) -> Integers:
    """Return the partition of least Binder's loss found for (draw, node) labels.

    `known` has each node's given block, or -1. Communities merge if their members share a block in
    more than the fraction `together` of the draws.
    """
    n_nodes, weights = blocks.shape[1], node_weights(known, blocks.shape[1])
    count = int(np.clip(_CELLS_IN_A_ROUND / n_nodes, _LEAST_DRAWS, _MOST_DRAWS))
    blocks = blocks[spaced(count, len(blocks))]
    n_starts = int(np.clip(_CELLS_IN_ALL_STARTS / blocks.size, 1, most_starts))
    rows = np.resize(
        spaced(n_starts * _DRAWS_IN_A_START, len(blocks)), (_DRAWS_IN_A_START, n_starts)
    )
    settled = [_settle(blocks, _common_parts(blocks[start]), weights, together) for start in rows.T]
    return min(settled, key=lambda found: found[0])[1]


def name_views(blocks: Labels, labels: Integers, aside: int | None) -> Labels:
    """Relabel (draw, node) blocks with their communities. The nodes set aside stay so."""
    placed = np.ones(len(labels), bool) if aside is None else labels != aside
    named = named_by_owner(blocks, match(blocks, np.where(placed, labels, -1))[0])
    return np.where(placed, named, labels.astype(np.int32))
