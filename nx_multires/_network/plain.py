"""Labels and attributes that GraphML, GEXF and GML can hold."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

import networkx as nx
import numpy as np

_PLAIN = {bool}, {int}, {float}, {str}
# One of the formats, or NetworkX's reader of it, takes these for structure and not for data.
_RESERVED = {"id", "label", "key", "start", "end", "slices", "spells", "viz", "self"}
_RESERVED_FOR_NODES = _RESERVED | {"pid", "parents"}
_RESERVED_FOR_EDGES = _RESERVED | {"source", "target", "type"}
_NAME = re.compile("[A-Za-z][0-9A-Za-z_]*")  # as GML has it, the strictest of the three
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def make_plain(graph: nx.Graph) -> nx.Graph:
    """Return the graph in a form that all three formats can hold. The argument is modified."""
    graph.graph.pop("partition", None)
    _make_rows_plain(list(graph.nodes.values()), _RESERVED_FOR_NODES)
    _make_rows_plain([row for *_, row in graph.edges(data=True) if row], _RESERVED_FOR_EDGES)
    labels = _plain_labels(graph)
    return nx.relabel_nodes(graph, labels) if labels else graph


def _make_rows_plain(rows: list[dict[str, Any]], reserved: set[str]) -> None:
    """Give each attribute a valid name of its own, and one type, which is text if no other fits."""
    names = dict.fromkeys(name for row in rows for name in row)
    valid = {name for name in names if _NAME.fullmatch(name)} - reserved
    taken = valid | reserved
    for name in names:
        new_name = name if name in valid else _unused(_plain_name(name), taken)
        taken.add(new_name)
        holders = [row for row in rows if name in row]
        values = [_unboxed(row.pop(name)) for row in holders]
        kinds = set(map(type, values))
        if kinds == {int, float}:
            values = list(map(float, values))
        elif kinds == {str} or kinds not in _PLAIN:
            values = list(map(_text, values))
        for row, value in zip(holders, values, strict=True):
            row[new_name] = value


def _plain_name(name: str) -> str:
    """Drop accents, spell other letters by their code points, and join words with underscores."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelt = "".join(f"u{ord(c):04x}" if c.isalnum() and not c.isascii() else c for c in letters)
    joined = "_".join(re.findall("[0-9A-Za-z]+", spelt))
    return joined if _NAME.fullmatch(joined) else f"x_{joined}"


def _plain_labels(graph: nx.Graph) -> dict[Any, Any]:
    """Return new labels for the nodes that need one. Files tell nodes apart by their text."""
    labels, taken = {}, set[str]()
    # Nodes that are text already come first, so that they keep their labels.
    for node in sorted(graph, key=lambda node: not isinstance(node, str)):
        label, text = _unboxed(node), _unused(_text(node), taken)
        taken.add(text)
        if not isinstance(label, int | float | str | tuple) or text != str(label):
            label = text
        if label is not node:
            labels[node] = label
    return labels


def _unboxed(value: Any) -> Any:
    """Return a NumPy number or string as Python's own, and anything else as it is."""
    is_span = isinstance(value, np.timedelta64)  # which NumPy counts among its integers
    is_boxed = isinstance(value, np.integer | np.floating | np.bool_ | np.str_) and not is_span
    return value.item() if is_boxed else value


def _text(value: Any) -> str:
    """Return `str(value)`, with the characters that XML forbids written as escapes."""
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(value))


def _unused(name: str, taken: Collection[str]) -> str:
    """Return `name`, with underscores appended until it is not in `taken`."""
    while name in taken:
        name += "_"
    return name
