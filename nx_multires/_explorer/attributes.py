"""Nodes' attributes as the page needs them: each distinct value once, with its colour."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array

from nx_multires._arrays import Floats, Integers
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._colouring import Colouring, colour_values, is_absent
from nx_multires.plot._style import COLOURS, GREY, PALE_GREY, shorten

LONGEST_TEXT = 200
_MOST_ATTRIBUTES, _MOST_IN_KEY = 40, 200
_LUMINANCE = np.array([0.3, 0.59, 0.11])


def hex_codes(colours: Floats) -> list[str]:
    """Return each row of red, green and blue fractions as "#rrggbb"."""
    return [
        f"#{code:06x}" for code in (np.round(255 * colours[:, :3]) @ [65536, 256, 1]).astype(int)
    ]


def _further_colours(count: int) -> Floats:
    """Return colours beyond the palette, each the farthest from all before it (Glasbey's rule)."""
    grid = np.indices((12, 12, 12)).reshape(3, -1).T / 11
    # Greys are for nodes without a value, and the palest and darkest would not show their hue.
    grid = grid[(np.ptp(grid, axis=1) > 0.25) & (abs(grid @ _LUMINANCE - 0.48) < 0.28)]

    def distances_to(colour: Floats) -> Floats:
        return (grid - colour[:3]) ** 2 @ np.sqrt(_LUMINANCE)

    nearest = np.min([distances_to(used) for used in to_rgba_array([*COLOURS, GREY])], axis=0)
    chosen = np.empty((min(count, _MOST_IN_KEY), 3))
    for colour in chosen:
        colour[:] = grid[nearest.argmax()]
        nearest = np.minimum(nearest, distances_to(colour))
    return np.resize(chosen, (count, 3))


def _text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, float | np.floating):
        # A column of codes turns into floats when it has a blank, and must keep all its digits.
        return f"{value:.15g}" if float(value).is_integer() else f"{value:.6g}"
    return shorten(value, LONGEST_TEXT)


def _palette(colouring: Colouring, codes: Integers, texts: list[str]) -> dict[str, Any]:
    """Return a colour for each value, and either their scale or the values that the key lists."""
    distinct, holders, sizes = np.unique(codes, return_index=True, return_counts=True)
    holders, sizes = holders[distinct >= 0], sizes[distinct >= 0]
    colours = colouring.colours[holders, :3]
    palette: dict[str, Any] = {"key": [], "absent": PALE_GREY if distinct[0] < 0 else None}
    if (scale := colouring.scale) is not None:
        ends = [f"{end:.4g}" for end in scale.get_clim()]
        palette["scale"] = {"ends": ends, "colours": hex_codes(scale.cmap(np.linspace(0, 1, 9)))}
    else:
        # The commonest keep the colours that figures give them. A figure leaves the rest grey.
        commonest = np.argsort(-sizes, kind="stable")
        rest = commonest[(colours[commonest] == to_rgba_array(GREY)[0, :3]).all(axis=1)]
        colours[rest] = _further_colours(len(rest))
        palette["key"] = sorted(
            commonest[:_MOST_IN_KEY].tolist(),
            key=lambda code: (len(texts[code]) if texts[code].isdigit() else 0, texts[code]),
        )
    return palette | {"colours": hex_codes(colours)}


def describe_attributes(fit: MultiresolutionFit, graph: nx.Graph | None) -> list[dict[str, Any]]:
    """Return each attribute's name, its distinct texts, and each node's code: -1 for no value."""
    rows = [graph.nodes.get(node, {}) for node in fit._network.nodes] if graph else []
    names = list(dict.fromkeys(name for row in rows for name in row))[:_MOST_ATTRIBUTES]
    columns = [(shorten(name, 60), [row.get(name) for row in rows]) for name in names]
    if fit._plan.model.sociality:
        columns.append(("sociality (fitted)", np.round(list(fit.sociality.values()), 2).tolist()))
    if fit._plan.model.n_groups:
        columns.append(("group (fitted)", [f"group {group}" for group in fit.groups.values()]))
    attributes = []
    for name, values in columns:
        values = [None if is_absent(value) else value for value in values]
        codes, texts = pd.factorize(np.array(list(map(_text, values)), object))
        if not len(texts):
            continue
        attribute = {"name": name, "codes": codes.tolist(), "texts": texts.tolist()}
        colouring = colour_values(values, name)
        # Texts that hardly repeat, such as names, are there to be searched and not coloured.
        if colouring.scale or len(texts) <= max(len(COLOURS), len(values) / 2):
            attribute |= _palette(colouring, codes, texts.tolist())
        attributes.append(attribute)
    return attributes
