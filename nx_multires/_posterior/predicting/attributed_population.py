"""The population model of a fit with attributes."""

import networkx as nx
import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.view import node_values, with_entries
from nx_multires._models.graph_model import GraphModel
from nx_multires._network import Network, build_graph, edges_of, group_nodes
from nx_multires._network.plain import make_plain
from nx_multires._posterior.predicting.simulation import Drawn, draw_edges
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.consensus import name_views
from nx_multires._support.arguments import Seed, random_stream


class AttributedPopulation(GraphModel):
    """Graphs of any size from the fitted blocks.

    Each node takes the block, side, covariates and effects of a random fitted node, its "template",
    and a new position. Nodes are independent given a posterior draw, so the model is projective.
    """

    def __init__(self, network: Network, posterior: Posterior) -> None:
        for covariate in network.attributes.covariates:
            if covariate.links is not None:
                raise ValueError(
                    f"model() does not combine with the covariate {covariate.name!r}, "
                    "which is unknown for new pairs. Use simulate(), or fit without it."
                )
        self._network = network
        self._labels, self._aside = posterior.labels, posterior.aside
        self._directed = network.arcs is not None
        self._forecast = posterior.forecast.of_chains(np.arange(len(posterior.mode_of_chain)))

    def __repr__(self) -> str:
        return f"<population of a fit with {', '.join(self._network.attributes.named())}>"

    def _draw_all(self, n: int, rng: np.random.Generator) -> tuple[Integers, Integers, Drawn]:
        """Draw `n` nodes, and return their templates, their blocks and their edges."""
        views = self._forecast.views
        view, templates = views[rng.integers(len(views))], rng.integers(len(self._network), size=n)
        labels = name_views(view["block"][None], self._labels, self._aside)[0, templates]
        if not n:
            return templates, labels, Drawn(np.empty((0, 2), np.int64))
        copies = {name: values[templates] for name, values in node_values(view).items()}
        if "pos" in copies:
            squares = np.bincount(view["block"], np.square(view["pos"], dtype=float).mean(axis=1))
            sigma = np.sqrt(squares / np.bincount(view["block"]).clip(1))[copies["block"], None]
            copies["pos"] = sigma * rng.standard_normal(copies["pos"].shape)
        drawn = draw_edges(rng, with_entries(view, copies), self._network.traits_among(templates))
        return templates, labels, drawn

    def sample(self, n: int, seed: Seed = None, *, plain: bool = False) -> nx.Graph:
        """Draw a graph on nodes 0..n-1, with "block", "template" and the modelled attributes.

        If a modelled attribute has one of those names, it keeps it, and the model's own is
        "model_block" or "model_template".
        """
        nodes, network = self._nodes(n), self._network
        templates, labels, drawn = self._draw_all(len(nodes), random_stream(seed))
        graph = build_graph(nodes, network.traits_among(templates).attributes, *drawn)
        block_name, template_name = map(network.attributes.free_name, ("block", "template"))
        for node, template, label in zip(nodes, templates.tolist(), labels.tolist(), strict=True):
            graph.nodes[node].update({block_name: label, template_name: network.nodes[template]})
        graph.graph["partition"] = group_nodes(nodes, labels)
        return make_plain(graph) if plain else graph

    def _rough_edges(self, n: int, rng: np.random.Generator) -> float:
        """Estimate the edges among `n` nodes, at the density of the fitted network."""
        return len(edges_of(self._network)) * (n / len(self._network)) ** 2

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """Draw the edges and the block labels of a graph of `n` nodes."""
        _, labels, drawn = self._draw_all(n, rng)
        return drawn.edges, labels

    def _why_not_exact(self, n: int) -> str:
        """Return why the probabilities of whole graphs cannot be computed."""
        return "direction, weights, sides and covariates have no tractable probability"

    def _law(self, n: int) -> Floats:
        """Raise ValueError, since this model cannot give the probability of each graph."""
        raise ValueError(self._why_not_exact(n))
