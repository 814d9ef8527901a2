"""Legends and colour bars, placed where they cover nothing."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, offset_copy

from nx_multires.plot._marks import Look
from nx_multires.plot._style import GREY, PLAIN, is_laid_out, plain_legend, shorten

_PALE_BELOW = 0.9
_FONT_SIZES = 8.5, 7, 6
_HANDLE_WIDTH, _CAPITAL_WIDTH, _LETTER_WIDTH = 4, 0.7, 0.525  # in units of the font's size
_USUAL_SHARE, _LARGEST_SHARE = 0.3, 0.7  # of the axes' place, that a key may take

Key = list[tuple[Any, str]]  # a legend's handles and texts


def key_mark(marker: str = "o", colour: Any = GREY, fill: float = 1, **look: Any) -> Line2D:
    look = {"ls": "", "mfc": to_rgba(colour, fill), "mec": colour, "mew": 0.7} | look
    return Line2D([], [], marker=marker, color=colour, **look)


def node_key(look: Look, nodes: Any = slice(None)) -> Key:
    """What explains the markers of these nodes, apart from their colours."""
    key: Key = []
    if look.side is not None:
        key += [(key_mark("o", fill=0), "one side"), (key_mark("s", fill=0), "the other side")]
    if look.certainty[nodes].min() < _PALE_BELOW:
        key += [(key_mark(), "surely in its block"), (key_mark(fill=0.4), "40% sure")]
    return key


def _text_width(text: str) -> float:
    return sum(_CAPITAL_WIDTH if letter.isupper() else _LETTER_WIDTH for letter in text)


def _wrapped(text: str, width: float) -> str:
    if _text_width(text) <= width:
        return text
    return textwrap.fill(text, max(int(len(text) * width / _text_width(text)), 10))


def _columns(texts: list[str], width: float) -> int:
    """The most columns in which a legend is about this wide at most."""
    widths = _HANDLE_WIDTH + np.array([max(map(_text_width, text.split("\n"))) for text in texts])
    for count in range(len(texts), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= width:
            return count
    return 1


def _add_legend(
    parent: Any, key: Key, pixels: float, size: float = _FONT_SIZES[0], **options: Any
) -> Legend:
    """Add a legend to a figure or to axes, about this wide at most."""
    width = pixels * 72 / parent.figure.dpi / size
    handles, texts = [mark for mark, _ in key], [_wrapped(t, width - _HANDLE_WIDTH) for _, t in key]
    options |= {"fontsize": size, "title_fontsize": size + 0.5, "ncols": _columns(texts, width)}
    return plain_legend(parent, handles, texts, columnspacing=1.4, handletextpad=0.4, **options)


class _RoomBelow:
    """An axes locator that leaves the foot of the axes' place free, for as long as a legend lasts.

    Unlike a new position, it follows ``subplots_adjust`` and does not add up over redrawings.
    """

    def __init__(self, ax: Axes, legend: Legend, inches: float) -> None:
        self._ax, self._owner, self._legend, self._inches = ax, legend.axes, legend, inches

    def __call__(self, ax: Any, _: Any) -> Bbox:
        place = ax.get_position(original=True)
        if self._owner.get_legend() is not self._legend:
            return place
        room = min(
            self._inches * ax.figure.dpi / ax.figure.bbox.height, _LARGEST_SHARE * place.height
        )
        return Bbox.from_extents(place.x0, place.y0 + room, place.x1, place.y1)

    def get_subplotspec(self) -> Any:
        """``tight_layout`` asks the locator for it, and not the axes."""
        return self._ax.get_subplotspec()


def add_legend_below(axes: list[Axes], key: Key, title: str = "") -> None:
    """Hang a legend under the last axes' tick labels, and make room unless the layout does."""
    ax, dpi = axes[-1], axes[-1].figure.dpi
    labels = ax.xaxis.get_tightbbox() if ax.axison else None
    drop = max(ax.bbox.y0 - labels.y0, 0) / dpi if labels else 0
    foot = offset_copy(ax.transAxes, ax.figure.figure, y=-drop)
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": foot}
    place = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    for size in _FONT_SIZES:
        legend = _add_legend(ax, key, place.width, size, title=title, borderaxespad=0.3, **where)
        height = legend.get_window_extent().height
        if height <= _USUAL_SHARE * place.height:
            break
    if not is_laid_out(ax):
        for panel in axes:  # all shrink alike, since they may share a scale
            if isinstance(panel.get_axes_locator(), _RoomBelow | None):  # an inset has its own
                panel.set_axes_locator(_RoomBelow(panel, legend, drop + height / dpi))


def add_colour_bar(axes: list[Axes], scale: ScalarMappable, label: str, **look: Any) -> None:
    """Add a bar beyond any names on the axes' right."""
    ax = axes[-1]
    if not is_laid_out(ax):
        labels = ax.yaxis.get_tightbbox() if ax.axison else None
        overhang = max(labels.x1 - ax.bbox.x1, 0) / ax.bbox.width if labels else 0
        # Axes that stay centred in their place keep a legend below them out of the bar's way.
        look |= {"pad": 0.05 + min(overhang, _USUAL_SHARE), "panchor": False}
    ax.figure.colorbar(scale, ax=axes if len(axes) > 1 else ax, **look).set_label(label, **PLAIN)


def add_key(
    axes: list[Axes], look: Look, marks: Key, *, whole_figure: bool, shapes: bool = True
) -> None:
    """Explain colours and marks, under the figure or else under the last axes."""
    figure, colouring = axes[-1].figure, look.colouring
    title, shapes = shorten(colouring.title, 60), shapes and look.side is None
    colours = [
        (key_mark(entry.marker if shapes else "o", entry.colour), shorten(entry.name))
        for entry in colouring.entries
    ]
    if colouring.scale is not None:
        add_colour_bar(axes, colouring.scale, title, shrink=0.6, aspect=30, fraction=0.05)
        title = ""
    if not colours and not marks:
        return
    width = figure.bbox.width
    if not whole_figure:
        add_legend_below(axes, colours + marks, title)
    elif colours and marks:
        _add_legend(figure, colours, 0.52 * width, title=title, loc="outside lower left")
        _add_legend(figure, marks, 0.45 * width, loc="outside lower right")
    else:
        _add_legend(figure, colours + marks, width, title=title, loc="outside lower center")
