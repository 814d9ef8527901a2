"""The latent space of each block."""

from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator, MultipleLocator

from nx_multires._inference.recorder import spaced
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support.arguments import flag
from nx_multires.plot._colouring import Color
from nx_multires.plot._key import Key, add_key, key_mark, node_key
from nx_multires.plot._layout import turned_spaces
from nx_multires.plot._lettering import Lettering
from nx_multires.plot._marks import Look, draw_nodes, draw_ties, read_look, tie_rows
from nx_multires.plot._names import Labels
from nx_multires.plot._spaces import Space
from nx_multires.plot._style import (
    GREY,
    INK,
    PALE_GREY,
    PLAIN,
    block_label,
    chosen_blocks,
    inches_of,
    is_laid_out,
    many_axes,
    one_axes,
    show_to_scale,
)

MOST_PANELS = 12
_MOST_HALOS, _MOST_TIES = 80, 20_000


def _reach(fit: MultiresolutionFit, block: int, space: Space) -> float:
    """Half the width of a panel that holds the block's nodes and its bar of even odds."""
    bar = 0.55 * fit.beta[block] if space.axes else 0
    return max(0.57 * np.ptp(space.points, axis=0).max() or 1, bar)


def _draw_uncertainty(ax: Axes, space: Space, look: Look) -> None:
    """A halo around each node, the fainter the wider, so that all hold the same ink."""
    shown = spaced(_MOST_HALOS, len(space.members))
    uncertainty, colours = space.uncertainty[shown], look.colouring.colours[space.members[shown]]
    if space.axes == 1:
        across, up = space.points[shown].T
        ax.hlines(
            up,
            across - uncertainty,
            across + uncertainty,
            colors=list(colours),
            alpha=0.2,
            lw=3,
            zorder=1,
        )
        return
    crowding = len(shown) * uncertainty**2 / (np.ptp(space.points, axis=0).max() ** 2 / 4 + 1e-12)
    colours[:, 3] = np.clip(0.25 / (crowding + 1e-12), 0.008, 0.13)
    where: dict[str, Any] = {
        "units": "xy",
        "offsets": space.points[shown],
        "offset_transform": ax.transData,
    }
    halos = EllipseCollection(
        2 * uncertainty, 2 * uncertainty, 0, facecolors=colours, zorder=1, **where
    )
    ax.add_collection(halos, autolim=False)


def _draw_clusters(ax: Axes, fit: MultiresolutionFit, space: Space, look: Look) -> None:
    """A circle around each cluster's centre, at its members' root mean square distance."""
    groups = np.array(list(fit.groups.values()))[space.members]
    for group in np.unique(groups):
        points, members = space.points[groups == group], space.members[groups == group]
        colours = np.unique(look.colouring.colours[members], axis=0)
        colour = colours[0] if len(colours) == 1 else INK
        radius = np.sqrt(points.var(axis=0).sum())
        ax.add_patch(Circle(points.mean(axis=0), radius, fill=False, ec=colour, ls="--", zorder=3))


def _frame(ax: Axes, space: Space, reach: float, beta: float, lettering: Lettering) -> None:
    """A square of latent space with a grid, and along its foot the distance of even odds."""
    left, foot = -reach, -1.06 * reach
    show_to_scale(ax, (left, foot), (reach, reach))
    ax.spines[:].set_color(PALE_GREY)
    ax.tick_params(labelsize=8, length=0, labelcolor=GREY)
    if not space.axes:
        ax.set(xticks=[], yticks=[])
        return
    step = np.diff(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(-reach, reach))[0]
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MultipleLocator(step))
    if space.axes == 1:
        ax.set_yticks([])
    ax.grid(color="#EEEEEE", lw=0.6)
    ax.set_axisbelow(True)
    start, level = left + 0.08 * reach, foot + 0.09 * reach
    if beta > 0:
        bar: dict[str, Any] = {"color": INK, "lw": 1.3, "marker": "|", "ms": 5, "zorder": 5}
        ax.add_artist(Line2D([start, start + beta], [level, level], label="even odds", **bar))
    else:
        lettering.add("odds never even", (start, level), 0, size=7, color=GREY)


def _draw_block(
    ax: Axes,
    fit: MultiresolutionFit,
    block: int,
    space: Space,
    look: Look,
    reach: float,
    inches: float,
) -> None:
    if space.axes == 1:  # its rows may as well fill the panel
        stretch = 1.7 * reach / (np.ptp(space.points[:, 1]) or 1)
        space = space._replace(points=space.points * [1, stretch])
    middle = (space.points.min(axis=0) + space.points.max(axis=0)) / 2
    space = space._replace(points=space.points - middle)  # so that panels can share their limits
    members, points = space.members, space.points
    if space.axes:
        _draw_uncertainty(ax, space, look)
    if space.axes == 2 and fit._plan.model.n_groups:
        _draw_clusters(ax, fit, space, look)
    ties = tie_rows(look.network, members)
    ties = ties[:: 1 + len(ties) // _MOST_TIES]
    faint = float(np.clip(2 * inches / np.sqrt(len(ties) + 1), 0.05, 0.55))
    draw_ties(ax, look.network, members[ties], points[ties], 0.5, alpha=faint)
    area = np.clip(150 * inches**2 / len(members), 1.5, 8 * inches)
    names = look.names.among(members, min(round(inches**2 / 2), 8))
    radii, lettering = draw_nodes(ax, look, members, points, area, names), Lettering(ax, points)
    _frame(ax, space, reach, fit.beta[block], lettering)
    for node, text in names.items():
        place = np.searchsorted(members, node)
        lettering.add(text, points[place], radii[place], size=7.5 if inches < 3 else 8.5)
    facts = f"{len(members):,} {'nodes' if len(members) > 1 else 'node'}, "
    facts += f"sigma {fit.sigma[block]:.2g}" if space.axes else "no space"
    if fit._plan.model.samples_blocks and not fit._firm[block]:
        facts += "\nnot firm"
    title = f"Block {block_label(fit, block, max(int(13 * inches) - 9, 6))}\n{facts}"
    ax.set_title(title, size=9 if inches < 3 else 10, pad=4, **PLAIN)


def draw_blocks(
    fit: MultiresolutionFit,
    blocks: list[int],
    axes: list[Axes],
    look: Look,
    same_scale: bool,
    inches: float | None = None,
) -> Key:
    """Draw each block in a panel about `inches` wide, and return the key to the marks."""
    spaces = turned_spaces(fit, blocks)
    reaches = np.array([_reach(fit, *pair) for pair in zip(blocks, spaces, strict=True)])
    latent = np.array([space.axes > 0 for space in spaces])
    if same_scale and latent.any():
        reaches[latent] = reaches[latent].max()
    for ax, block, space, reach in zip(axes, blocks, spaces, reaches, strict=True):
        width = inches or inches_of(ax)
        _draw_block(ax, fit, block, space, look, reach, width)
    if not latent.any():
        return []
    odds = "distance of even odds"
    if look.network is not fit._network:
        odds += " of any tie"
    if fit._plan.model.sociality:
        odds += ", at average sociality"
    key = [(key_mark("o", GREY, 0.2, ms=12, mew=0), "where else a node may lie")]
    if (fit.beta[blocks][latent] > 0).any():
        key.append((key_mark("", INK, ls="-", lw=1.3), odds))
    if fit._plan.model.n_groups:
        key.append((key_mark("", INK, ls="--", lw=1), "cluster"))
    return key


def latent_space(
    fit: MultiresolutionFit,
    block: int = 0,
    ax: Axes | None = None,
    *,
    color: Color = None,
    labels: Labels = None,
    graph: nx.Graph | None = None,
) -> Axes:
    """Draw one block's nodes and ties, at positions that keep their posterior mean distances.

    A node is larger the more ties it has, and paler the less surely it is in the block. Its halo
    holds half of its draws. Two nodes as far apart as the bar is long have even odds of a tie.
    A latent cluster model's clusters are circled.

    Parameters
    ----------
    fit : MultiresolutionFit
        A space of more than two dimensions is flattened to two.
    block : int
        An index into ``fit.communities``. For one of several waves, the number that all share.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    color : str or mapping, optional
        A node attribute's name, or a node -> value mapping. Numbers get a colour bar, unless they
        are up to twelve integer codes that count from 0 or 1. Other values are categories.
    labels : bool, int, list of nodes, str or mapping, optional
        The nodes to name: all or none, so many of the best connected, those listed, or those with
        a text in this attribute or mapping. By default a few key nodes. A name that finds no room
        is left out.
    graph : networkx.Graph, optional
        The graph that has the attributes.
    """
    blocks, look = chosen_blocks(fit, [block], 1), read_look(fit, color, labels, graph)
    panel = one_axes(ax, (6, 6.4))
    key = draw_blocks(fit, blocks, [panel], look, same_scale=False)
    add_key(
        [panel], look, node_key(look, fit._posterior.labels == blocks[0]) + key, whole_figure=False
    )
    return panel


def latent_spaces(
    fit: MultiresolutionFit,
    axes: Sequence[Axes] | None = None,
    *,
    blocks: Iterable[int] | None = None,
    color: Color = None,
    labels: Labels = None,
    graph: nx.Graph | None = None,
    same_scale: bool = True,
) -> list[Axes]:
    """Draw `latent_space` for each of `blocks`, by default the twelve largest.

    The panels share a scale, so that a block with a larger sigma looks larger. With
    ``same_scale=False`` each block fills its panel.
    """
    chosen, look = chosen_blocks(fit, blocks, MOST_PANELS), read_look(fit, color, labels, graph)
    same_scale = flag("same_scale", same_scale)
    panels = many_axes(axes, len(chosen), 3 if len(chosen) in (5, 6, 9) else 4, (3.1, 3.6))
    key = draw_blocks(fit, chosen, panels, look, same_scale, 2.8 if axes is None else None)
    shown = np.isin(fit._posterior.labels, chosen)
    alone = is_laid_out(panels[0]) and all(
        ax in panels or not ax.has_data() for ax in panels[0].figure.axes
    )
    add_key(panels, look, node_key(look, shown) + key, whole_figure=alone)
    return panels
