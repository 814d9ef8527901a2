"""The base class of population models."""

from abc import ABC, abstractmethod

import networkx as nx
import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._network import add_ties, group_nodes
from nx_multires._network.plain import make_plain
from nx_multires._support.arguments import Seed, random_stream, whole_number
from nx_multires._support.memory import require_graph_memory

_FEW_NODES = 2000  # even their complete graph is small


class GraphModel(ABC):
    """A distribution of graphs for every number of nodes."""

    _directed = False  # if True, `_draw` gives arcs

    def sample(self, n: int, seed: Seed = None, *, plain: bool = False) -> nx.Graph:
        """Draw a graph on the nodes 0..n-1. Calling the model does the same.

        If the model has blocks, nodes get the attribute "block" and the graph gets "partition".
        `plain` leaves out that list of sets, which GraphML and GML cannot hold. A graph that would
        not fit in memory is refused at once, with a `MemoryError`.
        """
        nodes = self._nodes(n)
        ties, labels = self._draw(len(nodes), random_stream(seed))
        graph = nx.Graph()
        graph.add_nodes_from(nodes)
        if labels is not None:
            nx.set_node_attributes(graph, dict(enumerate(labels.tolist())), "block")
            graph.graph["partition"] = group_nodes(nodes, labels)
        add_ties(graph, nodes, ties)
        return make_plain(graph) if plain else graph

    def __call__(self, n: int, seed: Seed = None, **options: bool) -> nx.Graph:
        return self.sample(n, seed, **options)

    def _nodes(self, n: int) -> list[int]:
        """Check `n`, refuse a graph that would not fit in memory, and return the nodes 0..n-1."""
        require_graph_memory(n := whole_number("n", n, minimum=0), 0)
        if n > _FEW_NODES:
            require_graph_memory(n, self._rough_edges(n, np.random.default_rng(0)))
        return list(range(n))

    def _rough_edges(self, n: int, rng: np.random.Generator) -> float:
        """Estimate the number of edges without drawing a graph. 0 means unknown."""
        return 0.0

    def _seconds(self, n: int, graphs: int) -> float:
        """Estimate the time to draw so many graphs. 0 means quick or unknown."""
        return 0.0

    @abstractmethod
    def _draw(self, n: int, rng: np.random.Generator) -> tuple[Integers, Integers | None]:
        """Draw the ties of a graph of `n` nodes, and its block labels if it has any."""

    @abstractmethod
    def _why_not_exact(self, n: int) -> str | None:
        """Return why `_law` cannot be computed for `n` nodes, or None if it can."""

    @abstractmethod
    def _law(self, n: int) -> Floats:
        """Return the probability of each graph, in the order of `enumeration.all_codes`."""
