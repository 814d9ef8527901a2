"""Drawing nodes and ties."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.markers import MarkerStyle

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network, pairs_of
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._colouring import Color, Colouring, read_colouring
from nx_multires.plot._names import Labels, Names, degrees, read_names
from nx_multires.plot._style import GREY, INK

_MOST_ARROWS = 600
_ARROWHEAD: dict[str, Any] = {"angles": "xy", "pivot": "mid", "units": "inches", "scale": 13}
_ARROWHEAD |= {"width": 0.011, "headwidth": 5, "headlength": 7, "headaxislength": 6}


class Look(NamedTuple):
    """How each node appears in a figure, and which ties do."""

    colouring: Colouring
    names: Names
    certainty: Floats
    bulk: Floats  # a marker's area, relative to the usual
    side: Any  # of a two-mode graph, or None
    network: Network  # the fitted one, or one of its layers


def read_look(
    fit: MultiresolutionFit,
    color: Color,
    labels: Labels,
    graph: nx.Graph | None,
    layer: Hashable | None = None,
) -> Look:
    degree, bit = degrees(check_fit(fit)), fit._bit(layer)
    return Look(
        read_colouring(fit, color, graph),
        read_names(fit, labels, graph),
        fit._posterior.certainty(),
        np.minimum(0.4 + 0.6 * degree / max(degree.mean(), 1), 6),
        fit._network.side,
        fit._network if bit is None else fit._network.one_layer(bit),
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
    layers: list[tuple[Any, Any, Any]] = []
    if outlined:
        layers.append(("white", "white", min(area / 12, 1.6)))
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
