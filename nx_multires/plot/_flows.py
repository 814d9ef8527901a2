"""The flows of nodes between communities, from wave to wave.

Each community has a lane of its own, so those who stay run level and only those who move cross.
"""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from nx_multires._arrays import Floats, Integers
from nx_multires._posterior.longitudinal import LongitudinalFit
from nx_multires.plot._key import Key, add_legend_below, key_mark
from nx_multires.plot._lettering import roomy_ticks
from nx_multires.plot._style import GREY, INK, block_colours, block_label, one_axes, shorten_apart

_ABSENT = -1
_HALF_BAR, _WEDGE = 0.045, 0.13  # in units of the distance between waves
_STAYED, _MOVED = 0.22, 0.7  # opacities
_LETTERS_PER_INCH = 11
_FEW_LANES = 12


class _Step(NamedTuple):
    """The flows between two waves. Joiners come from `_ABSENT`, and leavers go there."""

    source: Integers
    target: Integers
    nodes: Integers  # how many take it


def _steps(labels: Integers) -> list[_Step]:
    """Count the flows of (node, wave) communities."""
    steps = []
    for wave in range(labels.shape[1] - 1):
        ends = labels[:, wave : wave + 2]
        pairs, counts = np.unique(ends[(ends != _ABSENT).any(axis=1)], axis=0, return_counts=True)
        steps.append(_Step(pairs[:, 0], pairs[:, 1], counts))
    return steps


def _lane_order(steps: list[_Step], count: int) -> list[int]:
    """Chain the communities so that those which trade most members lie closest."""
    source, target, moved = map(np.concatenate, zip(*steps, strict=True))
    between = (source != target) & (source != _ABSENT) & (target != _ABSENT)
    ends = np.sort(np.column_stack([source, target])[between], axis=1)
    pairs, pair_of = np.unique(ends, axis=0, return_inverse=True)
    totals = np.bincount(pair_of.ravel(), moved[between])
    chain_of = {number: [number] for number in range(count)}
    for first, second in pairs[np.argsort(-totals, kind="stable")].tolist():
        upper, lower = chain_of[first], chain_of[second]
        if upper is not lower:
            upper = upper[:: -1 if 2 * upper.index(first) < len(upper) - 1 else 1]
            lower = lower[:: -1 if 2 * lower.index(second) > len(lower) - 1 else 1]
            chain_of |= dict.fromkeys(upper + lower, upper + lower)
    chains = {chain[0]: chain for chain in chain_of.values()}
    return [number for chain in chains.values() for number in chain]


def _middles(room: Integers, order: list[int]) -> Floats:
    """The middle of each community's lane, in nodes from the top."""
    heights = room[order] + room.sum() * min(0.04, 0.35 / len(room))
    if len(room) > _FEW_LANES:  # a small community still needs room for its number
        heights = np.maximum(heights, 1.3 * room.mean())
    return (np.cumsum(heights) - heights / 2)[np.argsort(order)]


def _stacked(own: Integers, other: Integers, count: Integers, middles: Floats) -> Floats:
    """Where each flow's upper edge meets the bar of `own`, in the order of the other ends."""
    toward = np.where(other == _ABSENT, middles[own] + 1e-6, middles[other])
    order = np.lexsort((toward, own))
    before = np.cumsum(count[order]) - count[order]
    before -= before[np.searchsorted(own[order], own[order])]
    sizes = np.bincount(own + 1, count)[own + 1]
    return middles[own] - sizes / 2 + before[np.argsort(order)]


def _ribbons(wave: int, start: Floats, end: Floats, count: Integers) -> Floats:
    """(flow, corner, 2) outlines from this wave's bars to the next one's."""
    t = np.linspace(0, 1, 33)
    across = wave + _HALF_BAR + t * (1 - 2 * _HALF_BAR)
    upper = start[:, None] + (end - start)[:, None] * (3 * t**2 - 2 * t**3)
    down = np.hstack([upper, upper[:, ::-1] + count[:, None]])
    return np.stack(np.broadcast_arrays(np.append(across, across[::-1]), down), axis=-1)


def _wedges(wave: int, side: int, top: Floats, count: Integers) -> Floats:
    """(flow, corner, 2) triangles that stand on one side of this wave's bars."""
    across = wave + side * (_HALF_BAR + np.array([0, _WEDGE, 0]))
    down = top[:, None] + count[:, None] * np.array([0, 0.5, 1])
    return np.stack(np.broadcast_arrays(across, down), axis=-1)


def _draw_steps(ax: Axes, steps: list[_Step], middles: Floats, colours: Floats) -> Key:
    """Draw a collection for each kind of flow, and return the key to those that occur."""
    shapes: dict[str, list[Floats]] = {"stayed": [], "moved": [], "joined": [], "left": []}
    sources: dict[str, list[int]] = {"stayed": [], "moved": []}
    for wave, (source, target, count) in enumerate(steps):
        start = _stacked(source, target, count, middles)
        end = _stacked(target, source, count, middles)
        joined, left, stayed = source == _ABSENT, target == _ABSENT, source == target
        for kind, rows in (("stayed", stayed), ("moved", ~(stayed | joined | left))):
            shapes[kind].extend(_ribbons(wave, start[rows], end[rows], count[rows]))
            sources[kind].extend(source[rows])
        shapes["joined"].extend(_wedges(wave + 1, -1, end[joined], count[joined]))
        shapes["left"].extend(_wedges(wave, 1, start[left], count[left]))
    wedge = {"edgecolors": INK, "linewidths": 0.4}
    looks: dict[str, tuple[dict[str, Any], Any]] = {
        kind: (
            {"facecolors": colours[sources[kind]], "alpha": alpha, "linewidths": 0},
            Patch(color=GREY, alpha=alpha, lw=0),
        )
        for kind, alpha in (("stayed", _STAYED), ("moved", _MOVED))
    }
    looks["moved"][0].update(edgecolors="face", linewidths=0.4)  # one node in thousands still shows
    looks["joined"] = {"facecolors": INK, **wedge}, key_mark("<", INK)
    looks["left"] = {"facecolors": "white", **wedge}, key_mark(">", INK, fill=0)
    key = []
    for kind, (look, mark) in looks.items():
        if shapes[kind]:
            ax.add_collection(PolyCollection(shapes[kind], label=kind, zorder=2, **look))
            key.append((mark, kind))
    return key


def _draw_bars(ax: Axes, sizes: Integers, middles: Floats, colours: Floats) -> None:
    """A bar for each (community, wave) size above 0."""
    number, wave = sizes.nonzero()
    across = wave[:, None] + _HALF_BAR * np.array([-1, -1, 1, 1])
    down = middles[number, None] + sizes[number, wave, None] * np.array([-0.5, 0.5, 0.5, -0.5])
    look: dict[str, Any] = {"color": colours[number], "linewidths": 0.4, "zorder": 3}
    ax.add_collection(PolyCollection(list(np.dstack([across, down])), label="members", **look))


def _name_waves(ax: Axes, waves: LongitudinalFit, steps: list[_Step]) -> None:
    """Each wave's name and nodes below it, and each step's joiners and leavers above."""
    inches = ax.bbox.width / ax.figure.dpi / len(waves)
    letters = int(np.clip(_LETTERS_PER_INCH * inches, 8, 20))
    names = [textwrap.fill(name, letters) for name in shorten_apart(waves, 2 * letters)]
    texts = [
        f"{name}\n({len(fit.nodes):,})" for name, fit in zip(names, waves.values(), strict=True)
    ]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    ax.tick_params("x", labelsize=9)
    roomy_ticks(ax.xaxis, dict(enumerate(texts)), 5.5 * longest)
    changes = {}
    for wave, (source, target, count) in enumerate(steps):
        totals = {"joined": count[source == _ABSENT].sum(), "left": count[target == _ABSENT].sum()}
        if lines := [f"{total:,} {kind}" for kind, total in totals.items() if total]:
            changes[wave + 0.5] = "\n".join(lines)
    ax.tick_params("x", which="minor", labelbottom=False, labeltop=True, labelsize=8)
    roomy_ticks(ax.xaxis, changes, 45, minor=True)
    ax.set_xlabel("wave (nodes)")


def flows(waves: LongitudinalFit, ax: Axes | None = None) -> Axes:
    """Draw the flows of nodes between communities, from each wave to the next.

    A bar's height is a community's members in `waves.membership`, and its colour and number are
    those of each wave's own figures. A ribbon has the colour of the community that it comes from.
    Wedges stand for nodes that were absent in the wave before, or are in the next.
    """
    if not isinstance(waves, LongitudinalFit):
        raise TypeError(
            f"waves must come from nxm.longitudinal_fit, not be a {type(waves).__name__}. Pass "
            "its whole result, and not one wave."
        )
    labels = waves.membership.fillna(_ABSENT).to_numpy(np.int64)
    count, steps = labels.max() + 1, _steps(labels)
    sizes = np.column_stack([np.bincount(own + 1, minlength=count + 1)[1:] for own in labels.T])
    colours = to_rgba_array([GREY] * count)
    names: dict[int, str] = {}
    for fit in waves.values():
        colours[fit._numbers] = block_colours(fit)
        names |= {number: block_label(fit, block) for block, number in enumerate(fit._numbers)}
    room = sizes.max(axis=1)
    middles = _middles(room, _lane_order(steps, count))

    ax = one_axes(ax, (np.clip(1.5 + 1.25 * len(waves), 6.5, 18), min(4.2 + 0.13 * count, 15)))
    key = _draw_steps(ax, steps, middles, colours)
    _draw_bars(ax, sizes, middles, colours)
    foot = (middles + room / 2).max() + (middles - room / 2).min()
    ax.set(xlim=(-2 * _HALF_BAR, len(waves) - 1 + 2 * _HALF_BAR), ylim=(foot, 0))
    ax.spines[:].set_visible(False)
    ax.tick_params(which="both", length=0)
    ax.tick_params("y", labelsize=9 if count <= 40 else 7, labelright=True)
    largest_first = sorted(names, key=lambda number: -room[number])
    lanes = {float(middles[number]): names[number] for number in largest_first}
    roomy_ticks(ax.yaxis, lanes, 9 if count <= 40 else 7)
    ax.set_ylabel("community")
    _name_waves(ax, waves, steps)
    if not waves.checks.loc["communities", "reproducible"]:
        ax.set_title("Another seed might change some of these flows", size=10, loc="left")
    add_legend_below([ax], key)
    return ax
