"""Simulation of edges from one predictive draw (view)."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.view import View
from nx_multires._network import Network, pairs_of
from nx_multires._network.covariates import DIFFERENCE, ROLES, SAME, SUM, look_up
from nx_multires._posterior.predicting.dyads import Dyads, log_roles
from nx_multires._posterior.predicting.layers import draw_layers
from nx_multires._posterior.predicting.views import draw_ties, mean_chances


class Drawn(NamedTuple):
    """Simulated edges, with their weights and layers if the network has any."""

    edges: Integers  # arcs if the network is directed, and otherwise each tie once
    weights: Floats | None = None
    layers: Integers | None = None  # of each edge, as bits


def without_covariates(view: View, network: Network) -> View:
    """Return a draw without covariates whose tie probabilities bound those of `view` from above.

    The bound does not hold for pairs that have a value in a pair covariate.
    """
    social, inside, outside = view.get("sociality", np.zeros(len(network))), 0.0, 0.0
    for covariate, effect in zip(network.attributes.covariates, view["effects"], strict=True):
        if covariate.kind == SUM:
            social = social + effect * np.nan_to_num(covariate.values)
        elif covariate.kind in (SAME, DIFFERENCE):
            most = max(effect * end for end in covariate.extremes())
            inside += most
            if covariate.between:
                outside += most
    if (are_roles := network.attributes.are_of(*ROLES)).any():  # the product bounds F, B and F B
        roles = log_roles(network.attributes.roles(), view["effects"][are_roles])
        social = social + roles.clip(0).sum(axis=0)
    return view | {
        "sociality": social.astype(np.float32),
        "beta": view["beta"] + inside,
        "rates": view["rates"] * np.exp(outside),
        "law": view["law"] * [np.exp(outside), 1],
    }


def _thinned_ties(rng: np.random.Generator, view: View, network: Network) -> Integers:
    """Draw ties under covariates, by drawing from an upper bound and rejecting the excess."""
    ceiling = without_covariates(view, network)
    pairs = draw_ties(rng, ceiling)
    offered = mean_chances([ceiling], pairs)
    if (links := network.linked()).nnz:
        plain, linked = ~look_up(links, pairs), pairs_of(links)
        pairs = np.vstack([pairs[plain], linked])
        offered = np.append(offered[plain], np.ones(len(linked)))
    return pairs[rng.random(len(pairs)) * offered < Dyads(network, pairs).law(view).chance]


def draw_edges(rng: np.random.Generator, view: View, network: Network) -> Drawn:
    """Draw edges, with any direction, weights and layers, from one predictive draw.

    `network` has the draw's nodes, and supplies only their attributes.
    """
    ties = _thinned_ties(rng, view, network) if "effects" in view else draw_ties(rng, view)
    ties = ties[network.possible(ties)]
    if not view.keys() & {"mutual", "layer_effects", "weight_law"}:
        return Drawn(ties)
    dyads = Dyads(network, ties)
    law, exists = dyads.law(view), np.ones((1, len(ties)), bool)
    if "mutual" in view:
        forth, back, _ = dyads.kinds(view, law)
        uniform = rng.random(len(ties))
        exists = np.array([(uniform < forth) | (uniform >= forth + back), uniform >= forth])
    edges = np.array([ties, ties[:, ::-1]])[: len(exists)][exists]
    if "layer_effects" in view:
        return Drawn(edges, layers=draw_layers(rng, view, ties, law, exists)[exists])
    if "weight_law" not in view:
        return Drawn(edges)
    dyads = Dyads(network, edges)
    return Drawn(edges, rng.lognormal(*dyads.log_weight(view, dyads.law(view))))
