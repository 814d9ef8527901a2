"""The other models on graphs of their own kind, and the tools that compare models."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_multires as nxm
from nx_multires import models
from nx_multires._network import read_network
from nx_multires._selection import held_out
from tests.cases import adjusted_rand, quick_fit, quiet_fit, three_blocks

SHORT = {"draws": 150, "warmup": 150, "thin": 1, "chains": 2}


@pytest.mark.parametrize("method", ["mcmc", "two_stage"])
def test_sociality_is_recovered(method):
    model = nxm.MultiresolutionModel(
        models.BoundedBlocks(50),
        models.LatentSpace((0.5, 0)),
        models.BetweenBlocks(0.02),
        sociality=0.8,
    )
    graph = model.sample(200, seed=0)
    fit = quiet_fit(graph, partition="block", sociality=True, method=method, **SHORT)
    assert fit.posterior["sociality_sd"].mean() == pytest.approx(0.8, abs=0.15)
    assert (
        np.corrcoef(list(fit.sociality.values()), np.log1p([degree for _, degree in graph.degree]))[
            0, 1
        ]
        > 0.8
    )
    hub, recluse = (pick(range(50), key=fit.sociality.get) for pick in (max, min))
    assert np.divide(*fit.predict([(hub, 199), (recluse, 199)])) > 3


@pytest.mark.statistical
@pytest.mark.parametrize("method", ["mcmc", "two_stage"])
@pytest.mark.parametrize("within", ["latent_cluster", "block_model"])
def test_groups_within_blocks_are_recovered(within, method):
    chances = np.kron(np.eye(2), [[0.8, 0.1], [0.1, 0.8]]) + 0.01
    graph = nx.stochastic_block_model([25] * 4, chances, seed=0)
    halves = [set(range(50)), set(range(50, 100))]
    fit = quiet_fit(graph, partition=halves, within=within, n_groups=2, method=method, **SHORT)
    found = {node: 2 * fit.membership[node] + group for node, group in fit.groups.items()}
    assert adjusted_rand(found, dict(graph.nodes(data="block"))) > 0.95


def test_block_model_reports_its_densities():
    graph = nx.stochastic_block_model([50, 40], [[0.2, 0.02], [0.02, 0.5]], seed=0)
    fit = quiet_fit(graph, 2, within="erdos_renyi", draws=300, warmup=300)
    np.testing.assert_allclose(fit.predict([(0, 1), (88, 89)]), fit.summary()["density"], atol=0.01)
    assert fit.converged
    assert fit.sigma.tolist() == [0, 0]


@pytest.mark.parametrize(
    "options", [{}, {"method": "two_stage"}, {"method": "two_stage", "sociality": True}], ids=str
)
def test_likely_ties_are_the_best_of_all_pairs(options):
    graph = nxm.generate_lssbm(
        [30, 25, 20, 20],
        [2, 1, -1, 3],
        1,
        np.kron([[0.01, 0.02], [0.02, 0.6]], np.ones((2, 2))),
        seed=0,
    )
    fit = quick_fit(graph, partition="block", draws=100, **options)
    for count in (5, 150, 10**4):
        ranked = fit.likely_ties(count)
        np.testing.assert_allclose(
            [p for *_, p in ranked], np.sort(fit.predict(nx.non_edges(graph)))[::-1][:count]
        )
        np.testing.assert_allclose(
            [p for *_, p in ranked], fit.predict((u, v) for u, v, _ in ranked)
        )


def test_likely_ties_of_a_large_graph_visit_few_pairs(monkeypatch):
    from nx_multires._posterior.predicting import ranking

    fit = quick_fit(nxm.generate_lssbm([10] * 1100, 1, 1, 1e-4, seed=0), partition="block", draws=5)
    visited = []
    real = ranking.tie_probabilities
    monkeypatch.setattr(
        ranking, "tie_probabilities", lambda *args: visited.append(len(args[2])) or real(*args)
    )
    assert len(fit.likely_ties(50)) == 50
    assert sum(visited) < 100_000


def test_candidates_never_see_the_hidden_ties():
    graph, seen = three_blocks(), []

    def oracle(visible, pairs):
        seen.append((len(pairs), sum(visible.has_edge(*pair) for pair in pairs)))
        return [graph.has_edge(*pair) for pair in pairs]

    rivals = {"fit": {}, "oracle": oracle, "jaccard": nx.jaccard_coefficient}
    table, again = (
        nxm.evaluate_models(graph, rivals, repeats=2, n_blocks=3, seed=0, n_jobs=jobs, **SHORT)
        for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(table, again)
    assert seen == [(177, 0)] * 4
    assert table.loc[("oracle", "all"), ["average_precision", "auc"]].tolist() == [1, 1]
    assert 0.85 < table.loc[("fit", "all"), "auc"] < 0.98
    ties = table.loc["fit", "ties"]
    assert ties["all"] == ties["within"] + ties["between"]


@pytest.mark.parametrize(
    "wrong",
    [{"holdout": 1}, {"repeats": 0}, {"candidates": {"a": {"colour": 1}}}, {"candidates": ["a"]}],
    ids=str,
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        nxm.evaluate_models(three_blocks(), **wrong)


def test_scores_are_matched_to_their_pairs():
    index, graph = nx.adamic_adar_index, nx.karate_club_graph()
    forms = {
        "plain": index,
        "sorted": lambda g, pairs: sorted(index(g, pairs), key=lambda triple: -triple[2]),
        "mapping": lambda g, pairs: {(v, u): p for u, v, p in index(g, pairs)},
    }
    assert nxm.evaluate_models(graph, forms, seed=0)["auc"].nunique() == 1
    with pytest.raises(ValueError, match="each of the 56 pairs"):
        nxm.evaluate_models(graph, {"short": lambda g, pairs: index(g, pairs[1:])})


def test_goodness_of_fit_measures_as_networkx_does():
    graph = nx.disjoint_union(nx.karate_club_graph(), nx.path_graph(2))
    observed = nxm.goodness_of_fit(quick_fit(graph, 2), simulations=3, seed=0).table["observed"]
    assert observed["transitivity"].item() == pytest.approx(nx.transitivity(graph))
    assert observed["degree"][2] == pytest.approx(nx.degree_histogram(graph)[2] / 36)
    assert observed["shared_partners"][1] == pytest.approx(
        np.mean([len(nx.common_neighbors(graph, *e)) == 1 for e in graph.edges])
    )
    assert observed["distance"]["inf"] == pytest.approx(2 * 34 * 2 / (36 * 35))
    assert observed["distance"].loc[1] == pytest.approx(nx.density(graph))


def test_goodness_of_fit_tells_the_right_model_from_a_wrong_one():
    graph = nxm.generate_lssbm([50, 50], 3, 2, 0.01, seed=0)
    right, wrong = (
        nxm.goodness_of_fit(
            quiet_fit(graph, partition="block", within=within, **SHORT), seed=0
        ).table["p_value"]
        for within in ("latent_space", "erdos_renyi")
    )
    assert wrong["transitivity"].item() < 0.05 < right["transitivity"].item()


@pytest.mark.parametrize("n", [24_000, 31_000, 100_000])
def test_the_holdout_that_a_refusal_suggests_is_taken(n, monkeypatch):
    monkeypatch.setattr(held_out, "_MOST_HIDDEN", held_out._MOST_HIDDEN // 100)
    network, seed = read_network(nx.path_graph(n // 10)), np.random.SeedSequence(0)
    with pytest.raises(ValueError, match="or less") as refusal:
        held_out.hide_pairs(seed, network, 0.5)
    assert len(
        held_out.hide_pairs(seed, network, float(str(refusal.value).split("=")[-1].split()[0]))
    )
