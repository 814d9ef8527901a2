"""`goodness_of_fit`."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nx_multires._api.evaluation.graph_statistics import measure, sample_sources
from nx_multires._network import Network, edges_of
from nx_multires._network.covariates import look_up
from nx_multires._posterior.predicting.prediction import predictive_edges
from nx_multires._posterior.predicting.simulation import Drawn
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires._support import arguments as check
from nx_multires._support.arguments import Seed
from nx_multires._support.progress import counted, showing, stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit:
    """What `goodness_of_fit` found.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per statistic and value: the share of nodes with each degree, of ties with each number
        of shared partners, and of pairs at each geodesic distance ("inf": no path); and
        transitivity. The columns hold the observed figure, the simulations' mean and central 95%,
        and a two-sided posterior predictive p-value. A directed fit adds out- and in-degrees, and
        the share of edges that are reciprocated. Weights add quantiles of their logarithm, and a
        covariate its mean over the ties: above that of all pairs, and for a number in its sd.

        A two-mode fit has each distribution of degrees by side, as in "degree_side_0". Its shared
        partners are those of two nodes on one side that have any: "shared_partners_side_0" has
        their distribution, and "shared_partners" each side's mean. Its transitivity is the share
        of three-step paths whose ends are tied.
    """

    table: pd.DataFrame

    def __repr__(self) -> str:
        table, lines = self.table, ["Observed values outside the simulations' central 95%:"]
        outside = ~table["observed"].between(table["low"], table["high"])
        width = 1 + max(map(len, table.index.unique("statistic")))
        for name, flags in outside.drop("transitivity").groupby(level="statistic", sort=False):
            lines.append(f"  {name:<{width}} {flags.sum()} of {len(flags)}")
        row = table.loc["transitivity"].iloc[0]
        lines.append(
            f"Transitivity is {row['observed']:.3f}, against {row['low']:.3f} to {row['high']:.3f}."
        )
        if "covariate" in table.index:
            lines.append("The line covariate compares each one's mean over the ties.")
        return "\n".join(lines)

    def plot(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Draw each statistic against its simulated range on its own axes, and return them."""
        from nx_multires.plot._checks import predictive_panels

        return predictive_panels(self.table, axes)


def goodness_of_fit(
    fit: MultiresolutionFit,
    *,
    simulations: int = 100,
    layer: Hashable | None = None,
    seed: Seed = None,
    progress: bool = True,
) -> GoodnessOfFit:
    """Compare the fitted graph with graphs from the posterior predictive distribution.

    Unobserved pairs are left out of all graphs alike. Above about 300 nodes, distances are measured
    from the same random sample of nodes in each graph. So are the shared partners and transitivity
    of a large two-mode graph.

    Parameters
    ----------
    fit : MultiresolutionFit
        From either method.
    simulations : int
        The number of graphs to draw.
    layer : optional
        In a fit of several relations, the one to compare. By default it is being tied at all, and
        the statistic "layer" has each relation's number of edges.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness.
    progress : bool
        Whether a comparison that takes a while shows a bar.

    Returns
    -------
    GoodnessOfFit

    Examples
    --------
    >>> G = nxm.generate_lssbm([40, 40], beta=3, sigma=2, tau=0.02, seed=1)
    >>> flat = nxm.multiresolution_fit(G, partition="block", within="erdos_renyi", seed=1)
    >>> row = nxm.goodness_of_fit(flat, seed=1).table.loc["transitivity"].iloc[0]
    >>> bool(row["observed"] > row["high"])
    True
    """
    network, count = check_fit(fit)._network, check.whole_number("simulations", simulations, 2)
    rng = check.random_stream(seed)
    sources = sample_sources(rng, network)
    edges = edges_of(network)
    weights = None if network.weights is None else look_up(network.weights, edges)
    observed = Drawn(
        edges, weights, look_up(network.layers.present, edges) if network.layers else None
    )
    bit = fit._bit(layer)
    judged = network if bit is None else network.one_layer(bit)
    drawn = (predictive_edges(rng, network, fit._posterior)[1] for _ in range(count))
    with showing(check.flag("progress", progress)), stage("Drawing graphs", 1):
        graphs = counted(itertools.chain([observed], drawn), count + 1)
        measured = [measure(judged, _as_asked(network, graph, bit), sources) for graph in graphs]
    tables = {}
    for name in measured[0]:
        values = pd.DataFrame([graph.get(name, {}) for graph in measured]).fillna(0)
        if name != "layer":
            values = values.sort_index(axis=1)
        if name == "distance":
            values.columns = ["inf" if value == np.inf else int(value) for value in values.columns]
        tables[name] = _compare(values.iloc[0], values.iloc[1:])
    return GoodnessOfFit(pd.concat(tables, names=["statistic", "value"]))


def _as_asked(network: Network, drawn: Drawn, layer: int | None) -> Drawn:
    """Return a graph without its edges' unobserved layers, and with only `layer` if given."""
    if drawn.layers is None:
        return drawn
    layers = drawn.layers & ~network.unknown_layers(drawn.edges)
    if layer is not None:
        return Drawn(drawn.edges[layers >> layer & 1 > 0])
    return Drawn(drawn.edges[layers > 0], layers=layers[layers > 0])


def _compare(observed: pd.Series, simulated: pd.DataFrame) -> pd.DataFrame:
    """Tabulate observed values against the simulated mean, central 95% and two-sided p-value."""
    tail = np.minimum((simulated >= observed).sum(), (simulated <= observed).sum())
    return pd.DataFrame(
        {
            "observed": observed,
            "mean": simulated.mean(),
            "low": simulated.quantile(0.025),
            "high": simulated.quantile(0.975),
            "p_value": np.minimum(2 * (tail + 1) / (len(simulated) + 1), 1),
        }
    )
