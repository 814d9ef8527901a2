"""The whole network beside its latent spaces."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from nx_multires._posterior.display import count_blocks, describe_firm, has_doubtful_communities
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support.arguments import flag
from nx_multires.plot._colouring import Color
from nx_multires.plot._key import add_key, node_key
from nx_multires.plot._latent import MOST_PANELS, draw_blocks
from nx_multires.plot._marks import read_look
from nx_multires.plot._names import Labels
from nx_multires.plot._style import PLAIN, chosen_blocks
from nx_multires.plot._whole import draw_network, layer_title

_HEIGHT, _NETWORK_WIDTH = 7.4, 6.9


class _ShownOnce(Figure):
    """A notebook would show it as a cell's result, and again as a figure that is still open."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def overview(
    fit: MultiresolutionFit,
    *,
    blocks: Iterable[int] | None = None,
    color: Color = None,
    labels: Labels = None,
    graph: nx.Graph | None = None,
    same_scale: bool = True,
    layer: Hashable | None = None,
) -> Figure:
    """Return a new figure of `network` beside `latent_spaces`, whose options it takes."""
    chosen = chosen_blocks(fit, blocks, MOST_PANELS)
    look = read_look(fit, color, labels, graph, layer)
    if blocks is None:  # a lone node has no space to show
        chosen = [block for block in chosen if fit._counts.sizes[block] > 1] or chosen
    same_scale = flag("same_scale", same_scale)
    rows = min(math.ceil(math.sqrt(len(chosen))), 3)
    columns, inches = math.ceil(len(chosen) / rows), min((_HEIGHT - 0.6) / rows - 0.45, 5)
    widths = [_NETWORK_WIDTH + (look.colouring.scale is not None), (inches + 0.15) * columns]
    figure = plt.figure(
        figsize=(sum(widths), _HEIGHT), layout="constrained", FigureClass=_ShownOnce
    )
    halves = figure.add_gridspec(1, 2, width_ratios=widths)
    whole, grid = figure.add_subplot(halves[0]), halves[1].subgridspec(rows, columns)
    panels = [figure.add_subplot(grid[index]) for index in range(len(chosen))]
    key = draw_network(whole, fit, look, color is None, chosen)
    key += draw_blocks(fit, chosen, panels, look, same_scale, inches)
    for panel in panels:
        panel.tick_params(labelbottom=not same_scale, labelleft=False)
    count, kinds = count_blocks(fit, shared_numbers=True)
    title = f"{len(fit._network):,} nodes in {count} {'blocks' if fit.n_blocks > 1 else 'block'}"
    if kinds:
        title += f"\n{kinds.strip()}"
    if has_doubtful_communities(fit):
        title += f"\nFirm: {describe_firm(fit)}"
    if layer is not None:
        title = f"{layer_title(fit, look, layer)}\n{title}"
    whole.set_title(title, size=12, loc="left", weight="bold", **PLAIN)
    add_key([whole], look, node_key(look) + key, whole_figure=True)
    return figure
