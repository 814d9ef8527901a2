"""Whole fits with details, and with known blocks, against prior draws weighted by likelihood."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import nx_multires as nxm
from nx_multires._models import priors as package_priors
from tests import oracle, oracle_details
from tests.cases import quiet_fit

pytestmark = pytest.mark.statistical

ARCS = {(0, 1): 2.0, (1, 0): 5.0, (0, 2): 3.0, (2, 3): 1.0, (3, 2): 1.5, (4, 3): 9.0}
UNSEEN = [(1, 2), (1, 3), (1, 4), (1, 0), (4, 0), (4, 1), (3, 4)]  # node 1 did not answer
FIRST, SECOND = np.nonzero(~np.eye(5, dtype=bool))
PAIRS = list(zip(FIRST.tolist(), SECOND.tolist(), strict=True))


def fit_of(terms, **options):
    graph = nx.empty_graph(5, nx.DiGraph if "direction" in terms else nx.Graph)
    graph.add_weighted_edges_from((*arc, weight) for arc, weight in ARCS.items())
    graph, covariates = oracle_details.with_attributes(graph, terms)
    named = {
        "weights": {"weight": "weight"},
        "sides": {"bipartite": "side"},
        "covariates": {"covariates": covariates},
        "roles": {"covariates": covariates},
        "unanswered": {"missing": UNSEEN},
    }
    for term in terms:
        options |= named.get(term, {})
    run = {"draws": 2500, "warmup": 200, "thin": 8, "chains": 4}
    with oracle_details.near_within_blocks():
        return graph, quiet_fit(graph, 2, priors=nxm.Priors(**oracle.PRIORS), **run, **options)


def weighted_draws(graph, terms, **model):
    """Draws with their log weights, and what they say, under the names of `fit.posterior`."""
    draws = oracle_details.draw_prior(np.random.default_rng(0), 300_000, 5, 2, terms, **model)
    weights = nx.to_numpy_array(graph, range(5))
    arcs, chance, values = weights > 0, oracle.tie_probabilities(draws), {"mu": draws.mu}
    log_weights = oracle.log_likelihood(chance, arcs | arcs.T, np.ones((5, 5), bool))
    if "direction" in terms:
        kinds = oracle_details.kinds_of_tie(draws)
        for kind, where in zip(kinds, [arcs > arcs.T, arcs < arcs.T, arcs & arcs.T], strict=True):
            log_weights += np.log(kind[:, np.triu(where)]).sum(axis=1)
        outcomes = np.array([1 - chance, *chance * kinds])
        chance, values["reciprocity"] = chance * (kinds[0] + kinds[2]), draws.mutual[:, :1]
        if "unanswered" in terms:
            log_weights, chance = partly_observed(arcs, outcomes)
        values["tilt"] = draws.tilt
    if "weights" in terms:
        counted = arcs if "direction" in terms else np.triu(arcs)
        logs, (slope, noise) = np.log(weights[counted]), draws.weight_law.T[:2, :, None]
        means = oracle_details.mean_weights(draws)[:, counted]
        log_weights += stats.norm.logpdf(stats.zscore(logs), means, np.sqrt(noise)).sum(axis=1)
        values |= {"weight_slope": slope * logs.std(), "weight_sd": np.sqrt(noise) * logs.std()}
        values["strength"] = draws.strength * logs.std()
    if hasattr(draws, "effects"):
        values["effects"] = draws.effects / draws.units
    values["block"] = draws.block[:, FIRST] == draws.block[:, SECOND]
    return draws, log_weights, values, chance[:, FIRST, SECOND]


def partly_observed(arcs, outcomes):
    """Sum the outcomes that agree with what was seen. An unseen arc's chance is given those."""
    unseen = nx.to_numpy_array(nx.DiGraph(UNSEEN), range(5)) > 0
    forth, back = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], bool)[..., None, None, None]
    fitting = outcomes * ((unseen | (forth == arcs)) & (unseen.T | (back == arcs.T)))
    total = fitting.sum(axis=0).clip(1e-300)
    given = np.where(unseen, (fitting * forth).sum(axis=0) / total, (outcomes * forth).sum(axis=0))
    return np.log(total[:, *np.triu_indices(5, 1)]).sum(axis=1), given


def assert_matches(fit, log_weights, values, chance):
    for name, own in values.items():
        drawn = fit.posterior[name].reshape(10_000, -1)
        drawn = drawn[:, FIRST] == drawn[:, SECOND] if name == "block" else drawn
        expected, errors = oracle.weighted_mean(own, log_weights)
        own_errors = drawn.reshape(100, 100, -1).mean(axis=1).std(axis=0) / 10
        scores = (drawn.mean(axis=0) - expected) / (np.hypot(errors, own_errors) + 1e-9)
        assert abs(scores).max() < oracle.Z_LIMIT, (name, scores.round(1))
    expected, errors = oracle.weighted_mean(chance, log_weights)
    limit = oracle.Z_LIMIT * np.hypot(errors, 0.3 / np.sqrt(len(fit._posterior.forecast.views)))
    assert (abs(fit.predict(PAIRS) - expected) < limit).all()


@pytest.mark.parametrize(
    "terms",
    ["direction", "weights", "sides", "covariates", "direction roles", "direction unanswered"],
)
def test_term(terms, monkeypatch):
    terms = terms.split()
    monkeypatch.setattr(package_priors, "EFFECT_SD", oracle_details.EFFECT_SD)
    graph, fit = fit_of(terms, sociality=terms != ["sides"])
    assert_matches(fit, *weighted_draws(graph, terms, sociality=terms != ["sides"])[1:])


def test_known_blocks():
    graph, fit = fit_of([], known={0: "a", 1: "b", 4: "a"})
    draws, log_weights, *rest = weighted_draws(graph, [])
    agrees = (draws.block[:, [0, 1, 4]] == [0, 1, 0]).all(axis=1)
    assert_matches(fit, np.where(agrees, log_weights, -np.inf), *rest)
