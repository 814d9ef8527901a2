"""Undoing label switching."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from nx_multires._network import Integers

Labels = NDArray[np.int32]

_MOST_ROUNDS = 5


def membership_counts(blocks: Labels, n_blocks: int) -> Integers:
    """(node, block): in how many of the (draw, node) rows the node is in the block."""
    return np.array([np.bincount(column, minlength=n_blocks) for column in blocks.T])


def match_labels(labels: Labels, reference: Integers, n_blocks: int) -> Integers:
    """The new name for each label that agrees with `reference` on most nodes."""
    overlap = np.bincount(labels * n_blocks + reference, minlength=n_blocks**2)
    return linear_sum_assignment(overlap.reshape(n_blocks, n_blocks), maximize=True)[1]


def align_labels(
    blocks: Labels, n_blocks: int, first_reference: int, leading: Any = slice(None)
) -> tuple[Integers, Integers]:
    """Return each draw's new name for each label, and each node's most frequent new label.

    Draws are matched to one of them, then to the consensus of the `leading` draws until it settles.
    New labels run from the largest block of the consensus to the smallest.
    """
    reference = blocks[first_reference].astype(np.int64)
    for _ in range(_MOST_ROUNDS):
        names = np.array([match_labels(row, reference, n_blocks) for row in blocks])
        renamed = np.take_along_axis(names.astype(np.int32), blocks, axis=1)
        previous, reference = (
            reference,
            membership_counts(renamed[leading], n_blocks).argmax(axis=1),
        )
        if np.array_equal(previous, reference):
            break
    rank = np.argsort(np.argsort(-np.bincount(reference, minlength=n_blocks), kind="stable"))
    return rank[names], rank[reference]
