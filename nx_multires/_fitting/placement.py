"""Placing new nodes in a run of draws, each given as a view."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.packing import writable
from nx_multires._inference.placing import UNPLACED, Crowd, Newcomers, Rosters, Setting, place
from nx_multires._posterior.predicting.views import rate_list
from nx_multires._support.parallel import Monitor

FIRST_SWEEPS = 25
_BINS_PER_E = 5
_SIGMA_LIMITS = 1e-3, 1e3


def _exposure(view: Arrays, felt: Floats) -> Floats:
    """Sum rate times `felt` over all other blocks, taking those of nearly one width as one."""
    (a, b), width, total = view["law"], view["width"], np.zeros_like(felt)
    rows, columns = np.divmod(view["keys"], len(width))
    rates = view["rates"]
    if len(rows) < len(width) * (len(width) - 1) // 2:
        bins = np.unique((_BINS_PER_E * np.log1p(width.clip(0))).round(), return_inverse=True)[1]
        typical = np.bincount(bins, width) / np.bincount(bins)
        sums = np.column_stack([np.bincount(bins, column) for column in felt.T])
        total = a / (b + np.outer(width, typical)) @ sums - a / (b + width**2)[:, None] * felt
        rates = rates - a / (b + width[rows] * width[columns])
    for side, column in enumerate(felt.T):
        total[:, side] += np.bincount(rows, rates * column[columns], len(width))
        total[:, side] += np.bincount(columns, rates * column[rows], len(width))
    return total.clip(0)


def _setting(view: Arrays, new: Newcomers, crowd: Crowd, rosters: Rosters) -> Setting:
    """Also fills in the centres. New nodes are taken to spread over the blocks as the old do."""
    block, count, old = view["block"], len(view["beta"]), new.first
    sizes, width = np.bincount(block, minlength=count), np.exp(crowd.sociality[:old])
    for axis in range(crowd.pos.shape[1]):
        rosters.centre[:, axis] = np.bincount(block, crowd.pos[:old, axis], count) / sizes.clip(1)
    reach: Any = [new.side[:old] != side for side in (0, 1)] if len(new.side) else [1]
    felt = np.column_stack([np.bincount(block, width * share, count) for share in reach])
    return Setting(
        np.array(view["beta"]),
        view["sigma"].clip(*_SIGMA_LIMITS),
        sizes * view["open"].astype(float),
        float(view["sociality_sd"]),
        rate_list(view | {"rates": view["rates"].astype(float)}),
        _exposure(view, felt) * (len(crowd.block) - 2) / old,
    )


def place_along(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    new: Newcomers,
    views: Iterable[Arrays],
    sweeps: int,
) -> Arrays:
    """The new nodes' "block", "pos" and "sociality", a row for each view.

    A view also needs "sigma", "sociality_sd", and which blocks are "open" to new nodes. Each starts
    from where the last left them, so the views must share their labels and axes.
    """
    rng = chain_stream(seed)
    new = new._replace(**dict(zip(new._fields[1:], map(writable, new[1:]), strict=True)))
    found = []
    count, old = len(new.start), new.first  # one more than the nodes
    for index, view in enumerate(views):
        if not index:
            dim, n_blocks = view["pos"].shape[1] if "pos" in view else 0, len(view["beta"])
            crowd = Crowd(np.full(count, UNPLACED), np.zeros((count, dim)), np.zeros(count))
            lists = np.zeros(n_blocks, np.int64), np.zeros(count, np.int64), np.zeros(count, bool)
            rosters = Rosters(np.zeros((n_blocks, dim)), *lists)
        for name, values in crowd._asdict().items():
            values[:old] = view.get(name, 0)
        place(
            rng,
            new,
            _setting(view, new, crowd, rosters),
            crowd,
            rosters,
            sweeps if index else FIRST_SWEEPS,
        )
        found.append([values[old:-1].copy() for values in crowd])
        monitor.reach(0)
    return dict(zip(Crowd._fields, map(np.array, zip(*found, strict=True)), strict=True))
