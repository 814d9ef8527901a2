"""Conversion of a network to the arrays that compiled code takes."""

from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats
from nx_multires._inference.layer_data import pack_layers
from nx_multires._inference.state import IN, OUT, UNSURE, Halves, Marks, Pairs
from nx_multires._inference.traits import pack_traits
from nx_multires._network import Network, entries_of
from nx_multires._network.covariates import look_up


def pack_pairs(ties: sparse.csr_array, missing: sparse.csr_array) -> Pairs:
    """Return the ties and the unobserved pairs as `Pairs`, without attributes."""
    arrays: Any = ties.indptr, ties.indices, missing.indptr, missing.indices
    return Pairs(*(array.astype(np.uint32) for array in arrays))


def pack_network(network: Network, weight_scale: Floats | None = None) -> Pairs:
    """Return a network as `Pairs`, with all the attributes that it has.

    Log weights are standardised by their own mean and sd, unless `weight_scale` gives the two.
    """
    pairs = pack_pairs(network.ties, network.missing)
    if network.known is not None:
        pairs = pairs._replace(known=network.known >= 0)
    if network.arcs is not None or network.weights is not None or network.layers:
        pairs = pairs._replace(marks=_marks(network, network.ties, weight_scale))
    if network.attributes.covariates or network.side is not None:
        pairs = pairs._replace(traits=pack_traits(network))
    if network.layers:
        return _with_layers(pairs, network)
    if (unanswered := network.unanswered()).nnz:
        pairs = pairs._replace(halves=_halves(network, unanswered))
    return pairs


def _with_layers(pairs: Pairs, network: Network) -> Pairs:
    """Return the pairs with the network's layers, and room for the ties that could be hidden."""
    partly = network.partly_observed()
    possible = sparse.csr_array(network.ties + partly).sorted_indices()
    pairs = pairs._replace(layers=pack_layers(network, possible))
    if not partly.nnz:
        return pairs
    no_twins = np.full(possible.nnz, -1, np.int32)
    return pairs._replace(halves=Halves(_marks(network, possible), no_twins))


def writable(record: Any) -> Any:
    """Return a nested record with writable arrays, copying only those that are read-only.

    joblib may send read-only arrays, for which numba would compile everything again.
    """
    if isinstance(record, tuple):
        return type(record)(*map(writable, record))
    return np.require(np.asarray(record), requirements="W")


def for_one_chain(pairs: Pairs) -> Pairs:
    """Return the data for one chain, with tie lists of its own if it imputes ties.

    Those lists have room for every tie that could exist.
    """
    pairs = writable(pairs)
    if not len(pairs.halves.twin):
        return pairs
    marks = Marks(*map(np.resize, pairs.marks, (part.shape for part in pairs.halves.marks)))
    return pairs._replace(tie_start=marks.start, tie_partner=marks.partner, marks=marks)


def _halves(network: Network, unanswered: sparse.csr_array) -> Halves:
    """Return the observed ties together with the one-way ties that `unanswered` could hide."""
    possible = sparse.csr_array(network.ties + unanswered + unanswered.T).sorted_indices()
    marks, ends = _marks(network, possible), entries_of(possible)
    forth, back = look_up(unanswered, ends), look_up(unanswered, ends[:, ::-1])
    marks.way[forth], marks.way[back] = OUT, IN
    reverse = np.lexsort(ends.T)
    return Halves(marks, np.where(forth, reverse, -1).astype(np.int32))


def _marks(network: Network, ties: sparse.csr_array, weight_scale: Floats | None = None) -> Marks:
    """Return the direction and the standardised log weights of each entry of `ties`."""
    attributes, ends = network.attributes, entries_of(ties)
    marks = Marks(ties.indptr.astype(np.uint32), ties.indices.astype(np.uint32))
    directions = [ends]
    if attributes.arcs is not None and attributes.unseen is not None:
        directions.append(ends[:, ::-1])
        out, into = (look_up(attributes.arcs, direction) for direction in directions)
        unsure = look_up(attributes.unseen + attributes.unseen.T, ends)
        marks = marks._replace(way=(OUT * out + IN * into + UNSURE * unsure).astype(np.uint8))
    if attributes.weights is not None:
        centre, unit = attributes.weight_scale() if weight_scale is None else weight_scale
        raw = np.array([look_up(attributes.weights, direction) for direction in directions])
        present = raw > 0
        logs, count = (np.log(np.where(present, raw, 1)) - centre) / unit, present.sum(axis=0)
        mean = (logs * present).sum(axis=0) / count.clip(1)
        table = np.column_stack([count, mean, ((logs - mean) ** 2 * present).sum(axis=0)])
        marks = marks._replace(
            weight=table.astype(np.float32), weight_scale=np.array([centre, unit])
        )
    return marks
