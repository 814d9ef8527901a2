"""Attributes that GraphML, GEXF and GML can hold."""

import networkx as nx

_PLAIN = {bool}, {int}, {float}, {str}


def make_plain(graph: nx.Graph) -> nx.Graph:
    """In place. Each node attribute ends up with one type, which is text if no other fits."""
    graph.graph.pop("partition", None)
    rows = list(graph.nodes.values())
    for name in {name for row in rows for name in row}:
        kinds = {type(row[name]) for row in rows if name in row}
        if kinds not in _PLAIN:
            convert = float if kinds == {int, float} else str
            for row in rows:
                if name in row:
                    row[name] = convert(row[name])
    return graph
