"""Simulation-based calibration: the truth's rank among posterior draws must be uniform."""

import networkx as nx
import numpy as np
from scipy import stats

import nx_multires as nxm
from tests import oracle
from tests.benchmarks.common import count_argument, each
from tests.cases import quiet_fit

NODES, BLOCKS, DRAWS = 20, 3, 49


def quantities(mu, cov, beta, log_sigma, block, tau, log_likelihood):
    rows = np.arange(len(mu))
    return {
        "mu_1": mu[:, 0],
        "mu_2": mu[:, 1],
        "cov_11": cov[:, 0, 0],
        "cov_12": cov[:, 0, 1],
        "beta of node 0": beta[rows, block[:, 0]],
        "sigma of node 0": log_sigma[rows, block[:, 0]],
        "size of node 0's block": (block == block[:, :1]).sum(axis=1),
        "sum of tau": tau.sum(axis=(1, 2)),
        "log-likelihood": log_likelihood,
    }


def ranks(seed):
    rng = np.random.default_rng(seed)
    truth = oracle.draw_prior(rng, 1, NODES, BLOCKS, 2)
    chance = oracle.tie_probabilities(truth)
    ties = np.triu(rng.random((NODES, NODES)) < chance[0], 1)
    run = {"draws": DRAWS, "warmup": 20, "thin": 100, "chains": 1, "n_jobs": 1, "seed": rng}
    fit = quiet_fit(nx.from_numpy_array(ties), BLOCKS, priors=nxm.Priors(**oracle.PRIORS), **run)
    draws = {name: values[0] for name, values in fit.posterior.items()}
    draws["log_sigma"] = np.log(draws["sigma"])
    truth.log_likelihood = oracle.log_likelihood(chance, ties, ties | True)
    names = "mu", "cov", "beta", "log_sigma", "block", "tau", "log_likelihood"
    found, true = (quantities(*(source[name] for name in names)) for source in (draws, vars(truth)))
    return {
        name: rng.integers((found[name] < true[name]).sum(), (found[name] <= true[name]).sum() + 1)
        for name in true
    }


if __name__ == "__main__":
    results = each(ranks, range(count_argument(400)))
    for name in results[0]:
        counts = np.bincount([result[name] // 5 for result in results], minlength=10)
        print(f"{name:<24} p = {stats.chisquare(counts).pvalue:.3f}  {counts}")
