"""`benchmark_graph(n, like=fit)`."""

import warnings

import networkx as nx
import numpy as np
import pytest
from scipy.stats import ks_2samp

import nx_multires as nxm
from tests.cases import assert_meets, block_sizes, measured, quick_fit


def fit_of(graph, block_of):
    return quick_fit(graph, partition={node: block_of(node) for node in graph}, method="two_stage")


@pytest.mark.parametrize("reciprocity", [None, 0.5])
@pytest.mark.parametrize("n", [300, 600, 2000])
def test_a_look_alike(n, reciprocity):
    real = nxm.benchmark_graph(600, 10, 0.15, 0.26, 40, (40, 80), reciprocity, seed=0)
    fit = quick_fit(real, partition="block", method="two_stage")
    graph, wanted = nxm.benchmark_graph(n, like=fit, seed=1), measured(real)
    assert_meets(graph, {k: v for k, v in wanted.items() if "degree" not in k})
    degrees = [[degree for _, degree in own.degree] for own in (real, graph)]
    assert ks_2samp(*degrees, method="asymp").statistic < 0.1
    assert np.median(block_sizes(graph)) == pytest.approx(np.median(block_sizes(real)), rel=0.3)
    changed = {"degree": 14, "mixing": 0.3}
    assert_meets(nxm.benchmark_graph(n, like=fit, clustering=0.22, **changed, seed=1), changed)


def test_a_clustering_out_of_reach_is_not_missed_in_silence():
    real = nx.ring_of_cliques(20, 5)
    fit = quick_fit(real, partition={node: node // 50 for node in real}, method="two_stage")
    with pytest.warns(UserWarning, match="comes nearest to the rest"):
        graph = nxm.benchmark_graph(400, like=fit, seed=0)
    assert graph.graph["target_clustering"] == pytest.approx(nx.average_clustering(real))


@pytest.mark.filterwarnings("ignore:.* with degree 1.9 for 2\\.")
@pytest.mark.parametrize("n", [10, 20, 50])
@pytest.mark.parametrize("n_blocks", [1, 2])
def test_a_shrunken_star_is_a_star(n, n_blocks):
    fit = fit_of(nx.star_graph(199), lambda node: node % n_blocks)
    assert nx.is_isomorphic(nxm.benchmark_graph(n, like=fit, seed=0), nx.star_graph(n - 1))


@pytest.mark.filterwarnings("ignore:.* with clustering")
def test_shrinking_keeps_the_edges_that_hubs_hold():
    real = nx.barabasi_albert_graph(3000, 2, seed=0)
    graph = nxm.benchmark_graph(600, like=fit_of(real, lambda node: node % 10), seed=0)
    top = np.sort([degree for _, degree in real.degree])[-5:].mean()
    assert_meets(graph, {"degree": 2 * real.size() / 3000, "max_degree": top})


@pytest.mark.parametrize("n", [2, 10, 30, 100])
@pytest.mark.parametrize(
    "real",
    [
        nx.compose(nx.empty_graph(300), nx.karate_club_graph()),
        nx.compose(nx.empty_graph(300), nx.path_graph(4)),
        nx.gnp_random_graph(120, 0.8, seed=0),
        nx.complete_bipartite_graph(3, 150),
        nx.gn_graph(200, seed=0),
    ],
    ids=["isolates", "nearly empty", "dense", "hubs", "directed tree"],
)
def test_what_the_user_did_not_ask_for_is_met_or_warned_of_and_never_refused(real, n):
    fit = fit_of(real, lambda node: node % 2)
    with warnings.catch_warnings(record=True, action="always") as caught:
        graph = nxm.benchmark_graph(n, like=fit, seed=0)
    told, wanted = " ".join(str(one.message) for one in caught), real.size() * n / len(real)
    assert len(graph) == n and all(one.category is UserWarning for one in caught)
    if abs(graph.size() - wanted) > max(0.02 * wanted, 1) + 0.5:  # the half is from rounding
        assert f" degree {2 * graph.size() / n:.3g} for" in told
    if abs(nx.average_clustering(graph) - nx.average_clustering(real)) > 0.02:
        assert "clustering" in told


def test_what_the_user_did_ask_for_is_met_or_refused():
    fit = fit_of(nx.star_graph(199), lambda node: node % 2)
    with pytest.raises(ValueError, match=r"mixing=0.1 cannot be met.* about 0.5"):
        nxm.benchmark_graph(50, like=fit, mixing=0.1, seed=0)
    real = nx.compose(nx.empty_graph(600), nx.circulant_graph(300, [1, 7, 30]))
    fit = fit_of(real, lambda node: node % 300 // 100)
    graph = nxm.benchmark_graph(600, like=fit, max_degree=30, clustering=0.1, seed=0)
    assert nx.number_of_isolates(graph) == 300 and graph.size() == pytest.approx(900, rel=0.02)
    assert measured(graph)["max_degree"] == pytest.approx(30, rel=0.25)


def ties_by_sizes(graph, block_of):
    """The share of edges between blocks that join each two blocks, in the order of their sizes."""
    labels = np.array([block_of(node) for node in graph])
    rank = np.argsort(np.argsort(np.bincount(labels), kind="stable"))
    counts = np.zeros((len(rank), len(rank)))
    np.add.at(counts, tuple(np.sort(rank[labels[np.array(graph.edges)]]).T), 1)
    return np.triu(counts, 1) / np.triu(counts, 1).sum()


@pytest.fixture(scope="module")
def chain():
    """Eight blocks of different sizes, each tied only to the one before and the one after."""
    sizes, chances = [40, 75, 50, 65, 45, 70, 55, 60], np.eye(8, k=1) * np.linspace(0.01, 0.02, 8)
    real = nx.stochastic_block_model(sizes, chances + chances.T + 0.2 * np.eye(8), seed=0)
    return real, quick_fit(real, partition="block", method="two_stage")


@pytest.mark.parametrize("options", [{}, {"reciprocity": 0.5, "clustering": 0.15}])
def test_the_same_communities_are_tied(chain, options):
    real, fit = chain
    graph = nxm.benchmark_graph(len(real), like=fit, **options, seed=0)
    wanted, found = (
        ties_by_sizes(g, nx.get_node_attributes(g, "block").get) for g in (real, graph)
    )
    assert abs(found - wanted).sum() / 2 < 0.05
    lengths = [nx.average_shortest_path_length(g.to_undirected()) for g in (real, graph)]
    assert options or lengths[1] == pytest.approx(lengths[0], rel=0.1)


def test_larger_communities_keep_their_neighbours(chain):
    real, fit = chain
    sizes = [3 * size for size in block_sizes(real)]
    graph = nxm.benchmark_graph(3 * len(real), like=fit, sizes=sizes, seed=0)
    wanted, found = (
        ties_by_sizes(g, nx.get_node_attributes(g, "block").get) for g in (real, graph)
    )
    assert found[wanted > 0].sum() > 0.8  # at random it would be a quarter


def test_copies_of_a_community_have_as_few_neighbours_and_hold_together(chain):
    real, fit = chain
    graph = nxm.benchmark_graph(5 * len(real), like=fit, seed=0)
    shares = ties_by_sizes(graph, nx.get_node_attributes(graph, "block").get)
    assert np.sort(shares, axis=None)[-5 * 7 :].sum() > 0.75 and nx.is_connected(graph)
    by_kind = shares.reshape(8, 5, 8, 5).sum(axis=(1, 3))
    wanted = ties_by_sizes(real, nx.get_node_attributes(real, "block").get)
    assert abs(by_kind - wanted).sum() / 2 < 0.05
