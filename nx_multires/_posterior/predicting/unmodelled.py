"""What a fit saved in format version 2 predicts for the nodes that it left out of its model.

A view, or predictive draw, is a dict of all that one draw needs to predict ties.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from nx_multires._arrays import Floats, Integers
from nx_multires._models.lssbm import block_bounds
from nx_multires._network import Network
from nx_multires._posterior.predicting.simulation import Drawn


class Unmodelled:
    """The ties of isolates and tiny components, which no view describes.

    A pair in a tiny component has a chance halfway between its own outcome and the component's
    density. Half a tie is expected to join any two parts of the network, since none was seen to,
    and more among pairs that were never observed.
    """

    def __init__(self, network: Network, nodes: Integers) -> None:
        self._network, self.component = network, np.full(len(network), -1)
        self.nodes = nodes
        ties = network.ties[self.nodes][:, self.nodes]
        self.component[self.nodes] = connected_components(ties, directed=False)[1]
        component = self.component[self.nodes]
        self.sizes = np.bincount(component)
        ends = np.bincount(component, np.diff(ties.indptr))
        inner = self.sizes * (self.sizes - 1.0)
        self.density = (ends + 1) / (inner + 2)
        count, kept = len(network), len(network) - len(self.nodes)
        self.elsewhere = 1 / max(count * (count - 1) - kept * (kept - 1) - inner.sum(), 2)
        self._unobserved = min(network.density, 1 / count)

    def chances(self, pairs: Integers) -> Floats:
        """Return the tie probabilities of pairs with at least one unmodelled node."""
        first, second = self.component[pairs].T
        tied, unobserved = (
            part[pairs[:, 0], pairs[:, 1]] for part in (self._network.ties, self._network.missing)
        )
        inside = np.where(unobserved, self.density[first], (self.density[first] + tied) / 2)
        outside = np.where(unobserved, self._unobserved, self.elsewhere)
        return np.where(first == second, inside, outside) * self._network.possible(pairs)

    @property
    def arc_share(self) -> float:
        """The chance that a tie has an arc in a given direction."""
        arcs = self._network.arcs
        return 1.0 if arcs is None else (arcs.nnz + 1.5) / (self._network.ties.nnz + 2)

    def inner_pairs(self) -> Integers:
        """Return all pairs within the tiny components."""
        order = self.nodes[np.argsort(self.component[self.nodes], kind="stable")]
        starts, parts = block_bounds(self.sizes)[:-1], [np.empty((0, 2), np.int64)]
        for size in np.unique(self.sizes):
            within = np.column_stack(np.triu_indices(size, 1))
            parts.append(order[starts[self.sizes == size, None, None] + within].reshape(-1, 2))
        return np.concatenate(parts)

    def draw_edges(self, rng: np.random.Generator) -> Drawn:
        """Draw the edges that have at least one unmodelled node."""
        inner, count = self.inner_pairs(), len(self.component)
        stray = rng.choice(self.nodes, rng.poisson(self.elsewhere * len(self.nodes) * count))
        outer = np.column_stack([stray, rng.integers(count, size=len(stray))])
        first, second = self.component[outer].T
        once = (first != second) & ((second < 0) | (first < second))
        kept = rng.random(len(inner)) < (self.chances(inner) if len(inner) else 0)
        network, ties = self._network, np.concatenate([inner[kept], outer[once]])
        ties = ties[network.possible(ties)]
        if network.arcs is not None:
            uniform = rng.random(len(ties))
            ties = np.vstack(
                [ties[uniform < self.arc_share], ties[uniform >= 1 - self.arc_share, ::-1]]
            )
        weights = network.weights
        return Drawn(ties, None if weights is None else rng.choice(weights.data, len(ties)))
