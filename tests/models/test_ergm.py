"""The ERGM's chains against enumeration, and what they say when they cannot be trusted."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import nx_multires as nxm
from nx_multires._models import enumeration
from nx_multires._models.ergm_chain import ListChain, TableChain
from nx_multires._models.ergm_sampler import sampler_for
from tests.models.test_models import assert_follows, code_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NO_TIES = np.empty((0, 2), np.int64)
MIXED = -0.5, -0.3, 1.0
# Sparse graphs and complete bipartite ones both hold on to a chain.
STUCK = nxm.ERGM(edges=-4, two_stars=0.5, triangles=-6)


def exact_law(weights, n):
    return nxm.ERGM(edges=weights[0], two_stars=weights[1], triangles=weights[2])._law(n)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("chain", "sweeps"),
    [
        (TableChain(MIXED, 4, np.array([0.0])), 8),
        (TableChain(MIXED, 4, np.array([-2.0, 1.0])), 8),
        (ListChain(MIXED, 4, 40), 1),
    ],
    ids=["gibbs", "jumps", "lists"],
)
def test_chains_follow_the_enumerated_law(chain, sweeps):
    rng = np.random.default_rng(0)
    codes = [code_of(chain.run(rng, NO_TIES, sweeps).ties) for _ in range(5000)]
    assert_follows(codes, exact_law(MIXED, 4))


def test_jumps_weigh_two_phases_that_single_pairs_cannot_join():
    weights, rng = (-6.0, 0.0, 4.55), np.random.default_rng(0)
    chain = TableChain(weights, 6, np.array([-3.0, 5.0]))  # poor guesses, for the ratio to mend
    edges = [len(chain.run(rng, NO_TIES, 40).ties) for _ in range(3000)]
    law = np.bincount(np.bitwise_count(enumeration.all_codes(6)), exact_law(weights, 6))
    assert 0.1 < law[0] < law[15]
    assert_follows(edges, law)


@pytest.mark.parametrize("edges", [-3.0, -2.95])
def test_phases_on_twenty_nodes_have_their_weights(edges):
    # Expansions around the empty graph and the complete one, of 190 pairs and 1,140 triangles.
    sparse = 190 * math.log1p(math.exp(edges)) + 1140 * expit(edges) ** 3 * math.expm1(0.5)
    dense = 190 * edges + 1140 * 0.5 + 190 * math.log1p(math.exp(-edges - 18 * 0.5))
    model = nxm.ERGM(edges=edges, triangles=0.5)
    found = sum(model(20, seed).number_of_edges() > 95 for seed in range(500))
    assert stats.binomtest(found, 500, expit(dense - sparse)).pvalue > 1e-4


def test_both_chains_agree_on_a_graph_of_several_words():
    weights, rng = (-2.5, -0.1, 0.4), np.random.default_rng(0)
    table, lists = (
        chain.run(rng, NO_TIES, 2020).edge_counts[20::10]
        for chain in (TableChain(weights, 140, np.zeros(1)), ListChain(weights, 140, 400))
    )
    assert stats.ttest_ind(table, lists).pvalue > 1e-4


@pytest.mark.parametrize("triangles", [0, -0.5, 0.0001])
def test_large_sparse_graphs_do_not_visit_all_pairs(triangles):
    model, expected = nxm.ERGM(edges=-14, triangles=triangles), math.comb(50_000, 2) * expit(-14)
    assert isinstance(sampler_for(model._weights, 50_000, 100).chain, ListChain)
    assert abs(model(50_000, 0).number_of_edges() - expected) < 4.5 * math.sqrt(expected)


def test_a_law_that_is_all_on_the_complete_graph_needs_no_chain():
    model = nxm.ERGM(edges=-10, triangles=0.5, sweeps=10**9)
    assert nx.density(model(200, 0)) == 1


def test_what_cannot_finish_is_refused_with_an_estimate():
    with pytest.raises(MemoryError, match=r"249,999,750,000 edges would need about [\d,.]+ GB"):
        nxm.ERGM().sample(10**6)
    with pytest.raises(ValueError, match=r"would take about \d+ hours.*fewer sweeps"):
        nxm.ERGM(triangles=-0.001, sweeps=10**6).sample(1000)
    with pytest.raises(ValueError, match=r"would take about \d+ hours.*fewer samples"):
        nxm.check_projectivity(nxm.ERGM(triangles=-0.001), 1000, 2000)
    with pytest.raises(UserWarning, match=r"will take about \d+ minutes"):
        nxm.ERGM(triangles=-0.001, sweeps=20_000).sample(1000)


def test_starts_that_disagree_draw_a_warning():
    with pytest.warns(UserWarning, match="depend on where the sampler starts") as caught:
        STUCK.sample(24, seed=0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "model",
    [STUCK, lambda n, seed: STUCK(n, seed), nxm.LocalERGM(STUCK, 1)],
    ids=["plain", "wrapped", "local"],
)
def test_starts_that_disagree_give_no_verdict(model):
    with pytest.warns(UserWarning, match="no verdict") as caught:
        result = nxm.check_projectivity(model, 5, 24, seed=0, samples=20)
        shuffled = nxm.check_exchangeability(model, 24, seed=0, samples=20)
    assert len(caught) == 2
    assert (result.projective, shuffled.exchangeable, result.statistic) == (None, None, None)
    assert repr(result).startswith("No verdict on projectivity")


def test_a_degenerate_fit_warns():
    graph = nx.les_miserables_graph()
    with pytest.warns(UserWarning, match="degenerate.*near 2,926 of 2,926.*G has 254"):
        model = nxm.ERGM.fit(graph)
    assert nx.density(model(len(graph), 0)) == 1


def test_a_fit_that_draws_graphs_like_its_data_does_not_warn():
    graph = nx.gnp_random_graph(40, 0.3, seed=0)
    model = nxm.ERGM.fit(graph)
    edges = np.mean([model(40, seed).number_of_edges() for seed in range(20)])
    assert edges == pytest.approx(graph.number_of_edges(), rel=0.1)


def test_village_59_is_degenerate(village):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nxm.ERGM.fit(village, terms="edges")
        nxm.ERGM.fit(village)
    assert ["degenerate" in str(warning.message) for warning in caught] == [True]
