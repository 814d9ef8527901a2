"""Colours, axes and argument checks that the figures share."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba_array
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires._support.arguments import whole_number

COLOURS = [
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),  # Okabe and Ito's
    *("#332288", "#999933", "#882255", "#44AA99", "#AA4499"),  # Paul Tol's
    "#8C510A",
]
MARKERS = "os^Dv<>pPXh*"
INK, GREY, PALE_GREY = "#222222", "#777777", "#C4C4C4"
# Text options under which dollar signs and backslashes are only characters.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def colours_of(indices: Any) -> NDArray[np.float64]:
    return to_rgba_array(COLOURS)[np.asarray(indices) % len(COLOURS)]


def one_axes(ax: Axes | None, size: tuple[float, float] = (5.5, 4.5)) -> Axes:
    if ax is None:
        return plt.figure(figsize=size, layout="compressed").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def inches_of(ax: Axes) -> float:
    """The shorter side, as it is before the figure is laid out."""
    return min(ax.bbox.size) / ax.figure.dpi


def is_laid_out(ax: Axes) -> bool:
    """Whether the figure makes room for a legend outside the axes."""
    return isinstance(ax.figure.figure.get_layout_engine(), ConstrainedLayoutEngine)


def show_to_scale(ax: Axes, low: Any, high: Any) -> None:
    """Show this rectangle, with equal units on both axes."""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    # Axes that shrink away from their title mislead the layout into clipping it.
    ax.set_aspect("equal", adjustable="box", anchor="N")


class _Panels(list[Axes]):
    """Axes whose figure can be reached as that of a single one can."""

    @property
    def figure(self) -> Any:
        return self[0].figure

    def savefig(self, *arguments: Any, **options: Any) -> None:
        self.figure.savefig(*arguments, **options)


def many_axes(axes: Any, count: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    """`count` axes: the user's, or a new grid of panels of this size."""
    if axes is None:
        columns = min(columns, count)
        rows = -(-count // columns)
        figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        return _Panels(figure.add_subplot(rows, columns, index + 1) for index in range(count))
    given = list(np.ravel(axes))
    if len(given) < count:
        raise ValueError(f"axes holds {len(given)} axes, but this figure needs {count}.")
    return _Panels(one_axes(ax) for ax in given[:count])


def chosen_blocks(fit: MultiresolutionFit, blocks: Iterable[int] | None, most: int) -> list[int]:
    """The user's blocks, given by the numbers that figures show, or else the `most` largest."""
    count = len(check_fit(fit).beta)
    if blocks is None:
        sizes = np.bincount(fit._posterior.labels)
        return sorted(sorted(fit._posterior.fitted_blocks(), key=lambda k: -sizes[k])[:most])
    chosen = [
        whole_number("Each block", block, minimum=0)
        for block in (blocks if isinstance(blocks, Iterable) else [blocks])
    ]
    if fit._notes.frame is not None:
        present = fit._numbers.tolist()
        if not chosen or not set(chosen) <= set(present):
            raise ValueError(
                f"blocks must be among {present!r:.200}, the communities that have members in this "
                f"wave, not {chosen}. Figures number them as the waves' membership does."
            )
        return [present.index(number) for number in chosen]
    if not chosen or max(chosen) >= count:
        raise ValueError(f"blocks must be numbers from 0 to {count - 1}, not {chosen}.")
    return chosen


def shorten(text: object, length: int = 30) -> str:
    """One line, without what no font or file can hold."""
    line = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", str(text))
    return line if len(line) <= length else f"{line[: length - 1]}…"


def shorten_apart(names: Iterable[object], length: int = 30) -> list[str]:
    """Shorten names. Those that would then look alike lose their middle instead of their end."""
    whole = [shorten(name, len(str(name))) for name in names]
    counts, half = Counter(shorten(text, length) for text in whole), (length - 1) // 2
    return [
        f"{text[:half]}…{text[-half:]}"
        if len(text) > length and counts[shorten(text, length)] > 1
        else shorten(text, length)
        for text in whole
    ]


def block_label(fit: MultiresolutionFit, block: int, length: int = 20) -> str:
    """A block's number, with the user's name for it if there is one."""
    name, number = fit._name(block), str(fit._numbers[block])
    if name is None and block == fit._posterior.aside:
        name = "set aside"
    return number if name in (None, number) else f"{number}: {shorten(name, length)}"


def block_colours(fit: MultiresolutionFit) -> NDArray[np.float64]:
    colours = colours_of(fit._numbers)
    if (aside := fit._posterior.aside) is not None:
        colours[aside] = to_rgba_array(PALE_GREY)
    return colours


def plain_legend(parent: Any, handles: list[Any], labels: list[str], **options: Any) -> Legend:
    """A legend whose labels may hold dollar signs or start with an underscore."""
    legend = parent.legend(handles, ["x"] * len(labels), frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    legend.get_title().set(**PLAIN)
    return legend


def in_plane(positions: NDArray[Any]) -> NDArray[np.float64]:
    """The first two axes; a missing one is 0."""
    return np.pad(positions[:, :2], [(0, 0), (0, max(2 - positions.shape[1], 0))])


def plain_log_ticks(axis: Axis) -> None:
    """Several labelled ticks on a log scale, however short its range."""
    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > 1000 * low else (1.0, 2.0, 5.0)
    even = MaxNLocator(6, steps=(1, 2, 5), min_n_ticks=4)
    axis.set_major_locator(LogLocator(subs=steps) if high > 15 * low else even)
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
