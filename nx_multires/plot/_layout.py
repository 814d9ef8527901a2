"""Where the blocks' discs lie, and the nodes within them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.procrustes import best_rotations
from nx_multires._models.between import BlockPairCounts
from nx_multires._network import Node
from nx_multires._partition.communities import seeded_igraph, to_igraph
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires.plot._spaces import Space, space_of, sunflower
from nx_multires.plot._style import in_plane

_MOST_FORCE_DIRECTED = 3000
_PACKING_WORK, _FORCE_WORK = 400_000, 250_000_000  # steps times blocks, or times their square
_MOST_TURNED_BLOCKS, _LARGE_DISCS = 40, 12
# Beyond these a block is a few pixels wide, and its mean positions serve.
_MOST_SCALED_NODES, _MOST_SCALED_BLOCKS = 50_000, 1500


class Scene(NamedTuple):
    """The whole network in one plane."""

    centres: Floats  # (block, 2)
    radii: Floats
    points: Floats  # (node, 2)
    bounds: Floats  # the lowest and the highest corner of the discs, in all waves if there are more


def _near_pairs(centres: Floats, radii: Floats) -> Integers:
    """All discs that may touch. The largest meet every other, so as not to widen the search."""
    order = np.argsort(-radii, kind="stable")
    rows, rest = np.triu_indices(min(_LARGE_DISCS, len(order)), 1, len(order)), order[_LARGE_DISCS:]
    near = KDTree(centres[rest]).query_pairs(2 * radii[rest].max(initial=0), output_type="ndarray")
    return np.vstack([order[np.column_stack(rows)], rest[near]])


def _pack(centres: Floats, radii: Floats, gap: float) -> Floats:
    """Draw discs toward the middle while pushing apart those closer than `gap`."""
    padded, steps = radii + gap / 2, min(300, _PACKING_WORK // len(radii))
    for step in range(steps + 1):
        first, second = _near_pairs(centres, padded).T
        apart = centres[first] - centres[second]
        lengths = np.linalg.norm(apart, axis=1)
        if step == steps:
            break
        push = apart * np.maximum((padded[first] + padded[second]) / lengths - 1, 0)[:, None]
        share = (radii[second] ** 2 / (radii[first] ** 2 + radii[second] ** 2))[:, None]
        np.add.at(centres, first, 0.6 * share * push)
        np.add.at(centres, second, -0.6 * (1 - share) * push)
        # The pull fades out, and is stronger along the longer side.
        spread = centres.var(axis=0) + 1e-12
        pull = 0.1 / np.sqrt(len(radii)) * max(1 - 1.2 * step / steps, 0)
        centres -= pull * 2 * spread / spread.sum() * (centres - centres.mean(axis=0))
    return centres * max(1.0, 1.02 * ((radii[first] + radii[second]) / lengths).max(initial=0))


def _squarest(centres: Floats, radii: Floats) -> Floats:
    """Turn and centre the discs so that they fit the smallest square."""
    turned = (centres @ [1, 1j]) * np.exp(1j * np.radians(np.arange(0, 90, 3)))[:, None]
    options = np.stack([turned.real, turned.imag], axis=-1)
    low, high = (options - radii[:, None]).min(axis=1), (options + radii[:, None]).max(axis=1)
    best = (high - low).max(axis=1).argmin()
    return options[best] - (low + high)[best] / 2


def _place_blocks(counts: BlockPairCounts) -> tuple[Floats, Floats]:
    """Discs with area for size, where blocks with many ties between them lie close."""
    radii, tied = np.sqrt(counts.sizes), counts.ties > 0
    few = len(radii) <= _MOST_TURNED_BLOCKS
    gap = (0.6 if few else 0.3) * float(np.median(radii))
    areas, order = (radii + gap / 2) ** 2, np.argsort(-radii, kind="stable")
    centres = sunflower(areas[order])[np.argsort(order)]
    if tied.any() and 2 < len(radii) <= _MOST_FORCE_DIRECTED:
        graph = to_igraph(len(radii), np.column_stack([counts.rows, counts.columns])[tied])
        weights = (counts.ties[tied] / counts.ties[tied].mean()).tolist()
        steps = min(500, _FORCE_WORK // len(radii) ** 2)
        with seeded_igraph(np.random.default_rng(0)):
            found = np.array(graph.layout_fruchterman_reingold(weights, steps, grid=False).coords)
        found -= np.average(found, axis=0, weights=np.add(graph.strength(weights=weights), 1e-9))
        # Keep each block's direction and its rank from the middle, but even out the crowding.
        reach = np.linalg.norm(found, axis=1) + 1e-12
        order = np.argsort(reach)
        wanted = np.sqrt((np.cumsum(areas[order]) - areas[order] / 2) / 0.6)[np.argsort(order)]
        centres = found * (wanted / reach)[:, None]
    centres = _pack(centres, radii, gap)
    return _squarest(centres, radii), radii


def _discs(fit: MultiresolutionFit) -> tuple[Floats, Floats, Floats]:
    """Centres, radii and bounds. In waves, each community keeps room for its largest size."""
    counts = fit._counts
    if (frame := fit._notes.frame) is not None:
        lower, higher, ties = frame.ties.T
        counts = BlockPairCounts(frame.sizes, lower * len(frame.sizes) + higher, ties, 0 * ties)
    centres, radii = _place_blocks(counts)
    bounds = [(centres - radii[:, None]).min(axis=0), (centres + radii[:, None]).max(axis=0)]
    return centres[fit._numbers], np.sqrt(fit._counts.sizes), np.array(bounds)


def _face_as_before(fit: MultiresolutionFit, space: Space) -> Space:
    """Turn a wave's space onto its mean positions, which already match the wave before."""
    if not space.axes:
        return space
    cross = space.points.T @ in_plane(fit._posterior.positions[space.members])
    if space.axes == 1:
        return space._replace(points=space.points * (-1 if cross[0, 0] < 0 else 1))
    return space._replace(points=space.points @ best_rotations(cross))


def _turned(fit: MultiresolutionFit, block: int, centres: Floats) -> Space:
    """Turn a block's space to face the blocks that it is tied to, or as in the wave before."""
    space = space_of(fit, block)
    if fit._notes.frame is not None:
        return _face_as_before(fit, space)
    if space.axes != 2 or len(centres) > _MOST_TURNED_BLOCKS:
        return space
    toward = centres - centres[block]
    toward /= np.maximum(np.linalg.norm(toward, axis=1, keepdims=True), 1e-12)
    pull = fit._network.ties[space.members] @ toward[fit._posterior.labels]
    return space._replace(points=space.points @ best_rotations(space.points.T @ pull))


def turned_spaces(fit: MultiresolutionFit, blocks: list[int]) -> list[Space]:
    """These blocks' spaces, the same way up as in the picture of the whole network."""
    if fit._notes.frame is not None:
        return [_face_as_before(fit, space_of(fit, block)) for block in blocks]
    if fit._n_communities > _MOST_TURNED_BLOCKS:
        return [space_of(fit, block) for block in blocks]
    centres = _place_blocks(fit._counts)[0]
    return [_turned(fit, block, centres) for block in blocks]


def scene_of(fit: MultiresolutionFit) -> Scene:
    labels, (centres, radii, bounds) = fit._posterior.labels, _discs(fit)
    points, blocks = in_plane(fit._posterior.positions), np.arange(len(radii))
    if len(labels) > _MOST_SCALED_NODES or len(radii) > _MOST_SCALED_BLOCKS:
        blocks = blocks[np.bincount(labels, abs(points).sum(axis=1)) == 0]
    for block in blocks.tolist():
        space = _turned(fit, block, centres)
        points[space.members] = space.points
    reach = np.full(len(radii), 1e-12)
    np.maximum.at(reach, labels, np.linalg.norm(points, axis=1))
    points = centres[labels] + points * (0.9 * radii / reach)[labels, None]
    return Scene(centres, radii, points, bounds)


def layout(fit: MultiresolutionFit) -> dict[Node, Floats]:
    """Return a position for each node, with each block's latent space scaled into its own disc.

    These are the positions of `network`, between -1 and 1. All waves of a `longitudinal_fit` share
    one scale, and a community keeps its place.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> fit = nxm.multiresolution_fit(G, partition="club", seed=1)
    >>> nx.draw(G, nxm.plot.layout(fit))
    """
    scene = scene_of(check_fit(fit))
    reach = abs(scene.points if fit._notes.frame is None else scene.bounds).max()
    return dict(zip(fit.nodes, scene.points / max(reach, 1e-12), strict=True))
