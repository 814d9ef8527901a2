"""Covariates of pairs of nodes, built from node attributes or from another graph."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._network.patterns import entries_of, pairs_of

KINDS = "same", "difference", "sum", "graph", "sender", "receiver", "edge"
SAME, DIFFERENCE, SUM, LINK, SENDER, RECEIVER, ARC = KINDS
ROLES = SENDER, RECEIVER
DIRECTED = *ROLES, ARC  # these belong to an arc, and the others to a tie


class Covariate(NamedTuple):
    """A number for each pair of nodes. It is 0 where a value is absent.

    "same" and "difference" are centred, so that the average pair has 0 too. `links` is symmetric
    for the kind `LINK`, and by (source, target) for `ARC`, which always acts between blocks too.
    """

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
        """Return the covariate restricted to `nodes`, in that order."""
        if self.links is None:
            return self._replace(values=self.values[nodes])
        return self._replace(links=self.links[nodes][:, nodes].sorted_indices())

    def of_pairs(self, pairs: NDArray[Any]) -> Floats:
        """Return the covariate's value for each (index, index) row."""
        if self.links is not None:
            return look_up(self.links, pairs).astype(float)
        return self.of_values(*self.values[pairs.T])

    def listed_pairs(self) -> Integers:
        """Return the pairs that determine `links`: ordered ones for `ARC`, and else each once."""
        return entries_of(self.links) if self.kind == ARC else pairs_of(self.links)

    def pattern(self) -> sparse.csr_array:
        """Return the symmetric boolean matrix of the pairs with a value in `links`, either way."""
        assert self.links is not None
        present = self.links.astype(bool)
        return sparse.csr_array(present + present.T) if self.kind == ARC else present

    @property
    def source(self) -> str:
        """The name of the attribute that the covariate was read from."""
        return self.attribute or self.name

    def of_values(self, first: Floats, second: Floats) -> Floats:
        """Return the covariate's value for pairs whose two nodes have these attribute values."""
        if self.kind == SUM:
            return np.nan_to_num(first) + np.nan_to_num(second)
        if self.kind in ROLES:
            return np.nan_to_num(first if self.kind == SENDER else second)
        gap = abs(first - second)
        return np.nan_to_num((1 - np.minimum(gap, 1) if self.kind == SAME else gap) - self.centre)

    def extremes(self) -> tuple[float, float]:
        """Return lower and upper bounds on the value of a "same" or "difference" covariate."""
        reach = 1.0 if self.kind == SAME else np.nanmax(self.values) - np.nanmin(self.values)
        return -self.centre, max(reach - self.centre, 0.0)


def look_up(matrix: sparse.csr_array, pairs: NDArray[Any]) -> NDArray[Any]:
    """Return the entries of a sparse matrix at these (row, column) rows.

    No rows is a special case, because SciPy would return a sparse array for it.
    """
    return matrix[pairs[:, 0], pairs[:, 1]] if len(pairs) else np.zeros(0, matrix.dtype)
