"""Direction, weights, sides and covariates in plain NumPy, beside `oracle.py`."""

from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd

from nx_multires._api.reading import covariates as reading
from tests import oracle

EFFECT_SD = 0.8  # narrower than the package's own, so that prior draws reach the posterior
KINDS = {"caste": "same", "age": "difference", "income": "sum"}
CASTE = np.array([0, 0, 1, 1, 2, np.nan, 0, 1, 0])
AGE = np.array([30, 55, np.nan, 20, 41, 62, 35, 28, 70])
INCOME = np.array([900, 200, 450, np.nan, 100, 1500, 300, 700, 50])
KIN = [(0, 4), (1, 3), (2, 4), (0, 1), (3, 6), (5, 8), (2, 7), (4, 7), (5, 6), (1, 8)]
ADVICE = [(0, 1), (2, 0), (2, 3), (3, 2), (4, 1), (3, 4), (7, 1), (7, 4), (4, 7), (5, 7), (2, 7)]
ADVICE += [(0, 6), (8, 0), (1, 5), (6, 1), (8, 3), (5, 3), (6, 5), (2, 8), (6, 4), (7, 3)]
KM = abs(np.subtract.outer(*[np.array([0, 7, 3, 12, 5, 9, 1, 4, 10.0])] * 2))
SIDE = np.array([0, 1, 1, 0, 1, 0, 1, 0, 1])


def add_sides(draws):
    side = SIDE[: draws.block.shape[1]]
    draws.possible = side[:, None] != side


def _adjacency(arcs, count):
    matrix = np.zeros((len(SIDE), len(SIDE)))
    matrix[tuple(np.transpose(arcs))] = 1
    return matrix[:count, :count]


def add_covariates(rng, draws):
    """Numbers count in sds. The average pair, and one with an absent value, get 0."""
    count = draws.block.shape[1]
    caste, age, income = (own[:count] for own in (CASTE, AGE, INCOME))
    possible = getattr(draws, "possible", ~np.eye(count, dtype=bool))
    same = np.where(np.isnan(caste[:, None] + caste), np.nan, caste[:, None] == caste)
    gap = abs(age[:, None] - age) / np.nanstd(age)
    rich = np.nan_to_num((income - np.nanmean(income)) / np.nanstd(income))
    kin = _adjacency(KIN, count)
    centred = [np.nan_to_num(own - np.nanmean(own[possible])) for own in (same, gap)]
    draws.features = np.array([*centred, rich[:, None] + rich, kin + kin.T])
    draws.units = np.array([1, np.nanstd(age), np.nanstd(income), 1])
    draws.effects = rng.normal(0, EFFECT_SD, (len(draws.mu), 4))


def add_roles(rng, draws):
    """A sender's age, a receiver's income, a table, a DiGraph, and a graph within blocks only."""
    count = draws.block.shape[1]
    age, income = (
        np.nan_to_num((own - np.nanmean(own)) / np.nanstd(own))
        for own in (AGE[:count], INCOME[:count])
    )
    km, none = KM[:count, :count], np.zeros((count, count))
    observed = km[np.triu_indices(count, 1)]
    km = (km - observed.mean()) / observed.std()
    advice, near = _adjacency(ADVICE, count), _adjacency(KIN, count)
    draws.features = np.array([none, none, km, none, near + near.T])
    draws.arc_features = np.array([age[:, None] + none, income + none, none, advice, none])
    draws.act_between = np.array([1, 1, 1, 1, 0])
    spreads = np.nanstd(AGE[:count]), np.nanstd(INCOME[:count]), observed.std()
    draws.units = np.array([*spreads, 1, 1])
    draws.effects = rng.normal(0, EFFECT_SD, (len(draws.mu), 5))


def _square(rng, draws, sign):
    upper = np.triu(rng.standard_normal((*draws.beta.shape, draws.beta.shape[1])), 1)
    return upper + sign * upper.swapaxes(1, 2)


def _by_blocks(draws, table):
    return table[
        np.arange(len(table))[:, None, None], draws.block[:, :, None], draws.block[:, None]
    ]


def add_direction(rng, draws, priors=oracle.PRIORS):
    count = len(draws.mu)
    draws.mutual = rng.normal(0, EFFECT_SD, (count, 2))
    draws.block_tilt = 0.75 * _square(rng, draws, -1)
    draws.tilt_variance = priors["sociality_b"] / rng.gamma(priors["sociality_a"], size=(count, 1))
    draws.tilt = np.sqrt(draws.tilt_variance) * rng.standard_normal(draws.block.shape)
    draws.tilt *= hasattr(draws, "sociality")


def kinds_of_tie(draws):
    """(3, draw, i, j): the chance of i -> j only, of j -> i only, and of both, given a tie.

    Within a block, the four outcomes have the weights 1, x e^d, x e^-d and x^2 e^reciprocity, with
    the x that gives a tie its chance.
    """
    chance = oracle.tie_probabilities(draws).clip(1e-12, 1 - 1e-12)
    lean = draws.tilt[:, :, None] - draws.tilt[:, None] + _by_blocks(draws, draws.block_tilt)
    boost, strangers = np.exp(draws.mutual.T)[..., None, None]
    if hasattr(draws, "arc_features"):
        forth = oracle.arc_factors(draws)
        lean = lean + np.log(forth / forth.swapaxes(1, 2)) / 2
        strangers = strangers * np.sqrt(forth * forth.swapaxes(1, 2))
    odds, both_ways = chance / (1 - chance), 2 * np.cosh(lean)
    x = 2 * odds / (both_ways + np.sqrt(both_ways**2 + 4 * boost * odds))
    mutual = np.where(oracle.same_block(draws), x * x * boost, x * strangers)
    weights = np.array([x * np.exp(lean), x * np.exp(-lean), mutual])
    return weights / weights.sum(axis=0)


def add_weights(rng, draws):
    """`law`: slope, noise variance, mean levels within and between, and three variances."""
    count = len(draws.mu)
    variances = 0.1 / rng.gamma(2.0, size=(3, count))
    inner, outer = rng.normal(0, 2, (2, count))
    slope, noise = rng.normal(0.3, 0.5, count), 0.5 / rng.gamma(2.0, size=count)
    draws.weight_law = np.column_stack([slope, noise, inner, outer, *variances])
    of_strength, of_level, of_table = np.sqrt(variances)[..., None]
    draws.strength = of_strength * rng.standard_normal(draws.block.shape)
    draws.level = inner[:, None] + of_level * rng.standard_normal(draws.beta.shape)
    draws.levels_between = outer[:, None, None] + of_table[..., None] * _square(rng, draws, 1)


def mean_weights(draws):
    """(draw, i, j), of the standardised log weight."""
    distance = np.exp(oracle.by_node(draws, draws.log_sigma))[..., None] * oracle.gaps_of(draws)
    within = (
        oracle.by_node(draws, draws.level)[..., None] - draws.weight_law[:, :1, None] * distance
    )
    level = np.where(oracle.same_block(draws), within, _by_blocks(draws, draws.levels_between))
    return level + draws.strength[:, :, None] + draws.strength[:, None]


def draw_prior(rng, count, n_nodes, n_blocks, terms, **model):
    draws = oracle.draw_prior(rng, count, n_nodes, n_blocks, 2, **model)
    if "sides" in terms:
        add_sides(draws)
    if "covariates" in terms:
        add_covariates(rng, draws)
    if "roles" in terms:
        add_roles(rng, draws)
    if "direction" in terms:
        add_direction(rng, draws)
    if "weights" in terms:
        add_weights(rng, draws)
    return draws


def with_attributes(graph, terms=()):
    """The graph with these covariates and sides, and the options that name the covariates."""
    for node in graph:
        values = {"caste": CASTE, "age": AGE, "income": INCOME, "side": SIDE}
        graph.nodes[node].update({name: own[node] for name, own in values.items()})
    if "roles" in terms:
        by_pair = {"km": pd.DataFrame(KM), "advice": nx.DiGraph(ADVICE), "near": nx.Graph(KIN)}
        return graph, {"age": "sender", "income": "receiver"} | by_pair
    return graph, KINDS | {"kin": nx.Graph(KIN)}


def near_within_blocks():
    """A context in which the covariate "near" is read as acting within blocks only."""
    usual = reading._placed

    def placed(network, found):
        return usual(network, [one._replace(between=one.name != "near") for one in found])

    return mock.patch.object(reading, "_placed", placed)
