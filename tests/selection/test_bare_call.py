"""What `multiresolution_fit(G)` finds."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_multires as nxm
from nx_multires._fitting.request import Model
from nx_multires._network import read_network, symmetric_pattern
from nx_multires._posterior.predicting.views import draw_ties, mean_chances
from nx_multires._posterior.summarising.other_scale import with_close_call
from nx_multires._selection import choice
from nx_multires._support.parallel import INLINE
from tests.cases import adjusted_rand, assert_same_draws, quick_fit, quiet_fit, three_blocks

pytestmark = pytest.mark.xdist_group("bare")  # so that its fits are made once
long = pytest.mark.statistical


def in_order(communities):
    return sorted(map(sorted, communities))


def unequal_blocks(seed=1):
    chances = np.full((5, 5), 0.003)
    np.fill_diagonal(chances, [0.05, 0.15, 0.35, 0.6, 0.9])
    return nx.stochastic_block_model([400, 100, 40, 20, 10], chances, seed=seed)


@pytest.fixture(scope="module")
def karate():
    return quiet_fit(nx.karate_club_graph())


def test_the_karate_club_has_two_factions(karate):
    graph = nx.karate_club_graph()
    with_mr_hi = [karate.membership[node] == karate.membership[0] for node in graph]
    wrong = np.not_equal(with_mr_hi, [club == "Mr. Hi" for _, club in graph.nodes(data="club")])
    assert len(karate.communities) == 2
    assert wrong.sum() <= 2
    assert karate.reproducible


def test_the_choice_is_shown(karate):
    [chosen] = karate.selection.query("chosen").to_dict("records")
    [other_scale] = karate.selection.query("close_call")["n_blocks"]
    assert chosen["blocks"] == "leiden" and chosen["n_blocks"] in (2, 3), "they score alike"
    assert other_scale == 3 and "about 3 communities fit nearly as well" in str(karate)
    assert set(karate.selection["blocks"]) == {"one block", "leiden"}
    assert karate.selection["share"].sum() == pytest.approx(1)
    assert karate.selection["sociality"].all()
    assert "2 communities" in str(karate) and "candidate" not in str(karate)
    assert quick_fit(three_blocks(), 3).selection is None


@pytest.mark.parametrize(("reported", "other"), [(2, 3), (3, 2)])
def test_the_other_scale_is_never_the_reported_one(reported, other):
    rows = [
        {"n_blocks": count, "score": score, "stability": 1.0, "close_call": None}
        for count, score in {1: 0.2, 2: 0.28, 3: 0.3, 6: 0.0}.items()
    ]
    marked = [row["n_blocks"] for row in with_close_call(rows, reported) if row["close_call"]]
    assert marked == [other]
    saved_earlier = [row | {"close_call": False} for row in rows]
    assert with_close_call(saved_earlier, reported) == saved_earlier


def test_a_small_fit_keeps_the_shapes_of_mcmc(karate):
    draws, count = karate.posterior, karate.n_blocks
    assert karate.method == "mcmc"
    assert (draws["block"].shape, draws["tau"].shape) == ((4, 1000, 34), (4, 1000, count, count))
    assert (draws["pos"].shape, karate.pos[0].shape) == ((4, 1000, 34, 2), (2,))
    np.testing.assert_allclose(draws["pi"].sum(axis=2), 1)


def test_what_the_call_sets_is_kept():
    fit = quick_fit(nx.karate_club_graph(), sociality=False, priors=nxm.Priors(s0=3), dim=3)
    assert not fit.selection["sociality"].any() and "sociality_sd" not in fit.posterior
    assert (fit.priors.s0, fit.priors.concentration, len(fit.pos[0])) == (3, 1, 3)
    released = quick_fit(nx.karate_club_graph(), 2)
    assert (released.priors.s0, "sociality_sd" in released.posterior) == (0.01, False)


@long
@pytest.mark.parametrize(
    "graph",
    [nx.planted_partition_graph(2, 500, 0.04, 0.001, seed=1), unequal_blocks()],
    ids=["two of 500", "unequal"],
)
def test_planted_blocks_stay_whole(graph):
    assert in_order(quick_fit(graph).communities) == in_order(graph.graph["partition"])


@long
def test_a_ring_of_100_cliques():
    found = quick_fit(nx.ring_of_cliques(100, 6)).communities
    assert in_order(found) == np.arange(600).reshape(100, 6).tolist()


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnp_random_graph(80, 0.1, seed=0),
        pytest.param(nx.gnp_random_graph(800, 0.015, seed=0), marks=long),
        pytest.param(nx.star_graph(1000), marks=long),
    ],
    ids=["random", "larger random", "star"],
)
def test_no_communities_make_one_block(graph):
    assert len(quick_fit(graph).communities) == 1


@long
def test_les_miserables_has_few_blocks_and_moderate_sigmas():
    graph = nx.les_miserables_graph()
    fit = quiet_fit(graph)
    assert 2 <= len(fit.communities) <= 10
    assert 0.2 < fit.sigma.min() < fit.sigma.max() < 12
    # No chain runs away: the mean of each is a value that far longer chains also visit.
    settled = quiet_fit(graph, chains=4, draws=1000, warmup=1000, thin=3).posterior["sociality_sd"]
    assert fit._posterior.draws["sociality_sd"].mean(axis=1).max() < np.quantile(settled, 0.995)
    assert np.median(fit.posterior["sociality_sd"]) < 2.5
    simulated = [fit.simulate(seed) for seed in range(20)]
    assert min(drawn.size() for drawn in simulated) > 0.8 * graph.size()
    assert np.median([own.size() for own in simulated]) == pytest.approx(graph.size(), rel=0.1)
    assert np.median([max(dict(own.degree).values()) for own in simulated]) > 0.8 * 36


def with_scraps(graph):
    parts = [graph, nx.empty_graph(30), *[nx.path_graph(2)] * 5]
    return nx.disjoint_union_all(parts)


@pytest.fixture(scope="module", params=["mcmc", "two_stage"])
def fits(request):
    """Of a graph, and of the same with 30 isolates and 5 lone ties."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 600 * (request.param == "mcmc"))
        found = [
            quick_fit(graph, draws=100) for graph in (three_blocks(), with_scraps(three_blocks()))
        ]
    assert {fit.method for fit in found} == {request.param}
    return found


def test_tiny_components_fill_one_row(fits):
    plain, padded = fits
    assert (plain.set_aside, padded.set_aside) == (set(), set(range(60, 100)))
    assert padded.communities == [padded.set_aside, *plain.communities]
    assert padded.summary()["set_aside"].tolist() == [True, False, False, False]
    assert "3 communities, 40 nodes set aside as block 0" in str(padded)
    assert [ax.get_title()[:7] for ax in nxm.plot.latent_spaces(padded)] == [
        "Block 1",
        "Block 2",
        "Block 3",
    ]


def test_memberships_are_probabilities(fits):
    fit = fits[1]
    table = fit.membership_probabilities
    np.testing.assert_allclose(table.sum(axis=1), 1)
    assert table.idxmax(axis=1).to_dict() == fit.membership
    together, apart, itself = fit.co_membership([(0, 1), (0, 59), (5, 5)])
    assert (together > 0.9, apart < 0.1, itself) == (True, True, 1)


@pytest.mark.statistical
def test_simulated_graphs_have_the_predicted_ties(fits):
    fit, count = fits[1], 600
    chance = fit.predict(itertools.combinations(range(100), 2))
    seen = sum(nx.to_numpy_array(fit.simulate(seed), range(100)) for seed in range(count))
    excess = seen[np.triu_indices(100, 1)] - count * chance
    assert abs(excess / np.sqrt(count * chance * (1 - chance) + 2)).max() < 5
    assert abs(excess.sum()) < 0.01 * count * chance.sum()


def test_likely_ties_are_the_best_of_all_pairs(fits):
    fit = fits[1]
    best = np.sort(fit.predict(nx.non_edges(fit.observed_graph())))[::-1][:20]
    np.testing.assert_allclose([p for _, _, p in fit.likely_ties(20)], best)


def test_a_saved_fit_is_whole(fits, tmp_path):
    fits[1].save(tmp_path / "fit")
    fit, loaded = fits[1], nxm.load_fit(tmp_path / "fit")
    assert_same_draws(fit, loaded)
    assert (str(fit), fit.set_aside, fit.likely_ties(5)) == (
        str(loaded),
        loaded.set_aside,
        loaded.likely_ties(5),
    )
    for name in ("selection", "membership_probabilities"):
        pd.testing.assert_frame_equal(getattr(fit, name), getattr(loaded, name))


@pytest.mark.statistical
def test_same_seed_for_any_workers():
    graph = nx.karate_club_graph()
    one, three = (quick_fit(graph, n_jobs=jobs) for jobs in (1, 3))
    assert_same_draws(one, three)
    assert one.likely_ties(5) == three.likely_ties(5)
    other = quick_fit(graph, seed=1)
    assert not one.selection.equals(other.selection)  # the choice's noise is not hidden
    assert not np.array_equal(one.mu, other.mu)


@pytest.mark.statistical
def test_missing_pairs_say_nothing():
    graph, hidden = three_blocks(), [(0, 59), (1, 30), (2, 3), (20, 50)]
    first = quick_fit(graph, missing=hidden)
    graph.add_edges_from(hidden)
    second = quick_fit(graph, missing=hidden)
    assert_same_draws(first, second)
    pd.testing.assert_frame_equal(first.selection, second.selection)


@long
def test_mu_is_unbiased_where_a_fixed_partition_is_not():
    graph = nxm.LSSBM(nxm.models.BoundedBlocks(50), mu=(1.2, 1.0), cov=0.02, tau=0.002).sample(
        1000, seed=2
    )
    fit = quiet_fit(graph, chains=4, warmup=100, draws=100)
    bounds = fit.diagnostics().loc[["mu_1", "mu_2"]]
    assert ((bounds["hdi_low"] < [1.2, 1.0]) & (bounds["hdi_high"] > [1.2, 1.0])).all()
    assert len(fit.communities) == pytest.approx(20, rel=0.15)
    assert 0.05 < (fit.membership_probabilities.max(axis=1) < 0.9).mean() < 0.5
    assert quiet_fit(graph, method="two_stage").mu[1] < 0.8


@long
def test_a_large_graph_is_scored_on_a_sample(monkeypatch):
    monkeypatch.setattr("nx_multires._selection.candidates._SECONDS_FOR_SAMPLE", 0.12)
    graph = nxm.generate_lssbm([15] * 300, 2, 1, 1e-4, seed=0)
    fit = quick_fit(graph)
    assert adjusted_rand(fit.membership, dict(graph.nodes(data="block"))) > 0.95
    assert fit.selection["n_blocks"].max() > 250


def test_a_large_sparse_block_is_simulated_by_thinning_with_the_predicted_ties():
    rng, count = np.random.default_rng(0), 1500
    effect = rng.normal(0, 0.7, count).astype(np.float32)
    view = {"block": (np.arange(count) >= 1200).astype(np.int32), "beta": np.array([-4.0, -1.0])}
    view |= {"pos": rng.standard_normal((count, 2)).astype(np.float32), "sociality": effect}
    view |= {"width": np.bincount(view["block"], np.exp(effect)), "law": np.array([900.0, 1e5])}
    view |= {"keys": np.zeros(0, np.int64), "rates": np.zeros(0, np.float32)}  # no rate is held
    pairs = np.column_stack(np.triu_indices(count, 1))
    chance = mean_chances([view], pairs)
    seen = sum(
        symmetric_pattern(draw_ties(rng, view), count).astype(int) for _ in range(20)
    ).toarray()[*pairs.T]
    kind = 10 * view["block"][pairs].sum(axis=1) + np.digitize(chance, [0.002, 0.01, 0.05])
    expected = 20 * np.bincount(kind, chance)
    assert (abs(np.bincount(kind, seen) - expected) <= 4.5 * np.sqrt(expected)).all()


def test_a_dip_in_the_score_among_few_blocks_does_not_hide_a_coarser_scale(monkeypatch):
    def scored(_, seed, network, cut, model, resolution, repeats):
        n_blocks, score = {0.25: (2, 1.0), 0.5: (3, 0.5), 1: (5, 0.9)}.get(resolution, (1, 0.0))
        n_blocks = 8 * resolution if resolution > 1 else n_blocks
        return choice.Candidate(resolution, n_blocks, np.log(n_blocks), 1.0, score, 0.01)

    monkeypatch.setattr(choice, "_score", scored)
    network = read_network(nx.karate_club_graph())
    chosen = choice.choose(np.random.SeedSequence(0), network, Model(), INLINE)
    assert chosen.at(0.5) < 0.35
