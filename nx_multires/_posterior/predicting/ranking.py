"""The likeliest ties that a graph lacks, found without visiting all pairs."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._models.lssbm import block_bounds
from nx_multires._network import Network, pairs_of
from nx_multires._network.covariates import look_up
from nx_multires._posterior.predicting.prediction import tie_probabilities
from nx_multires._posterior.record import Posterior

_PAIRS_AT_ONCE = 2_000_000
# A few views pick a shortlist, and all of them then rank it.
_SCREENING_VIEWS = 100
_SHORTLIST_FACTOR, _SHORTEST_SHORTLIST = 10, 2000

_SCREENED_WHOLE, _MOST_PATHS, _WALKS = 1500, 40_000_000, 20

Shortlist = tuple[Integers, Floats]


def _pairs_of_blocks(labels: Integers, blocks: Integers) -> Iterator[Integers]:
    """Yield the node pairs within these blocks, in chunks."""
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    bounds, offsets = block_bounds(sizes), block_bounds(sizes[blocks] ** 2)
    for start in range(0, offsets[-1], _PAIRS_AT_ONCE):
        cells = np.arange(start, min(start + _PAIRS_AT_ONCE, offsets[-1]))
        owner = np.searchsorted(offsets, cells, "right") - 1
        first, second = np.divmod(cells - offsets[owner], sizes[blocks[owner]])
        places = np.column_stack([first + bounds[blocks[owner]], second + bounds[blocks[owner]]])
        yield order[places[places[:, 0] < places[:, 1]]]


def _merge(first: Shortlist, second: Shortlist, count: int) -> Shortlist:
    """Return the `count` best pairs of two shortlists, without repeats."""
    pairs, scores = (np.concatenate(parts) for parts in zip(first, second, strict=True))
    best = (
        np.argpartition(-scores, 2 * count)[: 2 * count]
        if len(scores) > 2 * count
        else np.arange(len(scores))
    )
    best = best[np.unique(pairs[best], axis=0, return_index=True)[1]]
    best = best[np.argsort(-scores[best], kind="stable")[:count]]
    return pairs[best], scores[best]


def _three_steps_apart(ties: sparse.csr_array) -> Iterator[Integers]:
    """Yield the ends of random walks of length 3, which join the sides of a two-mode network."""
    rng, degree = np.random.default_rng(0), np.diff(ties.indptr)
    for _ in range(_WALKS):
        start = end = np.flatnonzero(degree)
        for _ in range(3):
            end = ties.indices[ties.indptr[end] + rng.integers(degree[end])]
        yield np.unique(np.sort(np.column_stack([start, end]), axis=1), axis=0)


def _plausible_pairs(network: Network, posterior: Posterior) -> Iterator[Integers]:
    """Yield chunks of the pairs that are worth scoring. Some pairs come twice.

    In a small graph these are all pairs. In a large one they are mainly those of two hubs, within a
    small community, or with a common neighbour.
    """
    labels, small = posterior.labels, len(network) <= _SCREENED_WHOLE
    degree, sizes = np.diff(network.ties.indptr).astype(np.int64), np.bincount(labels)
    if small or network.attributed or "sociality_sd" in posterior.draws:
        hubs = np.sort(np.argsort(-degree, kind="stable")[:_SCREENED_WHOLE])
        yield hubs[np.column_stack(np.triu_indices(len(hubs), 1))]
    if small:
        return
    yield from _pairs_of_blocks(labels, np.flatnonzero(sizes <= _SCREENED_WHOLE))
    if (linked := network.linked()).nnz:
        yield pairs_of(linked)
    if network.arcs is not None or network.layers:
        yield pairs_of(network.ties)
    if network.side is not None:
        yield from _three_steps_apart(network.ties)
        return
    order = np.argsort(degree, kind="stable")  # a neighbour with few ties says most
    paths = np.cumsum(degree[order] ** 2)
    for start in range(0, min(paths[-1], _MOST_PATHS), 4 * _PAIRS_AT_ONCE):
        rows = network.ties[
            order[
                (paths > start)
                & (paths <= start + 4 * _PAIRS_AT_ONCE)
                & (degree[order] <= _SCREENED_WHOLE)
            ]
        ]
        yield pairs_of(sparse.csr_array(rows.T @ rows))


def _promising_for_a_layer(
    network: Network, posterior: Posterior, pairs: Integers, views: int, length: int
) -> Integers:
    """Return the tied pairs, and the others that are likeliest to be tied at all.

    That chance is quick to compute, and bounds an untied pair's chance in any layer.
    """
    is_tied = look_up(network.ties, pairs)
    untied = pairs[~is_tied]
    order = np.argsort(-tie_probabilities(network, posterior, untied, views), kind="stable")
    return np.vstack([pairs[is_tied], untied[order[: _SHORTLIST_FACTOR * length]]])


def likeliest_ties(
    network: Network, posterior: Posterior, count: int, layer: int | None = None
) -> Shortlist:
    """Return the `count` likeliest pairs without an observed edge, and their probabilities.

    With `layer`, both the edges and the probabilities are those of this layer.
    """
    edges = (network if layer is None else network.one_layer(layer)).edges_and_unseen()[0]
    length = max(_SHORTLIST_FACTOR * count, _SHORTEST_SHORTLIST)
    views = int(np.clip(_SCREENING_VIEWS * 1000 / len(network), 8, _SCREENING_VIEWS))
    best: Shortlist = np.empty((0, 2), np.int64), np.empty(0)
    for pairs in _plausible_pairs(network, posterior):
        pairs = pairs[network.possible(pairs)]
        if network.arcs is not None:
            pairs = np.vstack([pairs, pairs[:, ::-1]])
        pairs = pairs[~look_up(edges, pairs)]
        if layer is not None:
            pairs = _promising_for_a_layer(network, posterior, pairs, views, length)
        scores = tie_probabilities(network, posterior, pairs, views, layer)
        best = _merge(best, (pairs, scores), length)
    scores = tie_probabilities(network, posterior, best[0], None, layer)
    order = np.lexsort((*best[0].T[::-1], -scores))[:count]
    return network.attributes.oriented(best[0][order]), scores[order]
