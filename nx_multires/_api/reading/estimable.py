"""Which covariates have an effect that the data can tell from the others'."""

import numpy as np

from nx_multires._api.reading.pair_values import no_shared_edge
from nx_multires._arrays import Integers
from nx_multires._network import Network, pairs_of
from nx_multires._network.covariates import SAME, Covariate

_SAMPLED_PAIRS = 50_000


def typical_pairs(network: Network) -> Integers:
    """Return all pairs that could be tied, or a fixed sample if they are many."""
    count, rng = len(network), np.random.default_rng(0)
    if count**2 <= 2 * _SAMPLED_PAIRS:
        pairs = np.column_stack(np.triu_indices(count, 1))
    elif network.side is None:
        pairs = rng.integers(count, size=(_SAMPLED_PAIRS, 2))
    else:
        sides = np.flatnonzero(network.side), np.flatnonzero(~network.side)
        pairs = np.column_stack([rng.choice(side, _SAMPLED_PAIRS) for side in sides])
    return pairs[network.possible(pairs) & (pairs[:, 0] != pairs[:, 1])]


def _telling_pairs(network: Network, covariates: list[Covariate]) -> Integers:
    """Return the typical pairs, plus the rare matches and links that a sample could miss."""
    parts = [typical_pairs(network)]
    for covariate in covariates:
        order = np.argsort(covariate.values, kind="stable")
        rare = np.column_stack([order[:-1], order[1:]])
        rare = rare if covariate.links is None else pairs_of(covariate.pattern())
        parts.append(rare[network.possible(rare)][:: 1 + len(rare) // _SAMPLED_PAIRS])
    pairs = np.concatenate(parts)
    return pairs if network.arcs is None else np.vstack([pairs, pairs[:, ::-1]])


def faults_of(network: Network, covariates: list[Covariate]) -> dict[str, ValueError]:
    """Return an error for each covariate whose effect cannot be estimated, by name."""
    pairs, faults = _telling_pairs(network, covariates), {}
    columns, names = [np.ones(len(pairs))], list[str]()
    for covariate in covariates:
        name, column = covariate.name, covariate.of_pairs(pairs)
        if fault := _fault_of_links(network, covariate):
            faults[name] = fault
        elif not len(column) or np.ptp(column) < 1e-9:
            faults[name] = ValueError(
                f"The covariate {name!r} is constant: it is the same for every pair "
                "that could be tied, so it has no effect to estimate. "
                + _advice(network, covariate)
            )
        else:
            earlier = np.array(columns)
            weights = np.linalg.lstsq(earlier @ earlier.T, earlier @ column)[0]
            if (column - weights @ earlier).std() > 1e-6 * column.std():
                columns.append(column)
                names.append(name)
                continue
            others = [names[index] for index in np.flatnonzero(abs(weights[1:]) > 1e-6)]
            fault = ValueError(
                f"The covariate {name!r} is collinear with {', '.join(map(repr, others))}:"
                " it follows from them, so their effects cannot be told apart. Leave one out."
            )
            faults |= dict.fromkeys([name, *others], fault)
    return faults


def _advice(network: Network, covariate: Covariate) -> str:
    """Return advice for a covariate that is the same for every pair."""
    if network.side is not None and covariate.links is None:
        sides = network.side[~np.isnan(covariate.values)]
        if len(set(sides)) == 1 and np.nanstd(covariate.values) > 0:
            return (
                "Only one side has it, so there is nothing to compare across a tie. Use 'activity' "
                "for its effect on those nodes' ties."
            )
    if covariate.kind == SAME and np.nanmax(covariate.values, initial=0) > 0:
        return "Leave it out. For numbers, use 'difference' or 'sum'."
    return "Leave it out."


def _fault_of_links(network: Network, covariate: Covariate) -> ValueError | None:
    """Return an error if a covariate graph has no usable edge, or exactly the network's ties."""
    if (links := covariate.links) is None or covariate.centre:
        return None
    if links.dtype == bool and not links.nnz:
        return no_shared_edge(network, covariate.name)
    if (covariate.pattern() != network.ties).nnz:
        return None
    return ValueError(
        f"The graph covariates[{covariate.name!r}] has the very ties of G, so it would explain "
        "them all. Pass a graph of another relation."
    )
