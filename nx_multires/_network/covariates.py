"""What is known of a pair of nodes, apart from its tie."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Floats

KINDS = "same", "difference", "sum", "graph", "sender", "receiver"
SAME, DIFFERENCE, SUM, LINK, SENDER, RECEIVER = KINDS
ROLES = SENDER, RECEIVER  # these belong to an arc, and the others to a tie


class Covariate(NamedTuple):
    """One number for each pair. It is 0 for the average pair, and where a value is absent."""

    name: str
    kind: str
    values: Floats  # by node, over `unit`; categories are numbered, and NaN is absent
    links: sparse.csr_array | None = None  # by pair, over `unit`, in place of `values`
    centre: float = 0.0
    unit: float = 1.0  # on the user's scale
    between: bool = True  # whether it acts between blocks too
    attribute: str | None = None  # that it was read from, if that is not its name
    category: str | None = None  # the one that `values` marks
    remark: str = ""  # what the printed fit says of its values
    caution: str = ""  # a warning about them, which is not saved

    def among(self, nodes: NDArray[Any]) -> "Covariate":
        if self.links is None:
            return self._replace(values=self.values[nodes])
        return self._replace(links=self.links[nodes][:, nodes].sorted_indices())

    def of_pairs(self, pairs: NDArray[Any]) -> Floats:
        if self.links is not None:
            return look_up(self.links, pairs).astype(float)
        return self.of_values(*self.values[pairs.T])

    @property
    def source(self) -> str:
        return self.attribute or self.name

    def of_values(self, first: Floats, second: Floats) -> Floats:
        if self.kind == SUM:
            return np.nan_to_num(first) + np.nan_to_num(second)
        if self.kind in ROLES:
            return np.nan_to_num(first if self.kind == SENDER else second)
        gap = abs(first - second)
        return np.nan_to_num((1 - np.minimum(gap, 1) if self.kind == SAME else gap) - self.centre)

    def extremes(self) -> tuple[float, float]:
        """Bounds on the number, for "same" and "difference"."""
        reach = 1.0 if self.kind == SAME else np.nanmax(self.values) - np.nanmin(self.values)
        return -self.centre, max(reach - self.centre, 0.0)


def look_up(matrix: sparse.csr_array, pairs: NDArray[Any]) -> NDArray[Any]:
    """The entries at (row, column) rows. SciPy answers an empty question with a sparse array."""
    return matrix[pairs[:, 0], pairs[:, 1]] if len(pairs) else np.zeros(0, matrix.dtype)
