"""Posterior predictive probabilities, weights and graphs."""

import numpy as np

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.view import View
from nx_multires._network import Network
from nx_multires._posterior.predicting.dyads import Dyads
from nx_multires._posterior.predicting.layers import layer_chances
from nx_multires._posterior.predicting.simulation import Drawn, draw_edges
from nx_multires._posterior.predicting.unmodelled import Unmodelled
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.consensus import name_views

_WEIGHTS_AT_ONCE, _VIEWS_FOR_A_LAYER = 10_000, 128


def _is_unmodelled(posterior: Posterior, pairs: Integers) -> Booleans:
    """Return whether each pair has a node that the fit left out of its model."""
    return np.isin(pairs, posterior.unmodelled).sum(axis=1) > 0


def views_that_predict(
    posterior: Posterior, layer: int | None, most: int | None = None
) -> list[View]:
    """Return at most `most` predictive draws. A layer takes fewer, since each costs it more."""
    if layer is not None:
        most = min(most or _VIEWS_FOR_A_LAYER, _VIEWS_FOR_A_LAYER)
    return posterior.forecast.thinned(most).views


def tie_probabilities(
    network: Network,
    posterior: Posterior,
    pairs: Integers,
    most: int | None = None,
    layer: int | None = None,
) -> Floats:
    """Return each pair's probability, averaged over the predictive draws or `most` of them.

    With `layer`, it is that of an edge in this layer, given the pair's other layers.
    """
    views = views_that_predict(posterior, layer, most)
    if layer is not None:
        return layer_chances(network, views, pairs, layer)
    chances = Dyads(network, pairs).chances(views)
    if len(posterior.unmodelled) and (outside := _is_unmodelled(posterior, pairs)).any():
        rule = Unmodelled(network, posterior.unmodelled)
        chances[outside] = rule.chances(pairs[outside]) * rule.arc_share
    return chances


def median_weights(network: Network, posterior: Posterior, pairs: Integers) -> Floats:
    """Return each pair's median weight given a tie, or NaN if it cannot have an edge."""
    assert network.weights is not None
    found = np.empty(len(pairs))
    for start in range(0, len(pairs), _WEIGHTS_AT_ONCE):
        part = slice(start, start + _WEIGHTS_AT_ONCE)
        found[part] = Dyads(network, pairs[part]).median_weights(posterior.forecast.views)
    found[_is_unmodelled(posterior, pairs)] = np.median(network.weights.data)
    return np.where(network.possible(pairs) & network.attributes.run_forth(pairs), found, np.nan)


def predictive_edges(
    rng: np.random.Generator, network: Network, posterior: Posterior
) -> tuple[Integers, Drawn]:
    """Pick a predictive draw, and return its blocks (numbered as in the fit) and new edges."""
    forecast = posterior.forecast
    view = forecast.views[rng.integers(len(forecast.views))]
    labels, drawn = view["block"], draw_edges(rng, view, network)
    if not forecast.aligned:
        [labels] = name_views(labels[None], posterior.labels, posterior.aside)
    if len(posterior.unmodelled):
        more = Unmodelled(network, posterior.unmodelled).draw_edges(rng)
        weights = (
            None
            if drawn.weights is None or more.weights is None
            else np.append(drawn.weights, more.weights)
        )
        drawn = Drawn(np.concatenate([drawn.edges, more.edges]), weights)
    return labels, drawn
