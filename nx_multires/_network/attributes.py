"""The optional data of a network: direction, weights, two-mode sides, covariates and layers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Booleans
from nx_multires._network.covariates import ROLES, Covariate
from nx_multires._network.layers import Layers

MATRICES = "arcs", "unseen", "weights"


@dataclass(frozen=True, kw_only=True, eq=False)
class Attributes:
    """A network's data beyond its undirected ties.

    An arc is one direction of a tie. `arcs` and `weights` hold only what was observed.
    """

    arcs: sparse.csr_array | None = None  # (source, target), in a directed network
    unseen: sparse.csr_array | None = None  # its ordered pairs that were not observed
    weights: sparse.csr_array | None = None  # by arc if directed, and otherwise symmetric
    side: Booleans | None = None  # by node, in a two-mode network
    covariates: tuple[Covariate, ...] = ()
    layers: Layers | None = None  # of a network with several relations
    weight_name: str = "weight"  # the attributes that they were read from
    side_name: str | None = None
    # In a two-mode DiGraph whose edges all leave one side, that side. It is fitted as undirected.
    source_side: bool | None = None
    # The modelled attributes of the nodes as they were given, to be written on simulated graphs.
    columns: dict[str, NDArray[np.object_]] = field(default_factory=dict)

    def _matrices(self) -> dict[str, sparse.csr_array]:
        return {name: matrix for name in MATRICES if (matrix := getattr(self, name)) is not None}

    def among(self, nodes: NDArray[Any]) -> "Attributes":
        """Return the attributes of the subnetwork induced by `nodes`, without `columns`."""
        parts: dict[str, Any] = {
            name: matrix[nodes][:, nodes].sorted_indices()
            for name, matrix in self._matrices().items()
        }
        side = None if self.side is None else self.side[nodes]
        if self.layers:
            parts["layers"] = self.layers.among(nodes)
        covariates = tuple(covariate.among(nodes) for covariate in self.covariates)
        return replace(self, side=side, covariates=covariates, columns={}, **parts)

    def without(self, pattern: sparse.csr_array, *, unobserved: bool) -> "Attributes":
        """Return a copy with no arc, weight or layer on the pairs of a symmetric pattern.

        With `unobserved`, those pairs of a directed network are also marked as not observed.
        """
        parts: dict[str, Any] = {}
        if self.arcs is not None:
            parts["arcs"] = self.arcs > pattern
            parts["unseen"] = self.unseen + pattern if unobserved else self.unseen
        if self.weights is not None:
            parts["weights"] = self.weights - self.weights * pattern
        if self.layers:
            parts["layers"] = self.layers.without(pattern)
        return replace(self, **parts)

    def features(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """Return the covariates' values for these pairs, as a (pair, covariate) array."""
        columns = [covariate.of_pairs(pairs) for covariate in self.covariates]
        return np.column_stack(columns) if columns else np.zeros((len(pairs), 0))

    def are_of(self, *kinds: str) -> Booleans:
        """Return whether each covariate is of one of these kinds."""
        return np.array([covariate.kind in kinds for covariate in self.covariates], bool)

    def roles(self, nodes: Any = slice(None)) -> NDArray[np.float64]:
        """Return the design matrices of sender and of receiver effects, as (2, node, role)."""
        of_arcs = [one for one in self.covariates if one.kind in ROLES]
        values = np.nan_to_num(np.column_stack([one.values[nodes] for one in of_arcs]))
        return np.array([values * [one.kind == role for one in of_arcs] for role in ROLES])

    def run_forth(self, pairs: NDArray[Any]) -> Booleans:
        """Return whether each ordered pair runs the way that a two-mode DiGraph's edges do.

        In any other graph, all pairs do.
        """
        if self.source_side is None or self.side is None:
            return np.ones(len(pairs), bool)
        return self.side[pairs[:, 0]] == self.source_side

    def oriented(self, pairs: NDArray[Any]) -> NDArray[Any]:
        """Return the pairs, reversing those that run against the edges of a two-mode DiGraph."""
        return np.where(self.run_forth(pairs)[:, None], pairs, pairs[:, ::-1])

    def free_name(self, name: str) -> str:
        """Return `name`, prefixed with "model_" until no modelled node attribute has it."""
        while name in self.columns:
            name = f"model_{name}"
        return name

    def weight_scale(self) -> tuple[float, float]:
        """Return the mean and sd of the log weights, or (0, 1) if there are none."""
        logs = np.zeros(0) if self.weights is None else np.log(self.weights.data)
        return (float(logs.mean()), float(logs.std()) or 1.0) if len(logs) else (0.0, 1.0)

    def named(self) -> list[str]:
        """Return the names that messages use for the kinds of data that are present."""
        present = {
            "several relations": self.layers is not None,
            "a directed graph": self.arcs is not None,
            "weight": self.weights is not None,
            "bipartite": self.side is not None,
            "covariates": bool(self.covariates),
        }
        return [name for name, there in present.items() if there]


NO_ATTRIBUTES = Attributes()
