"""A fit's covariates for a graph with further nodes, on the fit's own scales."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.reading.covariates import marks_of
from nx_multires._api.reading.node_values import read_categories, read_numbers
from nx_multires._api.reading.pair_values import is_by_pair, read_pair_values
from nx_multires._arrays import Integers
from nx_multires._network import Network
from nx_multires._network.classes import classes_of
from nx_multires._network.covariates import SAME, Covariate


def read_again(
    graph: nx.Graph, network: Network, before: Network, old: Integers, by_pair: Any
) -> tuple[Covariate, ...]:
    """Read the covariates of the fitted network `before` for a larger one, on the same scales.

    `old` has the place in `network` of each node of `before`.
    """
    if not isinstance(by_pair, Mapping | None):
        raise TypeError(f"covariates must map names to graphs or tables, not {by_pair!r:.60}.")
    return tuple(
        _of_nodes(graph, network, fitted, old)
        if fitted.links is None
        else _of_pairs(network, fitted, (by_pair or {}).get(fitted.name))
        for fitted in before.attributes.covariates
    )


def _of_pairs(network: Network, fitted: Covariate, given: Any) -> Covariate:
    """Read a fitted pair covariate anew, from a graph or table like the one that was fitted."""
    is_graph = fitted.links is not None and fitted.links.dtype == bool
    if not is_by_pair(given) or isinstance(given, nx.Graph) != is_graph:
        form = "graph" if is_graph else "table"
        raise ValueError(
            f"The covariate {fitted.name!r} has a value by pair, which the new nodes need too. "
            f"Pass it for all nodes, as in fit.extend(G, covariates={{{fitted.name!r}: {form}}})."
        )
    return read_pair_values(network, fitted.name, given, fitted)._replace(between=fitted.between)


def _of_nodes(graph: nx.Graph, network: Network, fitted: Covariate, old: Integers) -> Covariate:
    """Read a fitted node covariate anew, checking that the old nodes have their fitted values.

    The old nodes also give the shift by which the values were centred.
    """
    name, known = fitted.source, ~np.isnan(fitted.values)
    raw = [value for _, value in graph.nodes(data=name)]
    by_category = fitted.kind == SAME or fitted.category is not None
    column = read_categories(name, raw) if by_category else read_numbers(name, raw, network.nodes)
    values, remark, caution = column
    if fitted.kind == SAME:
        both = [values[old][known], fitted.values[known]]
        counts = {classes_of(part, known.sum()).max() for part in (both[:1], both[1:], both)}
        agree = len(counts) == 1 and not np.isnan(both[0]).any()
    else:
        if fitted.category is not None:
            strange = ~np.isnan(values) & ~np.isin(values, values[old])
            values = np.where(strange, np.nan, marks_of(raw, fitted.category))
            remark = f"{fitted.remark.partition('; categories')[0]}; {remark}"
            if strange.any():
                caution = (
                    f"The attribute {name!r} has a category that the fit has no effect for, "
                    f"such as {raw[strange.argmax()]!r}. Those nodes count as average. Fit G anew "
                    "to learn it."
                )
        shifts = values[old][known] / fitted.unit - fitted.values[known]
        values, agree = values / fitted.unit - shifts[0], bool(np.ptp(shifts) < 1e-4)
    if not agree:
        raise ValueError(
            f"G's attribute {name!r} differs from the fit's for the fitted nodes. Give them the "
            "values that were fitted, or fit G anew."
        )
    if network.side is not None:  # an effect may be for one side alone
        values[~np.isin(network.side, network.side[old][known])] = np.nan
    values[old[~known]] = np.nan
    return fitted._replace(values=values, remark=remark, caution=caution)
