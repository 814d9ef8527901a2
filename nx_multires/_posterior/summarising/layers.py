"""How the layers of a network differ, in numbers that do not depend on their order in the model.

The regressions' own coefficients do depend on it. So each number is measured on graphs that the fit
simulates, and its interval says how far another survey of the same nodes could differ.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.view import View
from nx_multires._network import Network, edges_of
from nx_multires._network.covariates import look_up
from nx_multires._network.layers import unpack_bits
from nx_multires._posterior.predicting.simulation import draw_edges
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.consensus import name_views
from nx_multires._posterior.summarising.statistics import normal_interval
from nx_multires._posterior.summarising.tables import name_column

_CELLS_IN_ALL, _LEAST_GRAPHS, _MOST_GRAPHS = 2e7, 30, 200  # edges times layers; simulations
_PROBABILITY = 0.95
# A layer follows the communities if it stays within them by this share of the way from chance to
# always. That is the usual least modularity of communities, as a share of its greatest value.
_LEAST_FOLLOWING = 0.3


class LayerDraws(NamedTuple):
    """What each simulated graph shows of each layer. The first axis runs over the graphs."""

    shared: Floats  # (graph, layer, layer): the edges that have both; on the diagonal, all
    within: Floats  # (graph, layer): the share of its edges that lie within a community
    reach: Floats  # the mean distance of its edges within blocks, over that of all such edges

    @property
    def edges(self) -> Floats:
        """The (graph, layer) numbers of edges."""
        return np.diagonal(self.shared, axis1=1, axis2=2)

    @property
    def overlap(self) -> Floats:
        """(graph, layer, other layer): the share of the layer's edges that have the other too."""
        return self.shared / self.edges.clip(1)[:, :, None]


def _measure(
    view: View, named: Integers, edges: Integers, has: NDArray[np.float32]
) -> tuple[NDArray[Any], ...]:
    """Return one row of each field of `LayerDraws`, from edges and their (layer, edge) table."""
    within = has @ np.equal(*named[edges].T) / has.sum(axis=1).clip(1)
    reach = np.full(len(has), np.nan)
    inside = np.equal(*view["block"][edges].T)
    if "pos" in view and inside.any():
        distance = np.linalg.norm(np.subtract(*view["pos"][edges[inside].T]), axis=1)
        counts, usual = has[:, inside].sum(axis=1), max(distance.mean(), 1e-300)
        reach = np.where(counts > 0, has[:, inside] @ distance / counts.clip(1) / usual, 1.0)
    return has @ has.T, within, reach


def simulate_layers(network: Network, posterior: Posterior) -> LayerDraws:
    """Measure the layers on graphs drawn from the main chains, the same ones in every call."""
    assert network.layers
    count, rng = len(network.layers.names), np.random.default_rng(0)
    n_graphs = int(np.clip(_CELLS_IN_ALL / (network.n_ties * count), _LEAST_GRAPHS, _MOST_GRAPHS))
    views = posterior.forecast.of_chains(np.arange(len(posterior.mode_of_chain))).views
    rows = []
    for index in np.arange(n_graphs) * len(views) // n_graphs:
        view, drawn = views[index], draw_edges(rng, views[index], network)
        assert drawn.layers is not None
        [named] = name_views(view["block"][None], posterior.labels, posterior.aside)
        has = unpack_bits(drawn.layers, count).astype(np.float32)
        rows.append(_measure(view, named, drawn.edges, has))
    return LayerDraws(*(np.array(column, float) for column in zip(*rows, strict=True)))


class Observed(NamedTuple):
    """What the observed edges and the fit's communities show of each layer."""

    edges: Integers
    within: Floats  # the share of its edges that lie within a community
    by_chance: Floats  # and that share if its edges' ends were paired at random
    follows: Booleans  # False if it stays within communities little more than by chance


def observe_layers(network: Network, labels: Integers) -> Observed:
    """Count each layer's edges, and judge whether it follows the communities."""
    assert network.layers
    edges = edges_of(network)
    has = unpack_bits(look_up(network.layers.present, edges), len(network.layers.names))
    blocks, counts = labels[edges], has.sum(axis=1)
    within = has[:, np.equal(*blocks.T)].sum(axis=1) / counts.clip(1)
    ends = (np.bincount(blocks[own].ravel()) / max(2 * own.sum(), 1) for own in has)
    by_chance = np.array([shares @ shares for shares in ends])
    needed = by_chance + _LEAST_FOLLOWING * (1 - by_chance)
    margin = 2 * np.sqrt(needed * (1 - needed).clip(0) / counts.clip(1))
    return Observed(counts, within, by_chance, within >= needed - margin - 1e-9)


def _with_interval(name: str, draws: Floats, most: float = np.inf) -> dict[str, Floats]:
    """Return the columns of a mean and its interval, from (graph, layer) values."""
    low, high = normal_interval(draws, _PROBABILITY, most)
    return {name: draws.mean(axis=0), f"{name}_hdi_low": low, f"{name}_hdi_high": high}


def layer_table(network: Network, labels: Integers, draws: LayerDraws) -> pd.DataFrame:
    """Tabulate the layers in the user's order. `MultiresolutionFit.layers` defines the columns."""
    assert network.layers
    names, observed = network.layers.names, observe_layers(network, labels)
    shared, sizes = draws.shared.mean(axis=0), draws.edges.mean(axis=0).clip(1e-9)
    likeness = shared / np.sqrt(np.outer(sizes, sizes)) - 2 * np.eye(len(names))
    closest = likeness.argmax(axis=1)
    columns = {
        "edges": observed.edges,
        **_with_interval("expected_edges", draws.edges),
        **_with_interval("within", draws.within, 1),
        "within_by_chance": observed.by_chance,
        "follows_communities": observed.follows,
        **_with_interval("reach", draws.reach),
        "goes_with": name_column([names[other] for other in closest]),
        **_with_interval("overlap", draws.overlap[:, np.arange(len(names)), closest], 1),
    }
    index = pd.Index(names, dtype=object, name="layer", tupleize_cols=False)
    return pd.DataFrame(columns, index).iloc[list(network.layers.given_order)]
