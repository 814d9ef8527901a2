"""What is known of a pair of nodes, apart from its tie."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Floats

SAME, DIFFERENCE, SUM, LINK = KINDS = "same", "difference", "sum", "graph"
# Ties between blocks are summed by class of node, at a cost in proportion to the classes.
MOST_CLASSES = 32


class Covariate(NamedTuple):
    """One number for each pair. It is 0 for the average pair, and where a value is absent."""

    name: str
    kind: str
    values: Floats  # by node, over `unit`; categories are numbered, and NaN is absent
    links: sparse.csr_array | None = None  # the other graph, which has no `values`
    centre: float = 0.0
    unit: float = 1.0  # on the user's scale
    between: bool = True  # whether it acts between blocks too

    def among(self, nodes: NDArray[Any]) -> "Covariate":
        if self.links is None:
            return self._replace(values=self.values[nodes])
        return self._replace(links=self.links[nodes][:, nodes].sorted_indices())

    def of_pairs(self, pairs: NDArray[Any]) -> Floats:
        if self.links is not None:
            return look_up(self.links, pairs).astype(float)
        return self.of_values(*self.values[pairs.T])

    def of_values(self, first: Floats, second: Floats) -> Floats:
        if self.kind == SUM:
            return np.nan_to_num(first) + np.nan_to_num(second)
        gap = abs(first - second)
        return np.nan_to_num((1 - np.minimum(gap, 1) if self.kind == SAME else gap) - self.centre)

    def extremes(self) -> tuple[float, float]:
        """Bounds on the number, for "same" and "difference"."""
        reach = 1.0 if self.kind == SAME else np.nanmax(self.values) - np.nanmin(self.values)
        return -self.centre, max(reach - self.centre, 0.0)


def look_up(matrix: sparse.csr_array, pairs: NDArray[Any]) -> NDArray[Any]:
    """The entries at (row, column) rows. SciPy answers an empty question with a sparse array."""
    return matrix[pairs[:, 0], pairs[:, 1]] if len(pairs) else np.zeros(0, matrix.dtype)


def classes_of(columns: list[NDArray[Any]], n_nodes: int) -> NDArray[np.int64]:
    """Number the nodes so that those who agree in all these categories share a number."""
    found = np.zeros(n_nodes, np.int64)
    for column in columns:
        codes = np.nan_to_num(column.astype(float), nan=-1).astype(np.int64) + 1
        found = np.unique(found * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]
    return found
