"""Matrices of nodes and of blocks."""

from itertools import product
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.recorder import spaced
from nx_multires._models.lssbm import block_bounds
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._colouring import Color
from nx_multires.plot._key import add_colour_bar, add_key
from nx_multires.plot._lettering import roomy_ticks
from nx_multires.plot._marks import Look, read_look
from nx_multires.plot._names import Labels
from nx_multires.plot._style import INK, block_colours, block_label, in_plane, inches_of, one_axes

_MOST_PIXELS = 330
_MOST_TICKS, _MOST_WRITTEN_BLOCKS = 60, 14
_MOST_TAU_BLOCKS = 600


def _tick_blocks(ax: Axes, fit: MultiresolutionFit, blocks: Integers, places: Floats) -> None:
    """Where ticks would overlap, the larger block keeps its own."""
    order = np.argsort(-fit._counts.sizes[blocks], kind="stable")
    if len(order) > _MOST_TICKS:
        order = order[np.linspace(0, len(order) - 1, _MOST_TICKS).astype(int)]
    texts = {float(places[row]): block_label(fit, int(blocks[row])) for row in order}
    # The layout makes room only for the ticks that it sees, so the widest must never drop out.
    widest = max(texts, key=lambda place: len(texts[place]))
    texts, longest = {widest: texts[widest]} | texts, len(texts[widest])
    crowded = 6 * longest * len(texts) > 0.7 * 72 * inches_of(ax)
    upright = bool(crowded) and not all(map(str.isdigit, texts.values()))
    ax.tick_params(length=0, labelsize=9)
    ax.tick_params("x", labelrotation=90 if upright else 0)
    roomy_ticks(ax.xaxis, texts, 11 if upright else 6 * longest + 4)
    roomy_ticks(ax.yaxis, texts, 11)
    ax.set(xlabel="block", ylabel="block")


def _squares(bounds: Any, **look: Any) -> PolyCollection:
    low, high = bounds[:-1], bounds[1:]
    corners = np.transpose([[low, low], [low, high], [high, high], [high, low]], (2, 0, 1))
    return PolyCollection(list(corners), **look)


def _frame_nodes(
    ax: Axes, fit: MultiresolutionFit, order: Integers, look: Look, coloured: bool
) -> None:
    """Blocks on the left and below, names on the right, and the nodes' colours in a strip."""
    count, bounds = len(order), block_bounds(fit._counts.sizes)
    _tick_blocks(ax, fit, np.arange(len(bounds) - 1), (bounds[:-1] + bounds[1:]) / 2)
    # Unasked, numbered nodes are not named: they would be taken for blocks.
    telling = count <= _MOST_PIXELS and isinstance(fit._network.nodes[0], str)
    place, names = np.argsort(order), look.names.among(None, 12 if telling else 0)
    ax.tick_params("y", which="minor", left=False, labelleft=False, labelsize=7.5)
    ax.tick_params("y", which="minor", right=True, labelright=True)
    roomy_ticks(ax.yaxis, {place[node] + 0.5: text for node, text in names.items()}, 8.5, True)
    strip = 0.035 * count if coloured else 0.0
    if coloured:
        colours = look.colouring.colours[order[spaced(4 * _MOST_PIXELS, count)], None]
        ax.imshow(colours, extent=(-strip, -strip / 5, count, 0), interpolation="nearest")
    ax.set(xlim=(-strip, count), ylim=(count, 0))


def adjacency(
    fit: MultiresolutionFit,
    ax: Axes | None = None,
    *,
    color: Color = None,
    labels: Labels = None,
    graph: nx.Graph | None = None,
) -> Axes:
    """Draw the adjacency matrix, ordered by block and then along each latent space.

    Beyond 330 nodes a pixel stands for several pairs, and is darker the more ties they have.
    `color`, `labels` and `graph` are as in `latent_space`, and mark the rows.
    """
    look, posterior, count = read_look(fit, color, labels, graph), fit._posterior, len(fit._network)
    ax, arcs = one_axes(ax, (6.2, 5.8)), fit._network.arcs
    side = np.zeros(count) if look.side is None else look.side
    order = np.lexsort((in_plane(posterior.positions)[:, 0], side, posterior.labels))
    place, pixels = np.argsort(order), min(count, _MOST_PIXELS)
    ends = (fit._network.ties if arcs is None else arcs).nonzero()
    rows, columns = (place[end] * pixels // count for end in ends)
    amounts = None
    if (weights := fit._network.weights) is not None and len(rows):
        amounts = weights[ends] / np.median(weights.data)
    image = np.bincount(rows * pixels + columns, amounts, pixels**2).reshape(pixels, pixels)
    ax.imshow(
        np.ma.masked_equal(np.log1p(image) / np.log1p(image.max(initial=1)), 0),
        cmap="Greys",
        vmin=-0.5 if count == pixels else -0.15,
        vmax=1,
        extent=(0, count, count, 0),
        interpolation="nearest",
        zorder=2,
    )
    tints = block_colours(fit) if color is None else "grey"
    bounds = block_bounds(fit._counts.sizes)
    ax.add_collection(_squares(bounds, facecolors=tints, alpha=0.25, linewidths=0))
    ax.set_title("Ties" if arcs is None else "Ties, from row to column")
    _frame_nodes(ax, fit, order, look, color is not None)
    if color is not None:
        add_key([ax], look, [], whole_figure=False, shapes=False)
    return ax


def co_membership(
    fit: MultiresolutionFit,
    ax: Axes | None = None,
    *,
    color: Color = None,
    labels: Labels = None,
    graph: nx.Graph | None = None,
) -> Axes:
    """Draw the probability that two nodes share a block, with the nodes ordered by community.

    Within a community, the surest members come first. Beyond 330 nodes, an even sample is drawn.
    `color`, `labels` and `graph` are as in `latent_space`, and mark the rows.
    """
    look, count = read_look(fit, color, labels, graph), len(fit._network)
    ax, order = one_axes(ax, (7, 5.8)), np.lexsort((-look.certainty, fit._posterior.labels))
    shown = [fit._network.nodes[index] for index in order[spaced(_MOST_PIXELS, count)]]
    shares = fit.co_membership(product(shown, shown)).reshape(len(shown), -1)
    image = ax.imshow(
        shares, cmap="Blues", vmin=0, vmax=1, extent=(0, count, count, 0), interpolation="nearest"
    )
    ax.set_title("Co-membership")
    _frame_nodes(ax, fit, order, look, color is not None)
    add_colour_bar([ax], image, "probability of sharing a block", shrink=0.8)
    if color is not None:
        add_key([ax], look, [], whole_figure=False, shapes=False)
    return ax


def tau_matrix(fit: MultiresolutionFit, ax: Axes | None = None) -> Axes:
    """Draw the share of tied pairs among up to 600 largest blocks, on a log scale.

    Off the diagonal is tau. On it is each block's density, the share of its pairs that are tied.
    """
    sizes, ax = check_fit(fit)._counts.sizes, one_axes(ax, (6, 5))
    blocks = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_TAU_BLOCKS])
    count, within = len(blocks), fit._densities[0, blocks]
    within[blocks == fit._posterior.aside] = np.nan
    table = np.ma.masked_invalid(fit.tau[np.ix_(blocks, blocks)] + np.diag(within))
    lowest = np.quantile(np.ma.masked_equal(table, 0).filled(1), 0.02)  # 0 has no logarithm
    norm = LogNorm(np.clip(lowest, 1e-6, 0.1), 1, clip=True)
    image = ax.imshow(table, cmap="Blues", norm=norm, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="share of pairs tied", shrink=0.8, format="%g")
    if count <= _MOST_WRITTEN_BLOCKS:
        ax.add_collection(_squares(np.arange(count + 1) - 0.5, facecolors="none", edgecolors=INK))
        size = min(10, 24 * inches_of(ax) / count)
        for row, column in np.argwhere(~np.ma.getmaskarray(table)):
            value = table[row, column]
            ink = "white" if norm(max(value, 1e-6)) > 0.6 else "black"
            text = f"{value:.3f}".removeprefix("0")
            ax.text(column, row, text, ha="center", va="center", color=ink, size=size)
    _tick_blocks(ax, fit, blocks, np.arange(count, dtype=float))
    if fit._network.arcs is not None:
        ax.set(xlabel="to block", ylabel="from block")
    ax.set_title("tau between blocks, density within", size="medium")
    return ax
