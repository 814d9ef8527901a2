"""The level above networks in a joint fit, against an oracle."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma

import nx_multires as nxm
from nx_multires._inference.level import Level, Members, move_level
from nx_multires._models.priors import hyperparameters
from tests import oracle
from tests.cases import quiet_joint
from tests.inference.test_geweke import z_scores

pytestmark = pytest.mark.statistical

PRIORS = oracle.PRIORS
FLOOR = digamma(PRIORS["tau_a"]) - digamma(PRIORS["tau_b"])


def draw_level(rng, count, n_networks):
    """The mean, Between, Cov and each mu, where all mus lie in the assortative set."""
    many = 12 * count
    scales = np.sqrt(4 * rng.gamma(0.5, [1.0, 0.25], (many, 2)))
    between = (
        stats.invwishart(3, np.eye(2)).rvs(many, random_state=rng)
        * scales[:, None]
        * scales[..., None]
    )
    spread = np.array(PRIORS["psi0"]) / (PRIORS["nu0"] * PRIORS["s0"])
    mean = rng.multivariate_normal(PRIORS["mu0"], spread, many)
    mu = oracle.normal(rng, mean, between, n_networks)
    allowed = (mu[..., 0] - np.sqrt(np.pi) * np.exp(mu[..., 1].clip(max=9)) >= FLOOR).all(axis=1)
    kept = np.flatnonzero(allowed)[:count]
    cov = stats.invwishart(PRIORS["nu0"], PRIORS["psi0"]).rvs(len(kept), random_state=rng)
    return mean[kept], between[kept], cov, mu[kept]


def statistics(mean, between, cov, mu, eta):
    def form(law, gaps):
        return np.log1p(np.einsum("rka,rab,rkb->rk", gaps, np.linalg.inv(law), gaps)).mean(axis=1)

    values = {
        "mu about the mean": form(between, mu - mean[:, None]),
        "blocks about mu": form(cov, eta - np.repeat(mu, 2, axis=1)),
    }
    lead = mean - mu.mean(axis=1)
    values["mean along the ridge"] = np.sign(lead.prod(axis=1) * between[:, 0, 1])
    for axis in range(2):
        values |= {f"mean {axis}": mean[:, axis], f"mu {axis}": np.tanh(mu[..., axis]).mean(axis=1)}
        values[f"squared mean {axis}"] = (mean[:, axis] - PRIORS["mu0"][axis]) ** 2
    for name, law in {"between": between, "cov": cov}.items():
        values |= {f"{name} {axis}": np.log(law[:, axis, axis]) for axis in range(2)}
        values[f"{name} correlation"] = law[:, 0, 1] / np.sqrt(law[:, 0, 0] * law[:, 1, 1])
    return values


def run_geweke(runs=24_000):
    """Three networks of two blocks. The blocks' parameters are the data."""
    rng, prior = np.random.default_rng(0), hyperparameters(nxm.Priors(**PRIORS), 2)
    mean, between, cov, mu = draw_level(rng, runs, 3)
    eta = np.repeat(mu, 2, axis=1) + oracle.normal(rng, (0, 0), cov, 6)
    before = statistics(mean, between, cov, mu, eta)
    upper = np.triu_indices(2)
    whole = [[0, 1], [1, 2]]
    for run in range(len(mean)):
        level = Level(mu[run], mean[run], cov[run][upper], between[run][upper])
        move_level(
            rng,
            prior,
            Members(np.arange(0, 7, 2), *eta[run].T.copy(), np.full(3, FLOOR)),
            level,
            10,
        )
        cov[run], between[run] = level.cov[np.array(whole)], level.between[np.array(whole)]
    after = statistics(mean, between, cov, mu, eta)
    return z_scores({name: after[name] - before[name] for name in after})


def test_the_level_leaves_its_law_alone():
    scores, moved = run_geweke()
    assert moved > 0.9
    assert {name: z for name, z in scores.items() if not abs(z) < oracle.Z_LIMIT} == {}


def test_a_whole_joint_fit_matches_weighted_prior_draws():
    rng = np.random.default_rng(0)
    graphs = [nx.complete_graph(4), nx.Graph([(0, 1), (2, 3), (1, 2), (4, 3)])]
    mean, between, cov, mu = draw_level(rng, 150_000, 2)
    log_weights = 0
    columns = [mean, np.tanh(mu.reshape(-1, 4)), np.log([between[:, 0, 0], cov[:, 0, 0]]).T]
    for index, graph in enumerate(graphs):
        draws = oracle.draw_prior(rng, len(mean), len(graph), 2, 2)
        draws.beta, draws.log_sigma = np.moveaxis(oracle.normal(rng, mu[:, index], cov, 2), 2, 0)
        ties = nx.to_numpy_array(graph, range(len(graph))) > 0
        everyone = np.ones((len(graph),) * 2, bool)
        log_weights += oracle.log_likelihood(oracle.tie_probabilities(draws), ties, everyone)
    expected, errors = oracle.weighted_mean(np.hstack(columns), log_weights)

    joint = quiet_joint(
        graphs, 2, priors=nxm.Priors(**PRIORS), chains=2, draws=4000, warmup=200, thin=4
    )
    spreads = np.log([joint._level["between"][..., 0], joint[0].posterior["cov"][..., 0, 0]])
    found = np.dstack(
        [joint._level["mean"], *(np.tanh(own.posterior["mu"]) for own in joint.values()), *spreads]
    )
    own_errors = found.reshape(40, 200, -1).mean(axis=1).std(axis=0) / np.sqrt(40)
    scores = (found.mean(axis=(0, 1)) - expected) / np.hypot(errors, own_errors)
    assert abs(scores).max() < oracle.Z_LIMIT, scores.round(1)
