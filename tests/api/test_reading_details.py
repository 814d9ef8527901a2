"""What is read of direction, weights, sides and covariates, and what is refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._network import to_graph


def weighted(last, kind=nx.Graph):
    graph = kind([("a", "b", {"w": 2}), ("b", "c", {"w": 5})])
    graph.add_edge("c", "d", **({} if str(last) == "absent" else {"w": last}))
    return graph


def people():
    graph = nx.cycle_graph(8)
    for node in graph:
        graph.nodes[node].update(
            age=20 + node**2, months=12 * node**2, caste="xyz"[node % 3], side=node % 2, all=1
        )
    return graph


def test_weights_add_up_and_may_be_text():
    graph = nx.MultiGraph([(0, 1, {"w": " 2.5"}), (1, 0, {"w": np.int8(1)}), (1, 2, {"w": "1e3"})])
    graph.add_edges_from([(2, 3, {"w": 0}), (3, 3, {"w": -1}), (0, 3, {})])
    found = to_graph(read_observed(graph, [(3, 0)], weight="w"))
    assert sorted(found.edges(data="w")) == [(0, 1, 3.5), (1, 2, 1000)]


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        (-1, "negative"),
        ("-2", "negative"),
        (np.inf, "infinite"),
        (10**400, "infinite"),
        ("absent", "absent"),
        (np.nan, "absent"),
        ("", "absent"),
        (pd.NA, "absent"),
        ("1,5", "not a number"),
        ([1], "not a number"),
    ],
    ids=lambda value: str(value)[:12],
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_an_unusable_weight_is_refused_with_its_edge(value, fault, kind):
    with pytest.raises(ValueError, match=rf"edge \('c', 'd'\) is .*{fault}\. \w+"):
        nxm.multiresolution_fit(weighted(value, kind), weight="w")


def test_a_reciprocated_graph_is_undirected():
    graph = weighted(1).to_directed()
    graph["b"]["a"]["w"] = 4
    network = read_observed(graph, weight="w")
    assert network.arcs is None and to_graph(network)["a"]["b"]["w"] == 3
    assert not read_observed(graph).attributed
    graph.remove_edge("d", "c")
    assert read_observed(graph, [("c", "d")]).arcs is None
    assert read_observed(graph).arcs.nnz == 5


PAIRS = st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5)))


@given(PAIRS, PAIRS)
def test_a_missing_arc_leaves_no_trace(arcs, missing):
    graphs = [nx.empty_graph(6, nx.DiGraph) for _ in range(2)]
    graphs[0].add_edges_from(arcs | missing)
    graphs[1].add_edges_from(arcs - missing)
    first, second = (read_observed(graph, missing) for graph in graphs)
    assert set(to_graph(first).edges) == set(to_graph(second).edges)
    assert (first.missing != second.missing).nnz == (first.ties * first.missing).nnz == 0
    if first.arcs is not None:
        assert set(to_graph(first).edges) == {(u, v) for u, v in arcs - missing if u != v}


def test_sides_come_from_an_attribute_or_from_nodes():
    by_name, by_nodes = (
        read_observed(people(), bipartite=own) for own in ("side", iter([0, 2, 4, 6]))
    )
    assert by_name.side.tolist() == by_nodes.side.tolist() == [False, True] * 4
    assert by_name.density == 0.5


def test_an_absent_value_makes_a_pair_average():
    graph = people()
    graph.nodes[0].update(age=None, caste="")
    kinds = {"age": "difference", "caste": "same"}
    features = read_observed(graph, covariates=kinds).attributes.features(
        np.column_stack(np.triu_indices(8, 1))
    )
    assert not features[:7].any() and features[7:].all()
    np.testing.assert_allclose(features.mean(axis=0), 0, atol=1e-12)


def test_many_categories_act_within_blocks_only():
    graph = nx.cycle_graph(4000)
    for node in graph:
        graph.nodes[node].update(firm=node % 40, sex=node % 3 == 0)
    found = read_observed(graph, covariates={"firm": "same", "sex": "same"}).attributes.covariates
    assert [own.between for own in found] == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "weight"}, "no edge of G has a value"),
        ({"weight": True}, "must name an edge attribute"),
        ({"bipartite": "sides"}, "Did you mean 'side'"),
        ({"bipartite": "caste"}, "must have two values"),
        ({"bipartite": "all"}, "on one side"),
        ({"bipartite": True}, "one side's nodes"),
        ({"bipartite": [0, 1]}, r"such as \(0, 1\), join two nodes"),
        ({"bipartite": [9]}, "names 9"),
        ({"covariates": ["age"]}, "must map names to kinds"),
        ({"covariates": {"Age": "sum"}}, "Did you mean 'age'"),
        ({"covariates": {"age": "diff"}}, "must be one of .'same', 'difference'"),
        ({"covariates": {"caste": "sum"}}, "node 0 is 'x', not a finite number"),
        ({"covariates": {"all": "same"}}, "'all' is constant"),
        ({"covariates": {"all": "sum"}}, "'all' is constant"),
        ({"covariates": {"age": "same"}}, "is constant.*'difference'"),
        ({"covariates": {"side": "same"}, "bipartite": "side"}, "'side' is constant"),
        ({"covariates": {"age": "sum", "months": "sum"}}, "'months' is collinear with 'age'"),
        ({"covariates": {"kin": nx.path_graph("ab")}}, "G's own labels"),
        ({"covariates": {"kin": nx.cycle_graph(8)}}, "the very ties of G"),
        ({"bipartite": "side", "within": "block_model"}, "does not combine with bipartite"),
        (
            {"covariates": {"age": "sum"}, "second_stage": "variational"},
            "not combine with covariates",
        ),
        ({"known": {0: "a"}, "partition": "side"}, "known has no use"),
        ({"known": {0: "a", 1: "b"}, "n_blocks": 1}, "known names 2 blocks"),
        ({"known": {9: "a"}}, "known names 9"),
        ({"known": "casts"}, "Did you mean 'caste'"),
        ({"known": [0, 1]}, "must map some nodes"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nxm.multiresolution_fit(people(), **options)


def test_equal_weights_are_refused():
    graph = people()
    nx.set_edge_attributes(graph, 2, "w")
    with pytest.raises(ValueError, match="no strength to model"):
        nxm.multiresolution_fit(graph, weight="w")
