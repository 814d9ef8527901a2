import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu

import nx_multires as nxm
from nx_multires._partition.cross_validation import block_model_predictions
from nx_multires._selection.scores import auc, average_precision
from tests.cases import hold_out, three_blocks


def select(graph, **options):
    return nxm.select_n_blocks(graph, **{"seed": 0, "progress": False} | options)


@pytest.mark.statistical
@pytest.mark.parametrize("degree_correction", [False, True])
def test_finds_seven_planted_blocks_and_stops(degree_correction):
    result = select(
        nx.planted_partition_graph(7, 20, 0.6, 0.02, seed=0), degree_correction=degree_correction
    )
    assert result.n_blocks == 7
    assert len(result.table) < 35
    assert (result.table["mpi_low"] <= result.table["mpi"]).all()


def test_finds_one_block_in_a_random_graph():
    graph = nx.gnp_random_graph(120, 0.1, seed=0)
    result, p = select(graph), nx.density(graph)
    assert result.n_blocks == 1
    assert result.table.at[1, "mse"] == pytest.approx(p * (1 - p), abs=1e-4)
    assert result.table.at[1, "mpi"] == pytest.approx(
        1 + p * np.log(p) + (1 - p) * np.log(1 - p), abs=1e-3
    )


def test_full_protocol_tries_every_k_with_any_workers():
    graph = nx.planted_partition_graph(2, 16, 0.7, 0.05, seed=0)
    one, two = (
        select(graph, stop_early=False, imputations=10, repeats=2, n_jobs=jobs) for jobs in (1, 2)
    )
    assert one.table.index.tolist() == list(range(1, 9))
    pd.testing.assert_frame_equal(one.table, two.table)


def test_missing_pairs_say_nothing():
    graph, hidden = three_blocks(), hold_out(three_blocks(), 0.2, 0)
    first = select(graph, missing=hidden, max_blocks=3)
    graph.add_edges_from(hidden)
    pd.testing.assert_frame_equal(first.table, select(graph, missing=hidden, max_blocks=3).table)


@pytest.mark.statistical
def test_the_models_own_score_does_not_split_a_latent_space():
    graph = nxm.generate_lssbm([45, 45], 4, 2, 0.03, seed=0)
    assert select(graph).n_blocks > 2
    assert select(graph, criterion="held_out").n_blocks <= 2


def test_hidden_pairs_are_left_out_of_the_rates():
    labels = np.repeat([0, 1], 200)
    ties = np.array([(i, j) for i in range(200) for j in range(200, 300)])
    hidden = np.array([(i, j) for i in range(200) for j in range(350, 400)])
    np.testing.assert_allclose(
        block_model_predictions(labels, ties, hidden, np.ones(400)), 2 / 3, rtol=1e-3
    )


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 5)), min_size=0, max_size=30))
def test_scores_match_their_definitions(rows):
    truth, scores = map(np.array, zip((True, 2), (False, 3), *rows, strict=True))
    wins = mannwhitneyu(scores[truth], scores[~truth], method="asymptotic").statistic
    assert auc(truth, scores) == pytest.approx(wins / truth.sum() / (~truth).sum())
    precisions = [truth[scores >= score].mean() for score in scores[truth]]
    assert average_precision(truth, scores) == pytest.approx(np.mean(precisions))


@pytest.mark.parametrize(
    "wrong", [{"repeats": 1}, {"folds": 1}, {"criterion": "bic"}, {"max_blocks": 61}], ids=str
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        select(three_blocks(), **wrong)


def test_large_graphs_are_refused():
    with pytest.raises(ValueError, match="label propagation"):
        select(nx.empty_graph(6000))


@pytest.mark.statistical
def test_hubs_draw_a_warning_and_the_other_criterion_allows_for_them():
    half = nx.complete_bipartite_graph(4, 40)  # four hubs, and 40 nodes that they all reach
    graph = nx.disjoint_union(half, half)
    graph.add_edges_from(nx.gnm_random_graph(88, 60, seed=0).edges)
    with pytest.warns(UserWarning, match="Hubs.*criterion='evidence'"):
        select(nx.les_miserables_graph())
    found = select(graph, criterion="hidden_ties")
    assert found.n_blocks == 2
    assert found.n_blocks in found.table.index and len(found.plot()) == 1
    assert select(graph, criterion="evidence").choices == {"evidence": 2}
    with pytest.raises(ValueError, match="Omit repeats"):
        select(graph, criterion="hidden_ties", repeats=3)


def test_the_search_stops_at_its_budget_unless_told_how_far_to_go(monkeypatch, recwarn):
    monkeypatch.setattr("nx_multires._api.select.DEFAULT_SECONDS", 0.1)
    graph = nx.planted_partition_graph(7, 12, 0.8, 0.02, seed=0)
    assert select(graph, max_blocks=8).n_blocks == 7
    assert not recwarn
    with pytest.warns(UserWarning, match="stopped at 4 blocks.*max_blocks"):
        assert len(select(graph).table) == 4
