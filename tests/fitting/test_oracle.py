"""Posterior means of whole fits against prior draws weighted by their likelihood."""

import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import nx_multires as nxm
from nx_multires._fitting.core import fit_alone
from nx_multires._fitting.request import Initial, Order, Request
from nx_multires._inference.plan import SPARSE, KeptPlan, ModelPlan, Plan, RunPlan
from nx_multires._network import read_network
from tests import oracle
from tests.cases import quiet_fit

pytestmark = pytest.mark.statistical

GRAPH = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (1, 4)])
MISSING = [(4, 1), (0, 3)]  # one is an edge of the graph, and must not count
PAIRS = list(itertools.combinations(GRAPH, 2))
FIRST, SECOND = np.transpose(PAIRS)
OBSERVED = nx.to_numpy_array(nx.Graph([*MISSING, (2, 2)]), range(5)) == 0
TIES = nx.to_numpy_array(GRAPH, range(5)) > 0


def label_free(mu, cov, beta, log_sigma, block, chance, sociality):
    """(draw, statistic): co-membership, tie probabilities, mu, Cov and each node's parameters."""
    rows = np.arange(len(mu))[:, None]
    columns = block[:, FIRST] == block[:, SECOND], chance, mu, cov.reshape(-1, 4)
    return np.column_stack([*columns, beta[rows, block], log_sigma[rows, block], sociality])


def oracle_means(n_blocks, dim, block=None, **model):
    draws = oracle.draw_prior(np.random.default_rng(0), 300_000, 5, n_blocks, dim, block, **model)
    chance = oracle.tie_probabilities(draws)
    log_sigma = draws.log_sigma * (model.get("within") != "erdos_renyi")
    sociality = getattr(draws, "sociality", draws.block[:, :0])
    values = label_free(
        draws.mu, draws.cov, draws.beta, log_sigma, draws.block, chance[:, FIRST, SECOND], sociality
    )
    return oracle.weighted_mean(values, oracle.log_likelihood(chance, TIES, OBSERVED))


def fit_means(fit):
    """Means, and standard errors from batches of draws."""
    draws = {name: values.reshape(-1, *values.shape[2:]) for name, values in fit.posterior.items()}
    total = len(draws["mu"])
    block = draws.get("block", np.tile(list(fit.membership.values()), (total, 1)))
    chance = np.tile(fit.predict(PAIRS), (total, 1))
    log_sigma = np.log(np.where(draws["sigma"] > 0, draws["sigma"], 1))
    sociality = draws.get("sociality", block[:, :0])
    values = label_free(
        draws["mu"], draws["cov"], draws["beta"], log_sigma, block, chance, sociality
    )
    errors = values.reshape(100, -1, values.shape[1]).mean(axis=1).std(axis=0) / 10
    # predict gives only the mean, of probabilities whose spread is below 0.3.
    errors[len(PAIRS) : 2 * len(PAIRS)] = 0.3 / np.sqrt(len(fit._posterior.forecast.views))
    return values.mean(axis=0), errors


def assert_matches(fit, expected, expected_errors):
    found, errors = fit_means(fit)
    scores = (found - expected) / (np.hypot(errors, expected_errors) + 1e-9)
    assert np.abs(scores).max() < oracle.Z_LIMIT, scores.round(1)


def long_fit(n_blocks=None, **options):
    settings = {"draws": 2500, "warmup": 200, "thin": 12, "chains": 4}
    priors = nxm.Priors(**oracle.PRIORS)
    return quiet_fit(GRAPH, n_blocks, missing=MISSING, priors=priors, **settings | options)


@pytest.mark.parametrize(("n_blocks", "dim"), [(1, 2), (2, 1), (2, 2), (3, 3)])
def test_mcmc(n_blocks, dim):
    assert_matches(long_fit(n_blocks, dim=dim, method="mcmc"), *oracle_means(n_blocks, dim))


@pytest.mark.parametrize("method", ["mcmc", "two_stage"])
@pytest.mark.parametrize("block", [[0, 0, 0, 1, 1], [0, 0, 0, 0, 1]], ids=str)
def test_fixed_partition(method, block):
    fit = long_fit(partition=dict(enumerate(block)), method=method)
    assert_matches(fit, *oracle_means(2, 2, block))


@pytest.mark.parametrize(
    "model",
    [
        {"within": "erdos_renyi"},
        {"within": "latent_cluster"},
        {"within": "block_model"},
        {"within": "latent_space", "sociality": True},
        {"within": "block_model", "sociality": True},
    ],
    ids=str,
)
def test_other_models(model):
    groups = oracle.GROUPS if model["within"] in ("latent_cluster", "block_model") else None
    assert_matches(long_fit(2, n_groups=groups, **model), *oracle_means(2, 2, **model))


def test_a_chain_in_shares(monkeypatch):
    monkeypatch.setattr("nx_multires._selection.presets.LARGE_GRAPH", 0)  # for eight shares
    fit = long_fit(3, sociality=True, thin=2, chains=2, draws=3000, n_jobs=1)
    assert_matches(fit, *oracle_means(3, 2, sociality=True))


def test_two_stage_sociality():
    """Ties across blocks count only by how they fall on each block's members."""
    block, outside = np.array([0, 0, 0, 1, 1]), np.array([0, 0, 1, 1, 0])
    draws = oracle.draw_prior(np.random.default_rng(0), 300_000, 5, 2, 2, block, sociality=True)
    widths, same = np.exp(draws.sociality), block[:, None] == block
    log_weights = oracle.log_likelihood(oracle.tie_probabilities(draws), TIES, OBSERVED & same)
    log_weights += np.log(widths / (widths @ same)) @ outside
    values = np.column_stack([draws.sociality, draws.sociality_sd, draws.beta])
    expected, errors = oracle.weighted_mean(values, log_weights)
    fit = long_fit(partition=dict(enumerate(block)), method="two_stage", sociality=True)
    found = [*fit.sociality.values(), fit.posterior["sociality_sd"].mean(), *fit.beta]
    own_errors = values.std(axis=0) / np.sqrt(1000)  # there are 1,000 snapshots, far apart
    assert (abs(found - expected) < oracle.Z_LIMIT * np.hypot(errors, own_errors)).all()


def test_recorded_log_likelihood_is_that_of_the_draw():
    for sociality in (False, True):
        fit = long_fit(3, draws=50, sociality=sociality)
        draws = SimpleNamespace(**{name: values[0] for name, values in fit.posterior.items()})
        draws.log_sigma, draws.unit = 0 * draws.sigma, draws.pos.astype(float)
        expected = oracle.log_likelihood(oracle.tie_probabilities(draws), TIES, OBSERVED)
        np.testing.assert_allclose(draws.log_likelihood, expected, atol=1e-3)


def sparse_fit(
    n_blocks, sociality, graph=GRAPH, start=(0, 0, 0, 1, 1), inactivity=False, **changes
):
    """The sampler of a call with no options, from given blocks and under the oracle's priors."""
    run = {"draws": 2500, "warmup": 200, "thin": 12, "chains": 4} | changes
    model = ModelPlan(rates=SPARSE, sociality=sociality, inactivity=inactivity)
    request = Request(
        network=read_network(graph, MISSING),
        plan=Plan(model, RunPlan(**run), KeptPlan(views=160)),
        starts=[Initial(np.array(start), n_blocks, nxm.Priors(**oracle.PRIORS))],
        usual_iterations=0,
    )
    return fit_alone(Order([request], np.random.SeedSequence(0)))


@pytest.mark.parametrize("sociality", [False, True])
def test_inactive_nodes(sociality, monkeypatch):
    monkeypatch.setattr("nx_multires._models.priors.INACTIVE_SHARE", oracle.INACTIVE_SHARE)
    graph = nx.empty_graph(5)
    graph.add_edges_from([(0, 1), (1, 2)])
    fit = sparse_fit(2, sociality, graph, inactivity=True)
    draws = oracle.draw_prior(
        np.random.default_rng(0), 300_000, 5, 2, 2, sociality=sociality, inactivity=True
    )
    chance = oracle.tie_probabilities(draws)
    log_weights = oracle.log_likelihood(chance, nx.to_numpy_array(graph) > 0, OBSERVED)
    values = np.column_stack([draws.inactive[:, 3:], draws.mu])
    expected, errors = oracle.weighted_mean(values, log_weights)
    found = np.dstack([fit.posterior["inactive"][..., 3:], fit.posterior["mu"]]).reshape(
        100, 100, 4
    )
    own_errors = found.mean(axis=1).std(axis=0) / 10
    assert (
        abs(found.mean(axis=(0, 1)) - expected) < oracle.Z_LIMIT * np.hypot(errors, own_errors)
    ).all()
    expected, errors = oracle.weighted_mean(chance[:, FIRST, SECOND], log_weights)
    limits = oracle.Z_LIMIT * np.hypot(errors, 0.3 / np.sqrt(160))
    assert (abs(fit.predict(PAIRS) - expected) < limits).all()


def test_a_sharp_prior_on_tau_is_sampled_exactly():
    graph, priors = nx.barbell_graph(6, 0), nxm.Priors(tau_a=400, tau_b=600)
    fit = quiet_fit(graph, partition=[range(6), range(6, 12)], priors=priors, thin=2)
    law, drawn = stats.beta(400 + 1, 600 + 35), fit.posterior["tau"][..., 0, 1]
    assert drawn.mean() == pytest.approx(law.mean(), abs=0.1 * law.std())
    assert drawn.std() == pytest.approx(law.std(), rel=0.06)


@pytest.mark.parametrize(("n_blocks", "sociality"), [(2, False), (3, True)])
def test_chains_that_set_views_apart(n_blocks, sociality):
    assert_matches(sparse_fit(n_blocks, sociality), *oracle_means(n_blocks, 2, sociality=sociality))


def test_the_log_likelihood_survives_blocks_that_outgrow_their_room():
    graph = nx.gnp_random_graph(120, 0.15, seed=0)
    fit = sparse_fit(3, True, graph, np.arange(120) % 3, draws=20, warmup=40, thin=10, chains=1)
    largest = max(np.bincount(labels).max() for labels in fit.posterior["block"][0])
    assert largest > 70  # each began with 40, and room for 66
    draws = SimpleNamespace(**{name: values[0] for name, values in fit.posterior.items()})
    draws.log_sigma, draws.unit = 0 * draws.sigma, draws.pos.astype(float)
    observed = nx.to_numpy_array(nx.Graph([*MISSING, *((n, n) for n in graph)]), range(120)) == 0
    expected = oracle.log_likelihood(
        oracle.tie_probabilities(draws), nx.to_numpy_array(graph) > 0, observed
    )
    np.testing.assert_allclose(draws.log_likelihood, expected, atol=0.02)
