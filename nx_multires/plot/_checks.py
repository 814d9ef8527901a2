"""Figures of projectivity checks and of goodness of fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nx_multires.plot._style import COLOURS, GREY, PALE_GREY, PLAIN, many_axes, one_axes, shorten

_MOST_BARS = 25
_SCHEMES = {"nodes": "random nodes", "blocks": "whole blocks", "snowball": "snowball"}


def two_laws(laws: pd.DataFrame, statistic: str, title: str, ax: Axes | None) -> Axes:
    ax, values = one_axes(ax, (5.5, 3.5)), laws.index.to_numpy(float)
    if len(values) > _MOST_BARS:
        width = np.ptp(values) / _MOST_BARS
        width = np.ceil(width) if (values == values.round()).all() else width
        laws = laws.groupby(values // width * width).sum()
        values = laws.index.to_numpy(float)
    width = 0.4 * np.diff(values, append=values[-1] + np.ptp(values) + 1).min()
    for side, name in enumerate(laws):
        ax.bar(values + (side - 0.5) * width, laws[name], width, color=COLOURS[side], label=name)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    ax.set_xlabel(statistic, **PLAIN)
    ax.set_ylabel("probability")
    ax.set_title(title, size="medium", **PLAIN)
    return ax


def differences(table: pd.DataFrame, level: float, title: str, ax: Axes | None) -> Axes:
    """Every statistic's standardised difference between two laws, in the table's order."""
    ax, gaps = one_axes(ax, (6, 4)), table["difference"]
    if "p_value" in table:
        found = table["p_value"] <= level
        kinds = {"within chance": (~found, PALE_GREY), "beyond chance": (found, COLOURS[5])}
    else:
        kinds = {"exact": (gaps.notna(), COLOURS[5])}
    for name, (rows, colour) in kinds.items():
        if rows.any():
            ax.barh(np.flatnonzero(rows), gaps[rows], color=colour, label=name)
    ax.axvline(0, color=GREY, lw=0.8)
    ax.use_sticky_edges = False
    ax.set_yticks(range(len(table)), table.index, size="small", **PLAIN)
    ax.set_ylim(len(table) - 0.3, -0.7)
    if "p_value" in table:
        ax.legend(frameon=False, fontsize="small")
    first, second = table.columns[:2]
    ax.set_xlabel(f"{second}, minus {first}\n(standard deviations)")
    ax.set_title(title, size="medium", **PLAIN)
    return ax


def _draw_drift(ax: Axes, rows: pd.DataFrame, tolerance: float, colour: str) -> None:
    """An interval far wider than the drift and the tolerance ends in an arrowhead at the edge."""
    sizes = rows.index.get_level_values("size").to_numpy()
    ax.axhspan(-tolerance, tolerance, color=GREY, alpha=0.13, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    limit = 3 * max(tolerance, rows["drift"].abs().max())
    low, high = rows["low"].clip(lower=-limit), rows["high"].clip(upper=limit)
    ax.vlines(sizes, low, high, color=colour, lw=1.3)
    ax.plot(sizes, rows["drift"], color=colour, marker="o")
    for ends, name, marker in ((low, "low", "v"), (high, "high", "^")):
        if (cut := (rows[name].abs() > limit).to_numpy()).any():
            ax.plot(sizes[cut], ends[cut], marker, color=colour, ms=5)
    ax.use_sticky_edges = False
    ax.margins(0.08)


def drift_panels(
    table: pd.DataFrame, trends: pd.DataFrame, sampling: str, axes: Sequence[Axes] | None
) -> list[Axes]:
    groups = table.groupby(level=["model", "parameter"], sort=False)
    panels = many_axes(axes, len(groups), 5 if len(groups) <= 5 else 3, (2.6, 3))
    for ax, (name, rows) in zip(panels, groups, strict=True):
        tolerance, verdict = trends.loc[name, ["tolerance", "verdict"]]
        _draw_drift(ax, rows, tolerance, COLOURS[name[0] == "ergm"])
        ax.set_xlabel("nodes" if axes is None else f"nodes (sampling: {_SCHEMES[sampling]})")
        ax.set_title(f"{': '.join(name)}\n{verdict}", size="medium", **PLAIN)
    panels[0].set_ylabel("drift from the whole graph")
    if axes is None:
        panels[0].figure.suptitle(f"Sampling: {_SCHEMES[sampling]}", weight="bold")
    return panels


def predictive_panels(table: pd.DataFrame, axes: Sequence[Axes] | None) -> list[Axes]:
    groups = table.groupby(level="statistic", sort=False)
    panels = many_axes(axes, len(groups), 4, (3.1, 3))
    for ax, (name, rows) in zip(panels, groups, strict=True):
        places, values = np.arange(len(rows)), rows.index.get_level_values("value")
        ax.use_sticky_edges = False
        ax.bar(
            places,
            rows["high"] - rows["low"],
            0.8,
            rows["low"],
            color=COLOURS[4],
            label="95% simulated",
        )
        ax.plot(places, rows["observed"], "o", color="black", ms=3.5, label="observed")
        shown = places[:: max(1, len(rows) // 6)] if len(rows) > 14 else places
        ax.set_xticks(shown, [shorten(values[place]) for place in shown], size="small", **PLAIN)
        ax.set_title(shorten(name if " " in name else name.replace("_", " "), 40), **PLAIN)
        ax.set_xlim(-1, len(rows))
        if len(rows) == 1:  # a lone bar would fill the panel, and look wide whatever its range
            ax.set(xlim=(-2.5, 2.5), ylim=(0, 1.3 * rows[["high", "observed"]].max(axis=None) or 1))
    panels[-1].legend(frameon=False, fontsize="small")
    panels[0].set_ylabel("share")
    return panels
