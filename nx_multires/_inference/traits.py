"""Conversion of covariates to the arrays that compiled code takes."""

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference.state import Traits
from nx_multires._kernels.lanes import WIDEST
from nx_multires._network import Network, entries_of, pairs_of
from nx_multires._network.classes import classify
from nx_multires._network.covariates import (
    ARC,
    DIFFERENCE,
    DIRECTED,
    KINDS,
    LINK,
    ROLES,
    SAME,
    SUM,
    Covariate,
    look_up,
)

_INFORMATION_PER_TIE = 0.7
_EXAMPLES_PER_CLASS = 4
# Of the information, as a guess. Steps mix tolerably if the truth is anywhere from 0.5 to 0.98.
_SHARE_WITHIN_BLOCKS = 0.9
# Of a Newton step. Another graph's effect is often 5 or more, and the steps are few.
_LONGEST_STEP, _LONGEST_STEP_BY_PAIR = 0.5, 1.0


def pack_traits(network: Network) -> Traits:
    """Return the network's covariates and sides as `Traits`."""
    covariates = list(network.attributes.covariates)
    count = len(network)
    for one in covariates:
        if one.kind == ARC and (network.arcs is None or not one.between):
            raise ValueError(f"{one.name!r} needs a directed network, and acts on all its pairs.")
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
        np.array([one.between for one in covariates], bool),
        **_links(network),
        **_steps(network),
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


def _links(network: Network) -> Arrays:
    """Return the fields of `Traits` for pair covariates: their joint pattern, and values on it."""
    links = network.linked()
    ends, size = entries_of(links), -(-links.nnz // WIDEST) * WIDEST

    def values(kind: str, pairs: Integers) -> NDArray[np.float32]:
        """Return a row of whole vectors for each covariate of this kind."""
        chosen = [one for one in network.attributes.covariates if one.kind == kind]
        rows = np.zeros((len(chosen), size), np.float32)
        for row, covariate in zip(rows, chosen, strict=True):
            row[: links.nnz] = covariate.of_pairs(pairs)
        return rows

    return {
        "link_start": links.indptr.astype(np.uint32),
        "link_partner": links.indices.astype(np.uint32),
        "linked": values(LINK, ends),
        "forth": values(ARC, ends),
        "back": values(ARC, ends[:, ::-1]),
    }


def _features_of_ties(network: Network) -> Floats:
    """Return the covariates of each tie. Those that belong to arcs are summed over its arcs."""
    attributes, ties = network.attributes, pairs_of(network.ties)
    features = attributes.features(ties)
    if attributes.arcs is not None and (of_arcs := attributes.are_of(*DIRECTED)).any():
        features[:, of_arcs] = sum(
            attributes.features(ends)[:, of_arcs] * look_up(attributes.arcs, ends)[:, None]
            for ends in (ties, ties[:, ::-1])
        )
    return features


def _weights_of_ties(network: Network) -> Floats:
    """Return each tie's information, against that of a usual one.

    It is in proportion to the chance that the tie had of being absent, which is small where nearly
    all the pairs of another graph are tied.
    """
    linked = network.linked()
    is_linked = look_up(linked, pairs_of(network.ties))
    untied = 1 - is_linked.sum() / ((linked > network.missing).nnz / 2 + 1)
    return np.where(is_linked, min(untied / _INFORMATION_PER_TIE, 1.0), 1.0)


def _excess_mutual(network: Network) -> Floats:
    """Return 1 for each mutual tie, less the share of them among the ties of unlinked pairs.

    Where an old edge is all but certain to last, nearly all mutual ties are linked, and the data
    tell only the sum of reciprocity and the effects. Without a covariate of arcs this returns 0s,
    so that the effects move alone.
    """
    ties, arcs = pairs_of(network.ties), network.arcs
    if arcs is None or not network.attributes.are_of(ARC).any():
        return np.zeros(len(ties))
    mutual = look_up(arcs, ties) & look_up(arcs, ties[:, ::-1])
    plain = ~look_up(network.linked(), ties)
    return mutual - (mutual[plain].sum() + mutual.sum() / max(len(ties), 1)) / (plain.sum() + 1)


def _steps(network: Network) -> Arrays:
    """Return the fields of `Traits` that shape the steps of the effects.

    Ties hold most of the information, so their covariates' scatter approximates the Fisher
    information. The axes are the rows of its inverse Cholesky factor. Reciprocity comes first in
    it, so that each axis has the change of reciprocity that makes up for it.
    """
    covariates = network.attributes.covariates
    features = np.column_stack([_excess_mutual(network), _features_of_ties(network)])
    weights = _weights_of_ties(network)
    mean = (features * weights[:, None]).sum(axis=0) / max(weights.sum(), 1)
    spread = (features - mean) * np.sqrt(weights)[:, None]
    information = _INFORMATION_PER_TIE * spread.T @ spread
    # Only ties between blocks tell a covariate from a copy of it that acts within blocks alone.
    between = np.array([True, *(one.between for one in covariates)])
    information *= np.where(np.outer(between, between), 1.0, _SHARE_WITHIN_BLOCKS)
    axes = np.linalg.inv(np.linalg.cholesky(information + 0.25 * np.eye(len(mean))))[1:]
    by_pair = network.attributes.are_of(LINK, ARC)
    return {
        "tie_mean": mean[1:].copy(),
        "axes": axes[:, 1:].copy(),
        "with_mutual": np.outer(axes[:, 0], [1.0, mean[0]]),
        "longest_step": np.where(by_pair, _LONGEST_STEP_BY_PAIR, _LONGEST_STEP),
    }
