"""`fit.extend`."""

from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from tests.cases import assert_same_draws, detailed_graph, quick_fit, true_blocks

long = pytest.mark.statistical

SMALL = nxm.generate_lssbm([30, 31, 32], 3, 1.5, 0.01, seed=0)
LARGE = nxm.generate_lssbm([40] * 17, 3, 1.5, 0.001, seed=0)


def is_new(node):
    return node % 8 == 0 or node < 6


def older(graph):
    return graph.subgraph(node for node in graph if not is_new(node))


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (SMALL, {"n_blocks": 3}),
        (SMALL, {"sociality": True}),
        (SMALL, {"partition": "block", "method": "two_stage", "sociality": True}),
        (SMALL, {"partition": "block", "method": "two_stage", "dim": 3}),
        pytest.param(LARGE, {"sociality": False}, marks=long),
        pytest.param(detailed_graph([40, 40], 0), {"n_blocks": 2, "weight": "weight"}, marks=long),
    ],
)
def test_new_nodes_are_placed_and_the_old_stay(graph, options, tmp_path):
    fit = quick_fit(older(graph), warmup=150, **options)
    larger = fit.extend(graph, seed=0, progress=False)
    new = list(filter(is_new, graph))
    old = fit.nodes
    homes = true_blocks(larger, graph)
    assert larger.nodes == list(graph)
    assert (
        np.mean([larger.membership[node] == homes[graph.nodes[node]["block"]] for node in new])
        > 0.85
    )
    assert all(larger.membership[node] == fit.membership[node] for node in old)
    np.testing.assert_array_equal([larger.pos[node] for node in old], list(fit.pos.values()))
    np.testing.assert_array_equal(larger.beta, fit.beta)
    np.testing.assert_allclose(larger.membership_probabilities.sum(axis=1), 1, rtol=1e-5)
    pairs = [(u, v) for u in new for v in old if larger.membership[u] == larger.membership[v]]
    tied = np.array([graph.has_edge(*pair) for pair in pairs])
    gaps = np.array([np.linalg.norm(larger.pos[u] - larger.pos[v]) for u, v in pairs])
    chances = larger.predict(pairs)
    assert gaps[tied].mean() < 0.85 * gaps[~tied].mean()
    assert (
        chances.mean() == pytest.approx(tied.mean(), abs=0.05)
        and chances[tied].mean() > chances.mean() + 0.04
    )
    assert np.mean([larger.simulate(seed).size() for seed in range(10)]) == pytest.approx(
        graph.size(), rel=0.1
    )
    assert larger.co_membership(pairs).mean() > 0.8 and len(larger.likely_ties(5)) == 5
    larger.save(tmp_path / "fit.npz")
    assert nxm.load_fit(tmp_path / "fit.npz").summary().equals(larger.summary())


@pytest.mark.parametrize(
    "options", [{}, {"n_blocks": 3}, {"n_blocks": 3, "method": "two_stage"}], ids=str
)
def test_strangers_chains_of_newcomers_and_extending_twice(options):
    graph = nx.Graph(SMALL)
    graph.add_node("alone")
    fit = quick_fit(graph, **options)
    graph.add_edges_from(
        [("friend's friend", "friend"), ("x", "y"), *(("friend", node) for node in range(12))]
    )
    once = fit.extend(graph, seed=0, n_jobs=1)
    assert_same_draws(once, fit.extend(graph, seed=0, n_jobs=2))
    assert once.membership["friend"] == once.membership[0]
    assert once.set_aside == (set() if options else {"alone", "x", "y"})
    graph.add_edges_from(("last", node) for node in range(70, 85))
    twice = once.extend(graph, seed=0)
    assert twice.membership["last"] == twice.membership[70] and set(twice.simulate(0)) == set(graph)
    assert twice.extend(graph).node_summary().equals(twice.node_summary())


@long
def test_a_new_nodes_side_follows_from_its_ties():
    graph = nx.davis_southern_women_graph()
    fit = quick_fit(
        graph.subgraph(set(graph) - {"Laura Mandeville"}), 2, bipartite=graph.graph["bottom"]
    )
    larger = fit.extend(graph, seed=0)
    assert (
        larger.predict([("Laura Mandeville", "Brenda Rogers")])
        == 0
        < larger.predict([("Laura Mandeville", "E4")])
    )


def test_ties_to_nodes_set_aside_leave_probabilities_below_one():
    graph = nx.compose(SMALL, nx.Graph([("a", "b")]))
    fit = quick_fit(graph)
    graph.add_edges_from(("new", node) for node in ["a", "b", 0, 1])
    assert 0.5 < fit.extend(graph, seed=0).predict([("a", "b")]) < 1


@long
def test_a_newcomer_whose_block_only_sends_stays_in_it():
    graph = nx.stochastic_block_model([40, 30], [[0.2, 0.3], [0, 0.5]], directed=True, seed=0)
    nx.set_edge_attributes(graph, {arc: 1 + sum(arc) % 3 for arc in graph.edges}, 2010)
    options = {"partition": "block", "within": "erdos_renyi", "weight": 2010, "warmup": 100}
    larger = quick_fit(graph.subgraph(range(5, 70)), **options).extend(graph, seed=0)
    assert [larger.membership[node] for node in range(5)] == [larger.membership[5]] * 5


def assert_usable(fit, graph, tmp_path):
    assert fit.nodes == list(graph) == list(fit.simulate(0))
    assert all(fit.communities) and fit.summary()["size"].sum() == len(graph)
    np.testing.assert_allclose(fit.membership_probabilities.sum(axis=1), 1, rtol=1e-5)
    fit.save(tmp_path / "fit.npz")
    loaded, pairs = nxm.load_fit(tmp_path / "fit.npz"), list(graph.edges)
    assert repr(loaded) == repr(fit) and loaded.node_summary().equals(fit.node_summary())
    np.testing.assert_array_equal(loaded.predict(pairs), fit.predict(pairs))


@pytest.fixture(scope="module")
def bare():
    return quick_fit(nx.compose(older(SMALL), nx.empty_graph("abc")), resolution=1, n_jobs=1)


KINDS_OF_FIT = [
    None,  # the fixture `bare`
    {"n_blocks": 3},
    {"partition": "block", "method": "two_stage", "sociality": True},
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", KINDS_OF_FIT, ids=str)
def test_some_leave_and_some_come(options, bare, tmp_path):
    fit = quick_fit(older(SMALL), **options) if options else bare
    graph = SMALL.subgraph(set(SMALL) - {7, 31, 62})
    later = fit.extend(graph, seed=0, progress=False)
    stayed = [node for node in fit.nodes if node in graph]
    assert all(later.membership[node] == fit.membership[node] for node in stayed)
    homes = true_blocks(fit, nx.Graph(partition=[{10}, {41}, {70}]))
    new = list(filter(is_new, graph))
    assert np.mean([later.membership[u] == homes[graph.nodes[u]["block"]] for u in new]) > 0.85
    with pytest.raises(ValueError, match="names 7"):
        later.predict([(7, 9)])
    assert_usable(later, graph, tmp_path)


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        *((SMALL, options) for options in KINDS_OF_FIT),
        pytest.param(
            detailed_graph([30, 25, 20], 0), {"n_blocks": 3, "weight": "weight"}, marks=long
        ),
    ],
)
def test_the_last_community_takes_the_number_of_one_that_left(graph, options, bare, tmp_path):
    fit = quick_fit(graph, **options) if options else bare
    part = nx.restricted_view(fit.observed_graph(), fit.communities[0], [])
    last = len(fit.communities) - 1
    with pytest.warns(UserWarning, match=f"community {last} is now 0"):
        later = fit.extend(part)
    order, pairs = [last, *range(1, last)], list(combinations(part, 2))
    assert later.communities == [fit.communities[block] for block in order]
    np.testing.assert_allclose(later.predict(pairs), fit.predict(pairs), rtol=1e-6)
    for name in fit.summary().columns.intersection(["beta", "sigma", "stability", "name"]):
        np.testing.assert_allclose(later.summary()[name], fit.summary()[name][order])
    if fit.method == "mcmc":
        old, new = fit.posterior, later.posterior
        np.testing.assert_array_equal(new["tau"][..., 0, 1], old["tau"][..., last, 1])
        np.testing.assert_array_equal(new["pi"][..., 0], old["pi"][..., last])
    assert later.set_aside == fit.set_aside
    assert np.mean(later.node_draws(1)["block"].to_numpy() == list(later.membership.values())) > 0.9
    assert_usable(later, part, tmp_path)
    grown, friends = part.copy(), sorted(later.communities[1])[:12]
    grown.add_edges_from((("new", node) for node in friends), weight=1.0)
    with pytest.warns(UserWarning, match="is now 0"):
        later = fit.extend(grown, seed=0, progress=False)
    assert later.membership["new"] == 1
    if not options:
        plt.close(later.plot())


def test_those_set_aside_can_leave_but_cannot_be_all_who_stay(bare, tmp_path):
    assert bare.set_aside == set("abc")
    later = bare.extend(older(SMALL))
    assert not later.set_aside and later.communities == bare.communities[:-1]
    assert_usable(later, older(SMALL), tmp_path)
    with pytest.raises(ValueError, match="no community is left"):
        bare.extend(nx.path_graph("abc"))


def test_a_fit_of_a_few_remaining_nodes_opens_again(tmp_path):
    fit = quick_fit(SMALL, resolution=4, warmup=1000)  # most of the first blocks empty
    highest_label = fit._posterior.partitions.main.max(axis=(0, 1))
    later = fit.extend(SMALL.subgraph(np.argsort(highest_label)[-2:].tolist()))
    assert later._posterior.partitions.main.max() >= 2 + later.n_blocks
    later.save(tmp_path / "fit.npz")
    assert nxm.load_fit(tmp_path / "fit.npz").communities == later.communities


@pytest.mark.parametrize("method", ["two_stage", "mcmc"])
def test_a_new_node_with_the_ties_of_an_old_one_gets_its_sociality(method):
    parts = nxm.models.BoundedBlocks(80), nxm.models.LatentSpace((0.5, 0.3), 0.02)
    model = nxm.MultiresolutionModel(*parts, nxm.models.BetweenBlocks(0.005), sociality=1.0)
    graph = model.sample(160, seed=0)
    fit = quick_fit(graph, partition="block", method=method, sociality=True, warmup=200, draws=100)
    twins = range(0, 160, 16)
    for u in twins:  # each is tied to its original, and to the earlier twins of its partners
        graph.add_edges_from([(("twin", u), v) for v in [u, *graph[u]]])
    found = fit.extend(graph, seed=0, progress=False).node_summary()["sociality"].to_dict()
    assert abs(np.mean([found["twin", u] - found[u] for u in twins])) < 0.2


def test_a_new_node_gets_its_own_direction_and_weights():
    graph = detailed_graph([40, 40], 0)
    fit = quick_fit(graph, partition="block", weight="weight", sociality=True, warmup=100)
    graph.add_edges_from((("sender", node) for node in range(20)), weight=5000.0)
    graph.add_edges_from(((node, "receiver") for node in range(20)), weight=0.5)
    found = fit.extend(graph, seed=0, progress=False).node_summary()
    tilt = found["sender"] - found["receiver"]
    assert tilt["sender"] > 0.1 and tilt["receiver"] < -0.1
    assert found.at["sender", "strength"] > 0.3 and found.at["receiver", "strength"] < -0.3


def test_errors_point_the_way(fit):
    graph = fit.observed_graph()
    with pytest.raises(ValueError, match=r"fit\.extend\(G\)"):
        fit.predict([(0, "new")])
    with pytest.raises(ValueError, match="none of the fitted nodes, such as 0"):
        fit.extend(nx.relabel_nodes(graph, str))
    with pytest.raises(ValueError, match="to_undirected"):
        fit.extend(nx.compose(graph.to_directed(), nx.DiGraph([(0, "new")])))
    graph.remove_edge(*next(iter(graph.edges)))
    with pytest.warns(UserWarning, match="1 ties among the fitted nodes"):
        fit.extend(graph)
