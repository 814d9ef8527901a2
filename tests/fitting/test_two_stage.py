import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

import nx_multires as nxm
from nx_multires._inference.variational import negative_bound
from nx_multires._models.between import BlockPairCounts, estimate_beta_prior
from nx_multires._network import read_network
from nx_multires._partition.splitting import split_large_blocks
from tests import cases
from tests.cases import quick_fit, quiet_fit, three_blocks


@pytest.fixture(scope="module")
def many_blocks():
    return nxm.generate_lssbm([12] * 300 + [7] * 300, 2, 1, 1e-4, seed=0)


def test_the_first_stage_goes_by_size(many_blocks):
    fit = quick_fit(many_blocks, method="two_stage")
    assert "fixed by label propagation" in repr(fit)
    assert cases.adjusted_rand(fit.membership, dict(many_blocks.nodes(data="block"))) > 0.9
    assert len(quick_fit(nx.caveman_graph(90, 6), method="two_stage").communities) == 90
    small = quick_fit(nx.barbell_graph(5, 0), method="two_stage")
    assert small.communities == [set(range(5)), set(range(5, 10))]
    assert "fixed by spectral" in repr(small)


@pytest.mark.parametrize("first_stage", ["spectral", "label_propagation", "leiden"])
def test_first_stages(first_stage):
    graph = nx.planted_partition_graph(7, 70, 0.3, 0.003, seed=0)
    fit = quick_fit(graph, 7 if first_stage == "spectral" else None, first_stage=first_stage)
    assert sorted(fit.communities, key=min) == graph.graph["partition"]


def test_sparse_spectral_clustering_finds_identical_components():
    assert {len(c) for c in quick_fit(nx.caveman_graph(30, 25), 30).communities} == {25}


@pytest.mark.parametrize(
    "graph",
    [nx.barabasi_albert_graph(1500, 5, seed=0), nx.complete_graph(130), nx.star_graph(300)],
    ids=["no communities", "clique", "star"],
)
def test_giant_blocks_are_split(graph):
    fit = quick_fit(graph, first_stage="label_propagation", max_block_size=60, draws=4, warmup=2)
    assert nx.community.is_partition(graph, fit.communities)
    assert 30 <= len(fit.communities[0]) <= 60


def test_a_cut_is_announced_and_the_whole_communities_kept(tmp_path):
    graph = nx.planted_partition_graph(2, 320, 0.2, 0.001, seed=1)
    with pytest.warns(UserWarning, match="over 300 nodes were cut.*uncut_communities"):
        fit = quick_fit(graph, method="two_stage", draws=4, warmup=2)
    assert len(fit.communities) > 2 and "cut from 2" in str(fit)
    fit.save(tmp_path / "fit")
    whole = nxm.load_fit(tmp_path / "fit").uncut_communities
    assert sorted(whole, key=min) == graph.graph["partition"]


@pytest.mark.parametrize("limit", [None, 150])
def test_no_cut_strands_a_leaf(limit):
    graph = nx.complete_graph(4)
    graph.add_edges_from((leaf % 4, leaf) for leaf in range(4, 500))
    labels = split_large_blocks(
        np.random.default_rng(0),
        read_network(graph).ties,
        np.zeros(500, int),
        limit or 100,
        strict=bool(limit),
    )
    assert (labels == labels[np.arange(500) % 4]).all() and labels.max() == 3


@pytest.mark.statistical
def test_a_star_stays_whole_or_is_cut_evenly():
    options = {"method": "two_stage", "draws": 4, "warmup": 2}
    assert len(quick_fit(nx.star_graph(1000), **options).communities) == 1
    assert {
        len(own) for own in quick_fit(nx.star_graph(999), max_block_size=300, **options).communities
    } == {250}


def test_a_users_large_block_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match=r"26 nodes.*expect about \d+ s"):
        fit = quick_fit(three_blocks(), partition="block", max_block_size=20)
    assert len(fit.communities[0]) == 26


@pytest.mark.statistical
def test_tau_is_sparse_but_indexed_like_an_array(many_blocks):
    hidden = [(0, 12), (1, 12), (0, 5000)]
    fit = quick_fit(many_blocks, partition="block", missing=hidden)
    member = fit.membership_probabilities.to_numpy()
    observed = 1 - nx.to_numpy_array(
        nx.Graph([*hidden, *((n, n) for n in many_blocks)]), list(many_blocks), "f4"
    )
    ties = member.T @ (nx.to_numpy_array(many_blocks, dtype="f4") * observed) @ member
    a, b = fit.priors.tau_a, fit.priors.tau_b
    expected = (a + ties) / (a + b + member.T @ observed @ member) * (1 - np.eye(600))
    assert not isinstance(fit.tau, np.ndarray)
    for key in [(0, 1), (-1, 3), 4, np.s_[:3, 2:9], ([0, 5], [1, 5]), ...]:
        np.testing.assert_allclose(fit.tau[key], expected[key])
    with pytest.raises(IndexError):
        fit.tau[0, 600]
    label = fit.membership
    expected_ties = (expected * np.outer(*[member.sum(axis=0)] * 2)).sum() / 2
    across = [sum(label[u] != label[v] for u, v in fit.simulate(seed).edges) for seed in range(10)]
    assert abs(np.mean(across) - expected_ties) < 4.5 * np.sqrt(1.2 * expected_ties / 10)


def test_prior_of_tau_is_estimated():
    model = nxm.LSSBM(nxm.models.BoundedBlocks(10), tau=(0.5, 100))
    graph = model.sample(3000, seed=0)
    counts = BlockPairCounts.tally(
        np.arange(3000) // 10, np.array(graph.edges), np.empty((0, 2), int)
    )
    np.testing.assert_allclose(estimate_beta_prior(counts), (0.5, 100), rtol=0.08)


def test_batches_agree_with_pooling_all_blocks(monkeypatch):
    graph = nxm.LSSBM(nxm.models.BoundedBlocks(14), cov=[[0.5, 0], [0, 0.1]], tau=1e-4).sample(
        5600, seed=0
    )
    options = {"partition": "block", "draws": 150, "warmup": 60}
    whole = quick_fit(graph, **options)
    monkeypatch.setattr("nx_multires._fitting.jobs.BLOCKS_PER_BATCH", 200)
    batched = quick_fit(graph, **options)
    spread = whole.posterior["beta"].std(axis=(0, 1))
    assert np.sqrt(np.mean(((batched.beta - whole.beta) / spread) ** 2)) < 0.3
    assert (abs(batched.mu - whole.mu) < 1.5 * whole.posterior["mu"].std(axis=(0, 1))).all()
    pairs = list(graph.edges)[:2000]
    assert np.corrcoef(whole.predict(pairs), batched.predict(pairs))[0, 1] > 0.98


def test_huge_requests_are_refused_at_once():
    graph = nx.empty_graph(200_000)
    with pytest.raises(MemoryError, match=r"about [\d,.]+ GB.*two_stage"):
        nxm.multiresolution_fit(graph, 4000, method="mcmc")
    with pytest.raises(ValueError, match="label propagation"):
        nxm.multiresolution_fit(graph, 2000)


def test_a_huge_membership_table_is_sparse(monkeypatch):
    monkeypatch.setattr("nx_multires._posterior.summarising.tables._MOST_DENSE_CELLS", 10)
    table = quick_fit(three_blocks(), 3, method="two_stage").membership_probabilities
    assert table.sparse.density == pytest.approx(1 / 3)
    assert table.loc[0].tolist() == [0, 0, 1]


def random_bound_problem(dim):
    rng = np.random.default_rng(0)
    observed, tied = np.triu(rng.random((7, 7)) < 0.9, 1), rng.random((7, 7)) < 0.5
    tied, observed = (1.0 * (upper | upper.T) for upper in (tied & observed, observed))
    return rng.standard_normal((2, 2 + 7 + 7 * dim)) / 2, tied, observed


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_variational_gradient(dim):
    (point, _), *data = random_bound_problem(dim)
    numerical = optimize.approx_fprime(point, lambda x: negative_bound(x, *data)[0], 1e-7)
    np.testing.assert_allclose(negative_bound(point, *data)[1], numerical, atol=1e-4)


def test_variational_bound_matches_its_definition():
    points, tied, observed = random_bound_problem(2)

    def bound(packed):
        m, t, s, where = packed[0], np.exp(packed[1]), np.exp(packed[2:9]), packed[9:].reshape(7, 2)
        squares = (where**2).sum() + (2 / s).sum()
        precision = stats.gamma(2.1 + 7, scale=1 / (1.1 + squares / 2))
        beta = stats.norm(m, t**-0.5)
        total = precision.expect(
            lambda x: 7 * np.log(x) - x * squares / 2 + stats.gamma.logpdf(x, 2.1, scale=1 / 1.1)
        )
        total += beta.expect(stats.norm(0, 0.5**-0.5).logpdf) + beta.entropy() + precision.entropy()
        total += 2 * stats.norm(0, s**-0.5).entropy().sum()
        for i, j in itertools.combinations(range(7), 2):
            distance = np.sqrt(((where[i] - where[j]) ** 2).sum() + 2 * (1 / s[i] + 1 / s[j]))
            total += tied[i, j] * (m - distance) - observed[i, j] * np.logaddexp(
                0, m + 0.5 / t - distance
            )
        return total

    found = [-negative_bound(point, tied, observed)[0] for point in points]
    assert found[0] - found[1] == pytest.approx(bound(points[0]) - bound(points[1]), abs=1e-6)


def test_variational_fit_has_the_same_interface():
    graph = three_blocks()
    graph.add_node("alone", block=9)
    fit = quiet_fit(graph, partition="block", second_stage="variational", missing=[(0, 1)])
    assert fit.converged
    assert "variational" in repr(fit)
    assert len(fit.summary()) == 4
    assert all(np.isfinite(draws).all() for draws in fit.posterior.values())
    assert fit.predict(graph.edges).mean() > 3 * fit.predict(nx.non_edges(graph)).mean()
