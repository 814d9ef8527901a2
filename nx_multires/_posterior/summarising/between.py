"""tau between communities, without a K x K array."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.between import BlockPairCounts, count_between, estimate_beta_prior
from nx_multires._network import Network, entries_of
from nx_multires._network.covariates import look_up
from nx_multires._support.tables import table

_MOST_DENSE_BLOCKS = 5000


def _estimated_prior(network: Network, labels: Integers, aside: int) -> tuple[float, float]:
    """Estimate the (a, b) of tau's Beta prior from the counts between communities.

    In a directed or two-mode network, b is rescaled to the pairs that can have an edge.
    """
    counts = count_between(network, labels)
    kept = (counts.rows != aside) & (counts.columns != aside)
    sizes = counts.sizes * (np.arange(len(counts.sizes)) != aside)
    a, b = estimate_beta_prior(
        BlockPairCounts(sizes, counts.keys[kept], counts.ties[kept], counts.missing[kept])
    )
    if network.arcs is None and network.side is None:
        return a, b
    a, b = min(a, 1.0), b / max(a, 1.0)  # directions can differ where pairs of blocks do not
    edges = network.edges_and_unseen()[0]
    return a, b * network.possible_share * (network.ties.nnz + 1) / (edges.nnz + 1)


class SparseTau:
    """Posterior means of tau, worked out on demand from sparse counts and a Beta prior.

    Index it like a K x K array: ``tau[k, l]``, ``tau[:5, :5]`` or ``tau[rows, columns]``.
    The diagonal is 0, because ties within a block do not depend on tau. In a directed network it
    is the chance of an edge from k to l, and in a two-mode one it is for pairs across the sides.
    The nodes that are set aside form no community, so their block has its observed shares.
    """

    ndim = 2

    def __init__(self, network: Network, labels: Integers, prior: Any, aside: int | None) -> None:
        """Count edges and unobserved pairs by block. `prior` is (a, b), or None to estimate it."""
        self._aside = -1 if aside is None else aside
        self._sizes, (edges, unseen) = np.bincount(labels), network.edges_and_unseen()
        a, b = prior or _estimated_prior(network, labels, self._aside)
        self._a, self._b = float(a), float(b)
        self._edges, self._unseen = (
            table(
                labels[entries_of(pattern)[:, 0]],
                labels[pattern.indices],
                np.ones(pattern.nnz, int),
                self.shape,
            )
            for pattern in (edges, unseen)
        )
        side = network.side
        self._one_side = None if side is None else np.bincount(labels[side], minlength=len(self))

    def __iter__(self) -> Iterator[Floats]:
        return (self[row] for row in range(len(self)))

    def _look_up(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """Count the ties and the observed pairs from each block in `rows` to that in `columns`."""
        sizes, cells = self._sizes, np.column_stack([rows, columns])
        pairs = sizes[rows] * sizes[columns]
        if self._one_side is not None:
            pairs -= sum(
                side[rows] * side[columns] for side in (self._one_side, sizes - self._one_side)
            )
        return look_up(self._edges, cells), pairs - look_up(self._unseen, cells)

    def __len__(self) -> int:
        return len(self._sizes)

    @property
    def shape(self) -> tuple[int, int]:
        """(K, K)."""
        return len(self), len(self)

    def __repr__(self) -> str:
        return f"<tau of {len(self)} blocks, with prior Beta({self._a:.3g}, {self._b:.3g})>"

    def __getitem__(self, key: Any) -> Any:
        """Return the posterior means (a + ties) / (a + b + observed) of the Beta-binomial model."""
        blocks = np.arange(len(self))
        rows = np.broadcast_to(blocks[:, None], self.shape)[key]
        columns = np.broadcast_to(blocks, self.shape)[key]
        ties, observed = self._look_up(np.ravel(rows), np.ravel(columns))
        pooled = np.ravel((rows != self._aside) & (columns != self._aside)) | (observed <= 0)
        means = (pooled * self._a + ties) / (pooled * (self._a + self._b) + observed.clip(0))
        means = means.reshape(np.shape(rows))
        return np.where(rows == columns, 0.0, means)[()]

    def toarray(self) -> Floats:
        """Return all of tau as a dense array."""
        return np.array(list(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """Convert to a dense array for NumPy, unless it would be very large."""
        if len(self) > _MOST_DENSE_BLOCKS:
            raise ValueError(
                f"tau of {len(self):,} blocks takes {8e-9 * len(self) ** 2:.1f} GB as an array. "
                "Index the part you need, as in tau[:100, :100], or call tau.toarray()."
            )
        return np.asarray(self.toarray(), dtype)
