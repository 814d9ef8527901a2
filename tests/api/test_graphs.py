"""Graphs as users have them."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nx_multires as nxm
from tests.cases import assert_same_draws, long, quick_fit

pytestmark = pytest.mark.filterwarnings("ignore:The weight is zero")

METHODS = {
    "mcmc": {"method": "mcmc"},
    "spectral": {"method": "two_stage"},
    "label_propagation": {"first_stage": "label_propagation"},
    "leiden": {"first_stage": "leiden"},
    "variational": {"second_stage": "variational"},
    "bare": {},
    "erdos_renyi": {"within": "erdos_renyi"},
    "latent_cluster": {"within": "latent_cluster", "sociality": True, "dim": 1},
    "block_model": {"within": "block_model", "sociality": True, "method": "two_stage"},
}
LABELS = st.recursive(
    st.integers()
    | st.text(max_size=3)
    | st.floats(allow_nan=False)
    | st.frozensets(st.integers(), max_size=2),
    lambda inner: st.tuples(inner, inner),
    max_leaves=3,
)


@st.composite
def graphs(draw):
    nodes = draw(st.lists(LABELS, min_size=1, max_size=10, unique=True))
    graph = draw(st.sampled_from([nx.Graph, nx.MultiGraph]))()
    graph.add_nodes_from((node, {}) for node in nodes)
    edge = st.tuples(st.sampled_from(nodes), st.sampled_from(nodes), st.floats(-2, 2))
    graph.add_weighted_edges_from(draw(st.lists(edge, max_size=25)))
    dress = [nx.freeze, lambda g: g.to_directed(), lambda g: g.subgraph(nodes), lambda g: g]
    return draw(st.sampled_from(dress))(graph)


def assert_sound(fit, graph):
    assert nx.community.is_partition(graph, fit.communities)
    assert all(np.isfinite(draws).all() for draws in fit.posterior.values())
    assert np.isfinite(list(fit.pos.values())).all()
    assert list(fit.membership_probabilities.index) == list(graph) == list(fit.simulate(0))
    assert len(fit.summary()) == len(fit.communities) == len(fit.beta)
    chance = fit.predict(itertools.combinations(graph, 2))
    assert ((chance >= 0) & (chance <= 1)).all()
    assert all(not graph.has_edge(u, v) for u, v, _ in fit.likely_ties(3))
    assert len(fit.model().sample(5, seed=0)) == 5
    assert repr(fit)


@pytest.mark.parametrize("method", ["mcmc", *map(long, list(METHODS)[1:])])
@settings(max_examples=20)
@given(graph=graphs(), data=st.data())
def test_any_graph_fits_as_its_simple_numbered_twin(method, graph, data):
    count = (
        None
        if "first_stage" in METHODS[method] or method == "bare"
        else data.draw(st.integers(1, len(graph)))
    )
    fit = quick_fit(graph, count, **METHODS[method])
    assert_sound(fit, graph)
    number = {node: index for index, node in enumerate(graph)}
    twin = nx.empty_graph(len(graph))
    twin.add_edges_from((number[u], number[v]) for u, v in graph.edges() if u != v)
    np.testing.assert_array_equal(fit.beta, quick_fit(twin, count, **METHODS[method]).beta)


@pytest.mark.parametrize("method", [*list(METHODS)[:-2], *map(long, list(METHODS)[-2:])])
@pytest.mark.parametrize(
    "graph",
    [
        nx.complete_graph(9),
        nx.empty_graph(9),
        nx.star_graph(9),
        nx.complete_bipartite_graph(5, 6),
        nx.path_graph(2),
        nx.empty_graph(1),
        nx.disjoint_union_all([nx.complete_graph(5), nx.path_graph(3), nx.empty_graph(2)]),
    ],
    ids=["complete", "edgeless", "star", "bipartite", "two nodes", "one node", "disconnected"],
)
def test_extreme_graphs_with_default_blocks(graph, method):
    assert_sound(quick_fit(graph, warmup=300, **METHODS[method]), graph)


@pytest.mark.parametrize("kind", ["edgelist", "gml", "graphml", "pajek"])
def test_what_readers_return(kind, tmp_path):
    graph = nx.relabel_nodes(nx.barbell_graph(6, 0), str)
    getattr(nx, f"write_{kind}")(graph, tmp_path / "file")
    assert_same_draws(
        quick_fit(getattr(nx, f"read_{kind}")(tmp_path / "file"), 2), quick_fit(graph, 2)
    )


def test_pandas_edge_list_and_series_partition():
    graph = nx.from_pandas_edgelist(
        pd.DataFrame(nx.barbell_graph(6, 0).edges, columns=["source", "target"])
    )
    assert quick_fit(graph, partition=pd.Series(list("aaaaaabbbbbb"))).communities[0] == set(
        range(6)
    )


def test_undirected_tools_refuse_one_way_edges_with_both_remedies():
    with pytest.raises(ValueError, match=r"\(1, 2\).*to_undirected\(\).*reciprocal=True"):
        nxm.subsample_stability(nx.DiGraph([(0, 1), (1, 0), (1, 2)]))


def test_a_fit_in_the_wrong_place_is_told_where_it_belongs(fit):
    with pytest.raises(TypeError, match="observed_graph"):
        nxm.subsample_stability(fit)
    with pytest.raises(TypeError, match="like=fit"):
        nxm.benchmark_graph(fit)


def test_no_graph():
    with pytest.raises(ValueError, match="no nodes"):
        nxm.multiresolution_fit(nx.Graph())
    with pytest.raises(TypeError, match="from_numpy_array"):
        nxm.multiresolution_fit(np.eye(3))


@pytest.mark.filterwarnings("ignore::nx_multires.ConvergenceWarning")
def test_disassortative_blocks_warn():
    with pytest.warns(nxm.AssortativityWarning, match="0 within them and 1 between"):
        nxm.multiresolution_fit(nx.complete_bipartite_graph(5, 5), partition="bipartite", seed=0)


@pytest.mark.parametrize("kind", ["graphml", "gexf"])
@pytest.mark.statistical
def test_annotated_graphs_can_be_written(kind, tmp_path):
    graph = nx.karate_club_graph()
    fit = quick_fit(graph, 2, within="latent_cluster", sociality=True)
    getattr(nx, f"write_{kind}")(fit.annotate(graph, prefix="fit_"), tmp_path / "file")
    read = getattr(nx, f"read_{kind}")(tmp_path / "file").nodes["33"]
    assert (read["fit_block"], read["fit_latent_1"]) == (fit.membership[33], fit.pos[33][1])
    assert (read["fit_sociality"], read["club"]) == (fit.sociality[33], "Officer")
    assert read["fit_block_probability"] == fit.membership_probabilities.loc[33].max()
    with pytest.raises(ValueError, match="none of the fitted nodes"):
        fit.annotate(nx.path_graph("ab"))
