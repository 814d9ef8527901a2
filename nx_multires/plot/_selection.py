"""The curves behind a choice of blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._style import COLOURS, MARKERS, many_axes, one_axes, plain_log_ticks

if TYPE_CHECKING:
    from nx_multires._selection.n_blocks import BlockSelection


def selection_curves(selection: BlockSelection, axes: Sequence[Axes] | None) -> list[Axes]:
    table, panels = selection.table, many_axes(axes, len(selection.choices), 3, (3.6, 3))
    for ax, (name, choice) in zip(panels, selection.choices.items(), strict=True):
        low, high = table[f"{name}_low"], table[f"{name}_high"]
        ax.fill_between(table.index, low, high, color=COLOURS[0], alpha=0.25, lw=0)
        ax.plot(table.index, table[name], color=COLOURS[0], marker="o", ms=3)
        ax.axvline(choice, color=COLOURS[5], ls="--")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set(
            xlabel="number of blocks", ylabel=name.upper(), title=f"{name.upper()} picks {choice}"
        )
    return panels


def _why_not_the_best(chosen: pd.DataFrame, table: pd.DataFrame) -> str:
    one_block = table["blocks"] == "one block"
    if one_block[chosen.index].all():
        return "One block is kept, since no blocks beat chance and come near its score."
    if one_block[table["score"].idxmax()]:
        return "One block scores best, but not by enough: a wide space can imitate communities."
    return "Candidates with nearly the same score share the chains, and coarser ones get more."


def selection(fit: MultiresolutionFit, ax: Axes | None = None) -> Axes:
    """Draw the score of each candidate in ``fit.selection`` against its number of blocks.

    A bar is one standard error. The area of a grey disc is the candidate's share of the chains.
    """
    if (table := check_fit(fit).selection) is None:
        raise ValueError(
            "This fit compared no candidates, because its call set the blocks or the method. "
            "Call multiresolution_fit(G) without n_blocks, partition, method and first_stage."
        )
    ax = one_axes(ax, (6.5, 4))
    points = table.drop_duplicates(["blocks", "resolution", "score"])
    names = points["blocks"]
    # Only in older fits does sociality change this score.
    if points.duplicated(["blocks", "resolution"]).any():
        names = names + points["sociality"].map({True: ", with", False: ", without"}) + " sociality"
    for index, (name, rows) in enumerate(points.groupby(names, sort=False)):
        look: dict[str, Any] = {
            "color": COLOURS[index],
            "marker": MARKERS[index],
            "label": name,
            "capsize": 2,
        }
        ax.errorbar(
            rows["n_blocks"], rows["score"], rows["error"], lw=1.2, zorder=9 - index, **look
        )
    if "share" in table:  # older fits had one winner
        shared = table[table["share"] > 0]
        look = {"color": "0.85", "lw": 0, "label": "share of chains"}
        ax.scatter(shared["n_blocks"], shared["score"], 1500 * shared["share"], **look)
    chosen = table[table["chosen"]]
    ax.plot(
        chosen["n_blocks"],
        chosen["score"],
        "o",
        ms=17,
        mfc="none",
        color="black",
        label="chosen: the middle of the chains",
    )
    if (chosen["score"] < table["score"].max()).all():
        ax.set_title(_why_not_the_best(chosen, table), fontsize="small", loc="left", wrap=True)
    ax.set(xscale="log", xlabel="number of blocks", ylabel="score (higher is better)")
    ax.margins(0.08, 0.12)  # room for the discs
    plain_log_ticks(ax.xaxis)
    ax.legend(frameon=False, fontsize="small", markerscale=0.6)
    return ax
