"""The statistics that a benchmark graph should have, and their tolerances."""

from typing import NamedTuple

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.contacts import Contacts

# In the order in which they are settled.
TOLERANCES = {
    "degree": 0.02,
    "max_degree": 0.25,
    "mixing": 0.01,
    "clustering": 0.02,
    "reciprocity": 0.02,
}
RELATIVE = "degree", "max_degree"


class Targets(NamedTuple):
    """The wanted degrees, block sizes and statistics of a benchmark graph.

    A degree counts a directed graph's arcs in both directions, as in NetworkX.
    """

    degree: Floats  # by node
    share: Floats  # by node, in proportion to the part of its ties that is to leave its block
    sizes: Integers
    mixing: float
    clustering: float | None = None
    max_degree: float | None = None
    reciprocity: float | None = None  # None for an undirected graph
    order: Integers | None = None  # the nodes block by block, if that is settled
    contacts: Contacts | None = None  # those of a real network
    borrowed: frozenset[str] = frozenset()  # from a real network, so approached and never refused

    @property
    def mutual(self) -> float:
        """The fraction of ties that run both ways."""
        return 1.0 if self.reciprocity is None else self.reciprocity / (2 - self.reciprocity)

    def figures(self) -> dict[str, float]:
        """Return the targets that are set, by name, with the mean for "degree"."""
        figures = self._asdict() | {"degree": self.degree.mean()}
        return {name: float(figures[name]) for name in TOLERANCES if figures[name] is not None}


def edges_per_tie(reciprocity: float | None) -> float:
    """Return the mean number of edges in a tied pair, which is 1 in an undirected graph."""
    return 1.0 if reciprocity is None else 2 / (2 - reciprocity)
