import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import expit

import nx_multires as nxm
from nx_multires._kernels.degrees import add_expected_degrees
from nx_multires._kernels.lanes import WIDTH
from nx_multires._models.benchmark.clustering import measure_clustering
from nx_multires._models.lssbm import expected_ties
from tests.cases import (
    FORMATS,
    assert_meets,
    block_sizes,
    measured,
    quick_fit,
    refused_range,
)


def assert_writes(graph, folder):
    for write, read in FORMATS:
        write(graph, folder / "graph")
        back = read(folder / "graph")
        assert back.size() == graph.size()
        assert [*dict(back.nodes(data="block")).values()] == [
            b for _, b in graph.nodes(data="block")
        ]


def test_expected_degrees_are_sums_of_chances():
    rng, bounds = np.random.default_rng(0), np.array([0, 1, 4, 41])
    pos, sociality = rng.normal(size=(41, 2)), rng.normal(size=41)
    values, sums = (np.zeros((rows, 41 + WIDTH), np.float32) for rows in (4, 2))
    values[:3, :41], values[3, :WIDTH] = [*pos.T, sociality], np.arange(WIDTH)
    add_expected_degrees(values, bounds, sums)
    block = np.repeat([0, 1, 2], np.diff(bounds))
    chance = expit(sociality + sociality[:, None] - cdist(pos, pos))
    chance *= (block == block[:, None]) & ~np.eye(41, dtype=bool)
    wanted = [chance.sum(axis=1), (chance * (1 - chance)).sum(axis=1)]
    np.testing.assert_allclose(sums[:, :41], wanted, rtol=1e-3)


@pytest.mark.parametrize("reciprocity", [None, 0, 0.4, 1])
def test_the_targets_are_met_and_the_graph_can_be_written(reciprocity, tmp_path):
    clustering = 0.3 if reciprocity is None else 0.16
    targets = {"degree": 12, "mixing": 0.2, "clustering": clustering, "max_degree": 100}
    graph = nxm.benchmark_graph(1500, **targets, reciprocity=reciprocity, seed=1)
    assert list(graph) == list(range(1500)) and graph.is_directed() == (reciprocity is not None)
    assert_meets(graph, targets | {"reciprocity": reciprocity})
    assert all(
        graph.graph[f"target_{name}"] == value or name == "degree"
        for name, value in targets.items()
    )
    assert 30 <= block_sizes(graph)[0] < block_sizes(graph)[-1] <= 300
    assert_writes(graph, tmp_path)


def test_a_graph_too_large_for_whole_trials():
    targets = {"degree": 12, "mixing": 0.3, "clustering": 0.25, "max_degree": 400}
    assert_meets(nxm.benchmark_graph(30_000, **targets, seed=0), targets)


def test_hubs_keep_their_ties_inside():
    graph = nxm.benchmark_graph(2000, 10, 0.1, max_degree=200, sizes=(20, 250), seed=0)
    block = dict(graph.nodes(data="block"))
    for hub in sorted(graph, key=graph.degree)[-5:]:
        assert np.mean([block[other] == block[hub] for other in graph[hub]]) > 0.8


def test_degrees_and_sizes_by_list():
    degrees = np.random.default_rng(0).integers(0, 20, 500)
    graph = nxm.benchmark_graph(500, degrees, 0.1, sizes=[400, 60, 40], seed=0)
    found = np.array([degree for _, degree in graph.degree])
    assert abs(found - degrees).max() <= 1 and ((found == 0) == (degrees == 0)).all()
    assert block_sizes(graph) == [40, 60, 400]
    assert measured(graph)["mixing"] == pytest.approx(0.1, abs=0.01)


def test_a_seed_gives_one_graph_and_numbers_do_not_betray_blocks():
    first, again, other = (nxm.benchmark_graph(600, seed=seed) for seed in (1, 1, 2))
    assert nx.utils.graphs_equal(first, again) and set(first.edges) != set(other.edges)
    assert np.mean(np.diff([block for _, block in first.nodes(data="block")]) == 0) < 0.5


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    n=st.integers(20, 1500),
    degree=st.floats(1, 25),
    mixing=st.floats(0, 1),
    clustering=st.none() | st.floats(0, 0.5),
    hubs=st.none() | st.floats(1, 12),
    reciprocity=st.none() | st.floats(0, 1),
    sizes=st.none() | st.tuples(st.integers(1, 40), st.integers(40, 400)),
)
def test_random_targets_are_met_or_refused(n, degree, hubs, sizes, **shares):
    targets = shares | {"degree": degree, "max_degree": hubs and hubs * degree}
    try:
        graph = nxm.benchmark_graph(n, **targets, sizes=sizes, seed=0)
    except ValueError as refusal:
        assert re.search("cannot be met|cannot be divided", str(refusal))
    else:
        assert_meets(graph, targets)
        assert not sizes or sizes[0] <= block_sizes(graph)[0] <= block_sizes(graph)[-1] <= sizes[1]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("clustering", {"clustering": 0.8}),
        ("clustering", {"clustering": 0, "degree": 30, "sizes": (40, 60)}),
        ("mixing", {"mixing": 0.05, "degree": 30, "sizes": (15, 25)}),
        ("mixing", {"mixing": 0.6, "sizes": [900, 50, 50]}),
        ("max_degree", {"max_degree": 5, "sizes": [500, 500]}),
    ],
)
def test_a_refusal_gives_a_range_that_works(name, options):
    with pytest.raises(ValueError, match=f"{name}=.* cannot be met") as refusal:
        nxm.benchmark_graph(1000, **options, seed=0)
    ends = re.search(r"from ([\d.]+) to (\d+\.?\d*)", str(refusal.value)).groups()
    for end in (float(end.strip(".")) for end in ends):
        assert_meets(nxm.benchmark_graph(1000, **options | {name: end}, seed=0), {name: end})


def refusal_of(request):
    try:
        nxm.benchmark_graph(**request)
    except ValueError as refusal:
        return refusal
    return None


REQUESTS = st.fixed_dictionaries(
    {
        "n": st.integers(30, 600),
        "degree": st.floats(1, 20),
        "mixing": st.floats(0, 1),
        "seed": st.integers(0, 100),
    },
    optional={
        "clustering": st.floats(0, 1),
        "max_degree": st.integers(5, 400),
        "reciprocity": st.floats(0, 1),
        "sizes": st.tuples(st.integers(3, 15), st.integers(30, 100)),
    },
)
ONE_HUB = {"n": 1000, "degree": 3, "max_degree": 500, "sizes": (20, 100), "mixing": 0.23, "seed": 1}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(REQUESTS)
@example(ONE_HUB)
def test_following_refusals_never_meets_the_same_one_again(asked):
    request, refused = dict(asked), []
    while refusal := refusal_of(request):
        name, ends = refused_range(refusal)
        assert name and name not in refused
        if not ends:
            break
        assert not ends[0] <= request[name] <= ends[-1]
        ends.sort(key=lambda end: abs(end - request[name]))
        assert refused_range(refusal_of(request | {name: ends[-1]}))[0] != name
        request[name] = ends[0]
        refused.append(name)


@pytest.mark.parametrize("scale", [1, 40])
def test_a_hub_that_needs_more_mixing_gets_advice_for_that_end(scale):
    refusal = refusal_of(ONE_HUB | {"n": 1000 * scale, "max_degree": 500 * scale})
    # The hub has at most 99 edges inside, and each of its others has two ends.
    least = 2 * (500 * scale - 99) / (3000 * scale)
    assert refused_range(refusal)[1][0] >= least and "larger `sizes`" in str(refusal)


def test_without_a_top_degree_all_nodes_have_the_same():
    degrees = [degree for _, degree in nxm.benchmark_graph(1000, 8, seed=0).degree]
    assert np.mean(np.equal(degrees, 8)) > 0.95 and max(degrees) <= 9


@pytest.mark.parametrize("exponent", [1.5, 2, None, 3, 4])
def test_the_degrees_have_the_exponent(exponent):
    graph = nxm.benchmark_graph(3000, 20, max_degree=150, degree_exponent=exponent, seed=0)
    assert_meets(graph, {"degree": 20, "max_degree": 150})
    tail, values = np.array([d for _, d in graph.degree if d >= 20]), np.arange(20, 152)
    found = minimize_scalar(
        lambda power: power * np.log(tail).mean() + np.log((values**-power).sum()), (1.0, 3.0)
    )
    assert found.x == pytest.approx(exponent or 2.5, abs=0.1)


@pytest.mark.parametrize("exponent", [1.001, 19])
def test_an_extreme_exponent_keeps_the_mean(exponent):
    graph = nxm.benchmark_graph(1000, 5, 0.4, max_degree=100, degree_exponent=exponent, seed=0)
    assert_meets(graph, {"degree": 5, "max_degree": 100})


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("density", [0.05, 0.9])
def test_sparse_and_dense_graphs_have_the_clustering_of_networkx(density, directed):
    graph = nx.gnp_random_graph(60, density, seed=0, directed=directed)
    ties = np.array(graph.to_undirected().edges)
    mutual = np.array([graph.has_edge(u, v) and graph.has_edge(v, u) for u, v in ties], float)
    assert measure_clustering(ties, mutual, 60) == pytest.approx(nx.average_clustering(graph))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"degree": 200}, r"from 1(\.\d+)? to 99"),
        ({"degree": 0.5}, "without isolates"),
        ({"degree": [3, 4]}, "each of the 100 nodes"),
        ({"degree": [3] * 100, "max_degree": 9}, "Drop one"),
        ({"degree_exponent": 2}, "Give max_degree too"),
        ({"degree_exponent": -2, "max_degree": 30}, "degree_exponent must be above 1"),
        ({"mixing": 20}, "mixing"),
        ({"clustering": float("nan")}, "clustering"),
        ({"sizes": [30, 300]}, "as a tuple"),
        ({"sizes": (60, 70)}, "cannot be divided"),
        ({"sizes": 30}, "range such as"),
        ({"like": nx.Graph()}, "multiresolution_fit"),
    ],
)
def test_bad_arguments(options, said):
    with pytest.raises((TypeError, ValueError), match=said):
        nxm.benchmark_graph(100, **options)


def test_plain_graphs_can_be_written(tmp_path):
    real = nx.relabel_nodes(nx.karate_club_graph(), lambda node: (node, "member"))
    nx.set_node_attributes(real, {node: [1, "two", (3,)][node[0] % 3] for node in real}, "kind")
    fit = quick_fit(real, 2, covariates={"kind": "same"})
    drawn = nxm.generate_lssbm([10, 5], 1, 1, 0.1, seed=0, plain=True)
    usual = nxm.generate_lssbm([10, 5], 1, 1, 0.1, seed=0)
    assert [drawn.nodes[3][f"latent_{axis}"] for axis in (0, 1)] == list(usual.nodes[3]["pos"])
    simulated = nx.convert_node_labels_to_integers(fit.simulate(0, plain=True))
    sampled = [model.sample(30, 0, plain=True) for model in (nxm.LSSBM(), fit.model())]
    for graph in [drawn, simulated, *sampled]:
        assert_writes(graph, tmp_path)


@pytest.mark.parametrize(
    "make",
    [
        lambda: nxm.benchmark_graph(10**11),
        lambda: nxm.benchmark_graph(10**6, degree=10**5),
        lambda: nxm.generate_lssbm([10**6], 2, 1, 0),
        lambda: nxm.generate_lssbm([100] * 10**4, 2, 1, 0.1),
        lambda: nxm.LSSBM().sample(10**6),
        lambda: nxm.LSSBM().sample(10**11),
        lambda: quick_fit(nx.karate_club_graph(), 2).model().sample(10**6),
        lambda: quick_fit(nx.karate_club_graph(), 2, weight="weight").model().sample(10**6),
    ],
)
def test_a_graph_beyond_the_memory_is_refused(make):
    with pytest.raises(MemoryError, match="would need about"):
        make()


def test_the_edges_that_memory_is_reserved_for():
    model = nxm.LSSBM(5, mu=(0, 0), cov=0.01, tau=0.01)
    rough = model._rough_edges(1000, np.random.default_rng(0))
    assert rough == pytest.approx(model.sample(1000, 0).size(), rel=0.2)
    sizes, ones = np.array([400, 600]), np.ones(2)
    drawn = nxm.generate_lssbm(sizes, 1, 1, 0.05, seed=0).size()
    assert expected_ties(sizes, ones, ones, 0.05, 2) == pytest.approx(drawn, rel=0.1)
