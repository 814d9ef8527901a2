"""A network as compiled code takes it."""

from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats
from nx_multires._inference.state import IN, OUT, UNSURE, Marks, Pairs, Traits
from nx_multires._network import Network, entries_of, pairs_of
from nx_multires._network.covariates import KINDS, SAME, Covariate, classes_of, look_up

_INFORMATION_PER_TIE = 0.7


def pack_pairs(ties: sparse.csr_array, missing: sparse.csr_array) -> Pairs:
    arrays: Any = ties.indptr, ties.indices, missing.indptr, missing.indices
    return Pairs(*(array.astype(np.uint32) for array in arrays))


def pack_network(network: Network) -> Pairs:
    pairs = pack_pairs(network.ties, network.missing)
    if network.known is not None:
        pairs = pairs._replace(known=network.known >= 0)
    if network.arcs is not None or network.weights is not None:
        pairs = pairs._replace(marks=_marks(network, pairs))
    if network.attributes.covariates or network.side is not None:
        pairs = pairs._replace(traits=_traits(network))
    return pairs


def writable(record: Any) -> Any:
    """joblib may send read-only arrays, which numba would compile for all over again."""
    if isinstance(record, tuple):
        return type(record)(*map(writable, record))
    return np.require(np.asarray(record), requirements="W")


def _marks(network: Network, pairs: Pairs) -> Marks:
    attributes, marks = network.attributes, Marks(pairs.tie_start, pairs.tie_partner)
    both_ways = [ends := entries_of(network.ties), ends[:, ::-1]]
    if attributes.arcs is not None and attributes.unseen is not None:
        out, into = (look_up(attributes.arcs, pairs_one_way) for pairs_one_way in both_ways)
        unsure = look_up(attributes.unseen, ends) | look_up(attributes.unseen, both_ways[1])
        marks = marks._replace(way=(OUT * out + IN * into + UNSURE * unsure).astype(np.uint8))
    if attributes.weights is not None:
        centre, unit = attributes.weight_scale()
        raw = np.array(
            [
                look_up(attributes.weights, direction)
                for direction in both_ways[: 1 + len(marks.way[:1])]
            ]
        )
        present = raw > 0
        logs, count = (np.log(np.where(present, raw, 1)) - centre) / unit, present.sum(axis=0)
        mean = (logs * present).sum(axis=0) / count
        table = np.column_stack([count, mean, ((logs - mean) ** 2 * present).sum(axis=0)])
        marks = marks._replace(
            weight=table.astype(np.float32), weight_scale=np.array([centre, unit])
        )
    return marks


def _traits(network: Network) -> Traits:
    covariates, count = list(network.attributes.covariates), len(network)
    if network.side is not None:
        covariates.append(Covariate("", SAME, network.side.astype(float)))
    classed = [covariate.kind == SAME and covariate.between for covariate in covariates]
    class_of = classes_of(
        [covariate.values for covariate, used in zip(covariates, classed, strict=True) if used],
        count,
    )
    examples = np.unique(class_of, return_index=True)[1]
    by_class = np.zeros((len(covariates), len(examples), len(examples)))
    for index in np.flatnonzero(classed):
        values = covariates[index].values[examples]
        by_class[index] = covariates[index].of_values(values[:, None], values)
    graphs = [covariate.links for covariate in covariates if covariate.links is not None]
    links = sum(graphs, sparse.csr_array((count, count), dtype=bool)).sorted_indices()
    ends = entries_of(links)
    linked = [covariate.of_pairs(ends) * (covariate.links is not None) for covariate in covariates]
    return Traits(
        np.array(
            [
                (KINDS.index(covariate.kind), covariate.centre, covariate.unit, covariate.between)
                for covariate in covariates
            ]
        ),
        np.array(
            [
                covariate.values if covariate.links is None else np.zeros(count)
                for covariate in covariates
            ]
        ),
        class_of.astype(np.uint32),
        by_class,
        links.indptr.astype(np.uint32),
        links.indices.astype(np.uint32),
        np.column_stack(linked),
        *_step_axes(network.attributes.features(pairs_of(network.ties))),
    )


def _step_axes(features: Floats) -> tuple[Floats, Floats]:
    """Ties hold most of the information, so their covariates' spread gives the effects' errors."""
    mean = features.sum(axis=0) / max(len(features), 1)
    information = _INFORMATION_PER_TIE * (features - mean).T @ (features - mean)
    root = np.linalg.cholesky(information + 0.25 * np.eye(len(mean)))
    return mean, np.ascontiguousarray(np.linalg.inv(root))
