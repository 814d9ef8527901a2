"""Warnings of input that the model misreads, and of fits that should not be compared."""

import copy
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._api.input_warnings import warn_of_input
from nx_multires._backend.interface import convert_from_nx
from nx_multires._models.assumptions import bipartite_caution, edge_cautions
from nx_multires._network import read_network
from nx_multires._posterior.checking.assortativity import assortativity_caution
from tests.cases import quick_fit, three_blocks

SHORT = {"draws": 5, "warmup": 5, "thin": 1, "chains": 1, "seed": 0, "progress": False}


def messages(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    assert {warning.filename for warning in caught} <= {__file__}
    return "\n".join(str(warning.message) for warning in caught)


def zeros_and_ones():
    ties, graph = nx.karate_club_graph(), nx.complete_graph(34)
    nx.set_edge_attributes(
        graph, {pair: int(ties.has_edge(*pair)) for pair in graph.edges}, "weight"
    )
    return graph


CORRELATIONS = np.corrcoef(np.random.default_rng(0).normal(size=(12, 30)))


@pytest.mark.parametrize("dress", [nx.Graph, nx.MultiGraph, convert_from_nx])
@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (zeros_and_ones(), "on 483 of G's edges"),
        (nx.Graph(np.triu(CORRELATIONS)), f"on {(CORRELATIONS < 0).sum() // 2} of G"),
        (nx.Graph(np.triu(abs(CORRELATIONS))), "an edge for every pair"),
        (nx.Graph([(0, 1, {"weight": np.nan}), (1, 2)]), "list them in missing="),
        (nx.Graph([(0, 1, {"weight": "0"}), (1, 2)]), "(0, 1) with '0'"),
        (nx.Graph([(0, 1), (1, np.nan)]), "such as nan, look like blank cells"),
        (nx.Graph([(u, v, {"sign": u % 3}) for u, v in nx.complete_graph(12).edges][1:]), "'sign'"),
    ],
)
def test_edges_that_are_no_ties(graph, message, dress):
    assert message in " ".join(edge_cautions(dress(graph), read_network(graph)))


def test_harmless_weights():
    graph = nx.karate_club_graph()
    graph.add_weighted_edges_from([(0, 0, 0), (0, 9, 0), (1, 9, "strong"), (3, 9, None)])
    graph.add_edge(4, 9, weight=np.nan)
    assert edge_cautions(graph, read_network(graph, missing=[(0, 9), (4, 9)])) == []


@pytest.mark.parametrize(
    ("graph", "warns"),
    [
        (nx.bipartite.random_graph(700, 500, 0.008, seed=0), True),
        (nx.disjoint_union(nx.davis_southern_women_graph(), nx.cycle_graph(3)), True),
        (nx.balanced_tree(3, 6), False),
        (nx.empty_graph(50), False),
        (nx.cycle_graph(100), False),
        (nx.karate_club_graph(), False),
    ],
)
def test_only_graphs_that_are_bipartite_by_design_warn(graph, warns):
    assert (bipartite_caution(read_network(graph)) is not None) == warns


def with_holes(grid):
    grid.remove_edges_from(list(grid.edges)[::11])
    return grid


def two_mode(first_degrees, second_degrees):
    return nx.Graph(nx.bipartite.configuration_model(first_degrees, second_degrees, seed=0))


@pytest.mark.parametrize(
    ("graph", "warns"),
    [
        (nx.grid_2d_graph(6, 6), False),
        (nx.grid_2d_graph(3, 40), False),
        (nx.grid_2d_graph(10, 10, periodic=True), False),
        (with_holes(nx.grid_2d_graph(20, 20)), False),
        (nx.grid_graph([5, 5, 5]), False),
        (nx.hexagonal_lattice_graph(6, 6), False),
        (nx.hypercube_graph(6), False),
        (nx.complete_bipartite_graph(6, 6), True),
        (two_mode([4] * 200, [4] * 200), True),
        (two_mode([2] * 200, [5] * 80), True),
        (nx.bipartite.random_graph(500, 500, 0.004, seed=0), True),
    ],
)
def test_a_lattice_is_not_taken_for_two_kinds_of_node(graph, warns):
    assert ("bipartite=" in messages(warn_of_input, graph, read_network(graph))) == warns


@pytest.mark.parametrize(
    "function",
    [
        lambda graph: nxm.multiresolution_fit(graph, 2, **SHORT),
        lambda graph: nxm.select_n_blocks(graph, max_blocks=2, repeats=2, folds=2, seed=0),
        lambda graph: nxm.subsample_stability(graph, n_blocks=2, models="ergm", terms="edges"),
    ],
    ids=["fit", "select", "stability"],
)
def test_public_functions_warn_of_their_input(function):
    graph = nx.davis_southern_women_graph()
    nx.set_edge_attributes(graph, {next(iter(graph.edges)): -1}, "weight")
    said = messages(function, graph)
    assert "G is bipartite: 89 of its 89 ties" in said and "zero or negative" in said
    assert "zero or negative" in messages(nxm.ERGM.fit, graph, terms="edges")


def test_a_community_that_is_none_is_named():
    graph = nx.disjoint_union(nx.caveman_graph(2, 10), nx.empty_graph(9))
    graph.add_edges_from((node, node - 20) for node in range(20, 25))
    graph.add_edge(28, 0)
    labels = np.repeat(range(5), [10, 10, 5, 3, 1])  # followers, isolates, and a lone node
    plan = quick_fit(three_blocks(), 3, sociality=True)._plan
    doubt = assortativity_caution(read_network(graph), labels, plan)
    assert "sociality=True" not in doubt
    assert "sociality=True" in assortativity_caution(
        read_network(graph), labels, replace(plan, model=replace(plan.model, sociality=False))
    )
    assert "community 2 (5 nodes, density 0 inside and 0.0417 to the rest)" in doubt
    assert doubt.count("community") == 1
    assert (
        assortativity_caution(read_network(graph), np.array([0] * 10 + [1] * 10 + [0] * 9), plan)
        is None
    )


def settled_fit(graph=None, **options):
    fit = quick_fit(graph or three_blocks(), **{"partition": "block"} | options)
    fit._notes.unreproducible.clear()
    return fit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "two_stage"}, "method (mcmc and two_stage)"),
        ({"partition": None, "n_blocks": 3}, "blocks come from (partition and posterior)"),
        ({"priors": nxm.Priors(psi0=1)}, "the prior's psi0"),
        ({"priors": nxm.Priors(tau_a=1, tau_b=9)}, "tau (the default and Beta(1, 9))"),
    ],
)
def test_fits_that_were_made_differently_warn(options, message):
    assert message in messages(nxm.compare_fits, settled_fit(), settled_fit(**options))


def test_default_priors_that_follow_the_data_are_of_one_kind():
    few, other, many, more = (
        settled_fit(nxm.generate_lssbm([10] * count, 0, 2, 0.001, seed=0), method="two_stage")
        for count in (12, 16, 24, 30)
    )
    assert few.priors != other.priors and many.priors != more.priors
    assert "differ" not in messages(nxm.compare_fits, few, other)
    assert "differ" not in messages(nxm.compare_fits, many, more)
    assert "the default and estimated from the data" in messages(nxm.compare_fits, few, many)


def test_sociality_that_nobody_chose_warns_and_is_not_refused():
    plain, social = settled_fit(), settled_fit(sociality=True)
    with pytest.raises(ValueError, match="differ in sociality"):
        nxm.compare_fits(plain, social)
    social = settled_fit(nx.karate_club_graph(), partition=None)
    with pytest.warns(UserWarning, match=r"sociality \(False and True\)"):
        table = nxm.compare_fits(plain, social)
    assert table.index.tolist() == ["mu_1", "mu_2", "sd_beta", "sd_log_sigma"]


def test_unreliable_fits_warn():
    short = quick_fit(three_blocks(), partition="block", draws=5)
    with pytest.warns(nxm.ConvergenceWarning, match="first and second may be unreliable"):
        nxm.compare_fits(short, copy.copy(short))
    with pytest.warns(nxm.ConvergenceWarning, match="The fit may be unreliable"):
        nxm.compare_fits(short, blocks=(0, 1))


def test_reliable_fits_made_alike_are_compared_in_silence():
    graph = nxm.generate_lssbm([30] * 3, 0, 0, 0.02, seed=0)
    options = {"partition": "block", "within": "erdos_renyi", "draws": 1000, "thin": 2}
    first, second = (quick_fit(graph, seed=seed, warmup=200, **options) for seed in (0, 1))
    assert messages(nxm.compare_fits, first, second) == ""


@pytest.mark.statistical
def test_bare_fits_of_any_size_are_made_alike(monkeypatch):
    small = quick_fit(three_blocks(), sociality=False)
    monkeypatch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 0)
    large = quick_fit(three_blocks(), sociality=False)
    assert (small.method, large.method) == ("mcmc", "two_stage")
    assert "differ" not in messages(nxm.compare_fits, small, large)
    assert "differ in method" in messages(nxm.compare_fits, small, quick_fit(three_blocks(), 3))
