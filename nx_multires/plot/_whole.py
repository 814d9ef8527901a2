"""The whole network at both resolutions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from scipy.spatial import KDTree

from nx_multires._models.between import BlockPairCounts
from nx_multires._network import Node, pairs_of
from nx_multires._partition.communities import seeded_igraph, to_igraph
from nx_multires._posterior.record import Floats
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._style import GREY, colours_of, in_plane, one_axes

_MOST_FORCE_DIRECTED = 3000
_MOST_TIES_DRAWN = 60_000
_MOST_LINKS_DRAWN = 3000
_MOST_LABELLED_BLOCKS = 20


def _spiral(radii: Floats) -> Floats:
    """Discs of falling size laid out like the seeds of a sunflower."""
    angle = np.arange(len(radii)) * np.pi * (3 - np.sqrt(5))
    return (
        1.5
        * np.sqrt(np.cumsum(radii**2))[:, None]
        * np.column_stack([np.cos(angle), np.sin(angle)])
    )


def _separate(centres: Floats, radii: Floats) -> Floats:
    """Push overlapping discs apart, then widen the picture if any still touch."""
    for _ in range(200):
        first, second = KDTree(centres).query_pairs(2.3 * radii.max(), output_type="ndarray").T
        gaps = centres[first] - centres[second]
        shortfall = (radii[first] + radii[second]) / np.linalg.norm(gaps, axis=1)
        if shortfall.max(initial=0) < 0.95 or len(radii) > _MOST_FORCE_DIRECTED:
            break
        push = gaps * np.maximum(1.15 * shortfall - 1, 0)[:, None] / 2
        np.add.at(centres, first, push)
        np.add.at(centres, second, -push)
    return centres * max(1.0, 1.02 * shortfall.max(initial=0))


def _place_blocks(counts: BlockPairCounts) -> tuple[Floats, Floats]:
    """Discs with area for size, where blocks with many ties between them lie close."""
    radii = np.sqrt(counts.sizes)
    centres, tied = _spiral(radii), counts.ties > 0
    if tied.any() and len(radii) <= _MOST_FORCE_DIRECTED:
        graph = to_igraph(len(radii), np.column_stack([counts.rows, counts.columns])[tied])
        weights = (counts.ties[tied] / counts.ties[tied].mean()).tolist()
        with seeded_igraph(np.random.default_rng(0)):
            centres = np.array(graph.layout_fruchterman_reingold(weights, grid=False).coords)
        centres -= centres.mean(axis=0)
        centres *= np.sqrt(counts.sizes.sum() / (centres**2).sum(axis=1).mean())
    return _separate(centres, radii), radii


def _place_nodes(fit: MultiresolutionFit, centres: Floats, radii: Floats) -> Floats:
    labels, points = fit._posterior.labels, in_plane(fit._posterior.positions)
    for block in np.flatnonzero(np.bincount(labels, abs(points).sum(axis=1)) == 0):
        points[labels == block] = _spiral(np.ones((labels == block).sum()))  # no latent space
    reach = np.zeros(len(radii))
    np.maximum.at(reach, labels, np.linalg.norm(points, axis=1))
    return centres[labels] + points * (0.9 * radii / reach)[labels, None]


def layout(fit: MultiresolutionFit) -> dict[Node, Floats]:
    """Return a position for each node, with each block's latent space scaled into its own disc.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> fit = nxm.multiresolution_fit(G, partition="club", seed=1)
    >>> nx.draw(G, nxm.plot.layout(fit))
    """
    points = _place_nodes(fit, *_place_blocks(check_fit(fit)._counts))
    return dict(zip(fit.nodes, points / abs(points).max(), strict=True))


def network(fit: MultiresolutionFit, ax: Axes | None = None) -> Axes:
    """Draw blocks as discs that hold their latent spaces, joined by bands as wide as their ties."""
    counts, ax = check_fit(fit)._counts, one_axes(ax, (7, 7))
    (centres, radii), labels = _place_blocks(counts), fit._posterior.labels
    points, zoom = _place_nodes(fit, centres, radii), min(1.0, np.sqrt(300 / len(labels)))

    strongest = np.argsort(-counts.ties)[:_MOST_LINKS_DRAWN]
    links = centres[np.column_stack([counts.rows, counts.columns])[strongest]]
    widths = 12 * np.sqrt(zoom) * counts.ties[strongest] / counts.ties.max(initial=1)
    ax.add_collection(
        LineCollection(list(links), linewidths=widths, colors=GREY, alpha=0.4, zorder=1)
    )
    tints = 0.85 + 0.15 * colours_of(np.arange(len(radii)))
    shape: dict[str, Any] = {"units": "xy", "offsets": centres, "offset_transform": ax.transData}
    ax.add_collection(
        EllipseCollection(2 * radii, 2 * radii, 0, facecolors=tints, zorder=2, **shape)
    )
    ties = pairs_of(fit._network.ties)
    inner = ties[labels[ties[:, 0]] == labels[ties[:, 1]]]
    if len(inner) <= _MOST_TIES_DRAWN:
        lines = list(points[inner])
        ax.add_collection(
            LineCollection(lines, linewidths=0.5 * zoom, colors=GREY, alpha=0.6, zorder=3)
        )
    ax.scatter(points[:, 0], points[:, 1], s=22 * zoom**2, c=colours_of(labels), lw=0, zorder=4)
    if len(radii) <= _MOST_LABELLED_BLOCKS:
        for block, ((across, up), radius) in enumerate(zip(centres, radii, strict=True)):
            ax.text(
                across, up + radius, str(block), ha="center", va="center", weight="bold", zorder=5
            )
    ax.update_datalim([*(centres - radii[:, None]), *(centres + radii[:, None])])
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax
