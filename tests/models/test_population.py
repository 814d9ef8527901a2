"""`fit.model()` resembles the data, and stays projective."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires import models
from tests.benchmarks.common import real_network, village
from tests.cases import NETWORKS, long, quick_fit
from tests.models.test_models import assert_follows, code_of


def unequal_blocks():
    """Larger blocks are sparser, as real ones are: a node has about four ties in any of them."""
    sizes = [120, 60] + [20] * 3 + [8] * 8
    chances = np.diag(4 / (np.array(sizes) - 1)) + 0.002
    return nx.stochastic_block_model(sizes, chances, seed=0)


def median_edges(model, n, samples=21):
    return np.median([model.sample(n, seed).number_of_edges() for seed in range(samples)])


@pytest.fixture(scope="module")
def unequal():
    return quick_fit(unequal_blocks(), partition="block", method="two_stage")


def test_two_planted_blocks_keep_their_tau():
    graph = nx.planted_partition_graph(2, 50, 0.3, 0.01, seed=1)
    model = quick_fit(graph, partition="block").model()
    a, b = model.between.tau
    assert a / (a + b) == pytest.approx(nx.cut_size(graph, range(50)) / 2500)
    assert median_edges(model, 100) == pytest.approx(graph.number_of_edges(), rel=0.1)
    assert isinstance(model, nxm.LSSBM) and isinstance(model.within, models.LatentSpace)


@pytest.mark.parametrize("sociality", [False, True])
@pytest.mark.parametrize(
    "within", ["latent_space", "erdos_renyi", long("latent_cluster"), long("block_model")]
)
def test_unequal_blocks_keep_their_edges(within, sociality):
    graph = unequal_blocks()
    fit = quick_fit(graph, partition="block", within=within, sociality=sociality)
    assert median_edges(fit.model(), len(graph)) == pytest.approx(graph.size(), rel=0.1)


def test_hubs_keep_their_edges():
    graph = nx.barabasi_albert_graph(400, 2, seed=0)
    blocks = nx.community.louvain_communities(graph, seed=0)
    model = quick_fit(graph, partition=blocks, method="two_stage", sociality=True).model()
    assert model.sociality > 0.3
    assert median_edges(model, 400) == pytest.approx(graph.size(), rel=0.1)


def test_unobserved_pairs_are_not_taken_for_absent_ties():
    graph = nx.planted_partition_graph(2, 40, 0.4, 0.1, seed=0)
    hidden = list(itertools.combinations(graph, 2))[::2]
    fit = quick_fit(graph, partition="block", missing=hidden)
    twice_those_seen = 2 * fit.observed_graph().size()
    assert median_edges(fit.model(), 80) == pytest.approx(twice_those_seen, rel=0.15)


class Alternating:
    def assign(self, n, rng):
        return np.arange(n) % 4


@pytest.mark.parametrize(
    "rule",
    [
        models.BoundedBlocks(8),
        models.BoundedBlocks(100),
        models.BoundedBlocks(304),
        models.FixedBlocks([0] * 200 + [1 + node // 8 for node in range(104)]),
        models.FixedBlocks(lambda node: node // 16),
        models.CategoricalBlocks([0.7, 0.2, 0.1]),
        Alternating(),
        5,
    ],
    ids=lambda rule: f"{rule!r:.24}",
)
def test_other_rules_get_blocks_that_suit_their_sizes(unequal, rule):
    model = unequal.model(blocks=rule)
    graphs = [model.sample(304, seed) for seed in range(10)]
    inside = [sum(g.subgraph(block).size() for block in g.graph["partition"]) for g in graphs]
    assert 2 * np.mean(inside) / 304 == pytest.approx(4, rel=0.2)


@pytest.mark.statistical
@pytest.mark.parametrize("rule", [None, models.BoundedBlocks(6, open_blocks=3)])
def test_the_model_is_projective(unequal, rule):
    assert nxm.check_projectivity(unequal.model(blocks=rule), 12, 60, seed=0).projective


def test_blocks_without_positions_have_an_exact_law():
    graph = nx.stochastic_block_model([24, 12], [[0.2, 0.1], [0.1, 0.8]], seed=0)
    model = quick_fit(graph, partition="block", within="erdos_renyi").model()
    assert nxm.check_projectivity(model, 3, 5, method="exact").projective
    assert_follows([code_of(model(3, seed).edges) for seed in range(2000)], model._law(3))


def test_the_model_can_be_pickled(unequal):
    model = unequal.model()
    assert model(50, 0).edges == pickle.loads(pickle.dumps(model))(50, 0).edges


@pytest.mark.parametrize("graph", [nx.empty_graph(12), nx.complete_graph(12)], ids=nx.density)
def test_extreme_densities(graph):
    model = quick_fit(graph, partition=[range(6), range(6, 12)], sociality=True).model()
    assert median_edges(model, 12) == pytest.approx(graph.size(), rel=0.1)


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:The largest block")
@pytest.mark.parametrize("name", ["59", "villages", "polblogs"])
def test_real_networks_keep_their_edges(archive, name):
    if name == "polblogs" and not (NETWORKS / name).is_dir():
        pytest.skip("The folder of real networks is not beside the Karnataka archive.")
    graph = real_network(name) if name == "polblogs" else village(59 if name == "59" else None)
    options = {"metric": "modularity", "seed": 0, "backend": "multires"}
    run = {"method": "two_stage", "chains": 1, "warmup": 100}
    run["partition"] = nx.community.leiden_communities(graph, **options)
    for sociality in (False, True):
        fit = quick_fit(graph, sociality=sociality, **run)
        model, seen = fit.model(), fit.observed_graph()
        edges = [model.sample(len(seen), seed).size() for seed in range(21)]
        assert np.median(edges) / seen.size() == pytest.approx(1, abs=0.25)
