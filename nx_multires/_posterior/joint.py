"""The fit of several networks."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterable
from functools import cached_property
from statistics import geometric_mean
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nx_multires._arrays import Arrays, Floats
from nx_multires._posterior.checking.convergence import MU, overall_draws
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.reproducibility import check_series, too_little_to_check
from nx_multires._posterior.checking.verdicts import Result, Verdicts, verdicts_of
from nx_multires._posterior.checking.wording import describe, lost_isolates
from nx_multires._posterior.display import interval_of
from nx_multires._posterior.named_fits import NamedFits
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising import joint_tables as tables
from nx_multires._posterior.summarising.pooled_effects import (
    effects_by_network,
    pooled_draws,
    usual_units,
)
from nx_multires._posterior.summarising.tables import check_table, node_index, series_summary
from nx_multires._posterior.summarising.whole_network import Share, tie_chance, whole_network_shares
from nx_multires._support.arguments import finite_number
from nx_multires._support.caller import outside_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NETWORKS_SHOWN = 10
_OF_EACH_NETWORK = Result.COMMUNITIES, Result.PREDICTIONS
_UNLIKE_SIZES = 1.5  # the ratio of two typical blocks
_TOLERATED_SHARE = 0.2  # of the networks; among many, a few exceed any limit by chance


class JointFit(NamedFits):
    """Several networks in one model, as `joint_fit` returns them.

    ``joint[name]`` is that network's `MultiresolutionFit`, on its own nodes. Draws with the same
    number in different networks' `posterior` belong together.
    """

    _PLURAL = "networks"

    def __init__(self, fits: tables.Fits, level: Arrays) -> None:
        self._fits, self._level = fits, level

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fits, self._level)

    @property
    def _first(self) -> MultiresolutionFit:
        return next(iter(self._fits.values()))

    @property
    def mu(self) -> Floats:
        """Posterior mean of the mean mu over the population of networks."""
        return self._level["mean"].mean(axis=(0, 1))

    @property
    def selection(self) -> pd.DataFrame | None:
        """The first network's `MultiresolutionFit.selection`. Each network has its own."""
        return self._first.selection

    @cached_property
    def effects(self) -> pd.DataFrame:
        """As `MultiresolutionFit.effects`, for the mean effect over the population of networks.

        A network counts by how precise its own estimate is, and the interval widens where they
        disagree. "networks" is the number that could tell the effect. With only one, the row is
        that network's own. Each network's own effects are in ``joint[name].effects``.
        """
        counts = [len(series) for series in effects_by_network(self.values()).values()]
        return series_summary(self._effect_draws, 0.95).assign(networks=counts)

    @cached_property
    def _effect_draws(self) -> dict[str, Floats]:
        """The (chain, draw) series of each effect's mean over the population of networks."""
        return pooled_draws(list(self.values()))

    @cached_property
    def _problems(self) -> list[Problem]:
        """The failed checks of the mean mu, the mean effects and the networks' own mu.

        The networks' own checks count only if more than a tolerated share of the networks fail.
        """
        mean = self._level["mean"]
        if found := too_little_to_check(mean):
            return found
        for axis, name in enumerate(MU):
            if name in overall_draws(self._first._posterior):
                found += check_series(f"the mean {name}", mean[..., axis])
        units = usual_units(self.values())
        for name, series in self._effect_draws.items():
            found += check_series(f"the mean effect of {name}", series * units.get(name, 1))
        of_networks = [
            [
                problem._replace(subject=f"{problem.subject} of {name!r}")
                for problem in fit._notes.unreproducible
                if problem.subject in MU or problem.check == Check.SHORT_CHAINS
            ]
            for name, fit in self._fits.items()
        ]
        unsure = [problems[0] for problems in of_networks if problems]
        if len(unsure) > _TOLERATED_SHARE * len(self):
            found.append(unsure[0])
        return found

    @property
    def reproducible(self) -> bool:
        """Whether another seed, or a longer run, would report the same mus and mean effects.

        A single network's communities are judged by its own `reproducible`.
        """
        return not self._problems

    @property
    def _shared_verdicts(self) -> Verdicts:
        """The failed checks by result, for the parameters and effects that compare the networks."""
        found = verdicts_of(
            self._problems, has_effects=bool(self._effect_draws), samples_blocks=True
        )
        return {result: found[result] for result in found if result not in _OF_EACH_NETWORK}

    def _networks_with(self, result: Result) -> int:
        """Count the networks in which this result can be used."""
        return sum(not fit._verdicts[result] for fit in self._fits.values())

    @property
    def checks(self) -> pd.DataFrame:
        """As `MultiresolutionFit.checks`.

        "parameters" and "effects" are those that compare the networks, and decide `reproducible`.
        "communities" and "predictions" hold only if they do in each network's own `checks`.
        """
        table = check_table(
            {result: [] for result in self._first._verdicts} | self._shared_verdicts
        )
        for result in _OF_EACH_NETWORK:
            if failing := len(self) - self._networks_with(result):
                reason = f"they could change in {failing:,} of the {len(self):,} networks"
                table.loc[str(result)] = [False, f"{reason}; see each one's checks"]
        return table

    @cached_property
    def _sizes(self) -> dict[Hashable, float]:
        """The size of each network's typical block."""
        return dict(zip(self._fits, tables.block_sizes(self._fits).tolist(), strict=True))

    @cached_property
    def _slopes(self) -> Floats:
        """The (draw, 2) slopes of a block's beta and log sigma on its log size."""
        return tables.size_slopes(self._fits)

    def _common_size(self, block_size: Any) -> float:
        """Return the checked `block_size`, or by default the median of the typical block sizes."""
        if block_size is None:
            return float(round(np.median(list(self._sizes.values()))))
        return finite_number("block_size", block_size, above=1)

    def _draws(self, name: Hashable, size: float) -> dict[str, Floats]:
        """Return a network's draws of mu and density, as fitted and for a block of this size.

        Partial pooling has already removed part of the effect of the network's own block size from
        its mu. Only the remaining part is removed here.
        """
        usual = np.log(list(self._sizes.values())).mean()
        share = tables.own_share(self[name], self._level)
        pooled = np.einsum("dab,db->da", share, self._slopes) * (usual - np.log(self._sizes[name]))
        return tables.network_draws(self[name], pooled + self._slopes * (np.log(size) - usual))

    @cached_property
    def _shares(self) -> dict[Hashable, dict[str, Share]]:
        """Each network's p_tie and, unless it is two-mode, its transitivity."""
        return {name: whole_network_shares(fit._network) for name, fit in self._fits.items()}

    def _share_estimates(self, names: list[Hashable]) -> tables.Estimates:
        """Average these networks' p_tie and transitivity, each drawn from its own fixed seed."""
        streams = {name: stream for stream, name in enumerate(self._fits)}
        return tables.mean_shares({streams[name]: self._shares[name] for name in names})

    def summary(self, *, block_size: float | None = None, hdi_prob: float = 0.95) -> pd.DataFrame:
        """Describe each network.

        Parameters
        ----------
        block_size : float, optional
            The common size of block. By default that of the median network's typical block.
        hdi_prob : float
            The probability within each highest-density interval.

        Returns
        -------
        pandas.DataFrame
            "nodes", "blocks" and the typical "block_size". Then, each with "_hdi_low" and
            "_hdi_high": "mu_1" and "mu_2", the mean beta and log sigma of the network's blocks;
            "density", the share of tied pairs in a block with those parameters; and the same three
            "_at_size", for a block of the common size. ``attrs["block_size"]`` has that size.

            Last come two measures of the whole network, which need no blocks and borrow nothing
            from other networks. "p_tie" is the share of observed pairs that have an edge.
            "transitivity" is the share of pairs of a node's partners that are tied, in either
            direction. It is 0 if there are no such pairs, and two-mode networks lack it. Their
            intervals treat the nodes as a random sample.
        """
        probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
        size = self._common_size(block_size)
        rows = [
            {
                "nodes": len(fit._network),
                "blocks": len(fit._posterior.fitted_blocks()),
                "block_size": self._sizes[name],
            }
            | tables.with_intervals(self._draws(name, size), probability)
            | tables.share_columns(self._share_estimates([name]), probability)
            for name, fit in self._fits.items()
        ]
        table = pd.DataFrame(rows, node_index(list(self._fits)).rename("network"))
        table.attrs["block_size"] = size
        return table

    def variation(self, *, hdi_prob: float = 0.95) -> pd.DataFrame:
        """Tabulate how much beta and log sigma vary between networks, and between one's blocks.

        "share_between_networks" is the share of the whole variance that lies between networks.
        """
        probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
        return tables.variation_table(self._level, self._first, probability)

    def _group(self, side: str, given: Any) -> list[Hashable]:
        """Return the distinct names on one side of a comparison, or raise ValueError."""
        if isinstance(given, Hashable) and given in self._fits:
            return [given]
        names = (
            [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        )
        unknown = [
            name for name in names if not isinstance(name, Hashable) or name not in self._fits
        ]
        if unknown or not names:
            raise ValueError(
                f"{side} must name a network or list some, but it is {given!r:.80}. "
                f"The networks are {list(self._fits)!r:.200}."
            )
        return list(dict.fromkeys(names))

    def _warn_of_unlike_blocks(self, first: list[Hashable], second: list[Hashable]) -> None:
        """Warn if the library has chosen much larger blocks on one side of a comparison.

        A sparser or smaller network shows fewer of its communities, and the larger blocks that are
        left look looser than its communities are.
        """
        sizes = [geometric_mean(map(self._sizes.__getitem__, side)) for side in (first, second)]
        if self._first._notes.selection and max(sizes) > _UNLIKE_SIZES * min(sizes):
            warnings.warn(
                f"A typical block has {sizes[0]:,.0f} nodes in first, and {sizes[1]:,.0f} in "
                "second. Larger blocks are sparser, so mu and density partly reflect that, even "
                "at a common size. p_tie and transitivity depend on no blocks.",
                stacklevel=outside_level(),
            )

    def compare(
        self, first: Any, second: Any, *, block_size: float | None = None, hdi_prob: float = 0.95
    ) -> pd.DataFrame:
        """Tabulate the differences between two networks, or between the means of two groups.

        Parameters
        ----------
        first, second : name or list of names
            No network may be in both.
        block_size, hdi_prob : optional
            As in `summary`.

        Returns
        -------
        pandas.DataFrame
            As from `compare_fits`, with a row for each estimate of `summary`, and for each effect
            that both sides have.
        """
        probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
        groups = (self._group("first", first), self._group("second", second))
        size = self._common_size(block_size)
        if shared := [name for name in groups[0] if name in groups[1]]:
            raise ValueError(
                f"first and second both hold {shared[0]!r}. Put each network on one side."
            )
        warn_of_lost_isolates({name: self[name] for name in (*groups[0], *groups[1])})
        self._warn_of_unlike_blocks(*groups)
        sides: list[Any] = [
            sum(pd.DataFrame(self._draws(name, size)) for name in group) for group in groups
        ]
        left, right = sides[0] / len(groups[0]), sides[1] / len(groups[1])
        if not self._first._plan.model.within.has_sigma:
            left, right = (side.drop(columns=["mu_2", "mu_2_at_size"]) for side in (left, right))
        ours, theirs = (effects_by_network(self[name] for name in group) for group in groups)
        for effect in (effect for effect in ours if effect in theirs):
            row = (
                f"effect of {effect}" if effect in [*left, *self._shares[groups[0][0]]] else effect
            )
            left[row], right[row] = (
                np.mean(side[effect], axis=0).ravel() for side in (ours, theirs)
            )
        table = tables.difference_table(left, right, (left - right).to_numpy(), probability)
        first_shares, second_shares = map(self._share_estimates, groups)
        return pd.concat([table, tables.share_rows(first_shares, second_shares, probability)])

    def plot(self, axes: Iterable[Axes] | None = None, **options: Any) -> list[Axes]:
        """Draw each network's estimates with their intervals; see `plot.forest`."""
        from nx_multires.plot import forest

        return forest(self, axes, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all networks' fits, atomically, to one .npz file that `load_fit` opens."""
        from nx_multires._posterior.storing.storage import save_joint_fit

        save_joint_fit(self, path)

    def __repr__(self) -> str:
        """Summarise the joint model and its checks, with a line for each of the first networks."""
        plan = self._first._plan
        shares = self.variation()
        size, names = self._common_size(None), list(self._fits)
        nodes = sum(len(fit._network) for fit in self._fits.values())
        facts = {
            "networks": f"{len(self):,}, with {nodes:,} nodes",
            **({"blocks": "chosen for each network"} if self._first._notes.selection else {}),
            "method": f"{plan.run.chains} chains of {plan.run.draws:,} draws, thin {plan.run.thin}",
            "mean mu": ", ".join(
                f"{name} {value:.2f}" for name, value in zip(shares.index, self.mu, strict=False)
            ),
            "variation": ", ".join(
                f"{share:.0%} of that in {name}"
                for name, share in shares["share_between_networks"].items()
            )
            + " lies between networks",
            **{
                f"mean effect of {name}": f"{interval_of(row)}, from {row['networks']:.0f} of the "
                "networks"
                for name, row in self.effects.iterrows()
            },
            **({"isolates": lost} if (lost := lost_isolates_of(self._fits)) else {}),
            "reproducible": "yes, for what compares the networks"
            if self.reproducible
            else f"no: {describe(self._problems)}",
            "by network": ", and ".join(
                f"{result} reproducible in {self._networks_with(result):,}"
                for result in _OF_EACH_NETWORK
            )
            + " (see checks)",
        }
        lines = [f"{name:<13} {text}" for name, text in facts.items()]
        lines.append(
            f"{'network':<16}{'nodes':>9}{'p_tie':>8}{'mu_1':>8}{'mu_2':>8}"
            f"  density of a block of {size:g}"
        )
        for name in names[:_NETWORKS_SHOWN]:
            row = tables.with_intervals(self._draws(name, size), 0.95)
            mean, low, high = (
                row[f"density_at_size{end}"] for end in ("", "_hdi_low", "_hdi_high")
            )
            lines.append(
                f"{name!s:<16.15}{len(self[name]._network):>9,}"
                f"{tie_chance(self[name]._network).value:>8.2%}"
                f"{row['mu_1']:>8.2f}{row['mu_2']:>8.2f}"
                f"  {mean:.1%} ({low:.1%} to {high:.1%})"
            )
        if len(self) > _NETWORKS_SHOWN:
            lines.append(f"and {len(self) - _NETWORKS_SHOWN:,} more: see summary()")
        return "\n  ".join(["JointFit", *lines])


def lost_isolates_of(fits: tables.Fits) -> str:
    """Return a phrase on the networks that have probably lost their isolates, or "" if none."""
    lost = {name: fit._missing_isolates for name, fit in fits.items() if fit._missing_isolates}
    if not lost:
        return ""
    named = f"{next(iter(lost))!r} has" if len(lost) == 1 else f"{len(lost):,} of the networks have"
    return f"{named} {lost_isolates(sum(lost.values()))}"


def warn_of_lost_isolates(fits: tables.Fits) -> None:
    """Warn if any of the compared networks has probably lost its isolates."""
    if lost := lost_isolates_of(fits):
        warnings.warn(f"The comparison needs the isolates, and {lost}.", stacklevel=outside_level())
