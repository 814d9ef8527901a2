"""From the `color=` argument to a colour for each node."""

import numbers
from collections import Counter, deque
from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from networkx.classes.reportviews import DiDegreeView, NodeDataView

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Node
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._style import COLOURS, GREY, MARKERS, PALE_GREY, block_colours

Color = str | Mapping[Node, Any] | None

# The colours that categories have had, in a dict for each attribute. Another graph may lack some
# of an attribute's categories, so no rule that looks at one graph can keep their colours.
_earlier: deque[dict[str, int]] = deque(maxlen=100)

_NODES_PER_CODE = 10


class Entry(NamedTuple):
    """A line of the legend."""

    name: str
    colour: str
    marker: str


class Colouring(NamedTuple):
    """Each node's colour, and what explains it."""

    colours: Floats  # (node, RGBA)
    entry_of: Integers  # an index into `entries`, or -1
    entries: list[Entry]
    title: str = ""
    scale: ScalarMappable | None = None


_OTHER, _ABSENT = Entry("(other)", GREY, "H"), Entry("(no value)", PALE_GREY, "o")


def is_absent(value: Any) -> bool:
    return not value.strip() if isinstance(value, str) else pd.isna(value) is True


def node_values(fit: MultiresolutionFit, name: str, given: Any, graph: nx.Graph | None) -> list:
    """Each fitted node's value, or None, from an attribute's name or a mapping."""
    values = given
    if isinstance(given, str):
        if graph is None:
            raise ValueError(f"{name}={given!r} names a node attribute: pass graph=G as well.")
        if not isinstance(graph, nx.Graph):
            raise TypeError(f"graph must be a NetworkX graph, not {type(graph).__name__}.")
        values = nx.get_node_attributes(graph, given)
    if isinstance(values, DiDegreeView | NodeDataView):
        values = dict(values)
    lookup = dict(values.items()) if hasattr(values, "items") else {}
    found = [None if is_absent(value) else value for value in map(lookup.get, fit._network.nodes)]
    if all(value is None for value in found):
        raise ValueError(
            f"{name}={given!r:.60} gives no fitted node a value. Pass a node attribute's name or a "
            "node -> value mapping."
        )
    return found


def _is_quantity(values: list) -> bool:
    """Numbers are quantities, unless they are codes that count up from 0 or 1 and recur."""
    present = [value for value in values if value is not None]
    if not all(isinstance(one, numbers.Real) and not isinstance(one, bool) for one in present):
        return False
    if not all(isinstance(one, numbers.Integral) for one in present):
        return True
    codes = set(present)
    return (
        len(codes) > max(len(COLOURS), len(present) / _NODES_PER_CODE)
        or min(codes) not in (0, 1)
        or max(codes) >= len(codes) + min(codes)
    )


def _by_quantity(values: list, title: str) -> Colouring:
    amounts = np.array(values, float)
    known = np.isfinite(amounts)
    ends = np.percentile(amounts[known], [0, 100]) if known.any() else np.zeros(2)
    scale = ScalarMappable(
        Normalize(*(ends if np.ptp(ends) else ends + np.array([-1, 1]))), "viridis"
    )
    colours = np.where(known[:, None], scale.to_rgba(amounts), to_rgba_array(_ABSENT.colour))
    entries = [] if known.all() else [_ABSENT]
    return Colouring(colours, np.where(known, -1, 0), entries, title, scale)


def _places_in_palette(names: list[str]) -> list[int]:
    """Categories keep the places that they had before, and new ones take the next free."""
    known = max(_earlier, key=lambda old: len(old.keys() & names), default={})
    if not known.keys() & names:
        _earlier.append(known := {})
    places: dict[str, int] = {}
    for name in sorted(names, key=lambda name: name not in known):
        turns = count(known.get(name, len(known)))
        free = (turn % len(COLOURS) for turn in turns)
        places[name] = next(place for place in free if place not in places.values())
        known.setdefault(name, places[name])
    return [places[name] for name in names]


def _by_category(values: list, title: str) -> Colouring:
    """The commonest values get a colour each, and the rest share one."""
    texts = [None if value is None else str(value) for value in values]
    sizes = Counter(text for text in texts if text is not None)
    names = sorted(sizes, key=lambda name: (-sizes[name], name))[: len(COLOURS)]
    names.sort(key=lambda name: (len(name) if name.isdigit() else 0, name))
    entries = [
        Entry(name, COLOURS[place], MARKERS[place])
        for name, place in zip(names, _places_in_palette(names), strict=True)
    ]
    if len(sizes) > len(names):
        entries.append(_OTHER)
    if None in texts:
        entries.append(_ABSENT)
    index = {name: row for row, name in enumerate(names)} | {None: len(entries) - 1}
    entry_of = np.array([index.get(text, len(names)) for text in texts])
    colours = to_rgba_array([entry.colour for entry in entries])
    return Colouring(colours[entry_of], entry_of, entries, title)


def colour_values(values: list, title: str) -> Colouring:
    return (_by_quantity if _is_quantity(values) else _by_category)(values, title)


def read_colouring(fit: MultiresolutionFit, color: Color, graph: nx.Graph | None) -> Colouring:
    """By default nodes take their block's colour, or their group's if there is one block."""
    if color is None:
        if fit._plan.model.n_groups and fit._n_communities == 1:
            return _by_category([f"group {group}" for group in fit.groups.values()], "")
        labels = fit._posterior.labels
        return Colouring(block_colours(fit)[labels], np.full(len(labels), -1), [])
    values = node_values(fit, "color", color, graph)
    title = color if isinstance(color, str) else str(getattr(color, "name", None) or "")
    if isinstance(getattr(color, "dtype", None), pd.CategoricalDtype):
        return _by_category(values, title)
    return colour_values(values, title)
