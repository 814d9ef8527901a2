"""Finding the borders between blocks that are in doubt.

Two sets of nodes are *close* if they have more ties between them than two blocks usually do. Close
blocks may be one, and a block with a part that is not close to the rest may be two.

A node's degree propensity is its factor on the rate of its ties to other blocks.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._network import Network, pairs_of
from nx_multires._partition.communities import leiden_within
from nx_multires._selection.between_blocks import BetweenBlocks
from nx_multires._support.tables import row_argmax, table

_MOST_REFUSALS = 2  # after which a block is offered no further join
_PIECE_RESOLUTION = 0.5
_LEAST_PART, _LEAST_SHARE = 5, 0.08  # of a block that is split off: in nodes, and as a share
# Of a block's partners, so many may be close by chance alone, and so many surely close.
_CLOSE_BY_CHANCE, _SURELY_CLOSE_BY_CHANCE, _LEAST_PARTNERS = 0.2, 0.005, 20
_LEAST_DISPERSION = 1e-3


class Border(NamedTuple):
    """Two sets of nodes, which may be one block or two."""

    first: Integers
    second: Integers
    is_drawn: bool  # whether they are two blocks now
    is_suspect: float = 0.0  # from 0 to 1: how sure it is that too many ties cross it

    @property
    def whole(self) -> Integers:
        """The nodes of both sets."""
        return np.append(self.first, self.second)


def key_of(nodes: Integers) -> bytes:
    """Return a hashable key of a set of nodes, which does not depend on their order."""
    return np.sort(nodes).tobytes()


class _UsualRate(NamedTuple):
    """The gamma-distributed rate of ties between two blocks, per unit product of propensities."""

    mean: float
    dispersion: float = _LEAST_DISPERSION  # its variance, over its squared mean

    def chance(self, ties: Floats, product: Floats) -> Floats:
        """Return the negative binomial probability of so many ties or more."""
        odds = self.mean * self.dispersion * product
        tail = betainc(np.maximum(ties, 1), 1 / self.dispersion, odds / (1 + odds))
        return np.where(ties > 0, tail, 1.0)


def _usual_rate(width: Floats, ties: Floats, product: Floats, level: float) -> _UsualRate:
    """Estimate the rate between blocks by moments, from the pairs of blocks that have a tie.

    `width` is each block's total degree propensity, and `product` that of a pair's two.

    The closest pairs are left out, up to one for each block, since they may be pieces of one.
    """

    def over_all_pairs(values: Floats) -> float:
        """Return the sum of values[i] * values[j] over all i < j."""
        return float(values.sum() ** 2 - values @ values) / 2

    chance = _UsualRate((ties.sum() + 1) / (over_all_pairs(width) + 1)).chance(ties, product)
    count = min(int((chance < level).sum()), len(width), len(width) * (len(width) - 1) // 4)
    left_out, kept = np.split(np.argsort(chance, kind="stable"), [count])
    products, squares = (over_all_pairs(width**k) - (product[left_out] ** k).sum() for k in (1, 2))
    mean = (ties[kept].sum() + 1) / (max(products, 0) + 1)
    excess = (ties[kept] * (ties[kept] - 1 - 2 * mean * product[kept])).sum() + mean**2 * squares
    return _UsualRate(mean, max(excess / (mean**2 * squares + 1), _LEAST_DISPERSION))


class BorderFinder:
    """Proposes borders to remove or to draw, round after round, and none twice."""

    def __init__(self, rng: np.random.Generator, network: Network, *, sociality: bool) -> None:
        self._rng, self._ties = rng, pairs_of(network.ties)
        # Ties between blocks may fall evenly on nodes, or follow degrees. Close sets beat both.
        degree = np.diff(network.ties.indptr)
        effect = guess_sociality(degree) if sociality else np.zeros(len(degree))
        self._widths = np.array([np.ones(len(network)), np.exp(effect)])
        self._refusals = Counter[bytes]()  # by block
        self._tried_whole, self._tried_in_parts = set[bytes](), set[bytes]()

    def _total_widths(self, labels: Integers) -> Floats:
        """Return each label's size and its total degree propensity, as two rows."""
        return np.array([np.bincount(labels, width) for width in self._widths])

    def _joins(self, between: BetweenBlocks, pairs: Integers, chance: Floats) -> list[Border]:
        """Propose untried joins of these close pairs of blocks, in order, with no block twice."""
        blocks, found = between.blocks, []
        free = [self._refusals[key_of(block)] < _MOST_REFUSALS for block in blocks]
        level = _SURELY_CLOSE_BY_CHANCE / max(len(blocks), _LEAST_PARTNERS)
        for (row, column), suspect in zip(pairs, level / (level + chance), strict=True):
            border = Border(blocks[row], blocks[column], is_drawn=True, is_suspect=suspect)
            if free[row] and free[column] and key_of(border.whole) not in self._tried_whole:
                self._tried_whole.add(key_of(border.whole))
                free[row] = free[column] = False
                found.append(border)
        return found

    def _splits(
        self, between: BetweenBlocks, wanted: Booleans, usual: list[_UsualRate], level: float
    ) -> list[Border]:
        """Propose to split off each wanted block's loosest piece that is not close to the rest."""
        labels = between.labels
        first, second = labels[self._ties].T
        inner = self._ties[(first == second) & wanted[first]]
        pieces = leiden_within(self._rng, inner, labels, _PIECE_RESOLUTION)
        size, width = np.bincount(pieces), self._total_widths(pieces)
        block = np.zeros(len(size), np.int64)
        block[pieces] = labels
        ends = pieces[inner]
        cut = np.bincount(ends[ends[:, 0] != ends[:, 1]].ravel(), minlength=len(size)).astype(float)
        rest = (self._total_widths(labels)[:, block] - width).clip(0)
        chances = [
            _UsualRate(rate.mean).chance(cut, product)
            for rate, product in zip(usual, width * rest, strict=True)
        ]
        whole = np.bincount(labels)[block]
        loose = np.minimum(size, whole - size) >= np.maximum(_LEAST_PART, _LEAST_SHARE * whole)
        loose &= np.max(chances, axis=0) > level
        looseness = np.minimum(width, rest)[-1] / (1 + cut) * loose
        best = row_argmax(table(block, np.arange(len(size)), looseness))
        found = []
        for home in np.unique(block[loose]):
            nodes = between.blocks[home]
            inside = pieces[nodes] == best[home]
            found.append(Border(nodes[inside], nodes[~inside], is_drawn=False))
        return found

    def __call__(self, between: BetweenBlocks) -> list[Border]:
        """Return borders that have not been tried, of which no two touch the same block."""
        contacts, widths = between.contacts, self._total_widths(between.labels)
        tied = (contacts.rows < contacts.columns) & (contacts.ties > 0)
        rows, columns, ties = contacts.rows[tied], contacts.columns[tied], contacts.ties[tied]
        products = widths[:, rows] * widths[:, columns]
        products *= contacts.observed[tied] / contacts.possible[tied]
        level = _CLOSE_BY_CHANCE / max(len(between.blocks), _LEAST_PARTNERS)
        usual, chance = [], np.zeros(len(ties))
        for width, product in zip(widths, products, strict=True):
            usual.append(_usual_rate(width, ties, product, level))
            chance = np.maximum(chance, usual[-1].chance(ties, product))
        close = np.flatnonzero(chance < level)
        close = close[np.argsort(products[-1, close] / ties[close], kind="stable")]
        joins = self._joins(between, np.c_[rows, columns][close], chance[close])

        keys = list(map(key_of, between.blocks))
        wanted = np.array([key not in self._tried_in_parts for key in keys])
        for border in joins:
            wanted[between.labels[border.whole]] = False
        self._tried_in_parts.update(keys[block] for block in np.flatnonzero(wanted))
        return joins + self._splits(between, wanted, usual, level)

    def note_kept(self, border: Border) -> None:
        """Record that the evidence has kept these two sets apart."""
        self._refusals.update([key_of(border.first), key_of(border.second)])
