"""The latent space of each block."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from nx_multires._network import Integers, Node, pairs_of
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._style import (
    COLOURS,
    GREY,
    MARKERS,
    chosen_blocks,
    colours_of,
    in_plane,
    many_axes,
    one_axes,
    plain_legend,
)

MOST_PANELS = 12
Colouring = str | Mapping[Node, Any] | None


class Categories(NamedTuple):
    """Each node's category, and the categories' names."""

    of_node: Integers
    names: list[str]
    title: str


def read_categories(
    fit: MultiresolutionFit, color: Colouring, graph: nx.Graph | None
) -> Categories | None:
    """The commonest values get a colour each, and the rest share the last."""
    if color is None:
        return None
    if isinstance(color, str) and graph is None:
        raise ValueError(f"color={color!r} names a node attribute: pass graph=G as well.")
    values = nx.get_node_attributes(graph, color) if isinstance(color, str) else color
    if not hasattr(values, "get") or all(values.get(node) is None for node in fit.nodes):
        raise ValueError(
            f"color={color!r:.60} gives no fitted node a value. Pass a node attribute's name or a "
            "node -> value mapping."
        )
    texts = [str(values.get(node, "(none)")) for node in fit.nodes]
    names = [name for name, _ in Counter(texts).most_common()]
    if len(names) > len(COLOURS):
        names = [*names[: len(COLOURS) - 1], "(other)"]
    index = {name: position for position, name in enumerate(names)}
    of_node = np.array([index.get(text, len(names) - 1) for text in texts])
    return Categories(of_node, names, color if isinstance(color, str) else "")


def add_legend(parent: Any, categories: Categories | None, **options: Any) -> None:
    if categories:
        count = len(categories.names)
        handles = [Line2D([], [], ls="", marker=MARKERS[i], color=COLOURS[i]) for i in range(count)]
        labels = [name[:30] for name in categories.names]
        plain_legend(parent, handles, labels, title=categories.title, fontsize="small", **options)


def draw_blocks(
    fit: MultiresolutionFit, blocks: list[int], axes: list[Axes], categories: Categories | None
) -> None:
    posterior, certainty = fit._posterior, fit._posterior.certainty()
    for block, ax in zip(blocks, axes, strict=True):
        members = np.flatnonzero(posterior.labels == block)
        points = in_plane(posterior.positions[members])
        if posterior.positions.shape[1] == 1:  # spread a line's nodes out by rank
            points[:, 1] = np.argsort(np.argsort(points[:, 0]))
            ax.set(yticks=[], ylabel="rank")
        else:
            ax.set_aspect("equal", adjustable="datalim")
        ties = points[pairs_of(fit._network.ties[members][:, members])]
        faint = min(0.5, 8 / np.sqrt(len(ties) + 1))
        ax.add_collection(LineCollection(list(ties), colors=GREY, linewidths=0.5, alpha=faint))
        kinds = categories.of_node[members] if categories else np.full(len(members), block)
        for kind in np.unique(kinds):
            colours = colours_of(kinds[kinds == kind])
            colours[:, 3] = certainty[members][kinds == kind]
            marker = MARKERS[kind] if categories else "o"
            area = np.clip(1800 / len(members), 6, 36)
            across, up = points[kinds == kind].T
            ax.scatter(across, up, s=area, c=colours, marker=marker, lw=0, zorder=3)
        ax.set_title(f"Block {block}: {len(members):,} nodes", size="medium")
        ax.tick_params(labelsize="small")


def latent_space(
    fit: MultiresolutionFit,
    block: int = 0,
    ax: Axes | None = None,
    *,
    color: Colouring = None,
    graph: nx.Graph | None = None,
) -> Axes:
    """Draw one block's mean positions and ties. A paler node is less surely in the block.

    Parameters
    ----------
    fit : MultiresolutionFit
        Beyond two dimensions, the first two are drawn.
    block : int
        An index into ``fit.communities``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    color : str or mapping, optional
        Categories for colour and marker: a node attribute's name, or a node -> value mapping.
    graph : networkx.Graph, optional
        The graph that has the attribute.
    """
    blocks, categories = chosen_blocks(fit, [block], 1), read_categories(fit, color, graph)
    ax = one_axes(ax)
    draw_blocks(fit, blocks, [ax], categories)
    add_legend(ax, categories)
    return ax


def latent_spaces(
    fit: MultiresolutionFit,
    axes: Sequence[Axes] | None = None,
    *,
    blocks: Iterable[int] | None = None,
    color: Colouring = None,
    graph: nx.Graph | None = None,
) -> list[Axes]:
    """Draw `latent_space` for each of `blocks`, by default the twelve largest."""
    chosen, categories = chosen_blocks(fit, blocks, MOST_PANELS), read_categories(fit, color, graph)
    panels = many_axes(axes, len(chosen), 3 if len(chosen) <= 9 else 4, (3.2, 3.0))
    draw_blocks(fit, chosen, panels, categories)
    if axes is None:
        add_legend(panels[0].figure, categories, loc="outside right upper")
    else:
        add_legend(panels[-1], categories)
    return panels
