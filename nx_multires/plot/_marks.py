"""Drawing nodes and ties, and the key to them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network, pairs_of
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._colouring import Color, Colouring, read_colouring
from nx_multires.plot._names import Labels, Names, degrees, read_names
from nx_multires.plot._style import GREY, INK, PLAIN, is_laid_out, plain_legend, shorten

_MOST_ARROWS = 600
_ARROWHEAD: dict[str, Any] = {"angles": "xy", "pivot": "mid", "units": "inches", "scale": 13}
_ARROWHEAD |= {"width": 0.011, "headwidth": 5, "headlength": 7, "headaxislength": 6}
_PALE_BELOW = 0.9

Key = list[tuple[Any, str]]  # a legend's handles and texts


class Look(NamedTuple):
    """How each node appears in a figure."""

    colouring: Colouring
    names: Names
    certainty: Floats
    bulk: Floats  # a marker's area, relative to the usual
    side: Any  # of a two-mode graph, or None


def read_look(
    fit: MultiresolutionFit, color: Color, labels: Labels, graph: nx.Graph | None
) -> Look:
    degree = degrees(check_fit(fit))
    return Look(
        read_colouring(fit, color, graph),
        read_names(fit, labels, graph),
        fit._posterior.certainty(),
        np.minimum(0.4 + 0.6 * degree / max(degree.mean(), 1), 6),
        fit._network.side,
    )


def draw_nodes(
    ax: Axes, look: Look, nodes: Integers, points: Floats, area: float, named: Iterable[int]
) -> Floats:
    """Draw these nodes at these points, and return their markers' radii in points."""
    colours, areas = look.colouring.colours[nodes], area * look.bulk[nodes]
    markers = np.array([*(entry.marker for entry in look.colouring.entries), "o"])
    shapes = markers[look.colouring.entry_of[nodes]]
    if look.side is not None:
        shapes = np.where(look.side[nodes], "s", "o")
    fills = np.column_stack([colours[:, :3], look.certainty[nodes]])
    ringed, outlined = np.isin(nodes, list(named)), bool(area > 5)
    edges = np.where(ringed[:, None], to_rgba(INK), colours)
    layers: list[tuple[Any, Any, Any]] = [("white", "white", min(area / 12, 1.6))] * outlined
    layers.append((fills, edges, 0.6 * (ringed | outlined)))
    paths = {
        shape: (style := MarkerStyle(shape)).get_path().transformed(style.get_transform())
        for shape in np.unique(shapes).tolist()
    }
    across, up = points.T
    for fill, edge, width in layers:
        dots = ax.scatter(
            across, up, areas, facecolors=fill, edgecolors=edge, linewidths=width, zorder=4
        )
        dots.set_paths([paths[shape] for shape in (shapes if len(paths) > 1 else paths)])
    return np.sqrt(areas) / 2


def tie_rows(network: Network, members: Integers | None = None) -> Integers:
    """The ties among these nodes, or all, as rows of places. Arcs run from first to second."""
    arcs = network.arcs
    pattern = network.ties if arcs is None else arcs
    pattern = pattern if members is None else pattern[members][:, members]
    return pairs_of(pattern) if arcs is None else np.column_stack(pattern.nonzero())


def tie_strengths(network: Network, ties: Integers) -> Floats:
    """A factor on each tie's width, which is 1 at the median weight."""
    weights = network.weights
    if weights is None or not len(ties):
        return np.ones(len(ties))
    return np.clip(np.sqrt(weights[ties[:, 0], ties[:, 1]] / np.median(weights.data)), 0.3, 5)


def draw_ties(
    ax: Axes, network: Network, ties: Integers, paths: Floats, width: float, **look: Any
) -> None:
    """Draw (node, node) rows along (tie, step, 2) paths."""
    widths = width * tie_strengths(network, ties)
    look = {"color": GREY, "zorder": 3, **look}
    ax.add_collection(LineCollection(list(paths), linewidths=widths, **look))
    if network.arcs is not None and 0 < len(ties) <= _MOST_ARROWS:
        # A head lies short of the end, where a marker of any size would cover it.
        step = int(0.7 * (paths.shape[1] - 1))
        along = paths[:, step + 1] - paths[:, step]
        places = paths[:, step] + 0.7 * along
        along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12)
        look["alpha"] = 0.8
        ax.quiver(*places.T, *along.T, **_ARROWHEAD, **look)


def key_mark(marker: str = "o", colour: Any = GREY, fill: float = 1, **look: Any) -> Line2D:
    look = {"ls": "", "mfc": to_rgba(colour, fill), "mec": colour, "mew": 0.7} | look
    return Line2D([], [], marker=marker, color=colour, **look)


def node_key(look: Look, nodes: Any = slice(None)) -> Key:
    """What explains the markers of these nodes, apart from their colours."""
    key: Key = []
    if look.side is not None:
        key += [(key_mark("o", fill=0), "one side"), (key_mark("s", fill=0), "the other side")]
    if look.certainty[nodes].min() < _PALE_BELOW:
        key += [(key_mark(), "surely in its block"), (key_mark(fill=0.4), "40% sure")]
    return key


def _add_legend(parent: Any, key: Key, share: float = 1, **options: Any) -> None:
    """A legend within this share of its figure's or axes' width."""
    if key:
        handles, texts = map(list, zip(*key, strict=True))
        options = {"fontsize": 8.5, "title_fontsize": 9, "columnspacing": 1.4, **options}
        columns = _columns(texts, share * parent.bbox.width / parent.figure.dpi)
        plain_legend(parent, handles, texts, ncols=columns, handletextpad=0.4, **options)


def add_key(
    axes: list[Axes], look: Look, marks: Key, *, whole_figure: bool, shapes: bool = True
) -> None:
    """Explain colours and marks, under the figure, or else under or in the last axes."""
    ax, colouring = axes[-1], look.colouring
    title, shapes = shorten(colouring.title, 60), shapes and look.side is None
    colours = [
        (key_mark(entry.marker if shapes else "o", entry.colour), shorten(entry.name))
        for entry in colouring.entries
    ]
    if colouring.scale is not None:
        bar = ax.figure.colorbar(colouring.scale, ax=axes, shrink=0.6, aspect=30, fraction=0.05)
        bar.set_label(title, **PLAIN)
        title = ""
    if not whole_figure and (len(axes) > 1 or not is_laid_out(ax)):  # nothing makes room below
        _add_legend(ax, colours + marks, 0, title=title, loc="upper right", fontsize=7)
    elif not whole_figure:
        below = 0.3 + ax.axison * (1.9 + 1.8 * bool(ax.get_xlabel()))  # clear of the ticks
        where: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": below,
        }
        _add_legend(ax, colours + marks, title=title, **where)
    elif colours and marks:
        _add_legend(ax.figure, colours, 0.52, title=title, loc="outside lower left")
        _add_legend(ax.figure, marks, 0.45, loc="outside lower right")
    else:
        _add_legend(ax.figure, colours + marks, title=title, loc="outside lower center")


def _columns(texts: list[str], inches: float) -> int:
    """The most columns in which a legend is about this wide at most."""
    widths = 0.47 + np.array([sum(0.083 if c.isupper() else 0.062 for c in t) for t in texts])
    for count in range(len(texts), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= inches:
            return count
    return 1
