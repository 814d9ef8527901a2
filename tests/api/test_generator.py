import random

import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import cdist
from scipy.special import expit

import nx_multires as nxm

TAU = np.array([[np.nan, 0.1, 0.6], [0.1, 7, 0.0], [0.6, 0.0, 0]])
ONE_TRIANGLE = sparse.coo_array(np.triu(TAU, 1))


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("dim", "tau", "between"),
    [
        (1, TAU, TAU),
        (2, 0.3, np.full((3, 3), 0.3)),
        (3, ONE_TRIANGLE, TAU),
        (5, ONE_TRIANGLE.T, TAU),
    ],
)
def test_every_pair_is_tied_as_often_as_the_model_says(dim, tau, between):
    beta = np.array([2, -0.5, 1])
    sigma = np.array([1.5, 0, 0.5])
    block = np.repeat([0, 1, 2], [3, 2, 4])
    surplus, variance, scaled = np.zeros((9, 9)), np.zeros((9, 9)), []
    for seed in range(1500):
        graph = nxm.generate_lssbm([3, 2, 4], beta, sigma, tau, dim=dim, seed=seed)
        pos = np.array([graph.nodes[node]["pos"] for node in range(9)])
        within = expit(beta[block] - cdist(pos, pos))
        chance = np.where(block[:, None] == block, within, between[block][:, block]) * (
            1 - np.eye(9)
        )
        surplus += nx.to_numpy_array(graph) - chance
        variance += chance * (1 - chance)
        scaled += [pos[:3] / 1.5, pos[5:] / 0.5]
    assert (abs(surplus) <= 4.5 * np.sqrt(variance)).all()
    assert stats.kstest(np.concatenate(scaled).ravel(), "norm").pvalue > 1e-4


def test_nodes_and_attributes():
    graph = nxm.generate_lssbm([2, 0, 3, 0], 50, 0, 1.0, dim=3, seed=0)
    assert list(graph.nodes(data="block")) == [(0, 0), (1, 0), (2, 2), (3, 2), (4, 2)]
    assert graph.graph["partition"] == [{0, 1}, set(), {2, 3, 4}, set()]
    assert graph.nodes[0]["pos"].tolist() == [0, 0, 0]
    assert graph.number_of_edges() == 10


def test_many_blocks_need_no_block_pair_loop():
    graph = nxm.generate_lssbm([1] * 200_000, 0, 1, 1e-6, seed=0)
    assert abs(graph.number_of_edges() - 20_000) < 4.5 * np.sqrt(20_000)


@pytest.mark.parametrize(
    "make", [int, lambda seed: -seed, random.Random, np.random.RandomState, np.random.default_rng]
)
def test_seeds(make):
    one, again, other = (
        list(nxm.generate_lssbm([20, 20], 1, 1, 0.1, seed=make(seed)).edges) for seed in (1, 1, 2)
    )
    assert one == again != other


@pytest.mark.parametrize(
    "wrong",
    [
        {"sizes": []},
        {"sizes": 5},
        {"sizes": [3, -1]},
        {"sizes": [2.5, 3]},
        {"beta": [1, 2, 3]},
        {"beta": np.nan},
        {"beta": "high"},
        {"beta": None},
        {"sigma": -1},
        {"sigma": np.inf},
        {"tau": 1.5},
        {"tau": np.nan},
        {"tau": [0.1, 0.1]},
        {"tau": [[0, 0.1], [0.2, 0]]},
        {"tau": [[0, np.nan], [np.nan, 0]]},
        {"tau": sparse.csr_array([[0, -0.1], [0, 0]])},
        {"tau": sparse.csr_array((3, 3))},
        {"dim": 0},
        {"seed": "x"},
    ],
    ids=str,
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        nxm.generate_lssbm(**{"sizes": [3, 4], "beta": 1, "sigma": 1, "tau": 0.1} | wrong)
