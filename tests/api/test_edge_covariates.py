"""A directed graph as a covariate acts on the edge that runs the same way."""

import itertools

import networkx as nx
import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._selection.resolve import _fingerprints
from tests.cases import quick_fit, quiet_joint

pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("details")]

NODES, MEMORY = 90, 3.0
ORDERED = list(itertools.permutations(range(NODES), 2))


def two_waves():
    """Edges are independent given the first wave, and an old edge raises only itself."""
    rng, block = np.random.default_rng(1), np.arange(NODES) // 30
    logit = np.where(block[:, None] == block, -2.0, -4.5)
    np.fill_diagonal(logit, -np.inf)
    first = rng.random(logit.shape) < expit(logit)
    second = rng.random(logit.shape) < expit(logit + MEMORY * first)
    return (
        nx.from_numpy_array(arcs, create_using=nx.DiGraph, edge_attr=None)
        for arcs in (first, second)
    )


BEFORE, AFTER = two_waves()
ONE_WAY = [(u, v) for u, v in BEFORE.edges if not BEFORE.has_edge(v, u)]
REVERSES = [(v, u) for u, v in ONE_WAY]


def share_in(graph, pairs):
    return np.mean([graph.has_edge(*pair) for pair in pairs])


def reciprocity_of_the_sample():
    """Regress each edge on its past and its reverse, within the true blocks.

    The process has 0. This sample has about -0.55, so a right fit does not centre on 0.
    """
    pairs = [(u, v) for u, v in ORDERED if u // 30 == v // 30]
    design = np.array([(1, BEFORE.has_edge(u, v), AFTER.has_edge(v, u)) for u, v in pairs])
    return sm.Logit([AFTER.has_edge(*pair) for pair in pairs], design).fit(disp=0).params[2]


@pytest.fixture(scope="module")
def lagged():
    return quick_fit(AFTER, covariates={"before": BEFORE}, draws=250, warmup=150)


def test_an_old_edge_raises_only_itself(lagged):
    assert lagged.effects.loc["before", "mean"] == pytest.approx(MEMORY, abs=0.4)
    reciprocity = lagged.effects.loc["reciprocity", "mean"]
    assert reciprocity == pytest.approx(reciprocity_of_the_sample(), abs=0.3)
    for pairs in (ONE_WAY, REVERSES):
        assert lagged.predict(pairs).mean() == pytest.approx(share_in(AFTER, pairs), abs=0.05)
    assert f"directed graph, {BEFORE.size()} edges" in str(lagged)


def test_simulated_graphs_follow_the_predictions(lagged):
    graphs = [lagged.simulate(seed) for seed in range(60)]
    for pairs in (ONE_WAY, REVERSES, [(u, v) for u, v in ONE_WAY if u > v]):
        share = np.mean([share_in(graph, pairs) for graph in graphs])
        assert share == pytest.approx(lagged.predict(pairs).mean(), abs=0.025)
    row = nxm.goodness_of_fit(lagged, simulations=20, seed=0).table.loc[("covariate", "before")]
    assert row["observed"] == pytest.approx(share_in(BEFORE, AFTER.edges))
    assert row["low"] < row["observed"] < row["high"]
    with pytest.raises(ValueError, match="covariate 'before'"):
        lagged.model()


def test_likely_ties_are_the_likeliest_absent_edges(lagged):
    absent = np.array([pair for pair in ORDERED if not AFTER.has_edge(*pair)])
    chances = lagged.predict(absent)
    np.testing.assert_allclose([p for *_, p in lagged.likely_ties(9)], np.sort(chances)[:-10:-1])
    best = [np.sort(chances[absent[:, 0] == node])[:-6:-1] for node in range(NODES)]
    found = [p for *_, p in lagged.likely_ties(5, nodes=range(NODES))]
    np.testing.assert_allclose(np.sort(found), np.sort(best, axis=None))


@pytest.mark.parametrize("numeric", [False, True])
def test_a_saved_fit_keeps_the_direction(numeric, tmp_path):
    hours = nx.DiGraph((u, v, {"hours": 1 + u % 4}) for u, v in BEFORE.edges)
    fit = quick_fit(AFTER, 3, covariates={"before": (hours, "hours") if numeric else hours})
    fit.save(tmp_path / "fit.npz")
    loaded = nxm.load_fit(tmp_path / "fit.npz")
    assert str(loaded) == str(fit)
    np.testing.assert_array_equal(loaded.predict(ORDERED), fit.predict(ORDERED))


def test_a_checkpoint_notices_an_edge_that_runs_to_a_lower_node():
    forth, back = (
        _fingerprints(read_observed(AFTER, covariates={"before": nx.DiGraph([(0, 1), arc])}))
        for arc in [(5, 2), (6, 2)]
    )
    assert forth["covariates"] != back["covariates"]


def test_new_nodes_take_their_old_edges(lagged):
    def with_twin(graph):
        return nx.compose(graph, nx.relabel_nodes(graph, {0: "twin"}))

    after, before = with_twin(AFTER), with_twin(BEFORE)
    extended = lagged.extend(after, covariates={"before": before}, seed=0, progress=False)
    pairs = [tuple(end or "twin" for end in pair) for pair in ONE_WAY if 0 in pair]
    assert (extended.predict(pairs) > 2 * extended.predict([pair[::-1] for pair in pairs])).all()
    with pytest.raises(ValueError, match="Pass a DiGraph"):
        lagged.extend(after, covariates={"before": before.to_undirected()})


def test_a_joint_fit_pools_only_effects_of_one_kind():
    graphs = {"a": AFTER, "b": nx.relabel_nodes(AFTER, str)}
    before = {"a": BEFORE, "b": nx.relabel_nodes(BEFORE, str)}
    joint = quiet_joint(graphs, 3, covariates={"before": before}, warmup=60, thin=1)
    for fit in joint.values():
        assert fit.effects.loc["before", "mean"] == pytest.approx(MEMORY, abs=0.5)
    with pytest.raises(ValueError, match="direction in the network 'b' and none in 'a'"):
        quiet_joint(graphs, 3, covariates={"before": before | {"a": BEFORE.to_undirected()}})
