"""The attributes of simulated and sampled graphs, whatever the user has named theirs."""

import datetime

import networkx as nx
import numpy as np
import pytest

from nx_multires._network.plain import make_plain
from tests.cases import FORMATS, quick_fit


def club(*names):
    graph = nx.karate_club_graph()
    for step, name in enumerate(names, 2):
        nx.set_node_attributes(graph, {node: f"kind {node % step}" for node in graph}, name)
    return graph


def column(graph, name):
    return [value for _, value in graph.nodes(data=name)]


def copies_from_files(graph, folder):
    for write, read in FORMATS:
        write(graph, folder / "graph")
        yield read(folder / "graph")


def test_covariates_keep_names_that_the_model_uses_too():
    names, others = ("block", "template", "model_template"), ("a", "b", "c")
    graph = club(*names)
    fit, twin = (
        quick_fit(club(*own), 2, covariates=dict.fromkeys(own, "same")) for own in (names, others)
    )
    simulated, sampled = fit.simulate(0), fit.model().sample(50, 0)
    templates = column(sampled, "model_model_template")
    assert templates == column(twin.model().sample(50, 0), "template")
    assert column(simulated, "model_block") == column(twin.simulate(0), "block")
    assert column(sampled, "model_block") == column(twin.model().sample(50, 0), "block")
    for name in names:
        assert column(simulated, name) == column(graph, name)
        assert column(sampled, name) == [graph.nodes[node][name] for node in templates]


@pytest.mark.parametrize("side_name", ["block", "bipartite", None])
def test_sides_and_covariates_do_not_overwrite_each_other(side_name):
    graph = nx.davis_southern_women_graph()
    sides, options = column(graph, "bipartite"), {"bipartite": side_name}
    if side_name:
        nx.set_node_attributes(
            graph, dict(zip(graph, map("ab".__getitem__, sides), strict=True)), side_name
        )
    else:
        nx.set_node_attributes(graph, {node: len(node) for node in graph}, "bipartite")
        options = {"bipartite": graph.graph["top"], "covariates": {"bipartite": "sum"}}
    simulated = quick_fit(graph, 2, **options).simulate(0)
    assert column(simulated, side_name or "bipartite") == column(graph, side_name or "bipartite")
    if side_name != "bipartite":
        assert column(simulated, "bipartite" if side_name else "model_bipartite") == sides


def test_a_plain_graph_keeps_its_covariates_and_weights_in_every_format(tmp_path):
    graph = club("age group")
    nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "weight"), "hours/week")
    fit = quick_fit(graph, 2, covariates={"age group": "same"}, weight="hours/week")
    for draw in (fit.simulate, lambda seed, **plain: fit.model().sample(40, seed, **plain)):
        usual = draw(0)
        for back in copies_from_files(draw(0, plain=True), tmp_path):
            assert column(back, "age_group") == column(usual, "age group")
            assert back.size("hours_week") == pytest.approx(usual.size("hours/week"))


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("age group", "age_group"),
        ("income (Rs.)", "income_Rs"),
        ("2019", "x_2019"),
        ("_hidden", "hidden"),
        ("âge", "age"),
        ("年龄", "u5e74u9f84"),
        ("%", "x_"),
        ("a b", "a_b_"),
        *((name, f"{name}_") for name in ("id", "label", "key", "start", "end", "self", "viz")),
    ],
)
def test_any_name_survives_the_files(name, plain, tmp_path):
    graph = nx.Graph([(0, 1, {name: 2.5, "a_b": 1, "source": 3, "type": 4})])
    graph.add_nodes_from(graph, **{"a_b": 1, "pid": 3, "parents": 4})
    nx.set_node_attributes(graph, {0: 7, 1: 8}, name)
    for back in copies_from_files(make_plain(graph), tmp_path):
        [(*_, edge)], node = back.edges(data=True), next(iter(back.nodes.values()))
        assert [edge[key] for key in (plain, "a_b", "source_", "type_")] == [2.5, 1, 3, 4]
        assert [node[key] for key in (plain, "a_b", "pid_", "parents_")] == [7, 1, 3, 4]


@pytest.mark.parametrize(
    ("values", "plain"),
    [
        (np.array([3, 4]), [3, 4]),
        (np.array([0.5, 4], np.float32), [0.5, 4.0]),
        ([np.int8(1), 2.5], [1.0, 2.5]),
        (np.array([True, False]), [True, False]),
        (["a\x0bb", datetime.date(2001, 5, 6)], ["a\\x0bb", "2001-05-06"]),
    ],
)
def test_numbers_stay_numbers_and_the_rest_becomes_text(values, plain, tmp_path):
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, dict(enumerate(values)), "x")
    for back in copies_from_files(make_plain(graph), tmp_path):
        assert column(back, "x") == plain


def test_any_labels_survive_the_files(tmp_path):
    nodes = [np.int64(5), 1, "1", datetime.date(2001, 5, 6), frozenset([2]), (1, "a"), "b\x00"]
    graph = make_plain(nx.path_graph(nodes))
    assert list(graph) == [5, "1_", "1", "2001-05-06", "frozenset({2})", (1, "a"), "b\\x00"]
    for back in copies_from_files(graph, tmp_path):
        assert [degree for _, degree in back.degree] == [1, 2, 2, 2, 2, 2, 1]
