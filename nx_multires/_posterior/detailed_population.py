"""The population model of a fit with details."""

from dataclasses import replace

import networkx as nx
import numpy as np

from nx_multires._inference.terms import PER_NODE
from nx_multires._models.graph_model import GraphModel
from nx_multires._network import Integers, Network, build_graph, group_nodes
from nx_multires._posterior.record import Floats, Posterior
from nx_multires._posterior.simulation import Drawn, draw_edges
from nx_multires._support.arguments import Seed, random_stream, whole_number
from nx_multires._support.tables import row_argmax, table


class DetailedPopulation(GraphModel):
    """Graphs of any size from the fitted blocks.

    Each node takes the block, side, covariates and effects of a random fitted node, its "template",
    and a new position. Nodes are independent given a posterior draw, so the model is projective.
    """

    def __init__(self, network: Network, posterior: Posterior) -> None:
        assert posterior.forecast
        for own in network.details.covariates:
            if own.links is not None:
                raise ValueError(
                    f"model() does not combine with the graph covariate {own.name!r}, whose ties "
                    "are unknown for new nodes. Use simulate(), or fit without that covariate."
                )
        self._network = network
        self._labels = posterior.labels
        self._directed = network.arcs is not None
        self._forecast = posterior.forecast.of_chains(np.arange(len(posterior.mode_of_chain)))

    def __repr__(self) -> str:
        return f"<population of a fit with {', '.join(self._network.details.named())}>"

    def _draw_all(self, n: int, rng: np.random.Generator) -> tuple[Integers, Integers, Drawn]:
        """Templates, their blocks, and edges. Copies of nodes that were set aside get no ties."""
        nodes, views, _ = self._forecast
        view, templates = views[rng.integers(len(views))], rng.integers(len(self._network), size=n)
        place, labels = np.full(len(self._network), -1), self._labels[templates]
        place[nodes] = np.arange(len(nodes))
        tied = np.flatnonzero(place[templates] >= 0)
        if not len(tied):
            return templates, labels, Drawn(np.empty((0, 2), np.int64))
        own = {
            name: view[name][place[templates[tied]]]
            for name in ("block", *PER_NODE)
            if name in view
        }
        if "pos" in own:
            squares = np.bincount(view["block"], np.square(view["pos"], dtype=float).mean(axis=1))
            sigma = np.sqrt(squares / np.bincount(view["block"]).clip(1))[own["block"], None]
            own["pos"] = sigma * rng.standard_normal(own["pos"].shape)
        labels[tied] = row_argmax(table(view["block"], self._labels[nodes]))[own["block"]]
        edges, weights = draw_edges(rng, view | own, self._network.traits_among(templates[tied]))
        return templates, labels, Drawn(tied[edges], weights)

    def sample(self, n: int, seed: Seed = None) -> nx.Graph:
        """Draw a graph on the nodes 0..n-1, each with the attributes "block" and "template"."""
        nodes, network = list(range(whole_number("n", n, minimum=0))), self._network
        templates, labels, drawn = self._draw_all(len(nodes), random_stream(seed))
        side = None if network.side is None else network.side[templates]
        graph = build_graph(nodes, replace(network.details, side=side), *drawn)
        for node, template, label in zip(nodes, templates.tolist(), labels.tolist(), strict=True):
            graph.nodes[node].update(block=label, template=network.nodes[template])
        graph.graph["partition"] = group_nodes(nodes, labels)
        return graph

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        _, labels, drawn = self._draw_all(n, rng)
        return drawn.edges, labels

    def _why_not_exact(self, n: int) -> str:
        return "direction, weights, sides and covariates have no tractable probability"

    def _law(self, n: int) -> Floats:
        raise ValueError(self._why_not_exact(n))
