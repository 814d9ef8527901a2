"""The whole network at both resolutions."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array

from nx_multires._arrays import Floats, Integers
from nx_multires._models.between import BlockPairCounts, count_between
from nx_multires._network import Network
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._colouring import Color
from nx_multires.plot._key import Key, add_key, key_mark, node_key
from nx_multires.plot._layout import Scene, scene_of
from nx_multires.plot._lettering import Lettering
from nx_multires.plot._marks import Look, draw_nodes, draw_ties, read_look, tie_rows
from nx_multires.plot._names import Labels
from nx_multires.plot._style import (
    GREY,
    PLAIN,
    block_colours,
    block_label,
    inches_of,
    one_axes,
    shorten_apart,
    show_to_scale,
)

MOST_BUNDLED_TIES = 1500
_MOST_TIES_DRAWN, _MOST_BANDS = 60_000, 600
_MOST_LABELLED_BLOCKS = 24


def bundled_paths(scene: Scene, labels: Integers, ties: Integers) -> Floats:
    """(tie, step, 2) curves, which gather on the line between their two blocks."""
    (start, end), (first, second) = scene.points[ties.T], labels[ties.T]
    along = scene.centres[second] - scene.centres[first]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    leaving = scene.centres[first] + along * scene.radii[first, None]
    entering = scene.centres[second] - along * scene.radii[second, None]
    controls = [start, 0.85 * leaving + 0.15 * entering, 0.15 * leaving + 0.85 * entering, end]
    t = np.linspace(0, 1, 17)[:, None]
    bezier = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.einsum("sc,ctd->tsd", bezier, np.array(controls))


def strongest_bands(counts: BlockPairCounts) -> tuple[Integers, Integers, Floats]:
    """The pairs of blocks with most ties between them, those ties, and widths in proportion."""
    strongest = np.argsort(-counts.ties, kind="stable")[: min(_MOST_BANDS, np.sum(counts.ties > 0))]
    ties = counts.ties[strongest]
    widths = ties.astype(float) * min(200 / max(int(ties.sum()), 1), 14 / int(ties.max(initial=1)))
    return np.column_stack([counts.rows, counts.columns])[strongest], ties, widths


def _draw_between(ax: Axes, shown: Network, labels: Integers, scene: Scene, ties: Integers) -> Key:
    if len(ties) <= MOST_BUNDLED_TIES:
        paths = bundled_paths(scene, labels, ties)
        faint = min(0.4, 4.5 / np.sqrt(len(ties) + 1))
        draw_ties(ax, shown, ties, paths, 0.6, alpha=faint, zorder=2.5)
        return []
    pairs, counts, widths = strongest_bands(count_between(shown, labels))
    lines = list(scene.centres[pairs])
    ax.add_collection(LineCollection(lines, linewidths=widths, colors=GREY, alpha=0.3, zorder=2.5))
    text = f"{counts.max():,} {'ties' if counts.max() > 1 else 'tie'} between two blocks"
    if len(pairs) == _MOST_BANDS:
        text += f" (widest {_MOST_BANDS} bands)"
    return [(key_mark("", GREY, ls="-", lw=widths.max(), alpha=0.3, solid_capstyle="butt"), text)]


def _draw_discs(ax: Axes, scene: Scene, hues: Floats, named: list[int], unit: float) -> None:
    edges = 0.6 + 0.4 * hues
    rims = np.minimum(0.8, unit * scene.radii / 20)
    widths = 2 * scene.radii
    if len(named) < len(hues):  # in a crowd, a name needs help to point at its disc
        edges[named, :3], rims[named] = 0.8 * hues[named, :3], 1.3
    look: dict[str, Any] = {"facecolors": 0.9 + 0.1 * hues, "edgecolors": edges, "linewidths": rims}
    look |= {"units": "xy", "offsets": scene.centres, "offset_transform": ax.transData}
    ax.add_collection(EllipseCollection(widths, widths, 0, zorder=2, **look))


def _name_blocks(
    lettering: Lettering, fit: MultiresolutionFit, scene: Scene, blocks: list[int], colours: Floats
) -> None:
    """A badge on the rim that faces outward, so that it is not taken for a node's name."""
    for block in blocks:
        text = block_label(fit, block)
        way = scene.centres[block] + np.array([0, 0.3 * scene.radii[block]])
        if not text.isdigit():  # a wide badge at the side would cover nodes
            way = np.array([0, 1.0 if way[1] > 0 else -1.0])
        way /= np.linalg.norm(way)
        rim = scene.centres[block] + way * scene.radii[block]
        badge = {"boxstyle": "round,pad=0.25", "fc": 0.75 * colours[block, :3], "ec": "white"}
        look = {"size": 9, "weight": "bold", "color": "white", "bbox": badge}
        lettering.add_badge(str(fit._numbers[block]), text, rim, **look)


def draw_network(
    ax: Axes, fit: MultiresolutionFit, look: Look, by_block: bool, panels: list[int] | None = None
) -> Key:
    """Return the key to the marks. Among many blocks, only those that have `panels` are named."""
    scene, labels = scene_of(fit), fit._posterior.labels
    radii, points, half = scene.radii, scene.points, 1.07 * abs(scene.bounds).max()
    # A disc has the area pi for each of its nodes, in a unit of so many points.
    unit = 72 * inches_of(ax) / (2 * half)

    hues = block_colours(fit) if by_block else to_rgba_array([GREY] * len(radii))
    named = np.argsort(-radii, kind="stable").tolist()
    if len(named) > _MOST_LABELLED_BLOCKS:
        named = (panels or named[:12])[:_MOST_LABELLED_BLOCKS]
    _draw_discs(ax, scene, hues, named, unit)
    ties = tie_rows(look.network)
    within = labels[ties[:, 0]] == labels[ties[:, 1]]
    key = _draw_between(ax, look.network, labels, scene, ties[~within])
    if within.sum() <= _MOST_TIES_DRAWN and unit > 2.5:
        inner = ties[within]
        shade = 0.75 * hues[labels[inner[:, 0]], :3] if len(inner) else GREY
        width = min(0.7, unit / 14 / max(1, np.sqrt(len(inner) / len(labels) / 4)))
        draw_ties(ax, look.network, inner, points[inner], width, color=shade, alpha=0.45)
    names = look.names.among(None, 16 if len(labels) <= 200 else 8 if len(labels) <= 2000 else 5)
    area = np.clip(0.24 * unit**2, 0.6, 44)
    sizes = draw_nodes(ax, look, np.arange(len(labels)), points, area, names)

    show_to_scale(ax, (-half, -half), (half, half))
    ax.set_axis_off()

    lettering = Lettering(ax, points)
    _name_blocks(lettering, fit, scene, named, hues)
    for node, text in names.items():
        lettering.add(text, points[node], sizes[node], size=8 + min(look.bulk[node], 4) * 0.6)
    return key


def layer_title(fit: MultiresolutionFit, look: Look, layer: Hashable) -> str:
    """Say which relation is drawn, and how many of all edges it has."""
    assert fit._network.layers
    name = shorten_apart(fit._network.layers.names)[fit._network.layers.bit_of(layer)]
    return f"Only {name}: {len(tie_rows(look.network)):,} of {len(tie_rows(fit._network)):,} edges"


def network(
    fit: MultiresolutionFit,
    ax: Axes | None = None,
    *,
    color: Color = None,
    labels: Labels = None,
    graph: nx.Graph | None = None,
    layer: Hashable | None = None,
) -> Axes:
    """Draw blocks as discs that hold their latent spaces, with the ties between them in bundles.

    A disc's area is its number of nodes. Beyond 1,500 ties between blocks, a band as wide as its
    ties stands for each bundle. `color`, `labels` and `graph` are as in `latent_space`.

    `layer` names one relation of a `multiplex_fit`. Only its edges are drawn, and the nodes keep
    the places, sizes and colours that all relations give them.
    """
    look, panel = read_look(fit, color, labels, graph, layer), one_axes(ax, (8, 7.5))
    key = draw_network(panel, fit, look, by_block=color is None)
    if layer is not None:
        panel.set_title(layer_title(fit, look, layer), **PLAIN)
    add_key([panel], look, node_key(look) + key, whole_figure=False)
    return panel
