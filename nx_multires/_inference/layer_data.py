"""Conversion of a network's layers to the arrays that compiled code takes.

Besides the data, those hold a rough fit of each layer's regression, without nodes or positions. It
gives the chains their first coefficients and the shape of their steps, but is not in the model.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.state import LayerData
from nx_multires._inference.terms.layer_law import EARLIER, INTERCEPT, MUTUAL, NONE_SO_FAR, RETURNED
from nx_multires._inference.terms.layers import padded
from nx_multires._models.priors import LAYER_EFFECT_SD
from nx_multires._network import Network, edges_of, entries_of
from nx_multires._network.covariates import look_up
from nx_multires._network.layers import unpack_bits

_MOST_EDGES, _NEWTON_STEPS = 3000, 6
_LEAST_INFORMATION = 0.01  # of an edge; steps would be too long where one layer implies another


def pack_layers(network: Network, possible: sparse.csr_array) -> LayerData:
    """Return the layers of the `possible` ties, which are the observed ones and any hidden."""
    layers, ends = network.layers, entries_of(possible)
    assert layers is not None
    unknown = network.unknown_layers(ends)
    return LayerData(
        possible.indptr.astype(np.uint32),
        possible.indices.astype(np.uint32),
        np.lexsort(ends.T).astype(np.uint32),
        look_up(layers.present, ends),
        unknown if unknown.any() else np.zeros(0, np.int64),
        *_rough_regressions(network),
    )


def _regressors(forth: Booleans, back: Booleans | None, layer: int) -> dict[int, Booleans]:
    """Return the regressors of one layer by their rows, from (layer, edge) tables of layers."""
    found: dict[int, Booleans] = {INTERCEPT: np.ones(forth.shape[1], bool)}
    if 0 < layer < len(forth) - 1:  # it always holds for the first, and leaves the last no choice
        found[NONE_SO_FAR] = ~np.asarray(forth[:layer].any(axis=0))
    if back is not None:
        found |= {RETURNED: np.asarray(back.any(axis=0)), MUTUAL: back[layer]}
    return found | {EARLIER + earlier: forth[earlier] for earlier in range(layer)}


def _logistic_fit(design: Floats, outcome: Booleans) -> tuple[Floats, Floats]:
    """Return the coefficients at the posterior mode, and each row's Fisher information."""
    prior, effects = np.eye(design.shape[1]) / LAYER_EFFECT_SD**2, np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = expit(design @ effects)
        information = chance * (1 - chance) + _LEAST_INFORMATION
        score = design.T @ (outcome - chance) - prior @ effects
        effects += np.linalg.solve(design.T * information @ design + prior, score)
    return effects, information


def _rough_regressions(network: Network) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return each layer's first coefficients, directions of steps, and information per tie."""
    layers, edges = network.layers, edges_of(network)
    assert layers is not None
    count, some = len(layers.names), edges[:: len(edges) // _MOST_EDGES + 1]
    repeats = len(edges) / max(len(some), 1)

    def layers_of(pairs: Integers) -> Booleans:
        """Return the (layer, pair) table of the observed layers."""
        return unpack_bits(look_up(layers.present, pairs), count)

    forth, back = layers_of(some), None if network.arcs is None else layers_of(some[:, ::-1])
    effects = np.zeros((EARLIER + count, padded(count)), np.float32)
    axes, per_tie = np.zeros((len(effects), *effects.shape), np.float32), np.zeros(count)
    for layer in range(count):
        regressors = _regressors(forth, back, layer)
        is_free = forth[:layer].any(axis=0) | (layer < count - 1)
        rows = list(regressors)
        design = np.column_stack(list(regressors.values()))[is_free].astype(float)
        effects[rows, layer], information = _logistic_fit(design, forth[layer, is_free])
        precision = repeats * design.T * information @ design
        precision += np.eye(len(rows)) / LAYER_EFFECT_SD**2
        axes[:, :, layer][np.ix_(rows, rows)] = np.linalg.inv(np.linalg.cholesky(precision))
        per_tie[layer] = repeats * information.sum() / max(network.n_ties, 1)
    return effects, axes, per_tie
