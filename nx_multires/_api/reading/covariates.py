"""`covariates=`, as the terms of the model."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.reading.estimable import faults_of, typical_pairs
from nx_multires._api.reading.node_values import (
    count_categories,
    in_order,
    read_categories,
    read_numbers,
    spelt,
)
from nx_multires._api.reading.pair_values import is_by_pair, read_pair_values
from nx_multires._api.reading.values import as_number, no_such_attribute
from nx_multires._arrays import Floats
from nx_multires._network import Network
from nx_multires._network.classes import classes_of, most_classes
from nx_multires._network.covariates import DIFFERENCE, ROLES, SAME, SENDER, SUM, Covariate
from nx_multires._support.arguments import is_absent

ACTIVITY = "activity"
_KINDS = SAME, DIFFERENCE, SUM, ACTIVITY, *ROLES
_MOST_CODES, _MOST_CATEGORIES = 12, 30
_EXAMPLE = "{'caste': 'same', 'age': ['difference', 'sum'], 'kin': another_graph}"


class Study:
    """The graphs of one call. They share their categories, and each may lack some covariates."""

    def __init__(self, graphs: Sequence[nx.Graph]) -> None:
        self.graphs = graphs
        self.left_out: dict[str, dict[int, ValueError]] = {}  # by covariate and by id of graph
        self._counts: dict[str, Counter[Hashable]] = {}

    def counts(self, name: str) -> Counter[Hashable]:
        """Count the nodes in each category of an attribute, over all graphs."""
        if name not in self._counts:
            raw = (value for graph in self.graphs for _, value in graph.nodes(data=name))
            self._counts[name] = count_categories(name, raw)
        return self._counts[name]

    def categories(self, name: str, kind: str, kinds: list[str]) -> list[Hashable] | None:
        """Return the categories for effects of this kind, commonest first, or None if numeric.

        The commonest is the reference. The result is also None for a kind without such effects.
        """
        if kind not in (ACTIVITY, *ROLES):
            return None
        counts = self.counts(name)
        numbers = [number for value in counts if (number := as_number(value)) is not None]
        if 2 * len(numbers) > len(counts) or _is_nearly_numeric(counts):
            are_codes = len(counts) <= _MOST_CODES and all(n.is_integer() for n in numbers)
            called_so = kind == ACTIVITY or (len(counts) > 2 and {SAME, ACTIVITY} & set(kinds))
            if not (are_codes and called_so):
                return None
        if len(counts) > _MOST_CATEGORIES:
            raise ValueError(
                f"The attribute {name!r} has {len(counts):,} categories, and {kind!r} gives each "
                f"an effect. Merge them into {_MOST_CATEGORIES} at most, or use 'same'."
            )
        ordered = in_order(counts)
        commonest = max(ordered, key=counts.__getitem__)
        return [commonest, *(category for category in ordered if category is not commonest)]


def _is_nearly_numeric(counts: Counter[Hashable]) -> bool:
    """Return whether there are too many categories and all start with a digit, as dates do.

    Such values are read as numbers, so that the error says how to convert them.
    """
    return len(counts) > _MOST_CATEGORIES and all(str(value)[:1].isdigit() for value in counts)


def read_covariates(
    graph: nx.Graph, network: Network, given: Any, study: Study | None = None
) -> tuple[Covariate, ...]:
    """Return the centred and scaled covariates that `covariates=` asks for.

    One whose effect cannot be estimated raises ValueError, or in a `study` is left out and
    recorded.
    """
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"covariates must map names to kinds, as in {_EXAMPLE}, not {given!r:.60}.")
    found: list[Covariate] = []
    for name, kinds in given.items():
        if is_by_pair(kinds):
            found.append(read_pair_values(network, name, kinds))
        else:
            found += _of_nodes(graph, network, name, kinds, study or Study([graph]))
    names = [covariate.name for covariate in found]
    if network.arcs is not None:
        names.append("reciprocity")
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(
                f"The name {name!r} is taken by a row of fit.effects. Rename that covariate, or "
                "spell each kind and each category in one way."
            )
    faults = faults_of(network, found)
    for name, fault in faults.items():
        if study is None:
            raise fault
        study.left_out.setdefault(name, {})[id(graph)] = fault
    return _placed(network, [covariate for covariate in found if covariate.name not in faults])


def _of_nodes(
    graph: nx.Graph, network: Network, name: str, given: Any, study: Study
) -> Iterator[Covariate]:
    """Yield the covariates of one node attribute: one per kind, or per kind and category."""
    several = isinstance(given, list | tuple)
    kinds = list(given) if several and given else [given]
    if not all(isinstance(kind, str) and kind in _KINDS for kind in kinds):
        raise ValueError(
            f"covariates[{name!r}] must be one of {_KINDS} or a list of them; a NetworkX graph; "
            f"(graph, 'attribute'); or a DataFrame with G's nodes as its index and its columns. "
            f"It is {given!r:.60}."
        )
    if all(is_absent(value) for one in study.graphs for _, value in one.nodes(data=name)):
        raise no_such_attribute("covariates", name, "node", graph.nodes.values())
    raw = [value for _, value in graph.nodes(data=name)]
    for kind in kinds:
        categories = study.categories(name, kind, kinds)
        if kind == SAME or categories:
            column = read_categories(name, raw)
        else:
            column = read_numbers(name, raw, network.nodes)
        covariate = Covariate(
            f"{name}:{kind}" if several else name,
            SUM if kind == ACTIVITY else kind,
            column.values,
            attribute=name,
            remark=column.remark,
            caution=column.caution,
        )
        if not categories:
            yield _with_direction(network, _standardised(network, covariate))
            continue
        for category in categories[1:] or categories:
            marks = marks_of(raw, spelt(category))
            marked = covariate._replace(
                name=f"{name}:{kind}:{spelt(category)}",
                values=marks - _mean(marks),
                category=spelt(category),
                remark=f"against {spelt(categories[0]):.24}; {column.remark}",
            )
            yield _with_direction(network, marked)


def marks_of(raw: Sequence[Any], category: str) -> Floats:
    """Return 1 for each value in this category, 0 for the others, and NaN for absent ones."""
    return np.array([np.nan if is_absent(v) else spelt(v) == category for v in raw], float)


def _mean(values: Floats) -> float:
    """Return the mean of the values that are not NaN, or 0 if there are none."""
    return float(np.nansum(values) / max((~np.isnan(values)).sum(), 1))


def _with_direction(network: Network, covariate: Covariate) -> Covariate:
    """Turn a sender or receiver effect into one side's activity, if all edges run one way.

    Raise ValueError if the network has no direction at all.
    """
    if covariate.kind not in ROLES or network.arcs is not None:
        return covariate
    if (source := network.attributes.source_side) is None:
        raise ValueError(
            f"covariates[{covariate.source!r}] asks for {covariate.kind!r}, but G has no edge that "
            "runs one way only. Use 'activity' for the effect on a node's own ties."
        )
    acts = (network.side == source) == (covariate.kind == SENDER)
    return covariate._replace(kind=SUM, values=np.where(acts, covariate.values, np.nan))


def _standardised(network: Network, covariate: Covariate) -> Covariate:
    """Standardise numeric values, and centre a "same" or "difference" over typical pairs."""
    if covariate.kind != SAME:
        size = np.nanmax(abs(covariate.values), initial=0) or 1.0  # huge values are to be squared
        values = covariate.values / size - _mean(covariate.values / size)
        if (spread := _mean(values**2) ** 0.5) < 1e-12:
            return covariate._replace(values=0 * values)
        covariate = covariate._replace(values=values / spread, unit=float(size * spread))
    if covariate.kind not in (SAME, DIFFERENCE):
        return covariate
    pairs = typical_pairs(network)
    known = pairs[~np.isnan(covariate.values[pairs]).any(axis=1)]
    return covariate._replace(centre=_mean(covariate.of_pairs(known)))


def _placed(network: Network, covariates: list[Covariate]) -> tuple[Covariate, ...]:
    """Confine to within blocks each "same" that makes too many combinations of categories."""
    columns: list[Any] = [] if network.side is None else [network.side]
    for index, covariate in enumerate(covariates):
        if covariate.kind == SAME:
            count = len(network)
            if classes_of([*columns, covariate.values], count).max() < most_classes(count):
                columns.append(covariate.values)
            else:
                covariates[index] = covariate._replace(between=False)
    return tuple(covariates)
