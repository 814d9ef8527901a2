"""The fit of several waves."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._network import Network, Node, build_graph
from nx_multires._network.plain import make_plain
from nx_multires._network.waves import OF_EARLIER_WAVES, Roster, all_nodes, roster_of
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.reproducibility import check_series
from nx_multires._posterior.checking.verdicts import Result, Verdicts
from nx_multires._posterior.named_fits import NamedFits
from nx_multires._posterior.predicting.waves import (
    chances_of_earlier_edges,
    draw_waves,
    next_chances,
    next_network,
)
from nx_multires._posterior.result import MultiresolutionFit, two_nodes
from nx_multires._posterior.summarising.consensus import name_views
from nx_multires._posterior.summarising.tables import check_table, node_index
from nx_multires._posterior.summarising.wave_tables import describe_waves, step_table, wave_index
from nx_multires._support.arguments import Seed, finite_number, random_stream

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IF_NEW = " A forecast needs a node that was in some wave."
_OF_THE_RUN = Check.ONE_CHAIN, Check.TOO_FEW_DRAWS, Check.SHORT_CHAINS  # alike in all waves
_NEGLIGIBLE_SHARE = 0.02  # as an error of the estimates in `summary`


class LongitudinalFit(NamedFits):
    """Several waves of one network in one model, as `longitudinal_fit` returns them.

    ``waves[name]`` is that wave's `MultiresolutionFit`, on its own nodes. After the first wave its
    beta and mu describe the forming of new ties, and its `effects` what an earlier edge adds.

    A wave's own fit numbers its communities as `membership` does, unless an earlier number is
    absent from that wave. They then close ranks, and figures still show the shared numbers.
    """

    _PLURAL = "waves"

    def __init__(
        self, fits: dict[Hashable, MultiresolutionFit], steps: Arrays, is_listed: bool
    ) -> None:
        self._fits, self._steps, self._is_listed = fits, steps, is_listed

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fits, self._steps, self._is_listed)

    @property
    def _waves(self) -> list[Network]:
        return [fit._network for fit in self.values()]

    @cached_property
    def _roster(self) -> Roster:
        return roster_of(self._waves)

    @property
    def nodes(self) -> list[Node]:
        """The nodes of all waves, in the order in which they first appear."""
        return all_nodes(self._waves)

    @cached_property
    def _labels(self) -> Integers:
        """The community of each node in each of its waves, in the order of the roster's rows."""
        return np.concatenate([fit._numbers[fit._posterior.labels] for fit in self.values()])

    def _by_wave(self, by_row: Any) -> pd.DataFrame:
        """Arrange a value for each of the roster's rows by node and wave, with NaN for absence."""
        cells = np.full((self._roster.ties.shape[0], len(self)), np.nan)
        cells[self._roster.node, self._roster.wave] = by_row
        return pd.DataFrame(cells, node_index(self.nodes), wave_index(list(self)))

    @cached_property
    def membership(self) -> pd.DataFrame:
        """A row per node and a column per wave, with the number of the node's community.

        A number means the same community in every wave. It is missing where a node was absent.
        Nodes that no wave's ties can place share a number, as in `MultiresolutionFit.set_aside`.
        """
        table = self._by_wave(self._labels)
        return table.astype("Int64" if table.isna().any(axis=None) else np.int64)

    @cached_property
    def moved(self) -> pd.DataFrame:
        """A row per node and a column per step, with the probability of a change of community.

        A step is named after the wave that it leads to. NaN marks a node that is absent on either
        side of it.
        """
        return self._by_wave(self._steps["moved"]).iloc[:, 1:].rename_axis(columns="step")

    @cached_property
    def _persistence(self) -> dict[str, Floats]:
        """The (chain, draw, step) series of how communities and edges persist."""
        later = list(self.values())[1:]
        chances = np.stack(
            [
                chances_of_earlier_edges(fit._network, fit._posterior.forecast.views)
                for fit in later
            ],
            axis=-1,
        )
        kept, afresh = chances.reshape(2, len(self._steps["stayed"]), -1, len(later))
        return {"stayed": self._steps["stayed"], "p_kept": kept, "p_afresh": afresh}

    def summary(self, *, hdi_prob: float = 0.95) -> pd.DataFrame:
        """Describe each step from one wave to the next.

        Parameters
        ----------
        hdi_prob : float
            The probability within each highest-density interval.

        Returns
        -------
        pandas.DataFrame
            A row per step, named after the wave that it leads to. "nodes" counts those on both
            sides, "joined" and "left" the others, and "moved" those whose community in `membership`
            changed. "stayed" estimates the share that kept theirs. "edges" counts the wave's edges,
            and "new_edges" those that were not there before. "p_kept" is the chance that an earlier
            edge is there again, and "p_afresh" the chance that the same pairs would have had
            without it, by closeness alone. The gap between those two is persistence.
        """
        return step_table(self, finite_number("hdi_prob", hdi_prob, above=0, below=1))

    @cached_property
    def _verdicts(self) -> Verdicts:
        """The failed checks by result. Each result has those of its first wave that fails any."""

        def first_failing(result: Result, fits: Iterable[MultiresolutionFit]) -> list[Problem]:
            """Return the first wave's problems with a result, apart from earlier edges' effects."""
            own = (
                [one for one in fit._verdicts[result] if not one.subject.endswith(OF_EARLIER_WAVES)]
                for fit in fits
            )
            return next(filter(None, own), [])

        fits = list(self.values())
        of_steps = [one for one in fits[0]._notes.unreproducible if one.check in _OF_THE_RUN] or [
            problem
            for name, series in self._persistence.items()
            for wave, own in zip(list(self)[1:], np.moveaxis(series, -1, 0), strict=True)
            if own.shape[1] > 1 and np.isfinite(own).all()
            for problem in check_series(f"{name} in the step to {wave!r}", own, _NEGLIGIBLE_SHARE)
        ]
        found = {
            Result.COMMUNITIES: first_failing(Result.COMMUNITIES, fits),
            Result.PARAMETERS: of_steps,
            Result.PREDICTIONS: first_failing(Result.PREDICTIONS, fits[-1:]),
        }
        if with_effects := [fit for fit in fits if _has_own_covariates(fit._network)]:
            found[Result.EFFECTS] = first_failing(Result.EFFECTS, with_effects)
        return found

    @property
    def checks(self) -> pd.DataFrame:
        """As `MultiresolutionFit.checks`, for what is reported across the waves.

        "communities" and the "effects" of your covariates must hold in every wave. "parameters" are
        the estimates in `summary`, and "predictions" the forecasts. Each wave's mu is judged by
        that wave's own `checks`.
        """
        return check_table(self._verdicts)

    @property
    def reproducible(self) -> bool:
        """Whether all rows of `checks` hold."""
        return not any(self._verdicts.values())

    @cached_property
    def _next_network(self) -> Network:
        return next_network(self._waves, self._roster, self.nodes)

    def forecast(self, pairs: Iterable[tuple[Node, Node]]) -> Floats:
        """Return the probability of each (node, node) pair's edge in the next wave.

        The next step is taken to be like the last, and covariates to stay as they are. A node that
        has left is taken to come back as it was last seen, but with average covariates. In a
        directed fit, (u, v) is the edge from u to v.

        Raises
        ------
        ValueError
            If a pair names a node that was in no wave, or the same node twice.
        """
        views = [fit._posterior.forecast.views for fit in self.values()]
        indices = two_nodes(pairs, self._next_network, _IF_NEW)
        return next_chances(self._next_network, views, self._roster, indices)

    def simulate(
        self, seed: Seed = None, *, plain: bool = False
    ) -> list[nx.Graph] | dict[Hashable, nx.Graph]:
        """Draw new waves on the same nodes: a list or a dict, as the fitted ones were given.

        Each wave's edges persist from the simulated wave before it. Nodes have the draw's "block",
        numbered as in `membership`. `plain` is as in `MultiresolutionFit.simulate`.
        """
        rng, fits = random_stream(seed), list(self.values())
        index = rng.integers(len(fits[0]._posterior.forecast.views))
        views = [fit._posterior.forecast.views[index] for fit in fits]
        graphs = []
        for fit, view, drawn in zip(
            fits, views, draw_waves(rng, self._waves, views, self._roster), strict=True
        ):
            network, posterior = fit._network, fit._posterior
            graph = build_graph(network.nodes, network.attributes, *drawn)
            [labels] = name_views(view["block"][None], posterior.labels, posterior.aside)
            blocks = dict(zip(network.nodes, fit._numbers[labels].tolist(), strict=True))
            nx.set_node_attributes(graph, blocks, network.attributes.free_name("block"))
            graphs.append(make_plain(graph) if plain else graph)
        return graphs if self._is_listed else dict(zip(self, graphs, strict=True))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the flows of nodes between communities, from wave to wave; see `plot.flows`."""
        from nx_multires.plot import flows

        return flows(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all waves' fits, atomically, to one .npz file that `load_fit` opens."""
        from nx_multires._posterior.storing.storage import save_longitudinal_fit

        save_longitudinal_fit(self, path)

    def __repr__(self) -> str:
        return describe_waves(self)


def _has_own_covariates(wave: Network) -> bool:
    """Return whether a wave has covariates that the user gave."""
    return any(one.name not in OF_EARLIER_WAVES for one in wave.attributes.covariates)
