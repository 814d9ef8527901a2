"""What a benchmark graph is to be like."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.wiring import measure_clustering
from nx_multires._network import Network, edges_of

TOLERANCES = {
    "degree": 0.02,
    "max_degree": 0.25,
    "mixing": 0.01,
    "clustering": 0.02,
    "reciprocity": 0.02,
}
RELATIVE = "degree", "max_degree"


class Targets(NamedTuple):
    """A degree counts a directed graph's arcs in both directions, as in NetworkX."""

    degree: Floats  # by node
    share: Floats  # by node, in proportion to the part of its ties that is to leave its block
    sizes: Integers
    mixing: float
    clustering: float | None = None
    max_degree: float | None = None
    reciprocity: float | None = None  # None for an undirected graph
    order: Integers | None = None  # the nodes block by block, if that is settled
    nearest_clustering: bool = False  # take the nearest that is possible, and do not refuse

    @property
    def mutual(self) -> float:
        """The share of ties that run both ways."""
        return 1.0 if self.reciprocity is None else self.reciprocity / (2 - self.reciprocity)

    def figures(self) -> dict[str, float]:
        figures = self._asdict() | {"degree": self.degree.mean()}
        return {name: float(figures[name]) for name in TOLERANCES if figures[name] is not None}


def edges_per_tie(reciprocity: float | None) -> float:
    return 1.0 if reciprocity is None else 2 / (2 - reciprocity)


def _copied_sizes(rng: np.random.Generator, sizes: Integers, n: int) -> Integers:
    """Whole copies of the blocks, then as many more as fit, and one for the nodes left over."""
    copies, rest = divmod(n, int(sizes.sum()))
    found = np.tile(sizes, copies).tolist()
    for size in rng.permutation(sizes).tolist():
        if size <= rest:
            found.append(size)
            rest -= size
    if len(found) < 2:  # too few nodes for blocks of the real size, so they keep their shares
        shrunk = np.diff(np.round(np.cumsum(sizes) * n / sizes.sum()), prepend=0).astype(np.int64)
        return shrunk[shrunk > 0]
    if rest >= sizes.min():
        return np.array([*found, rest])
    return np.array(found) + np.bincount(rng.integers(len(found), size=rest), minlength=len(found))


def targets_like(rng: np.random.Generator, network: Network, labels: Integers, n: int) -> Targets:
    """Each new node takes the degree and the mixing of a real one, at evenly spaced ranks."""
    edges, count = edges_of(network), len(network)
    across = np.not_equal(*labels[edges].T)
    degree, outside = (
        np.bincount(some.ravel(), minlength=count) for some in (edges, edges[across])
    )
    ranked = np.lexsort((rng.random(count), degree))
    templates = ranked[((np.arange(n) + 0.5) * count / n).astype(int)]
    # Nodes of the largest real block go to the largest new ones, one of each rank to each copy.
    real_sizes, copy = np.bincount(labels), np.arange(n) % max(round(n / count), 1)
    source = labels[templates]
    templates = templates[np.lexsort((rng.random(n), copy, source, -real_sizes[source]))]
    order = rng.permutation(n)
    templates[order] = templates.copy()
    ties, arcs = np.unique(np.sort(edges), axis=0, return_counts=True)
    directed = network.arcs is not None
    return Targets(
        degree[templates].astype(float),
        (outside / degree.clip(1))[templates],
        -np.sort(-_copied_sizes(rng, real_sizes, n)),
        mixing=float(across.mean()),
        clustering=measure_clustering(ties, arcs.astype(float) - directed, count),
        reciprocity=2 * (len(edges) - len(ties)) / len(edges) if directed else None,
        order=order,
        nearest_clustering=True,
    )
