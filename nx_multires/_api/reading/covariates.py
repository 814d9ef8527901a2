"""Covariates from a graph's attributes, and from other graphs."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.reading.values import as_number, no_such_attribute
from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network, pairs_of, symmetric_pattern
from nx_multires._network.covariates import (
    DIFFERENCE,
    LINK,
    MOST_CLASSES,
    SAME,
    SUM,
    Covariate,
    classes_of,
)
from nx_multires._partition.given import is_absent

_SAMPLED_PAIRS = 50_000
_EXAMPLE = "{'caste': 'same', 'age': 'difference', 'income': 'sum', 'kin': another_graph}"


def read_covariates(graph: nx.Graph, network: Network, given: Any) -> tuple[Covariate, ...]:
    """Centred and scaled, after refusing those whose effects the data cannot tell apart."""
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"covariates must map names to kinds, as in {_EXAMPLE}, not {given!r:.60}.")
    if "reciprocity" in given and network.arcs is not None:
        raise ValueError(
            "The name 'reciprocity' is taken by a row of fit.effects. Rename that covariate."
        )
    pairs, found = _typical_pairs(network), []
    categories: list[Any] = [] if network.side is None else [network.side]
    for name, kind in given.items():
        covariate = _standardised(_read(graph, network, name, kind), pairs)
        if (
            covariate.kind == SAME
            and classes_of([*categories, covariate.values], len(network)).max() < MOST_CLASSES
        ):
            categories.append(covariate.values)
        elif covariate.kind in (SAME, DIFFERENCE):
            covariate = covariate._replace(between=False)
        found.append(covariate)
    _require_variation(network, found, pairs)
    return tuple(found)


def _read(graph: nx.Graph, network: Network, name: str, kind: Any) -> Covariate:
    if isinstance(kind, nx.Graph):
        return Covariate(name, LINK, np.zeros(0), _links(graph, network, name, kind))
    if not isinstance(kind, str) or kind not in (SAME, DIFFERENCE, SUM):
        raise ValueError(
            f"covariates[{name!r}] must be 'same', 'difference', 'sum' or a NetworkX graph, not "
            f"{kind!r:.60}."
        )
    raw = [value for _, value in graph.nodes(data=name)]
    values = _categories(name, raw) if kind == SAME else _numbers(network, name, raw)
    if np.isnan(values).all():
        raise no_such_attribute("covariates", name, "node", graph.nodes.values())
    return Covariate(name, kind, values)


def _categories(name: str, raw: list[Any]) -> Floats:
    numbers: dict[Any, int] = {}
    try:
        return np.array(
            [
                np.nan if is_absent(value) else numbers.setdefault(value, len(numbers))
                for value in raw
            ],
            float,
        )
    except TypeError:
        raise TypeError(
            f"The attribute {name!r} must hold one category for each node, such as a string."
        ) from None


def _numbers(network: Network, name: str, raw: list[Any]) -> Floats:
    numbers = list(map(as_number, raw))
    for node, value, number in zip(network.nodes, raw, numbers, strict=True):
        if number is None or np.isinf(number):
            raise ValueError(
                f"The attribute {name!r} of the node {node!r} is {value!r:.40}, not a finite "
                "number. Use 'same' for categories, and None for an absent value."
            )
    return np.array(numbers, float)


def _links(graph: nx.Graph, network: Network, name: str, other: nx.Graph) -> Any:
    index = network.index
    ends = [(index[u], index[v]) for u, v in other.edges() if u in index and v in index]
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    links = symmetric_pattern(pairs[network.possible(pairs)], len(network))
    if not links.nnz:
        raise ValueError(
            f"The graph covariates[{name!r}] has no edge between two nodes of G that could be "
            f"tied. It must use G's own labels, such as {network.nodes[0]!r}."
        )
    if other is graph or not (links != network.ties).nnz:
        raise ValueError(
            f"The graph covariates[{name!r}] has the very ties of G, so it would explain them all. "
            "Pass a graph of another relation."
        )
    return links


def _typical_pairs(network: Network) -> Integers:
    """All pairs that could be tied, or a fixed sample of them."""
    count, rng = len(network), np.random.default_rng(0)
    if count**2 <= 2 * _SAMPLED_PAIRS:
        pairs = np.column_stack(np.triu_indices(count, 1))
    elif network.side is None:
        pairs = rng.integers(count, size=(_SAMPLED_PAIRS, 2))
    else:
        sides = np.flatnonzero(network.side), np.flatnonzero(~network.side)
        pairs = np.column_stack([rng.choice(side, _SAMPLED_PAIRS) for side in sides])
    return pairs[network.possible(pairs) & (pairs[:, 0] != pairs[:, 1])]


def _standardised(covariate: Covariate, pairs: Integers) -> Covariate:
    if covariate.kind == LINK:
        return covariate
    if covariate.kind != SAME:
        size = np.nanmax(abs(covariate.values)) or 1.0  # so that huge values can be squared
        spread = float(np.nanstd(covariate.values / size))
        spread = spread if spread > 1e-12 else np.inf
        values = (covariate.values / size - np.nanmean(covariate.values / size)) / spread
        covariate = covariate._replace(values=values, unit=float(size * spread))
    known = pairs[~np.isnan(covariate.values[pairs]).any(axis=1)]
    if covariate.kind == SUM or not len(known):
        return covariate
    return covariate._replace(centre=float(covariate.of_pairs(known).mean()))


def _require_variation(network: Network, found: list[Covariate], typical: Integers) -> None:
    """A sample can miss rare matches and links, so those are added to it."""
    parts = [typical]
    for covariate in found:
        order = np.argsort(covariate.values, kind="stable")
        rare = (
            np.column_stack([order[:-1], order[1:]])
            if covariate.links is None
            else pairs_of(covariate.links)
        )
        parts.append(rare[network.possible(rare)])
    pairs = np.concatenate(parts)
    columns = [np.ones(len(pairs))]
    for covariate in found:
        column = covariate.of_pairs(pairs)
        if not len(column) or np.ptp(column) < 1e-9:
            raise ValueError(
                f"The covariate {covariate.name!r} is constant: it is the same for every pair "
                "that could be tied, so it has no effect to estimate. Leave it out."
                + " For numbers, use 'difference' or 'sum'."
                * (covariate.kind == SAME)
            )
        earlier = np.column_stack(columns)
        weights = np.linalg.lstsq(earlier, column)[0]
        if (column - earlier @ weights).std() < 1e-6 * column.std():
            names = [found[index].name for index in np.flatnonzero(abs(weights[1:]) > 1e-6)]
            listed = ", ".join(map(repr, names))
            raise ValueError(
                f"The covariate {covariate.name!r} is collinear with {listed}:"
                " it follows from them, so their effects cannot be told apart. Leave one out."
            )
        columns.append(column)
