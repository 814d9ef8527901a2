"""The placing of new nodes, against prior draws weighted by their likelihood."""

import networkx as nx
import numpy as np
import pytest
from scipy.special import expit

from nx_multires._fitting.placement import place_along
from nx_multires._inference.placing import Newcomers
from nx_multires._support.parallel import Monitor
from tests import oracle

pytestmark = pytest.mark.statistical

BLOCK = np.array([0, 0, 0, 1, 1, 2, 2])
RATES = np.array([[0, 0.3, 0.1], [0.3, 0, 0.5], [0.1, 0.5, 0]])
BETA, SIGMA, SD = np.array([1.0, 2.5, 0.0]), np.array([1.5, 2.0, 0.6]), 0.7
TIED = np.isin(np.arange(7), [0, 2, 3])


def scores(count=20_000):
    """How far the chain's means for one new node lie from the oracle's, in standard errors."""
    rng = np.random.default_rng(0)
    pos, social = SIGMA[BLOCK, None] * rng.standard_normal((7, 2)), SD * rng.standard_normal(7)
    block = rng.choice(BLOCK, 400_000)
    centres = np.array([pos[k == BLOCK].mean(axis=0) for k in range(3)])
    point = centres[block] + SIGMA[block, None] * rng.standard_normal((len(block), 2))
    own = rng.normal(0, SD, len(block))
    both = own[:, None] + social
    within = expit(BETA[block, None] - np.linalg.norm(point[:, None] - pos, axis=2) + both)
    chance = np.where(
        block[:, None] == BLOCK, within, -np.expm1(-RATES[block][:, BLOCK] * np.exp(both))
    )
    log_weights = np.log(np.where(TIED, chance, 1 - chance).clip(1e-300)).sum(axis=1)

    def values(block, point, own):
        return np.column_stack([np.eye(3)[block], point, point**2, own, own**2])

    expected, errors = oracle.weighted_mean(values(block, point, own), log_weights)
    graph, lower = nx.empty_graph(8), np.tril_indices(3, -1)
    graph.add_edges_from((7, node) for node in np.flatnonzero(TIED))
    ties = nx.to_scipy_sparse_array(graph, range(8))
    view = {
        "block": BLOCK,
        "pos": pos,
        "sociality": social,
        "beta": BETA,
        "sigma": SIGMA,
        "sociality_sd": SD,
        "open": np.ones(3, bool),
        "keys": 3 * lower[0] + lower[1],
        "rates": RATES[lower],
        "law": np.ones(2),
        "width": np.ones(3),
    }
    new = Newcomers(
        7, ties.indptr.astype(np.int64), ties.indices.astype(np.int64), np.zeros(0, np.int64)
    )
    drawn = place_along(Monitor(), np.random.SeedSequence(0), new, [view] * count, 5)
    found = values(*(drawn[name][:, 0] for name in ("block", "pos", "sociality")))
    own_errors = found.reshape(100, -1, found.shape[1]).mean(axis=1).std(axis=0) / 10
    return (found.mean(axis=0) - expected) / np.hypot(errors, own_errors)


def test_one_new_node_has_its_posterior():
    assert abs(scores()).max() < oracle.Z_LIMIT
