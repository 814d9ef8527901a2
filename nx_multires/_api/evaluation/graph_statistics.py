"""The statistics by which `goodness_of_fit` compares graphs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from nx_multires._arrays import Booleans, Integers
from nx_multires._network import Network, entries_of, pairs_of, symmetric_pattern
from nx_multires._network.covariates import DIRECTED, look_up
from nx_multires._posterior.predicting.simulation import Drawn

Statistics = dict[str, dict[object, float]]  # by statistic and value

# Distances are measured from a sample of nodes, whose searches visit about this many nodes in all.
_NODES_SEARCHED = 100_000
_PATHS_FOLLOWED = 1_000_000  # of two steps, from each side of a two-mode graph
_LEAST_SOURCES = 4
_WEIGHT_QUANTILES = 0.05, 0.25, 0.5, 0.75, 0.95


class Sources(NamedTuple):
    """The nodes from which costly statistics are measured. A small graph has all of them."""

    distances: Integers
    sides: list[Integers]  # for the shared partners on each side; empty in a one-mode network


def sample_sources(rng: np.random.Generator, network: Network) -> Sources:
    """Return random nodes, as many as each statistic can afford."""
    shuffled, sides = rng.permutation(len(network)), []
    if network.side is not None:
        paths = network.ties @ np.diff(network.ties.indptr).astype(np.int64)
        for side in (False, True):
            members = shuffled[network.side[shuffled] == side]
            affordable = int((np.cumsum(paths[members]) <= _PATHS_FOLLOWED).sum())
            sides.append(members[: max(affordable, _LEAST_SOURCES)])
    return Sources(shuffled[: max(_NODES_SEARCHED // len(network), _LEAST_SOURCES)], sides)


def measure(network: Network, drawn: Drawn, sources: Sources) -> Statistics:
    """Return the statistics of a graph on the network's nodes, without its unobserved pairs."""
    seen = ~look_up(network.edges_and_unseen()[1], drawn.edges)
    edges, size = drawn.edges[seen], len(network)
    ties = symmetric_pattern(edges, size)
    degree = np.diff(ties.indptr).astype(np.int64)
    if network.side is None:
        shared_partners, transitivity = _triangles(ties, degree)
    else:
        shared_partners, transitivity = _four_cycles(ties, degree, sources.sides)
    distances = shortest_path(ties.astype(float), "D", unweighted=True, indices=sources.distances)
    found = _degrees("degree", degree, network.side) | shared_partners
    found["distance"] = _shares(distances[distances > 0])
    found["transitivity"] = {"": transitivity}
    if network.arcs is not None:
        for name, ends in zip(("out_degree", "in_degree"), edges.T, strict=True):
            found |= _degrees(name, np.bincount(ends, minlength=size), network.side)
        found["reciprocity"] = {"": 2 - ties.nnz / len(edges) if len(edges) else 0.0}
    if drawn.weights is not None and seen.any():
        levels = np.quantile(np.log10(drawn.weights[seen]), _WEIGHT_QUANTILES)
        found["log10_weight"] = dict(zip(_WEIGHT_QUANTILES, levels, strict=True))
    if drawn.layers is not None and network.layers:
        names, order = network.layers.names, network.layers.given_order
        found["layer"] = {str(names[bit]): (drawn.layers >> bit & 1).sum() for bit in order}
    for covariate in network.attributes.covariates if seen.any() else ():
        pairs = edges if covariate.kind in DIRECTED else pairs_of(ties)
        found.setdefault("covariate", {})[covariate.name] = covariate.of_pairs(pairs).mean()
    return found


def _shares(values: NDArray[Any]) -> dict[object, float]:
    """Return the relative frequency of each distinct value."""
    kinds, counts = np.unique(values, return_counts=True)
    return dict(zip(kinds.tolist(), counts / max(len(values), 1), strict=True))


def _degrees(name: str, degree: Integers, side: Booleans | None) -> Statistics:
    """Return the distribution of degrees, separately for each side of a two-mode network."""
    if side is None:
        return {name: _shares(degree)}
    return {f"{name}_side_{number}": _shares(degree[side == number]) for number in (0, 1)}


def _triangles(ties: sparse.csr_array, degree: Integers) -> tuple[Statistics, float]:
    """Return the shared partners of tied pairs, and the share of two-step paths that close."""
    pairs = pairs_of(ties)
    chunks = np.array_split(pairs, 1 + len(pairs) // 100_000)
    shared = np.concatenate(
        [np.diff((ties[chunk[:, 0]] * ties[chunk[:, 1]]).indptr) for chunk in chunks]
    )
    return {"shared_partners": _shares(shared)}, 2 * shared.sum() / max(degree @ (degree - 1), 1)


def _four_cycles(
    ties: sparse.csr_array, degree: Integers, sides: list[Integers]
) -> tuple[Statistics, float]:
    """Return the shared partners within each side, and the share of three-step paths that close.

    If u and w share s partners, s (degree of w - 1) such paths run from u through w, and s (s - 1)
    of them end at a partner of u.
    """
    counts, closed, paths = ties.astype(np.int64), 0, 0
    found: Statistics = {"shared_partners": {}}
    for number, sources in enumerate(sides):
        two_steps = counts[sources] @ counts
        rows, others = entries_of(two_steps).T
        elsewhere = sources[rows] != others
        shared = two_steps.data[elsewhere]
        found["shared_partners"][f"side {number}"] = shared.sum() / max(len(shared), 1)
        found[f"shared_partners_side_{number}"] = _shares(shared)
        closed += int(shared @ (shared - 1))
        paths += int(shared @ (degree[others[elsewhere]] - 1))
    return found, closed / max(paths, 1)
