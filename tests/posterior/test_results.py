"""Results in the reader's terms: chances, nodes, tables of pairs and layouts."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tests.cases import quick_fit, three_blocks


def test_the_summary_speaks_in_chances(fit):
    table, graph = fit.summary(), three_blocks()
    between = [nx.cut_size(graph, own) / (len(own) * (60 - len(own))) for own in fit.communities]
    np.testing.assert_allclose(table["p_between"], between)
    np.testing.assert_allclose(table["p_typical"], table["density"], atol=0.06)
    assert (table["p_close"] > table["p_typical"]).all()
    assert f"{table['p_close'][0]:.0%}" in str(fit)


def test_a_row_for_each_node(fit):
    table, graph = fit.node_summary(), three_blocks()
    assert table["block"].to_dict() == fit.membership and table["ties"].to_dict() == dict(
        graph.degree
    )
    outside = {u: sum(fit.membership[u] != fit.membership[v] for v in graph[u]) for u in graph}
    assert table["ties_outside"].to_dict() == outside


def test_pairs_may_be_a_table(fit):
    table = pd.DataFrame({"to": [3, 50], "from": [0, 1]}, index=["a", "b"])
    np.testing.assert_array_equal(fit.predict(table), fit.predict([(3, 0), (50, 1)]))
    with pytest.raises(ValueError, match="3 columns"):
        fit.predict(table.assign(more=1))
    with pytest.raises(ValueError, match="no weights"):
        fit.predict_weight(table)
    assert fit.effects.empty


def test_a_layout_survives_gexf_and_graphml(fit, tmp_path):
    nx.write_gexf(fit.annotate(fit.observed_graph(), layout=True), tmp_path / "graph.gexf")
    nx.write_graphml(fit.annotate(fit.observed_graph(), layout="xy"), tmp_path / "graph.graphml")
    gexf = nx.read_gexf(tmp_path / "graph.gexf")
    graphml = nx.read_graphml(tmp_path / "graph.graphml")
    places = [own["viz"]["position"] for own in gexf.nodes.values()]
    assert [own["x"] for own in places] == [x for _, x in graphml.nodes(data="x")]
    assert len({(own["x"], own["y"]) for own in places}) == 60


def test_whole_numbers_stay_whole_as_names_of_blocks():
    fit = quick_fit(three_blocks(), 3, known={0: 2019, 30: 2020})
    for names in (fit.summary()["name"], fit.node_summary()["block_name"]):
        assert set(map(repr, names)) == {"2019", "2020", "None"}


def test_a_plain_layout_replaces_one_for_gephi(tmp_path):
    graph = nx.karate_club_graph()
    fit = quick_fit(graph, 2)
    fit.annotate(fit.annotate(graph, layout=True), layout="xy")
    nx.write_graphml(graph, tmp_path / "graph.graphml")
    assert "x" in nx.read_graphml(tmp_path / "graph.graphml").nodes["0"]
