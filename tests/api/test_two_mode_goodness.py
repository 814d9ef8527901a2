"""Goodness of fit of two-mode graphs."""

import itertools
from collections import Counter

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._api.evaluation import graph_statistics
from tests.cases import quick_fit

DAVIS = nx.davis_southern_women_graph()
SIDES = DAVIS.graph["top"], DAVIS.graph["bottom"]


def check(graph, simulations=20, n_blocks=2, **options):
    fit = quick_fit(graph, n_blocks, bipartite="bipartite", **options)
    return nxm.goodness_of_fit(fit, simulations=simulations, seed=0, progress=False)


def assert_distribution(table, name, values):
    observed = table.loc[name, "observed"]
    wanted = {value: count / len(values) for value, count in Counter(values).items()}
    assert observed[observed > 0].to_dict() == pytest.approx(wanted)


@pytest.mark.parametrize("hidden", [0, 5])
def test_each_side_is_measured_as_networkx_does(hidden):
    missing = list(DAVIS.edges)[:hidden]
    table, graph = (
        check(DAVIS, missing=missing).table,
        nx.restricted_view(DAVIS, [], missing).copy(),
    )
    for number, nodes in enumerate(SIDES):
        assert_distribution(table, f"degree_side_{number}", [graph.degree[node] for node in nodes])
        shared = [len(nx.common_neighbors(graph, *two)) for two in itertools.combinations(nodes, 2)]
        shared = [count for count in shared if count]
        assert_distribution(table, f"shared_partners_side_{number}", shared)
        mean = table.loc[("shared_partners", f"side {number}"), "observed"]
        assert mean == pytest.approx(np.mean(shared))
    closure = nx.bipartite.robins_alexander_clustering(graph)
    assert table.loc[("transitivity", ""), "observed"] == pytest.approx(closure)


def test_no_statistic_is_pooled_or_constant_and_all_are_shown():
    found = check(DAVIS)
    varies = (found.table["high"] > found.table["low"]).groupby("statistic", sort=False).any()
    assert varies.all() and "degree" not in varies and "degree_side_1" in repr(found)
    assert [ax.get_title().replace(" ", "_") for ax in found.plot()] == list(varies.index)
    plt.close("all")


def test_direction_is_measured_by_side():
    graph = DAVIS.to_directed()
    graph.remove_edges_from(list(graph.edges)[::3])
    table = check(graph).table
    for number, nodes in enumerate(SIDES):
        for name in ("out_degree", "in_degree"):
            degrees = [getattr(graph, name)[node] for node in nodes]
            assert_distribution(table, f"{name}_side_{number}", degrees)


def test_a_side_without_shared_partners():
    graph = nx.Graph((person, f"club {person % 4}") for person in range(24))
    nx.set_node_attributes(graph, {node: isinstance(node, str) for node in graph}, "bipartite")
    observed = check(graph).table["observed"]
    assert observed["shared_partners"].tolist() == [1, 0] and observed["transitivity"].item() == 0


def test_a_model_that_misses_the_groups_is_found_out():
    rng, graph = np.random.default_rng(0), nx.bipartite.random_graph(60, 30, 0.02, seed=0)
    graph.add_edges_from(
        (u, v) for u in range(60) for v in range(60, 90) if u % 3 == v % 3 and rng.random() < 0.7
    )
    right, wrong = (
        check(
            graph, 60, None, partition={node: node % count for node in graph}, within="erdos_renyi"
        ).table.loc[("transitivity", ""), "p_value"]
        for count in (3, 1)
    )
    assert wrong < 0.05 < right


def test_a_sample_of_nodes_stands_for_a_large_graph(monkeypatch):
    graph = nx.bipartite.random_graph(300, 100, 0.1, seed=0)
    whole = check(graph, 2).table["observed"]
    monkeypatch.setattr(graph_statistics, "_PATHS_FOLLOWED", 20_000)
    sampled = check(graph, 2).table["observed"]
    for name in ("transitivity", "shared_partners"):
        assert (sampled[name] != whole[name]).all()
        np.testing.assert_allclose(sampled[name], whole[name], rtol=0.1)
