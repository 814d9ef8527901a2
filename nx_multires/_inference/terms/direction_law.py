"""The distribution of a tie's direction. docs/model.md derives it, under "Direction".

A tie is mutual, outward or inward in the ratio m : L : 1 / L. The lean L comes from the two nodes'
tilts, roles and blocks. Within a block, m follows from the tie's own odds, in such a way that
the two arcs have the log odds ratio `reciprocity`. Between blocks, m is one number, times
what the two nodes' roles add. Covariates of arcs put factors of the pair's own on both L and m.

A node's tilt is half its sender effect less half its receiver effect. Its roles are the effects of
its covariates on sending and on receiving.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.state import IN, OUT, Indices, signed
from nx_multires._inference.terms.marks import Clock
from nx_multires._inference.terms.rate_table import find_entry
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.records import finder

WITHIN, BETWEEN = 0, 1
# Rows of `Work.listed`: (L + 1 / L) / 2; 0 or 1; and the weight of the one-way kind that was seen.
EVEN, MAY_BE_MUTUAL, ONE_WAY = range(3)


class Work(NamedTuple):
    """Working space of the direction term."""

    odds: Floats  # by entry: of a tie within a block, and -1 between blocks
    change: Floats  # (block, block): what a proposed lean adds to the log-likelihood
    proposed: Floats  # (block, block)
    listed: NDArray[np.float32]  # (3, place in the tie lists)
    gathered: NDArray[np.float32]  # (2, tie of one row)


class Direction(NamedTuple):
    """The parameters of the directions of ties."""

    active: bool
    social: bool
    has_roles: bool  # `mutual` then changes the odds of ties, and moves with the effects
    prior_sd: float
    mutual: Floats  # the reciprocity, and log m between blocks
    lean: Floats  # by node: exp(tilt)
    role: Floats  # (node, 2): the factors that covariates put on its lean, and on m between blocks
    link_start: Indices  # as in `Traits`, but empty without covariates of arcs
    link_partner: Indices
    link_role: NDArray[np.float32]  # (2, entry): the same two factors, from covariates of arcs
    tilt_variance: Floats  # one entry
    block_lean: Floats  # (from, to), or empty among many blocks
    clock: Clock
    scratch: Work

    def as_view(self) -> Arrays:
        """Return the parameters of direction that a predictive draw needs."""
        return {"mutual": self.mutual, "block_lean": self.block_lean} if self.active else {}


direction_in = finder(Direction)


@inlined
def shift_mutual(direction: Direction, kind: int, change: float) -> None:
    """Add to the log weight of mutual ties `WITHIN` or `BETWEEN` blocks."""
    direction.mutual[kind] += change


@inlined
def shift_tilt(direction: Direction, node: int, change: float) -> None:
    """Add to a node's tilt, for a move that makes up for it elsewhere."""
    direction.lean[node] *= math.exp(change)


@inlined
def set_node_role(direction: Direction, node: int, on_lean: float, on_mutual: float) -> None:
    """Store the factors that a node's covariates put on L, and on m between blocks."""
    direction.role[node, 0], direction.role[node, 1] = on_lean, on_mutual


@inlined
def set_link_roles(direction: Direction, first: int, forth: Lanes, back: Lanes) -> None:
    """Store the factors on L and m for a vector of entries, given those on their two arcs."""
    rows = direction.link_role
    lanes.store(rows, first, lanes.square_root(lanes.divide(forth, back)))
    lanes.store(rows, rows.shape[1] + first, lanes.square_root(lanes.multiply(forth, back)))


@internal
def _link_role(direction: Direction, row: int, node: int, partner: int) -> float:
    """Return a pair's value in one row of `link_role`, which is 1 if the pair has no entry."""
    span = signed(direction.link_start[node]), signed(direction.link_start[node + 1])
    entry = find_entry(direction.link_partner, span, partner)
    return np.float64(direction.link_role[row, entry]) if entry >= 0 else 1.0


@inlined
def lean_of_nodes(direction: Direction, node: int, partner: int) -> float:
    """Return the factor of L that comes from the two nodes' tilts, roles and arcs."""
    lean, role = direction.lean, direction.role
    own = _link_role(direction, 0, node, partner) if len(direction.link_start) else 1.0
    return own * lean[node] * role[node, 0] / (lean[partner] * role[partner, 0])


@inlined
def mutual_between(direction: Direction, usual: float, node: int, partner: int) -> float:
    """Return m for a tie between blocks, where `usual` is its value without roles."""
    own = _link_role(direction, 1, node, partner) if len(direction.link_start) else 1.0
    return own * usual * direction.role[node, 1] * direction.role[partner, 1]


@inlined
def lean_of_blocks(direction: Direction, block: int, other: int) -> float:
    """Return the factor of L for a tie from `block` to `other`, or 1 if no table is kept."""
    return direction.block_lean[block, other] if len(direction.block_lean) else 1.0


@inlined
def may_be_mutual(way: int) -> bool:
    """Return whether both arcs were observed, or one was and the other is unknown."""
    return way >= OUT | IN


@inlined
def observed_weight(way: int, mutual: float, lean: float) -> float:
    """Return L times the summed weight of the directions that agree with the observed `way`."""
    return lean * (mutual * may_be_mutual(way) + lean * (way & 3 == OUT)) + (way & 3 == IN)


@inlined
def direction_probability(way: int, mutual: float, lean: float) -> float:
    """Return the probability of the observed `way` given a tie, for m = `mutual` and L = `lean`."""
    return max(observed_weight(way, mutual, lean) / (lean * (mutual + lean) + 1.0), 1e-50)


@inlined
def mutual_within(boosted: float, lean: float) -> tuple[float, float]:
    """Return m and d log m / d log odds for a tie within a block.

    `boosted` is the tie's odds times exp(reciprocity). m is the positive root of
    m^2 + (L + 1 / L) m = boosted.
    """
    even = 0.5 * (lean + 1.0 / lean)
    root = math.sqrt(even * even + boosted)
    return boosted / (root + even), 0.5 + 0.5 * even / root


@inlined
def direction_score(way: int, mutual: float, lean: float) -> tuple[float, float]:
    """Return d log `direction_probability` / d log m, and the probability of a mutual tie."""
    p_mutual = mutual * lean / (lean * (mutual + lean) + 1.0)
    if not may_be_mutual(way):
        return -p_mutual, p_mutual
    return mutual * lean / max(observed_weight(way, mutual, lean), 1e-300) - p_mutual, p_mutual
