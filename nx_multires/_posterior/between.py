"""Between-block probabilities of a fixed partition, without a K x K array."""

from typing import Any

import numpy as np

from nx_multires._models.between import BlockPairCounts
from nx_multires._models.lssbm import block_bounds, draw_block_pair_ties
from nx_multires._network import Integers
from nx_multires._posterior.record import Floats

_MOST_DENSE_BLOCKS = 5000


class SparseTau:
    """Posterior means of tau, worked out on demand from sparse counts and a Beta prior.

    Index it like a K x K array: ``tau[k, l]``, ``tau[:5, :5]`` or ``tau[rows, columns]``.
    The diagonal is 0, because ties within a block do not depend on tau.
    """

    ndim = 2

    def __init__(self, counts: BlockPairCounts, tau_a: float, tau_b: float) -> None:
        self._counts, self._a, self._b = counts, tau_a, tau_b

    def __len__(self) -> int:
        return len(self._counts.sizes)

    @property
    def shape(self) -> tuple[int, int]:
        """(K, K)."""
        return len(self), len(self)

    def __repr__(self) -> str:
        return f"<tau of {len(self)} blocks, with prior Beta({self._a:.3g}, {self._b:.3g})>"

    def __getitem__(self, key: Any) -> Any:
        blocks = np.arange(len(self))
        rows = np.broadcast_to(blocks[:, None], self.shape)[key]
        columns = np.broadcast_to(blocks, self.shape)[key]
        ties, observed = self._counts.look_up(np.ravel(rows), np.ravel(columns))
        means = ((self._a + ties) / (self._a + self._b + observed)).reshape(np.shape(rows))
        return np.where(rows == columns, 0.0, means)[()]

    def toarray(self) -> Floats:
        """All of tau as a dense array."""
        return np.array([self[row] for row in range(len(self))])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        if len(self) > _MOST_DENSE_BLOCKS:
            raise ValueError(
                f"tau of {len(self):,} blocks takes {8e-9 * len(self) ** 2:.1f} GB as an array. "
                "Index the part you need, as in tau[:100, :100], or call tau.toarray()."
            )
        return np.asarray(self.toarray(), dtype)

    def _block_pairs(self) -> tuple[Integers, Integers, Floats]:
        """Block pairs and their means: all of them, or among many blocks those with a count."""
        few = len(self) <= _MOST_DENSE_BLOCKS // 5
        rows, columns = (
            np.triu_indices(len(self), 1) if few else (self._counts.rows, self._counts.columns)
        )
        return rows, columns, self[rows, columns]

    def _draw_ties(self, rng: np.random.Generator, sociality: Any) -> Integers:
        """Predictive ties across blocks, on nodes in block order. Blocks are sorted by size."""
        counts, prior_size = self._counts, self._a + self._b
        bounds = block_bounds(counts.sizes)
        chance = rng.beta(self._a + counts.ties, self._b + counts.observed - counts.ties)
        listed = draw_block_pair_ties(rng, bounds, counts.rows, counts.columns, chance, sociality)

        # All other block pairs have a mean that depends on the two sizes alone.
        sizes, first = np.unique(-counts.sizes, return_index=True)
        rows, columns = np.triu_indices(len(sizes))
        chance = self._a / (prior_size + sizes[rows] * sizes[columns])
        rest = draw_block_pair_ties(
            rng, np.append(bounds[first], bounds[-1]), rows, columns, chance, sociality
        )
        row, column = (np.searchsorted(bounds, rest, side="right") - 1).T
        return np.concatenate([listed, rest[(row < column) & ~counts.find(row, column)[1]]])
