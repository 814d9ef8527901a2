"""Text that never overlaps.

Room is measured each time that a figure is drawn, because layout, resizing and zooming change it.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter, Locator
from matplotlib.transforms import IdentityTransform

from nx_multires._arrays import Floats
from nx_multires.plot._style import INK, PLAIN

_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 250, 290])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_STEPS = np.array([1.5, 8, 16, 26, 38])  # in points, from the marker's edge
# How a badge may give way, in halves of its width and height, the smallest move first.
_NUDGES = np.array(sorted(product([0, 0.5, -0.5], [0, 1, -1, 2.1, -2.1]), key=np.linalg.norm))
_MOST_AVOIDED_DOTS = 1500


def _overlaps(middles: Floats, half: Floats, others: Floats, halves: Floats) -> Any:
    """For boxes of one size, how many of the other boxes each one meets."""
    return (abs(middles[:, None] - others) < half + halves).all(axis=2).sum(axis=1)


class Lettering(Artist):
    """Puts each name in turn on the best free spot near its point, or hides it if there is none."""

    def __init__(self, ax: Axes, dots: Floats) -> None:
        super().__init__()
        self._ax, self._dots = ax, dots if len(dots) <= _MOST_AVOIDED_DOTS else dots[:0]
        self._badges: list[tuple[Annotation, tuple[str, str]]] = []
        self._names: list[tuple[Annotation, float]] = []
        self.set(zorder=5, in_layout=False)  # drawn, and so run, just before the names
        ax.add_artist(self)

    def _annotate(self, text: str, point: Any, **look: Any) -> Annotation:
        name = self._ax.annotate(
            text,
            point,
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            **look,
            **PLAIN,
        )
        name.set(zorder=6, in_layout=False)
        return name

    def add(self, text: str, point: Any, clearance: float, **look: Any) -> None:
        """Name a point, from `clearance` points away."""
        outline = [withStroke(linewidth=2.2, foreground="white", alpha=0.9)]
        look = {"size": 8, "color": INK, "path_effects": outline, **look}
        self._names.append((self._annotate(text, point, **look), clearance))

    def add_badge(self, brief: str, full: str, point: Any, **look: Any) -> None:
        """Write on a point, in full if that leaves room for every other badge in brief."""
        self._badges.append((self._annotate(full, point, **look), (brief, full)))

    def _place_badges(self, renderer: Any) -> Floats:
        """Return the middle and the half size of each badge that is shown, in pixels."""
        unit, frame = renderer.points_to_pixels(1.0), self._ax.bbox.get_points()
        boxes, shown = np.full((len(self._badges), 2, 2), np.nan), {}
        anchors = [self._ax.transData.transform(badge.xy) for badge, _ in self._badges]
        for version, (row, (badge, texts)) in product((0, 1), enumerate(self._badges)):
            if not self._ax.bbox.contains(*anchors[row]):
                continue
            badge.set(text=texts[version], visible=True)
            half = np.array(badge.get_window_extent(renderer).size) / 2 + 3.8 * unit  # with its box
            inside, others = (frame[0] + half, frame[1] - half), np.delete(boxes, row, axis=0)
            middles = (anchors[row].clip(*inside) + _NUDGES * half).clip(*inside)
            free = middles[_overlaps(middles, half, others[:, 0], others[:, 1]) == 0]
            if len(free):
                boxes[row], shown[row] = (free[0], half), texts[version]
        for row, (badge, _) in enumerate(self._badges):
            badge.set(visible=row in shown)
            if row in shown:
                badge.set(text=shown[row], position=(boxes[row, 0] - anchors[row]) / unit)
        return boxes[list(shown)]

    def draw(self, renderer: Any) -> None:
        unit, to_screen = renderer.points_to_pixels(1.0), self._ax.transData.transform
        frame, dots = self._ax.bbox.get_points(), to_screen(self._dots)
        anchors = to_screen(np.reshape([name.xy for name, _ in self._names], (-1, 2)))
        clearances = unit * np.array([clearance for _, clearance in self._names])
        taken, leaders = self._place_badges(renderer), []
        for (name, _), anchor, clearance in zip(self._names, anchors, clearances, strict=True):
            name.set(visible=self._ax.bbox.contains(*anchor), position=(0, 0))
            if not name.get_visible():
                continue
            half = np.array(name.get_window_extent(renderer).size) / 2 + 0.8 * unit
            tips = (clearance + unit * _STEPS)[:, None, None] * _DIRECTIONS
            middles = (anchor + tips + half * np.clip(1.6 * _DIRECTIONS, -1, 1)).reshape(-1, 2)
            cost = np.repeat(_STEPS / 7, len(_DIRECTIONS))
            # A name that touches another dot could be taken for that dot's.
            others = dots[(dots != anchor).any(axis=1)]
            cost += np.minimum(1.5 * _overlaps(middles, half, others, np.array(4 * unit)), 4)
            cost += 2 * _overlaps(middles, half, anchors, 0.7 * clearances[:, None])
            outside = ((middles - half < frame[0]) | (middles + half > frame[1])).any(axis=1)
            cost[outside | (_overlaps(middles, half, taken[:, 0], taken[:, 1]) > 0)] = np.inf
            best = int(cost.argmin())
            name.set(
                visible=bool(np.isfinite(cost[best])), position=(middles[best] - anchor) / unit
            )
            if name.get_visible():
                taken = np.append(taken, [[middles[best], half]], axis=0)
                if best >= len(_DIRECTIONS):
                    step, way = divmod(best, len(_DIRECTIONS))
                    leaders.append(
                        anchor + np.array([clearance * _DIRECTIONS[way], tips[step, way]])
                    )
        lines = LineCollection(leaders, colors=INK, linewidths=0.5, transform=IdentityTransform())
        lines.set_figure(self._ax.figure)
        lines.draw(renderer)


class _RoomyLocator(Locator):
    """Those of some places that lie `gap` points apart, the earlier ones first."""

    def __init__(self, places: Sequence[float], gap: float) -> None:
        self._places, self._gap = places, gap

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        pixels = axis.axes.bbox.size[int(axis.axis_name == "y")]
        least = self._gap * axis.axes.figure.dpi / 72 * np.ptp(axis.get_view_interval()) / pixels
        kept: list[float] = []
        for place in self._places:
            if all(abs(place - other) >= least for other in kept):
                kept.append(place)
        return sorted(kept)


class _Texts(dict[float, str]):
    def at(self, place: float, _: Any) -> str:
        return self.get(place, "")


def roomy_ticks(axis: Axis, texts: Mapping[float, str], gap: float, minor: bool = False) -> None:
    """Tick the places that have room, in the order given."""
    locator, formatter = _RoomyLocator(list(texts), gap), FuncFormatter(_Texts(texts).at)
    if minor:
        axis.set(minor_locator=locator, minor_formatter=formatter, remove_overlapping_locs=False)
    else:
        axis.set(major_locator=locator, major_formatter=formatter)
    for tick in (axis.get_minor_ticks if minor else axis.get_major_ticks)(len(texts)):
        tick.label1.set(**PLAIN)
        tick.label2.set(**PLAIN)
