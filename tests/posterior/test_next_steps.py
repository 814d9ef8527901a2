"""What a fit hands to the next tool: recommendations, an embedding and draws of the nodes."""

import itertools
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr

import nx_multires as nxm
from nx_multires._posterior.predicting import recommending
from tests.cases import COVARIATES, detailed_graph, long, quick_fit, three_blocks
from tests.posterior.test_numbers import CALLS, QUICK, school

pytestmark = [
    pytest.mark.xdist_group("next_steps"),
    pytest.mark.filterwarnings("ignore:The networks"),
]
SAVED = sorted((Path(__file__).parents[1] / "fixtures").glob("*.npz"))


def with_all_details():
    graph = detailed_graph([30, 25, 20], seed=0)
    kin = nx.Graph([(node, (node + 37) % 75) for node in range(0, 75, 2)])
    graph.add_edges_from(list(kin.edges)[::2], weight=5.0)
    covariates = COVARIATES | {"age": ["sender", "receiver"], "kin": kin}
    silent = [(u, v) for u in (0, 40) for v in graph if u != v]
    return quick_fit(graph, 3, covariates=covariates, missing=silent, sociality=True)


def saved(path):
    """A saved fit, the network "north" of a joint one, or the last of several waves."""
    fit = nxm.load_fit(path)
    if isinstance(fit, nxm.LongitudinalFit):
        return fit[list(fit)[-1]]
    return fit["north"] if isinstance(fit, nxm.JointFit) else fit


FITS = CALLS | {
    "all details": with_all_details,
    "no space": lambda: quick_fit(school(), 3, within="erdos_renyi"),
    "two modes": lambda: quick_fit(nx.davis_southern_women_graph(), 2, bipartite="bipartite"),
}


@cache
def made(case):
    return FITS[case]() if case in FITS else saved(case)


@pytest.fixture(
    params=[*SAVED, *(name if name in (*QUICK, "all details") else long(name) for name in FITS)],
    ids=lambda case: getattr(case, "stem", case),
)
def any_fit(request):
    return made(request.param)


@pytest.fixture(scope="module")
def mixed():
    """Blocks that leave some nodes in doubt, and three isolates. Only views hold positions."""
    graph = nxm.generate_lssbm([50, 40, 30], 1.5, 2.2, 0.02, seed=0)
    graph.add_nodes_from([("alone", 1), "apart", 2.5])
    return graph, quick_fit(graph, chains=4, draws=100, warmup=100)


def absent_ties(fit, graph, node):
    sides = dict(graph.nodes(data="bipartite"))
    others = (v for v in graph if v is not node and (sides[v] is None or sides[v] != sides[node]))
    pairs = [(node, other) for other in others if other not in graph[node]]
    rows = [(*pair, p) for pair, p in zip(pairs, fit.predict(pairs), strict=True)]
    return sorted(rows, key=lambda row: -row[2])


def test_recommendations_are_the_top_of_predict(any_fit):
    graph, nodes = any_fit.observed_graph(), any_fit.nodes[::-2]
    ranked = [absent_ties(any_fit, graph, node) for node in nodes]
    for count in (1, 7, 45, 1000):
        found = any_fit.likely_ties(count, nodes=iter(nodes))
        best = [row for rows in ranked for row in rows[:count]]
        assert [row[:2] for row in found] == [row[:2] for row in best]
        np.testing.assert_allclose([row[2] for row in found], [row[2] for row in best], rtol=1e-12)


def test_no_prediction_exceeds_its_bound(any_fit):
    count = len(any_fit.nodes)
    recommender = recommending.Recommender(any_fit._network, any_fit._posterior)
    bounds = recommender._upper_bounds(np.arange(count))[~np.eye(count, dtype=bool)]
    assert (any_fit.predict(itertools.permutations(any_fit.nodes, 2)) <= bounds).all()


def test_recommendations_predict_few_pairs(monkeypatch):
    fit = quick_fit(nxm.generate_lssbm([30] * 20, 2, 1, 0.002, seed=0), partition="block")
    whole, asked = fit.likely_ties(3, nodes=range(10)), []
    predict = recommending.tie_probabilities
    monkeypatch.setattr(recommending, "_PAIRS_AT_ONCE", 2000)
    monkeypatch.setattr(
        recommending, "tie_probabilities", lambda *given: asked.extend(given[2]) or predict(*given)
    )
    assert fit.likely_ties(3, nodes=[*range(10), 0]) == whole and len(whole) == 30
    assert len(asked) < 10 * 30


@pytest.mark.statistical
def test_either_side_of_a_one_way_graph_gets_recommendations():
    ties = nx.davis_southern_women_graph()
    graph = nx.DiGraph((woman, event) for woman in ties.graph["top"] for event in ties[woman])
    fit = quick_fit(graph, 2, bipartite=ties.graph["top"])
    [(event, woman, chance)] = fit.likely_ties(1, nodes=["E8"])
    assert event == "E8" and not graph.has_edge(woman, event)
    assert chance == fit.predict([(woman, event)])[0] > 0


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: fit.likely_ties(nodes=3), TypeError, "Pass a list"),
        (lambda fit: fit.likely_ties(nodes="ab"), TypeError, "Pass a list"),
        (lambda fit: fit.likely_ties(nodes=[0, "x"]), ValueError, "nodes names 'x'.*extend"),
        (lambda fit: fit.likely_ties(nodes=[[0]]), ValueError, "not a node"),
        (lambda fit: fit.embedding(dim=0), ValueError, "dim must be at least 1"),
        (lambda fit: fit.node_draws(2.5), TypeError, "count must be an integer"),
    ],
)
def test_refusals(fit, call, error, message):
    with pytest.raises(error, match=message):
        call(fit)


def test_no_nodes_get_no_recommendations(fit):
    assert fit.likely_ties(nodes=[]) == []


def test_every_fit_has_an_embedding_and_draws(any_fit):
    table, draws, nodes = any_fit.embedding(), any_fit.node_draws(4), any_fit.node_summary()
    assert table.shape == (len(nodes), 16) and table.index.equals(nodes.index)
    assert np.isfinite(table.to_numpy()).all() and table["embedding_0"].std() > 0
    assert list(draws.index) == list(itertools.product(range(4), any_fit.nodes))
    assert draws.index.names == ["draw", "node"]
    assert list(draws) == ["block", "latent_0", "latent_1", "sociality"]
    assert draws["block"].between(0, any_fit.n_blocks - 1).all()
    assert (draws["sociality"].abs() < 10).all() and draws.notna().all(axis=None)
    assert nodes["isolate"].equals(nodes["ties"] == 0)


@pytest.mark.parametrize("dense_up_to", [0, 500])
def test_embedded_distances_hold_within_blocks_and_across_them(dense_up_to, monkeypatch):
    monkeypatch.setattr("nx_multires._posterior.predicting.embedding._DENSE_UP_TO", dense_up_to)
    tau = np.full((4, 4), 0.002)
    tau[0, 2] = tau[2, 0] = tau[1, 3] = tau[3, 1] = 0.06
    graph = nxm.generate_lssbm([40] * 4, 2.5, 1.5, tau, seed=0)
    fit = quick_fit(graph, partition="block", draws=100, warmup=100)
    points = fit.embedding(8)
    gaps = squareform(pdist(points)).reshape(4, 40, 4, 40).mean(axis=(1, 3))
    assert np.argsort(gaps)[:, :2].tolist() == [[0, 2], [1, 3], [2, 0], [3, 1]]
    true = pdist([graph.nodes[node]["pos"] for node in range(40)])
    assert spearmanr(pdist(points[:40]), true)[0] > 0.6
    np.testing.assert_allclose(fit.embedding(3), points.iloc[:, :3], atol=1e-8)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(4), nx.path_graph(2)], ids=str)
def test_the_smallest_graphs(graph):
    fit = quick_fit(graph, 1)
    assert np.isfinite(fit.embedding().to_numpy()).all() and len(fit.node_draws()) == 20 * len(
        graph
    )
    assert len(fit.likely_ties(nodes=graph)) == 2 * len(list(nx.non_edges(graph)))


@pytest.mark.parametrize("method", [None, "mcmc", "views"])
def test_draws_agree_with_the_fits_summaries(mixed, method, monkeypatch):
    graph, fit = mixed
    if method == "mcmc":
        fit = quick_fit(graph, 3, sociality=True, chains=4, draws=100, warmup=100)
    elif method == "views":
        monkeypatch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 0)
        fit = quick_fit(graph, sociality=True, chains=4, draws=100, warmup=100)
        assert "pos" not in fit.posterior
    draws, nodes = fit.node_draws(160), fit.node_summary()
    shape = 160, len(nodes)
    at_home = draws["block"].to_numpy().reshape(shape) == nodes["block"].to_numpy()
    assert (nodes["block_probability"] < 0.8).sum() >= 5
    np.testing.assert_allclose(at_home.mean(axis=0), nodes["block_probability"], atol=0.15)
    sure = (nodes["block_probability"] > 0.9).to_numpy() & ~nodes["isolate"].to_numpy()
    offsets = draws.filter(like="latent").to_numpy().reshape(*shape, 2) - list(fit.pos.values())
    assert np.abs(offsets.mean(axis=0, where=at_home[..., None])[sure]).mean() < 0.15
    spread = np.sqrt(np.mean(offsets**2, axis=(0, 2), where=at_home[..., None]))
    np.testing.assert_allclose(spread[sure], nodes["position_sd"][sure], rtol=0.2)
    sociality = draws["sociality"].to_numpy().reshape(shape).mean(axis=0)
    np.testing.assert_allclose(
        sociality[sure], np.array(list(fit.sociality.values()))[sure], atol=0.15
    )


def test_isolates_are_marked_and_have_no_place(mixed):
    graph, fit = mixed
    nodes = fit.node_summary()
    assert set(nodes.index[nodes["isolate"]]) == set(nx.isolates(graph)) > {"apart"}
    assert set(nodes.index[nodes["position_sd"].isna()]) == fit.set_aside
    assert not fit.embedding()[nodes["isolate"]].any(axis=None)
    assert fit.node_draws(2).loc[1].index.equals(nodes.index)


def test_more_ties_fix_a_position_better(fit):
    nodes = fit.node_summary()
    assert spearmanr(nodes["ties"] - nodes["ties_outside"], nodes["position_sd"])[0] < -0.2


def test_a_few_draws_come_from_all_chains_and_too_many_repeat():
    fit = quick_fit(three_blocks(), 3, sociality=True, chains=3, draws=4)
    with pytest.warns(UserWarning, match="only 12 draws"):
        draws = fit.node_draws(13)
    pd.testing.assert_frame_equal(draws.loc[12], draws.loc[0])
    pd.testing.assert_frame_equal(fit.node_draws(3), draws.loc[:2])
    stored, rows = fit.posterior["sociality"], draws["sociality"].to_numpy().reshape(13, -1)
    places = [tuple(np.argwhere((stored == row).all(axis=2))[0]) for row in rows]
    assert len(set(places)) == 12 and {chain for chain, _ in places[:3]} == {0, 1, 2}


def test_a_directed_fit_prints_the_share_of_returned_edges():
    graph = detailed_graph([20, 20], seed=0)
    assert f"; {nx.reciprocity(graph):.0%} of edges are returned\n" in str(quick_fit(graph, 2))
    silent = [(u, v) for u in range(12) for v in graph if u != v]
    share = nx.reciprocity(graph.subgraph(range(12, 40)))
    text = quick_fit(graph, 2, missing=silent)._repr_html_()
    assert f"; {share:.0%} of edges are returned where the reverse was observed" in text
