"""Positions to draw: they keep the posterior mean distances, which mean positions shrink."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial.distance import cdist, squareform

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.recorder import spaced
from nx_multires._kernels.procrustes import best_rotations
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._scaling import weighted_mds
from nx_multires.plot._style import in_plane

_MOST_ANCHORS = 250
_NODES_TIMES_DRAWS, _LEAST_DRAWS, _MOST_DRAWS = 400_000, 24, 400
_PLACING_STEPS, _PLACED_AT_ONCE = 15, 2000

_drawn: WeakKeyDictionary[MultiresolutionFit, dict[int, "Space"]] = WeakKeyDictionary()


class Space(NamedTuple):
    """One block, ready to draw."""

    members: Integers
    points: Floats  # (member, 2)
    uncertainty: Floats  # half of a member's draws lie within this distance of its point
    axes: int  # how many axes of `points` are latent; any others only spread the members out


def sunflower(areas: Floats) -> Floats:
    """Centres for discs with these squared radii, laid out like the seeds of a sunflower."""
    angle = np.arange(len(areas)) * np.pi * (3 - np.sqrt(5))
    reach = 1.5 * np.sqrt(np.cumsum(areas) - areas / 2)
    reach[:1] = 0
    return reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _draws_of(posterior: Posterior, members: Integers, block: int) -> tuple[Any, Any]:
    """Some (draw, member, axis) positions, and whether each member was in the block."""
    count = int(np.clip(_NODES_TIMES_DRAWS // len(posterior.labels), _LEAST_DRAWS, _MOST_DRAWS))
    chains = np.flatnonzero(posterior.pooled | (posterior.mode_of_chain == 0))
    forecast = posterior.forecast.of_chains(chains).thinned(count)
    blocks = [view["block"][members] for view in forecast.views]
    homes = [block if forecast.aligned else np.bincount(labels).argmax() for labels in blocks]
    points = np.array([view["pos"][members] for view in forecast.views])
    return points, np.array(blocks) == np.array(homes)[:, None]


def _mean_distances(
    draws: Floats, present: Booleans, rows: Integers, columns: Integers
) -> tuple[Floats, Floats]:
    """Mean distances over the draws that have both ends in the block, and a weight for each."""
    total = np.zeros((len(rows), len(columns)))
    for points, here in zip(draws, present, strict=True):
        total += cdist(points[rows], points[columns]) * np.outer(here[rows], here[columns])
    together = present[:, rows].T.astype(float) @ present[:, columns]
    means = total / np.maximum(together, 1)
    # Sammon's weights: without them, short distances are given up for long ones.
    return means, together / (means + 0.1 * means.mean() + 1e-12)


def _place_among(anchors: Floats, distances: Floats, weights: Floats) -> Floats:
    """Points at about these distances from fixed anchors, by majorising the stress."""
    weights = (weights + 1e-12) / (weights + 1e-12).sum(axis=1, keepdims=True)
    centre = anchors.mean(axis=0)
    squares = ((anchors - centre) ** 2).sum(axis=1) - distances**2
    points = centre + squares @ np.linalg.pinv(anchors - centre).T / 2
    for _ in range(_PLACING_STEPS):
        pull = weights * distances / np.maximum(cdist(points, anchors), 1e-9)
        points = (weights - pull) @ anchors + pull.sum(axis=1, keepdims=True) * points
    return points


def _keep_distances(draws: Floats, present: Booleans, axes: int) -> Floats:
    """Scale some members' mean distances, and place any others among them."""
    count = draws.shape[1]
    points, anchors = np.zeros((count, axes)), spaced(_MOST_ANCHORS, count)
    means, weights = (
        squareform(square, checks=False)
        for square in _mean_distances(draws, present, anchors, anchors)
    )
    if weights.any():
        points[anchors] = weighted_mds(means, weights, axes)
    others = np.setdiff1d(np.arange(count), anchors)
    for start in range(0, len(others), _PLACED_AT_ONCE):
        rows = others[start : start + _PLACED_AT_ONCE]
        points[rows] = _place_among(
            points[anchors], *_mean_distances(draws, present, rows, anchors)
        )
    return points - points.mean(axis=0)


def _uncertainty(draws: Floats, present: Booleans, points: Floats) -> Floats:
    """Each member's median distance from its point, once each draw is turned onto the points."""
    shares = (present / np.maximum(present.sum(axis=1, keepdims=True), 1))[..., None]
    target = np.pad(points, [(0, 0), (0, draws.shape[2] - points.shape[1])])
    centred = draws - (shares * draws).sum(axis=1, keepdims=True)
    turned = centred @ best_rotations((shares * centred).transpose(0, 2, 1) @ target)
    gaps = turned + (shares * target).sum(axis=1, keepdims=True) - target
    lengths = np.where(present, np.linalg.norm(gaps[..., : points.shape[1]], axis=2), np.inf)
    middle = np.sort(lengths, axis=0)[present.sum(axis=0) // 2, np.arange(len(points))]
    return np.where(np.isfinite(middle), middle, np.linalg.norm(points, axis=1).max())


def _space(fit: MultiresolutionFit, block: int) -> Space:
    posterior = fit._posterior
    members, axes = np.flatnonzero(posterior.labels == block), min(fit._plan.model.latent_dim, 2)
    if not axes or block == posterior.aside:
        busiest = np.argsort(-np.diff(fit._network.ties.indptr)[members], kind="stable")
        points = sunflower(np.ones(len(members)))
        if fit._notes.frame is None:  # in waves, a change of rank would look like a move
            points = points[np.argsort(busiest)]
        return Space(members, points - points.mean(axis=0), np.zeros(len(members)), 0)
    draws, present = _draws_of(posterior, members, block)
    draws = draws.astype(float)
    points = _keep_distances(draws, present, axes)
    uncertainty, points = _uncertainty(draws, present, points), in_plane(points)
    if axes == 1:  # a line would hide its ties, so members take a row each
        rank = np.argsort(np.argsort(points[:, 0]))
        points[:, 1] = (rank - rank.mean()) * np.ptp(points[:, 0]) / len(members)
    return Space(members, points, uncertainty, axes)


def space_of(fit: MultiresolutionFit, block: int) -> Space:
    """A block's space, worked out once for as long as the fit lives."""
    known = _drawn.setdefault(fit, {})
    if block not in known:
        known[block] = _space(fit, block)
    return known[block]
