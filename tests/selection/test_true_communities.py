"""A call with no options finds the communities that are there, and no others."""

import re
import warnings

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from tests.cases import adjusted_rand, quick_fit, quiet_fit, three_blocks

long = pytest.mark.statistical
RUN = {"chains": 4, "warmup": 150, "draws": 150, "thin": 1}


def agreement(fit, graph):
    return adjusted_rand(fit.membership, dict(graph.nodes(data="block")))


def count_of(fit):
    return len(fit.communities) - bool(fit.set_aside)


def wide_blocks(size, count, mu, outside, seed):
    rule, n = nxm.models.BoundedBlocks(size), size * count
    return nxm.LSSBM(rule, mu=mu, cov=0.02, tau=outside / n).sample(n, seed=seed)


def two_scales():
    chances = np.kron(np.eye(3), np.full((3, 3), 0.15)) + 0.005 + 0.41 * np.eye(9)
    return nx.stochastic_block_model([16] * 9, chances, seed=0)


@long
def test_clustered_communities_are_not_cut_in_pieces():
    graph = nxm.benchmark_graph(2000, degree=12, mixing=0.1, clustering=0.45, seed=1)
    fit = quiet_fit(graph, **RUN)
    assert count_of(fit) == pytest.approx(18, rel=0.25)
    assert agreement(fit, graph) > 0.85  # Leiden has 0.65


@long
def test_wide_blocks_keep_their_number_and_their_mu():
    fit = quiet_fit(wide_blocks(200, 10, (2.5, 2.0), 1, seed=3), **RUN)
    assert count_of(fit) == pytest.approx(10, rel=0.25)
    assert fit.diagnostics().at["mu_2", "hdi_low"] < 2.0 < fit.diagnostics().at["mu_2", "hdi_high"]


@long
def test_the_papers_restriction_warns_when_it_binds_and_the_remedy_works():
    graph = wide_blocks(150, 3, (4.0, 2.0), 0.5, seed=5)
    options = {"partition": "block", "seed": 0, "progress": False} | RUN
    with pytest.warns(UserWarning) as caught:
        held_back = nxm.multiresolution_fit(graph, **options)
    [message] = (str(one.message) for one in caught if one.category is nxm.AssortativityWarning)
    priors = eval(re.search(r"priors=(nxm.Priors\(.*?\))", message)[1])
    with pytest.warns(UserWarning) as caught:
        free = nxm.multiresolution_fit(graph, priors=priors, **options | {"chains": 1})
    assert nxm.AssortativityWarning not in [one.category for one in caught]
    assert held_back.mu[1] < 1.5
    assert free.mu[1] == pytest.approx(np.log(free.sigma).mean(), abs=0.15)
    assert quiet_fit(graph, **RUN).mu[1] == pytest.approx(2.0, abs=0.25)


@long
@pytest.mark.parametrize(("size", "beta", "sigma"), [(100, 2, 2), (300, 1, 2), (300, 3, 5)])
def test_one_latent_space_is_one_block(size, beta, sigma):
    assert count_of(quick_fit(nxm.generate_lssbm([size], beta, sigma, 0, seed=0))) == 1


@long
def test_the_nearest_neighbours_of_clear_clusters_have_communities():
    rng, block = np.random.default_rng(0), np.arange(150) % 3
    points = 4.5 * np.eye(3)[block] + rng.normal(size=(150, 3))
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1:16]
    graph = nx.Graph((node, other) for node in range(150) for other in nearest[node].tolist())
    nx.set_node_attributes(graph, dict(enumerate(block)), "block")
    assert agreement(quick_fit(graph), graph) > 0.9


@long
def test_a_table_of_similarities_has_its_groups():
    rng, block = np.random.default_rng(4), np.arange(60) % 3
    points = rng.normal(size=(3, 12))[block] + 0.5 * rng.normal(size=(60, 12))
    similarity = np.exp(-np.square(points[:, None] - points).sum(axis=2) / 24)
    graph = nx.from_numpy_array(similarity - np.eye(60))
    nx.set_node_attributes(graph, dict(enumerate(block)), "block")
    assert agreement(quick_fit(graph, weight="weight"), graph) > 0.9


@long
def test_communities_larger_than_the_sample_are_found(monkeypatch):
    monkeypatch.setattr("nx_multires._selection.candidates._SECONDS_FOR_SAMPLE", 0.04)
    rng, group = np.random.default_rng(0), np.arange(2500) % 5
    own = 10 * group[:, None] + rng.integers(10, size=(2500, 3))
    events = np.where(rng.random((2500, 3)) < 0.9, own, rng.integers(50, size=(2500, 3)))
    graph = nx.Graph((person, f"event {e}") for person in range(2500) for e in events[person])
    fit = quick_fit(graph, bipartite=range(2500))
    people = {person: fit.membership[person] for person in range(2500)}
    assert count_of(fit) == 5
    assert adjusted_rand(people, dict(enumerate(group))) > 0.85


@long
def test_a_hub_is_placed_with_its_doubt():
    graph = nx.planted_partition_graph(10, 50, 0.2, 1 / 500, seed=1)
    graph.add_edges_from((500, node) for node in range(500))
    fit = quiet_fit(graph, **RUN)
    assert (fit.set_aside, len(fit.communities)) == (set(), 10)
    assert fit.membership_probabilities.loc[500].max() < 0.75


def test_a_small_dense_component_is_a_community_and_a_lone_tie_is_not():
    friends = nx.complete_graph(6)
    friends.remove_edges_from([(0, 1), (2, 3)])
    blocks = nxm.generate_lssbm([40] * 3, 2, 1, 0.01, seed=0)
    fit = quick_fit(nx.disjoint_union_all([blocks, friends, nx.path_graph(2)]))
    assert set(range(120, 126)) in fit.communities
    assert fit.set_aside == {126, 127}
    assert fit.node_summary().query("set_aside").index.tolist() == [126, 127]


def test_sociality_is_on_and_its_spread_can_vanish():
    graph = nxm.generate_lssbm([60] * 3, 2, 1, 0.01, seed=0)
    assert quiet_fit(graph, **RUN).posterior["sociality_sd"].mean() < 0.13


def test_resolution_sets_the_scale_and_keeps_the_rest():
    coarse, fine = (quick_fit(two_scales(), resolution=value) for value in (0.5, 2.5))
    assert (len(coarse.communities), len(fine.communities)) == (3, 9)
    assert fine.selection[["resolution", "chosen"]].to_numpy().tolist() == [[2.5, True]]
    usual = quick_fit(three_blocks())
    assert (fine.priors.s0, fine.posterior.keys()) == (usual.priors.s0, usual.posterior.keys())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"resolution": 0}, ValueError, "resolution"),
        ({"resolution": "fine"}, TypeError, "resolution"),
        ({"resolution": 2, "n_blocks": 3}, ValueError, "Omit those, or resolution"),
        ({"resolution": 2, "method": "two_stage"}, ValueError, "Omit those, or resolution"),
        ({"resolution": 1e4}, ValueError, "Lower"),
    ],
)
def test_a_bad_resolution_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        quick_fit(three_blocks(), **options)


@long
def test_another_scale_is_named_with_a_value_that_gives_it(tmp_path):
    fit = quick_fit(two_scales(), chains=None)  # of two searches, one may join three blocks
    fit.save(tmp_path / "fit.npz")
    line = r"about (\d+) communities fit nearly as well: pass resolution=([\d.]+)"
    count, resolution = re.search(line, str(nxm.load_fit(tmp_path / "fit.npz"))).groups()
    assert int(count) < 5 < len(fit.communities) == 9
    assert len(quick_fit(two_scales(), resolution=float(resolution)).communities) == int(count)
    assert "other scale" not in str(quick_fit(three_blocks()))


@long
@pytest.mark.parametrize(
    ("n", "count", "inside", "outside"),
    [
        (700, 1, 0.5, 0),
        (300, 1, 0.9, 0),
        (700, 2, 0.7, 0.3),
        (200, 4, 0.9, 0.6),
        (700, 7, 0.1, 0.01),
    ],
)
def test_predictions_sum_to_the_edges_at_every_density(n, count, inside, outside):
    graph = nx.planted_partition_graph(count, n // count, inside, outside, seed=1)
    fit = quiet_fit(graph, effort="quick")
    assert count_of(fit) == count
    pairs = np.column_stack(np.triu_indices(n, 1)).tolist()
    tolerance = 0.01 + 1 / graph.size() ** 0.5  # the posterior's own doubt
    assert fit.predict(pairs).sum() == pytest.approx(graph.size(), rel=tolerance)
    simulated = np.mean([fit.simulate(seed).size() for seed in range(10)])
    assert simulated == pytest.approx(graph.size(), rel=tolerance)


@pytest.mark.parametrize("two_mode", [False, True])
def test_classes_with_no_observed_pair_between_them_are_sent_to_a_joint_fit(two_mode):
    one = nx.complete_bipartite_graph(3, 4) if two_mode else nx.karate_club_graph()
    graph, size = nx.disjoint_union_all([one, one, one, nx.empty_graph(1)]), len(one)
    graph.nodes[3 * size]["bipartite"] = 0
    options = {"bipartite": "bipartite"} if two_mode else {}
    barred = [(u, v) for u in graph for v in graph if u // size < v // size]
    with pytest.warns(UserWarning, match="every pair between 3 sets.*joint_fit"):
        quick_fit(graph, missing=barred, **options)
    partly_seen = [pair for pair in barred if pair not in [(0, size + 3), (0, 2 * size + 3)]]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*joint_fit")
        quick_fit(graph, missing=partly_seen, **options)
