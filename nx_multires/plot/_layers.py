"""How the relations of a multiplex fit differ, a row for each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from nx_multires._arrays import Floats
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._key import Key, add_legend_below, key_mark
from nx_multires.plot._style import (
    COLOURS,
    GREY,
    INK,
    PALE_GREY,
    PLAIN,
    many_axes,
    plain_legend,
    shorten_apart,
)

_USUAL, _FLAGGED = COLOURS[0], COLOURS[5]
_MOST_LARGE_ROWS, _MOST_WRITTEN = 20, 16
_LONGEST_COLUMN_NAME = 17
_INCHES_PER_POINT_OF_LETTER = 0.6 / 72


def _draw_sizes(ax: Axes, table: pd.DataFrame, size: float) -> None:
    edges = table["edges"].to_numpy()
    bars = ax.barh(range(len(edges)), edges, 0.6, color=PALE_GREY)
    ax.bar_label(bars, [f"{count:,}" for count in edges], padding=3, size=size - 1)
    ax.set(xlim=(0, (1.15 + 0.09 * len(f"{edges.max():,}")) * edges.max()), xticks=[])
    ax.spines["bottom"].set_visible(False)
    ax.set(title="Size", xlabel="observed edges")


def _draw_estimates(ax: Axes, table: pd.DataFrame, name: str, size: float) -> None:
    """Means with their intervals. A relation that ignores the communities gets a cross."""
    follows, places = table["follows_communities"].to_numpy(), np.arange(len(table))
    for rows, marker, colour in ((follows, "o", _USUAL), (~follows, "X", _FLAGGED)):
        mean, low, high = (table[name + end][rows] for end in ("", "_hdi_low", "_hdi_high"))
        ax.hlines(places[rows], low, high, color=colour, lw=size / 4.5, alpha=0.6)
        ax.plot(mean, places[rows], marker, color=colour, ms=0.65 * size, zorder=3)


def _draw_within(ax: Axes, table: pd.DataFrame, size: float) -> None:
    _draw_estimates(ax, table, "within", size)
    ax.plot(table["within_by_chance"], range(len(table)), "|", color=INK, ms=1.2 * size, mew=1.5)
    ax.set(xlim=(-0.04, 1.04), xticks=[0, 0.25, 0.5, 0.75, 1])
    ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
    ax.set(title="Within communities", xlabel="share of its edges")


def _draw_reach(ax: Axes, table: pd.DataFrame, size: float) -> None:
    _draw_estimates(ax, table, "reach", size)
    ax.axvline(1, color=GREY, lw=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.set(title="Reach", xlabel="length of its edges\n(all edges: 1)")


def _draw_overlaps(ax: Axes, shares: Floats, names: list[str], size: float) -> None:
    count = len(names)
    shown = np.ma.masked_array(shares, np.eye(count, dtype=bool))
    colours = plt.colormaps["Blues"].with_extremes(bad="#E4E4E4")
    image = ax.imshow(shown, colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    if count <= _MOST_WRITTEN:
        for row, column in np.argwhere(~shown.mask):
            share = shares[row, column]
            ink = "white" if share > 0.6 else INK
            ax.text(column, row, f"{share:.0%}", ha="center", va="center", color=ink, size=7.5)
    else:
        bar = ax.inset_axes((1.02, 0.3, 0.025, 0.4))
        ax.figure.colorbar(image, bar, format=PercentFormatter(1, 0)).ax.tick_params(labelsize=8)
    columns = shorten_apart(names, _LONGEST_COLUMN_NAME)
    ax.set_xticks(range(count), columns, size=size, rotation=90, **PLAIN)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set(title="Overlap", xlabel="share of the row's edges\nthat have the column's too")


def _new_axes(names: list[str], has_reach: bool, size: float) -> list[Axes]:
    """A row of panels, with room for the names at its left and under its matrix."""
    count = len(names)
    letter, longest = _INCHES_PER_POINT_OF_LETTER * size, max(map(len, names))
    row = 0.34 if count <= _MOST_LARGE_ROWS else 0.19
    matrix = max(count * (0.38 if count <= _MOST_WRITTEN else 0.19), 2)
    widths = [1.3, 2.6, *[1.8] * has_reach, matrix]
    width = sum(widths) + letter * longest + 0.6 + 0.8 * (count > _MOST_WRITTEN)
    height = max(row * count, 1.1) + letter * np.clip(longest, 4, _LONGEST_COLUMN_NAME) + 1.3
    figure = plt.figure(figsize=(width, height), layout="constrained")
    return list(figure.subplots(1, len(widths), width_ratios=widths))


def _key(table: pd.DataFrame) -> Key:
    key = [
        (key_mark("o", _USUAL, ls="-"), "mean and 95% interval"),
        (key_mark("|", INK, ms=10, mew=1.5), "within communities by chance"),
    ]
    if not table["follows_communities"].all():
        key.append((key_mark("X", _FLAGGED, ls="-"), "does not follow the communities"))
    return key


def layers(fit: MultiresolutionFit, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw how the relations of a `multiplex_fit` differ, with a row for each.

    The four panels show `fit.layers`: each relation's edges, the share of them within communities
    against that by chance, its reach, and its overlap with every other relation. A relation that
    does not follow the communities is shaded and crossed. A model without latent spaces has no
    panel for reach.
    """
    table, known = check_fit(fit).layers, fit._network.layers
    if table is None or known is None:
        raise ValueError(
            "This fit has one relation, so there are none to compare. Fit several with "
            "nxm.multiplex_fit."
        )
    names, has_reach = shorten_apart(table.index), bool(table["reach"].notna().any())
    size = 10 if len(table) <= _MOST_LARGE_ROWS else 8
    given = _new_axes(names, has_reach, size) if axes is None else axes
    panels = many_axes(given, 3 + has_reach, 4, (0, 0))
    _draw_sizes(panels[0], table, size)
    _draw_within(panels[1], table, size)
    if has_reach:
        _draw_reach(panels[2], table, size)
    overlap = fit._layer_draws.overlap.mean(axis=0)[np.ix_(known.given_order, known.given_order)]
    _draw_overlaps(panels[-1], overlap, names, size)
    for ax in panels[:-1]:
        ax.spines[["top", "right", "left"]].set_visible(False)
        for row, follows in enumerate(table["follows_communities"]):
            if not follows or row % 2:
                shade = (GREY, 0.07) if follows else (_FLAGGED, 0.14)
                ax.axhspan(row - 0.5, row + 0.5, color=shade, lw=0, zorder=0)
    for ax in panels:
        ax.set(ylim=(len(table) - 0.5, -0.5), yticks=[])
        ax.title.set_fontsize("medium")
        ax.xaxis.label.set_fontsize(9)
    panels[0].set_yticks(range(len(table)), names, size=size, **PLAIN)
    panels[0].tick_params(length=0)
    if axes is None:
        marks, texts = map(list, zip(*_key(table), strict=True))
        plain_legend(
            panels[0].figure, marks, texts, loc="outside upper center", ncols=3, fontsize=9
        )
    else:
        add_legend_below([panels[0], *panels[2:], panels[1]], _key(table))
    return panels
