"""Conversion of covariates to the arrays that compiled code takes."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.state import Traits
from nx_multires._kernels.lanes import WIDEST
from nx_multires._network import Network, entries_of, pairs_of
from nx_multires._network.classes import classify
from nx_multires._network.covariates import (
    DIFFERENCE,
    KINDS,
    ROLES,
    SAME,
    SUM,
    Covariate,
    look_up,
)

_INFORMATION_PER_TIE = 0.7
_EXAMPLES_PER_CLASS = 4


def pack_traits(network: Network) -> Traits:
    """Return the network's covariates and sides as `Traits`."""
    covariates = list(network.attributes.covariates)
    count = len(network)
    if network.side is not None:
        covariates.append(Covariate("", SAME, network.side.astype(float)))
    values = np.array([one.values if one.links is None else np.zeros(count) for one in covariates])
    class_of = classify(covariates, count)
    # A table by two classes must fill whole vectors.
    last_class = class_of.max()
    sizes = np.bincount(class_of, minlength=(last_class // 4 + 1) * 4 if last_class else 0)
    sums = [np.bincount(class_of, column, len(sizes)) for column in np.nan_to_num(values)]
    paired = [one for one in covariates if one.kind in (SAME, DIFFERENCE)]
    by_class = np.zeros((len(paired), len(sizes), len(sizes)), np.float32)
    for table, covariate in zip(by_class, paired, strict=True):
        table[:] = _class_means(covariate, class_of, sizes) if covariate.between else 0
    offset = _offset_fractions(network)
    form = [
        (KINDS.index(one.kind), one.centre, one.unit, offset.get(one.kind, 0)) for one in covariates
    ]
    return Traits(
        np.array(form, float),
        values,
        class_of.astype(np.uint32),
        np.array(sums) / sizes.clip(1),
        by_class,
        *_links(network),
        *_step_axes(_features_of_ties(network)),
    )


def _offset_fractions(network: Network) -> dict[str, float]:
    """Return, by kind of covariate, the fraction of its effect that sociality can offset.

    An arc's effect counts half toward its tie, or in full if the tie is mutual.
    """
    arcs = network.edges_and_unseen()[0].nnz / max(network.ties.nnz, 1)
    return {SUM: 1.0} | dict.fromkeys(ROLES, arcs)


def _class_means(covariate: Covariate, class_of: Integers, sizes: Integers) -> Floats:
    """Estimate a covariate's mean for each two classes, from evenly spaced members of each."""
    count = _EXAMPLES_PER_CLASS if sizes.max() > 1 and covariate.kind == DIFFERENCE else 1
    places = (np.cumsum(sizes) - sizes)[:, None] + np.outer(sizes, np.arange(count) + 0.5) // count
    order = np.lexsort((covariate.values, class_of))
    values = covariate.values[order.take(places.astype(int), mode="clip")]
    return covariate.of_values(values[:, :, None, None], values).mean(axis=(1, 3))


def _links(network: Network) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]:
    """Return the union of the pair covariates' patterns in CSR form, and their values on it."""
    graphs = [one.links for one in network.attributes.covariates if one.links is not None]
    links = sparse.csr_array(network.ties.shape, dtype=bool)
    links = sum((graph.astype(bool) for graph in graphs), links).sorted_indices()
    linked = np.zeros((len(graphs), -(-links.nnz // WIDEST) * WIDEST), np.float32)
    for row, graph in zip(linked, graphs, strict=True):
        row[: links.nnz] = look_up(graph, entries_of(links))
    return links.indptr.astype(np.uint32), links.indices.astype(np.uint32), linked


def _features_of_ties(network: Network) -> Floats:
    """Return the covariates of each tie. Sender and receiver values are summed over its arcs."""
    attributes, ties = network.attributes, pairs_of(network.ties)
    features = attributes.features(ties)
    if attributes.arcs is not None and (of_arcs := attributes.are_roles()).any():
        features[:, of_arcs] = sum(
            attributes.features(ends)[:, of_arcs] * look_up(attributes.arcs, ends)[:, None]
            for ends in (ties, ties[:, ::-1])
        )
    return features


def _step_axes(features: Floats) -> tuple[Floats, Floats]:
    """Return the covariates' means over ties, and step directions of about one posterior sd.

    Ties hold most of the information, so their covariates' scatter approximates the Fisher
    information. The directions are the rows of its inverse Cholesky factor.
    """
    mean = features.sum(axis=0) / max(len(features), 1)
    information = _INFORMATION_PER_TIE * (features - mean).T @ (features - mean)
    root = np.linalg.cholesky(information + 0.25 * np.eye(len(mean)))
    return mean, np.ascontiguousarray(np.linalg.inv(root))
