"""A covariate with a value for each pair: another graph, its edges' attribute, or a table."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from nx_multires._api.reading.node_values import caution_about_numbers, span_of
from nx_multires._api.reading.pair_labels import (
    caution_about_table,
    check_graph_labels,
    places_in_table,
)
from nx_multires._api.reading.values import as_number, no_such_attribute, remedy_for
from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._network import Network, symmetric_pattern
from nx_multires._network.covariates import ARC, LINK, Covariate, look_up
from nx_multires._network.patterns import ordered_values
from nx_multires._support.memory import require_memory

_BYTES_PER_PAIR = 150
_MATRIX_OF = {LINK: symmetric_pattern, ARC: ordered_values}


def is_by_pair(given: Any) -> bool:
    """Return whether a covariate is given as a graph, a (graph, attribute) pair or a table."""
    with_key = isinstance(given, tuple | list) and len(given) == 2
    return isinstance(given[0] if with_key else given, nx.Graph) or hasattr(given, "columns")


def read_pair_values(
    network: Network, name: str, given: Any, like: Covariate | None = None
) -> Covariate:
    """Read a covariate with a value for each pair.

    Numbers are scaled, and centred if most pairs have one, unless `like` supplies the centre, the
    scale and the kind. A plain graph gives 1 for each edge. In a directed network, a directed graph
    or an asymmetric table has a value for each ordered pair.
    """
    if isinstance(given, nx.Graph):
        return _read_links(network, name, given, _kind_of_graph(network, name, given, like))
    if hasattr(given, "columns"):
        pairs, values, about_pairs = _of_table(network, name, given)
        asymmetric = network.arcs is not None and _differ(*values.reshape(2, -1)).any()
        kind = like.kind if like else ARC if asymmetric else LINK
    else:
        about_pairs = check_graph_labels(network, name, given[0])
        pairs, values = _of_edges(network, name, *given)
        kind = _kind_of_graph(network, name, given[0], like)
        if not len(pairs):  # as for a plain graph: a fault, which one of several networks may have
            if like:
                raise no_shared_edge(network, name)
            return _read_links(network, name, given[0], kind)
    found = _scaled(network, name, kind, *_once_each(network, name, kind, pairs, values), like)
    return found._replace(caution=_joined(about_pairs, found.caution))


def _kind_of_graph(network: Network, name: str, other: nx.Graph, like: Covariate | None) -> str:
    """Return whether another graph's edges act on arcs or on ties."""
    if like is None:
        return ARC if network.arcs is not None and other.is_directed() else LINK
    if like.kind == ARC and not other.is_directed():
        raise ValueError(
            f"covariates[{name!r}] was fitted with its direction, and this graph is undirected. "
            "Pass a DiGraph."
        )
    return like.kind


def _scaled(
    network: Network, name: str, kind: str, pairs: Integers, values: Floats, like: Covariate | None
) -> Covariate:
    """Return the covariate that has these values at these distinct pairs, and 0 at the others."""
    known, total = values[~np.isnan(values)], len(network) * (len(network) - 1)
    total = round(total * network.possible_share / (1 if kind == ARC else 2))
    absent, unlisted = len(values) - len(known), total - len(values)
    remark = span_of(known)
    if absent:
        remark += f", absent for {absent:,} pairs"
    if unlisted:
        remark += f", and 0 for {unlisted:,} pairs without an edge"
    size = abs(known).max(initial=0) or 1.0  # so that huge values can be squared
    mean = (known / size).sum() / max(total - absent, 1) * size
    centred = like.centre != 0 if like else len(values) > total / 2
    if unlisted and centred:
        every = _all_pairs(network)
        every = np.vstack([every, every[:, ::-1]]) if kind == ARC else every
        values = look_up(_MATRIX_OF[kind](pairs, len(network), values), every)
        pairs = every
    own_centre = mean if centred else 0.0
    centre = like.centre * like.unit if like else own_centre
    values = np.nan_to_num(values, nan=mean) - centre
    unit = like.unit if like else float(np.sqrt(((values / size) ** 2).mean()) * size) or 1.0
    links = _MATRIX_OF[kind](pairs, len(network), values / unit * (abs(values) > 1e-12 * size))
    caution = caution_about_numbers(f"covariates[{name!r}]", known, "pair")
    return Covariate(
        name, kind, np.zeros(0), links, float(centre / unit), unit, remark=remark, caution=caution
    )


def _all_pairs(network: Network) -> Integers:
    """Return all pairs that could be tied, after checking that they fit in memory."""
    what = f"A value for each pair of {len(network):,} nodes"
    remedy = "Pass (graph, 'attribute') with edges for the few pairs whose value is not 0."
    require_memory(_BYTES_PER_PAIR * len(network) ** 2, what, remedy)
    pairs = np.column_stack(np.triu_indices(len(network), 1))
    return pairs[network.possible(pairs)]


def _edges(network: Network, other: nx.Graph, key: Any) -> tuple[Integers, list[Any]]:
    """Return the edges of `other` between nodes that could be tied, and their values."""
    index = network.index
    rows = [row for row in other.edges(data=key) if row[0] in index and row[1] in index]
    pairs = np.array([(index[u], index[v]) for u, v, _ in rows], np.int64).reshape(-1, 2)
    kept = network.possible(pairs) & (pairs[:, 0] != pairs[:, 1])
    return pairs[kept], [rows[row][2] for row in np.flatnonzero(kept)]


def _read_links(network: Network, name: str, other: nx.Graph, kind: str) -> Covariate:
    """Read a graph as a covariate that is 1 for each of its edges."""
    about_labels = check_graph_labels(network, name, other)
    pairs, rows = _edges(network, other, True)
    links, caution = _MATRIX_OF[kind](pairs, len(network)), ""
    for key in ("weight", name):
        weights = {as_number(row[key]) for row in rows if key in row} - {None}
        if len(weights) > 1 or weights == {0}:
            caution = (
                f"The edges of covariates[{name!r}] have values for {key!r}, which are ignored: "
                f"every edge counts as 1. To use them, pass {name!r}: (graph, {key!r})."
            )
    caution = _joined(about_labels, caution)
    remark = f"{links.nnz if kind == ARC else links.nnz // 2:,} edges"
    return Covariate(name, kind, np.zeros(0), links, remark=remark, caution=caution)


def _joined(*cautions: str) -> str:
    """Join the warnings that are not empty."""
    return " ".join(filter(None, cautions))


def _numbers(name: str, raw: Any) -> Floats:
    """Convert pair values to floats, or raise ValueError if one is infinite or no number."""
    if getattr(raw, "dtype", np.dtype(object)).kind not in "biuf":
        numbers = list(map(as_number, raw))
        if None in numbers:
            value = raw[numbers.index(None)]
            remedy = remedy_for(value, "Convert it, and use None for an absent value.")
            raise ValueError(f"covariates[{name!r}] holds {value!r:.40}, not a number. {remedy}")
        raw = numbers
    if np.isinf(values := np.array(raw, float)).any():
        raise ValueError(f"covariates[{name!r}] holds an infinite value. Cap it, or use NaN.")
    return values


def _of_edges(network: Network, name: str, other: nx.Graph, key: Any) -> tuple[Integers, Floats]:
    """Return the pairs and the numeric values of another graph's edge attribute."""
    if not isinstance(key, Hashable) or isinstance(key, bool):
        raise TypeError(f"covariates[{name!r}] must name an edge attribute, as in (graph, 'km').")
    pairs, raw = _edges(network, other, key)
    values = _numbers(name, raw)
    if len(values) and np.isnan(values).all():
        rows = (row for *_, row in other.edges(data=True))
        raise no_such_attribute(f"covariates[{name!r}]", key, "edge", rows, "its graph")
    return pairs, values


def no_shared_edge(network: Network, name: str) -> ValueError:
    """Return the error for a covariate graph with no edge between nodes that could be tied."""
    return ValueError(
        f"The graph covariates[{name!r}] has no edge between two nodes of G that could be "
        f"tied. It must use G's own labels, such as {network.nodes[0]!r}."
    )


def _of_table(network: Network, name: str, table: Any) -> tuple[Integers, Floats, str]:
    """Return both orders of each pair, their values, and any warning about the table's labels.

    One order may be blank, and a two-mode table may be oblong.
    """
    row_of, column_of = places_in_table(network, name, table)
    once = _all_pairs(network)
    pairs = np.vstack([once, once[:, ::-1]])
    rows, columns = row_of[pairs[:, 0]], column_of[pairs[:, 1]]
    found = (rows >= 0) & (columns >= 0)
    if not found.any():
        raise ValueError(
            f"The rows and the columns of covariates[{name!r}] must carry G's own labels, such as "
            f"{network.nodes[0]!r}. After pd.read_csv(path, index_col=0), numbers need "
            "table.columns = table.index. Make a long table square with table.pivot."
        )
    values = np.full(len(pairs), np.nan)
    values[found] = _numbers(name, _cells(table)[rows[found], columns[found]])
    uncovered = once[~found.reshape(2, -1).any(axis=0)]
    return pairs, values, caution_about_table(network, name, table, uncovered)


def _cells(table: Any) -> NDArray[Any]:
    """Return the table's values. pandas would cast a blank category to its neighbours' type."""
    if all(isinstance(dtype, np.dtype) for dtype in table.dtypes):
        return table.to_numpy()
    return table.astype(object).to_numpy()


def _differ(first: Floats, second: Floats) -> Booleans:
    """Return where both values are present and differ by more than rounding."""
    return ~np.isclose(np.fmin(first, second), np.fmax(first, second), 1e-6, 0, equal_nan=True)


def _once_each(
    network: Network, name: str, kind: str, pairs: Integers, values: Floats
) -> tuple[Integers, Floats]:
    """Return each pair once with its value, or raise ValueError if values conflict.

    The order within a pair counts only for a covariate of arcs.
    """
    pairs = pairs if kind == ARC else np.sort(pairs, axis=1)
    keys, group = np.unique(pairs @ [len(network), 1], return_inverse=True)
    low, high = np.full((2, len(keys)), np.nan)
    np.fmin.at(low, group, values)
    np.fmax.at(high, group, values)
    pairs = np.column_stack(np.divmod(keys, len(network)))
    if len(torn := np.flatnonzero(_differ(low, high))):
        example = tuple(network.nodes[end] for end in pairs[torn[0]])
        rule = "A pair has one value, in either order: take their mean, as in (table + table.T) / 2"
        if kind == ARC:
            rule = "An edge has one value: merge the parallel edges"
        raise ValueError(
            f"covariates[{name!r}] gives {example!r} both {low[torn[0]]:g} and {high[torn[0]]:g}. "
            f"{rule}."
        )
    return pairs, low
