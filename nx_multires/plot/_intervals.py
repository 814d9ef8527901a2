"""Estimates with their intervals, a row for each."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from nx_multires._network.covariates import ARC, DIFFERENCE, RECEIVER, SAME, SENDER, Covariate
from nx_multires._posterior.joint import JointFit
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires._posterior.summarising.pooled_effects import usual_units
from nx_multires._support.arguments import one_of
from nx_multires.plot._style import COLOURS, GREY, PLAIN, many_axes, one_axes, shorten

_MOST_NAMED = 120
_USUAL_MEASURES = "density_at_size", "mu_1", "mu_2"
_WHOSE = {SENDER: "sender's ", RECEIVER: "receiver's "}


def _draw_rows(ax: Axes, mean: Any, low: Any, high: Any, colour: str) -> None:
    places, many = np.arange(len(mean)), len(mean) > 25
    ax.hlines(places, low, high, color=colour, lw=1.2 if many else 2.2, alpha=0.6)
    ax.plot(mean, places, "o", color=colour, ms=3 if many else 6)
    ax.set_ylim(len(mean) - 0.4, -0.6)
    ax.spines[["top", "right"]].set_visible(False)


def _label(covariate: Covariate, unit: float) -> str:
    name = shorten(covariate.source)
    if covariate.links is not None and covariate.links.dtype == bool:
        return f"same edge in {name}" if covariate.kind == ARC else f"tied by {name}"
    if covariate.category is not None:
        return f"{_WHOSE.get(covariate.kind, '')}{name} is {shorten(covariate.category)}"
    if covariate.kind == SAME:
        return f"same {name}"
    change = "further apart" if covariate.kind == DIFFERENCE else "more"
    return f"{_WHOSE.get(covariate.kind, '')}{name}, {unit:.3g} {change}"


def effects(fit: MultiresolutionFit | JointFit, ax: Axes | None = None) -> Axes:
    """Draw `fit.effects` with 95% intervals. A number's effect is that of one sd of it."""
    fits = list(fit.values()) if isinstance(fit, JointFit) else [check_fit(fit)]
    table, usual = fit.effects, usual_units(fits)
    if table.empty:
        raise ValueError("This fit has no effects. Fit a directed graph, or pass covariates=.")
    labels = {
        covariate.name: _label(covariate, usual[covariate.name])
        for one in fits
        for covariate in one._network.attributes.covariates
    }
    units = np.array([usual.get(name, 1.0) for name in table.index])
    ax = one_axes(ax, (6, 1.3 + 0.4 * len(table)))
    ax.axvline(0, color=GREY, lw=0.8)
    mean, low, high = (units * table[name].to_numpy() for name in ("mean", "hdi_low", "hdi_high"))
    _draw_rows(ax, mean, low, high, COLOURS[0])
    ax.set_yticks(range(len(table)), [labels.get(name, name) for name in table.index], **PLAIN)
    ax.set_xlabel("added to the log odds of a tie")
    return ax


def _chosen_measures(measures: Iterable[str] | str, known: list[str]) -> list[str]:
    listed = [measures] if isinstance(measures, str) else measures
    if not isinstance(listed, Iterable):
        raise TypeError(f"measures must list some of {known}, not be {measures!r:.60}.")
    if not (chosen := [one_of("Each of measures", name, known) for name in listed]):
        raise ValueError(f"measures is empty. Choose from {known}.")
    return list(dict.fromkeys(chosen))


def forest(
    joint: JointFit,
    axes: Iterable[Axes] | None = None,
    *,
    block_size: float | None = None,
    measures: Iterable[str] | str | None = None,
) -> list[Axes]:
    """Draw each network's estimates with 95% intervals, in a panel for each of `measures`.

    They are columns of `JointFit.summary`, by default "density_at_size", "mu_1" and "mu_2". To
    compare whole networks, pass ``measures=["p_tie", "transitivity"]``. The networks are sorted by
    the first, from high to low. A grey line marks the mean. `block_size` is as in the summary.
    """
    if not isinstance(joint, JointFit):
        raise TypeError(f"joint must come from nxm.joint_fit, not be a {type(joint).__name__}.")
    table = joint.summary(block_size=block_size)
    block = f"a block of {table.attrs['block_size']:g}"
    titles = {
        "p_tie": "p_tie, the share of pairs tied",
        "transitivity": "transitivity",
        "density": "density of the average block",
        "density_at_size": f"density of {block}",
        "mu_1": "mu_1, the mean beta",
        "mu_2": "mu_2, the mean log sigma",
        "mu_1_at_size": f"mu_1 for {block}",
        "mu_2_at_size": f"mu_2 for {block}",
    }
    has_sigma = joint._first._plan.model.within.has_sigma
    known = [name for name in titles if name in table and (has_sigma or "mu_2" not in name)]
    usual = [name for name in _USUAL_MEASURES if name in known]
    chosen = usual if measures is None else _chosen_measures(measures, known)
    table = table.sort_values(chosen[0], ascending=False)
    height = 1.2 + min(0.4 * len(table), 4 + 0.08 * min(len(table), _MOST_NAMED))
    size = (3.4 if len(chosen) > 1 else 5.5, height)
    panels = many_axes(axes if axes is None else list(axes), len(chosen), len(chosen), size)
    for ax, name, colour in zip(panels, chosen, COLOURS, strict=False):
        ax.axvline(table[name].mean(), color=GREY, lw=0.8)
        _draw_rows(ax, table[name], table[f"{name}_hdi_low"], table[f"{name}_hdi_high"], colour)
        ax.set(xlabel=titles[name], yticks=[])
        if name == "density_at_size":
            ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
        elif not name.startswith("mu"):  # these can differ by less than a per cent
            ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            ax.xaxis.set_major_formatter(PercentFormatter(1))
    if len(table) <= _MOST_NAMED:
        names, points = list(map(shorten, table.index)), 10 if len(table) <= 25 else 7
        panels[0].set_yticks(range(len(table)), names, size=points, **PLAIN)
    return panels
