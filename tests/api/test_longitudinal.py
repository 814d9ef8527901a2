"""`longitudinal_fit`."""

import pickle
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

import nx_multires as nxm
from nx_multires._network.waves import roster_of
from nx_multires._posterior.predicting.waves import draw_waves
from tests import several
from tests.cases import adjusted_rand, assert_same_draws, interrupt_once, quiet_waves

TRUTH = several.waves(0, n=72, size=24, degree=11, moving=0.125, count=4, directed=False)
SMALL = several.waves(1, n=36, size=18, degree=8, count=3).graphs


@pytest.fixture(scope="module")
def waves():
    return quiet_waves(TRUTH.graphs[:3], chains=4, draws=40, warmup=60)


@pytest.fixture(scope="module")
def survey():
    """Directed. Node 0 leaves, 1 joins late, 2 skips the middle wave, and 3 does not answer it."""
    absent = {"autumn": {1}, "winter": {0, 2}, "spring": {0}}
    graphs = {
        name: graph.subgraph(set(graph) - absent[name]).copy()
        for name, graph in zip(absent, SMALL, strict=True)
    }
    graphs["winter"].remove_edges_from(list(graphs["winter"].out_edges(3)))
    for graph in graphs.values():
        nx.set_node_attributes(graph, {node: node // 2 % 2 for node in graph}, "sex")
    silent = {"winter": [(3, node) for node in graphs["winter"] if node != 3]}
    return quiet_waves(graphs, missing=silent, covariates={"sex": "same"})


def test_a_number_means_one_community_and_movers_are_found(waves):
    found, true = waves.membership.to_numpy().T.ravel(), TRUTH.blocks[:3].ravel()
    assert adjusted_rand(dict(enumerate(found)), dict(enumerate(true))) > 0.85
    moved, said = np.diff(TRUTH.blocks[:3], axis=0) != 0, waves.moved.to_numpy().T > 0.5
    # Half of a mover's old ties last, and some have hardly any new one to show the move.
    ties_at_home = [
        (nx.to_numpy_array(graph) * (block[:, None] == block)).sum(axis=1)
        for graph, block in zip(TRUTH.graphs[1:3], TRUTH.blocks[1:3], strict=True)
    ]
    assert said[moved & (np.array(ties_at_home) >= 3)].mean() >= 0.8
    assert said[~moved].mean() <= 0.05
    for name, fit in waves.items():
        assert fit.membership == waves.membership[name].to_dict()


def test_the_summary_parts_persistence_from_forming(waves):
    steps = waves.summary()
    assert list(steps.index) == list(waves.moved.columns) == [1, 2]
    for step, row in steps.iterrows():
        before, now = TRUTH.graphs[step - 1 : step + 1]
        assert (row["edges"], row["new_edges"]) == (now.size(), len(now.edges - before.edges))
        assert row["moved"] == (waves.membership[step] != waves.membership[step - 1]).sum()
        assert row["stayed"] == pytest.approx(0.875, abs=0.05)
        assert row["p_kept"] == pytest.approx(TRUTH.p_kept[step - 1], abs=0.06)
        assert row["p_afresh_hdi_high"] < row["p_kept_hdi_low"]


def test_the_forecast_beats_the_last_wave_and_expects_enough_edges(waves):
    pairs, (last, coming) = list(combinations(range(72), 2)), TRUTH.graphs[2:]
    truth, was = (np.array([pair in graph.edges for pair in pairs]) for graph in (coming, last))
    chances = waves.forecast(pairs)
    assert chances.sum() == pytest.approx(truth.sum(), rel=0.15)
    assert average_precision_score(truth, chances) > 1.15 * average_precision_score(truth, was)
    assert average_precision_score(truth[~was], chances[~was]) > 1.5 * truth[~was].mean()
    np.testing.assert_allclose(waves.forecast(pairs[7:9]), chances[7:9], rtol=1e-5)
    with pytest.raises(ValueError, match="was in some wave"):
        waves.forecast([(0, "stranger")])


def test_simulated_edges_persist_like_the_observed(waves):
    def figures(graphs):
        return [graph.size() for graph in graphs] + [len(graphs[1].edges & graphs[2].edges)]

    drawn = [waves.simulate(seed) for seed in range(10)]
    np.testing.assert_allclose(
        np.mean(list(map(figures, drawn)), 0), figures(TRUTH.graphs[:3]), 0.1
    )
    blocks = pd.Series(dict(drawn[0][2].nodes(data="block")))
    assert (blocks == waves.membership[2]).mean() > 0.9


@pytest.mark.statistical
def test_the_waves_of_a_sample_of_nodes_follow_the_same_model(waves):
    """Edges that last from the second wave to the third, among nodes drawn from the fitted ones."""

    def lasting_edges(n, seed):
        rng = np.random.default_rng(seed)
        nodes = rng.choice(72, n, replace=False)
        networks = [fit._network.among(nodes) for fit in waves.values()]
        views = [fit._posterior.forecast.views[0] for fit in waves.values()]
        views = [
            own | {key: own[key][nodes] for key in ("block", "pos", "sociality")} for own in views
        ]
        _, second, third = draw_waves(rng, networks, views, roster_of(networks))
        graph = nx.empty_graph(n)
        graph.add_edges_from(
            nx.Graph(second.edges.tolist()).edges & nx.Graph(third.edges.tolist()).edges
        )
        return graph

    assert nxm.check_projectivity(
        lasting_edges, 12, 24, seed=0, samples=200, progress=False
    ).projective


def test_nodes_may_join_leave_skip_and_keep_silent(survey):
    absent = survey.membership.isna().stack()
    assert set(absent.index[absent]) == {(1, "autumn"), (0, "winter"), (2, "winter"), (0, "spring")}
    assert survey.moved.loc[[0, 1, 2]].isna().to_numpy().tolist() == [
        [True, True],
        [True, False],
        [True, True],
    ]
    counts = survey.summary()[["nodes", "joined", "left"]].to_numpy().tolist()
    assert counts == [[33, 1, 2], [34, 1, 0]]
    assert survey.membership.loc[3].nunique() == survey.membership.loc[2].nunique() == 1
    named = [(3, node) for node in survey["winter"].nodes if node != 3]
    assert survey["winter"].predict(named).sum() > 2, "silence is no lack of friends"
    assert survey.forecast([(0, node) for node in range(2, 36, 2)]).sum() > 1
    assert {name: set(graph) for name, graph in survey.simulate(0).items()} == {
        name: set(fit.nodes) for name, fit in survey.items()
    }


def test_direction_and_covariates(survey):
    effects = survey["spring"].effects
    assert {"sex", "reciprocity", "earlier edge", "older edge"} <= set(effects.index)
    assert "beyond what the covariates explain" in str(survey["spring"])
    assert "earlier edge" not in survey["autumn"].effects.index and "effects" in survey.checks.index
    one_way = [
        edge for edge in SMALL[2].edges if edge[::-1] not in SMALL[2].edges and 0 not in edge
    ]
    forth, back = survey.forecast(one_way), survey.forecast(edge[::-1] for edge in one_way)
    assert forth.mean() > 2 * back.mean()


@pytest.mark.parametrize("valued", [False, True], ids=["plain", "valued"])
def test_a_covariate_graph_may_have_no_edge_in_one_wave(valued):
    kin = [nx.gnp_random_graph(36, chance, seed=0) for chance in (0, 0.1)]
    nx.set_edge_attributes(kin[1], {edge: 1 + sum(edge) % 3 for edge in kin[1].edges}, "closeness")
    by_wave = {wave: (graph, "closeness") if valued else graph for wave, graph in enumerate(kin)}
    with pytest.warns(UserWarning, match="'kin' in 0. So it has no effect there"):
        waves = quiet_waves(SMALL[:2], covariates={"kin": by_wave}, effort="quick")
    assert ["kin" in waves[wave].effects.index for wave in (0, 1)] == [False, True]
    with pytest.raises(ValueError, match="has no edge between two nodes"):
        nxm.multiresolution_fit(SMALL[0], covariates={"kin": by_wave[0]})


@pytest.mark.parametrize("direction", [1, -1], ids=["forth", "back"])
def test_a_community_appears_and_another_vanishes(direction):
    before, after = [0] * 20 + [1] * 20 + [2] * 16 + [0] * 14, [0] * 20 + [1] * 36 + [3] * 14
    groups = [before, after][::direction]
    rng, graphs = np.random.default_rng(0), []
    for group in np.repeat(groups, 2, axis=0):
        edges = np.triu(rng.random((70, 70)) < np.where(group[:, None] == group, 0.5, 0.02), 1)
        graphs.append(nx.from_numpy_array(edges | edges.T, edge_attr=None))
    found = quiet_waves(graphs).membership.to_numpy().T.ravel()
    true = np.repeat(groups, 2, axis=0).ravel()
    assert adjusted_rand(dict(enumerate(found)), dict(enumerate(true))) > 0.95


def test_one_community_is_no_sign_that_all_stayed():
    waves = quiet_waves([nx.gnp_random_graph(30, 0.3, seed=seed) for seed in range(2)])
    assert "1, so that nobody can be seen to move" in str(waves)
    assert "earlier tie" not in str(waves[1]) and "beyond what the covariates" not in str(waves[1])
    with pytest.raises(TypeError, match=r"as in fit\[0\]"):
        nxm.goodness_of_fit(waves)


def test_a_wave_without_edges():
    waves = quiet_waves([nx.empty_graph(36, nx.DiGraph), *SMALL[:2]])
    assert waves.summary()["p_kept"].isna().tolist() == [True, False]
    assert "step to" in str(waves)
    lasting = list(SMALL[0].edges & SMALL[1].edges)
    assert waves._next_network.attributes.covariates[-1].links.nnz == 0, "no wave had older edges"
    assert 0.5 < waves.forecast(lasting).mean() < 0.9


def test_a_run_that_is_too_short_does_not_vouch_for_its_summary(survey):
    assert "under half the usual length" in survey.checks.loc["parameters", "reason"]


def test_those_who_stay_keep_their_number_among_many_newcomers():
    def wave(seed, size, first):
        graph = nx.random_partition_graph([20, size], 0.5, 0.005, seed=seed)
        return nx.relabel_nodes(graph, {20 + index: first + index for index in range(size)})

    waves = quiet_waves([*(wave(seed, 40, 20) for seed in range(3)), wave(3, 30, 60)])
    assert (waves.moved.loc[range(20), 3] < 0.5).all()
    assert waves.membership[3].nunique() == 2


def test_isolates_do_not_count_as_staying():
    graphs = [nx.planted_partition_graph(2, 20, 0.7, 0.01, seed=seed) for seed in range(2)]
    graphs[1] = nx.relabel_nodes(graphs[1], {node: (node + 20) % 40 for node in range(0, 40, 4)})
    waves = quiet_waves([nx.compose(graph, nx.empty_graph(100)) for graph in graphs])
    assert waves.summary().loc[1, "stayed"] == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        (SMALL[0], {}, "use multiresolution_fit"),
        (SMALL[:1], {}, "two or more"),
        (set(SMALL), {}, "no order"),
        ([SMALL[0], "wave2.csv"], {}, "In the wave 1"),
        ([SMALL[0], nx.Graph(SMALL[1])], {}, "0 is directed and 1 is not"),
        ([SMALL[0], nx.relabel_nodes(SMALL[1], str)], {}, "shares no node.*'0'"),
        ([nx.empty_graph(5)] * 2, {}, "No wave has an observed edge"),
        (SMALL, {"missing": [(0, 1)]}, "must map each wave's name"),
        (SMALL, {"missing": {3: [(0, 1)]}}, "3 is no wave"),
        (SMALL, {"covariates": {"earlier edge": SMALL[0]}}, "is taken by the model"),
        (SMALL, {"n_blocks": 2}, "n_blocks does not combine"),
        (SMALL, {"partition": "block"}, "partition does not combine"),
        (SMALL, {"method": "mcmc"}, "method does not combine"),
        (SMALL, {"weight": "weight"}, "weight does not combine"),
        (SMALL, {"within": "block_model"}, "'block_model' does not combine"),
    ],
)
def test_refusals(graphs, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        quiet_waves(graphs, **options)


def test_saving(survey, tmp_path):
    survey.save(tmp_path / "waves.npz")
    pairs = list(permutations(range(5), 2))
    for loaded in (nxm.load_fit(tmp_path / "waves.npz"), pickle.loads(pickle.dumps(survey))):
        assert (str(loaded), list(loaded)) == (str(survey), list(survey))
        pd.testing.assert_frame_equal(loaded.membership, survey.membership)
        pd.testing.assert_frame_equal(loaded.moved, survey.moved)
        pd.testing.assert_frame_equal(loaded.summary(), survey.summary())
        np.testing.assert_array_equal(loaded.forecast(pairs), survey.forecast(pairs))
        assert_same_draws(loaded["spring"], survey["spring"])


def test_an_interrupted_fit_resumes_on_any_number_of_workers(tmp_path, monkeypatch):
    unbroken = quiet_waves(SMALL[:2], resolution=1, n_jobs=2)
    options = {"resolution": 1, "checkpoint": tmp_path / "run", "n_jobs": 1}
    spans = interrupt_once(monkeypatch, lambda spans: spans[-1][0] > 5)
    with pytest.raises(KeyboardInterrupt):
        quiet_waves(SMALL[:2], **options)
    stopped = len(spans)
    resumed = quiet_waves(SMALL[:2], **options)
    assert spans[stopped][0] > 5
    for name in unbroken:
        assert_same_draws(resumed[name], unbroken[name])
    pd.testing.assert_frame_equal(resumed.summary(), unbroken.summary())
    with pytest.raises(ValueError, match="different"):
        quiet_waves(SMALL[1::-1], **options)
