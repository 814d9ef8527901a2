"""Fits of directed, weighted and two-mode networks, and with covariates."""

import itertools
from collections import Counter

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import spearmanr

import nx_multires as nxm
from tests.cases import (
    COVARIATES,
    EFFECTS,
    RECIPROCITY,
    adjusted_rand,
    assert_same_draws,
    detailed_graph,
    quick_fit,
    quiet_fit,
)

pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("details")]

GRAPH = detailed_graph([50, 40, 30], seed=0)
OPTIONS = {"weight": "weight", "covariates": COVARIATES}
ORDERED = list(itertools.permutations(GRAPH, 2))


@pytest.fixture(scope="module", params=["bare", "two_stage"])
def rich(request):
    options = {"partition": "block", "method": "two_stage"} if request.param == "two_stage" else {}
    return quick_fit(GRAPH, sociality=True, draws=250, warmup=150, **OPTIONS, **options)


def test_effects_and_blocks_are_recovered(rich):
    table, truth = rich.effects, [*EFFECTS.values(), RECIPROCITY]
    assert list(table.index) == [*EFFECTS, "reciprocity"]
    assert list(table.columns) == list(rich.diagnostics().columns)
    assert (abs(table["mean"] - truth) < 0.8 * (table["hdi_high"] - table["hdi_low"])).all()
    assert (table["hdi_low"] * table["hdi_high"] > 0).all()
    assert adjusted_rand(rich.membership, dict(GRAPH.nodes(data="block"))) > 0.9
    assert rich.posterior["weight_slope"].mean() == pytest.approx(0.6, abs=0.15)
    assert "effect of age" in str(rich) and "within blocks only" not in str(rich)


def test_simulated_graphs_follow_the_predictions(rich):
    graphs, chances = [rich.simulate(seed) for seed in range(300)], rich.predict(ORDERED)
    shares = np.mean([nx.to_numpy_array(own, weight=None) for own in graphs], axis=0)[
        tuple(np.transpose(ORDERED))
    ]
    assert all(isinstance(own, nx.DiGraph) for own in graphs)
    for part in np.array_split(np.argsort(chances), 6):
        assert shares[part].mean() == pytest.approx(chances[part].mean(), rel=0.07)
    assert np.mean(list(map(nx.reciprocity, graphs[:20]))) == pytest.approx(
        nx.reciprocity(GRAPH), abs=0.03
    )
    likeliest = [ORDERED[index] for index in np.argsort(-chances)[:30]]
    medians = [
        np.median([own.edges[pair]["weight"] for own in graphs if own.has_edge(*pair)])
        for pair in likeliest
    ]
    np.testing.assert_allclose(medians, rich.predict_weight(likeliest), rtol=0.2)


def test_likely_ties_are_the_likeliest_absent_arcs(rich):
    absent = [pair for pair in ORDERED if not GRAPH.has_edge(*pair)]
    np.testing.assert_allclose(
        [p for *_, p in rich.likely_ties(10)], np.sort(rich.predict(absent))[:-11:-1]
    )


def test_a_saved_fit_is_whole(rich, tmp_path):
    rich.save(tmp_path / "fit.npz")
    loaded = nxm.load_fit(tmp_path / "fit.npz")
    assert_same_draws(rich, loaded)
    assert str(loaded) == str(rich)
    assert nx.utils.edges_equal(loaded.observed_graph().edges(data=True), GRAPH.edges(data=True))
    assert list(loaded.simulate(1).edges(data=True)) == list(rich.simulate(1).edges(data=True))
    np.testing.assert_array_equal(loaded.predict(ORDERED[:99]), rich.predict(ORDERED[:99]))


def test_checks_and_figures_take_the_details(rich):
    check = nxm.goodness_of_fit(rich, simulations=30, seed=0)
    assert check.table.loc[("reciprocity", ""), "observed"] == pytest.approx(nx.reciprocity(GRAPH))
    assert (check.table.loc[["reciprocity", "covariate"], "p_value"] > 0.1).all()
    assert {"in degree", "log10 weight"} <= {ax.get_title() for ax in check.plot()}
    names = [text.get_text() for text in nxm.plot.effects(rich).get_yticklabels()]
    assert (names[0], names[-1]) == ("same kind", "reciprocity")
    for draw in (nxm.plot.tau_matrix, nxm.plot.adjacency, nxm.plot.traces):
        np.ravel(draw(rich))[0].figure.canvas.draw()
    rich.plot().canvas.draw()
    plt.close("all")
    assert '"directed"' in rich.explore(GRAPH)._page
    assert {"sender", "receiver", "strength"} <= set(rich.node_summary())
    assert "reciprocity" in rich.to_arviz().posterior


def test_the_population_model_is_projective_and_like_the_data(rich):
    model = rich.model()
    graphs = [model.sample(len(GRAPH), seed) for seed in range(20)]
    assert np.median([own.size() for own in graphs]) == pytest.approx(GRAPH.size(), rel=0.25)
    assert graphs[0].is_directed() and nx.is_weighted(graphs[0]) and len(model.sample(0)) == 0
    result = nxm.check_projectivity(model, 5, 9, samples=150, seed=0)
    assert result.projective and "one-way ties" in result.table.index
    with pytest.raises(ValueError, match="does not combine with a directed graph"):
        rich.model(blocks=3)


def test_a_projectivity_check_sees_direction():
    def fickle(n, seed):  # the ties are those of G(n, 0.5), but mutual only in larger graphs
        ties = nx.gnp_random_graph(n, 0.5, seed)
        arcs = nx.empty_graph(n, nx.DiGraph)
        arcs.add_edges_from(ties.to_directed().edges if n > 5 else ties.edges)
        return arcs

    assert nxm.check_projectivity(fickle, 5, 8, samples=100, seed=0).statistic == "one-way ties"


def test_one_block_matches_logistic_regression():
    rng, count = np.random.default_rng(0), 150
    kind = rng.integers(3, size=count)
    age = rng.uniform(20, 70, count)
    income = rng.normal(3e4, 1e4, count)
    kin, (first, second) = nx.gnp_random_graph(count, 0.03, seed=0), np.triu_indices(count, 1)
    columns = {
        "kind": kind[first] == kind[second],
        "age": abs(age[first] - age[second]),
        "income": income[first] + income[second],
        "kin": nx.to_numpy_array(kin)[first, second],
    }
    table = sm.add_constant(pd.DataFrame(columns).astype(float))
    tied = rng.logistic(size=len(first)) < table @ [-3, 0.7, -0.03, 2e-5, 1.5]
    graph = nx.Graph()
    graph.add_nodes_from(
        (node, {"kind": kind[node], "age": str(age[node]), "income": income[node]})
        for node in range(count)
    )
    graph.add_edges_from(zip(first[tied].tolist(), second[tied].tolist(), strict=True))
    found = quiet_fit(graph, 1, within="erdos_renyi", covariates=COVARIATES | {"kin": kin}).effects
    expected = sm.Logit(tied, table).fit(disp=False)
    assert (abs(found["mean"] - expected.params[1:]) < 0.25 * expected.bse[1:]).all()
    np.testing.assert_allclose(
        found["hdi_high"] - found["hdi_low"], 3.92 * expected.bse[1:], rtol=0.15
    )


def test_reciprocity_is_a_log_odds_ratio_and_tau_has_a_direction():
    graph = nx.stochastic_block_model([50, 40], [[0.3, 0.1], [0.01, 0.4]], directed=True, seed=0)
    censuses = [
        Counter(
            graph.has_edge(u, v) + graph.has_edge(v, u) for u, v in itertools.combinations(block, 2)
        )
        for block in graph.graph["partition"]
    ]
    ratios = [np.log(4 * own[0] * own[2] / own[1] ** 2) for own in censuses]
    log_odds_ratio = np.average(
        ratios, weights=[1 / (1 / own[0] + 4 / own[1] + 1 / own[2]) for own in censuses]
    )
    for method in ("mcmc", "two_stage"):
        fit = quick_fit(
            graph, partition="block", within="erdos_renyi", method=method, draws=300, warmup=100
        )
        assert fit.effects.loc["reciprocity", "mean"] == pytest.approx(log_odds_ratio, abs=0.05)
        np.testing.assert_allclose(np.asarray(fit.tau), [[0, 0.1], [0.01, 0]], atol=0.015)
        np.testing.assert_allclose(fit.predict([(0, 60), (60, 0)]), [0.1, 0.01], atol=0.015)


def test_a_missing_arc_is_judged_by_its_reverse():
    hidden = [ORDERED[index] for index in np.random.default_rng(0).permutation(len(ORDERED))[:1500]]
    fit = quick_fit(GRAPH, partition="block", missing=hidden, draws=100, warmup=100)
    chances, truth = fit.predict(hidden), np.array([GRAPH.has_edge(*pair) for pair in hidden])
    returned = np.array([GRAPH.has_edge(v, u) and (v, u) not in hidden for u, v in hidden])
    for part in (returned, ~returned):
        assert chances[part].mean() == pytest.approx(
            truth[part].mean(), abs=3 * truth[part].std() / part.sum() ** 0.5
        )
    assert set(fit.observed_graph().graph["missing"]) == set(hidden)


@pytest.mark.parametrize("n_blocks", [None, 2])
def test_weights_alone_can_make_blocks(n_blocks):
    rng, graph = np.random.default_rng(0), nx.gnp_random_graph(60, 0.4, seed=0)
    for u, v, attributes in graph.edges(data=True):
        attributes["money"] = 1e9 * rng.lognormal(2 * (u % 2 == v % 2), 0.5)
    fit = quick_fit(graph, n_blocks, weight="money", draws=100, warmup=100)
    assert adjusted_rand(fit.membership, {node: node % 2 for node in graph}) == 1
    np.testing.assert_allclose(fit.predict_weight([(0, 2), (0, 1)]), [7.4e9, 1e9], rtol=0.4)


def test_evaluation_scores_arcs_and_weights():
    rivals = {
        "plain": {},
        "rich": OPTIONS,
        "degrees": lambda graph, pairs: [graph.in_degree(v) for _, v in pairs],
    }
    run = {"partition": "block", "draws": 60, "warmup": 60, "chains": 2, "thin": 1}
    table = nxm.evaluate_models(GRAPH, rivals, seed=0, progress=False, **run).xs(
        "all", level="pairs"
    )
    assert table["auc"]["degrees"] < table["auc"]["plain"] and table["log_score"].idxmax() == "rich"
    assert table["weight_correlation"]["rich"] > 0.6 and np.isnan(
        table["weight_correlation"]["plain"]
    )


def test_the_southern_women_fit_as_two_modes(recwarn):
    graph = nx.davis_southern_women_graph()
    fit = nxm.multiresolution_fit(graph, bipartite="bipartite", seed=0, progress=False)
    side, women = dict(graph.nodes(data="bipartite")), graph.graph["top"]
    assert not [own for own in recwarn if own.category is nxm.AssortativityWarning]
    assert (
        fit.membership["Evelyn Jefferson"] == fit.membership["E2"] != fit.membership["Nora Fayette"]
    )
    assert not fit.predict(itertools.combinations(women, 2)).any()
    assert len(fit.likely_ties(1000)) == 18 * 14 - graph.size()
    graphs = [fit.simulate(seed) for seed in range(50)] + [
        fit.model().sample(32, seed) for seed in range(5)
    ]
    assert all(
        own.nodes[u]["bipartite"] != own.nodes[v]["bipartite"]
        for own in graphs
        for u, v in own.edges
    )
    assert dict(graphs[0].nodes(data="bipartite")) == side
    assert np.mean([own.size() for own in graphs[:50]]) == pytest.approx(graph.size(), rel=0.1)


@pytest.mark.statistical
def test_all_details_combine_in_a_large_bare_fit():
    graph = detailed_graph([40] * 60, seed=0, tau=2e-4)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if u % 2 == v % 2])
    graph.add_nodes_from(["alone", "apart"])
    kin = nx.Graph([(node, node + 1) for node in range(0, 2398, 3)])
    evens = [*range(0, 2400, 2), "alone"]
    fit = quick_fit(
        graph, bipartite=evens, weight="weight", covariates={"kind": "same", "kin": kin}, draws=20
    )
    assert 50 <= len(fit.communities) <= 75 and "alone" in fit.set_aside
    np.testing.assert_allclose(fit.effects["mean"], [EFFECTS["kind"], 0, RECIPROCITY], atol=0.35)
    simulated, arcs = fit.simulate(0), list(graph.edges)[::20]
    assert simulated.size() == pytest.approx(graph.size(), rel=0.1)
    assert all(
        (u in evens) != (v in evens)
        for u, v, *_ in [*list(simulated.edges)[::20], *fit.likely_ties(20)]
    )
    assert (
        spearmanr(fit.predict_weight(arcs), [graph.edges[arc]["weight"] for arc in arcs])[0] > 0.7
    )
    assert np.isnan(fit.predict_weight([(0, 2)])).all()


def test_workers_and_checkpoints_leave_the_draws_alone(tmp_path):
    options = OPTIONS | {"sociality": True, "checkpoint": tmp_path / "run.npz"}
    paused = quick_fit(GRAPH, 3, n_jobs=2, **options)
    assert_same_draws(paused, quick_fit(GRAPH, 3, n_jobs=1, **options | {"checkpoint": None}))
    heavier = GRAPH.copy()
    next(iter(heavier.edges.values()))["weight"] *= 2
    with pytest.raises(ValueError, match="different weight"):
        quick_fit(heavier, 3, **options)
