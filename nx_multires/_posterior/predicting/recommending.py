"""The likeliest new partners of given nodes: exactly the top of their predictions.

Predicting a node's ties to all others is slow in a large graph. An upper bound on them all takes
two sparse products, and only the pairs whose bound could reach the top are then predicted.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.view import View
from nx_multires._models.lssbm import block_bounds
from nx_multires._network import Network
from nx_multires._posterior.predicting.prediction import tie_probabilities, views_that_predict
from nx_multires._posterior.predicting.simulation import without_covariates
from nx_multires._posterior.predicting.views import latent_of, rates_between
from nx_multires._posterior.record import Posterior

_PAIRS_AT_ONCE = 2_000_000
_ROUNDING_MARGIN = 1.001  # views hold single precision
_MOST_LOG_PROPENSITY = 80.0


def _propensities(view: View) -> Floats:
    """Return each node's degree propensity, its factor on the rate of ties to other blocks."""
    logs = latent_of(view)[1]
    return np.exp(logs.clip(max=_MOST_LOG_PROPENSITY)) if len(logs) else np.ones(len(view["block"]))


def _rates_from(view: View, nodes: Integers) -> Floats:
    """Return the (node, block) rates from each node's block to every other, and 0 to its own."""
    blocks = np.arange(len(view["beta"]))
    pairs = np.column_stack(
        [np.repeat(view["block"][nodes], len(blocks)), np.tile(blocks, len(nodes))]
    )
    return rates_between(view | {"block": blocks}, pairs).reshape(len(nodes), -1)


class Recommender:
    """Ranks the partners of any nodes of one fit, in one `layer` if that is given."""

    def __init__(self, network: Network, posterior: Posterior, layer: int | None = None) -> None:
        self._network, self._posterior, self._layer = network, posterior, layer
        self._edges = (network if layer is None else network.one_layer(layer)).edges_and_unseen()[0]
        self._linked = network.linked()
        self._views = [
            without_covariates(view, network) if "effects" in view else view
            for view in views_that_predict(posterior, layer)
        ]
        # Both matrices have a row for each node, and a column for each block of each view.
        offsets = block_bounds(np.array([len(view["beta"]) for view in self._views]))
        columns = np.column_stack([view["block"] for view in self._views])
        columns = (columns + offsets[:-1].astype(np.int32)).ravel()
        starts = np.arange(0, len(columns) + 1, len(self._views))
        weights = np.column_stack([_propensities(view) for view in self._views]).ravel()
        shape = len(network), offsets[-1]
        self._propensity = sparse.csr_array((weights, columns, starts), shape)
        member = sparse.csr_array((np.ones(len(columns), np.float32), columns, starts), shape)
        self._members_of_block = member.T.tocsr()

    def _upper_bounds(self, nodes: Integers) -> Floats:
        """Return (node, partner) upper bounds on the tie probabilities.

        In each draw the probability is at most 1 within a block, and at most the Poisson mean
        between blocks.
        """
        own_blocks = self._propensity[nodes]
        own = own_blocks.data.reshape(len(nodes), -1)
        rates = [_rates_from(view, nodes) * own[:, [row]] for row, view in enumerate(self._views)]
        between = (self._propensity @ np.hstack(rates).T).T
        own_blocks.data = np.ones_like(own_blocks.data)
        within = own_blocks @ self._members_of_block
        bounds = (within.toarray() + between) * (_ROUNDING_MARGIN / len(self._views))
        # These have more to go on than the views: another edge, a covariate by pair, or a rule.
        for pattern in (self._network.ties, self._linked):
            bounds[pattern[nodes].nonzero()] = 1
        unmodelled = self._posterior.unmodelled
        bounds[:, unmodelled] = bounds[np.isin(nodes, unmodelled)] = 1
        return bounds

    def _candidates(self, nodes: Integers) -> Booleans:
        """Return, by (node, partner), whether an edge is possible and not already there."""
        allowed = ~self._edges[nodes].toarray()
        allowed[np.arange(len(nodes)), nodes] = False
        if (side := self._network.side) is not None:
            allowed &= side[nodes, None] != side
        return allowed

    def _predict(self, nodes: Integers, wanted: Booleans) -> Floats:
        """Return the tie probabilities at the true entries of a (node, partner) mask."""
        rows, partners = np.nonzero(wanted)
        pairs = np.column_stack([nodes[rows], partners])
        return tie_probabilities(self._network, self._posterior, pairs, None, self._layer)

    def _contenders(self, nodes: Integers, count: int) -> Floats:
        """Return (node, partner) probabilities, with -1 for pairs outside a node's top `count`."""
        allowed = self._candidates(nodes)
        bounds = np.where(allowed, self._upper_bounds(nodes), -1.0)
        chances = np.full(bounds.shape, -1.0)
        # Those who mostly share the node's block set a standard, which few others can meet.
        promising = allowed & (bounds >= np.minimum(_ranked(bounds, count), 0.5))
        chances[promising] = self._predict(nodes, promising)
        rivals = allowed & ~promising & (bounds >= _ranked(chances, count))
        chances[rivals] = self._predict(nodes, rivals)
        return np.where(chances >= _ranked(chances, count), chances, -1.0)

    def best_partners(self, nodes: Integers, count: int) -> Iterator[tuple[int, int, float]]:
        """Yield up to `count` (node, partner, chance) for each node in turn, by falling chance."""
        step = max(_PAIRS_AT_ONCE // len(self._network), 1)
        for start in range(0, len(nodes), step):
            some = nodes[start : start + step]
            for node, chances in zip(some.tolist(), self._contenders(some, count), strict=True):
                partners = np.flatnonzero(chances >= 0)
                for partner in partners[np.argsort(-chances[partners], kind="stable")[:count]]:
                    yield node, int(partner), float(chances[partner])


def _ranked(table: Floats, rank: int) -> Floats:
    """Return each row's `rank`-th largest value, or its smallest, as a column."""
    place = max(table.shape[1] - rank, 0)
    return np.partition(table, place, axis=1)[:, [place]]
