"""Blocks that are given for some nodes, and the user's names for blocks."""

import enum

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from tests.cases import adjusted_rand, long, quick_fit, three_blocks

NAMES = "north", "$south$", "<b>east"


def known_of(graph, step, names=NAMES):
    return {
        node: names[block]
        for node, block in graph.nodes(data="block")
        if node % step == 0 and block < len(names)
    }


@pytest.mark.parametrize(
    "options", [{}, {"n_blocks": 3}, {"n_blocks": 3, "method": "two_stage"}], ids=str
)
def test_the_rest_are_inferred_and_named(options):
    graph = three_blocks()
    known = known_of(graph, 6, NAMES[:2])
    fit = quick_fit(graph, known=known, **options)
    assert adjusted_rand(fit.membership, dict(graph.nodes(data="block"))) > 0.9
    assert fit.summary()["name"].fillna("").tolist() == ["$south$", "", "north"]
    assert fit.node_summary()["block_name"][list(known)].tolist() == list(known.values())
    assert "$south$" in str(fit)


@pytest.mark.parametrize("sizes", [[30, 20], long([40] * 16)], ids=["small", "large"])
def test_known_nodes_stay_put_against_their_ties(sizes):
    graph = nxm.generate_lssbm(sizes, 2, 1, 0.005, seed=0)
    graph.add_node("alone")
    known = {0: "a", 1: "a", 2: "b", 3: "c", 45: "b", 46: "b", "alone": "a"}
    fit = quick_fit(graph, known=known)
    table = fit.node_summary().loc[list(known)]
    assert table["block_name"].tolist() == list(known.values())
    np.testing.assert_allclose(table["block_probability"], 1, atol=1e-6)
    assert fit.co_membership([(2, 45), (0, 2), (0, "alone")]).tolist() == [1, 0, 1]
    assert sorted(fit.summary()["name"].dropna()) == ["a", "b", "c"]


def test_a_partitions_names_are_shown_and_saved(tmp_path):
    graph, colour = three_blocks(), enum.Enum("Colour", "RED").RED
    fit = quick_fit(graph, partition=known_of(graph, 1, ["<b>east", 7, colour]))
    assert fit.summary()["name"].tolist() == [7, colour, "<b>east"]
    assert "&lt;b&gt;east" in fit._repr_html_() and "<b>east" not in fit._repr_html_()
    fit.save(tmp_path / "fit.npz")
    assert nxm.load_fit(tmp_path / "fit.npz").summary()["name"].tolist() == [
        7,
        "Colour.RED",
        "<b>east",
    ]
    assert "name" not in quick_fit(graph, partition=graph.graph["partition"]).summary()


def test_empty_text_is_no_name():
    graph = three_blocks()
    nx.set_node_attributes(graph, dict.fromkeys(graph, "") | {0: "a"}, "faction")
    assert quick_fit(graph, 3, known="faction").summary()["name"].dropna().tolist() == ["a"]


def test_an_incomplete_partition_points_to_known():
    with pytest.raises(ValueError, match="pass it as known="):
        nxm.multiresolution_fit(nx.path_graph(3), partition={0: "a"})
