"""The adjacency matrix beside the latent spaces."""

import math
from collections.abc import Iterable

import networkx as nx
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._latent import (
    MOST_PANELS,
    Colouring,
    add_legend,
    draw_blocks,
    read_categories,
)
from nx_multires.plot._matrices import adjacency
from nx_multires.plot._style import chosen_blocks


def overview(
    fit: MultiresolutionFit,
    *,
    blocks: Iterable[int] | None = None,
    color: Colouring = None,
    graph: nx.Graph | None = None,
) -> Figure:
    """Return a new figure of `adjacency` beside `latent_spaces`, whose options it takes."""
    chosen, categories = chosen_blocks(fit, blocks, MOST_PANELS), read_categories(fit, color, graph)
    columns = math.ceil(math.sqrt(len(chosen)))
    rows = math.ceil(len(chosen) / columns)
    width = min(5.2 / rows, 4) * columns
    figure = plt.figure(figsize=(5.5 + width, 6), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=[5.5, width])
    adjacency(fit, figure.add_subplot(halves[0]))
    grid = halves[1].subgridspec(rows, columns)
    draw_blocks(fit, chosen, [figure.add_subplot(grid[i]) for i in range(len(chosen))], categories)
    add_legend(figure, categories, loc="outside lower center", ncols=8)
    return figure
