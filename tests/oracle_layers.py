"""The layers of edges in plain NumPy, beside `oracle.py`.

Data are boolean (draw, i, j, layer) arrays of the edges i -> j. An undirected tie is held once, as
an edge from its lower node.
"""

from itertools import product

import numpy as np
from scipy.special import logsumexp

from tests import oracle, oracle_details

# The package's own priors, since its compiled code cannot be given others.
EFFECT_SD, DISTANCE_SD, LEANING_VARIANCE = 3.0, 0.5, (2.0, 0.5)
COEFFICIENTS = "intercept", "same_block", "per_distance", "none_so_far", "returned", "in_return"


def is_directed(draws):
    return hasattr(draws, "mutual")


def add_layers(rng, draws, count, shrink=1.0):
    """Coefficients by (draw, layer), `earlier` by (draw, k, layer), and (draw, node, end, layer)
    leanings. A coefficient that the model lacks is 0."""
    (runs, nodes), directed, layer = draws.block.shape, is_directed(draws), np.arange(count)
    sds = dict.fromkeys(COEFFICIENTS, EFFECT_SD) | {"per_distance": DISTANCE_SD}
    sds["none_so_far"] *= (layer > 0) & (layer < count - 1)
    sds["returned"] = sds["in_return"] = EFFECT_SD * directed
    for name, sd in sds.items():
        setattr(draws, name, shrink * sd * rng.standard_normal((runs, count)))
    draws.earlier = shrink * np.triu(rng.normal(0, EFFECT_SD, (runs, count, count)), 1)
    shape, scale = LEANING_VARIANCE
    draws.leaning_variance = scale / rng.gamma(shape, size=(runs, 1 + directed, count))
    noise = rng.standard_normal((runs, nodes, 1 + directed, count))
    draws.leaning = np.sqrt(draws.leaning_variance)[:, None] * noise


def draw_prior(rng, runs, n_nodes, n_blocks, n_layers, directed, priors, shrink=1.0):
    terms = ["direction"] * directed
    model = {"sociality": True, "priors": priors}
    draws = oracle_details.draw_prior(rng, runs, n_nodes, n_blocks, terms, **model)
    add_layers(rng, draws, n_layers, shrink)
    return draws


def distances(draws):
    """(draw, i, j), and 0 between blocks."""
    sigma = np.exp(oracle.by_node(draws, draws.log_sigma))[..., None]
    return sigma * oracle.gaps_of(draws) * oracle.same_block(draws)


def _outcomes(draws, edges, layers):
    """Yield, layer by layer, the (4, draw, i, j) log chances of having it neither way, in i -> j
    only, in j -> i only, and both ways. Each reads only the `layers` before its own."""
    same, distance, count = oracle.same_block(draws), distances(draws), layers.shape[-1]
    for layer in range(count):
        own = {name: getattr(draws, name)[:, layer, None, None] for name in COEFFICIENTS}
        before, leaning = layers[..., :layer], draws.leaning[..., layer]
        none = ~before.any(axis=-1)
        logit = (
            own["intercept"]
            + own["same_block"] * same
            + own["per_distance"] * distance
            + own["none_so_far"] * none
            + own["returned"] * edges.swapaxes(1, 2)
            + (before * draws.earlier[:, None, None, :layer, layer]).sum(axis=-1)
            + leaning[:, :, None, 0]
            + leaning[:, None, :, -1]
        )
        has = np.where(edges, logit, -np.inf)
        lacks = np.where(edges & none & (layer == count - 1), -np.inf, 0.0)
        back_has, back_lacks = has.swapaxes(1, 2), lacks.swapaxes(1, 2)
        both = has + back_has + own["in_return"]
        weights = np.array([lacks + back_lacks, has + back_lacks, lacks + back_has, both])
        yield weights - np.logaddexp.reduce(weights)


def draw_edges(rng, draws):
    """(draw, i, j): which edges exist."""
    chance = oracle.tie_probabilities(draws)
    ties = np.triu(rng.random(chance.shape) < chance, 1)
    if not is_directed(draws):
        return ties
    kind = oracle.choose(rng, np.moveaxis(oracle_details.kinds_of_tie(draws), 0, -1))
    return (ties & (kind != 1)) | (ties & (kind != 0)).swapaxes(1, 2)


def draw_layers(rng, draws, edges):
    layers = np.zeros((*edges.shape, draws.intercept.shape[1]), bool)
    for layer, logs in enumerate(_outcomes(draws, edges, layers)):
        outcome = np.triu((logs + rng.gumbel(size=logs.shape)).argmax(axis=0), 1)
        layers[..., layer] = (outcome % 2 == 1) | (outcome >= 2).swapaxes(1, 2)
    return layers


def log_chance_of_layers(draws, layers):
    """(draw, i, j, layer), symmetric: of each layer's outcome, given the edges and those before."""
    outcome = layers + 2 * layers.swapaxes(1, 2)
    steps = enumerate(_outcomes(draws, layers.any(axis=-1), layers))
    return np.stack([np.choose(outcome[..., layer], logs) for layer, logs in steps], axis=-1)


def log_chance_of_edges(draws, edges):
    """(draw, i, j), symmetric: of which of a pair's edges exist."""
    chance, back, kind = oracle.tie_probabilities(draws), edges.swapaxes(1, 2), 1.0
    if is_directed(draws):
        out, into, both = oracle_details.kinds_of_tie(draws)
        kind = np.where(edges & back, both, np.where(edges, out, into))
    return np.log(np.where(edges | back, chance * kind, 1 - chance).clip(1e-300))


def log_chance_of_pairs(draws, layers):
    """(draw, i, j), symmetric: of all that a pair has."""
    of_edges = log_chance_of_edges(draws, layers.any(axis=-1))
    return of_edges + log_chance_of_layers(draws, layers).sum(axis=-1)


def enumerate_pairs(draws):
    """For a single draw: all (case, i, j, layer) data in which the pairs are alike, and their
    (case, i, j) chances. Every pair meets each of its combinations of layers once."""
    nodes, count, sides = draws.block.shape[1], draws.intercept.shape[1], 1 + is_directed(draws)
    cases = np.reshape(list(product([False, True], repeat=sides * count)), (-1, sides, 1, 1, count))
    upper = np.triu(np.ones((nodes, nodes), bool), 1)[..., None]
    layers = cases[:, 0] & upper
    if is_directed(draws):
        layers |= cases[:, 1] & upper.swapaxes(0, 1)
    logs = log_chance_of_pairs(draws, layers)
    assert np.allclose(logsumexp(logs, axis=0)[upper[..., 0]], 0)
    return layers, np.exp(logs)
